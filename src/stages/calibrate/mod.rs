//! The `calibrate` stage: the settings with which a beat has a patient's figures, curves, motion and ECG.
//!
//! The passive wall comes first, then the excitation, and then all that only whole beats can tell.

mod beats;
mod choice;
mod curves;
mod cycle;
mod diastole;
mod ecg;
mod misfit;
mod motion;
mod noise;
mod observations;
mod parameters;
mod results;
mod sheet;
mod systole;
mod targets;
mod trial;

use std::collections::BTreeSet;

use serde_json::json;

use self::choice::{Choice, EXCITATION};
use self::motion::Motion;
use self::observations::Observations;
use self::parameters::{EXPONENTS, ONSETS, Parameter, STIFFNESS, VELOCITY};
use self::results::FitResults;
use self::systole::Systole;
use self::targets::Target;
use super::prestress;
use crate::anatomy::myocardium::Myocardium;
use crate::base::sort;
use crate::base::units::MM3_PER_ML;
use crate::models::circulation::CirculationModel;
use crate::physics::mechanics::SolidProblem;
use crate::report::fit::{Comparisons, FitReport};
use crate::settings::{Settings, merge, nest, to_json, to_toml};
use crate::simulation::BloodModel;
use crate::simulation::prestress::Outcome;
use crate::workflow::artifacts::{fibers, myocardium};
use crate::workflow::job::Job;
use crate::workflow::results::Achieved;
use crate::{Error, Result};

pub fn run(job: &mut Job) -> Result<FitResults> {
    if job.settings().beat.blood == BloodModel::Flow {
        super::flow::refuse_whole_heart(job, "beat.blood = flow")?;
        job.warn("the fit's own beats have one pressure in each cavity; beat.blood = flow holds for the beats after it");
    }
    let mut wall = myocardium::load_for_beats(job)?;
    job.settings().check_for_beats()?;
    let mut targets = targets::all(job)?;
    let given = &job.settings().calibrate;
    let ventricles = job.provenance.ventricles().unwrap_or(0);
    if ventricles == 0
        || targets.is_empty() && given.curves.is_empty() && given.motion.is_empty() && given.ecg.is_none()
    {
        return Err(Error::input(
            "calibrate needs a ventricle, and a target or another measurement",
            "give it one, as in --target lv.ef_percent=55; or --curves, --motion or --ecg",
        ));
    }
    wall.annotations.labels.segments = fibers::load_segments(job, &wall.mesh)?;
    let mut end_diastole = prestress::load(job, &wall)?;
    let mut results = FitResults::new();

    // All that can be refused is read before the first solve.
    let (curves, period_ms) = curves::read(job, &wall)?;
    if period_ms != job.settings().beat.duration_ms {
        merge(&mut results.fitted, nest("beat.duration_ms", json!(period_ms)));
    }
    wall.annotations.sinus_node =
        myocardium::sinus_node(&job.settings().with(&results.fitted)?, &wall.fibers);
    let wall = &wall;
    let motion = Motion::read(job, wall, period_ms)?;
    let leads = ecg::read(job, wall)?;
    let passive = Vec::from_iter(targets.extract_if(.., |target| diastole::is_passive(target)));
    let segments = sort::distinct(wall.annotations.labels.segments.iter().copied());
    let catalogue = |results: &FitResults| -> Result<_> {
        Ok(parameters::catalogue(&job.settings().with(&results.fitted)?, &wall.mesh, &segments))
    };
    let choice = Choice::of(job.settings(), &catalogue(&results)?)?;
    let mut observations = Observations::new(wall, targets, curves, motion);
    let mut names = chosen(job, wall, &observations, &passive, (&catalogue(&results)?, &choice))?;

    let mut unloading = None;
    if !passive.is_empty() {
        let outcome = diastole::fit(job, wall, (&catalogue(&results)?, &choice), &passive, &mut results)?;
        end_diastole = outcome.state.clone();
        unloading = Some(outcome);
    }
    let mut comparisons = Comparisons::default();
    if let Some(leads) = &leads {
        comparisons.leads = ecg::fit(job, wall, leads, choice.holds(EXCITATION), &mut results)?;
    }
    let model = (wall, &end_diastole);
    if observations.has_traces() && names.remove(VELOCITY) {
        // Replayed cells have no QRS, so beats of their own fit that first.
        let of_qrs = observations.targets.extract_if(.., |(name, _)| name == "qrs_ms").collect();
        let varied = choice.pick(&catalogue(&results)?, &[VELOCITY.to_owned()].into());
        Systole::new(job, model, &varied, &Observations::new(wall, of_qrs, Vec::new(), None), &mut results)?
            .fit_ahead(&mut results)?;
    }
    if observations.has_traces() || !observations.targets.is_empty() {
        let varied = choice.pick(&catalogue(&results)?, &names);
        let systole = Systole::new(job, model, &varied, &observations, &mut results)?;
        let changed = if observations.has_traces() {
            systole.fit_traces(&mut results, &mut comparisons)?
        } else {
            systole.fit_figures(&mut results)?
        };
        unloading = changed.or(unloading);
    }
    conclude(job, &observations, &mut results);
    write(job, wall, unloading, &comparisons, &mut results)?;
    Ok(results)
}

/// The names of the parameters that beats are to fit.
fn chosen(
    job: &Job,
    wall: &Myocardium,
    observations: &Observations,
    passive: &[Target],
    (catalogue, choice): (&[Parameter], &Choice),
) -> Result<BTreeSet<String>> {
    let settings @ Settings { calibrate, circulation, .. } = job.settings();
    let is_excitation_fixed = wall.annotations.arrivals.is_some();
    let mut names = choice::for_traces(observations);
    if calibrate.ecg.is_some() || is_excitation_fixed {
        names.remove(ONSETS);
    }
    for (name, _) in passive {
        names.remove(&name.replace(".end_diastolic_pressure_mmhg", " filling pressure"));
        names.retain(|own| own != STIFFNESS || !name.starts_with("lv."));
    }
    for target @ (name, value) in &observations.targets {
        names.extend(choice::for_target(name, &observations.targets, settings, catalogue)?);
        let imaged = wall.mesh.cavities()[0].volume(&wall.mesh.points) / MM3_PER_ML;
        if name == "lv.edv_ml"
            && circulation.model != CirculationModel::ClosedLoop
            && !targets::achieved(target, &nest(name, json!(imaged)))?.met
        {
            return Err(Error::input(
                format!(
                    "lv.edv_ml is {value}, and this circulation fills the ventricle to the mesh's {imaged:.1} mL"
                ),
                "use circulation.model = closed-loop, or check that the mesh is of end-diastole and where its base is cut",
            ));
        }
    }
    names.extend(choice.added.iter().cloned());
    let is_retimed =
        wall.annotations.sinus_node.is_some_and(|node| node.period_ms != settings.beat.duration_ms);
    let has_qrs = observations.targets.iter().any(|(name, _)| name == "qrs_ms");
    let has_beats = observations.has_traces() || !observations.targets.is_empty();
    let (problem, remedy) = if is_excitation_fixed && (names.contains(VELOCITY) || names.contains(ONSETS)) {
        (
            "qrs_ms and the onsets cannot be fitted after the ep stage, which fixes them",
            "leave that stage out",
        )
    } else if names.contains(VELOCITY) && (calibrate.ecg.is_some() || !has_qrs) {
        ("the conduction velocity is fitted either to qrs_ms or to an ECG", "give one of the two")
    } else if choice.added.contains(EXCITATION) && calibrate.ecg.is_none() {
        ("the excitation is fitted only to an ECG", "give --ecg, or take it out of calibrate.fit")
    } else if is_excitation_fixed && is_retimed {
        (
            "the curves' beat has another length than that of the ep stage, which has timed the atria",
            "leave that stage out",
        )
    } else if !has_beats && choice.added.iter().any(|name| name != EXCITATION) {
        (
            "calibrate.fit names a parameter of the beat, and nothing was measured of a beat",
            "give a target, --curves or --motion",
        )
    } else if !passive.is_empty() && [STIFFNESS, EXPONENTS].iter().any(|&name| choice.added.contains(name)) {
        ("the passive targets fit the stiffness already", "take it out of calibrate.fit")
    } else {
        return Ok(names);
    };
    Err(Error::input(problem, remedy))
}

/// Adds what no measurement bears on, and tells the outcome.
fn conclude(job: &Job, observations: &Observations, results: &mut FitResults) {
    if results.factors.contains_key("lv contractility") && !observations.has_pressure() {
        results.undetermined.insert(
            0,
            "absolute tension: without a pressure, only its ratio to afterload and stiffness is found".into(),
        );
    }
    if !results.regional.onset_ms.is_empty() {
        results
            .undetermined
            .push(format!("{EXCITATION}: without an ECG, the onsets are delays that pacing would not undo"));
    }
    let usual = ["lv contractility", "lv afterload", STIFFNESS]
        .into_iter()
        .filter(|&name| !results.factors.contains_key(name));
    results
        .undetermined
        .extend(usual.map(|name| format!("{name}: it was not fitted, so it stays as it was")));
    results.name_unseen(&observations.segments_seen());
    results.met = results.targets.iter().all(|target| target.met);
    if !results.regional.tension.is_empty() && myocardium::is_septum_assumed(job) {
        job.warn("where the septum lies was only assumed, so the segments may be turned about the long axis; set fibers.septum_direction");
    }
    for Achieved { name, target, value, .. } in &results.targets {
        job.progress().note(&format!("calibrate: {name} is {value:.1}, for a target of {target:.1}"));
    }
    for own in results.regional.tension.iter().filter(|own| own.abnormal) {
        let [factor, low, high] = [own.factor, own.low, own.high].map(|factor| 100.0 * factor);
        job.progress().note(&format!(
            "calibrate: segment {} has {factor:.0} % of the usual tension ({low:.0} to {high:.0})",
            own.segment
        ));
    }
    results.undetermined.iter().for_each(|text| job.progress().note(&format!("calibrate: {text}")));
}

/// Writes the case, the report, and any new end-diastolic state.
fn write(
    job: &mut Job,
    wall: &Myocardium,
    unloading: Option<Outcome>,
    comparisons: &Comparisons,
    results: &mut FitResults,
) -> Result<()> {
    if let Some(outcome) = unloading {
        let settings = job.settings().with(&results.fitted)?;
        let mut body = SolidProblem::new(wall, &settings.mechanics);
        outcome.state.impose_on(&mut body);
        results.prestress = Some(prestress::assess(job, &settings, &outcome, &mut body));
        prestress::save(job, &outcome, &mut body)?;
    }
    let mut case = job.resolved.as_case(job.staging.dir());
    case.as_object_mut().map(|sections| sections.shift_remove("calibrate"));
    merge(&mut case, results.fitted.clone());
    let case = to_toml(&case).and_then(|case| toml::to_string(&case).ok()).unwrap_or_default();
    job.write("case", "fitted.toml", case.as_bytes())?;
    let report = FitReport { results: &to_json(&*results), comparisons, warnings: &job.progress.warnings() };
    job.write("report", "report.html", report.to_html().as_bytes())
}
