//! The default wave, and what follows from it, against converged runs.

use serde_json::Value;

use crate::support::{Scratch, assert_near, result};

const PRESSURE_RISE: &str = "cavities.lv.peak_dp_dt_mmhg_per_s";
const APEX_STIMULUS: &str = "--set ep.stimuli=[{centre_mm=[0,0,-65],radius_mm=8}]";
const APEX_LEAD: &str = "--set ep.block=complete --set ep.pacing=[{site='apex'}]";

#[track_caller]
fn assert_within(found: &Value, reference: &Value, key: &str, share: f64) {
    assert_near(found, key, result(reference, key), share * result(reference, key));
}

#[test]
#[ignore = "slow"]
fn the_default_beat_follows_a_fine_monodomain_for_any_stimulus() {
    let scratch = Scratch::with_fibers();
    scratch.run("prestress w/fibers -o w/prestress").manifest();
    for stimulus in ["", APEX_STIMULUS, APEX_LEAD] {
        let line = format!("beat w/prestress -o beat --set beat.duration_ms=290 {stimulus}");
        let [default, fine] =
            ["", "--set ep.size_mm=1.2"].map(|size| scratch.run(&format!("{line} {size}")).manifest());
        assert_eq!([&default, &fine].map(|beat| &beat["settings"]["ep"]["model"]), ["eikonal", "monodomain"]);
        assert_within(&default, &fine, "total_activation_ms", 0.1);
        assert_within(&default, &fine, "qrs_ms", 0.1);
        assert_near(&default, "cavities.lv.ef_percent", result(&fine, "cavities.lv.ef_percent"), 1.0);
    }
}

#[test]
fn the_wave_of_a_lead_does_not_depend_on_the_mesh() {
    let scratch = Scratch::new();
    let [coarse, fine] = [8, 3].map(|size| {
        scratch.run(&format!("mesh ideal lv --size {size} -o mesh")).manifest();
        scratch.run("fibers mesh -o fibers").manifest();
        scratch.run(&format!("ep fibers -o ep --set beat.duration_ms=110 {APEX_LEAD}")).manifest()
    });
    assert_within(&coarse, &fine, "total_activation_ms", 0.05);
    assert_within(&coarse, &fine, "qrs_ms", 0.05);
}

#[test]
fn every_built_in_cell_excites_the_whole_wall() {
    let scratch = Scratch::with_coarse_prestress();
    for cell in [
        "bueno-orovio-endo",
        "bueno-orovio-tnnp",
        "ten-tusscher-m",
        "luo-rudy",
        "aliev-panfilov",
        "fitzhugh-nagumo",
    ] {
        let line =
            format!("beat w/prestress -o beat --set ep.cell={cell} --set activation.model=nash-panfilov");
        let beat = scratch.run(&format!("{line} --set beat.duration_ms=500 --set beat.dt_ms=4")).manifest();
        assert_near(&beat, "ep.activated_percent", 100.0, 0.0);
    }
}

#[test]
fn the_steepest_rise_of_pressure_is_converged_and_smooth() {
    let scratch = Scratch::with_coarse_prestress();
    let beat = |settings: &str| {
        scratch.run(&format!("beat w/prestress -o beat --set beat.duration_ms=100 {settings}")).manifest()
    };
    assert_within(&beat(""), &beat("--set beat.dt_ms=0.2"), PRESSURE_RISE, 0.03);
    // Over this range the valve's opening moves through a whole step.
    let rises = [80, 83, 86, 89, 92].map(|mmhg| {
        result(&beat(&format!("--set circulation.lv.opening_pressure_mmhg={mmhg}")), PRESSURE_RISE)
    });
    assert!(
        rises.windows(3).all(|rises| (rises[0] + rises[2] - 2.0 * rises[1]).abs() < 0.01 * rises[1]),
        "{rises:?}"
    );
}
