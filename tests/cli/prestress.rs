//! The `prestress` stage, and what it does to the beat.

use std::process::Command;

use serde_json::Value;

use crate::support::{
    Outcome, Scratch, assert_near, file, has_python, is_installed, numbers_under, project_file, result,
    shared,
};

#[test]
fn every_method_starts_the_beat_in_balance() {
    let scratch = Scratch::with_coarse_prestress();
    for method in ["prestrain", "unload", "additive", "inflate"] {
        // An unstrained wall is not quite stable, and would magnify the default tolerance.
        let line = format!("prestress w/fibers -o p --method {method} --set prestress.tolerance_mm=1e-5");
        let prestress = scratch.run(&line).manifest();
        let still = "--set activation.alpha=0 --set circulation.model=prescribed --set beat.duration_ms=40";
        let beat = scratch.run(&format!("beat p -o b {still}")).manifest();
        assert_near(&beat, "cavities.lv.esv_ml", result(&prestress, "cavities.lv.loaded_volume_ml"), 0.01);
        assert_near(&beat, "cavities.lv.stroke_volume_ml", 0.0, 0.01);
    }
}

#[test]
fn more_preload_gives_more_stroke_volume() {
    let scratch = Scratch::new();
    let strokes = [5, 10, 15].map(|pressure| {
        let preload = format!("--set circulation.lv.end_diastolic_pressure_mmhg={pressure}");
        let export =
            scratch.run(&format!("run --size 10 -o w --method inflate --set beat.duration_ms=300 {preload}"));
        result(&export.manifest(), "cavities.lv.stroke_volume_ml")
    });
    assert!(strokes[0] + 2.0 < strokes[1] && strokes[1] + 2.0 < strokes[2], "{strokes:?}");
}

#[test]
fn a_prestrained_ventricle_ejects_as_an_exactly_unloaded_one_does() {
    let scratch = Scratch::new();
    let [prestrained, unloaded] = ["prestrain", "unload"].map(|method| {
        scratch
            .run(&format!("run --size 12 -o {method} --method {method} --set beat.duration_ms=300"))
            .manifest()
    });
    assert_near(&prestrained, "cavities.lv.ef_percent", result(&unloaded, "cavities.lv.ef_percent"), 0.5);
}

/// Fills the left ventricle slowly from a quarter to twice its end-diastolic pressure, in equal steps.
fn assert_diastolic_curve_is_convex(scratch: &Scratch, prestress: &Value) {
    let volumes = [0.25, 0.6, 0.95, 1.3, 1.65, 2.0].map(|share| {
        let pressure = share * prestress["settings"]["circulation"]["lv"]["end_diastolic_pressure_mmhg"].as_f64().unwrap();
        let still = "--set activation.alpha=0 --set circulation.model=prescribed --set beat.duration_ms=1600 --set beat.dt_ms=20";
        let curve = format!("--set circulation.lv.pressure_curve_ms_mmhg=[[200,{pressure}]] --set beat.frame_interval_ms=1600");
        scratch.run(&format!("beat w/prestress -o b {still} {curve}")).manifest();
        let table = file(&scratch.run("export b -o e").manifest(), "pv_table");
        numbers_under("lv_volume_ml", &table).pop().unwrap()
    });
    let gains: Vec<_> = volumes.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(gains.windows(2).all(|pair| 0.0 < pair[1] && pair[1] < pair[0]), "{volumes:?}");
}

#[test]
fn the_diastolic_curve_is_convex() {
    let scratch = Scratch::with_coarse_prestress();
    assert_diastolic_curve_is_convex(&scratch, &scratch.manifest("w/prestress"));
}

#[test]
#[ignore = "slow"]
fn a_heart_without_a_stress_free_shape_is_strained_in_balance_and_fits_klotzs_curve() {
    let Some(wall) = shared("patients/mri-biv/wall_00.obj").filter(|_| is_installed("gmsh")) else { return };
    let scratch = Scratch::new();
    scratch.run_with("mesh import -o w/mesh --size 8", &[&wall]).manifest();
    scratch.run("fibers w/mesh -o w/fibers").manifest();
    let [_, minimal] = ["--preset human -o p", "-o w/prestress"].map(|flags| {
        let prestress = scratch.run(&format!("prestress w/fibers {flags}")).manifest();
        assert!(result(&prestress, "additive_percent") < 10.0 && result(&prestress, "reload_error_mm") < 0.5);
        assert!(result(&prestress, "mean_fiber_stretch") > 1.02);
        prestress
    });
    assert_diastolic_curve_is_convex(&scratch, &minimal);
    scratch.run("calibrate p -o fit --target lv.end_diastolic_pressure_mmhg=10").manifest();
}

#[test]
#[ignore = "slow"]
fn the_table_of_hearts_has_two_coarse_rows_that_agree_over_element_and_size() {
    let Some(data) = shared(".").filter(|_| has_python("json")) else { return };
    let scratch = Scratch::new();
    let mut script = Command::new("python3");
    script.arg(project_file("pipelines/hearts.py")).arg(data).arg(scratch.path("out"));
    script.args(["--presets", "minimal", "--hearts", "built-in lv", "lv-patient"]);
    let outcome = Outcome::from(script.env("MYOBEAT", env!("CARGO_BIN_EXE_myobeat")).output().unwrap());
    outcome.assert_succeeded();
    let rows = outcome.stdout.lines().skip(2).filter_map(|row| row.split('|').nth(6));
    let spreads: Vec<f64> = rows.map(|spread| spread.trim().parse().unwrap()).collect();
    assert!(spreads.len() == 2 && spreads.iter().all(|&spread| spread <= 2.0), "{}", outcome.stdout);
}

#[test]
fn a_dead_load_on_a_free_base_cannot_be_unloaded() {
    let scratch = Scratch::new();
    scratch
        .run("run -o w --set mechanics.pressure_load=dead")
        .assert_refused(&["unload", "dead", "additive"]);
    assert!(!scratch.path("w").exists());
}
