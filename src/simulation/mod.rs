//! What drives the physics: the prestress, and the four simulations in time with their one loop.

mod checkpoint;
pub mod effort;
mod excitation_contraction;
pub mod flow;
mod heart;
mod heartbeat;
pub mod loading;
mod models;
pub mod prestress;
pub mod record;
mod recorded_cells;
mod recurrence;
mod schemes;
mod settings;
mod standalone_ep;
mod step_controller;
#[cfg(test)]
mod tests;
pub mod time_loop;

pub use self::checkpoint::Checkpoint;
pub use self::heart::Heart;
pub use self::heartbeat::{Heartbeat, Totals};
pub use self::models::Models;
pub use self::recorded_cells::RecordedCells;
pub use self::settings::{BeatSettings, BloodModel, SchemeName};
pub use self::standalone_ep::StandaloneEp;
use crate::linalg::NotConverged;

/// Why a step could not be taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Failure {
    /// A solver did not converge in the part of this name.
    Diverged(&'static str, NotConverged),
    /// The fibers at this vertex shortened so far that active strain has no meaning.
    Collapsed { vertex: usize, shortening: f64 },
    /// This cell of the blood's mesh has turned inside out.
    Tangled { cell: usize, ratio: f64 },
}

impl Failure {
    fn in_cells(cause: NotConverged) -> Self {
        Self::Diverged("electrophysiology", cause)
    }

    fn in_activation(cause: NotConverged) -> Self {
        Self::Diverged("activation", cause)
    }

    fn in_mechanics(cause: NotConverged) -> Self {
        Self::Diverged("mechanics", cause)
    }

    fn in_blood(cause: NotConverged) -> Self {
        Self::Diverged("the wall with its blood", cause)
    }

    fn in_coupling(cause: NotConverged) -> Self {
        Self::Diverged("the coupled system", cause)
    }
}
