//! Stages that MPI ranks share, against the same stages in one process.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Outcome, Scratch, assert_near, numbers_under, project_file, result};

/// Ejection starts at once, so that a short run sees a valve act.
const SHORT: &str = "--set beat.duration_ms=50 --set circulation.lv.opening_pressure_mmhg=11";

/// On loopback alone, and with more ranks than cores if need be.
fn mpirun(scratch: &Scratch, ranks: usize, line: &str) -> Command {
    let mut command = Command::new("mpirun");
    command.args("--allow-run-as-root --oversubscribe --bind-to none --timeout 200".split(' '));
    command.args(
        "--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1"
            .split(' '),
    );
    command.args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_myobeat")]).args(line.split_whitespace());
    command.current_dir(scratch.path("")).stdin(Stdio::null());
    command
}

fn run(scratch: &Scratch, ranks: usize, line: &str) -> Outcome {
    mpirun(scratch, ranks, line).output().unwrap().into()
}

#[track_caller]
fn assert_agree(found: &Value, serial: &Value, figures: &[(&str, f64)]) {
    for &(key, tolerance) in figures {
        assert_near(found, key, result(serial, key), tolerance);
    }
    assert_eq!((&found["settings"], &found["warnings"]), (&serial["settings"], &serial["warnings"]));
    let roles = |manifest: &Value| manifest["files"].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(roles(found), roles(serial));
}

/// Returns the serial run's manifest.
#[track_caller]
fn compare(scratch: &Scratch, counts: &[usize], line: &str, figures: &[(&str, f64)]) -> Value {
    let serial = scratch.run(&format!("{line} -o serial --force")).manifest();
    for &ranks in counts {
        assert_agree(&run(scratch, ranks, &format!("{line} -o shared --force")).manifest(), &serial, figures);
    }
    serial
}

fn coarse(shape: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("mesh ideal {shape} -o w/mesh")).manifest();
    scratch.run("fibers w/mesh -o w/fibers").manifest();
    scratch
}

const BEAT_FIGURES: [(&str, f64); 5] = [
    ("cavities.lv.esv_ml", 0.02),
    ("cavities.lv.peak_pressure_mmhg", 0.02),
    ("energy.active_work_mj", 0.1),
    ("longitudinal_shortening_percent", 0.02),
    ("ep.activated_percent", 0.5),
];

#[test]
fn one_two_and_four_ranks_unload_and_beat_as_one_process_does() {
    let scratch = coarse("lv --size 12");
    let figures = [("cavities.lv.unloaded_volume_ml", 0.02), ("reload_error_mm", 0.01)];
    compare(&scratch, &[1, 2, 4], "prestress w/fibers --method unload", &figures);
    // A prestrained wall is deflated only to within 0.01 mm, over about 100 cm² of endocardium.
    let figures = [("mean_fiber_stretch", 1e-5), ("cavities.lv.unloaded_volume_ml", 0.1), figures[1]];
    compare(&scratch, &[1, 2, 4], "prestress w/fibers", &figures);
    std::fs::rename(scratch.path("shared"), scratch.path("prestress")).unwrap();
    let serial = compare(&scratch, &[1, 2, 4], &format!("beat prestress {SHORT}"), &BEAT_FIGURES);
    assert!(result(&serial, "cavities.lv.ef_percent") > 1.0);
    scratch.run("export shared -o export").manifest();
}

#[test]
fn every_scheme_and_an_added_stress_agree_too() {
    let scratch = coarse("lv --size 14");
    compare(&scratch, &[3], "prestress w/fibers --method additive", &[("additive_percent", 0.1)]);
    std::fs::rename(scratch.path("shared"), scratch.path("prestress")).unwrap();
    for scheme in ["monolithic", "iterated", "semi-implicit-split"] {
        let line = format!(
            "beat prestress --scheme {scheme} --set beat.duration_ms=12 --set activation.diffusion_mm2=1"
        );
        compare(
            &scratch,
            &[2],
            &line,
            &[("cavities.lv.peak_pressure_mmhg", 1e-3), ("ep.activated_percent", 0.5)],
        );
    }
}

#[test]
fn the_monodomain_and_the_bidomain_activate_every_probe_at_the_same_time() {
    let scratch = coarse("slab --size 1 --set mesh.slab_mm=[10,4,2]");
    scratch.write("case.toml", "beat.duration_ms = 25\n[ep]\nsize_mm = 0.5\nmax_dt_ms = 0.05\ntolerance = 1e-6\nprobes_mm = [[10, 4, 2], [5, 0, 0]]\n");
    let figures = [
        ("ep.probes.0.activation_ms", 1e-4),
        ("ep.probes.1.activation_ms", 1e-4),
        ("velocity_correction.sheet.factor.1", 1e-9),
    ];
    compare(&scratch, &[1, 2, 4], "ep w/fibers --case case.toml", &figures);
    compare(&scratch, &[1, 2, 4], "ep w/fibers --case case.toml --set ep.model=bidomain", &figures);
    compare(
        &scratch,
        &[3],
        "ep w/fibers --case case.toml --set ep.ionic_current=state-variable --set ep.scheme=ars222",
        &figures,
    );
}

#[test]
fn quadratic_elements_and_hexahedra_bend_alike() {
    let case = project_file("pipelines/cases/land-2015-beam.toml");
    for element in
        ["", "--set mechanics.element=q1 --set mechanics.incompressible=false --set mesh.slab_mm=[2,10,1.5]"]
    {
        let scratch = coarse(&format!("slab --case {case} --size 0.5 {element}"));
        let serial = compare(&scratch, &[2], "load w/fibers", &[("probes.0.displacement_mm.2", 2e-3)]);
        assert!(result(&serial, "probes.0.displacement_mm.2") > 0.3);
        let [serial, shared] = ["serial", "shared"]
            .map(|dir| numbers_under("probe0_uy_mm", &scratch.path(dir).join("load.csv")));
        assert!(serial.iter().zip(&shared).all(|(a, b)| (a - b).abs() < 2e-3) && shared.len() == 2);
    }
}

#[test]
fn a_checkpoint_resumes_on_another_number_of_ranks_or_on_none() {
    let scratch = coarse("lv --size 14");
    scratch.run("prestress w/fibers -o w/prestress").manifest();
    let tree =
        "--set ep.model=bidomain --set ep.size_mm=4 --set ep.max_dt_ms=0.05 --set ep.purkinje.tree=true";
    // Behind shut valves, round-off would choose the time of the least volume, and so the end-systolic shape.
    let cycle = "--set circulation.filling_end_ms=14 --set circulation.lv.opening_pressure_mmhg=12";
    for tissue in ["", tree] {
        let line = |beats: usize| {
            format!("beat w/prestress --set beat.duration_ms=16 {cycle} --set beat.beats={beats} {tissue}")
        };
        let unbroken = scratch.run(&format!("{} -o unbroken", line(4))).manifest();
        std::fs::remove_dir_all(scratch.path("b")).ok();
        scratch.run(&format!("{} -o b", line(1))).manifest();
        for (ranks, beats) in [(3, 2), (2, 3)] {
            let outcome = run(&scratch, ranks, &format!("{} -o b --resume", line(beats)));
            outcome.assert_succeeded();
            assert!(
                outcome.stderr.contains(&format!("going on from {}.0 ms", 16 * (beats - 1))),
                "{}",
                outcome.stderr
            );
        }
        let resumed = scratch.run(&format!("{} -o b --resume", line(4))).manifest();
        assert_agree(&resumed, &unbroken, &BEAT_FIGURES);
    }
}

#[test]
fn an_error_on_one_rank_ends_all_with_its_message() {
    let scratch = coarse("lv --size 14");
    scratch.write("elsewhere/empty", "");
    // The second rank stands for a node that lacks the shared folder.
    let mut command = mpirun(&scratch, 1, "prestress w/fibers -o p :");
    command.args([
        "-n",
        "1",
        "--wdir",
        "elsewhere",
        env!("CARGO_BIN_EXE_myobeat"),
        "prestress",
        "w/fibers",
        "-o",
        "p",
    ]);
    Outcome::from(command.output().unwrap()).assert_refused(&["on rank 1", "w/fibers"]);
    assert!(!scratch.path("p/manifest.json").exists());

    for (line, word) in [
        ("prestress w/fibers -o p --set mechanics.bulk=1", "mechanics.bulk_kpa"),
        ("prestress w/fibers -o elsewhere/empty", "is a file"),
        ("fibers w/mesh -o f", "without mpirun"),
    ] {
        let outcome = run(&scratch, 2, line);
        outcome.assert_refused(&[word]);
        assert_eq!(outcome.stderr.matches("error:").count(), 1, "{}", outcome.stderr);
    }
    let jelly = "--set mechanics.material.law=neo-hookean --set mechanics.material.neo_hookean.mu_kpa=0.001";
    let stuck = run(
        &scratch,
        2,
        &format!("load w/fibers -o l --set load.steps=1 --set load.lv_pressure_mmhg=1000 {jelly}"),
    );
    assert!(stuck.status == Some(3) && scratch.path("l/partial/load.csv").exists(), "{}", stuck.stderr);
}

#[test]
fn petscs_options_pass_through_and_a_piped_manifest_reaches_every_rank() {
    let scratch = coarse("lv --size 14");
    let with = |options: &str| {
        let mut command = mpirun(&scratch, 2, "prestress --method inflate -o p --force");
        let piped = std::fs::File::open(scratch.path("printed.json")).unwrap();
        Outcome::from(command.env("PETSC_OPTIONS", options).stdin(piped).output().unwrap())
    };
    scratch.write("printed.json", scratch.run("fibers w/mesh -o w/fibers").stdout);
    let serial = scratch.run("prestress w/fibers --method inflate -o serial").manifest();
    let outcome = with("-mechanics_pc_type hypre -mechanics_ksp_view -mechanix_ksp_type cg");
    assert_near(
        &outcome.manifest(),
        "cavities.lv.loaded_volume_ml",
        result(&serial, "cavities.lv.loaded_volume_ml"),
        0.02,
    );
    assert!(outcome.stderr.contains("BoomerAMG"));
    assert_eq!(
        outcome.manifest()["warnings"],
        serde_json::json!(["the PETSc option -mechanix_ksp_type has no effect"])
    );
    with("-mechanics_pc_type nonsense").assert_refused(&["PETSc", "nonsense"]);
}
