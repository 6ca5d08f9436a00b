//! A stage's folder, and the place inside it where files wait until the stage has succeeded.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::manifest::{FILE_NAME, FileRecord, Finished, hash_file};
use super::stage::Stage;
use crate::settings::{MANIFEST_FORMAT, portable, to_json};
use crate::{Error, Result};

const STAGING: &str = ".myobeat-staging";
/// The subfolder for what a stage had written when its solver gave up.
pub const PARTIAL: &str = "partial";

/// Holds a stage's folder for one process. Dropping it discards whatever was not published.
pub struct Staging {
    dir: PathBuf,
    /// The folders made on the way to `dir`, innermost first.
    made: Vec<PathBuf>,
    roles: BTreeMap<PathBuf, String>,
    lock: Option<File>,
    is_held: bool,
}

impl Staging {
    pub fn open(dir: &Path) -> Result<Self> {
        if let Some(file) = dir.ancestors().find(|path| path.is_file()) {
            return Err(Error::input(format!("{} is a file", file.display()), "give -o a folder"));
        }
        let is_new = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
        let made = dir.ancestors().take_while(is_new).map(Path::to_owned).collect();
        let dir = fs::create_dir_all(dir)
            .and_then(|()| dir.canonicalize())
            .map_err(|error| Error::writing(dir, error))?;
        let staging = Self { lock: lock(&dir)?, dir, made, roles: BTreeMap::new(), is_held: true };
        if staging.dir.to_str().is_none() {
            return Err(Error::input(
                format!("the path {} is not Unicode, so no manifest can name it", staging.dir.display()),
                "choose another folder with -o",
            ));
        }
        // A killed process leaves its files behind.
        let place = staging.place();
        unless_missing(fs::remove_dir_all(&place)).map_err(|error| Error::writing(&place, error))?;
        Ok(staging)
    }

    /// The folder for a rank that only reads, while the root rank holds it.
    pub fn held_elsewhere(dir: &Path) -> Result<Self> {
        let dir = dir.canonicalize().map_err(|error| Error::reading(dir, &error))?;
        Ok(Self { dir, made: Vec::new(), roles: BTreeMap::new(), lock: None, is_held: false })
    }

    /// The stage's folder, as an absolute path.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    fn place(&self) -> PathBuf {
        self.dir.join(STAGING)
    }

    pub fn reserve(&mut self, role: &str, name: &Path) -> Result<PathBuf> {
        let path = self.place().join(name);
        make_parent(&path)?;
        self.roles.insert(name.to_owned(), role.to_owned());
        Ok(path)
    }

    /// The files written so far, by role.
    pub fn files(&self) -> Result<BTreeMap<String, FileRecord>> {
        let mut files = BTreeMap::new();
        if !self.roles.is_empty() {
            self.list(Path::new(""), &mut files).map_err(|error| Error::writing(&self.dir, error))?;
        }
        Ok(files)
    }

    fn list(&self, folder: &Path, files: &mut BTreeMap<String, FileRecord>) -> io::Result<()> {
        for entry in fs::read_dir(self.place().join(folder))? {
            let entry = entry?;
            let name = folder.join(entry.file_name());
            if entry.file_type()?.is_dir() {
                self.list(&name, files)?;
            } else {
                let record = FileRecord { path: portable(&name), sha256: hash_file(&entry.path())? };
                files.insert(self.roles.get(&name).unwrap_or(&record.path).clone(), record);
            }
        }
        Ok(())
    }

    /// Replaces the result in `finished.dir` with the staged files, the manifest last.
    pub fn publish(&self, finished: &Finished, sources: &[PathBuf]) -> Result<()> {
        let sources: Vec<_> = sources.iter().filter_map(|source| source.canonicalize().ok()).collect();
        let names = || finished.manifest.files.values().map(|file| &file.path);
        for target in names().map(|name| finished.dir.join(name)) {
            if target.is_dir() || sources.contains(&target) {
                return Err(Error::input(
                    format!("the output would replace {}, which is an input or a folder", target.display()),
                    "choose another folder with -o",
                ));
            }
        }
        // All writing comes first, so that a full disk costs the earlier result nothing.
        self.draft_manifest(finished)?;
        retire(&finished.dir, finished.manifest.stage)?;
        names().try_for_each(|name| self.move_out(name, &finished.dir))?;
        self.move_out(FILE_NAME, &finished.dir)
    }

    /// Replaces the manifest alone.
    pub fn amend(&self, finished: &Finished) -> Result<()> {
        self.draft_manifest(finished)?;
        self.move_out(FILE_NAME, &finished.dir)
    }

    fn draft_manifest(&self, finished: &Finished) -> Result<()> {
        let path = self.place().join(FILE_NAME);
        make_parent(&path)?;
        let write = |mut file: File| {
            file.write_all(format!("{:#}\n", to_json(&finished.manifest)).as_bytes())?;
            file.sync_all()
        };
        File::create(&path).and_then(write).map_err(|error| Error::writing(&path, error))
    }

    /// Moves a staged file by atomic rename, so that no reader sees a part of the file.
    fn move_out(&self, name: &str, dir: &Path) -> Result<()> {
        let target = dir.join(name);
        make_parent(&target)?;
        fs::rename(self.place().join(name), &target).map_err(|error| Error::writing(&target, error))
    }

    /// Removes what an earlier attempt left when it gave up.
    pub fn discard_partial(&self, stage: Stage) -> Result<()> {
        let partial = self.dir.join(PARTIAL);
        if Finished::in_folder(&partial).is_ok_and(|earlier| earlier.manifest.failure.is_some()) {
            retire(&partial, stage)?;
            remove_while_empty([partial.as_path()]);
        }
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // Whatever cannot be removed now is removed, or reported, by the next `open`.
        if self.is_held {
            fs::remove_dir_all(self.place()).ok();
        }
        drop(self.lock.take());
        remove_while_empty(self.made.iter().map(PathBuf::as_path));
    }
}

/// Refuses a folder whose `manifest.json` belongs to another stage or another program.
pub fn check_is_free(dir: &Path, stage: Stage) -> Result<()> {
    let path = dir.join(FILE_NAME);
    let earlier = fs::read_to_string(&path).ok().and_then(|text| serde_json::from_str::<Value>(&text).ok());
    let owner = match &earlier {
        Some(json) if json["format"] != MANIFEST_FORMAT => "another program".to_owned(),
        Some(json) if json["stage"] != stage.name() => format!("the stage {}", json["stage"]),
        _ => return Ok(()),
    };
    Err(Error::input(
        format!("{} belongs to {owner}", path.display()),
        format!("give {stage} a folder of its own with -o, or replace that manifest with --force"),
    ))
}

/// Refuses a folder that another process holds.
pub fn check_is_idle(dir: &Path) -> Result<()> {
    lock(dir).map(drop)
}

#[cfg(not(windows))]
fn lockable(dir: &Path) -> io::Result<File> {
    File::open(dir)
}

/// Windows locks only files. This one goes when its last handle closes.
#[cfg(windows)]
fn lockable(dir: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE_ON_CLOSE: u32 = 0x0400_0000;
    File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .custom_flags(DELETE_ON_CLOSE)
        .open(dir.join(".myobeat-lock"))
}

/// Where folders cannot be locked, as on some network drives, the stage runs without a lock.
fn lock(dir: &Path) -> Result<Option<File>> {
    let handle = lockable(dir).ok();
    match handle.as_ref().map(File::try_lock) {
        Some(Err(TryLockError::WouldBlock)) => Err(Error::input(
            format!("another myobeat is writing to {}", dir.display()),
            "wait for it, or choose another folder with -o",
        )),
        _ => Ok(handle),
    }
}

/// Removes the manifest of `stage` in `dir`, and then those of its files that nobody has edited.
fn retire(dir: &Path, stage: Stage) -> Result<()> {
    let earlier = Finished::in_folder(dir).ok().filter(|earlier| earlier.manifest.stage == stage);
    let Some(earlier) = earlier else { return Ok(()) };
    let remove = |path: &Path| fs::remove_file(path).map_err(|error| Error::writing(path, error));
    remove(&dir.join(FILE_NAME))?;
    for file in earlier.manifest.files.values() {
        let path = dir.join(&file.path);
        if hash_file(&path).is_ok_and(|hash| hash == file.sha256) {
            remove(&path)?;
            remove_while_empty(path.ancestors().skip(1).take_while(|&folder| folder != dir));
        }
    }
    Ok(())
}

fn remove_while_empty<'a>(folders: impl IntoIterator<Item = &'a Path>) {
    folders.into_iter().try_for_each(fs::remove_dir).ok();
}

fn make_parent(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(|error| Error::writing(path, error))
}

fn unless_missing(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
