//! Beats whose blood pushes back on the wall.

use serde_json::Value;

use crate::support::{Scratch, assert_near, file, numbers_under, result, shared};

const COARSE: &str = "--set flow.cells=1500 --set beat.dt_ms=4 --set beat.frame_interval_ms=40";

fn prestressed(preset: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run("mesh ideal lv --size 14 -o mesh").manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    scratch.run(&format!("prestress fibers -o prestress --preset {preset} --set beat.beats=1")).manifest();
    scratch
}

fn beat(scratch: &Scratch, settings: &str) -> Value {
    let line = format!("beat prestress -o beat {COARSE}");
    scratch.run(&settings.split_whitespace().fold(line, |line, set| line + " --set " + set)).manifest()
}

#[track_caller]
fn assert_conserves(beat: &Value) {
    assert_near(beat, "energy.imbalance_percent", 0.0, 2.0);
    assert_near(beat, "flow.volume_error_percent", 0.0, 0.2);
    assert_near(beat, "solver.rejected_steps", 0.0, 0.0);
}

#[test]
fn the_uniform_beat_returns_as_the_blood_vanishes() {
    let scratch = prestressed("minimal");
    let short = "beat.duration_ms=400 circulation.model=windkessel";
    let uniform = beat(&scratch, short);
    let gap = |share: f64| {
        let blood = format!("flow.density_g_per_ml={} flow.viscosity_mpa_s={}", 1.05 * share, 3.5 * share);
        let coupled = beat(&scratch, &format!("{short} beat.blood=flow {blood}"));
        let gaps = ["esv_ml", "peak_pressure_mmhg", "peak_outflow_ml_per_s", "early_filling_ml_per_s"].map(
            |figure| {
                let key = format!("cavities.lv.{figure}");
                (result(&coupled, &key) / result(&uniform, &key) - 1.0).abs()
            },
        );
        gaps.into_iter().fold(0.0, f64::max)
    };
    let gaps = [1.0, 1e-3].map(gap);
    assert!(gaps[0] > 0.01 && gaps[1] < 1e-3, "{gaps:?}");
}

#[test]
fn it_is_extended_to_the_same_bytes_and_exports_like_a_flow() {
    let scratch = prestressed("minimal");
    let line = format!("beat prestress {COARSE} --set beat.blood=flow --set beat.duration_ms=400");
    scratch.run(&format!("{line} --set circulation.filling_end_ms=400 -o parts")).manifest();
    let line = format!("{line} --set circulation.filling_end_ms=400 --set beat.beats=2");
    let [extended, whole] =
        ["--resume -o parts", "-o whole"].map(|end| scratch.run(&format!("{line} {end}")));
    assert!(extended.stderr.contains("going on from 400.0 ms"));
    for role in ["samples", "snapshots", "blood"] {
        assert_eq!(extended.manifest()["files"][role], whole.manifest()["files"][role]);
    }
    scratch.run(&format!("{line} --resume -o parts --set flow.cells=2000")).assert_refused(&["flow.cells"]);

    let export = scratch.run("export whole -o export").manifest();
    let stroke = result(&export, "cavities.lv.stroke_volume_ml");
    assert_near(&export, "flow.ejected_volume_ml", stroke, 0.03 * stroke);
    let [of_blood, of_wall] = [("volume_ml", "flow_table"), ("lv_volume_ml", "pv_table")]
        .map(|(column, role)| numbers_under(column, &file(&export, role)));
    assert!(
        of_blood.len() == 201
            && of_blood.iter().zip(of_wall).all(|(blood, wall)| (blood - wall).abs() < 1e-2)
    );
    assert!(file(&export, "flow_series").exists() && file(&export, "flow_slices").exists());
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let scratch = prestressed("minimal");
    let refused = |settings: &str, words: &[&str]| {
        scratch
            .run(&format!("beat prestress -o beat {COARSE} --set beat.blood=flow {settings}"))
            .assert_refused(words);
    };
    refused("--scheme monolithic", &["beat.blood", "monolithic"]);
    refused("--set flow.mitral.model=dynamic", &["flow.mitral", "circulation.model"]);
    scratch.run("run --shape slab --set beat.blood=flow -o slab").assert_refused(&["no left cavity"]);
    let ignored = beat(&scratch, "beat.blood=flow beat.duration_ms=8 flow.dt_ms=1");
    assert!(ignored["warnings"].to_string().contains("flow.dt_ms has no effect"));
}

#[test]
#[ignore = "slow"]
fn each_valve_conserves_blood_and_energy_and_only_a_leak_lets_blood_back() {
    let scratch = prestressed("human");
    let with = |settings: &str| {
        let coupled = beat(&scratch, &format!("beat.blood=flow beat.dt_ms=1 {settings}"));
        assert_conserves(&coupled);
        let sweeps = result(&coupled, "flow.solver.sweeps") / result(&coupled, "flow.solver.steps");
        assert!(sweeps < 4.0, "{sweeps} with {settings}");
        result(&coupled, "flow.regurgitant_fraction_percent")
    };
    assert_eq!(with(""), 0.0);
    let leaks = ["bernoulli", "dynamic"].map(|model| {
        with(&format!("flow.mitral.model={model} flow.aortic.model={model} flow.mitral.leak_area_mm2=14"))
    });
    assert!(10.0 < leaks[0] && leaks[0] < leaks[1] && leaks[1] < 35.0, "{leaks:?}");
}

/// This wall folds in early filling, and otherwise than in the rehearsal under a uniform pressure.
#[test]
#[ignore = "slow"]
fn a_public_heart_that_folds_beats_with_its_blood() {
    let Some(mesh) = shared("geometry/lv-two-valves/heart_model.vtu") else { return };
    let scratch = Scratch::new();
    scratch
        .run_with("run --preset human -o w --set beat.beats=1 --set beat.blood=flow --mesh", &[&mesh])
        .manifest();
    assert_conserves(&scratch.manifest("w/beat"));
}

#[test]
fn splitting_is_unstable_only_where_the_paper_says() {
    let verification = Scratch::new().run("verify splitting --quick").manifest();
    assert_eq!(verification["results"]["checks"].as_array().unwrap().len(), 12);
}
