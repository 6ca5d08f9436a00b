//! Makes a whole heart of cells that know their parts: finds its cavities, names its patches, and insulates its atria.

use std::collections::{BTreeMap, HashMap};

use crate::mesh::topology::{Sides, UnionFind, orient};
use crate::mesh::{Chamber, Face, Mesh, Part, Patch, Point};

/// The mesh of conforming cells that use every point, in their given order. The error continues a sentence that begins with the
/// name of their file.
pub fn assemble(points: Vec<Point>, mut cells: Vec<[usize; 4]>, parts: Vec<Part>) -> Result<Mesh, String> {
    orient(&points, &mut cells);
    let mut mesh = Mesh { points, cells, parts, ..Mesh::default() };
    insulate(&mut mesh);
    let sides = Sides::of(&mesh.cells);
    let outer = sides.coinciding().filter(|sides| sides.len() == 1).map(|sides| sides[0]);
    let (mut faces, behind): (Vec<_>, Vec<_>) = outer
        .map(|side| {
            (Face { vertices: side.vertices(&mesh.cells), patch: Patch::Other }, mesh.parts[side.cell()])
        })
        .unzip();
    let shells = shells(&faces);
    let cavities = cavities(&mesh.points, &faces, &behind, &shells)?;
    for ((face, part), shell) in faces.iter_mut().zip(behind).zip(shells) {
        face.patch = match cavities.get(&shell) {
            Some(chamber) => chamber.endocardium(),
            None if Part::VEINS.contains(&part) => Patch::Veins,
            None if Part::ARTERIES.contains(&part) => Patch::Arteries,
            None if Part::VALVES.contains(&part) => Patch::Other,
            None => Patch::Epi,
        };
    }
    let needed = [Part::VALVES, Part::VEINS].concat();
    match needed.into_iter().find(|part| !mesh.parts.contains(part)) {
        Some(part) => {
            Err(format!("has no cell of the part {} (number {})", serde_json::json!(part), part as i32))
        }
        None => Ok(Mesh { faces, ..mesh }),
    }
}

pub fn has_joined_atria(mesh: &Mesh) -> bool {
    let [left, right] = Part::ATRIA.map(|atrium| mesh.touches(&[atrium]));
    left.into_iter().zip(right).any(|(left, right)| left && right)
}

/// Atrial cells that touch the ventricles become the annulus, so that no vertex belongs to both and no wave can cross.
pub(super) fn insulate(mesh: &mut Mesh) {
    let is_ventricular = mesh.touches(&Part::VENTRICLES);
    for (cell, part) in mesh.cells.iter().zip(&mut mesh.parts) {
        if Part::ATRIA.contains(part) && cell.iter().any(|&vertex| is_ventricular[vertex]) {
            *part = Part::Annulus;
        }
    }
}

/// For each face, the first of those that it is connected to across edges.
fn shells(faces: &[Face]) -> Vec<usize> {
    let mut connected = UnionFind::new(faces.len());
    let mut first_at = HashMap::new();
    for (index, &Face { vertices: [a, b, c], .. }) in faces.iter().enumerate() {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            connected.link(index, *first_at.entry((from.min(to), from.max(to))).or_insert(index));
        }
    }
    (0..faces.len()).map(|face| connected.root(face)).collect()
}

/// The chamber of each shell that is a cavity: that which has most of the chamber's muscle behind it.
fn cavities(
    points: &[Point],
    faces: &[Face],
    behind: &[Part],
    shells: &[usize],
) -> Result<BTreeMap<usize, Chamber>, String> {
    let mut volumes = BTreeMap::<usize, f64>::new();
    let mut areas = BTreeMap::<(usize, Part), f64>::new();
    for ((face, &part), &shell) in faces.iter().zip(behind).zip(shells) {
        let area_normal = face.area_normal(points);
        *volumes.entry(shell).or_default() += area_normal.dot(&(face.centre(points) - points[0]));
        *areas.entry((shell, part)).or_default() += area_normal.norm();
    }
    let mut cavities = BTreeMap::new();
    for chamber in Chamber::ALL {
        // A cavity's faces look into it, so its volume comes out negative.
        let lined =
            areas.iter().filter(|((shell, part), _)| *part == chamber.muscle() && volumes[shell] < 0.0);
        let Some((&(shell, _), _)) = lined.max_by(|a, b| a.1.total_cmp(b.1)) else {
            return Err(format!("has no closed cavity in the muscle of the {}", chamber.name()));
        };
        if let Some(other) = cavities.insert(shell, chamber) {
            return Err(format!("has one cavity for the {} and the {}", other.name(), chamber.name()));
        }
    }
    Ok(cavities)
}
