//! The 3D beats of a fit, one for each trial.
//!
//! Where the circulation carries flows, each goes on from the one before, and the emulator tells the periodic beat from it.
//! The fit and the approach to the periodic state then share their beats.

use serde_json::{Value, json};

use crate::coupling::record::{Recorder, Sample, Snapshot};
use crate::coupling::{BeatSettings, Checkpoint, Heart, simulate_from};
use crate::mesh::Ventricle;
use crate::physics::prestress::EndDiastole;
use crate::physics::wall::Wall;
use crate::report::measures::{CavityMeasures, Intervals};
use crate::stages::settings::Settings;
use crate::stages::stage::to_json;
use crate::units::MM3_PER_ML;
use crate::{Progress, Result};

/// The emulator is trusted to this distance from the periodic state.
const NEARLY_PERIODIC_PERCENT: f64 = 2.0;

pub struct Beats<'a> {
    wall: &'a Wall,
    start: EndDiastole,
    /// After the last beat that is to be continued, with the number of beats so far.
    end: Option<(Checkpoint, usize)>,
}

pub struct Outcome {
    /// Under the targets' names.
    pub figures: Value,
    pub is_periodic: bool,
    /// In a closed loop, what fills the left ventricle to the volume that it started with.
    pub blood_volume_ml: Option<f64>,
}

impl<'a> Beats<'a> {
    pub fn new(wall: &'a Wall, start: EndDiastole) -> Self {
        Self { wall, start, end: None }
    }

    pub fn next(&mut self, settings: &Settings, progress: &dyn Progress) -> Result<Outcome> {
        let mut heart = Heart::new(self.wall, self.start.clone(), settings.models())?;
        let (volume, chooses_blood) =
            (heart.mechanics.volumes()[0], settings.circulation.blood_volume_ml.is_none());
        heart
            .circulation
            .coupled
            .iter_mut()
            .filter(|_| chooses_blood)
            .for_each(|coupled| coupled.fill_to(volume));
        let (checkpoint, done) = self.end.clone().unzip();
        let beats = done.unwrap_or(0) + 1;
        let (beat, mut kept) =
            (BeatSettings { beats, periodic_percent: None, ..settings.beat.clone() }, Kept::default());
        let totals = simulate_from(checkpoint, &mut heart, &beat, &mut kept, progress)?;
        let (mut samples, maps) = (kept.samples, &heart.ep.excitation.maps);
        let mut figures =
            json!({ "qrs_ms": Intervals::of(&samples, &maps.activation, &maps.repolarisation).qrs_ms });
        let mut blood_volume_ml = None;
        if let Some(coupled) = &heart.circulation.coupled {
            let (readings, volume) = coupled.periodic_beat();
            samples = readings.iter().map(|(time, readings)| Sample::of_cavities(*time, readings)).collect();
            blood_volume_ml = coupled
                .blood_volume(heart.mechanics.volumes())
                .filter(|_| chooses_blood)
                .map(|_| volume / MM3_PER_ML);
            self.end = kept.checkpoint.map(|checkpoint| (checkpoint, beats));
        }
        for ventricle in Ventricle::BOTH {
            figures[ventricle.key()] = to_json(CavityMeasures::of(&samples, ventricle));
        }
        Ok(Outcome {
            figures,
            is_periodic: self.end.is_none() || totals.departure_percent < NEARLY_PERIODIC_PERCENT,
            blood_volume_ml,
        })
    }
}

#[derive(Default)]
struct Kept {
    samples: Vec<Sample>,
    checkpoint: Option<Checkpoint>,
}

impl Recorder for Kept {
    fn sample(&mut self, sample: &Sample) -> Result<()> {
        self.samples.push(sample.clone());
        Ok(())
    }

    fn snapshot(&mut self, _: &Snapshot) -> Result<()> {
        Ok(())
    }

    fn checkpoint(&mut self, checkpoint: Checkpoint) -> Result<()> {
        self.checkpoint = Some(checkpoint);
        Ok(())
    }
}
