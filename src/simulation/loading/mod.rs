//! Mechanics alone, under prescribed pressures and tension.

mod dynamic;
mod equilibrium;
mod probes;
mod settings;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::dynamic::GeneralisedAlpha;
use self::equilibrium::Equilibrium;
use self::probes::Probes;
pub use self::settings::{LoadLevels, LoadSettings, Loads, Stepping};
use super::checkpoint::not_resumed;
use super::record::Snapshot;
use super::time_loop::{Clock, RecorderOf, Simulation};
use crate::base::progress::reached;
use crate::comm::{Ranks, Transfer};
use crate::mesh::{Patch, PerChamber};
use crate::models::contraction::Active;
use crate::physics::mechanics::{Factored, SolidProblem};
use crate::solvers::continuation::{Continuation, StepPolicy};
use crate::solvers::quasi_newton::BfgsHistory;
use crate::{Error, Progress, Result};

/// The shortest share of a step that is tried.
const SMALLEST_SHARE: f64 = 1e-4;
/// The myocardium is so soft at first that a twentieth of the load does a third of the stretching.
const FIRST_SHARE: f64 = 0.05;
/// States between the steps only lead the way, and need be no closer than this share of the wall's thickness.
const WAYPOINT_TOLERANCE: f64 = 3e-3;
/// A longer series has only every so many steps.
const MAX_FRAMES: usize = 100;

/// The scalars at the start, and after every step.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LoadSample {
    pub time_ms: f64,
    pub pressures_kpa: PerChamber<f64>,
    pub tension_kpa: f64,
    pub volumes_mm3: PerChamber<f64>,
    pub wall_volume_mm3: f64,
    /// The displacement of each probe.
    pub probes_mm: Vec<[f64; 3]>,
}

/// The wall under loads that are given over time, from the mesh as its reference configuration.
pub struct Loading<'a> {
    pub body: SolidProblem<'a>,
    pub state: LoadState,
    settings: &'a LoadSettings,
    loads: &'a Loads,
    probes: Probes<'a>,
    equilibrium: Equilibrium,
    /// One step may take long, so it can be interrupted too.
    progress: &'a dyn Progress,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct LoadState {
    pub positions: Vec<f64>,
    steps_done: usize,
    continuation: Continuation,
    motion: Option<GeneralisedAlpha>,
}

#[derive(Serialize, Deserialize)]
pub struct LoadCheckpoint {
    state: LoadState,
    /// The Lagrange multipliers of an incompressible wall.
    multipliers: Vec<f64>,
    factored: Factored,
    bfgs_history: Option<BfgsHistory>,
}

impl<'a> Loading<'a> {
    pub fn new(
        mut body: SolidProblem<'a>,
        settings: &'a LoadSettings,
        loads: &'a Loads,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        body.materials.active = Active::Stress(settings.tension_across);
        let positions = body.wall.positions().to_vec();
        let is_dynamic = settings.stepping == Stepping::Dynamic;
        let length = loads.duration_ms() / settings.steps as f64;
        let continuation = Continuation::new(StepPolicy {
            first: if is_dynamic { length } else { length.min(FIRST_SHARE * loads.duration_ms()) },
            shortest: SMALLEST_SHARE * length,
            longest: length,
            growth: if is_dynamic { 2.0 } else { 4.0 },
            cutback: 4.0,
            stretch: 1.2,
        });
        let motion = is_dynamic.then(|| GeneralisedAlpha::at_rest(settings, positions.len()));
        Ok(Self {
            state: LoadState { positions, steps_done: 0, continuation, motion },
            probes: Probes::new(body.wall, settings)?,
            equilibrium: Equilibrium::new(&body),
            body,
            settings,
            loads,
            progress,
        })
    }

    fn time_at(&self, step: usize) -> f64 {
        self.loads.duration_ms() * step as f64 / self.settings.steps as f64
    }

    fn record(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        let LoadState { positions, steps_done, .. } = &self.state;
        let time_ms = self.time_at(*steps_done);
        let levels = self.loads.at(time_ms);
        recorder.sample(LoadSample {
            time_ms,
            pressures_kpa: levels.pressures,
            tension_kpa: levels.tension,
            volumes_mm3: self.body.pressure.volumes(positions),
            wall_volume_mm3: self.body.wall_volume(positions),
            probes_mm: self.probes.displacements(positions).into_iter().map(Into::into).collect(),
        })?;
        let steps = self.settings.steps;
        if steps_done.is_multiple_of(steps.div_ceil(MAX_FRAMES)) || *steps_done == steps {
            let snapshot =
                Snapshot { time_ms, ..Snapshot::default() }.with_mechanics(&mut self.body, positions);
            recorder.frame(snapshot.collected(&self.body.wall.partition))?;
        }
        Ok(())
    }

    fn transfer(&self, direction: Transfer, checkpoint: &mut LoadCheckpoint) {
        let partition = &self.body.wall.space.partition;
        let LoadState { positions, motion, .. } = &mut checkpoint.state;
        for field in motion.iter_mut().flat_map(GeneralisedAlpha::fields).chain([positions]) {
            partition.transfer(direction, field, 3);
        }
        partition.transfer(direction, &mut checkpoint.multipliers, 1);
        if !partition.ranks.is_serial() {
            checkpoint.bfgs_history = None;
        }
    }
}

impl Simulation for Loading<'_> {
    type Sample = LoadSample;
    type Frame = Snapshot;
    type Checkpoint = LoadCheckpoint;

    const TASK: &'static str = "loading";

    fn begin(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        self.record(recorder)
    }

    fn restore(&mut self, mut checkpoint: LoadCheckpoint) -> Result<()> {
        self.transfer(Transfer::Scatter, &mut checkpoint);
        self.state = checkpoint.state;
        self.body.dilatation.stress = checkpoint.multipliers;
        checkpoint.bfgs_history.into_iter().for_each(|history| self.equilibrium.solver.recall(history));
        self.body.factor_again(&checkpoint.factored).map_err(not_resumed)
    }

    fn advance(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        let end = self.time_at(self.state.steps_done + 1);
        let Self {
            body,
            state: LoadState { positions, continuation, motion, .. },
            settings,
            loads,
            equilibrium,
            progress,
            ..
        } = self;
        let mesh = &body.wall.mesh;
        let thickness = mesh.wall_volume(&mesh.points) / mesh.area_of(Patch::Epi);
        let attempt = |trial: &mut [f64], Range { start: time, end: next }: Range<f64>| {
            let multipliers = body.dilatation.stress.clone();
            let succeeded = match motion {
                Some(motion) => motion.step(body, trial, next - time, |body, at, share| {
                    equilibrium.solve(body, at, loads.at(time + share * (next - time)), settings.tolerance_mm)
                }),
                None => {
                    let tolerance = if next < end { WAYPOINT_TOLERANCE * thickness } else { 0.0 };
                    equilibrium.solve(body, trial, loads.at(next), tolerance.max(settings.tolerance_mm))
                }
            };
            if !succeeded {
                body.dilatation.stress = multipliers;
            }
            succeeded
        };
        // At the end of the step, the time loop looks for an interruption and saves a checkpoint.
        let report = |time| if time < end { reached(*progress, time / loads.duration_ms()) } else { Ok(()) };
        if !continuation.advance(positions, end, attempt, report)? {
            let time = continuation.reached;
            let (cell, ratio) = body.most_distorted_cell(positions);
            return Err(Error::solver(
                format!(
                    "the loading gave up at {time:.2} ms; element {cell} is the most distorted, with J = {ratio:.3}"
                ),
                "lower the loads, support the wall more firmly, or improve the mesh there",
            ));
        }
        body.activation.fill(loads.at(end).tension);
        self.state.steps_done += 1;
        self.record(recorder)
    }

    fn clock(&self) -> Clock {
        Clock { now_ms: self.time_at(self.state.steps_done), end_ms: self.time_at(self.settings.steps) }
    }

    fn checkpoint(&self) -> Option<LoadCheckpoint> {
        let bfgs_history = self.equilibrium.solver.bfgs_history().filter(|_| self.ranks().is_serial());
        let mut checkpoint = LoadCheckpoint {
            state: self.state.clone(),
            multipliers: self.body.dilatation.stress.clone(),
            factored: self.body.factored(bfgs_history.is_some()),
            bfgs_history,
        };
        self.transfer(Transfer::Gather, &mut checkpoint);
        Some(checkpoint)
    }

    fn ranks(&self) -> Ranks {
        self.body.wall.ranks()
    }
}
