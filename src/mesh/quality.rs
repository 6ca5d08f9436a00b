//! The size and shape of a mesh's cells.

use serde::Serialize;

use super::{Mesh, Point};
use crate::base::parallel;

/// The two ends of each edge of a cell, then the other two corners.
const HINGES: [[usize; 4]; 6] =
    [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]];

/// A cell with a dihedral angle under this is a sliver.
pub const SLIVER_DEG: f64 = 5.0;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Quality {
    pub min_edge_mm: f64,
    /// The mean over the six edges of every cell.
    pub mean_edge_mm: f64,
    pub max_edge_mm: f64,
    pub min_dihedral_deg: f64,
    pub max_dihedral_deg: f64,
    pub slivers: usize,
    /// The cell with the smallest dihedral angle, counted from 0.
    pub worst_cell: usize,
}

impl Quality {
    pub fn of(mesh: &Mesh) -> Self {
        let corners = |cell: &[usize; 4]| cell.map(|vertex| mesh.points[vertex]);
        let lengths =
            || mesh.cells.iter().map(corners).flat_map(|at| HINGES.map(|[a, b, ..]| (at[a] - at[b]).norm()));
        let angles = parallel::map(&mesh.cells, |cell| range(dihedral_angles(corners(cell))));
        let worst_cell = (0..angles.len()).min_by(|&a, &b| angles[a].0.total_cmp(&angles[b].0)).unwrap_or(0);
        let (min_edge_mm, max_edge_mm) = range(lengths());
        let (min_dihedral_deg, max_dihedral_deg) = range(angles.iter().flat_map(|&(low, high)| [low, high]));
        Self {
            min_edge_mm,
            mean_edge_mm: lengths().sum::<f64>() / (6 * mesh.cells.len()) as f64,
            max_edge_mm,
            min_dihedral_deg,
            max_dihedral_deg,
            slivers: angles.iter().filter(|(low, _)| *low < SLIVER_DEG).count(),
            worst_cell,
        }
    }
}

fn dihedral_angles(corners: [Point; 4]) -> [f64; 6] {
    HINGES.map(|hinge| {
        let [a, b, c, d] = hinge.map(|corner| corners[corner]);
        (b - a).cross(&(c - a)).angle(&(b - a).cross(&(d - a))).to_degrees()
    })
}

fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_regular_tetrahedron_has_the_textbook_angle() {
        let corners = [[1., 1., 1.], [1., -1., -1.], [-1., 1., -1.], [-1., -1., 1.]].map(Point::from);
        for angle in dihedral_angles(corners) {
            assert!((angle - 70.528_779).abs() < 1e-6);
        }
    }
}
