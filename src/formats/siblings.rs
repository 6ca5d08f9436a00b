//! Finds the files that formats keep side by side under one name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::Source;
use super::source::MAX_FILE_BYTES;
use crate::base::sort;
use crate::{Error, Result};

/// A file's name as `stem.extension`, with any `.gz` taken off and the extension in lower case.
pub struct Sibling {
    pub path: PathBuf,
    pub stem: String,
    pub extension: String,
}

impl Sibling {
    pub fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.strip_suffix(".gz").or(name.strip_suffix(".GZ")).unwrap_or(&name);
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        Self { path: path.to_owned(), stem: stem.into(), extension: extension.to_lowercase() }
    }
}

/// The files in one folder: the given one, and then the others by name, so `a.pts` before `a.pts.gz`.
pub struct Folder(pub Vec<Sibling>);

impl Folder {
    pub fn around(path: &Path) -> Self {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut others: Vec<_> = entries.map(|entry| path.with_file_name(entry.file_name())).collect();
        others.retain(|other| other != path && other.is_file());
        sort::by_key(&mut others, PathBuf::clone);
        Self([path].into_iter().chain(others.iter().map(PathBuf::as_path)).map(Sibling::of).collect())
    }

    pub fn given(&self) -> &Sibling {
        &self.0[0]
    }

    pub fn find(&self, stem: &str, extension: &str) -> Option<&Path> {
        let found = self.0.iter().find(|file| file.stem == stem && file.extension == extension);
        found.map(|file| file.path.as_path())
    }

    /// The paths of the `members`, but for the given file.
    pub fn companions(&self, is_member: impl Fn(&Sibling) -> bool) -> Vec<PathBuf> {
        self.0[1..].iter().filter(|file| is_member(file)).map(|file| file.path.clone()).collect()
    }

    /// Like `find`, for a file without which the given one is of no use.
    pub fn require(&self, stem: &str, extension: &str) -> Result<&Path> {
        self.find(stem, extension).ok_or_else(|| {
            Error::input(
                format!("{} needs {stem}.{extension}, which is not beside it", self.given().path.display()),
                "keep the files of a mesh in one folder, under one name",
            )
        })
    }
}

/// A file that the file at `from` names. Paths from other machines are looked for beside it.
pub fn referred_to(from: &Path, name: &str) -> PathBuf {
    let as_named = from.with_file_name("").join(name);
    let last = name.rsplit(['/', '\\']).next().unwrap_or(name);
    let places = [as_named.clone(), from.with_file_name(last), from.with_file_name(format!("{last}.gz"))];
    places.into_iter().find(|path| path.is_file()).unwrap_or(as_named)
}

/// The path of a referred file. A device or a pipe is refused, since it might never end.
fn existing(from: &Source, name: &str) -> Result<PathBuf> {
    let path = referred_to(&from.path, name);
    if path.is_file() {
        return Ok(path);
    }
    Err(Error::input(
        format!("{} keeps data in {}, which is missing", from.name, path.display()),
        "copy that file into the same folder, under that name",
    ))
}

pub fn open_referred(from: &Source, name: &str) -> Result<Source> {
    Source::open(&existing(from, name)?)
}

/// The bytes as they are: raw numbers may happen to begin like gzip or UTF-16.
pub fn read_referred(from: &Source, name: &str) -> Result<Vec<u8>> {
    let path = existing(from, name)?;
    let mut bytes = Vec::new();
    let read = File::open(&path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|cause| Error::reading(&path, &cause))
}
