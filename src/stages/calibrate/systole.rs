//! The part of a fit that takes whole beats: contraction, load and filling.

use nalgebra::DVector;
use serde_json::{Value, json};

use super::beats::{Beats, survived};
use super::noise::Group;
use super::observations::{Delays, Observations, figure_names};
use super::parameters::{IMAGE_DELAY, PRESSURE_DELAY, Parameter};
use super::results::FitResults;
use super::trial::{Simulated, TrialHeart};
use super::{choice, diastole, misfit, targets};
use crate::anatomy::myocardium::Myocardium;
use crate::mesh::Point;
use crate::models::circulation::MatchedVolumes;
use crate::physics::mechanics::Misses;
use crate::report::fit::Comparisons;
use crate::settings::{merge, nest};
use crate::simulation::RecordedCells;
use crate::simulation::prestress::{EndDiastole, Outcome};
use crate::solvers::least_squares::{Budget, Evaluation, Fit, Space};
use crate::workflow::job::Job;
use crate::workflow::results::Achieved;
use crate::{Error, Result};

/// Single figures take this many beats in all, unless their parameters leave fewer than that many steps.
const FIGURE_BEATS: usize = 12;
const LEAST_STEPS: usize = 5;
const FOR_TRACES: Budget = Budget { jacobians: 3, steps: 4, difference: 0.1 };
/// The steps in which the whole model makes up for the error of the quick trials.
const CORRECTIONS: usize = 1;
/// The beats that a fresh run needs to become periodic.
const PERIODIC_BEATS: usize = 5;

/// The fit of some parameters to some observations.
pub struct Systole<'a> {
    job: &'a Job<'a>,
    heart: TrialHeart<'a>,
    space: Space,
}

/// A run of the whole model, with its end-diastolic state if that is a new one.
type WholeRun = (Simulated, Option<Outcome>);

impl<'a> Systole<'a> {
    /// `start` is the end-diastolic state with the settings that have been fitted so far.
    pub fn new(
        job: &'a Job<'a>,
        (wall, start): (&'a Myocardium, &'a EndDiastole),
        parameters: &'a [Parameter],
        observations: &'a Observations<'a>,
        results: &mut FitResults,
    ) -> Result<Self> {
        let beat = &job.settings().beat;
        if job.settings().circulation.has_flows() && beat.beats < PERIODIC_BEATS {
            let periodic_percent = beat.periodic_percent.unwrap_or(1.0);
            merge(
                &mut results.fitted,
                json!({"beat": {"beats": PERIODIC_BEATS, "periodic_percent": periodic_percent}}),
            );
        }
        let mut settings = job.settings().with(&results.fitted)?;
        // The right ventricle's contractility cannot serve both its own measurements and the balance of the volumes.
        let fits_right = parameters.iter().any(|parameter| parameter.name == "rv contractility");
        if fits_right && settings.circulation.matched_volumes == MatchedVolumes::Both {
            settings.circulation.matched_volumes = MatchedVolumes::Lv;
        }
        if observations.targets.iter().any(|(name, _)| name == "lv.edv_ml") {
            settings.circulation.blood_volume_ml = None;
        }
        let heart = TrialHeart {
            wall,
            start,
            settings,
            parameters,
            observations,
            cells: None,
            alignment: Delays::default(),
        };
        Ok(Self { job, heart, space: choice::space(parameters, &segment_centres(wall)) })
    }

    /// Fits single figures that are only a part of the measurements.
    pub fn fit_ahead(self, results: &mut FitResults) -> Result<()> {
        let found = self.search(false, results)?;
        self.enter(&found, results)
    }

    /// Fits single figures. Returns the end-diastolic state, if that has changed.
    pub fn fit_figures(self, results: &mut FitResults) -> Result<Option<Outcome>> {
        let found = self.search(true, results)?;
        self.enter(&found, results)?;
        self.predict(&found, results);
        merge(&mut results.fitted, found.best.outcome);
        self.unloading(&found.at)
    }

    /// Fits curves and motion, with any single figures. What is reported comes from a run of the whole model.
    pub fn fit_traces(
        mut self,
        results: &mut FitResults,
        comparisons: &mut Comparisons,
    ) -> Result<Option<Outcome>> {
        let (job, settings) = (self.job, &self.heart.settings);
        self.heart.cells =
            Some(RecordedCells::new(self.heart.wall, settings.models(), &settings.beat, job.progress())?);
        let unguided = (None, &Misses::default());
        let first = self.heart.cycle_of(&self.heart.further(
            settings,
            self.heart.start,
            unguided,
            1,
            job.progress(),
        )?);
        self.heart.alignment = self.heart.observations.alignment(&first);
        results.beats += 1;
        let Fit { at, jacobian, .. } = self.search(true, results)?;
        self.heart.cells = None;
        let mut run =
            |at: &DVector<f64>| self.run_whole(at).inspect(|run| results.beats += run.outcome.0.beats);
        let mut found = Fit { best: run(&at)?, at, jacobian };
        self.space.descend(&mut found, &mut |at| Ok(survived(run(at))?.ok()), CORRECTIONS, false)?;
        self.enter(&found, results)?;
        self.predict(&found, results);
        if Group::strays(&self.space.posterior(&found).deviations) && !results.regional.tension.is_empty() {
            job.warn(
                "the segments move otherwise than the model can, so their tensions also stand for its wrong fibers and supports; \
                 do not read them as disease",
            );
        }
        let (Simulated { cycle, departure_percent, matching, .. }, unloading) = found.best.outcome;
        if self.heart.settings.beat.periodic_percent.is_some_and(|limit| departure_percent > limit) {
            job.warn(format!(
                "the fitted beat is still {departure_percent:.1} % from periodic; raise beat.beats"
            ));
        }
        merge(&mut results.fitted, matching);
        let delays = self.heart.delays_at(&found.at);
        merge(
            &mut results.misfit,
            misfit::measure(job, self.heart.observations, &cycle, delays, comparisons),
        );
        Ok(unloading)
    }

    fn search(&self, is_kept: bool, results: &mut FitResults) -> Result<Fit<Value>> {
        let steps = FIGURE_BEATS.saturating_sub(self.heart.parameters.len() + 2).max(LEAST_STEPS);
        let budget = if self.heart.cells.is_some() {
            FOR_TRACES
        } else {
            Budget { jacobians: 1, steps, difference: 0.3 }
        };
        let mut beats = Beats::new(self.job, &self.heart, is_kept)?;
        let found = self.space.fit(&mut beats, budget)?;
        results.beats += beats.count();
        let unexplained =
            || Error::solver("the first beat of the fit fails", "run `myobeat beat`, and see why");
        found.ok_or_else(|| beats.failure.unwrap_or_else(unexplained))
    }

    fn run_whole(&self, at: &DVector<f64>) -> Result<Evaluation<WholeRun>> {
        let (heart, unloading) = (&self.heart, self.unloading(at)?);
        let start = unloading.as_ref().map_or(heart.start, |outcome| &outcome.state);
        let simulated = heart.conclude(heart.simulate(
            &heart.settings_at(at)?,
            start,
            (None, None),
            self.job.progress(),
        )?);
        let Evaluation { residuals, figures, .. } =
            heart.compare(&simulated.cycle, at, &heart.pairing(&simulated.cycle, at))?;
        let is_final = self.achieved(&figures)?.iter().all(|target| target.met);
        Ok(Evaluation { residuals, figures, is_final, outcome: (simulated, unloading) })
    }

    fn unloading(&self, at: &DVector<f64>) -> Result<Option<Outcome>> {
        let settings = self.heart.settings_at(at)?;
        let differs = TrialHeart::differ_at_rest(&settings, &self.heart.settings);
        differs.then(|| diastole::unload(self.job, self.heart.wall, &settings)).transpose()
    }

    fn enter<T>(&self, found: &Fit<T>, results: &mut FitResults) -> Result<()> {
        let TrialHeart { settings, parameters, observations, .. } = &self.heart;
        results.enter(
            self.job,
            settings,
            parameters,
            (&found.at, &self.space.posterior(found)),
            observations.has_pressure(),
        );
        let Delays { images_ms, pressures_ms } = self.heart.alignment;
        for (name, start) in [(IMAGE_DELAY, images_ms), (PRESSURE_DELAY, pressures_ms)] {
            let own = results.parameters.iter_mut().filter(|own| own.name == name);
            own.for_each(|own| own.estimate = own.estimate.map(|delay| start + delay));
        }
        results.targets.extend(self.achieved(&found.best.figures)?);
        Ok(())
    }

    fn predict<T>(&self, found: &Fit<T>, results: &mut FitResults) {
        let has_pressure = self.heart.observations.has_pressure();
        results.predict(
            &named(&found.best.figures),
            &found.slopes(),
            &self.space.posterior(found),
            has_pressure,
        );
    }

    fn achieved(&self, figures: &[f64]) -> Result<Vec<Achieved>> {
        self.heart
            .observations
            .targets
            .iter()
            .map(|target| targets::achieved(target, &named(figures)))
            .collect()
    }
}

fn named(figures: &[f64]) -> Value {
    let mut tree = json!({});
    figure_names().zip(figures).for_each(|(name, value)| merge(&mut tree, nest(&name, json!(value))));
    tree
}

/// The centroid of each segment, from the right ventricle's free wall on.
fn segment_centres(wall: &Myocardium) -> Vec<Point> {
    let mut sums = [(Point::zeros(), 0.0); 18];
    for vertex in wall.mesh.ventricles().vertices {
        let (point, volume) = (wall.mesh.points[vertex], wall.elements.node_volumes[vertex]);
        let (moment, total) = &mut sums[usize::from(wall.annotations.labels.segments[vertex])];
        (*moment, *total) = (*moment + volume * point, *total + volume);
    }
    sums.iter().map(|(moment, total)| moment / *total).collect()
}
