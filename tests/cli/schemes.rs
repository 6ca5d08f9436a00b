//! The coupling schemes.

use serde_json::Value;

use crate::support::{Scratch, assert_near, has_python, is_installed, project_file, result};

const SCHEMES: [&str; 6] =
    ["monolithic", "implicit-split", "semi-implicit-split", "segregated", "iterated", "imex"];

/// Runs `beat` with every scheme, and compares the ventricles on these sides.
fn assert_schemes_agree(scratch: &Scratch, sides: &[&str], settings: &str) -> [Value; 6] {
    let beats = SCHEMES.map(|scheme| {
        let step = if matches!(scheme, "monolithic" | "imex") { "" } else { "--set beat.dt_ms=0.5" };
        let line = format!("beat w/prestress -o {scheme} --scheme {scheme} --set ep.model=monodomain");
        scratch.run(&format!("{line} {step} {settings}")).manifest()
    });
    for (figure, tolerance) in [("ef_percent", 0.5), ("peak_pressure_mmhg", 1.5)] {
        for side in sides {
            let values = beats.each_ref().map(|beat| result(beat, &format!("cavities.{side}.{figure}")));
            let spread =
                values.into_iter().fold(f64::MIN, f64::max) - values.into_iter().fold(f64::MAX, f64::min);
            assert!(spread < tolerance, "{side} {figure}: {values:?}");
        }
    }
    beats
}

#[test]
#[ignore = "slow"]
fn all_schemes_agree_over_a_whole_beat() {
    let beats = assert_schemes_agree(&Scratch::with_coarse_prestress(), &["lv"], "");
    for beat in &beats {
        assert_near(beat, "solver.rejected_steps", 0.0, 0.0);
        assert!(
            result(beat, "cavities.lv.ef_percent") > 50.0 && result(beat, "solver.krylov_iterations") > 0.0
        );
        for physics in ["electrophysiology", "activation", "mechanics"] {
            assert!(beat["timing"]["parts"][physics]["wall_s"].as_f64().unwrap() > 0.0);
        }
    }
    // Counts stand in for a clock.
    assert_near(&beats[0], "solver.steps", 8000.0, 0.0);
    assert!(result(&beats[0], "solver.newton_iterations") < 10_000.0, "{}", beats[0]["results"]["solver"]);
    assert!(result(&beats[0], "solver.iterations.gmres") < 30_000.0, "{}", beats[0]["results"]["solver"]);
}

#[test]
#[ignore = "slow"]
fn all_schemes_agree_on_two_ventricles_at_first_order() {
    if !is_installed("gmsh") {
        return;
    }
    let scratch = Scratch::with_coarse_biventricle();
    // So coarse a mesh gets quadratic elements by default, which would take ten minutes in the cells' steps.
    scratch.run("prestress w/fibers --set mechanics.element=p1 -o w/prestress").manifest();
    let beats =
        assert_schemes_agree(&scratch, &["lv", "rv"], "--set beat.bdf_order=1 --set beat.duration_ms=250");
    assert!(["lv", "rv"].iter().all(|side| result(&beats[0], &format!("cavities.{side}.ef_percent")) > 50.0));
}

#[test]
#[ignore = "slow"]
fn every_scheme_converges_at_its_order() {
    let scratch = Scratch::new();
    let verification = scratch.run("verify coupling --quick").manifest();
    let checks = verification["results"]["checks"].as_array().unwrap();
    assert!(
        checks.len() > 20 && checks.iter().all(|check| check["passed"] == true && check["kind"] == "self")
    );
    scratch.run("verify couplng").assert_refused(&["couplng", "coupling"]);
}

#[test]
fn the_papers_cases_run() {
    let scratch = Scratch::new();
    for case in ["dede-2020-free-contraction", "dede-2020-heartbeat", "azzolin-2018", "quarteroni-2017"] {
        let file = project_file(&format!("pipelines/cases/{case}.toml"));
        let export =
            scratch.run_with(&format!("run -o {case} --shape lv --size 10 --case"), &[&file]).manifest();
        assert!(result(&export, "cavities.lv.ef_percent") > 15.0, "{case}");
    }
}

#[test]
#[ignore = "slow"]
fn the_study_of_error_against_time_runs() {
    if !has_python("vtk, matplotlib") {
        return;
    }
    let scratch = Scratch::new();
    let small =
        ["SIZE_MM=14", "DURATION_MS=19.2", "STEPS_MS=0.04 0.08", "SUBSTEPS=4", "REFERENCE_STEP_MS=0.02"];
    scratch.make("schemes", &small).assert_succeeded();
    let mut table = csv::Reader::from_path(scratch.path("study/error-against-time.csv")).unwrap();
    let errors: Vec<f64> = table.records().map(|row| row.unwrap()[4].parse().unwrap()).collect();
    assert!(errors.len() == 10 && errors.chunks(2).all(|pair| pair[0] < pair[1]), "{errors:?}");
    assert!(scratch.path("study/error-against-time.png").exists());
}
