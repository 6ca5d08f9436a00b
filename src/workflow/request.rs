//! What a caller asks of a stage or of the pipeline.

use std::path::PathBuf;

use crate::settings::Overrides;

/// What to compute, and where to put it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// The folder to write.
    pub output: PathBuf,
    /// The mesh files to import. Without any, the mesh is a built-in shape.
    pub sources: Vec<PathBuf>,
    /// The settings that differ from the defaults.
    pub overrides: Overrides,
    /// Whether to compute even what is up to date.
    pub force: bool,
    /// Whether to refuse a beat that cannot go on from the checkpoint in its folder. Without it, a beat goes on
    /// where it can, and else starts afresh.
    pub resume: bool,
}

impl Request {
    /// The built-in left ventricle with the default settings.
    pub fn new(output: impl Into<PathBuf>) -> Self {
        Self {
            output: output.into(),
            sources: Vec::new(),
            overrides: Overrides::default(),
            force: false,
            resume: false,
        }
    }
}
