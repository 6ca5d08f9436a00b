//! What a plane leaves of cells and faces. `heights` are the vertices' above it, and what is below stays.

use crate::base::sort;

/// A point on an edge: its two vertices, and the share of the way from the first.
pub type EdgePoint = (usize, usize, f64);

fn crossing(from: usize, to: usize, heights: &[f64]) -> Option<EdgePoint> {
    let (start, end) = (heights[from], heights[to]);
    ((start < 0.0) != (end < 0.0)).then(|| (from, to, start / (start - end)))
}

pub fn of_cell(mut cell: [usize; 4], heights: &[f64]) -> Vec<EdgePoint> {
    if cell.iter().all(|&vertex| (heights[vertex] < 0.0) == (heights[cell[0]] < 0.0)) {
        return Vec::new();
    }
    sort::by_key(&mut cell, |&vertex| heights[vertex] < 0.0);
    // In this order the cut edges go round the section, be it a triangle or a quadrilateral.
    let edges = [(0, 1), (0, 2), (0, 3), (1, 3), (1, 2), (2, 3)];
    edges.into_iter().filter_map(|(from, to)| crossing(cell[from], cell[to], heights)).collect()
}

pub fn of_face([a, b, c]: [usize; 3], heights: &[f64]) -> Vec<EdgePoint> {
    let side = |(from, to): (usize, usize)| {
        (heights[from] < 0.0).then_some((from, from, 0.0)).into_iter().chain(crossing(from, to, heights))
    };
    [(a, b), (b, c), (c, a)].into_iter().flat_map(side).collect()
}
