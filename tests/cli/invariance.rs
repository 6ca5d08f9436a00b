//! Moving, turning, rescaling and renumbering a mesh, or another thread count, change no result.

use std::fmt::Write;

use nalgebra::{Rotation3, Vector3};
use serde_json::Value;

use crate::support::{Scratch, file, result};
use crate::vtk;

const FIGURES: [&str; 6] = [
    "cavities.lv.esv_ml",
    "cavities.lv.peak_pressure_mmhg",
    "cavities.lv.ejection_time_ms",
    "longitudinal_shortening_percent",
    "wall_thickening_percent",
    "total_activation_ms",
];

fn numbers<const N: usize>(list: &Value) -> Vec<[f64; N]> {
    let flat: Vec<_> = list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect();
    flat.as_chunks().0.to_vec()
}

/// The mesh as MSH 2.2, bent so that no symmetry leaves a choice to round-off, then placed and shuffled.
fn msh(volume: &Value, surface: &Value, place: impl Fn(Vector3<f64>) -> Vector3<f64>, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let points = numbers::<3>(&volume["points"]["values"]);
    let mut number: Vec<_> = (1..=points.len()).collect();
    random.shuffle(&mut number);
    let mut nodes: Vec<_> = (points.iter().zip(&number))
        .map(|(&[x, y, z], number)| {
            let at = place(Vector3::new(
                1.1 * x + 0.002 * z * z + 0.001 * x * y,
                y + 0.03 * x + 0.002 * x * x,
                z + 0.05 * y,
            ));
            format!("{number} {} {} {}\n", at.x, at.y, at.z)
        })
        .collect();
    let corners =
        |cell: &[f64]| cell.iter().map(|&vertex| format!(" {}", number[vertex as usize])).collect::<String>();
    let patches = numbers::<1>(&surface["cell_arrays"]["patch"]["values"]);
    let faces = numbers::<3>(&surface["connectivity"]["values"]).into_iter().zip(patches);
    let mut elements: Vec<_> =
        faces.map(|(face, [patch])| format!("2 2 {patch} {patch}{}", corners(&face))).collect();
    elements.extend(
        numbers::<4>(&volume["connectivity"]["values"])
            .iter()
            .map(|cell| format!("4 2 9 9{}", corners(cell))),
    );
    random.shuffle(&mut nodes);
    random.shuffle(&mut elements);
    let mut text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n",
        nodes.len(),
        nodes.concat(),
        elements.len()
    );
    for (index, element) in elements.iter().enumerate() {
        writeln!(text, "{} {element}", index + 1).unwrap();
    }
    text + "$EndElements\n"
}

#[test]
fn pose_unit_numbering_and_threads_change_no_figure() {
    let scratch = Scratch::new();
    let mesh = scratch.run("mesh ideal lv --size 10 -o m").manifest();
    let Some(grids) = vtk::read(&["--values"], &[file(&mesh, "mesh"), file(&mesh, "surface")]) else {
        return;
    };
    let turn = Rotation3::new(Vector3::new(1.0, -2.0, 0.7));
    scratch.write("a.msh", msh(&grids[0], &grids[1], |point| point, 1));
    scratch.write(
        "b.msh",
        msh(&grids[0], &grids[1], |point| (turn * point + Vector3::new(300.0, -900.0, 40.0)) / 1000.0, 2),
    );
    // With the default cell, round-off can tip one of its step functions a whole substep earlier.
    let flags = "--set mechanics.element=p1 --set ep.cell=bueno-orovio-smooth --tag base=1 --tag epi=2 --tag endo-lv=3 --set beat.duration_ms=300 --set beat.tolerance_mm_per_ms=1e-5 --set prestress.tolerance_mm=1e-5";
    let run = |name: &str, threads: u8| {
        let septum = if name == "a" { Vector3::x() } else { turn * Vector3::x() };
        let flags = format!("{flags} --set fibers.septum_direction=[{},{},{}]", septum.x, septum.y, septum.z);
        scratch
            .run(&format!("run --mesh {name}.msh -o {name} --threads {threads} --force {flags}"))
            .manifest()
    };
    let (plain, moved) = (run("a", 1), run("b", 2));
    for key in FIGURES {
        assert!(
            (result(&moved, key) / result(&plain, key) - 1.0).abs() < 1e-4,
            "{key}: {}",
            result(&moved, key) / result(&plain, key)
        );
    }
    assert_eq!(run("b", 2)["files"]["pv_table"], moved["files"]["pv_table"]);

    let [plain, moved] = ["a", "b"].map(|name| {
        scratch
            .run(&format!("beat {name}/prestress -o whole --set beat.duration_ms=800 --set beat.dt_ms=4"))
            .manifest();
        scratch.run("flow whole -o flow --set flow.cells=2000 --set flow.dt_ms=8").manifest()
    });
    for key in [
        "mesh.cells",
        "ejected_volume_ml",
        "peak_kinetic_energy_mj.systole",
        "peak_kinetic_energy_mj.diastole",
    ] {
        let ratio = result(&moved, key) / result(&plain, key);
        assert!((ratio - 1.0).abs() < 1e-3, "{key}: {ratio}");
    }

    for tissue in ["ep.size_mm=3.5 --set ep.max_dt_ms=0.05", "ep.model=eikonal"] {
        let [plain, moved] = ["a", "b"].map(|name| {
            let line = format!(
                "ep {name}/fibers -o ep --set {tissue} --set ep.purkinje.tree=true --set beat.duration_ms=130"
            );
            scratch
                .run(&format!("{line} --set ep.cell=bueno-orovio-smooth --set ep.tolerance=1e-6"))
                .manifest()
        });
        for key in ["total_activation_ms", "ep.purkinje_junctions"] {
            assert!(
                (result(&moved, key) / result(&plain, key) - 1.0).abs() < 1e-3,
                "{tissue}, {key}: {}",
                result(&moved, key) / result(&plain, key)
            );
        }
    }
}
