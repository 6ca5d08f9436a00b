//! How long computations report to their caller, and how the caller stops them.

use crate::{Error, Result};

/// Receives news from a running stage. Every method has a default that does nothing.
pub trait Progress: Sync {
    /// The stage with this name begins, and any earlier one has finished.
    fn enter(&self, _stage: &str) {}

    /// A task with this name begins, and any earlier one has ended.
    fn start(&self, _task: &str) {}

    /// The current task is `fraction` done, from 0 to 1.
    fn advance(&self, _fraction: f64) {}

    /// One line of the summary for people.
    fn note(&self, _text: &str) {}

    /// Something that the user should know before trusting the result.
    fn warn(&self, _text: &str) {}

    /// Whether the work should stop at the next safe point, with [`Error::Interrupted`].
    fn is_interrupted(&self) -> bool {
        false
    }
}

/// Ignores all news and never interrupts.
#[derive(Debug, Clone, Copy, Default)]
pub struct Silent;

impl Progress for Silent {}

/// Reports `fraction` at a point where it is safe to stop.
pub(crate) fn reached(progress: &dyn Progress, fraction: f64) -> Result<()> {
    progress.advance(fraction);
    if progress.is_interrupted() { Err(Error::Interrupted) } else { Ok(()) }
}
