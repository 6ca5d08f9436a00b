mod references;

use nalgebra::Rotation3;

use super::*;
use crate::anatomy::fibers::{FiberField, FiberSettings};
use crate::mesh::topology::UnionFind;
use crate::meshing::ideal;
use crate::meshing::whole_heart::assemble;

const CENTROID: [f64; 4] = [0.25; 4];

fn field_of(mesh: &Mesh) -> FiberField {
    FiberField::new(mesh, &FiberSettings::default()).unwrap()
}

fn fiber(field: &FiberField, mesh: &Mesh, cell: usize) -> Point {
    field.frame(mesh, cell, CENTROID).axes.column(0).into()
}

fn angle_deg(first: Point, second: Point) -> f64 {
    first.cross(&second).norm().atan2(first.dot(&second).abs()).to_degrees()
}

fn cells_of(mesh: &Mesh, parts: &[Part]) -> Vec<usize> {
    (0..mesh.cells.len()).filter(|&cell| parts.contains(&mesh.parts[cell])).collect()
}

/// The angle between each atrial cell's fibers in two fields, in ascending order.
fn departures(mesh: &Mesh, first: impl Fn(usize) -> Point, second: impl Fn(usize) -> Point) -> Vec<f64> {
    let cells = cells_of(mesh, &Part::ATRIA).into_iter();
    let mut angles = Vec::from_iter(cells.map(|cell| angle_deg(first(cell), second(cell))));
    sort::by_value(&mut angles, |&angle| angle);
    angles
}

#[test]
fn every_cell_has_a_frame_and_the_ventricles_have_those_that_they_would_alone() {
    let mesh = ideal::heart();
    let field = field_of(&mesh);
    for cell in 0..mesh.cells.len() {
        for weights in [CENTROID, [1.0, 0.0, 0.0, 0.0], [0.0, 0.1, 0.2, 0.7]] {
            let frame = field.frame(&mesh, cell, weights);
            let axes = frame.axes;
            assert!((axes.tr_mul(&axes) - Matrix3::identity()).norm() < 1e-8 && axes.determinant() > 0.0);
            assert!(
                (0.0..=1.0 + 1e-12).contains(&frame.depth)
                    && frame.depth == field.depth(&mesh, cell, weights)
            );
        }
    }
    let ventricles = mesh.ventricles();
    let alone = field_of(&ventricles.mesh);
    for (own, &cell) in ventricles.cells.iter().enumerate() {
        assert_eq!(field.frame(&mesh, cell, CENTROID), alone.frame(&ventricles.mesh, own, CENTROID));
    }
    assert!(alone.sinus_node().is_none() && alone.bachmann_bundle().is_empty());
}

#[test]
fn the_bundle_is_one_band_from_the_sinus_node_to_the_left_atrium_with_its_fibers_along_it() {
    let mesh = ideal::heart();
    let field = field_of(&mesh);
    let node = field.sinus_node().unwrap();
    let distance = |part: Part, place: Point| {
        let cells = cells_of(&mesh, &[part]).into_iter();
        cells.map(|cell| (mesh.cell_centre(cell) - place).norm()).fold(f64::MAX, f64::min)
    };
    assert!(mesh.touches(&[Part::Ra])[node] && distance(Part::SuperiorCava, mesh.points[node]) < 6.0);

    let band = Vec::from_iter((0..mesh.cells.len()).filter(|&cell| field.bachmann_bundle()[cell]));
    let mut pieces = UnionFind::new(mesh.points.len());
    for corners in band.iter().map(|&cell| mesh.cells[cell]) {
        corners.iter().for_each(|&vertex| pieces.link(corners[0], vertex));
    }
    assert!(band.iter().all(|&cell| pieces.root(mesh.cells[cell][0]) == pieces.root(node)));
    assert_eq!(sort::distinct(band.iter().map(|&cell| mesh.parts[cell])), Part::ATRIA);

    // On the left atrium's front the band is nearly straight.
    let left = Vec::from_iter(band.into_iter().filter(|&cell| mesh.parts[cell] == Part::La));
    let from_node = |cell: usize| (mesh.cell_centre(cell) - mesh.points[node]).norm();
    let [near, far] =
        [-1.0, 1.0].map(|sign| mesh.cell_centre(sort::best(left.clone(), |cell| sign * from_node(cell))));
    let angles = left.iter().map(|&cell| angle_deg(fiber(&field, &mesh, cell), far - near));
    let mean = angles.sum::<f64>() / left.len() as f64;
    assert!((far - near).norm() > 20.0 && mean < 35.0, "{} mm, {mean} degrees", (far - near).norm());
    assert!(distance(Part::LeftPulmonaryVeins, far) < distance(Part::RightPulmonaryVeins, far));
}

#[test]
fn moving_turning_mirroring_rescaling_and_renumbering_change_no_atrial_fiber() {
    let mesh = ideal::heart();
    let field = field_of(&mesh);
    for (seed, handedness) in [(1, 1.0), (2, -1.0)] {
        let mut random = fastrand::Rng::with_seed(seed);
        let turn = handedness * Rotation3::new(Point::from_fn(|_, _| 6.0 * random.f64() - 3.0)).into_inner();
        let [vertices, cells] = [mesh.points.len(), mesh.cells.len()].map(|count| {
            let mut numbers = Vec::from_iter(0..count);
            random.shuffle(&mut numbers);
            numbers
        });
        let (mut points, mut corners, mut parts) =
            (mesh.points.clone(), mesh.cells.clone(), mesh.parts.clone());
        for (point, &number) in mesh.points.iter().zip(&vertices) {
            points[number] = (turn * point * 0.37).add_scalar(250.0);
        }
        for (cell, &number) in cells.iter().enumerate() {
            (corners[number], parts[number]) =
                (mesh.cells[cell].map(|vertex| vertices[vertex]), mesh.parts[cell]);
            random.shuffle(&mut corners[number]);
        }
        let other = assemble(points, corners, parts).unwrap();
        let moved = field_of(&other);

        assert_eq!(moved.sinus_node(), field.sinus_node().map(|vertex| vertices[vertex]));
        assert!(
            cells
                .iter()
                .zip(field.bachmann_bundle())
                .all(|(&cell, &is_in)| moved.bachmann_bundle()[cell] == is_in)
        );
        let angles = departures(
            &mesh,
            |cell| turn * fiber(&field, &mesh, cell),
            |cell| fiber(&moved, &other, cells[cell]),
        );
        assert!(angles[angles.len() - 1] < 0.01, "{:?}", &angles[angles.len() - 20..]);
    }
}

#[test]
fn veins_that_the_mesh_lacks_are_assumed_near_their_place() {
    let mesh = ideal::heart();
    let as_muscle = |&part: &Part| match part {
        Part::LeftPulmonaryVeins | Part::RightPulmonaryVeins => Part::La,
        Part::SuperiorCava | Part::InferiorCava => Part::Ra,
        _ => part,
    };
    let bare = Mesh { parts: mesh.parts.iter().map(as_muscle).collect(), ..mesh.clone() };
    let [tagged, assumed] = [&mesh, &bare].map(field_of);
    let angles = departures(&mesh, |cell| fiber(&tagged, &mesh, cell), |cell| fiber(&assumed, &bare, cell));
    let median = angles[angles.len() / 2];
    assert!(median < 25.0 && assumed.bachmann_bundle().contains(&true), "{median} degrees");
}
