//! Electrophysiology alone, on a wall that does not move.

use super::record::{Recorder, Sample, Snapshot};
use super::settings::{BeatSettings, Schedule};
use crate::anatomy::myocardium::Anatomy;
use crate::base::progress::reached;
use crate::fem::refined_mesh::RefinedMesh;
use crate::physics::ep::{Counts, EpSettings, Excitation, Medium, Stepper, Tissue, ep_mesh_for};
use crate::{Error, Progress, Result};

/// The ECG is sampled at least this often, in ms.
const SAMPLE_INTERVAL: f64 = 1.0;

pub struct StandaloneEp {
    pub ep_mesh: RefinedMesh,
    pub excitation: Excitation,
    pub tissue: Tissue,
    stepper: Stepper,
    vertices: usize,
    wall_volume_mm3: f64,
}

impl StandaloneEp {
    /// The tissue at rest, for beats of this period.
    pub fn new(
        anatomy @ Anatomy { mesh, .. }: Anatomy,
        settings: &EpSettings,
        period_ms: f64,
    ) -> Result<Self> {
        let kinds = settings.paced_membrane(&anatomy.annotations.regions, period_ms)?.kinds;
        let mut medium = Medium::new(anatomy, settings, ep_mesh_for(mesh, settings)?);
        let excitation = Excitation::new(&mut medium, kinds[0].clone())?;
        let tissue = Tissue::new(&medium, &kinds, &excitation);
        Ok(Self {
            stepper: Stepper::new(&medium, &tissue)?,
            vertices: medium.ep_mesh.partition.nodes_among(mesh.points.len()),
            ep_mesh: medium.ep_mesh,
            excitation,
            tissue,
            wall_volume_mm3: mesh.wall_volume(&mesh.points),
        })
    }

    /// Through the beats and at the frames of `settings`.
    pub fn simulate(
        &mut self,
        settings: &BeatSettings,
        recorder: &mut dyn Recorder,
        progress: &dyn Progress,
    ) -> Result<()> {
        let schedule = Schedule::new(settings, SAMPLE_INTERVAL.min(settings.frame_interval_ms));
        progress.start("exciting");
        recorder.sample(&self.sample(0.0))?;
        recorder.snapshot(&self.snapshot(0.0))?;
        for step in 0..schedule.steps() {
            let start = schedule.time_at(step);
            let end = schedule.time_at(step + 1);
            if schedule.starts_beat(step) {
                self.excitation.maps.start_beat(start);
            }
            self.advance(start, end - start)?;
            recorder.sample(&self.sample(end))?;
            if schedule.ends_in_frame(step) {
                recorder.snapshot(&self.snapshot(end))?;
            }
            reached(progress, (step + 1) as f64 / schedule.steps() as f64)?;
        }
        Ok(())
    }

    pub fn advance(&mut self, start: f64, length: f64) -> Result<()> {
        self.stepper.advance(&mut self.tissue, &mut self.excitation, start, length).map_err(|cause| {
            Error::solver(
                format!("electrophysiology gave up after {start:.1} ms: {cause}"),
                "lower ep.dt_ms and ep.max_dt_ms, or the strength of the stimuli",
            )
        })
    }

    /// Frees the rest, so that writing these takes no further memory.
    pub fn into_results(self) -> (RefinedMesh, Excitation, Counts) {
        (self.ep_mesh, self.excitation, self.tissue.state.counts)
    }

    fn sample(&self, time_ms: f64) -> Sample {
        let ecg_mv = self.excitation.ecg(&self.tissue.state.potential);
        Sample { time_ms, wall_volume_mm3: self.wall_volume_mm3, ecg_mv, ..Sample::default() }
    }

    fn snapshot(&self, time_ms: f64) -> Snapshot {
        Snapshot::electrical(time_ms, &self.excitation, Some(&self.tissue), |state| {
            let mut field = vec![self.excitation.cell.resting_state[state]; self.vertices];
            self.tissue.read(state, &mut field);
            field
        })
        .collected(&self.ep_mesh.partition)
    }
}
