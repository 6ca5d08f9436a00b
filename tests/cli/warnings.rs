//! Nothing is wrong in silence, and a sound run has no warning.

use serde_json::Value;

use crate::support::{Scratch, assert_near, result};

/// Asserts that one warning has all these words and a remedy, on standard error, in the manifest and in `compare`.
#[track_caller]
fn assert_warns(scratch: &Scratch, settings: &str, words: &[&str]) -> Value {
    let line =
        settings.split(' ').fold("beat w/prestress -o w/beat".to_owned(), |line, set| line + " --set " + set);
    let outcome = scratch.run(&line);
    let manifest = outcome.manifest();
    let mut warnings = manifest["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    let warning = warnings.find(|warning| words.iter().all(|word| warning.contains(word)));
    let warning = warning.unwrap_or_else(|| panic!("no warning has {words:?}: {}", outcome.stderr));
    assert!(warning.contains("; ") && outcome.stderr.contains(warning));
    assert!(scratch.run("compare w/beat").stdout.contains(warning));
    manifest.clone()
}

#[test]
fn a_failed_check_of_the_report_is_a_warning() {
    let scratch = Scratch::with_coarse_prestress();
    assert_warns(&scratch, "beat.dt_ms=50", &["energy imbalance", "beat.dt_ms"]);
}

#[test]
fn a_wave_that_a_coarse_mesh_blocks_or_slows_is_a_warning() {
    let scratch = Scratch::with_fibers();
    scratch.run("prestress w/fibers -o w/prestress").manifest();
    let monodomain = "ep.model=monodomain beat.duration_ms=250 beat.dt_ms=4 beat.substeps=20";
    let lead = "ep.block=complete ep.pacing=[{site='apex'}]";
    assert_warns(&scratch, &format!("{monodomain} {lead}"), &["wave was blocked", "ep.size_mm"]);
    let stimulus = "ep.stimuli=[{centre_mm=[0,0,-65],radius_mm=8}]";
    assert_warns(&scratch, &format!("{monodomain} {stimulus}"), &["slower than the settings say", "eikonal"]);
    let weak = "beat.duration_ms=4 ep.stimuli=[{centre_mm=[0,0,-65],strength_mv_per_ms=1}]";
    assert_warns(&scratch, weak, &["too weak"]);
}

#[test]
fn a_dropped_beat_is_a_warning_and_is_not_periodic() {
    let scratch = Scratch::with_coarse_prestress();
    let fast = "beat.duration_ms=333 beat.beats=3 circulation.filling_end_ms=291";
    assert_warns(&scratch, fast, &["rest for only", "2:1 block"]);
    // These cells are refractory for longer than a beat lasts.
    let blocked = format!("{fast} ep.model=monodomain ep.cell=bueno-orovio-m");
    let beat = assert_warns(&scratch, &blocked, &["dropped", "beat 2", "beat.duration_ms"]);
    assert!(result(&beat, "departure_percent") > 20.0);
}

#[test]
fn cells_that_have_not_recovered_are_not_periodic_although_the_volume_is() {
    let scratch = Scratch::with_coarse_prestress();
    let still =
        "activation.alpha=0 circulation.model=prescribed beat.duration_ms=200 beat.periodic_percent=1";
    let beat = assert_warns(&scratch, still, &["from periodic"]);
    assert_near(&beat, "cavities.lv.stroke_volume_ml", 0.0, 0.1);
}

#[test]
fn a_volume_far_from_the_meshs_is_a_warning() {
    let scratch = Scratch::with_coarse_prestress();
    let overfilled =
        "circulation.model=closed-loop circulation.blood_volume_ml=6000 beat.beats=2 beat.dt_ms=4";
    assert_warns(&scratch, overfilled, &["left ventricle fills to", "circulation.blood_volume_ml"]);
}

#[test]
fn a_folder_and_a_fitted_case_carry_their_whole_model() {
    let scratch = Scratch::new();
    let quick = "--size 20 --set beat.dt_ms=8 --set beat.beats=1";
    let whole = scratch.run(&format!("run --preset human {quick} -o w")).manifest();
    let again = scratch.run("beat w/prestress -o again").manifest();
    assert_eq!(again["files"]["samples"], scratch.manifest("w/beat")["files"]["samples"]);
    let other = scratch.run("beat w/prestress -o other --preset minimal").manifest();
    assert!(other["warnings"].to_string().contains("the preset's activation.model has no effect"));

    scratch.run("calibrate w/prestress -o fit --target lv.unloaded_volume_ml=80").manifest();
    let [fitted, from_case] =
        ["beat fit -o fitted", "run --case fit/fitted.toml -o case"].map(|line| scratch.run(line).manifest());
    assert_eq!(from_case["settings"]["activation"], whole["settings"]["activation"]);
    for key in ["cavities.lv.ef_percent", "cavities.rv.ef_percent"] {
        assert_near(&from_case, key, result(&fitted, key), 1e-6);
    }
}
