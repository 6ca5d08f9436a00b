//! One trial of a fit: the beats of the heart that some values of the parameters give.
//!
//! Single figures come from the emulator's periodic beat. Curves and motion need the wall's own, and many more trials, which
//! therefore replay recorded cells and take longer steps.

use std::borrow::Cow;

use nalgebra::DVector;
use serde_json::{Value, json};

use super::cycle::Cycle;
use super::motion::Pairing;
use super::noise::Group;
use super::observations::{self, Delays, Observations};
use super::parameters::{self, Effect, Parameter};
use crate::anatomy::myocardium::Myocardium;
use crate::base::units::MM3_PER_ML;
use crate::physics::mechanics::{Misses, SolidProblem};
use crate::settings::Settings;
use crate::simulation::prestress::EndDiastole;
use crate::simulation::record::Sample;
use crate::simulation::time_loop::Simulation;
use crate::simulation::{BeatSettings, Checkpoint, RecordedCells};
use crate::solvers::least_squares::Evaluation;
use crate::solvers::parts;
use crate::stages::prestress;
use crate::workflow::heart_model::{SimulatedBeats, Trial};
use crate::{Progress, Result};

/// The steps of the wall and of its tension where the cells are replayed.
const REPLAY_STEPS_MS: [f64; 2] = [8.0, 2.0];
/// The left ventricle's peak pressure where none was measured, and how near to that a fit keeps.
const USUAL_PEAK_MMHG: [f64; 2] = [120.0, 6.0];
const FRAME_INTERVAL_MS: f64 = 8.0;

/// What every trial has in common.
pub struct TrialHeart<'a> {
    pub wall: &'a Myocardium,
    /// The end-diastolic state of the `settings`.
    pub start: &'a EndDiastole,
    pub settings: Settings,
    pub parameters: &'a [Parameter],
    pub observations: &'a Observations<'a>,
    pub cells: Option<RecordedCells>,
    /// The delays that the fit starts from, where it varies them.
    pub alignment: Delays,
}

/// The state that the next trial goes on from, and the number of beats before it.
pub type End = (Checkpoint, usize);

pub struct Simulated {
    pub cycle: Cycle,
    pub departure_percent: f64,
    /// The settings that fill the ventricles of a closed loop to the volumes that they started with.
    pub matching: Value,
    pub beats: usize,
    pub end: Option<End>,
    pub misses: Misses,
}

impl TrialHeart<'_> {
    pub fn settings_at(&self, at: &DVector<f64>) -> Result<Settings> {
        self.settings.with(&parameters::changes(&self.settings, self.parameters, at.as_slice()))
    }

    pub fn delays_at(&self, at: &DVector<f64>) -> Delays {
        let of = |effect, start: f64| {
            self.parameters.iter().position(|own| own.effect == effect).map_or(0.0, |index| start + at[index])
        };
        let Delays { images_ms, pressures_ms } = self.alignment;
        Delays {
            images_ms: of(Effect::ImageDelay, images_ms),
            pressures_ms: of(Effect::PressureDelay, pressures_ms),
        }
    }

    /// Whether these settings need another prestress than `others`.
    pub fn differ_at_rest(settings: &Settings, others: &Settings) -> bool {
        settings.mechanics != others.mechanics
            || settings.whole_heart.materials != others.whole_heart.materials
            || settings.circulation.end_diastolic_pressures() != others.circulation.end_diastolic_pressures()
    }

    /// The end-diastolic state of these settings, which is the `known` one if that was found with the same.
    pub fn end_diastole<'s>(
        &self,
        settings: &Settings,
        known: (&Settings, &'s EndDiastole),
        progress: &dyn Progress,
    ) -> Result<Cow<'s, EndDiastole>> {
        if !Self::differ_at_rest(settings, known.0) {
            return Ok(Cow::Borrowed(known.1));
        }
        let mut body = SolidProblem::new(self.wall, &settings.mechanics);
        Ok(Cow::Owned(prestress::solve(&mut body, settings, &Muted(progress))?.state))
    }

    /// Simulates this many further beats, or only one where a beat leaves nothing to the next.
    pub fn further<'s>(
        &'s self,
        settings: &Settings,
        start: &'s EndDiastole,
        (from, misses): (Option<&End>, &'s Misses),
        beats: usize,
        progress: &dyn Progress,
    ) -> Result<SimulatedBeats<'s>> {
        let (checkpoint, done) = from.cloned().unzip();
        let beats = done.unwrap_or(0) + if settings.circulation.has_flows() { beats } else { 1 };
        let mut beat = BeatSettings { beats, periodic_percent: None, ..settings.beat.clone() };
        if self.cells.is_some() {
            let dt_ms = beat.dt_ms.max(REPLAY_STEPS_MS[0]);
            let substeps = parts(dt_ms, REPLAY_STEPS_MS[1]);
            beat = BeatSettings {
                beats,
                dt_ms,
                substeps,
                duration_ms: beat.duration_ms,
                ..BeatSettings::default()
            };
        }
        let misses = self.cells.as_ref().map(|_| misses);
        self.simulate(&Settings { beat, ..settings.clone() }, start, (checkpoint, misses), progress)
    }

    /// Simulates as the `beat` settings say.
    pub fn simulate<'s>(
        &'s self,
        settings: &Settings,
        end_diastole: &'s EndDiastole,
        (from, misses): (Option<Checkpoint>, Option<&'s Misses>),
        progress: &dyn Progress,
    ) -> Result<SimulatedBeats<'s>> {
        let mut settings = settings.clone();
        settings.beat.frame_interval_ms = FRAME_INTERVAL_MS;
        let left_volume = self.observations.targets.iter().find(|(name, _)| name == "lv.edv_ml");
        let left_volume = left_volume.map(|(_, ml)| ml * MM3_PER_ML);
        Trial { wall: self.wall, end_diastole, cells: self.cells.as_ref(), misses, left_volume }
            .beat(&settings, from, progress)
    }

    /// The beat that is compared with the measurements.
    pub fn cycle_of(&self, beats: &SimulatedBeats) -> Cycle {
        let mut cycle = Cycle::last_of(beats, &self.wall.mesh, self.settings.beat.duration_ms);
        if let Some(coupled) =
            beats.end.heart.circulation.coupled.as_ref().filter(|_| !self.observations.has_traces())
        {
            cycle.samples = coupled.periodic_beat().samples.into_iter().map(Sample::of_cavities).collect();
        }
        cycle
    }

    /// That beat, with all that a trial leaves to the next.
    pub fn conclude(&self, mut beats: SimulatedBeats) -> Simulated {
        let mut simulated = Simulated {
            cycle: self.cycle_of(&beats),
            departure_percent: 0.0,
            matching: json!({}),
            beats: beats.end.beats_done(),
            end: None,
            misses: beats.end.heart.mechanics.guide.take().map(|guide| guide.recorded).unwrap_or_default(),
        };
        let Some(coupled) = &beats.end.heart.circulation.coupled else { return simulated };
        let periodic = coupled.periodic_beat();
        if let Some(volume) = periodic.blood_volume {
            simulated.matching["circulation"]["blood_volume_ml"] = json!(volume / MM3_PER_ML);
        }
        if let Some(factor) = periodic.right_contractility {
            simulated.matching["activation"]["rv_factor"] =
                json!(factor * self.settings.activation.rv_factor);
        }
        simulated.departure_percent = beats.end.totals().departure_percent;
        simulated.end = beats.end.checkpoint().map(|checkpoint| (checkpoint, simulated.beats));
        simulated
    }

    pub fn pairing(&self, cycle: &Cycle, at: &DVector<f64>) -> Pairing {
        self.observations.pairing(cycle, self.delays_at(at))
    }

    pub fn compare(&self, cycle: &Cycle, at: &DVector<f64>, pairing: &Pairing) -> Result<Evaluation<()>> {
        let figures = self.observations.figures(cycle);
        let mut residuals = self.observations.residuals(cycle, &figures, self.delays_at(at), pairing)?;
        // Motion leaves the level of all pressures open, and the afterload would else drift to mend the smallest misfit.
        if !self.observations.has_pressure()
            && self.parameters.iter().any(|parameter| parameter.name == "lv afterload")
        {
            let peak = figures["lv"]["peak_pressure_mmhg"].as_f64().unwrap_or(0.0);
            residuals.push((Group::Stated as usize, (peak - USUAL_PEAK_MMHG[0]) / USUAL_PEAK_MMHG[1]));
        }
        Ok(Evaluation { residuals, figures: observations::listed(&figures), is_final: true, outcome: () })
    }
}

/// Passes on only an interruption.
pub struct Muted<'a>(pub &'a dyn Progress);

impl Progress for Muted<'_> {
    fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }
}
