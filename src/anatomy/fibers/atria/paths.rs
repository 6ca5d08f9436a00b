//! Distances and shortest ways within some cells of a mesh.

use nalgebra::Matrix3;

use crate::base::sort;
use crate::fem::eikonal::{Eikonal, EikonalCell};
use crate::mesh::Point;

pub(super) struct Paths {
    eikonal: Eikonal,
    vertices: usize,
}

impl Paths {
    pub fn new<'a>(points: &[Point], cells: impl Iterator<Item = &'a [usize; 4]>) -> Self {
        let cells = cells.map(|&cell| EikonalCell::new(cell, points, &Matrix3::identity())).collect();
        Self { eikonal: Eikonal::new(points.len(), cells), vertices: points.len() }
    }

    /// The distance of each vertex from the nearest source. It is infinite where the cells do not lead.
    pub fn distances(&self, sources: &[usize]) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.vertices];
        self.eikonal.spread(&mut distances, sources.iter().map(|&source| (source, 0.0)));
        distances
    }

    /// The vertices from `start` to the source of these distances, along the edges of steepest descent.
    pub fn descent(&self, distances: &[f64], start: usize) -> Vec<usize> {
        let step = |&from: &usize| {
            let lower = self.eikonal.neighbours(from).filter(|&(to, _)| distances[to] < distances[from]);
            let slopes =
                Vec::from_iter(lower.map(|(to, length)| (to, (distances[from] - distances[to]) / length)));
            slopes.get(sort::best(0..slopes.len(), |index| slopes[index].1)).map(|&(to, _)| to)
        };
        std::iter::successors(Some(start), step).collect()
    }
}
