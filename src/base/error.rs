//! The ways a command fails. Each maps to one exit status.

use std::path::{Path, PathBuf};

/// The result of anything that can fail in this library.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a command did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, flag or setting cannot be used.
    #[error("{problem}\n  help: {remedy}")]
    Input {
        /// The file, the place in it and the cause.
        problem: String,
        /// What to do about it.
        remedy: String,
    },
    /// The input was valid, but a solver gave up.
    #[error("{problem}\n  help: {remedy}")]
    Solver {
        /// When and where it happened.
        problem: String,
        /// What to try next.
        remedy: String,
    },
    /// An output could not be written.
    #[error("cannot write {}: {source}\n  help: check the free space and the folder's permissions", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn input(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Input { problem: problem.into(), remedy: remedy.into() }
    }

    pub(crate) fn solver(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Solver { problem: problem.into(), remedy: remedy.into() }
    }

    pub(crate) fn reading(path: &Path, source: &std::io::Error) -> Self {
        Self::input(
            format!("cannot read {}: {source}", path.display()),
            "check the path and the file's permissions",
        )
    }

    pub(crate) fn writing(path: &Path, source: std::io::Error) -> Self {
        Self::Write { path: path.to_owned(), source }
    }

    /// The exit status of the command line for this error.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Write { .. } => 1,
            Self::Input { .. } => 2,
            Self::Solver { .. } => 3,
            Self::Interrupted => 130,
        }
    }
}
