use std::f64::consts::PI;

use super::*;
use crate::Silent;
use crate::mesh::Array;
use crate::mesh::tests::assert_sound;
use crate::meshing::ideal;

pub fn has_gmsh() -> bool {
    Gmsh::find("a test").inspect_err(|_| eprintln!("skipped: gmsh is not installed")).is_ok()
}

/// A sphere about the origin, as unconnected triangles: the faces of an octahedron, each cut into 256.
fn sphere(radius: f64) -> Surface {
    let octant =
        |signs: usize| [0, 1, 2].map(|axis| Point::ith(axis, (signs >> axis & 1) as f64 * 2.0 - 1.0));
    let mut faces: Vec<_> = (0..8).map(octant).collect();
    for _ in 0..4 {
        let quarter = |[a, b, c]: [Point; 3]| {
            let [ab, bc, ca] = [a + b, b + c, c + a].map(|sum| sum.normalize());
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        faces = faces.into_iter().flat_map(quarter).collect();
    }
    soup(faces.into_iter().map(|face| (face.map(|corner| radius * corner), None)))
}

fn soup(faces: impl Iterator<Item = ([Point; 3], Option<i32>)>) -> Surface {
    let (corners, tags): (Vec<_>, Vec<_>) = faces.unzip();
    let triangles = (0..tags.len()).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]).collect();
    Surface { points: corners.concat(), triangles, tags }
}

fn faces(surface: &Surface) -> impl Iterator<Item = ([Point; 3], Option<i32>)> {
    geometry::all_corners(surface).zip(surface.tags.iter().copied())
}

fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() < tolerance, "{value} is not {expected}");
}

#[test]
fn a_thin_hollow_ball_keeps_its_volume() {
    if !has_gmsh() {
        return;
    }
    let ball = soup(faces(&sphere(20.0)).chain(faces(&sphere(18.0))));
    let Filled { raw, summary } = fill(ball.clone(), Some(6.0), "ball", &Silent).unwrap();
    let cells = raw.cells.vertices.iter().map(|&cell| crate::mesh::topology::determinant(&raw.points, cell));
    assert_near(cells.sum::<f64>() / 6.0, 4.0 / 3.0 * PI * (20f64.powi(3) - 18f64.powi(3)), 0.01);
    assert!(summary.min_dihedral_deg > LEAST_DIHEDRAL_DEG);
    assert!(fill(ball, Some(6.0), "ball", &Silent).unwrap().raw == raw, "a second run differs");
}

#[test]
fn loose_patches_with_gaps_holes_and_specks_are_repaired() {
    let whole = boundary_of(&ideal::lv(5.0));
    let lift = |(corners, tag): ([Point; 3], _)| {
        let is_base = tag == Some(Patch::Base as i32);
        (corners.map(|corner| corner + Point::z() * if is_base { 1.5 } else { 0.0 }), tag)
    };
    let hole = whole.tags.iter().rposition(|&tag| tag == Some(Patch::Epi as i32)).unwrap();
    let is_low = |corners: &[Point; 3]| centre(*corners).z < centre(geometry::corners(&whole, hole)).z - 20.0;
    let hole = faces(&whole).position(|(corners, _)| is_low(&corners)).unwrap_or(hole);
    let kept = faces(&whole).enumerate().filter(|&(at, _)| at != hole).map(|(_, face)| lift(face));
    let speck = ([Point::x(), Point::y(), Point::z()].map(|corner| corner.add_scalar(200.0)), None);
    let mut surface = soup(kept.chain([speck]));
    surface.triangles.iter_mut().step_by(3).for_each(|triangle| triangle.swap(0, 1));
    let repairs = repair::repair(&mut surface, "patches").unwrap();
    assert_eq!((repairs.closed_gaps, repairs.closed_holes, repairs.loose_parts), (2, 1, 1));
    assert_near(repairs.widest_gap_mm, 1.5, 1e-9);
    assert_near(volume(&surface), volume(&whole) + 1.5 * ideal::lv(5.0).area_of(Patch::Base), 1e-9);
}

#[test]
fn noise_is_smoothed_away_without_shrinking() {
    let mut surface = sphere(20.0);
    repair::repair(&mut surface, "ball").unwrap();
    assert_eq!(smooth::denoise(&mut surface, 4.0), 0);
    let mut random = fastrand::Rng::with_seed(3);
    surface.points.iter_mut().for_each(|point| *point *= 0.96 + 0.08 * random.f64());
    let noise =
        |surface: &Surface| surface.points.iter().map(|point| (point.norm() - 20.0).abs()).sum::<f64>();
    let before = noise(&surface);
    smooth::denoise(&mut surface, 4.0);
    assert!(noise(&surface) < 0.6 * before);
    assert_near(volume(&surface), 4.0 / 3.0 * PI * 8000.0, 0.01);
}

#[test]
fn what_cannot_be_filled_is_refused_with_its_cause() {
    let ball = sphere(20.0);
    let beside = faces(&ball).map(|(corners, tag)| (corners.map(|corner| corner.add_scalar(50.0)), tag));
    for (surface, size, cause) in [
        (Surface::default(), None, "has no triangles"),
        (soup(faces(&ball).filter(|(corners, _)| centre(*corners).z < 0.0)), None, "40 mm across"),
        (soup(faces(&ball).chain(beside)), None, "separate body"),
        (ball.clone(), Some(0.01), "the limit is"),
        (ball.clone(), Some(100.0), "at most"),
    ] {
        let error = fill(surface, size, "ball", &Silent).unwrap_err();
        assert!(error.exit_status() == 2 && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_remeshed_ventricle_keeps_its_shape_and_arrays() {
    if !has_gmsh() {
        return;
    }
    let mesh = ideal::lv(3.0);
    let either_way = |vertex: usize| if vertex.is_multiple_of(2) { Point::x() } else { -Point::x() };
    let fibers: Vec<_> = (0..mesh.points.len()).map(either_way).collect();
    let point_arrays = vec![Array::vectors("position", &mesh.points), Array::vectors("f0", &fibers)];
    let side = |mesh: &Mesh, cell: &[usize; 4]| centre(cell.map(|vertex| mesh.points[vertex])).x;
    let cell_arrays =
        vec![Array::integers("side", mesh.cells.iter().map(|cell| (side(&mesh, cell) > 0.0).into()))];
    let old = Annotated { mesh, point_arrays, cell_arrays };
    let (new, summary) = remesh(&old, 7.0, "lv", &Silent).unwrap();

    assert_sound(&new.mesh);
    assert!(summary.min_dihedral_deg > LEAST_DIHEDRAL_DEG && new.mesh.cells.len() < old.mesh.cells.len() / 4);
    assert_near(new.mesh.wall_volume(&new.mesh.points), old.mesh.wall_volume(&old.mesh.points), 0.01);
    let cavity = |mesh: &Mesh| mesh.cavities()[0].volume(&mesh.points);
    assert_near(cavity(&new.mesh), cavity(&old.mesh), 0.01);
    let top = old.mesh.points[old.mesh.vertices_of(Patch::Base)[0]].z;
    assert!(new.mesh.vertices_of(Patch::Base).iter().all(|&at| (new.mesh.points[at].z - top).abs() < 0.05));

    let [positions, fibers] = [0, 1].map(|at| new.point_arrays[at].to_vectors().unwrap());
    assert!(positions.iter().zip(&new.mesh.points).all(|(carried, own)| (carried - own).norm() < 0.7));
    assert!(fibers.iter().all(|fiber| fiber.x.abs() == 1.0));
    for (cell, &label) in new.mesh.cells.iter().zip(&new.cell_arrays[0].values) {
        assert!(side(&new.mesh, cell).abs() < 3.0 || (side(&new.mesh, cell) > 0.0) == (label == 1.0));
    }
}
