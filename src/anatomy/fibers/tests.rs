use nalgebra::{Matrix3, Rotation3};

use super::*;
use crate::mesh::{Landmarks, Mesh, Patch, Point};
use crate::meshing::ideal;

const CENTROID: [f64; 4] = [0.25; 4];

fn helix(endo: f64, epi: f64) -> FiberSettings {
    FiberSettings { helix_endo_deg: endo, helix_epi_deg: epi, ..FiberSettings::default() }
}

fn with_sheets() -> FiberSettings {
    FiberSettings { sheet_endo_deg: -65.0, sheet_epi_deg: 25.0, ..helix(80.0, -70.0) }
}

/// A seeded point in every cell, with its frame.
fn probes(mesh: &Mesh, settings: &FiberSettings) -> Vec<(Point, Frame)> {
    let field = FiberField::new(mesh, settings).unwrap();
    let mut random = fastrand::Rng::with_seed(3);
    let probe = |(cell, corners): (usize, &[usize; 4])| {
        let weights = [(); 4].map(|()| random.f64());
        let weights = weights.map(|weight| weight / weights.iter().sum::<f64>());
        let point = corners.iter().zip(weights).map(|(&vertex, weight)| weight * mesh.points[vertex]).sum();
        (point, field.frame(mesh, cell, weights))
    };
    mesh.cells.iter().enumerate().map(probe).collect()
}

/// The angle in degrees between the fiber, of either sign, and a direction.
fn fiber_error(frame: &Frame, expected: Point) -> f64 {
    let fiber = frame.axes.column(0);
    fiber.cross(&expected).norm().atan2(fiber.dot(&expected).abs()).to_degrees()
}

fn inclined(degrees: f64, circumferential: Point, longitudinal: Point) -> Point {
    degrees.to_radians().cos() * circumferential + degrees.to_radians().sin() * longitudinal
}

#[test]
fn the_helix_is_linear_through_a_slab_even_one_element_thick() {
    for size in [1.0, 4.0] {
        let mesh = ideal::slab([12.0, 8.0, 4.0], size);
        for (endo, epi) in [(0.0, 0.0), (60.0, -60.0), (80.0, -80.0), (90.0, -90.0), (-30.0, 75.0)] {
            for (point, frame) in probes(&mesh, &helix(endo, epi)) {
                let depth = point.z / 4.0;
                assert!((frame.depth - depth).abs() < 1e-9);
                assert!(
                    fiber_error(&frame, inclined(endo + depth * (epi - endo), Point::x(), Point::y())) < 1e-7
                );
                assert!((frame.axes.column(1) - Point::z()).norm() < 1e-9);
            }
        }
    }
}

#[test]
fn fibers_on_an_ellipsoid_wind_anticlockwise_towards_the_base() {
    let mesh = ideal::lv(ideal::LV_SIZE_MM);
    let frames = FiberField::new(&mesh, &helix(60.0, -45.0)).unwrap().vertex_frames(&mesh);
    for (patch, degrees, short, long) in
        [(Patch::EndoLv, 60.0, 27.0, 62.0), (Patch::Epi, -45.0, 36.0, 69.0f64)]
    {
        for vertex in
            mesh.vertices_of(patch).into_iter().filter(|&vertex| mesh.points[vertex].xy().norm() > 15.0)
        {
            let point = mesh.points[vertex];
            let outward =
                point.component_div(&Point::new(short, short, long).map(|axis| axis * axis)).normalize();
            let circumferential = Point::z().cross(&point).normalize();
            let expected = inclined(degrees, circumferential, outward.cross(&circumferential));
            let error = fiber_error(&frames[vertex], expected);
            assert!(error < 3.0, "{error} degrees at {point}");
        }
    }
}

#[test]
fn the_helix_is_linear_through_both_free_walls_and_the_septum() {
    let mesh = ideal::biv();
    let potentials = Potentials::solve(&mesh).unwrap();
    let [level, wound] = [helix(0.0, 0.0), helix(80.0, -70.0)].map(|settings| {
        FiberField::from_potentials(&mesh, &settings, BoundRule::Bayer, &potentials).unwrap()
    });
    let Potentials { left, right, transmural: epi, .. } = &potentials;
    for (third, across, far_side_deg) in [(right, epi, -70.0), (left, epi, -70.0), (epi, right, -80.0)] {
        // A wall ends one cell short of where the third surface has any influence.
        let mut is_junction = vec![false; mesh.points.len()];
        let influenced =
            mesh.cells.iter().filter(|corners| corners.iter().any(|&vertex| third[vertex] > 5e-3));
        influenced.flatten().for_each(|&vertex| is_junction[vertex] = true);
        let in_wall = |&cell: &usize| mesh.cells[cell].iter().all(|&vertex| !is_junction[vertex]);
        let cells: Vec<_> = (0..mesh.cells.len()).filter(in_wall).collect();
        assert!(cells.len() > 1000);
        for cell in cells {
            let depth = mesh.cells[cell].iter().map(|&vertex| across[vertex]).sum::<f64>() / 4.0;
            let axes = level.frame(&mesh, cell, CENTROID).axes;
            let frame = wound.frame(&mesh, cell, CENTROID);
            let expected =
                inclined(80.0 + depth * (far_side_deg - 80.0), axes.column(0).into(), -axes.column(2));
            let error = fiber_error(&frame, expected);
            assert!(error < 1.0 && (frame.depth - depth).abs() < 0.01, "{error} degrees in cell {cell}");
        }
    }
}

#[test]
fn landmarks_of_an_ellipsoid_lie_on_its_axis() {
    let mesh = ideal::lv(7.0);
    let Landmarks { apex, base_centre, long_axis } = Landmarks::of(&mesh);
    assert!((mesh.points[apex] + 69.0 * Point::z()).norm() < 1e-9);
    assert!((base_centre - 20.0 * Point::z()).norm() < 1e-9 && (long_axis - Point::z()).norm() < 1e-9);
}

#[test]
fn frames_are_orthonormal_and_right_handed_everywhere() {
    for mesh in [ideal::lv(20.0), ideal::lv(6.0), ideal::biv()] {
        let at_vertices = FiberField::new(&mesh, &with_sheets()).unwrap().vertex_frames(&mesh);
        for Frame { axes, depth } in
            probes(&mesh, &with_sheets()).into_iter().map(|probe| probe.1).chain(at_vertices)
        {
            assert!((axes.tr_mul(&axes) - Matrix3::identity()).norm() < 1e-8 && axes.determinant() > 0.0);
            assert!((0.0..=1.0 + 1e-12).contains(&depth));
        }
    }
}

#[test]
fn a_cell_with_every_vertex_on_the_endocardium_has_the_endocardial_fiber() {
    let mut mesh = ideal::slab([8.0, 8.0, 4.0], 2.0);
    let covered = mesh.faces.iter().position(|face| face.patch == Patch::EndoLv).unwrap();
    let face = mesh.faces.swap_remove(covered);
    let [a, b, c] = face.vertices;
    let tip = mesh.points.len();
    mesh.points.push((mesh.points[a] + mesh.points[b] + mesh.points[c]) / 3.0 - 1e-3 * Point::z());
    mesh.cells.push([a, b, c, tip]);
    mesh.faces.extend(
        [[a, b, tip], [b, c, tip], [c, a, tip]].map(|vertices| crate::mesh::Face { vertices, ..face }),
    );

    let frame =
        FiberField::new(&mesh, &helix(60.0, -60.0)).unwrap().frame(&mesh, mesh.cells.len() - 1, CENTROID);
    assert!(fiber_error(&frame, inclined(60.0, Point::x(), Point::y())) < 0.1 && frame.depth == 0.0);
}

#[test]
fn moving_turning_rescaling_and_renumbering_change_no_frame() {
    let turn = Rotation3::new(Point::new(0.7, -2.1, 1.3));
    for mesh in [ideal::lv(8.0), ideal::slab([9.0, 6.0, 3.0], 1.5), ideal::biv()] {
        let mut numbers: Vec<_> = (0..mesh.points.len()).collect();
        fastrand::Rng::with_seed(5).shuffle(&mut numbers);
        let mut other = mesh.clone();
        for (point, &number) in mesh.points.iter().zip(&numbers) {
            other.points[number] = (turn * point * 0.37).add_scalar(250.0);
        }
        let corners = other.faces.iter_mut().flat_map(|face| &mut face.vertices);
        corners.chain(other.cells.iter_mut().flatten()).for_each(|vertex| *vertex = numbers[*vertex]);

        for ((_, frame), (_, moved)) in
            probes(&mesh, &with_sheets()).iter().zip(probes(&other, &with_sheets()))
        {
            let cosines = (turn * frame.axes).tr_mul(&moved.axes).abs();
            assert!(
                (cosines - Matrix3::identity()).norm() < 1e-5 && (frame.depth - moved.depth).abs() < 1e-7
            );
        }
    }
}

#[test]
fn a_missing_surface_is_named_with_its_flag() {
    let mut mesh = ideal::slab([4.0; 3], 2.0);
    mesh.faces.iter_mut().filter(|face| face.patch == Patch::Base).for_each(|face| face.patch = Patch::Epi);
    let error = FiberField::new(&mesh, &FiberSettings::default()).unwrap_err();
    assert!(error.exit_status() == 2 && error.to_string().contains("--tag base="));
}
