use std::collections::HashSet;
use std::f64::consts::PI;

use nalgebra::{Matrix3, Rotation3};

use super::of_labels;
use crate::formats::Image;
use crate::mesh::{Point, Surface};

/// Covers 72 mm around the origin, below the plane z = 0.
fn image(spacing: [f64; 3], inside: impl Fn(Point) -> bool) -> Image {
    let size = [72.0 / spacing[0], 72.0 / spacing[1], 40.0 / spacing[2]].map(|count| count as usize);
    let axes = Matrix3::from_diagonal(&Point::new(spacing[0], spacing[1], -spacing[2]));
    let origin = Point::new(-35.3, -35.1, -spacing[2] / 2.0);
    let voxel = |index: usize| [index % size[0], index / size[0] % size[1], index / size[0] / size[1]];
    let label = |index| inside(origin + axes * Point::from(voxel(index).map(|layer| layer as f64))).into();
    Image { size, origin, axes, doubt: None, labels: (0..size.iter().product()).map(label).collect() }
}

fn bowl(point: Point) -> bool {
    (22.0..32.0).contains(&point.norm())
}

fn volume(surface: &Surface) -> f64 {
    let corners = surface.triangles.iter().map(|triangle| triangle.map(|vertex| surface.points[vertex]));
    corners.map(|[a, b, c]| a.cross(&b).dot(&c) / 6.0).sum()
}

/// Also checks that each edge is used once in either direction.
fn handles(surface: &Surface) -> isize {
    let edges: HashSet<_> =
        surface.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
    assert_eq!(edges.len(), 3 * surface.triangles.len());
    assert!(edges.iter().all(|&(from, to)| edges.contains(&(to, from))));
    (2 - surface.points.len() as isize + surface.triangles.len() as isize / 2) / 2
}

#[test]
fn a_bowl_keeps_its_volume_its_radii_and_its_flat_rim() {
    // The error allowed is a small share of the stairs, which reach half a voxel.
    for (spacing, allowed_mm) in [([1.0; 3], 0.1), ([2.0; 3], 0.3), ([1.4, 1.4, 8.0], 0.6)] {
        let image = image(spacing, bowl);
        let surface = of_labels(&image, &[1]).unwrap().surface;
        assert_eq!(handles(&surface), 0);
        let voxels = image.labels.iter().filter(|&&label| label == 1).count() as f64;
        assert!((volume(&surface) / (voxels * spacing.iter().product::<f64>()) - 1.0).abs() < 1e-3);

        let curved = surface.points.iter().filter(|point| point.z < -1e-9);
        let errors: Vec<_> = curved.map(|point| ((point.norm() - 27.0).abs() - 5.0).powi(2)).collect();
        let error = (errors.iter().sum::<f64>() / errors.len() as f64).sqrt();
        assert!(error < allowed_mm, "{spacing:?}: {error}");

        let corners = surface.triangles.iter().map(|triangle| triangle.map(|vertex| surface.points[vertex]));
        let flat = corners.filter(|corners| corners.iter().all(|point| point.z.abs() < 1e-9));
        let area: f64 = flat.map(|[a, b, c]| (b - a).cross(&(c - a)).z / 2.0).sum();
        assert!((area / (PI * (32.0 * 32.0 - 22.0 * 22.0)) - 1.0).abs() < 0.04, "{spacing:?}: {area}");
    }
}

#[test]
fn a_thin_slanted_wall_in_thick_slices_has_no_holes() {
    let cone =
        |point: Point| (0.0..3.5).contains(&(34.0 + 0.4 * point.z - point.xy().norm())) && point.z > -32.0;
    // A tube has one handle.
    assert_eq!(handles(&of_labels(&image([1.4, 1.4, 8.0], cone), &[1]).unwrap().surface), 1);
}

#[test]
fn an_apex_between_two_slices_is_closed() {
    // The last slice, at z = -28, meets the cavity.
    let outline =
        of_labels(&image([1.4, 1.4, 8.0], |point| (28.6..34.0).contains(&point.norm())), &[1]).unwrap();
    assert_eq!(handles(&outline.surface), 0);
    assert!(outline.notes()[0].contains("apex"));
}

#[test]
fn the_order_and_directions_of_the_axes_do_not_matter() {
    let upright = image([1.5, 1.5, 8.0], bowl);
    let [columns, rows, slices] = upright.size;
    let turn = Rotation3::from_euler_angles(0.3, -1.1, 2.0);
    let label = |index: usize| upright.labels[index / slices + index % slices * columns * rows];
    let turned = Image {
        size: [slices, columns, rows],
        origin: -(turn * upright.origin),
        axes: -(turn * Matrix3::from_columns(&[2, 0, 1].map(|axis| upright.axes.column(axis)))),
        doubt: None,
        labels: (0..upright.labels.len()).map(label).collect(),
    };
    let [upright, turned] = [upright, turned].map(|image| of_labels(&image, &[1]).unwrap().surface);
    let centre = |surface: &Surface| surface.points.iter().sum::<Point>() / surface.points.len() as f64;
    assert!((volume(&turned) / volume(&upright) - 1.0).abs() < 1e-4);
    assert!((centre(&turned) + turn * centre(&upright)).norm() < 0.02);
}

#[test]
fn specks_voids_and_pinholes_are_removed_and_counted() {
    let flawed = |point: Point| {
        let near = |centre: [f64; 3]| (point - Point::from(centre)).norm() < 2.0;
        (bowl(point) && !near([0.0, 22.0, -15.0]) && point.xy().norm() > 1.7) || near([0.0, 0.0, -8.0])
    };
    let outline = of_labels(&image([1.0; 3], flawed), &[1]).unwrap();
    assert_eq!((outline.dropped.count, outline.filled.count, outline.tunnels), (1, 1, 1));
    assert!((outline.dropped.volume_mm3 - 33.5).abs() < 5.0);
    assert_eq!(handles(&outline.surface), 0);
}

#[test]
fn noise_gives_a_manifold_or_a_refusal() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut surfaces = 0;
    for share in [0.002, 0.5, 0.7, 0.9] {
        let mut image = image([3.0, 3.0, random.f64() * 6.0 + 2.0], |_| false);
        image.labels.fill_with(|| (random.f64() < share).into());
        if let Ok(outline) = of_labels(&image, &[1]) {
            assert!(handles(&outline.surface) >= 0 && volume(&outline.surface) > 0.0);
            surfaces += 1;
        }
    }
    assert!(surfaces > 0);
}

#[test]
fn a_missing_label_and_a_closed_cavity_are_refused() {
    let shell = image([2.0; 3], |point| (10.0..16.0).contains(&(point + 20.0 * Point::z()).norm()));
    assert!(of_labels(&shell, &[2]).unwrap_err().to_string().contains("the image has 0, 1"));
    assert!(of_labels(&shell, &[1]).unwrap_err().to_string().contains("encloses a cavity"));
}
