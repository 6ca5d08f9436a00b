//! Whole heartbeats.

use serde_json::Value;

use crate::support::{Scratch, assert_near, result, shared};

/// A ventricle's ejection fraction, its peak pressure, and when ejection starts, ejection ends and filling starts. These are
/// this program's own figures, pinned against drift. `verify heartbeat` compares a beat with another program's.
struct Expected(&'static str, f64, f64, [f64; 3]);

fn assert_normal_beat(beat: &Value, ventricles: &[Expected]) {
    for Expected(side, fraction, peak, events) in ventricles {
        let key = |name: &str| format!("cavities.{side}.{name}");
        assert_near(beat, &key("ef_percent"), *fraction, 0.3);
        assert_near(beat, &key("peak_pressure_mmhg"), *peak, 0.01 * peak);
        for (event, time) in
            ["ejection_start_ms", "ejection_end_ms", "filling_start_ms"].into_iter().zip(events)
        {
            assert_near(beat, &key(event), *time, 3.0);
        }
        assert_near(beat, &key("isovolumic_drift_percent"), 0.0, 0.001);
    }
    assert_near(beat, "wall_volume_change_percent", 0.0, 5.0);
    assert_near(beat, "total_activation_ms", 75.0, 35.0);
    assert_near(beat, "solver.rejected_steps", 0.0, 0.0);
}

#[test]
fn the_built_in_ventricle_beats_normally_and_half_the_steps_change_little() {
    let scratch = Scratch::new();
    scratch.run("run -o w").manifest();
    let beat = scratch.manifest("w/beat");
    assert_normal_beat(&beat, &[Expected("lv", 64.8, 120.6, [73.0, 227.0, 274.0])]);
    // Counts stand in for a clock: a weaker predictor or preconditioner shows here first.
    let calls = |part: &str| beat["timing"]["parts"][part]["calls"].as_u64().unwrap();
    assert!(
        calls("mechanics.residuals") < 1400 && calls("mechanics.factorisations") < 12,
        "{}",
        beat["timing"]
    );

    let halved =
        scratch.run("beat w/prestress -o halved --set beat.dt_ms=1 --set beat.duration_ms=300").manifest();
    for (key, tolerance) in [("cavities.lv.ef_percent", 0.5), ("cavities.lv.peak_pressure_mmhg", 2.0)] {
        assert_near(&halved, key, result(&beat, key), tolerance);
    }
}

#[test]
fn a_patients_ventricle_beats_normally() {
    let Some(mesh) = shared("geometry/lv-patient/mesh.msh") else { return };
    let scratch = Scratch::new();
    scratch.run_with("run -o w --mesh", &[&mesh]).manifest();
    assert_near(&scratch.manifest("w/prestress"), "reload_error_mm", 0.0, 0.1);
    assert_normal_beat(&scratch.manifest("w/beat"), &[Expected("lv", 61.3, 108.1, [69.0, 212.0, 269.0])]);
}

#[test]
fn two_ventricles_beat_normally() {
    let Some(mesh) = shared("geometry/biv-anatomical/mesh.msh") else { return };
    let scratch = Scratch::new();
    scratch.run_with("run -o w --set beat.duration_ms=300 --mesh", &[&mesh]).manifest();
    assert_near(&scratch.manifest("w/prestress"), "reload_error_mm", 0.0, 0.1);
    let expected =
        [Expected("lv", 66.3, 95.6, [72.0, 222.0, 264.0]), Expected("rv", 76.2, 19.9, [55.0, 225.0, 257.0])];
    assert_normal_beat(&scratch.manifest("w/beat"), &expected);
}

#[test]
fn later_beats_repeat_each_other_and_both_orders_agree() {
    let scratch = Scratch::with_coarse_prestress();
    let [second, third] = [2, 3]
        .map(|beats| scratch.run(&format!("beat w/prestress -o b --set beat.beats={beats}")).manifest());
    assert_near(&third, "measured_from_ms", 1600.0, 0.0);
    assert_near(&third, "cavities.lv.ef_percent", result(&second, "cavities.lv.ef_percent"), 0.2);
    let first_order = scratch
        .run("beat w/prestress -o b --set beat.beats=2 --set beat.bdf_order=1 --set beat.dt_ms=0.5")
        .manifest();
    assert_near(&first_order, "cavities.lv.ef_percent", result(&second, "cavities.lv.ef_percent"), 0.5);
}

#[test]
fn ejection_obeys_the_windkessel_equation() {
    let scratch = Scratch::with_coarse_prestress();
    scratch.run("beat w/prestress -o w/beat --set beat.duration_ms=300").manifest();
    let export = scratch.run("export w/beat -o w/export").manifest();
    let opens = result(&export, "cavities.lv.ejection_start_ms");
    let closes = result(&export, "cavities.lv.ejection_end_ms");
    let rows: Vec<_> =
        table(&scratch).into_iter().filter(|row| opens < row[0] && row[0] < closes - 2.0).collect();
    let first = rows[0];
    let last = rows[rows.len() - 1];
    let kpa = 0.133322;
    let runoff: f64 = rows
        .windows(2)
        .map(|pair| (pair[1][0] - pair[0][0]) * kpa * (pair[0][1] + pair[1][1]) / 2.0 / 26.0)
        .sum();
    let stored = 5.0 * kpa * (last[1] - first[1]);
    assert!(runoff > 30.0 && (first[2] - last[2] - runoff - stored).abs() < 0.01);
}

#[test]
fn a_prescribed_pressure_is_followed() {
    let scratch = Scratch::with_coarse_prestress();
    scratch.write("case.toml", "[circulation]\nmodel = 'prescribed'\nlv.pressure_curve_ms_mmhg = [[40, 30]]\n[beat]\nduration_ms = 60");
    scratch.run("beat w/prestress -o w/beat --case case.toml").manifest();
    scratch.run("export w/beat -o w/export").manifest();
    assert!(table(&scratch).iter().all(|row| (row[1] - (10.0 + row[0] / 2.0).min(30.0)).abs() < 1e-5));
}

/// Time, pressure and volume of the left ventricle.
fn table(scratch: &Scratch) -> Vec<[f64; 3]> {
    let mut reader = csv::Reader::from_path(scratch.path("w/export/pv.csv")).unwrap();
    reader
        .records()
        .map(|row| [0, 1, 2].map(|column| row.as_ref().unwrap()[column].parse().unwrap()))
        .collect()
}

#[test]
fn stimuli_act_where_and_when_they_are_put() {
    let scratch = Scratch::with_coarse_prestress();
    let opening = |stimulus: &str| {
        let stimuli = format!("ep.stimuli=[{{centre_mm = [30, 0, -10], radius_mm = 5, {stimulus}}}]");
        // With the default cell, round-off can tip one of its step functions a whole substep earlier.
        let line = "beat w/prestress -o b --set beat.duration_ms=300 --set ep.cell=bueno-orovio-smooth --set";
        let beat = scratch.run_with(line, &[&stimuli]).manifest();
        beat["results"]["cavities"]["lv"]["ejection_start_ms"].as_f64()
    };
    assert!((opening("start_ms = 30").unwrap() - opening("start_ms = 0").unwrap() - 30.0).abs() < 0.01);
    assert_eq!(opening("strength_mv_per_ms = 1"), None);
    let outside =
        scratch.run_with("beat w/prestress -o b --set", &["ep.stimuli=[{centre_mm = [0, 0, 500]}]"]);
    outside.assert_refused(&["ep.stimuli", "away from the wall", "nearest vertex"]);
}

#[test]
fn a_step_too_long_is_halved() {
    let scratch = Scratch::with_coarse_prestress();
    let strong = "beat w/prestress -o b --set beat.duration_ms=300 --set activation.viscosity_ms=1500";
    let long = scratch.run(&format!("{strong} --set beat.dt_ms=50 --set beat.substeps=250")).manifest();
    assert!(result(&long, "solver.rejected_steps") > 0.0);
    assert_near(
        &long,
        "cavities.lv.ef_percent",
        result(&scratch.run(strong).manifest(), "cavities.lv.ef_percent"),
        5.0,
    );
}

#[test]
fn giving_up_names_time_phase_and_element_and_keeps_the_results_so_far() {
    let scratch = Scratch::with_coarse_prestress();
    let outcome = scratch.run("beat w/prestress -o b --set activation.alpha=-300");
    assert_eq!(outcome.status, Some(3), "{}", outcome.stderr);
    for word in ["gave up at", " ms", "left ventricle in ", "element", "help"] {
        assert!(outcome.stderr.contains(word), "{}", outcome.stderr);
    }
    assert!(result(&scratch.run("export b/partial -o e").manifest(), "measured_to_ms") > 2.0);
}
