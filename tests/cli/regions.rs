//! Parts of the wall with their own material, cells and contraction.

use serde_json::Value;

use crate::support::{Scratch, assert_near, result};

const EF: &str = "cavities.lv.ef_percent";
const SYSTOLE: &str = "--set beat.duration_ms=300 --set beat.dt_ms=4 --set beat.frame_interval_ms=300";
const EVERY_SEGMENT: &str = "segments=[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17]";

fn beat(scratch: &Scratch, upstream: &str, settings: &str) -> Value {
    scratch.run(&format!("beat {upstream} -o beat {SYSTOLE} {settings}")).manifest()
}

#[test]
fn contraction_changes_at_the_beat_and_may_exceed_one() {
    let scratch = Scratch::with_coarse_prestress();
    let ef = |settings: &str| result(&beat(&scratch, "w/prestress", settings), EF);
    let healthy = ef("");
    for list in ["regions", "mechanics.regions"] {
        let [weak, strong] = [0.3, 1.2].map(|factor| {
            ef(&format!("--set {list}=[{{segments=[7,8,13,14],contraction_factor={factor}}}]"))
        });
        assert!(weak < healthy - 3.0 && strong > healthy + 0.5, "{weak}, {healthy}, {strong}");
        let stiffer = format!("beat w/prestress -o beat --set {list}=[{{segments=[7],stiffness_factor=2}}]");
        scratch.run(&stiffer).assert_refused(&[list, "prestress"]);
    }
}

#[test]
fn a_new_contraction_keeps_the_prestress_of_a_study() {
    let scratch = Scratch::new();
    let run = |factor: f64| {
        let scar =
            format!("regions=[{{ball_mm=[25,0,-20,20],stiffness_factor=3,contraction_factor={factor}}}]");
        scratch.run(&format!("run -o w --size 12 {SYSTOLE} --set {scar}"))
    };
    let [weak, strong] = [0.0, 1.0].map(run);
    assert!(strong.stderr.contains("prestress is up to date"), "{}", strong.stderr);
    assert!(result(&strong.manifest(), EF) > result(&weak.manifest(), EF) + 1.0);
}

#[test]
fn one_entry_makes_the_scar_that_two_lists_do() {
    let scratch = Scratch::new();
    let ball = "ball_mm=[25,0,-20,18]";
    let mechanical = "stiffness_factor=5,contraction_factor=0";
    let [one, two] = [
        format!("regions=[{{{ball},{mechanical},velocity_factor=0}}]"),
        format!("mechanics.regions=[{{{ball},{mechanical}}}] --set ep.zones=[{{{ball},velocity_factor=0}}]"),
    ]
    .map(|scar| {
        scratch.run(&format!("run -o w --size 12 {SYSTOLE} --set {scar}")).manifest();
        scratch.manifest("w/beat")
    });
    assert_eq!(one["files"]["snapshots"], two["files"]["snapshots"]);
}

#[test]
fn a_model_in_a_region_that_fills_the_wall_acts_as_the_walls_own() {
    let scratch = Scratch::with_coarse_prestress();
    let land = "--set activation.model=land";
    for scheme in ["segregated", "implicit-split"] {
        let own = beat(&scratch, "w/prestress", &format!("--scheme {scheme} {land}"));
        let regional = format!(
            "--set activation.model=nhs --set regions=[{{{EVERY_SEGMENT},contraction_model='land'}}]"
        );
        assert_near(
            &beat(&scratch, "w/prestress", &format!("--scheme {scheme} {regional}")),
            EF,
            result(&own, EF),
            0.01,
        );
    }
    let sub_cycled = format!("{land} --set ep.scheme=rush-larsen");
    let own = beat(&scratch, "w/prestress", &format!("{sub_cycled} --set ep.cell=ten-tusscher-epi"));
    let regional = format!("{sub_cycled} --set regions=[{{{EVERY_SEGMENT},cell='ten-tusscher-epi'}}]");
    let peak = "cavities.lv.peak_pressure_mmhg";
    assert_near(
        &beat(&scratch, "w/prestress", &regional),
        peak,
        result(&own, peak),
        0.02 * result(&own, peak),
    );
}

#[test]
fn active_strain_follows_the_calcium_of_a_regions_own_cell() {
    let scratch = Scratch::with_coarse_prestress();
    let ef = |settings: &str| {
        result(
            &beat(
                &scratch,
                "w/prestress",
                &format!("--set ep.model=eikonal --set ep.scheme=rush-larsen {settings}"),
            ),
            EF,
        )
    };
    for (main, cell) in [("luo-rudy", "ten-tusscher-epi"), ("ten-tusscher-epi", "bueno-orovio-epi")] {
        let own = ef(&format!("--set ep.cell={cell}"));
        let regional = ef(&format!("--set ep.cell={main} --set regions=[{{cell='{cell}'}}]"));
        assert!((regional - own).abs() < 1.0, "{cell} beside {main}: {regional}, and alone {own}");
    }
}

#[test]
fn the_regions_of_a_beat_hold_for_its_export() {
    let scratch = Scratch::with_coarse_prestress();
    beat(&scratch, "w/prestress", "");
    let other = "export beat -o export --set regions=[{segments=[7],contraction_factor=0}]";
    scratch.run(other).assert_refused(&["regions", "beat stage"]);
}

#[test]
fn the_implicit_schemes_solve_different_cells_side_by_side() {
    let scratch = Scratch::with_coarse_prestress();
    let line = "beat w/prestress -o beat --set beat.duration_ms=40 --set regions=[{segments=[1,2,3,7,8,9],cell='ten-tusscher-epi'}]";
    let peak = "cavities.lv.peak_pressure_mmhg";
    let [split, monolithic] = ["segregated", "monolithic"]
        .map(|scheme| scratch.run(&format!("{line} --scheme {scheme}")).manifest());
    assert_near(&monolithic, peak, result(&split, peak), 0.05 * result(&split, peak));
}

#[test]
fn a_wave_crosses_from_one_cell_model_into_another() {
    let scratch = Scratch::new();
    scratch.run("mesh ideal slab --size 0.25 --set mesh.slab_mm=[12,0.5,0.5] -o mesh").manifest();
    scratch
        .run("fibers mesh -o fibers --set fibers.helix_endo_deg=0 --set fibers.helix_epi_deg=0")
        .manifest();
    let far_end = |settings: &str| {
        let line = "ep fibers -o ep --set ep.model=monodomain --set beat.duration_ms=450 --set ep.probes_mm=[[11.5,0,0]]";
        scratch.run(&format!("{line} {settings}")).manifest()["results"]["ep"]["probes"][0].clone()
    };
    let duration = |probe: Value| {
        probe["repolarisation_ms"].as_f64().unwrap() - probe["activation_ms"].as_f64().unwrap()
    };
    let [near, far] =
        ["bueno-orovio-epi", "luo-rudy"].map(|cell| duration(far_end(&format!("--set ep.cell={cell}"))));
    let mixed = duration(far_end("--set regions=[{ball_mm=[14,0,0,10],cell='luo-rudy'}]"));
    assert!((mixed - far).abs() < 0.3 * (near - far).abs(), "{near}, {mixed}, {far}");
}

#[test]
fn a_new_case_file_keeps_its_regions() {
    let scratch = Scratch::new();
    let scar = "--set regions=[{segments=[7],material.law='guccione'},{depth=[0,0.5],contraction_factor=0}]";
    scratch.run(&format!("init case.toml {scar}")).assert_succeeded();
    let [given, read] = [scar, "--case case.toml"]
        .map(|flags| scratch.run(&format!("mesh ideal lv -o mesh {flags}")).manifest());
    assert_eq!(read["settings"]["regions"][1]["contraction_factor"], 0.0);
    assert_eq!(given["settings"], read["settings"]);
}

#[test]
fn regions_that_cannot_work_are_refused_by_name() {
    let scratch = Scratch::with_coarse_prestress();
    for (entry, words) in [
        ("segments=[1]", &["entry 1 of regions", "changes nothing"][..]),
        ("segments=[18],contraction_factor=0", &["segments", "17"]),
        ("field='lge',contraction_factor=0", &["field_range"]),
        ("field='lge',field_range=[0,1],contraction_factor=0", &["`lge`", "arrays"]),
        ("depth=[0.8,0.2],contraction_factor=0", &["range"]),
        ("segments=[1],contraction_model='land'", &["rossi", "tension"]),
        ("segments=[1],material.guccione.c_kpa=9", &["guccione", "law"]),
        ("segments=[1],cell='aliev-panfilov'", &["calcium"]),
    ] {
        scratch.run(&format!("beat w/prestress -o beat --set regions=[{{{entry}}}]")).assert_refused(words);
    }
}
