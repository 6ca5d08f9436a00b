//! Beats whose valves carry flows: Windkessels, the closed loop, the preset `human` and its diseases.

use serde_json::Value;

use crate::support::{Scratch, assert_near, file, is_installed, numbers_under, project_file, result, shared};

/// The default cell and contraction, which are quick, in long steps.
const QUICK: &str = "--set beat.dt_ms=4 --set beat.frame_interval_ms=50";

fn left(beat: &Value, figure: &str) -> f64 {
    result(beat, &format!("cavities.lv.{figure}"))
}

fn coarse() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("mesh ideal lv --size 14 -o mesh").manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    scratch.run("prestress fibers -o prestress").manifest();
    scratch
}

fn beat(scratch: &Scratch, settings: &str) -> Value {
    let line = format!("beat prestress -o beat {QUICK}");
    scratch.run(&settings.split_whitespace().fold(line, |line, set| line + " --set " + set)).manifest()
}

#[test]
fn the_lumped_loop_has_the_published_limit_cycle() {
    let verification = Scratch::new().run("verify circulation").manifest();
    assert_eq!(verification["results"]["checks"].as_array().unwrap().len(), 12);
}

#[test]
fn every_scheme_solves_the_closed_loop_with_the_wall_and_loses_no_blood() {
    let scratch = coarse();
    let ejecting = |scheme: &str| {
        let step = if scheme == "monolithic" { 0.1 } else { 1.0 };
        let settings = "circulation.model=closed-loop circulation.aortic.model=dynamic beat.duration_ms=110 \
                        circulation.systemic.resistances_mmhg_s_per_ml=[0.2,0.05]";
        beat(&scratch, &format!("{settings} beat.scheme={scheme} beat.dt_ms={step}"))
    };
    let usual = ejecting("implicit-split");
    assert!(left(&usual, "stroke_volume_ml") > 5.0);
    for other in ["monolithic", "segregated", "semi-implicit-split", "iterated"].map(ejecting) {
        assert!(result(&other, "blood_volume_drift") < 1e-6);
        assert_near(&other, "cavities.lv.peak_pressure_mmhg", left(&usual, "peak_pressure_mmhg"), 4.0);
    }
}

#[test]
fn the_emulator_reaches_in_five_beats_what_repetition_needs_more_for() {
    let scratch = coarse();
    let settings = "circulation.model=closed-loop circulation.matched_volumes=none beat.duration_ms=600";
    let emulated = beat(&scratch, &format!("{settings} beat.beats=5 beat.periodic_percent=0.3"));
    let repeated = beat(
        &scratch,
        &format!("{settings} beat.beats=30 beat.periodic_percent=0.03 circulation.emulator=false"),
    );
    assert!(result(&emulated, "departure_percent") <= 0.3 && result(&repeated, "beats") > 8.0);
    assert_near(&emulated, "blood_volume_ml", result(&repeated, "blood_volume_ml"), 1e-6 * 3000.0);
    for figure in
        ["lv.edv_ml", "lv.esv_ml", "lv.arterial_diastolic_mmhg", "rv.edv_ml", "rv.peak_pressure_mmhg"]
    {
        let key = format!("cavities.{figure}");
        assert_near(&emulated, &key, result(&repeated, &key), 0.01 * result(&repeated, &key));
    }
}

#[test]
#[ignore = "slow"]
fn the_human_stroke_rises_with_preload_and_falls_with_afterload() {
    let scratch = Scratch::new();
    let stroke = |blood: u32, resistance: f64| {
        let loads = format!(
            "--set circulation.blood_volume_ml={blood} --set circulation.systemic.resistances_mmhg_s_per_ml=[{resistance},0.26]"
        );
        let run = scratch.run(&format!("run --preset human --size 14 {QUICK} {loads} -o w"));
        left(&run.manifest(), "stroke_volume_ml")
    };
    let [usual, drained, loaded] = [stroke(2600, 0.75), stroke(2100, 0.75), stroke(2600, 1.5)];
    assert!(drained < 0.95 * usual && loaded < usual - 2.0, "{usual}, {drained}, {loaded}");
}

#[test]
fn the_tables_flows_add_up_to_the_change_of_volume_and_a_leak_to_the_regurgitant_volume() {
    let scratch = coarse();
    let run = beat(
        &scratch,
        "circulation.model=windkessel circulation.mitral.model=bernoulli circulation.mitral.leak_area_mm2=30",
    );
    let table = file(&scratch.run("export beat -o export").manifest(), "pv_table");
    let [inflow, outflow] =
        ["lv_inflow_ml_per_s", "lv_outflow_ml_per_s"].map(|name| numbers_under(name, &table).split_off(1));
    let volume =
        |flows: &[f64], sign: f64| flows.iter().map(|flow| 0.004 * (sign * flow).max(0.0)).sum::<f64>();
    assert_near(&run, "cavities.lv.regurgitant_volume_ml", volume(&inflow, -1.0), 0.01);
    let volumes = numbers_under("lv_volume_ml", &table);
    let net = volume(&inflow, 1.0) - volume(&inflow, -1.0) - volume(&outflow, 1.0);
    assert!((net - (volumes[volumes.len() - 1] - volumes[0])).abs() < 0.1, "{net}");
    assert!((10.0..60.0).contains(&left(&run, "regurgitant_fraction_percent")));
}

#[test]
fn a_closed_loop_is_extended_to_the_same_bytes() {
    let scratch = coarse();
    let line =
        format!("beat prestress {QUICK} --set circulation.model=closed-loop --set beat.duration_ms=500");
    scratch.run(&format!("{line} -o parts")).manifest();
    let [extended, whole] =
        ["--resume -o parts", "-o whole"].map(|end| scratch.run(&format!("{line} --set beat.beats=2 {end}")));
    assert!(extended.stderr.contains("going on from 500.0 ms"));
    assert_eq!(extended.manifest()["files"]["samples"], whole.manifest()["files"]["samples"]);
}

#[test]
fn a_preset_that_comes_after_the_prestress_says_what_it_cannot_change() {
    let outcome =
        coarse().run("beat prestress -o beat --preset human --set beat.beats=1 --set beat.duration_ms=300");
    assert!(
        outcome.manifest()["warnings"].to_string().contains("mechanics.epicardium_profile has no effect")
    );
}

/// Its dP/dt, tau and peak outflow are left out, since they are not normal; see `docs/human.md`.
#[track_caller]
fn assert_is_human(beat: &Value) {
    for (key, least, most) in [
        ("beats", 2.0, 6.0),
        ("departure_percent", 0.0, 1.0),
        ("blood_volume_drift", 0.0, 1e-6),
        ("cavities.lv.ef_percent", 50.0, 70.0),
        ("cavities.lv.ejection_time_ms", 220.0, 340.0),
        ("cavities.lv.arterial_systolic_mmhg", 100.0, 140.0),
        ("cavities.lv.arterial_diastolic_mmhg", 60.0, 90.0),
        ("cavities.rv.peak_pressure_mmhg", 18.0, 35.0),
        ("cavities.lv.ejection_start_ms", 30.0, 110.0),
        ("cavities.lv.isovolumic_relaxation_ms", 30.0, 110.0),
        ("cavities.lv.early_filling_ml_per_s", 200.0, 700.0),
        ("cavities.lv.atrial_filling_ml_per_s", 100.0, 500.0),
        ("longitudinal_shortening_percent", 10.0, 22.0),
        ("apex_displacement_mm", 0.0, 0.4 * result(beat, "base_displacement_mm")),
        ("wall_thickening_percent", 25.0, 60.0),
        ("twist_deg", 6.0, 20.0),
    ] {
        assert!((least..=most).contains(&result(beat, key)), "{key} is {}", result(beat, key));
    }
}

#[test]
#[ignore = "slow"]
fn the_human_beat_is_normal_and_each_disease_changes_its_loop_as_the_textbooks_say() {
    let scratch = Scratch::new();
    scratch.run("run --preset human --size 10 -o healthy").manifest();
    let healthy = scratch.manifest("healthy/beat");
    assert_is_human(&healthy);
    let diseased = |case: &str| {
        let file = project_file(&format!("pipelines/cases/{case}.toml"));
        scratch.run_with("run --size 10 --set beat.beats=3 -o w --case", &[&file]).manifest();
        scratch.manifest("w/beat")
    };
    let ratio = |beat: &Value, figure: &str| left(beat, figure) / left(&healthy, figure);

    let infarct = diseased("infarct");
    assert!(ratio(&infarct, "ef_percent") < 0.85 && ratio(&infarct, "esv_ml") > 1.2);
    assert!(ratio(&infarct, "mean_atrial_pressure_mmhg") > 1.1);

    let dilated = diseased("dilated");
    assert!(ratio(&dilated, "edv_ml") > 1.3 && left(&dilated, "ef_percent") < 40.0);

    let stenosis = diseased("aortic-stenosis");
    assert!(left(&stenosis, "outflow_gradient_mmhg") > 50.0 && ratio(&stenosis, "peak_pressure_mmhg") > 1.25);
    assert!(ratio(&stenosis, "ejection_time_ms") > 1.0 && ratio(&stenosis, "arterial_systolic_mmhg") < 1.0);

    let leak = diseased("mitral-regurgitation");
    assert!(left(&leak, "regurgitant_fraction_percent") > 40.0 && ratio(&leak, "ef_percent") > 1.0);
    assert!(ratio(&leak, "output_l_per_min") < 0.9 && ratio(&leak, "mean_atrial_pressure_mmhg") > 1.1);
}

#[test]
#[ignore = "slow"]
fn the_human_beat_of_a_public_heart_is_normal() {
    let Some(mesh) = shared("geometry/lv-two-valves/heart_model.vtu") else { return };
    let scratch = Scratch::new();
    scratch.run_with("run --preset human -o w --mesh", &[&mesh]).manifest();
    assert_is_human(&scratch.manifest("w/beat"));
}

#[test]
#[ignore = "slow"]
fn the_periodic_human_beat_fills_each_ventricle_to_its_imaged_volume() {
    if !is_installed("gmsh") {
        return;
    }
    let scratch = Scratch::with_coarse_biventricle();
    scratch.run("run --mesh biv.msh --preset human --set mechanics.element=p1 -o h").manifest();
    let (mesh, beat) = (scratch.manifest("h/mesh"), scratch.manifest("h/beat"));
    assert_near(&beat, "departure_percent", 0.0, 1.0);
    for side in ["lv", "rv"] {
        let imaged = result(&mesh, &format!("cavities.{side}.volume_ml"));
        assert_near(&beat, &format!("cavities.{side}.edv_ml"), imaged, 0.03 * imaged);
    }
}
