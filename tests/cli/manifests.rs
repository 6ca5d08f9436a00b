//! How stages hand over to each other, and what they refuse to build on.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Scratch, file};

fn edit_manifest(scratch: &Scratch, dir: &str, edit: impl FnOnce(&mut Value)) {
    let mut manifest = scratch.manifest(dir);
    edit(&mut manifest);
    scratch.write(&format!("{dir}/manifest.json"), manifest.to_string());
}

#[test]
fn the_printed_manifest_is_the_stored_one_with_its_folder() {
    let scratch = Scratch::new();
    let mut printed = scratch.run("mesh ideal lv -o mesh").manifest();
    let dir = printed.as_object_mut().unwrap().remove("dir").unwrap();
    assert_eq!(dir, scratch.path("mesh").canonicalize().unwrap().to_str().unwrap());
    assert_eq!(printed, scratch.manifest("mesh"));
    assert_eq!([&printed["format"], &printed["version"]], [&json!("myobeat-manifest"), &json!(1)]);
}

#[test]
fn recorded_hashes_are_those_of_sha256sum() {
    let scratch = Scratch::with_fibers();
    let manifest = scratch.manifest("w/fibers");
    assert_eq!(manifest["inputs"][0]["path"], "../mesh/manifest.json");
    for record in [&manifest["inputs"][0], &manifest["files"]["fibers"]] {
        let path = scratch.path("w/fibers").join(record["path"].as_str().unwrap());
        let listing = std::process::Command::new("sha256sum").arg(path).output().unwrap().stdout;
        assert_eq!(record["sha256"], str::from_utf8(&listing[..64]).unwrap());
    }
}

#[test]
fn a_folder_a_file_a_pipe_and_a_saved_copy_are_the_same_upstream() {
    let scratch = Scratch::new();
    let printed = scratch.run("mesh ideal lv -o mesh").stdout;
    scratch.write("saved.json", &printed);
    let expected = scratch.run("fibers mesh -o a").manifest();
    for outcome in [
        scratch.run("fibres mesh/manifest.json -o b"),
        scratch.pipe(&printed, "fibers -o c"),
        scratch.pipe(&printed, "fibers - -o d"),
        scratch.run("fibers saved.json -o e"),
    ] {
        let manifest = outcome.manifest();
        assert_eq!([&manifest["inputs"], &manifest["files"]], [&expected["inputs"], &expected["files"]]);
    }
}

#[test]
fn what_is_no_manifest_is_refused() {
    let scratch = Scratch::new();
    let printed = scratch.run("mesh ideal lv -o mesh").stdout;
    scratch.run("fibers -o out").assert_refused(&["got none", "myobeat mesh"]);
    scratch.run("fibers nowhere -o out").assert_refused(&["nowhere", "does not exist"]);
    scratch.run("fibers mesh/mesh.vtu -o out").assert_refused(&["mesh.vtu", "not a myobeat manifest"]);
    for input in ["[]", "hello", &printed[..200]] {
        scratch.pipe(input, "fibers -o out").assert_refused(&["standard input", "not a myobeat manifest"]);
    }
    scratch.pipe(&scratch.manifest("mesh").to_string(), "fibers -o out").assert_refused(&["`dir`"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_manifest_from_the_wrong_stage_is_refused() {
    let scratch = Scratch::with_fibers();
    scratch.run("beat w/mesh -o w/beat").assert_refused(&["holds the mesh stage", "myobeat prestress"]);
    scratch.run("fibers w/fibers -o again").assert_refused(&["holds the fibers stage", "myobeat mesh"]);
}

#[test]
fn a_newer_or_damaged_manifest_is_refused() {
    let scratch = Scratch::with_fibers();
    edit_manifest(&scratch, "w/mesh", |manifest| manifest["results"]["vertices"] = json!("many"));
    scratch.run("fibers w/mesh -o out").assert_refused(&["results", "damaged", "vertices"]);
    edit_manifest(&scratch, "w/mesh", |manifest| manifest["files"]["mesh"]["path"] = json!("../mesh.vtu"));
    scratch.run("fibers w/mesh -o out").assert_refused(&["outside its folder"]);
    edit_manifest(&scratch, "w/mesh", |manifest| manifest["files"] = json!(3));
    scratch.run("fibers w/mesh -o out").assert_refused(&["damaged", "files"]);
    edit_manifest(&scratch, "w/mesh", |manifest| manifest["version"] = json!(2));
    scratch.run("fibers w/mesh -o out").assert_refused(&["version 2", "update myobeat"]);
}

#[test]
fn a_changed_or_missing_file_of_any_ancestor_is_refused_and_nothing_is_touched() {
    let scratch = Scratch::with_fibers();
    let before = scratch.contents("w/fibers");
    let mesh = file(&scratch.run("mesh ideal lv -o w/mesh").manifest(), "mesh");
    fs::write(&mesh, "edited").unwrap();
    for line in ["fibers w/mesh -o w/fibers --force", "prestress w/fibers -o w/prestress"] {
        scratch.run(line).assert_refused(&["mesh.vtu has changed", "myobeat mesh"]);
    }
    fs::remove_file(&mesh).unwrap();
    scratch.run("fibers w/mesh -o w/fibers").assert_refused(&["mesh.vtu has gone missing"]);
    assert_eq!(scratch.contents("w/fibers"), before);
}

#[test]
fn a_stage_made_from_a_mesh_that_was_since_replaced_is_refused() {
    let scratch = Scratch::with_fibers();
    scratch.run("mesh ideal slab -o w/mesh").manifest();
    scratch.run("prestress w/fibers -o w/prestress").assert_refused(&["has changed since", "myobeat fibers"]);
}

#[test]
fn a_stage_takes_over_no_folder_that_is_not_its_own() {
    let scratch = Scratch::with_fibers();
    scratch.write("w/site/manifest.json", r#"{"name": "a web page"}"#);
    let before = scratch.contents("w");
    scratch.run("fibers w/mesh -o w/mesh --force").assert_refused(&["is an input"]);
    scratch.run("mesh ideal lv -o w/fibers").assert_refused(&["belongs to the stage", "--force"]);
    scratch.run("mesh ideal lv -o w/site").assert_refused(&["another program"]);
    scratch.run("mesh ideal lv -o w/site/manifest.json").assert_refused(&["is a file"]);
    assert_eq!(scratch.contents("w"), before);
}
