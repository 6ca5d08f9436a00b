//! The fibers stage, against the ldrb package and its own settings.

use nalgebra::Vector3;
use serde_json::Value;

use crate::support::{Scratch, assert_near, file, result, shared};
use crate::vtk;

const LDRB_APEX: usize = 2489;

fn fibers_of(scratch: &Scratch, flags: &str) -> Option<Value> {
    let manifest = scratch.run(&format!("fibers mesh -o fibers {flags}")).manifest();
    vtk::read(&["--values"], &[file(&manifest, "fibers")])?.pop()
}

fn vectors(grid: &Value, name: &str) -> Vec<Vector3<f64>> {
    vtk::values(grid, name).chunks(3).map(Vector3::from_column_slice).collect()
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64) as usize]
}

#[test]
fn laplace_fields_and_surface_fibers_agree_with_ldrb() {
    let Some(folder) = shared("geometry/biv-anatomical") else { return };
    let scratch = Scratch::new();
    scratch.run_with("mesh import -o mesh", &[&format!("{folder}/mesh.msh")]).manifest();
    let Some(grid) = fibers_of(&scratch, "") else { return };
    let mut table = csv::Reader::from_path(format!("{folder}/ldrb_reference.csv")).unwrap();
    let reference: Vec<[f64; 7]> = table.deserialize().map(Result::unwrap).collect();

    for (column, name) in ["phi_lv", "phi_rv", "transmural"].into_iter().enumerate() {
        for (value, row) in vtk::values(&grid, name).into_iter().zip(&reference) {
            assert!((value - row[column].clamp(0.0, 1.0)).abs() < 1e-6, "{name} is {value} for {row:?}");
        }
    }

    let apex = scratch.manifest("fibers")["results"]["apex_vertex"].as_u64().unwrap() as usize;
    let point = |vertex: usize| {
        Vector3::from_fn(|axis, _| grid["points"]["values"][3 * vertex + axis].as_f64().unwrap())
    };
    assert!((point(apex) - point(LDRB_APEX)).norm() < 5.0);
    // The strength of a sink at one vertex depends on the cells around it, so compare the shape.
    let apicobasal = vtk::values(&grid, "apicobasal");
    let drops: Vec<_> =
        apicobasal.iter().zip(&reference).map(|(ours, row)| (1.0 - ours, 1.0 - row[3])).collect();
    let strength =
        drops.iter().map(|drop| drop.1).sum::<f64>() / drops.iter().map(|drop| drop.0).sum::<f64>();
    let typical =
        quantile(drops.iter().map(|(ours, theirs)| (strength * ours - theirs).abs()).collect(), 0.95);
    assert!(apicobasal[apex] == 0.0 && typical < 0.01, "apicobasal is off by {typical}");

    let fibers = vectors(&grid, "fiber");
    for surface in 0..3 {
        let on_surface = fibers.iter().zip(&reference).filter(|(_, row)| row[surface] == 1.0);
        let cosines = on_surface.map(|(fiber, row)| fiber.dot(&Vector3::from_column_slice(&row[4..])).abs());
        let degrees: Vec<_> = cosines.map(|cosine| cosine.min(1.0).acos().to_degrees()).collect();
        let median = quantile(degrees.clone(), 0.5);
        let most = quantile(degrees, 0.9);
        assert!(
            median < 5.0 && most < 15.0,
            "surface {surface}: median {median}, 90 % within {most} degrees"
        );
    }
}

#[test]
fn each_angle_setting_acts_on_its_own_surface() {
    let scratch = Scratch::new();
    scratch.run("mesh ideal slab --size 1.5 -o mesh").manifest();
    let flags = "--set fibers.helix_endo_deg=40 --set fibers.helix_epi_deg=-75 \
                 --set fibers.sheet_endo_deg=-20 --set fibers.sheet_epi_deg=35";
    let Some(grid) = fibers_of(&scratch, flags) else { return };
    let [fibers, sheets, normals] = ["fiber", "sheet", "normal"].map(|name| vectors(&grid, name));
    for (vertex, depth) in vtk::values(&grid, "transmural").into_iter().enumerate() {
        let helix = (40.0 - 115.0 * depth).to_radians();
        let sheet = (-20.0 + 55.0 * depth).to_radians();
        let cross_fiber = Vector3::new(-helix.sin(), helix.cos(), 0.0);
        assert!((fibers[vertex] - Vector3::new(helix.cos(), helix.sin(), 0.0)).norm() < 1e-8);
        assert!((sheets[vertex] - sheet.cos() * Vector3::z() - sheet.sin() * cross_fiber).norm() < 1e-8);
        assert!((normals[vertex] - fibers[vertex].cross(&sheets[vertex])).norm() < 1e-12);
    }
}

#[test]
fn an_impossible_angle_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch.run("mesh ideal lv --size 12 -o mesh").manifest();
    scratch
        .run("fibers mesh -o fibers --set fibers.helix_endo_deg=600")
        .assert_refused(&["fibers.helix_endo_deg"]);
}

#[test]
fn every_rule_and_a_file_of_fibers_give_nearly_the_same_beat() {
    let scratch = Scratch::new();
    let fraction = |name: &str, flags: &str| {
        let line = format!("run --size 10 --set beat.duration_ms=300 -o {name} {flags}");
        result(&scratch.run(&line).manifest(), "cavities.lv.ef_percent")
    };
    let bayer = fraction("bayer", "");
    for flags in ["--rule rossi", "--rule ellipsoid", "--set fibers.file=bayer/fibers/fibers.vtu"] {
        let other = fraction("other", flags);
        assert!(other != bayer && (other - bayer).abs() < 2.0, "{flags}: {other} against {bayer}");
    }
    scratch.run("mesh export bayer/fibers -o heart.pts").manifest();
    let line =
        "run --mesh heart.pts --rule file --set mechanics.element=p1 --set beat.duration_ms=300 -o carp";
    assert_near(&scratch.run(line).manifest(), "cavities.lv.ef_percent", bayer, 2.0);
}

#[test]
fn the_right_wall_has_its_own_angles_and_the_left_all_its_segments() {
    let scratch = Scratch::new();
    scratch.run("mesh ideal biv -o mesh").manifest();
    scratch.run("fibers mesh -o fibers --rule ellipsoid").assert_refused(&["ellipsoid"]);
    let flags = "--set fibers.rv.helix_epi_deg=-20 --set fibers.septum.helix_endo_deg=30";
    let Some(grid) = fibers_of(&scratch, flags) else { return };
    let fibers = vectors(&grid, "fiber");
    let points = &grid["points"]["values"];
    let [segments, outer, left] =
        ["aha_segment", "transmural", "phi_lv"].map(|name| vtk::values(&grid, name));
    // Around z = 0 the walls are upright, so the fiber's rise is the sine of the helix angle.
    let helix_near = |x: f64, surface: &[f64]| {
        let at = |vertex: usize| Vector3::from_fn(|axis, _| points[3 * vertex + axis].as_f64().unwrap());
        let near = (0..fibers.len())
            .filter(|&vertex| surface[vertex] == 1.0 && (at(vertex) - x * Vector3::x()).norm() < 8.0);
        quantile(near.map(|vertex| fibers[vertex].z.abs().asin().to_degrees()).collect(), 0.5)
    };
    for (x, surface, expected) in
        [(70.0, &outer, 20.0), (-35.0, &outer, 60.0), (26.0, &left, 30.0), (-26.0, &left, 60.0)]
    {
        assert!((helix_near(x, surface) - expected).abs() < 4.0, "at x = {x}: {}", helix_near(x, surface));
    }
    assert!((0..=17).all(|segment| segments.contains(&f64::from(segment))));
}

#[test]
fn rims_stand_in_for_a_missing_base() {
    let scratch = Scratch::new();
    scratch.run("mesh ideal lv --size 10 -o tagged").manifest();
    let line = "run --mesh tagged/mesh.vtu tagged/surface.vtu --tag epi=1,2 --set beat.duration_ms=300 -o w";
    assert_near(&scratch.run(line).manifest(), "cavities.lv.ef_percent", 60.0, 10.0);
    assert!(scratch.manifest("w/mesh")["results"]["patches"]["base"].is_null());
}
