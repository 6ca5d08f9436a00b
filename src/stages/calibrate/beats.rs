//! The 3D beats of a fit, one for each trial.
//!
//! Where the circulation carries flows, each goes on from the one before, and the emulator tells the periodic beat from it.
//! The fit and the approach to the periodic state then share their beats.

use serde_json::{Value, json};

use crate::anatomy::myocardium::Myocardium;
use crate::base::units::MM3_PER_ML;
use crate::mesh::Chamber;
use crate::report::measures::{CavityMeasures, Intervals};
use crate::settings::{Settings, to_json};
use crate::simulation::prestress::EndDiastole;
use crate::simulation::record::{Kept, Sample};
use crate::simulation::{BeatSettings, Checkpoint, Heart, simulate_from};
use crate::{Progress, Result};

/// The emulator is trusted to this distance from the periodic state.
const NEARLY_PERIODIC_PERCENT: f64 = 2.0;

pub struct Beats<'a> {
    wall: &'a Myocardium,
    start: EndDiastole,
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

impl<'a> Beats<'a> {
    pub fn new(wall: &'a Myocardium, start: EndDiastole) -> Self {
        Self { wall, start, end: None }
    }

    pub fn next(&mut self, settings: &Settings, progress: &dyn Progress) -> Result<TrialOutcome> {
        let mut heart = Heart::new(self.wall, self.start.clone(), settings.models())?;
        // The left ventricle's strength is the fit's to choose.
        heart.circulation.coupled.iter_mut().for_each(|coupled| coupled.may_weaken_left = false);
        let (checkpoint, done) = self.end.clone().unzip();
        let beats = done.unwrap_or(0) + 1;
        let beat = BeatSettings { beats, periodic_percent: None, ..settings.beat.clone() };
        let mut kept = Kept::default();
        let totals = simulate_from(checkpoint, &mut heart, &beat, &mut kept, progress)?;
        let mut samples = kept.samples;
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
            self.end = kept.checkpoint.map(|checkpoint| (checkpoint, beats));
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
