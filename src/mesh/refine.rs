//! Uniform refinement, after Bey 1995.

use super::topology::orient;
use super::{Face, Mesh, Point};
use crate::base::sort;

const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];

/// Diagonals this close in relative length count as equal, so that rounding never picks one.
const TIE: f64 = 1e-9;

fn edge(a: usize, b: usize) -> (usize, usize) {
    (a.min(b), a.max(b))
}

/// Every edge once, in ascending order.
pub(super) fn edges(mesh: &Mesh) -> Vec<(usize, usize)> {
    sort::distinct(mesh.cells.iter().flat_map(|cell| EDGES.map(|[a, b]| edge(cell[a], cell[b]))))
}

/// Splits every cell into eight and every face into four, with the shape unchanged.
///
/// The old vertices keep their numbers, and the middles of the [`edges`] follow. Cell `i` becomes the cells
/// `8 i` to `8 i + 7`.
pub fn refine(mesh: &Mesh) -> Mesh {
    let edges = edges(mesh);
    let middle = |a, b| mesh.points.len() + edges.partition_point(|&other| other < edge(a, b));

    let mut points = mesh.points.clone();
    points.extend(edges.iter().map(|&(a, b)| (mesh.points[a] + mesh.points[b]) / 2.0));

    let mut cells = Vec::with_capacity(8 * mesh.cells.len());
    for cell @ &[a, b, c, d] in &mesh.cells {
        let [ab, ac, ad, bc, bd, cd] = EDGES.map(|[from, to]| middle(cell[from], cell[to]));
        cells.extend([[a, ab, ac, ad], [ab, b, bc, bd], [ac, bc, c, cd], [ad, bd, cd, d]]);
        cells.extend(split_octahedron(&points, [[ab, cd], [ac, bd], [ad, bc]]));
    }
    orient(&points, &mut cells);

    let split_face = |&Face { vertices: [a, b, c], patch }: &Face| {
        let (ab, bc, ca) = (middle(a, b), middle(b, c), middle(c, a));
        [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]].map(|vertices| Face { vertices, patch })
    };
    let faces = mesh.faces.iter().flat_map(split_face).collect();
    let parts = mesh.parts.iter().flat_map(|&part| [part; 8]).collect();
    Mesh { points, cells, faces, hexahedra: Vec::new(), parts }
}

/// Four cells around the shortest diagonal, which keeps repeated refinement from making slivers.
fn split_octahedron(points: &[Point], mut diagonals: [[usize; 2]; 3]) -> [[usize; 4]; 4] {
    let length = |[a, b]: [usize; 2]| (points[a] - points[b]).norm();
    for other in 1..3 {
        if length(diagonals[other]) < (1.0 - TIE) * length(diagonals[0]) {
            diagonals.swap(0, other);
        }
    }
    let [[top, bottom], [east, west], [north, south]] = diagonals;
    [[east, north], [north, west], [west, south], [south, east]].map(|[a, b]| [top, bottom, a, b])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Quality;
    use crate::mesh::tests::assert_sound;
    use crate::meshing::ideal;

    #[test]
    fn refinement_keeps_the_shape_and_the_patches() {
        let coarse = ideal::lv(12.0);
        let fine = refine(&coarse);
        assert_sound(&fine);
        assert_eq!(fine.cells.len(), 8 * coarse.cells.len());
        assert_eq!(fine.points[..coarse.points.len()], coarse.points);
        let cavity = |mesh: &Mesh| mesh.cavities()[0].volume(&mesh.points);
        assert!((cavity(&fine) / cavity(&coarse) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn repeated_refinement_makes_no_slivers() {
        let once = refine(&ideal::slab([1.0, 1.3, 0.8], 1.0));
        let thrice = refine(&refine(&once));
        assert!(Quality::of(&thrice).min_dihedral_deg > 0.99 * Quality::of(&once).min_dihedral_deg);
    }
}
