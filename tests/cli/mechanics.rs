//! Elements, regions and active stress, through whole runs.

use std::f64::consts::FRAC_PI_4;

use nalgebra::Vector3;

use crate::support::{Scratch, assert_near, is_installed, result};
use crate::vtk;

const EF: &str = "cavities.lv.ef_percent";
/// Takes the wave out of a comparison.
const AT_ONCE: &str = "--set ep.stimuli=[{centre_mm=[0,0,0],box_mm=[900,900,900]}]";

/// Half an ellipsoid in hexahedra, over the sides of half a cube. It has no patches, its cells share no vertices, and
/// some are inside out. Region 2 is the bottom of the cube.
fn hexahedral_ventricle() -> String {
    const HALF: i32 = 4;
    let (mut points, mut regions) = (String::new(), String::new());
    for (axis, side, top) in [(2, -1, HALF), (0, -1, 0), (0, 1, 0), (1, -1, 0), (1, 1, 0)] {
        let squares = (-HALF..HALF).flat_map(|across| (-HALF..top).map(move |up| (across, up)));
        for ((across, up), layer) in squares.flat_map(|square| [(square, 0), (square, 1)]) {
            for (shell, [right, above]) in [layer, layer + 1]
                .into_iter()
                .flat_map(|shell| [[0, 0], [1, 0], [1, 1], [0, 1]].map(|at| (shell, at)))
            {
                let mut lattice = vec![across + right, up + above];
                lattice.insert(axis, side * HALF);
                let direction = Vector3::from_fn(|axis, _| {
                    (FRAC_PI_4 * f64::from(lattice[axis]) / f64::from(HALF)).tan()
                });
                let semi_axes = Vector3::new(27.0, 27.0, 62.0).add_scalar(4.5 * f64::from(shell));
                let at = direction.normalize().component_mul(&semi_axes);
                points += &format!("{} {} {}\n", at.x, at.y, at.z);
            }
            regions += if axis == 2 { "2\n" } else { "1\n" };
        }
    }
    let count = regions.lines().count();
    let cell = |cell: usize| {
        (0..8).fold("8".to_owned(), |line, corner| format!("{line} {}", 8 * cell + corner)) + "\n"
    };
    format!(
        "# vtk DataFile Version 2.0\nlv\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {} double\n{points}CELLS {count} {}\n{}\
         CELL_TYPES {count}\n{}CELL_DATA {count}\nSCALARS region int\nLOOKUP_TABLE default\n{regions}",
        8 * count,
        9 * count,
        (0..count).map(cell).collect::<String>(),
        "12\n".repeat(count)
    )
}

#[test]
fn imported_hexahedra_beat_as_quadratic_tetrahedra_do() {
    let scratch = Scratch::new();
    scratch.write("lv.vtk", hexahedral_ventricle());
    let line = format!("run --mesh lv.vtk --set beat.duration_ms=260 {AT_ONCE}");
    let hexahedra = scratch.run(&format!("{line} -o q1")).manifest();
    assert_eq!(hexahedra["settings"]["mechanics"]["element"], "q1");
    assert_near(&scratch.manifest("q1/prestress"), "reload_error_mm", 0.0, 0.1);
    let tetrahedra = scratch.run(&format!("{line} -o p2 --set mechanics.element=p2")).manifest();
    assert_near(&hexahedra, EF, result(&tetrahedra, EF), 2.0);
    if let Some(grids) = vtk::read(&["--values"], &[scratch.path("q1/mesh/mesh.vtu")]) {
        assert_eq!(grids[0]["connectivity"]["values"].as_array().unwrap().len(), 8 * 384);
    }
}

#[test]
fn the_built_in_hexahedra_contract_and_keep_their_volume() {
    for shape in ["wedge --size 6", "slab --size 1.5 --set mesh.hexahedra=true"] {
        let scratch = Scratch::new();
        let export = scratch.run(&format!("run -o w --set beat.duration_ms=120 --shape {shape}")).manifest();
        assert_eq!(export["settings"]["mechanics"]["element"], "q1");
        let beat = scratch.manifest("w/beat");
        assert_near(&beat, "wall_volume_change_percent", 0.0, 2.0);
        assert!(result(&beat, "energy.active_work_mj") > 0.0, "{shape}");
    }
    let scratch = Scratch::new();
    scratch.run("run -o w --set mechanics.element=q1").assert_refused(&["q1", "hexahedra"]);
    scratch
        .run("run -o w --set mechanics.element=p2 --set mechanics.incompressible=true")
        .assert_refused(&["load stage"]);
}

#[test]
#[ignore = "slow"]
fn linear_tetrahedra_eject_as_much_as_quadratic_ones() {
    let scratch = Scratch::new();
    let [linear, quadratic] = ["p1", "p2"].map(|element| {
        scratch
            .run(&format!("run --size 10 -o w --set beat.duration_ms=260 --set mechanics.element={element}"))
            .manifest()
    });
    assert_near(&linear, EF, result(&quadratic, EF), 2.0);
}

#[test]
fn regions_have_their_own_stiffness_and_strength() {
    let scratch = Scratch::new();
    scratch.write("lv.vtk", hexahedral_ventricle());
    scratch.run("mesh import lv.vtk -o mesh").manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    let load = |tension_kpa: f64, mechanics: &str| {
        let load = format!("load = {{ steps = 1, tension_kpa = {tension_kpa}, tolerance_mm = 1e-5 }}");
        scratch.write("case.toml", format!("{load}\n[mechanics]\nmaterial.law = 'guccione'\n{mechanics}"));
        scratch.run("load fibers -o load --case case.toml")
    };
    let volume = |tension_kpa, mechanics: &str| {
        result(&load(tension_kpa, mechanics).manifest(), "cavities.lv.volume_ml")
    };
    let apex =
        "{ region = '2', material = { law = 'guccione', guccione.c_kpa = 3.52 }, contraction_factor = 0.5 }";
    let everywhere =
        format!("regions = [{{ region = '1', stiffness_factor = 2, contraction_factor = 0.5 }}, {apex}]");
    assert!((volume(8.0, &everywhere) - volume(4.0, "material.guccione.c_kpa = 3.52")).abs() < 1e-3);
    let volumes = ["", &format!("regions = [{apex}]"), &everywhere].map(|regions| volume(0.0, regions));
    assert!(volumes.is_sorted_by(|softer, stiffer| *softer > stiffer + 0.5), "{volumes:?}");
    load(0.0, "regions = [{ region = 'scar' }]").assert_refused(&["scar", "1, 2"]);
}

/// Without inertia, nothing but the stabilisation keeps a split step from overshooting.
#[test]
fn a_tension_that_feels_the_stretch_is_stable_in_every_scheme_and_only_if_stabilised() {
    if !is_installed("gmsh") {
        return;
    }
    let scratch = Scratch::with_coarse_biventricle();
    let rise = |model: &str, scheme: &str, dt_ms: f64, is_stabilised: bool| {
        let activation =
            format!("model = '{model}', tension_factor = 2, tension_stabilised = {is_stabilised}");
        let beat = format!("scheme = '{scheme}', duration_ms = 24, dt_ms = {dt_ms}");
        scratch.write(
            "case.toml",
            format!("mechanics.density_g_per_ml = 0\nactivation = {{ {activation} }}\nbeat = {{ {beat} }}"),
        );
        let beat = scratch.run(&format!("beat w/prestress -o beat --case case.toml {AT_ONCE}"));
        let is_clean = beat.status == Some(0) && result(&beat.manifest(), "solver.rejected_steps") == 0.0;
        is_clean.then(|| result(&beat.manifest(), "cavities.lv.peak_pressure_mmhg") - 10.0)
    };
    for (model, reference, dt_ms) in [("land", "monolithic", 0.1), ("nhs", "iterated", 0.5)] {
        let exact = rise(model, reference, dt_ms, true).unwrap();
        let is_right = |found: Option<f64>| found.is_some_and(|found| (found / exact - 1.0).abs() < 0.05);
        for scheme in ["segregated", "semi-implicit-split", "implicit-split", "iterated"] {
            for dt_ms in [1.0, 0.25] {
                let found = rise(model, scheme, dt_ms, true);
                assert!(is_right(found), "{model}, {scheme}, {dt_ms} ms: {found:?} against {exact}");
            }
        }
        assert!(model == "nhs" || !is_right(rise(model, "segregated", 1.0, false)));
    }
}
