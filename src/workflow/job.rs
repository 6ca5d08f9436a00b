//! Everything that a stage is given to do its work.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde_json::Value;

use super::cache_key::CacheKey;
use super::manifest::PartTiming;
use super::pipeline::Request;
use super::provenance::Provenance;
use super::stage::Stage;
use super::staging::Staging;
use crate::base::stopwatch::Stopwatch;
use crate::comm::{Partition, Ranks};
use crate::settings::{Resolved, Settings};
use crate::{Error, Progress, Result};

/// A stage is a function `run(job: &mut Job) -> Result<impl Serialize>` that returns its `results`.
pub struct Job<'a> {
    pub(crate) resolved: &'a Resolved,
    pub(crate) progress: &'a Journal<'a>,
    pub(crate) request: &'a Request,
    pub(crate) cache_key: &'a CacheKey,
    pub(crate) provenance: &'a Provenance,
    pub(crate) staging: &'a mut Staging,
    pub(crate) times: &'a mut BTreeMap<String, PartTiming>,
}

impl<'a> Job<'a> {
    pub fn settings(&self) -> &'a Settings {
        self.resolved.settings()
    }

    /// Only their leader may write, or return results.
    pub fn ranks(&self) -> Ranks {
        self.progress.ranks
    }

    /// Tells how the work is shared, if it is.
    pub fn announce(&self, name: &str, partition: &Partition) {
        if !partition.ranks.is_serial() {
            let ([nodes, shared, neighbours], count) = (partition.largest_sizes(), partition.ranks.count());
            self.progress.note(&format!(
                "{name}: each of {count} ranks has at most {nodes} nodes, and swaps {shared} with {neighbours} others"
            ));
        }
    }

    /// Warnings sent here are kept in the manifest too.
    pub fn progress(&self) -> &'a dyn Progress {
        self.progress
    }

    /// Shows a warning and keeps it in the manifest.
    pub fn warn(&self, text: impl AsRef<str>) {
        self.progress.warn(text.as_ref());
    }

    /// Adds to the manifest's `timing.parts`.
    pub fn record_times(&mut self, parts: impl IntoIterator<Item = (&'static str, Stopwatch)>) {
        for (name, Stopwatch { calls, seconds, bytes }) in parts {
            self.times.insert(
                name.to_owned(),
                PartTiming { calls, wall_s: seconds, bytes: (bytes > 0).then_some(bytes) },
            );
        }
    }

    /// The user's files that `mesh import` reads; none for a built-in shape.
    pub fn sources(&self) -> &'a [PathBuf] {
        &self.request.sources
    }

    /// A file of any earlier stage. Its hash has been checked.
    pub fn input(&self, stage: Stage, role: &str) -> Result<PathBuf> {
        self.provenance.find(stage).and_then(|ancestor| ancestor.file(role)).ok_or_else(|| {
            Error::input(
                format!("the manifest of the {stage} stage lists no file with the role `{role}`"),
                format!("run `myobeat {stage}` again with --force"),
            )
        })
    }

    /// The `results` of any earlier stage; null for one that gave up, or that is no ancestor.
    pub fn results(&self, stage: Stage) -> &'a Value {
        self.provenance.find(stage).map_or(&Value::Null, |ancestor| &ancestor.manifest.results)
    }

    /// Where to write the file with this role. `name` is relative, and its folders are made here.
    ///
    /// Files written beside it without a role, such as the frames of a series, are listed in the
    /// manifest under their own paths.
    pub fn output(&mut self, role: &str, name: impl AsRef<Path>) -> Result<PathBuf> {
        self.staging.reserve(role, name.as_ref())
    }
}

/// Passes news on, remembers the warnings, and stops all ranks at the same point.
pub(crate) struct Journal<'a> {
    listener: &'a dyn Progress,
    ranks: Ranks,
    warnings: Mutex<Vec<String>>,
}

impl<'a> Journal<'a> {
    pub fn new(listener: &'a dyn Progress, ranks: Ranks) -> Self {
        Self { listener, ranks, warnings: Mutex::default() }
    }

    pub fn into_warnings(self) -> Vec<String> {
        self.warnings.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Journal<'_> {
    fn start(&self, task: &str) {
        self.listener.start(task);
    }

    fn advance(&self, fraction: f64) {
        self.listener.advance(fraction);
    }

    fn note(&self, text: &str) {
        self.listener.note(text);
    }

    fn warn(&self, text: &str) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned());
        self.listener.warn(text);
    }

    fn is_interrupted(&self) -> bool {
        self.ranks.any(self.listener.is_interrupted())
    }
}
