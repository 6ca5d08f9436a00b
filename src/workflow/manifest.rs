//! The record that a stage leaves of what it read, used and wrote.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::consumers::consumed_through;
use super::results::FitSummary;
use super::stage::Stage;
use crate::settings::{MANIFEST_FORMAT, decode_text, from_json, portable, read_text, without_paths};
use crate::{Error, Result};

pub const FILE_NAME: &str = "manifest.json";
pub const VERSION: u64 = 1;
pub const TOOL_VERSION: &str = env!("CARGO_PKG_VERSION");
const REMEDY: &str = "give the manifest.json that a myobeat stage wrote, or run that stage again";

/// The contents of a `manifest.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// Always `myobeat-manifest`.
    pub format: String,
    /// The version of this format.
    pub version: u64,
    /// The stage that wrote it.
    pub stage: Stage,
    /// The version of myobeat that wrote it.
    pub tool_version: String,
    /// The upstream manifest or the user's files that were imported, then the files that settings name.
    pub inputs: Vec<InputRecord>,
    /// Every setting used so far, defaults included, and those given early for later stages.
    pub settings: Value,
    /// The files written, by role.
    pub files: BTreeMap<String, FileRecord>,
    /// The stage's figures.
    pub results: Value,
    /// What to know before trusting them.
    pub warnings: Vec<String>,
    /// How long the stage took.
    pub timing: Timing,
    /// Why the solver gave up. Only the manifest in a `partial` folder has this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
}

/// A file that a stage read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InputRecord {
    /// Its path, relative to the manifest's folder.
    pub path: String,
    /// The hash of its bytes.
    pub sha256: String,
    /// The hash of a manifest that stays the same when its stage is repeated with the same outcome.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<String>,
}

/// A file that a stage wrote.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileRecord {
    /// Its path, relative to the manifest's folder and inside it.
    pub path: String,
    /// The hash of its bytes.
    pub sha256: String,
}

/// The time that a stage took, in seconds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// The wall-clock time.
    pub wall_s: f64,
    /// The processor time, summed over all threads.
    pub cpu_s: f64,
    /// The times by physics and kernel. A name with a dot is part of the name before the dot.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub parts: BTreeMap<String, PartTiming>,
}

/// The time that one physics or kernel took.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartTiming {
    /// How often it ran.
    pub calls: usize,
    /// The wall-clock time in seconds.
    pub wall_s: f64,
    /// What a linear solver has read of its matrices in that time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<usize>,
}

/// A manifest with the folder that it describes. As JSON, it is what a stage prints.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finished {
    /// What the stage recorded.
    #[serde(flatten)]
    pub manifest: Manifest,
    /// The stage's folder, as an absolute path.
    pub dir: PathBuf,
}

impl Manifest {
    fn read(json: &Value, origin: &str) -> Result<Self> {
        if json["format"] != MANIFEST_FORMAT {
            return Err(Error::input(format!("{origin} is not a myobeat manifest"), REMEDY));
        }
        if let Some(version) = json["version"].as_u64().filter(|&version| version > VERSION) {
            return Err(Error::input(
                format!("{origin} has format version {version}, and this myobeat reads version {VERSION}"),
                "update myobeat, or run that stage again with this version and --force",
            ));
        }
        let damaged = |cause: String| Error::input(format!("{origin} is damaged: {cause}"), REMEDY);
        let manifest: Self = from_json(json).map_err(damaged)?;
        let is_inside = |path: &str| Path::new(path).components().all(|c| matches!(c, Component::Normal(_)));
        match manifest.files.values().find(|file| !is_inside(&file.path)) {
            Some(file) => Err(damaged(format!("the file {} lies outside its folder", file.path))),
            None => Ok(manifest),
        }
    }

    /// A hash of all that later stages can depend on, and so of neither timing nor where the inputs lie.
    pub(crate) fn fingerprint(&self) -> String {
        let upstream: Vec<_> = self.inputs.iter().filter_map(|input| input.fingerprint.as_ref()).collect();
        let settings = without_paths(&consumed_through(&self.settings, self.stage));
        let mut content = json!([self.stage, upstream, settings, self.files, self.results]);
        content.sort_all_objects();
        hex(&Sha256::digest(content.to_string()))
    }
}

impl Finished {
    /// An error if this is a fit that misses some of its targets. Its files and figures are those of the nearest fit.
    pub fn verdict(&self) -> Result<()> {
        let targets = self.results::<FitSummary>(Stage::Calibrate)?.map_or(Vec::new(), |fit| fit.targets);
        let missed: Vec<_> =
            targets.iter().filter(|target| !target.met).map(|target| &target.name[..]).collect();
        if missed.is_empty() {
            return Ok(());
        }
        Err(Error::solver(
            format!("the fit misses {}; the nearest is in {}", missed.join(", "), self.dir.display()),
            "see results.targets and the warnings there; check the targets against each other and against the mesh's volume",
        ))
    }

    /// Its results as a type, if it is of this stage and did not give up.
    pub(crate) fn results<T: DeserializeOwned>(&self, stage: Stage) -> Result<Option<T>> {
        if self.manifest.stage != stage || self.manifest.failure.is_some() {
            return Ok(None);
        }
        from_json(&self.manifest.results).map(Some).map_err(|cause| {
            Error::input(
                format!("the results in {} are damaged: {cause}", self.dir.join(FILE_NAME).display()),
                REMEDY,
            )
        })
    }

    /// Reads a manifest, given its path or its folder.
    pub fn load(path: &Path) -> Result<Self> {
        let file = if path.is_dir() { path.join(FILE_NAME) } else { path.to_owned() };
        let origin = file.display().to_string();
        if !file.exists() {
            return Err(Error::input(
                format!("{origin} does not exist"),
                "name the folder of a finished stage, such as w/mesh, or run that stage first",
            ));
        }
        let json = parse(&read_text(&file)?, &origin)?;
        if json.get("dir").is_some() {
            return Self::from_printed_json(json, &origin);
        }
        let mut dir = file.canonicalize().map_err(|error| Error::reading(&file, &error))?;
        dir.pop();
        Ok(Self { manifest: Manifest::read(&json, &origin)?, dir })
    }

    /// Reads what a stage printed on standard output.
    pub(crate) fn from_printed(bytes: &[u8]) -> Result<Self> {
        let origin = "standard input";
        Self::from_printed_json(parse(&decode_text(bytes), origin)?, origin)
    }

    fn from_printed_json(json: Value, origin: &str) -> Result<Self> {
        let dir = json["dir"].as_str().map(PathBuf::from);
        let printed = Manifest::read(&json, origin)?;
        let dir = dir.ok_or_else(|| {
            Error::input(
                format!("the manifest on {origin} has no `dir`, so its files cannot be found"),
                "give the path of manifest.json as an argument, or pipe from the stage itself",
            )
        })?;
        let stored = Self::in_folder(&dir)?;
        if stored.manifest.fingerprint() != printed.fingerprint() {
            return Err(Error::input(
                format!("the manifest from {origin} differs from the one in {}", dir.display()),
                "give that folder as the argument, and change settings with --set",
            ));
        }
        Ok(stored)
    }

    /// Reads the manifest that describes the absolute folder `dir` itself.
    pub(crate) fn in_folder(dir: &Path) -> Result<Self> {
        let file = dir.join(FILE_NAME);
        let origin = file.display().to_string();
        let manifest = Manifest::read(&parse(&read_text(&file)?, &origin)?, &origin)?;
        Ok(Self { manifest, dir: dir.to_owned() })
    }

    /// The path of the file with this role.
    pub fn file(&self, role: &str) -> Option<PathBuf> {
        self.manifest.files.get(role).map(|file| self.dir.join(&file.path))
    }

    /// Fails unless every file is as the stage left it.
    pub(crate) fn verify_files(&self) -> Result<()> {
        for file in self.manifest.files.values() {
            let path = self.dir.join(&file.path);
            let state = match hash_file(&path) {
                Ok(hash) if hash == file.sha256 => continue,
                Ok(_) => "has changed",
                Err(error) if error.kind() == io::ErrorKind::NotFound => "has gone missing",
                Err(error) => return Err(Error::reading(&path, &error)),
            };
            let stage = self.manifest.stage;
            return Err(Error::input(
                format!("{} {state} since the {stage} stage wrote it", path.display()),
                format!("restore the file, or run `myobeat {stage}` again"),
            ));
        }
        Ok(())
    }
}

impl InputRecord {
    /// Describes the file at `path` for a manifest in the absolute folder `dir`.
    pub(crate) fn new(path: &Path, dir: &Path, fingerprint: Option<String>) -> Result<Self> {
        let describe = || {
            let absolute = path.canonicalize()?;
            let relative = pathdiff::diff_paths(&absolute, dir).unwrap_or(absolute);
            Ok(Self { path: portable(&relative), sha256: hash_file(path)?, fingerprint })
        };
        describe().map_err(|error| Error::reading(path, &error))
    }
}

fn parse(text: &str, origin: &str) -> Result<Value> {
    serde_json::from_str(text)
        .map_err(|error| Error::input(format!("{origin} is not a myobeat manifest: {error}"), REMEDY))
}

pub fn hash_file(path: &Path) -> io::Result<String> {
    let mut file = File::open(path)?;
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut hasher = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hex(&hasher.finalize())),
            length => hasher.update(&buffer[..length]),
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
