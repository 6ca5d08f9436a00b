//! A solid on the lattice: which cell holds each node, or whether closed surfaces do.

use std::ops::Range;

use nalgebra::Matrix3;

use super::grid::{Grid, STEP};
use crate::base::bisection::bounds;
use crate::base::sort;
use crate::mesh::Point;
use crate::meshing::isosurface::Voxels;

/// The layers of nodes within the bounds of some corners, which count steps.
fn layers(corners: &[Point], size: [usize; 3]) -> [Range<usize>; 3] {
    let [low, high] = bounds(corners.iter().copied());
    [0, 1, 2].map(|axis| between([low[axis], high[axis]], size[axis]))
}

/// Those of `count` layers that lie between two heights.
fn between([low, high]: [f64; 2], count: usize) -> Range<usize> {
    low.ceil() as usize..count.min((high as usize).saturating_add(1))
}

/// For each node, the mark of the cell that holds it.
pub fn of_cells(
    grid: &Grid,
    points: &[Point],
    cells: impl Iterator<Item = ([usize; 4], u32)>,
) -> Voxels<Option<u32>> {
    let mut marks = grid.filled(None);
    let [_, row, slice] = marks.strides();
    for (cell, mark) in cells {
        let corners @ [a, b, c, d] = cell.map(|vertex| grid.to_place(points[vertex]) / STEP);
        let Some(to_weights) = Matrix3::from_columns(&[b - a, c - a, d - a]).try_inverse() else { continue };
        let [along_x, along_y, along_z] = layers(&corners, grid.size);
        for (j, k) in along_z.flat_map(|k| along_y.clone().map(move |j| (j, k))) {
            for i in along_x.clone() {
                let weights = to_weights * (Point::new(i as f64, j as f64, k as f64) - a);
                if weights.min() >= 0.0 && weights.sum() <= 1.0 {
                    marks.values[i + j * row + k * slice] = Some(mark);
                }
            }
        }
    }
    marks
}

/// Whether each node lies behind an odd number of triangles. Two axes must agree, so that a small hole leaves no streak.
pub fn of_shells(grid: &Grid, points: &[Point], triangles: &[[usize; 3]]) -> Voxels<bool> {
    let mut votes = grid.filled(0_u8);
    let strides = votes.strides();
    let places = Vec::from_iter(points.iter().map(|&point| grid.to_place(point) / STEP));
    for axis in 0..3 {
        let [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
        let mut lines = vec![Vec::new(); grid.size[u] * grid.size[v]];
        for corners in triangles.iter().map(|triangle| triangle.map(|vertex| places[vertex])) {
            let layers = layers(&corners, grid.size);
            for (i, j) in layers[v].clone().flat_map(|j| layers[u].clone().map(move |i| (i, j))) {
                let [a, b, c] = corners.map(|at| Point::new(at[u] - i as f64, at[v] - j as f64, at[axis]));
                let weights = Point::new(b.cross(&c).z, c.cross(&a).z, a.cross(&b).z);
                if weights.min() > 0.0 || weights.max() < 0.0 {
                    lines[i + j * grid.size[u]].push(weights.dot(&Point::new(a.z, b.z, c.z)) / weights.sum());
                }
            }
        }
        for (line, heights) in lines.iter_mut().enumerate() {
            sort::by_value(heights, |&height| height);
            let first = line % grid.size[u] * strides[u] + line / grid.size[u] * strides[v];
            for ends in heights.chunks_exact(2) {
                let within = between([ends[0], ends[1]], grid.size[axis]);
                within.for_each(|layer| votes.values[first + layer * strides[axis]] += 1);
            }
        }
    }
    votes.map(|&count| count >= 2)
}
