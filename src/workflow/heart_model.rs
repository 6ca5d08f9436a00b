//! A beat as a function: from a state in memory and settings to its samples and fields, with no folder. Fits and benchmarks call it.

use crate::anatomy::myocardium::Myocardium;
use crate::settings::Settings;
use crate::simulation::prestress::EndDiastole;
use crate::simulation::record::{Sample, Snapshot};
use crate::simulation::time_loop::{InMemory, run_in_memory};
use crate::simulation::{Checkpoint, Heart, Heartbeat, Totals};
use crate::{Progress, Result};

/// A heart at end-diastole, ready for any number of beats with any settings that leave the prestress valid.
pub struct HeartModel {
    pub wall: Myocardium,
    pub end_diastole: EndDiastole,
    /// Whether a closed loop may weaken the left ventricle to give both their imaged volumes. A fit chooses that strength itself.
    pub may_weaken_left: bool,
}

/// What a call has simulated.
pub struct SimulatedBeats<'a> {
    pub samples: Vec<Sample>,
    pub snapshots: Vec<Snapshot>,
    pub totals: Totals,
    /// The heart at the end. Its checkpoint is the state that a further call can go on from.
    pub end: Heartbeat<'a>,
}

impl HeartModel {
    pub fn new(wall: Myocardium, end_diastole: EndDiastole) -> Self {
        Self { wall, end_diastole, may_weaken_left: true }
    }

    /// Simulates until `beat.beats` beats are done, counting those before the state that it starts `from`.
    ///
    /// Calls can run side by side. The settings may differ from those that gave that state, in all but the models' states and the steps. Their regions may
    /// name only the tags, fields and segments that the wall was loaded with.
    pub fn beat(
        &self,
        settings: &Settings,
        from: Option<Checkpoint>,
        progress: &dyn Progress,
    ) -> Result<SimulatedBeats<'_>> {
        let mut heart = Heart::new(&self.wall, self.end_diastole.clone(), settings.models())?;
        heart
            .circulation
            .coupled
            .iter_mut()
            .for_each(|coupled| coupled.may_weaken_left = self.may_weaken_left);
        let mut end = Heartbeat::new(heart, &settings.beat);
        let InMemory { samples, frames } = run_in_memory(&mut end, from, progress)?;
        Ok(SimulatedBeats { samples, snapshots: frames, totals: end.totals(), end })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::Silent;
    use crate::mesh::Chamber;
    use crate::meshing::ideal;
    use crate::physics::mechanics::SolidProblem;
    use crate::report::measures::CavityMeasures;
    use crate::simulation::prestress;
    use crate::simulation::time_loop::Simulation;

    #[test]
    fn a_second_beat_goes_on_from_memory_with_the_same_or_another_contraction() {
        let wall = Myocardium::with_default_fibers(ideal::lv(14.0));
        let with = |changes| {
            Settings::default().with(&json!({"beat": {"dt_ms": 4}})).unwrap().with(&changes).unwrap()
        };
        let one = with(json!({}));
        let pressures = one.circulation.end_diastolic_pressures();
        let start = prestress::solve(
            &mut SolidProblem::new(&wall, &one.mechanics),
            pressures,
            &one.prestress,
            &Silent,
        )
        .unwrap()
        .state;
        let model = HeartModel::new(wall, start);
        let first = model.beat(&one, None, &Silent).unwrap().end.checkpoint();

        let two = with(json!({"beat": {"beats": 2}}));
        let second = model.beat(&two, first.clone(), &Silent).unwrap().samples;
        assert!(model.beat(&two, None, &Silent).unwrap().samples.ends_with(&second));

        let weak =
            with(json!({"beat": {"beats": 2}, "regions": [{"depth": [0, 0.5], "contraction_factor": 0.5}]}));
        let weakened = model.beat(&weak, first, &Silent).unwrap().samples;
        let ef = |samples: &[Sample]| CavityMeasures::of(samples, Chamber::Lv).unwrap().ef_percent;
        assert!(ef(&weakened) < ef(&second) - 5.0);
    }
}
