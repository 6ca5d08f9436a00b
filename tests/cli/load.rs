//! The `load` stage, and the benchmarks that run through it.

use std::process::Command;

use serde_json::Value;

use crate::support::{
    Outcome, Scratch, assert_near, file, has_python, numbers_under, project_file, result, shared,
};
use crate::vtk;

fn coarse_ventricle() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("mesh ideal lv --size 10 -o mesh").manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    scratch
}

fn probe(load: &Value, index: usize, axis: usize) -> f64 {
    load["results"]["probes"][index]["displacement_mm"][axis].as_f64().unwrap()
}

#[test]
fn the_passive_curve_stiffens_and_passes_through_the_inflated_state() {
    let scratch = coarse_ventricle();
    let load = scratch.run("load fibers -o load").manifest();
    let volumes = numbers_under("lv_volume_ml", &file(&load, "table"));
    assert!(volumes.len() == 11 && volumes.windows(3).all(|v| v[1] - v[0] > v[2] - v[1] && v[2] > v[1]));
    let inflated = scratch.run("prestress fibers -o inflated --method inflate").manifest();
    assert_near(&inflated, "cavities.lv.loaded_volume_ml", volumes[5], 0.05);
    if let Some(grids) = vtk::read(&[], &[scratch.path("load/frames/load_0010.vtu")]) {
        assert!(grids[0]["point_arrays"]["displacement"].is_object());
    }
}

#[test]
fn a_table_gives_what_the_same_ramp_does_however_it_is_saved() {
    let scratch = coarse_ventricle();
    let ramp = scratch
        .run("load fibers -o load --set load.lv_pressure_mmhg=7.5 --set load.tension_kpa=2.5")
        .manifest();
    let from_table = |table: &str| {
        scratch.write("loads.csv", table);
        scratch.run("load fibers -o load --set load.file=loads.csv")
    };
    for table in [
        "time_ms,lv_pressure_mmhg,tension_kpa\n0,0,0\n1000,7.5,2.5\n",
        "\u{feff}Run 7;;\r\nTension (Pa);Time (s);LV pressure (mmHg)\r\n0;0;0\r\n2500;1;7,5\r\n;;\r\n",
    ] {
        assert_eq!(from_table(table).manifest()["files"]["table"], ramp["files"]["table"]);
    }
    let changed = from_table("time_ms,lv_pressure_mmhg\n0,0\n1000,5\n").manifest();
    assert_near(&changed, "cavities.lv.pressure_mmhg", 5.0, 1e-9);
    from_table("time_ms,tension_kpa\n0,0\n5,high\n").assert_refused(&["loads.csv", "line 3", "high"]);
    from_table("time_ms,tension_kpa\n5,0\n5,1\n").assert_refused(&["line 3", "does not rise"]);
    from_table("time_ms,tension_kpa\n# from rest\n0,0\n#REF!,1\n9,2\n").assert_refused(&["line 4", "#REF!"]);
    from_table("time,pressure\n0,0\n").assert_refused(&["time_ms"]);
    scratch
        .run("load fibers -o load --set load.probes_mm=[[0,0,0]]")
        .assert_refused(&["probes_mm", "outside"]);
}

/// A stiff plate of unit mass on springs, under a pressure that rises steadily.
#[test]
fn dynamic_steps_converge_to_an_oscillators_motion_at_second_order() {
    let scratch = Scratch::new();
    scratch.write(
        "case.toml",
        "mesh = { slab_mm = [2, 2, 1], size_mm = 1, hexahedra = true }
        load = { stepping = 'dynamic', duration_ms = 60, lv_pressure_mmhg = 0.0750064, probes_mm = [[1, 1, 1]], tolerance_mm = 1e-8 }
        [mechanics]
        material = { law = 'neo-hookean', neo_hookean.mu_kpa = 300 }
        epicardium = { normal_spring_kpa_per_mm = 0.01, normal_dashpot_kpa_ms_per_mm = 0 }",
    );
    scratch.run("mesh ideal slab --case case.toml -o mesh").manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    let [coarse, fine] = [30, 60].map(|steps| {
        let load = scratch.run(&format!("load fibers -o load --set load.steps={steps}")).manifest();
        probe(&load, 0, 2) - (1.0 - 6f64.sin() / 6.0)
    });
    assert!(fine.abs() < 2e-3 && (3.5..4.5).contains(&(coarse / fine)), "{coarse} then {fine}");
}

#[test]
fn the_pericardium_holds_the_wall_where_its_profile_is_high() {
    let scratch = coarse_ventricle();
    let load = |settings: &str| {
        let probes = "--set load.probes_mm=[[0,0,-69],[33,0,20]] --set load.tolerance_mm=1e-5";
        scratch.run(&format!("load fibers -o load {probes} {settings}")).manifest()
    };
    let [apical, basal] = ["[[0,20],[1,1]]", "[[0,1],[1,20]]"]
        .map(|profile| load(&format!("--set mechanics.epicardium_profile={profile}")));
    assert!(
        probe(&apical, 0, 2).abs() < probe(&basal, 0, 2).abs() && probe(&apical, 1, 0) > probe(&basal, 1, 0)
    );
    let doubled =
        load("--set mechanics.epicardium={normal_spring_kpa_per_mm=0.1,tangential_spring_kpa_per_mm=0.01}");
    let even = load("--set mechanics.epicardium_profile=[[0,2]]");
    assert_near(&even, "cavities.lv.volume_ml", result(&doubled, "cavities.lv.volume_ml"), 1e-3);
}

#[track_caller]
fn assert_benchmark_passes(name: &str, count: usize) {
    let verification = Scratch::new().run(&format!("verify {name} --quick")).manifest();
    let checks = verification["results"]["checks"].as_array().unwrap();
    assert!(checks.len() == count && checks.iter().all(|check| check["passed"] == true), "{name}");
}

#[test]
fn the_benchmarks_of_mechanics_and_of_a_whole_beat_pass() {
    for (name, count) in [("mechanics", 6), ("land2015", 5), ("heartbeat", 6)] {
        assert_benchmark_passes(name, count);
    }
}

#[test]
#[ignore = "slow"]
fn arosticas_ventricle_contracts_as_the_participants_did() {
    assert_benchmark_passes("arostica2025", 4);
}

/// The script fails where a curve leaves the participants' spread.
#[test]
#[ignore = "slow"]
fn arosticas_own_mesh_fills_and_contracts_as_the_participants_did() {
    let Some(data) = shared("benchmarks/arostica2025").filter(|_| has_python("numpy, matplotlib")) else {
        return;
    };
    let scratch = Scratch::new();
    let mut script = Command::new("python3");
    script.arg(project_file("pipelines/arostica.py")).arg(data).arg(scratch.path("out"));
    script.args(["--cases", "1", "--until-ms", "300"]).env("MYOBEAT", env!("CARGO_BIN_EXE_myobeat"));
    Outcome::from(script.output().unwrap()).assert_succeeded();
    assert!(scratch.path("out/curves.png").exists());
    assert_eq!(scratch.manifest("out/1/mesh")["results"]["patches"]["base"]["faces"], 256);
}
