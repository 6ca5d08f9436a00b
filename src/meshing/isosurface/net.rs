//! A surface net (Gibson 1998): a point in each cube that the surface crosses, and a quadrilateral around
//! each edge that it crosses.

use std::collections::HashMap;

use super::field::LevelSet;
use crate::mesh::Point;

/// A step that smooths and a step that undoes its shrinking (Taubin 1995).
const TAUBIN_STEPS: [f64; 2] = [0.5, -0.52];
const TAUBIN_ROUNDS: usize = 20;

pub struct Net {
    pub points: Vec<Point>,
    /// A mask for each point and axis: 0 where a flat cut fixes it, and 1 where it may move.
    freedom: Vec<Point>,
    on_rim: Vec<bool>,
    quadrilaterals: Vec<[usize; 4]>,
}

/// Where the surface crosses the edges of one cube.
#[derive(Default)]
struct Crossings {
    curved: Vec<Point>,
    /// The crossings on flat cuts, each with the axis of its cut.
    cut: Vec<(usize, Point)>,
}

impl Net {
    pub fn of(field: &LevelSet) -> Self {
        let nodes = &field.nodes;
        let strides = field.nodes.strides();
        let (mut numbers, mut cubes, mut quadrilaterals) = (HashMap::new(), Vec::new(), Vec::new());
        for node in 0..nodes.values.len() - strides[2] {
            for axis in 0..3 {
                let here = nodes.values[node];
                let there = nodes.values[node + strides[axis]];
                if (here > 0.0) == (there > 0.0) {
                    continue;
                }
                let is_cut = (here - there).is_infinite();
                let mut place = Point::from(nodes.coordinates(node).map(|layer| layer as f64));
                place[axis] += if is_cut { 0.5 } else { f64::from(here / (here - there)).clamp(0.01, 0.99) };
                let place = field.origin + place.component_mul(&field.step);

                let (u, v) = (strides[(axis + 1) % 3], strides[(axis + 2) % 3]);
                let mut corners = [node - u - v, node - v, node, node - u].map(|cube| {
                    let number = *numbers.entry(cube).or_insert(cubes.len());
                    cubes.resize_with(numbers.len(), Crossings::default);
                    if is_cut {
                        cubes[number].cut.push((axis, place))
                    } else {
                        cubes[number].curved.push(place)
                    }
                    number
                });
                if there > 0.0 {
                    corners.reverse();
                }
                quadrilaterals.push(corners);
            }
        }
        let (points, freedom) = cubes.iter().map(Crossings::point_and_freedom).unzip();
        let on_rim = cubes.iter().map(|cube| !cube.cut.is_empty() && !cube.curved.is_empty()).collect();
        Self { points, freedom, on_rim, quadrilaterals }
    }

    /// The rim of a cut is smoothed along itself only, and so stays sharp.
    pub fn smooth(&mut self) {
        let edges = self.quadrilaterals.iter().flat_map(|&[a, b, c, d]| [(a, b), (b, c), (c, d), (d, a)]);
        let edges: Vec<_> = edges.filter(|&(from, to)| !self.on_rim[from] || self.on_rim[to]).collect();
        for share in TAUBIN_STEPS.repeat(TAUBIN_ROUNDS) {
            let mut pulls = vec![(Point::zeros(), 0.0); self.points.len()];
            for &(from, to) in &edges {
                pulls[from].0 += self.points[to] - self.points[from];
                pulls[from].1 += 1.0;
            }
            self.shift(pulls.into_iter().map(|(sum, count)| sum * (share / f64::max(count, 1.0))));
        }
    }

    /// Moves all free points equally far along their normals, by `limit` at most.
    pub fn inflate_to(&mut self, volume: f64, limit: f64) {
        const NEWTON_STEPS: usize = 3;
        for _ in 0..NEWTON_STEPS {
            let mut gradients = vec![Point::zeros(); self.points.len()];
            for corners in &self.quadrilaterals {
                let [a, b, c, d] = corners.map(|corner| self.points[corner]);
                corners.iter().for_each(|&corner| gradients[corner] += (c - a).cross(&(d - b)) / 8.0);
            }
            let free =
                || gradients.iter().zip(&self.freedom).map(|(gradient, free)| gradient.component_mul(free));
            let area: f64 = free().map(|gradient| gradient.norm()).sum();
            let reach = limit / NEWTON_STEPS as f64;
            let distance = ((volume - self.volume()) / area).clamp(-reach, reach);
            let shifts: Vec<_> = free()
                .map(|gradient| gradient.try_normalize(1e-12 * limit * limit).unwrap_or_default())
                .collect();
            self.shift(shifts.into_iter().map(|normal| normal * distance));
        }
    }

    fn shift(&mut self, shifts: impl Iterator<Item = Point>) {
        for ((point, free), shift) in self.points.iter_mut().zip(&self.freedom).zip(shifts) {
            *point += shift.component_mul(free);
        }
    }

    pub fn volume(&self) -> f64 {
        let cone = |corners: [usize; 3]| {
            let [a, b, c] = corners.map(|corner| self.points[corner]);
            a.cross(&b).dot(&c) / 6.0
        };
        self.triangles().into_iter().map(cone).sum()
    }

    /// Each quadrilateral is split along its shorter diagonal.
    pub fn triangles(&self) -> Vec<[usize; 3]> {
        let length = |from: usize, to: usize| (self.points[to] - self.points[from]).norm_squared();
        let split = |&[a, b, c, d]: &[usize; 4]| {
            if length(a, c) <= length(b, d) { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] }
        };
        self.quadrilaterals.iter().flat_map(split).collect()
    }
}

impl Crossings {
    fn point_and_freedom(&self) -> (Point, Point) {
        let mut point = match self.curved.len() {
            0 => self.cut.iter().map(|(_, place)| place).sum::<Point>() / self.cut.len() as f64,
            count => self.curved.iter().sum::<Point>() / count as f64,
        };
        let mut freedom = Point::repeat(1.0);
        for &(axis, place) in &self.cut {
            (point[axis], freedom[axis]) = (place[axis], 0.0);
        }
        (point, freedom)
    }
}
