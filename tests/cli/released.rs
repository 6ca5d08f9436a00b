//! What the last release offered and wrote keeps working.
//!
//! `tests/released/9e520f3.tar.xz` is a tiny study that it wrote. The test data has larger ones, and its whole interface.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::effects::keys;
use crate::support::{Outcome, Scratch, assert_near, is_installed, project_file, result, shared};

const RELEASE: &str = "released/9e520f3";
const TINY_STEPS: &str = "--set beat.dt_ms=8";

fn unpacked(archive: &str) -> Option<Scratch> {
    (is_installed("tar") && is_installed("xz")).then(|| {
        let scratch = Scratch::new();
        let tar = Command::new("tar").args(["-xJf", archive]).current_dir(scratch.path("")).output();
        Outcome::from(tar.unwrap()).assert_succeeded();
        scratch
    })
}

fn tiny_studies() -> Option<Scratch> {
    unpacked(&project_file(&format!("tests/{RELEASE}.tar.xz")))
}

fn released_json(name: &str) -> Option<Value> {
    shared(&format!("{RELEASE}/{name}")).map(|path| serde_json::from_slice(&fs::read(path).unwrap()).unwrap())
}

/// The dotted keys of all values but lists.
fn fields(tree: &Value, section: &str) -> BTreeSet<String> {
    let under = |(name, value): (&String, &Value)| match value {
        Value::Object(_) => fields(value, &format!("{section}{name}.")),
        _ => BTreeSet::from([format!("{section}{name}")]),
    };
    tree.as_object().into_iter().flatten().flat_map(under).collect()
}

/// Computes a released stage again from its released upstream, and checks that it still writes every field and file.
fn repeated(scratch: &Scratch, folder: &str) -> Value {
    let old = scratch.manifest(folder);
    let new = scratch.run(&format!("repeat {folder} -o again/{folder}")).manifest();
    for part in ["settings", "results", "files"] {
        let missing: Vec<_> = fields(&old[part], "").difference(&fields(&new[part], "")).cloned().collect();
        assert!(missing.is_empty(), "{folder} has lost {part} {missing:?}");
    }
    new
}

#[test]
fn a_released_study_is_read_and_each_of_its_stages_is_repeated() {
    let Some(scratch) = tiny_studies() else { return };
    for study in ["minimal", "human"] {
        let status = scratch.run(&format!("status {study}/beat")).manifest();
        for stage in status["stages"].as_array().unwrap() {
            let reasons = stage["reasons"].as_array().unwrap().iter().filter_map(Value::as_str);
            let own: Vec<_> = reasons.filter(|reason| !reason.contains("before it is stale")).collect();
            assert!(own.len() == 1 && own[0].starts_with("myobeat 0.1.0 made it"), "{status}");
        }
        scratch.run(&format!("export {study}/beat -o export")).manifest();
        let beat = repeated(&scratch, &format!("{study}/beat"));
        let key = "cavities.lv.ef_percent";
        assert_near(&beat, key, result(&scratch.manifest(&format!("{study}/beat")), key), 0.05);
    }
    for stage in ["mesh", "fibers", "prestress", "ep", "load", "fit"] {
        repeated(&scratch, &format!("minimal/{stage}"));
    }
    scratch.run(&format!("beat minimal/fit -o fitted {TINY_STEPS}")).manifest();
    assert_eq!(scratch.run("compare minimal human minimal/ep").stdout.lines().count(), 4);
}

#[test]
fn a_released_checkpoint_goes_on_under_the_defaults_that_it_was_made_with() {
    let Some(scratch) = tiny_studies() else { return };
    let line =
        format!("beat minimal/prestress {TINY_STEPS} --set beat.frame_interval_ms=800 --set beat.beats=3");
    let resumed = scratch.run(&format!("{line} -o minimal/interrupted --resume"));
    assert!(resumed.stderr.contains("going on from 1512.0 ms"), "{}", resumed.stderr);
    let unbroken = scratch.run(&format!("{line} --set ep.model=monodomain -o unbroken")).manifest();
    let key = "cavities.lv.ef_percent";
    assert_near(&resumed.manifest(), key, result(&unbroken, key), 0.01);

    for line in [
        format!("run --size 20 {TINY_STEPS} --set beat.frame_interval_ms=200 -o minimal"),
        "beat human/prestress -o human/beat".into(),
    ] {
        let extended = scratch.run(&format!("{line} --set beat.beats=2 --resume"));
        assert!(extended.stderr.contains("going on from 800.0 ms"), "{}", extended.stderr);
        assert_near(&extended.manifest(), "measured_to_ms", 1600.0, 0.0);
    }
}

#[test]
fn released_cases_run_with_the_models_that_they_name() {
    let Some(scratch) = tiny_studies() else { return };
    let larger = shared(RELEASE).into_iter().map(|folder| format!("{folder}/"));
    for folder in [String::new()].into_iter().chain(larger) {
        for (case, contraction) in [("minimal", "rossi"), ("human", "land")] {
            let line = format!("run --size 20 {TINY_STEPS} --set beat.beats=1 -o w --case");
            let export = scratch.run_with(&line, &[&format!("{folder}{case}.toml")]).manifest();
            assert_eq!(export["settings"]["activation"]["model"], contraction);
            assert_near(&export, "cavities.lv.ef_percent", 60.0, 10.0);
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_larger_released_studies_serve_every_next_stage() {
    let Some(scratch) = shared(&format!("{RELEASE}/studies.tar.xz")).and_then(|path| unpacked(&path)) else {
        return;
    };
    for folder in ["fibers", "prestress", "ep", "load", "fit", "beat"].map(|stage| format!("biv/{stage}")) {
        repeated(&scratch, &folder);
    }
    repeated(&scratch, "human/flow");
    for line in [
        "status biv",
        "status human/flow",
        "compare biv human biv/ep human/flow",
        "beat biv/fit -o next/fitted --set beat.duration_ms=100",
        "prestress biv/ep -o next/prestress",
        "beat human/prestress -o next/human",
    ] {
        scratch.run(line).assert_succeeded();
    }
    for folder in ["biv/beat", "biv/ep", "human/beat", "human/flow"] {
        scratch.run(&format!("export {folder} -o next/export")).manifest();
    }
    let line =
        "beat biv/prestress --set beat.frame_interval_ms=40 --set beat.beats=6 -o biv/interrupted --resume";
    let resumed = scratch.run(line);
    assert!(resumed.stderr.contains("going on from"), "{}", resumed.stderr);
    assert_near(&resumed.manifest(), "measured_to_ms", 4800.0, 0.0);
}

#[test]
fn every_released_key_and_flag_is_still_offered() {
    let (Some(case), Some(commands)) = (released_json("case.schema.json"), released_json("commands.json"))
    else {
        return;
    };
    let scratch = Scratch::new();
    let offered = keys(&scratch.run("schema case").manifest(), "");
    assert!(keys(&case, "").iter().all(|key| offered.contains(key)));
    for (command, flags) in commands.as_object().unwrap() {
        let help = scratch.run(&format!("{command} --help"));
        help.assert_succeeded();
        let words: Vec<_> = help.stdout.split([' ', ',', '\n', '[', ']']).collect();
        for flag in flags.as_array().unwrap() {
            assert!(words.contains(&flag.as_str().unwrap()), "`{command}` has lost {flag}");
        }
    }
}

/// This fails to compile if the library loses an item.
#[expect(unused_imports)]
mod library {
    use myobeat::{
        CellRequest, CellResults, Check, Comparison, Error, FileRecord, Finished, InputRecord, Manifest,
        MeshExport, MeshReport, Overrides, PartTiming, Progress, Request, Result, Silent, Size, Stage,
        StageStatus, Status, Timing, Upstream, Verification, case_schema, case_template, check_mesh, compare,
        export_mesh, manifest_schema, pace_cell, repeat_stage, run_cell, run_pipeline, run_stage,
        settings_reference, status, verify,
    };
}
