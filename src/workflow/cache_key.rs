//! What a stage's result depends on, and how two such things differ.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::consumers::{as_seen_by, consumed_through};
use super::manifest::{InputRecord, Manifest};
use super::stage::Stage;
use crate::settings::{differences, without_paths};

/// The contents that a result depends on. Where a study lies, and when it was made, play no part.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CacheKey {
    pub tool_version: String,
    /// The fingerprint of the upstream stage.
    upstream: Option<String>,
    /// The name and hash of every other file read.
    files: Vec<(String, String)>,
    pub settings: Value,
}

impl CacheKey {
    pub fn new(stage: Stage, tool_version: &str, inputs: &[InputRecord], settings: &Value) -> Self {
        let name = |input: &InputRecord| {
            Path::new(&input.path).file_name().unwrap_or_default().display().to_string()
        };
        let files = inputs.iter().filter(|input| input.fingerprint.is_none());
        Self {
            tool_version: tool_version.to_owned(),
            upstream: inputs.iter().find_map(|input| input.fingerprint.clone()),
            files: files.map(|input| (name(input), input.sha256.clone())).collect(),
            settings: without_paths(&consumed_through(&as_seen_by(settings, stage), stage)),
        }
    }

    pub fn of(manifest: &Manifest) -> Self {
        Self::new(manifest.stage, &manifest.tool_version, &manifest.inputs, &manifest.settings)
    }

    /// A phrase for each difference, but for the version and the settings in `except`.
    pub fn changes_to(&self, now: &Self, except: &[&str]) -> Vec<String> {
        let settings = differences(&self.settings, &now.settings).into_iter();
        let settings = settings.filter(|(key, ..)| !except.contains(&key.as_str()));
        let mut changes: Vec<_> =
            settings.map(|(key, old, new)| format!("{key} was {old} and is now {new}")).collect();
        if self.upstream != now.upstream {
            changes.push("the stage before it has another result".into());
        }
        if self.files.len() != now.files.len() {
            changes.push(format!(
                "it read {} files, and now there are {}",
                self.files.len(),
                now.files.len()
            ));
        } else {
            // Patch files tell by their names which patch they are.
            let is_changed = |(old, new): &(&(String, String), &(String, String))| {
                old.1 != new.1 || self.files.len() > 1 && old.0 != new.0
            };
            let changed = self.files.iter().zip(&now.files).filter(is_changed);
            changes.extend(changed.map(|(_, (name, _))| format!("{name} has changed")));
        }
        changes
    }
}
