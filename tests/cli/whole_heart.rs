//! Four beating chambers: their excitation, their figures in health, and what the atria add.

use serde_json::Value;

use crate::support::{Scratch, assert_near, result, shared};

const FEW_FRAMES: &str = "--set beat.frame_interval_ms=40";

fn with_fibers(source: &str, files: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.run_with(&format!("mesh {source} -o mesh"), files).manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    scratch
}

fn periodic_beat(scratch: &Scratch) -> Value {
    scratch.run("prestress fibers --preset human -o prestress").manifest();
    scratch.run(&format!("beat prestress {FEW_FRAMES} -o beat")).manifest()
}

/// The ranges are those of `docs/theory/whole-heart.md`, which also lists the figures that miss theirs.
#[track_caller]
fn assert_is_normal(beat: &Value) {
    let ranges = [
        ("departure_percent", 0.0, 1.0),
        ("blood_volume_drift", 0.0, 1e-6),
        ("energy.imbalance_percent", -2.0, 2.0),
        ("cavities.lv.ef_percent", 52.0, 70.0),
        ("cavities.lv.ejection_time_ms", 250.0, 335.0),
        ("cavities.lv.peak_dp_dt_mmhg_per_s", 1200.0, 2000.0),
        ("cavities.lv.arterial_systolic_mmhg", 100.0, 140.0),
        ("cavities.lv.atrial_filling_percent", 15.0, 35.0),
        ("cavities.rv.ef_percent", 45.0, 68.0),
        ("cavities.rv.peak_pressure_mmhg", 15.0, 30.0),
        ("cavities.la.ef_percent", 45.0, 75.0),
        ("cavities.la.mean_pressure_mmhg", 4.0, 12.0),
        ("cavities.ra.ef_percent", 25.0, 65.0),
        ("cavities.ra.mean_pressure_mmhg", 1.0, 6.0),
        ("whole_heart.mitral_descent_mm", 10.0, 18.0),
        ("whole_heart.apex_motion_mm", 0.0, 3.0),
        ("whole_heart.total_volume_change_percent", 0.0, 12.0),
        ("pr_interval_ms", 120.0, 200.0),
    ];
    let figures = ranges.map(|(key, least, most)| (key, result(beat, key), least..=most));
    let misses = Vec::from_iter(figures.iter().filter(|(_, value, range)| !range.contains(value)));
    assert!(misses.is_empty(), "{misses:?}");
    for atrium in ["la", "ra"] {
        let [active, passive] =
            ["a_loop_mj", "v_loop_mj"].map(|lobe| result(beat, &format!("cavities.{atrium}.{lobe}")));
        assert!(
            active.min(passive) > 0.05 * active.max(passive),
            "{atrium} has lobes of {active} and {passive} mJ"
        );
    }
}

#[test]
fn the_atria_wait_for_the_sinus_node_and_bachmanns_bundle_speeds_their_wave() {
    let scratch = with_fibers("ideal heart", &[]);
    let excited = |setting: &str| {
        let line = "ep fibers -o ep --set beat.duration_ms=500 --set beat.frame_interval_ms=500";
        scratch.run(&format!("{line} --set circulation.av_delay_ms=180 --set {setting}")).manifest()
    };
    // A wave that crossed the valve plane would reach the atria long before the sinus node fires.
    let usual = excited("ep.block=none");
    assert_near(&usual, "pr_interval_ms", 185.0, 10.0);
    assert_near(&usual, "ep.activated_percent", 100.0, 0.0);
    assert_near(&usual, "ep.reactivated_percent", 0.0, 0.0);
    let without_bundle = excited("whole_heart.excitation.bachmann_velocity_factor=0.2");
    assert!(result(&without_bundle, "p_wave_ms") > result(&usual, "p_wave_ms") + 10.0);
    assert_eq!(result(&without_bundle, "total_activation_ms"), result(&usual, "total_activation_ms"));
    let late = "ep fibers -o late --set ep.model=monodomain --set beat.duration_ms=30 --set circulation.av_delay_ms=20";
    assert!(
        scratch.run(late).manifest()["warnings"].to_string().contains("of the atria had not been excited")
    );

    scratch.run("prestress ep -o prestress").manifest();
    scratch
        .run("beat prestress -o beat --set circulation.av_delay_ms=120")
        .assert_refused(&["av_delay_ms", "ep"]);
}

#[test]
fn a_whole_heart_goes_on_from_its_checkpoint_to_the_same_bytes() {
    let scratch = with_fibers("ideal heart", &[]);
    scratch.run("prestress fibers -o prestress").manifest();
    let line = "beat prestress --set circulation.model=closed-loop --set activation.model=land --set beat.duration_ms=60 \
                --set beat.dt_ms=6 --set circulation.av_delay_ms=50 --set circulation.emulator=false";
    scratch.run(&format!("{line} -o parts")).manifest();
    let [extended, whole] =
        ["--resume -o parts", "-o whole"].map(|end| scratch.run(&format!("{line} --set beat.beats=2 {end}")));
    assert!(extended.stderr.contains("going on from 60.0 ms"));
    for role in ["samples", "snapshots"] {
        assert_eq!(extended.manifest()["files"][role], whole.manifest()["files"][role]);
    }
    assert_near(&whole.manifest(), "blood_volume_drift", 0.0, 1e-6);
}

#[test]
fn the_settings_of_a_whole_heart_are_reported_on_ventricles() {
    let scratch = Scratch::with_coarse_prestress();
    let beat = scratch
        .run("beat w/prestress -o b --set beat.duration_ms=8 --set whole_heart.excitation.velocity_factor=1");
    assert!(beat.manifest()["warnings"].to_string().contains("the mesh has no atria"));
}

#[test]
#[ignore = "slow"]
fn the_built_in_heart_is_normal_and_ejects_less_without_its_atrial_kick() {
    let scratch = with_fibers("ideal heart", &[]);
    let healthy = periodic_beat(&scratch);
    assert_is_normal(&healthy);
    let blood_ml = result(&healthy, "blood_volume_ml");
    let right = result(&healthy, "contraction_factors.rv");
    let still = scratch
        .run(&format!(
            "beat prestress {FEW_FRAMES} -o still --set circulation.blood_volume_ml={blood_ml} \
             --set activation.rv_factor={right} --set whole_heart.contraction={{la_factor=0,ra_factor=0}}"
        ))
        .manifest();
    let [with, without] = [&healthy, &still].map(|beat| result(beat, "cavities.lv.stroke_volume_ml"));
    // Each beat is within 1 % of its periodic state.
    assert!(without < 0.98 * with, "{without} against {with} mL");
}

#[test]
#[ignore = "slow"]
fn the_kit_heart_is_normal_and_its_ventricles_unload_as_its_authors_found() {
    let Some(mesh) = shared("whole-hearts/kit-four-chamber/heartT4.node") else { return };
    let scratch = with_fibers("import", &[&mesh]);
    assert_is_normal(&periodic_beat(&scratch));
    // Gerach and Loewe 2024 have another material, and pressures that are a quarter lower.
    for (ventricle, theirs_ml) in [("lv", 118.2), ("rv", 112.0)] {
        let key = format!("cavities.{ventricle}.unloaded_volume_ml");
        assert_near(&scratch.manifest("prestress"), &key, theirs_ml, 0.15 * theirs_ml);
    }
}
