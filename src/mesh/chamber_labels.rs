//! Which chamber each part of the wall belongs to.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Chamber, Mesh, Patch};

/// The chamber whose endocardium is nearest to each vertex, along the mesh's edges. A whole heart's muscle keeps to its side of
/// the valve plane.
pub fn nearest_chamber(mesh: &Mesh) -> Vec<Chamber> {
    if mesh.faces_of(Patch::EndoRv).next().is_none() {
        return vec![Chamber::Lv; mesh.points.len()];
    }
    let mut cells_at = vec![Vec::new(); mesh.points.len()];
    for cell in &mesh.cells {
        for &vertex in cell {
            cells_at[vertex].push(cell);
        }
    }
    // Non-negative floats order like their bits.
    let seeds = mesh.faces.iter().filter_map(|face| {
        let chamber = Chamber::ALL.into_iter().find(|chamber| chamber.endocardium() == face.patch)?;
        Some(face.vertices.map(|vertex| Reverse((0, chamber, vertex))))
    });
    let mut front: BinaryHeap<_> = seeds.flatten().collect();
    let mut nearest = vec![None; mesh.points.len()];
    let mut best = vec![f64::INFINITY; mesh.points.len()];
    while let Some(Reverse((distance, chamber, vertex))) = front.pop() {
        if nearest[vertex].is_none() {
            nearest[vertex] = Some(chamber);
            for &next in cells_at[vertex].iter().copied().flatten() {
                let distance = f64::from_bits(distance) + (mesh.points[next] - mesh.points[vertex]).norm();
                if distance < best[next] {
                    best[next] = distance;
                    front.push(Reverse((distance.to_bits(), chamber, next)));
                }
            }
        }
    }
    let mut nearest: Vec<_> = nearest.into_iter().map(|chamber| chamber.unwrap_or(Chamber::Lv)).collect();
    for (cell, part) in mesh.cells.iter().zip(&mesh.parts) {
        let Some(own) = part.chamber() else { continue };
        for &vertex in cell {
            if nearest[vertex].is_ventricle() != own.is_ventricle() {
                nearest[vertex] = own;
            }
        }
    }
    nearest
}
