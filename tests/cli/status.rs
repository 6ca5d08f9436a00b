//! `status` and `repeat`, and studies that move.

use crate::support::Scratch;

const RUN: &str = "run --mesh heart.msh --set beat.duration_ms=20";

fn with_study() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("mesh ideal lv --size 12 -o ideal").manifest();
    scratch.run("mesh export ideal -o heart.msh").manifest();
    scratch.run(&format!("{RUN} -o w")).manifest();
    scratch
}

/// The first stage that is not up to date, with its reasons.
fn first_stale(scratch: &Scratch, arguments: &[&str]) -> String {
    let status = scratch.run_with("status", arguments).manifest();
    let stale = status["stages"].as_array().unwrap().iter().find(|stage| stage["state"] != "up-to-date");
    assert_eq!(status["up_to_date"], stale.is_none());
    stale.map_or(String::new(), |stage| {
        format!("{} {}", stage["stage"].as_str().unwrap(), stage["reasons"][0])
    })
}

#[test]
fn status_says_what_is_stale_and_why() {
    let scratch = with_study();
    let assert_stale = |arguments: &[&str], start: &str, words: &str| {
        let found = first_stale(&scratch, arguments);
        assert!(found.starts_with(start) && found.contains(words), "{found}");
    };
    assert_eq!(first_stale(&scratch, &["w"]), "");
    assert_stale(&["w", "--set", "export.title=New"], "export", "export.title");
    assert_stale(
        &["w/export", "--set", "circulation.lv.opening_pressure_mmhg=90"],
        "beat",
        "was 85.0 and is now 90.0",
    );
    scratch.write("case.toml", "fibers.helix_epi_deg = -50\nbeat.duration_ms = 20");
    assert_stale(&["w", "--case", "case.toml"], "fibers", "helix_epi_deg");
    std::fs::remove_dir_all(scratch.path("w/export")).unwrap();
    assert_stale(&["w"], "export", "no result");
    scratch.write("w/beat/samples.jsonl", "");
    assert_stale(&["w"], "beat", "samples.jsonl has changed");
    scratch.run("fibers w/mesh -o w/fibers --case case.toml").manifest();
    assert_stale(&["w"], "prestress", "another result");
    scratch.write("heart.msh", "");
    assert_stale(&["w"], "mesh", "heart.msh has changed");
    scratch.run("status nowhere").assert_refused(&["nowhere"]);
}

#[test]
fn a_moved_study_is_up_to_date_and_only_what_changed_is_redone() {
    let scratch = with_study();
    let place = "étude 2/cœur droit";
    std::fs::create_dir(scratch.path("étude 2")).unwrap();
    std::fs::rename(scratch.path("w"), scratch.path(place)).unwrap();
    assert_eq!(first_stale(&scratch, &[place]), "");
    for (flags, redone) in
        [("", 0), ("--set export.title=New", 1), ("--set circulation.lv.resistance_kpa_s_per_ml=0.03", 2)]
    {
        let outcome = scratch.run_with(&format!("{RUN} {flags} -o"), &[place]);
        assert_eq!(outcome.stderr.matches("is up to date").count(), 5 - redone, "{}", outcome.stderr);
    }
}

#[test]
fn each_manifest_is_enough_to_repeat_its_stage() {
    let scratch = with_study();
    for stage in ["mesh", "fibers", "prestress", "beat", "export"] {
        let again = scratch.run(&format!("repeat w/{stage}/manifest.json -o again/{stage}")).manifest();
        assert_eq!(again["files"], scratch.manifest(&format!("w/{stage}"))["files"], "{stage}");
    }
    scratch.write("heart.msh", "");
    scratch.run("repeat w/mesh -o again/mesh").assert_refused(&["heart.msh has changed"]);
}
