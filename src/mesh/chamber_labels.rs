//! Which ventricle each part of the wall belongs to.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Mesh, Patch, Ventricle};

/// For each vertex, the ventricle whose endocardium is nearest along the mesh's edges.
pub fn nearest_ventricle(mesh: &Mesh) -> Vec<Ventricle> {
    if mesh.faces_of(Patch::EndoRv).next().is_none() {
        return vec![Ventricle::Left; mesh.points.len()];
    }
    let mut cells_at = vec![Vec::new(); mesh.points.len()];
    for cell in &mesh.cells {
        for &vertex in cell {
            cells_at[vertex].push(cell);
        }
    }
    // Non-negative floats order like their bits.
    let seeds = |ventricle: Ventricle| {
        mesh.vertices_of(ventricle.endocardium())
            .into_iter()
            .map(move |vertex| Reverse((0, ventricle, vertex)))
    };
    let mut front: BinaryHeap<_> = Ventricle::BOTH.into_iter().flat_map(seeds).collect();
    let mut nearest = vec![None; mesh.points.len()];
    let mut best = vec![f64::INFINITY; mesh.points.len()];
    while let Some(Reverse((distance, ventricle, vertex))) = front.pop() {
        if nearest[vertex].is_none() {
            nearest[vertex] = Some(ventricle);
            for &next in cells_at[vertex].iter().copied().flatten() {
                let distance = f64::from_bits(distance) + (mesh.points[next] - mesh.points[vertex]).norm();
                if distance < best[next] {
                    best[next] = distance;
                    front.push(Reverse((distance.to_bits(), ventricle, next)));
                }
            }
        }
    }
    nearest.into_iter().map(|ventricle| ventricle.unwrap_or(Ventricle::Left)).collect()
}
