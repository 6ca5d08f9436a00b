//! Settings that name a file.
//!
//! While a stage runs, such a path is absolute. A case file or a manifest holds it relative to its own
//! folder. The file counts by its bytes, among the inputs of the stage that reads it, and not by its path.

use std::path::{Component, Path, PathBuf};

use serde_json::Value;

use super::tree::{lookup, merge, nest, select};
use crate::models::cells;

pub const KEYS: &[&str] = &[
    "mesh.scar_image",
    "fibers.file",
    "load.file",
    "ep.cell",
    "ep.cell_state",
    "calibrate.file",
    "calibrate.curves",
    "calibrate.motion",
    "calibrate.ecg",
    "calibrate.electrodes",
    "flow.motion",
];

/// The path that a setting holds, if any: `ep.cell` may also name a built-in cell.
pub fn path_under<'a>(tree: &'a Value, key: &str) -> Option<&'a str> {
    lookup(tree, key)
        .as_str()
        .filter(|text| KEYS.contains(&key) && (key != "ep.cell" || cells::is_file(text)))
}

/// The same for a setting that may hold a list of paths.
pub fn paths_under<'a>(tree: &'a Value, key: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let list = lookup(tree, key).as_array().filter(|_| KEYS.contains(&key));
    list.into_iter().flatten().filter_map(Value::as_str).chain(path_under(tree, key))
}

/// Makes the paths of a layer absolute. They are relative to `folder`, and that to the working folder.
pub fn anchored(layer: Value, folder: &Path) -> Value {
    with_paths(layer, |path| {
        let joined = Some(folder.join(path))
            .filter(|path| path.exists())
            .unwrap_or_else(|| folder.join(from_windows(path)));
        // A file that an earlier stage has used may be gone.
        joined.canonicalize().or_else(|_| std::path::absolute(&joined).map(tidied)).unwrap_or(joined)
    })
}

/// The settings as a manifest in the absolute folder `dir` records them.
pub fn relative_to(settings: Value, dir: &Path) -> Value {
    with_paths(settings, |path| pathdiff::diff_paths(path, dir).unwrap_or_else(|| path.to_owned()))
}

/// The part of the settings that stays the same when files move.
pub fn without_paths(settings: &Value) -> Value {
    select(settings, |key| !KEYS.contains(&key) || key == "ep.cell" && path_under(settings, key).is_none())
}

fn with_paths(mut tree: Value, change: impl Fn(&Path) -> PathBuf) -> Value {
    for key in KEYS {
        let mut changed =
            Vec::from_iter(paths_under(&tree, key).map(|path| portable(&change(Path::new(path)))));
        if lookup(&tree, key).is_array() {
            merge(&mut tree, nest(key, changed.into()));
        } else if let Some(path) = changed.pop() {
            merge(&mut tree, nest(key, path.into()));
        }
    }
    tree
}

/// Backslashes become slashes, also where double quotes made an escape of one, as in `"data\fibers.vtu"`.
fn from_windows(path: &Path) -> String {
    let escapes = [
        ('\\', "/"),
        ('\u{8}', "/b"),
        ('\u{1b}', "/e"),
        ('\u{c}', "/f"),
        ('\n', "/n"),
        ('\r', "/r"),
        ('\t', "/t"),
    ];
    escapes.into_iter().fold(path.to_string_lossy().into_owned(), |path, (from, to)| path.replace(from, to))
}

fn tidied(path: PathBuf) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        if part != Component::ParentDir || !tidy.pop() {
            tidy.push(part);
        }
    }
    tidy
}

/// A path with forward slashes, so that a study can move between systems.
pub fn portable(path: &Path) -> String {
    without_verbatim_prefix(&path.to_string_lossy()).replace(std::path::MAIN_SEPARATOR, "/")
}

/// Windows begins a canonical path with `\\?\`, after which it takes no forward slash.
fn without_verbatim_prefix(path: &str) -> String {
    match path.strip_prefix(r"\\?\") {
        Some(rest) => rest.strip_prefix("UNC").map_or_else(|| rest.to_owned(), |share| format!(r"\{share}")),
        None => path.to_owned(),
    }
}
