//! The rule beside another program's fields, and beside measured fibers.

use std::collections::BTreeMap;

use super::*;
use crate::formats::testing::shared_data;
use crate::formats::{RawMesh, vtu};
use crate::mesh::topology::enclose;
use crate::mesh::{Array, Patch};

/// The mean angle between two random directions in a plane.
const CHANCE_DEG: f64 = 45.0;

fn read(name: &str) -> Option<RawMesh> {
    Some(vtu::read(&shared_data()?.join("whole-hearts").join(name)).unwrap())
}

fn array<'a>(arrays: &'a [Array], name: &str) -> &'a Array {
    arrays.iter().find(|array| array.name == name).unwrap()
}

/// The mean, by weight, and the median of some angles.
fn mean_and_median(mut angles: Vec<[f64; 2]>) -> [f64; 2] {
    let total: f64 = angles.iter().map(|[_, weight]| weight).sum();
    sort::by_value(&mut angles, |[angle, _]| *angle);
    let mut below = 0.0;
    let median = angles.iter().find(|[_, weight]| {
        below += weight;
        below > total / 2.0
    });
    [angles.iter().map(|[angle, weight]| angle * weight).sum::<f64>() / total, median.unwrap()[0]]
}

/// An atrium without a heart around it. Nothing but its handedness tells its front from its back.
fn alone(chamber: Chamber, mesh: &Mesh, ring: Vec<usize>, ostia: [Vec<usize>; 2]) -> (Wall, Bearings) {
    let wall = Wall { chamber, own: mesh.ventricles(), ring, ostia };
    let [ring, near, far] = [&wall.ring, &wall.ostia[0], &wall.ostia[1]].map(|rim| wall.centre_of(rim));
    let side = (near - far).cross(&(near - ring)).normalize();
    let (centre, radius) = landmarks::sphere_of(mesh, chamber);
    (wall, Bearings { centre, radius, roof: (centre - ring).normalize(), lateral: side, aortic: side })
}

/// The fiber in the middle of each cell.
fn fibers(wall: &Wall, boundaries: &Boundaries) -> Vec<Point> {
    let fields = piersanti::solve(wall.mesh(), wall.chamber, &wall.surface_depths(), boundaries).unwrap();
    let atrium = Atrium::new(wall, &fields);
    let fiber = |&corners| atrium.point(corners, [0.25; 4]).axes(&[Point::x(), Point::y()]).column(0).into();
    wall.mesh().cells.iter().map(fiber).collect()
}

/// An atrium of Rodero 2021 with the fields of PyAnsys Heart, and the sets on which those have their boundary values.
struct Reference {
    file: RawMesh,
    wall: Wall,
    bearings: Bearings,
    boundaries: Boundaries,
}

impl Reference {
    fn of(chamber: Chamber) -> Option<Self> {
        let file = read(&format!("atria-laplace/{}.vtu", chamber.key()))?;
        let set = |name: &str, value: f64| {
            let values = file.point_array(name).map_or(&[][..], |array| &array.values);
            Vec::from_iter((0..values.len()).filter(|&vertex| values[vertex] == value))
        };
        let depths = &file.point_array("trans")?.values;
        let patch = |corners: [usize; 3]| match corners.map(|vertex| depths[vertex]) {
            [0.0, 0.0, 0.0] => chamber.endocardium(),
            [1.0, 1.0, 1.0] => Patch::Epi,
            _ => Patch::Base,
        };
        let mesh = enclose(file.points.clone(), file.cells.vertices.clone(), patch);
        let boundaries = Boundaries {
            ring: set("ab", 1.0),
            ostia: [set("ab", 0.0), set("ab", 2.0)],
            appendage: set("ab", -1.0),
            roof: set("w", 0.0),
            septal_ring: set("w", 1.0),
        };
        let (wall, bearings) = alone(chamber, &mesh, boundaries.ring.clone(), boundaries.ostia.clone());
        Some(Self { file, wall, bearings, boundaries })
    }

    /// The angles to the file's fibers, where it has any.
    fn angles(&self, boundaries: &Boundaries) -> [f64; 2] {
        let theirs = array(&self.file.cells.arrays, "fiber").to_vectors().unwrap();
        let mesh = self.wall.mesh();
        let pairs = fibers(&self.wall, boundaries).into_iter().zip(theirs).enumerate();
        let known = pairs.filter(|(_, (_, theirs))| theirs.norm() > 0.5);
        let angle = |(cell, (ours, theirs))| [angle_deg(ours, theirs), mesh.cell_volume(cell, &mesh.points)];
        mean_and_median(known.map(angle).collect())
    }
}

#[test]
fn under_the_same_boundary_values_the_fields_are_those_of_another_program() {
    for chamber in Chamber::ATRIA {
        let Some(Reference { file, wall, boundaries, .. }) = Reference::of(chamber) else { return };
        let depths = file.point_array("trans").unwrap().values.iter();
        let depths = Vec::from_iter(depths.map(|depth| [0.0, 1.0].contains(depth).then_some(*depth)));
        let ours = piersanti::solve(wall.mesh(), chamber, &depths, &boundaries).unwrap();
        for (name, ours) in ["trans", "ab", "v", "r", "w"].into_iter().zip(ours) {
            let Some(theirs) = file.point_array(name) else { continue };
            let limit = if name == "trans" { 1.0 } else { f64::MAX };
            let gaps = ours.iter().zip(&theirs.values).map(|(ours, theirs)| (ours - theirs.min(limit)).abs());
            let largest = gaps.fold(0.0, f64::max);
            println!("{} {name}: {largest:.1e}", chamber.key());
            assert!(largest < 1e-4, "{name} of the {} is off by {largest}", chamber.name());
        }
    }
}

#[test]
fn with_landmarks_of_its_own_the_rule_stays_near_the_fibers_of_another_program() {
    for chamber in Chamber::ATRIA {
        let Some(reference) = Reference::of(chamber) else { return };
        let Reference { wall, bearings, boundaries: theirs, .. } = &reference;
        let ours = Boundaries::find(wall, bearings);
        let gap = (wall.centre_of(&ours.appendage) - wall.centre_of(&theirs.appendage)).norm();
        let [given, found] = [theirs, &ours].map(|boundaries| reference.angles(boundaries));
        println!("{}: appendage {gap:.1} mm away; angles {given:.1?} and {found:.1?}", chamber.key());
        assert!(gap < 15.0 && given[0] < 10.0 && found[0] < CHANCE_DEG / 2.0);
    }
}

/// A thin wall on an endocardium that faces outwards. Each triangle carries three cells, in the triangles' order.
fn thickened(chamber: Chamber, points: &[Point], triangles: &[[usize; 3]]) -> Mesh {
    const THICKNESS_MM: f64 = 0.05;
    let count = points.len();
    let mut normals = vec![Point::zeros(); count];
    for &[a, b, c] in triangles {
        let normal = (points[b] - points[a]).cross(&(points[c] - points[a]));
        [a, b, c].into_iter().for_each(|vertex| normals[vertex] += normal);
    }
    let outer = points.iter().zip(normals).map(|(point, normal)| point + THICKNESS_MM * normal.normalize());
    // Prisms that are split in the order of their vertices have the same diagonals as their neighbours.
    let prism = |&triangle: &[usize; 3]| {
        let [a, b, c] = crate::mesh::topology::triangle_key(triangle);
        [[a, b, c, c + count], [a, b, b + count, c + count], [a, a + count, b + count, c + count]]
    };
    let patch = |corners: [usize; 3]| match corners.map(|vertex| vertex < count) {
        [true, true, true] => chamber.endocardium(),
        [false, false, false] => Patch::Epi,
        _ => Patch::Base,
    };
    enclose(points.iter().copied().chain(outer).collect(), triangles.iter().flat_map(prism).collect(), patch)
}

#[test]
#[ignore = "slow"]
fn the_rule_finds_the_appendages_of_real_atria_and_misses_their_fibers_as_the_manual_says() {
    // The file's numbers for the body, the appendage and the two groups of veins.
    let regions = [(Chamber::La, 11, 13, [&[21, 23][..], &[25, 27]]), (Chamber::Ra, 1, 2, [&[6][..], &[7]])];
    for (chamber, body, appendage, veins) in regions {
        let Some(file) = read(&format!("atria-dtmri/{}_endo.vtu", chamber.key())) else { return };
        let (points, triangles) = (&file.points, &file.triangles.vertices);
        let labels = &array(&file.triangles.arrays, "region").values;
        let mut region_at = vec![0; points.len()];
        for (triangle, &label) in triangles.iter().zip(labels) {
            triangle.iter().for_each(|&vertex| region_at[vertex] = label as i32);
        }
        let mesh = thickened(chamber, points, triangles);
        let mut rims = crate::mesh::Cavity::lined_by(chamber, Patch::Other, triangles.iter().copied()).rims;
        rims.retain(|rim| rim.len() > 3);
        let rims_of = |regions: &[i32]| {
            let inner =
                rims.iter().flatten().map(|edge| edge[0]).filter(|&at| regions.contains(&region_at[at]));
            Vec::from_iter(inner.flat_map(|vertex| [vertex, vertex + points.len()]))
        };
        let (wall, bearings) = alone(chamber, &mesh, rims_of(&[body]), veins.map(rims_of));
        let boundaries = Boundaries::find(&wall, &bearings);
        let is_labelled = |vertex: &&usize| region_at[**vertex % points.len()] == appendage;
        let share = boundaries.appendage.iter().filter(is_labelled).count() as f64
            / boundaries.appendage.len() as f64;

        let (ours, measured) =
            (fibers(&wall, &boundaries), array(&file.triangles.arrays, "fiber").to_vectors().unwrap());
        let mut angles = BTreeMap::<i32, Vec<[f64; 2]>>::new();
        for (index, &[a, b, c]) in triangles.iter().enumerate() {
            let normal = (points[b] - points[a]).cross(&(points[c] - points[a]));
            let in_plane = |fiber: Point| fiber.cross(&normal);
            let angle = [angle_deg(in_plane(ours[3 * index]), in_plane(measured[index])), normal.norm()];
            angles.entry(labels[index] as i32).or_default().push(angle);
        }
        let [mean, median] = mean_and_median(angles.values().flatten().copied().collect());
        println!(
            "{}: {mean:.1} and {median:.1} degrees; {share:.2} of the tip is in the appendage",
            chamber.key()
        );
        for (region, angles) in angles {
            println!("  region {region}: {:.1?}", mean_and_median(angles));
        }
        assert!(share > 0.5);
        assert!(
            (mean - CHANCE_DEG).abs() < 2.0,
            "docs/theory/atrial-fibers.md says that the rule is no better than chance"
        );
    }
}
