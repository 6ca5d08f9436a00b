//! The one loop through time, for a heartbeat, electrophysiology alone, a loading and a flow.

use crate::base::progress::reached;
use crate::comm::Ranks;
use crate::{Progress, Result};

/// A model that goes through time in steps, and can be stopped and resumed between any two.
pub trait Simulation {
    /// The scalars that it records after every step.
    type Sample;
    /// The fields that it records at its output times.
    type Frame;
    /// All that it needs to go on, to the last bit, as if it had never stopped.
    type Checkpoint;

    /// What a progress bar calls its work.
    const TASK: &str;

    /// Records the initial state.
    fn begin(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()>;

    /// Takes up the state of a checkpoint instead. It must have been made like the one that gave it.
    fn restore(&mut self, checkpoint: Self::Checkpoint) -> Result<()>;

    /// Takes one step, and records it.
    fn advance(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()>;

    /// The present time and the time at which the run ends at the latest, in ms.
    fn clock(&self) -> Clock;

    fn is_finished(&self) -> bool {
        self.clock().now_ms >= self.clock().end_ms
    }

    /// All ranks must call this, and the root gets the state of the whole mesh. A state that cannot be saved gives `None`.
    fn checkpoint(&self) -> Option<Self::Checkpoint>;

    fn ranks(&self) -> Ranks {
        Ranks::SERIAL
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Clock {
    pub now_ms: f64,
    pub end_ms: f64,
}

/// Takes results as they are computed, so that memory does not grow with the length of a run.
pub trait Recorder<S, F, C> {
    fn sample(&mut self, _sample: S) -> Result<()> {
        Ok(())
    }

    fn frame(&mut self, _frame: F) -> Result<()> {
        Ok(())
    }

    /// The loop asks this after every step. An interruption brings a checkpoint in any case.
    fn is_checkpoint_due(&self) -> bool {
        false
    }

    /// Takes a checkpoint that goes with all that has been recorded so far.
    fn checkpoint(&mut self, _time_ms: f64, _checkpoint: C) -> Result<()> {
        Ok(())
    }
}

pub type RecorderOf<'a, T> =
    dyn Recorder<<T as Simulation>::Sample, <T as Simulation>::Frame, <T as Simulation>::Checkpoint> + 'a;

/// Keeps nothing, as all ranks but the root do.
pub struct Unrecorded;

impl<S, F, C> Recorder<S, F, C> for Unrecorded {}

/// Keeps the samples and the frames in memory.
pub struct InMemory<S, F> {
    pub samples: Vec<S>,
    pub frames: Vec<F>,
}

impl<S, F, C> Recorder<S, F, C> for InMemory<S, F> {
    fn sample(&mut self, sample: S) -> Result<()> {
        self.samples.push(sample);
        Ok(())
    }

    fn frame(&mut self, frame: F) -> Result<()> {
        self.frames.push(frame);
        Ok(())
    }
}

/// Runs a simulation to its end, from its start or from a checkpoint.
pub fn run<T: Simulation>(
    simulation: &mut T,
    from: Option<T::Checkpoint>,
    recorder: &mut RecorderOf<T>,
    progress: &dyn Progress,
) -> Result<()> {
    progress.start(T::TASK);
    match from {
        Some(checkpoint) => simulation.restore(checkpoint)?,
        None => simulation.begin(recorder)?,
    }
    while !simulation.is_finished() {
        simulation.advance(recorder)?;
        let Clock { now_ms, end_ms } = simulation.clock();
        let verdict = reached(progress, now_ms / end_ms);
        if now_ms < end_ms && (verdict.is_err() || simulation.ranks().any(recorder.is_checkpoint_due())) {
            simulation.checkpoint().map_or(Ok(()), |checkpoint| recorder.checkpoint(now_ms, checkpoint))?;
            verdict?;
        }
    }
    Ok(())
}

pub fn run_in_memory<T: Simulation>(
    simulation: &mut T,
    from: Option<T::Checkpoint>,
    progress: &dyn Progress,
) -> Result<InMemory<T::Sample, T::Frame>> {
    let mut kept = InMemory { samples: Vec::new(), frames: Vec::new() };
    run(simulation, from, &mut kept, progress).map(|()| kept)
}
