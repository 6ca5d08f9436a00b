//! Prisms and pyramids, and meshes that mix shapes, become tetrahedra alone.
//!
//! Every quadrilateral side is cut through its lowest-numbered vertex, so that neighbours agree (Dompierre 1999).

use std::collections::BTreeMap;

use super::RawMesh;
use crate::mesh::{Point, determinant, hexahedra};

/// The corners of each side, all turning the same way.
const PRISM: [&[usize]; 5] = [&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]];
const PYRAMID: [&[usize]; 5] = [&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]];

/// Cones from the lowest-numbered of five or six corners over the sides that it is not on.
pub(super) fn split(corners: &[usize]) -> Vec<[usize; 4]> {
    let tip = (0..corners.len()).min_by_key(|&corner| corners[corner]).unwrap_or(0);
    let far_sides =
        if corners.len() == 6 { PRISM } else { PYRAMID }.into_iter().filter(|side| !side.contains(&tip));
    let triangles = far_sides.flat_map(|side| match *side {
        [a, b, c, d] => hexahedra::halves([a, b, c, d].map(|corner| corners[corner])).to_vec(),
        _ => vec![std::array::from_fn(|corner| corners[side[corner]])],
    });
    triangles.map(|[a, b, c]| [corners[tip], a, b, c]).collect()
}

/// CARP lists a prism's second triangle the other way round.
fn untwist(points: &[Point], corners: &mut [usize]) {
    let normal = |[a, b, c]: [usize; 3]| (points[b] - points[a]).cross(&(points[c] - points[a]));
    if let [a, b, c, d, e, f] = *corners
        && normal([a, b, c]).dot(&normal([d, e, f])) < 0.0
    {
        corners.swap(4, 5);
    }
}

impl RawMesh {
    /// Turns the parts of each solid outward, since formats differ in which way round its corners go. Returns how many solids
    /// were cut, which is none where all are tetrahedra or all hexahedra.
    pub fn settle_mixed_solids(&mut self) -> usize {
        if self.mixed_solids.is_empty() && self.whole_hexahedra().is_some() {
            return 0;
        }
        let mut solids: BTreeMap<_, _> = std::mem::take(&mut self.mixed_solids);
        solids.values_mut().for_each(|corners| untwist(&self.points, corners));
        let hexahedra = std::mem::take(&mut self.hexahedra);
        let mut start = 0;
        for places in self.cells.places.chunk_by(|a, b| a == b) {
            let parts = &mut self.cells.vertices[start..][..places.len()];
            start += places.len();
            if let Some(corners) = solids.get(&places[0]) {
                parts.iter_mut().zip(split(corners)).for_each(|(part, untwisted)| *part = untwisted);
            }
            if parts.len() > 1 && parts.iter().map(|&part| determinant(&self.points, part)).sum::<f64>() < 0.0
            {
                parts.iter_mut().for_each(|part| part.swap(2, 3));
            }
        }
        solids.len() + hexahedra.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::Shape;
    use crate::mesh::Sides;

    #[test]
    fn a_cube_a_prism_and_a_pyramid_join_without_gaps_however_they_are_numbered() {
        let cube = [0, 1, 3, 2, 4, 5, 7, 6].map(|bits| Point::from_fn(|axis, _| f64::from(bits >> axis & 1)));
        let others = [Point::new(2.0, 0.0, 0.5), Point::new(2.0, 1.0, 0.5), Point::new(0.5, 0.5, 2.0)];
        let mut random = fastrand::Rng::with_seed(3);
        for prism in [[1, 5, 8, 2, 6, 9], [1, 8, 5, 2, 9, 6], [1, 5, 8, 2, 9, 6]].repeat(10) {
            let mut numbers: Vec<_> = (0..11).collect();
            random.shuffle(&mut numbers);
            let mut raw = RawMesh { points: vec![Point::zeros(); 11], ..RawMesh::default() };
            cube.iter().chain(&others).zip(&numbers).for_each(|(&point, &number)| raw.points[number] = point);
            raw.push(Shape::Hexahedron, 1, &numbers[..8], None);
            raw.push(Shape::Prism, 2, &prism.map(|corner| numbers[corner]), None);
            raw.push(Shape::Pyramid, 3, &[4, 5, 6, 7, 10].map(|corner| numbers[corner]), None);
            assert_eq!(raw.settle_mixed_solids(), 3);
            let cells = &raw.cells.vertices;
            let volumes: Vec<_> = cells.iter().map(|&cell| determinant(&raw.points, cell) / 6.0).collect();
            assert!(volumes.iter().all(|&volume| volume > 0.0));
            assert!((volumes.iter().sum::<f64>() - (1.0 + 0.5 + 1.0 / 3.0)).abs() < 1e-12);
            assert_eq!(Sides::of(cells).boundary(cells).len(), 8 + 6 + 4);
        }
    }
}
