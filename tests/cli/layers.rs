//! Imports point one way, down the layers of the library.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::project_file;

/// The top-level modules, highest first. Each may import only those after it, so no circle can form.
const LAYERS: &str = "tools verify pipeline stages workflow settings report simulation physics anatomy models \
                      fem meshing formats solvers mesh linalg comm symbolic simd base";

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        _ if path.file_stem().is_some_and(|name| name == "tests") => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => path.extension().filter(|end| *end == "rs").map(|_| path.to_owned()).into_iter().collect(),
    }
}

/// The first name of each path from the crate's root, and of each path in `crate::{...}`. Tests and comments do not count.
fn imports(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: String = code.lines().map(str::trim).filter(|line| !line.starts_with("//")).collect();
    let name = |path: &str| path.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').map(name).collect(),
        None => vec![name(rest)],
    };
    code.split("crate::").skip(1).flat_map(names).collect()
}

#[test]
fn no_module_imports_one_above_it() {
    let depth = |name: &str| LAYERS.split_whitespace().position(|layer| layer == name);
    let root = PathBuf::from(project_file("src"));
    let mut upward = Vec::new();
    let mut downward = 0;
    for file in sources(&root).into_iter().filter(|file| *file != root.join("lib.rs")) {
        let file_in_src = file.strip_prefix(&root).unwrap().with_extension("");
        let module = file_in_src.iter().next().unwrap().to_str().unwrap();
        let own = depth(module).unwrap_or_else(|| panic!("give {module} a place in LAYERS"));
        for import in imports(&fs::read_to_string(&file).unwrap().replace('\r', "")) {
            match depth(&import) {
                Some(other) if other < own => {
                    upward.push(format!("{} imports {import}", file_in_src.display()))
                }
                Some(_) => downward += 1,
                None => {}
            }
        }
    }
    assert!(downward > 100, "only {downward} imports were found");
    assert_eq!(upward, [""; 0]);
}
