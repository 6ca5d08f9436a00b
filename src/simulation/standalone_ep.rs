//! Electrophysiology alone, on a wall that does not move.

use serde::{Deserialize, Serialize};

use super::record::{Sample, Snapshot};
use super::settings::{BeatSettings, Schedule};
use super::time_loop::{Clock, RecorderOf, Simulation};
use crate::anatomy::myocardium::Anatomy;
use crate::comm::{Ranks, Transfer};
use crate::fem::refined_mesh::RefinedMesh;
use crate::physics::ep::maps::Maps;
use crate::physics::ep::{
    EpSettings, Excitation, Medium, Stepper, Tissue, TissueCounts, TissueState, ep_mesh_for,
};
use crate::{Error, Result};

/// The ECG is sampled at least this often, in ms.
const SAMPLE_INTERVAL: f64 = 1.0;

pub struct StandaloneEp {
    pub ep_mesh: RefinedMesh,
    pub excitation: Excitation,
    pub tissue: Tissue,
    stepper: Stepper,
    schedule: Schedule,
    steps_done: usize,
    vertices: usize,
    wall_volume_mm3: f64,
}

impl StandaloneEp {
    /// The tissue at rest, for beats of this period.
    pub fn new(
        anatomy @ Anatomy { mesh, .. }: Anatomy,
        settings: &EpSettings,
        beat: &BeatSettings,
    ) -> Result<Self> {
        let kinds = settings.paced_membrane(&anatomy.annotations.regions, beat.duration_ms)?.cell_types;
        let mut medium = Medium::new(
            anatomy,
            settings,
            settings.regions(&anatomy.annotations.regions),
            ep_mesh_for(mesh, settings)?,
        );
        let excitation = Excitation::new(&mut medium, kinds[0].clone())?;
        let tissue = Tissue::new(&medium, &kinds, &excitation);
        Ok(Self {
            stepper: Stepper::new(&medium, &tissue)?,
            schedule: Schedule::new(beat, SAMPLE_INTERVAL.min(beat.frame_interval_ms)),
            steps_done: 0,
            vertices: medium.ep_mesh.partition.nodes_among(mesh.points.len()),
            ep_mesh: medium.ep_mesh,
            excitation,
            tissue,
            wall_volume_mm3: mesh.wall_volume(&mesh.points),
        })
    }

    pub fn cross(&mut self, start: f64, length: f64) -> Result<()> {
        self.stepper.advance(&mut self.tissue, &mut self.excitation, start, length).map_err(|cause| {
            Error::solver(
                format!("electrophysiology gave up after {start:.1} ms: {cause}"),
                "lower ep.dt_ms and ep.max_dt_ms, or the strength of the stimuli",
            )
        })
    }

    /// Frees the rest, so that writing these takes no further memory.
    pub fn into_results(self) -> (RefinedMesh, Excitation, TissueCounts) {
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

#[derive(Serialize, Deserialize)]
pub struct EpCheckpoint {
    steps_done: usize,
    tissue: TissueState,
    maps: Maps,
}

impl Simulation for StandaloneEp {
    type Sample = Sample;
    type Frame = Snapshot;
    type Checkpoint = EpCheckpoint;

    const TASK: &str = "exciting";

    fn begin(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        recorder.sample(self.sample(0.0))?;
        recorder.frame(self.snapshot(0.0))
    }

    fn restore(&mut self, EpCheckpoint { steps_done, mut tissue, mut maps }: EpCheckpoint) -> Result<()> {
        self.tissue.transfer(Transfer::Scatter, &mut tissue);
        maps.transfer(&self.ep_mesh.partition, Transfer::Scatter);
        self.steps_done = steps_done;
        self.tissue.state = tissue;
        self.excitation.maps = maps;
        Ok(())
    }

    fn advance(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        let step = self.steps_done;
        let start = self.schedule.time_at(step);
        let end = self.schedule.time_at(step + 1);
        if self.schedule.starts_beat(step) {
            self.excitation.maps.start_beat(start);
        }
        self.cross(start, end - start)?;
        self.steps_done += 1;
        recorder.sample(self.sample(end))?;
        if self.schedule.ends_in_frame(step) { recorder.frame(self.snapshot(end)) } else { Ok(()) }
    }

    fn clock(&self) -> Clock {
        self.schedule.clock(self.steps_done)
    }

    fn checkpoint(&self) -> Option<EpCheckpoint> {
        let tissue = self.tissue.gathered()?;
        let mut maps = self.excitation.maps.clone();
        maps.transfer(&self.ep_mesh.partition, Transfer::Gather);
        Some(EpCheckpoint { steps_done: self.steps_done, tissue, maps })
    }

    fn ranks(&self) -> Ranks {
        self.ep_mesh.partition.ranks
    }
}
