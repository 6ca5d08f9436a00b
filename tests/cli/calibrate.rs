//! The `calibrate` stage.

use serde_json::Value;

use crate::support::{Scratch, assert_near, result};

fn prestressed(settings: &str) -> Scratch {
    let scratch = Scratch::new();
    let quick = "--set beat.dt_ms=4 --set beat.frame_interval_ms=50";
    scratch.run(&format!("mesh ideal lv --size 14 -o mesh {quick} {settings}")).manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    scratch.run("prestress fibers -o prestress").manifest();
    scratch
}

/// Fits these figures of a beat with the `changes`, and checks that a fresh beat has them.
fn recovered(scratch: &Scratch, changes: &str, figures: &[&str]) -> Value {
    let known = scratch.run(&format!("beat prestress -o known {changes}")).manifest();
    let key =
        |figure: &str| if figure.contains('.') { format!("cavities.{figure}") } else { figure.to_owned() };
    let targets: String =
        figures.iter().map(|name| format!(" --target {name}={}", result(&known, &key(name)))).collect();
    let fit = scratch.run(&format!("calibrate prestress -o fit{targets}")).manifest();
    let fresh = scratch.run("beat fit -o fresh").manifest();
    assert!(result(&fit, "beats") <= 12.0);
    for key in figures.iter().map(|figure| key(figure)) {
        assert_near(&fresh, &key, result(&known, &key), if key.ends_with("percent") { 1.0 } else { 3.0 });
    }
    fit
}

#[test]
fn it_recovers_a_known_contractility_and_afterload() {
    let scratch = prestressed("--set beat.duration_ms=320");
    let changes = "--set activation.alpha=-5 --set circulation.lv.resistance_kpa_s_per_ml=0.0338 \
                   --set circulation.lv.opening_pressure_mmhg=110.5";
    let fit = recovered(&scratch, changes, &["lv.ef_percent", "lv.peak_pressure_mmhg"]);
    assert_near(&fit, "fitted.activation.alpha", -5.0, 0.2);
    assert_near(&fit, "factors.lv afterload", 1.3, 0.03);
    assert!(fit["results"]["undetermined"].to_string().contains("passive stiffness"));
    scratch.run("export fresh -o export").manifest();
}

#[test]
fn a_beat_with_another_scheme_takes_that_schemes_steps_unless_the_fit_was_given_some() {
    let scratch = Scratch::with_coarse_prestress();
    for (given, scheme, steps) in [
        ("", "monolithic", (0.1, 1)),
        ("", "iterated", (2.0, 20)),
        ("--set beat.substeps=25", "iterated", (2.0, 25)),
    ] {
        scratch
            .run(&format!("calibrate w/prestress -o fit --target lv.unloaded_volume_ml=90 {given}"))
            .manifest();
        let beat =
            scratch.run(&format!("beat fit -o beat --scheme {scheme} --set beat.duration_ms=2")).manifest();
        let used = &beat["settings"]["beat"];
        assert_eq!((&used["dt_ms"], &used["substeps"]), (&steps.0.into(), &steps.1.into()));
    }
}

#[test]
#[ignore = "slow"]
fn it_recovers_both_sides_of_the_human_beat() {
    let scratch = prestressed("--preset human");
    let changes = "--set activation.tension_factor=1.5 --set circulation.systemic.resistances_mmhg_s_per_ml=[1.2,0.26] \
                   --set circulation.systemic.compliances_ml_per_mmhg=[0.9,60] --set circulation.pulmonary.resistances_mmhg_s_per_ml=[0.2,0.04]";
    let figures =
        ["lv.ef_percent", "lv.arterial_systolic_mmhg", "lv.arterial_diastolic_mmhg", "rv.peak_pressure_mmhg"];
    let fit = recovered(&scratch, changes, &figures);
    assert_near(&fit, "fitted.activation.tension_factor", 1.5, 0.2);
    assert_near(&fit, "fitted.circulation.systemic.resistances_mmhg_s_per_ml.0", 1.2, 0.12);
}

#[test]
fn it_recovers_a_known_conduction_velocity() {
    let scratch = prestressed("--set beat.duration_ms=160 --set beat.dt_ms=2");
    let changes = "--set ep.fiber_diffusivity_mm2_per_ms=0.059 --set ep.cross_diffusivity_mm2_per_ms=0.00863 \
                   --set ep.endocardial_velocity_mm_per_ms=1.4";
    assert_near(&recovered(&scratch, changes, &["qrs_ms"]), "factors.conduction velocity", 0.7, 0.05);
}

#[test]
fn a_filling_pressure_fits_the_stiffness_to_klotzs_curve_and_the_beat_starts_from_it() {
    let scratch = prestressed("--set beat.duration_ms=1");
    let fit = scratch.run("calibrate prestress -o fit --target lv.end_diastolic_pressure_mmhg=14").manifest();
    let full = result(&scratch.manifest("mesh"), "cavities.lv.volume_ml");
    let again = scratch.run("prestress fibers -o again --case fit/fitted.toml").manifest();
    assert_near(&again, "cavities.lv.unloaded_volume_ml", full * (0.6 - 0.006 * 14.0), 0.01 * full);
    assert_near(&fit, "beats", 0.0, 0.0);
    let beat = scratch.run("beat fit -o beat").manifest();
    assert_near(&beat, "cavities.lv.edv_ml", full, 0.2);
    assert_near(&beat, "cavities.lv.peak_pressure_mmhg", 14.0, 0.3);
}

#[test]
fn the_exponents_reach_an_unloaded_volume_that_the_moduli_cannot() {
    let scratch = prestressed("--set beat.duration_ms=1");
    let target = 0.4 * result(&scratch.manifest("mesh"), "cavities.lv.volume_ml");
    let fit = scratch
        .run(&format!("calibrate prestress -o fit --target lv.unloaded_volume_ml={target}"))
        .manifest();
    assert!(result(&fit, "factors.passive exponents") < 1.0);
    let again = scratch.run("prestress fibers -o again --case fit/fitted.toml").manifest();
    assert_near(&again, "cavities.lv.unloaded_volume_ml", target, 0.02 * target);
}

#[test]
fn an_unreachable_target_gets_the_nearest_fit_and_status_3() {
    let scratch = prestressed("--set beat.duration_ms=320");
    let outcome = scratch.run("calibrate prestress -o fit --target lv.ef_percent=97");
    assert!(outcome.status == Some(3) && outcome.stderr.contains("lv.ef_percent"), "{}", outcome.stderr);
    let nearest = result(&scratch.manifest("fit"), "targets.0.value");
    assert!(nearest > 62.0);
    assert_near(&scratch.run("beat fit -o beat").manifest(), "cavities.lv.ef_percent", nearest, 1e-6);
}

#[test]
fn a_spreadsheets_table_gives_the_same_targets_as_the_flags() {
    let scratch = prestressed("");
    let fitted = |targets: &str| {
        scratch.run(&format!("calibrate prestress -o fit {targets}")).manifest()["results"].take()
    };
    let expected = fitted("--target lv.end_diastolic_pressure_mmhg=9.5 --target lv.unloaded_volume_ml=95");
    for table in [
        "\u{feff}name;value\r\nlv.end_diastolic_pressure_mmhg;9,5\r\nlv.unloaded_volume_ml;95\r\n;\r\n",
        "9.5\tlv.end_diastolic_pressure_mmhg\n95\tlv.unloaded_volume_ml\n",
        "Patient,LV unloaded volume (mL),LV end-diastolic pressure [mmHg]\nA 1,95,\"9,5\"\n",
    ] {
        scratch.write("patient.csv", table);
        assert_eq!(fitted("--targets patient.csv"), expected, "{table}");
    }
    scratch.write("patient.csv", "name,value\nlv.ef_percent,high\n");
    scratch.run("calibrate prestress -o bad --targets patient.csv").assert_refused(&[
        "patient.csv",
        "line 2",
        "high",
    ]);
    scratch.run("calibrate prestress -o bad --target lv.ef=50").assert_refused(&["lv.ef_percent"]);
    scratch
        .run("calibrate prestress -o bad --target rv.ef_percent=50")
        .assert_refused(&["no right ventricle"]);
    scratch.run("calibrate prestress -o bad").assert_refused(&["--target"]);
}
