//! The 3D beats of a fit, one for each trial.
//!
//! Where the circulation carries flows, each goes on from the one before, and the emulator tells the periodic beat from it.
//! The fit and the approach to the periodic state then share their beats.

use serde_json::{Value, json};

use crate::base::units::MM3_PER_ML;
use crate::mesh::Chamber;
use crate::report::measures::{CavityMeasures, Intervals};
use crate::settings::{Settings, to_json};
use crate::simulation::Checkpoint;
use crate::simulation::record::Sample;
use crate::simulation::time_loop::Simulation;
use crate::workflow::heart_model::{HeartModel, SimulatedBeats};
use crate::{Progress, Result};

/// The emulator is trusted to this distance from the periodic state.
const NEARLY_PERIODIC_PERCENT: f64 = 2.0;

pub struct Beats {
    model: HeartModel,
    /// The checkpoint after the last beat that is to be continued, with the number of beats so far.
    end: Option<(Checkpoint, usize)>,
}

pub struct TrialOutcome {
    /// The beat's figures under the targets' names.
    pub figures: Value,
    pub is_periodic: bool,
    /// The settings that fill the ventricles of a closed loop to the volumes that they started with.
    pub matching: Value,
}

impl Beats {
    pub fn new(model: HeartModel) -> Self {
        Self { model: HeartModel { may_weaken_left: false, ..model }, end: None }
    }

    pub fn next(&mut self, settings: &Settings, progress: &dyn Progress) -> Result<TrialOutcome> {
        let (checkpoint, done) = self.end.clone().unzip();
        let beats = done.unwrap_or(0) + 1;
        let mut settings = settings.clone();
        settings.beat.beats = beats;
        settings.beat.periodic_percent = None;
        let SimulatedBeats { mut samples, totals, end, .. } =
            self.model.beat(&settings, checkpoint, progress)?;
        let heart = &end.heart;
        let maps = &heart.ep.excitation.maps;
        let mut figures =
            json!({ "qrs_ms": Intervals::of(&samples, &maps.activation, &maps.repolarisation).qrs_ms });
        let mut matching = json!({});
        if let Some(coupled) = &heart.circulation.coupled {
            let periodic = coupled.periodic_beat();
            samples = periodic.samples.into_iter().map(Sample::of_cavities).collect();
            if let Some(volume) = periodic.blood_volume {
                matching["circulation"]["blood_volume_ml"] = json!(volume / MM3_PER_ML);
            }
            if let Some(factor) = periodic.right_contractility {
                matching["activation"]["rv_factor"] = json!(factor * settings.activation.rv_factor);
            }
            self.end = end.checkpoint().map(|checkpoint| (checkpoint, beats));
        }
        for ventricle in Chamber::VENTRICLES {
            figures[ventricle.key()] = to_json(CavityMeasures::of(&samples, ventricle));
        }
        Ok(TrialOutcome {
            figures,
            is_periodic: self.end.is_none() || totals.departure_percent < NEARLY_PERIODIC_PERCENT,
            matching,
        })
    }
}
