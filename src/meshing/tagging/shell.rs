//! The boundary of the wall as a graph of triangles.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Add, Div, Mul};

use super::{Ambiguity, TAG_BY_HAND};
use crate::base::sort;
use crate::mesh::topology::UnionFind;
use crate::mesh::{Mesh, Point};

/// Voids and loose parts with less of the boundary than this are flaws of the mesh, not anatomy.
const MAX_SHARE_APART: f64 = 0.1;
/// Bounds the cost of smoothing on very fine meshes.
const MAX_SWEEPS: f64 = 30.0;

pub struct ShellFacet {
    pub face: usize,
    pub vertices: [usize; 3],
    pub centre: Point,
    pub normal: Point,
    pub area: f64,
}

/// An edge between two facets.
pub struct Seam {
    pub facets: [usize; 2],
    pub length: f64,
    /// The angle between the normals in radians, positive on a ridge and negative in a groove.
    pub bend: f64,
}

/// The largest connected part of the boundary.
pub struct Shell<'a> {
    pub points: &'a [Point],
    pub facets: Vec<ShellFacet>,
    pub seams: Vec<Seam>,
    pub seams_at: Vec<Vec<usize>>,
    pub total_area: f64,
    /// The mean thickness of the wall, which is the scale of every length in tagging.
    pub thickness: f64,
}

impl<'a> Shell<'a> {
    pub fn of(mesh: &'a Mesh) -> Result<Self, Ambiguity> {
        let whole = Self::of_faces(mesh, 0..mesh.faces.len());
        let pieces = whole.pieces(&|_| true);
        let Some(second) = pieces.get(1) else { return Ok(whole) };
        if whole.area(pieces[1..].iter().flatten()) <= MAX_SHARE_APART * whole.area(&pieces[0]) {
            return Ok(Self::of_faces(mesh, pieces[0].iter().copied()));
        }
        let is_void = [&pieces[0], second].into_iter().any(|piece| {
            volume(piece.iter().map(|&facet| &whole.facets[facet]), whole.facets[piece[0]].centre) < 0.0
        });
        let reason = if is_void {
            "has a cavity that is closed all round, so no opening shows where its base is"
        } else {
            "is made of separate bodies"
        };
        Err(Ambiguity::new(reason, TAG_BY_HAND))
    }

    fn of_faces(mesh: &'a Mesh, faces: impl Iterator<Item = usize>) -> Self {
        let points = &mesh.points[..];
        let facet = |face: usize| {
            let vertices = mesh.faces[face].vertices;
            let normal = mesh.faces[face].area_normal(points);
            let centre = vertices.iter().map(|&vertex| points[vertex]).sum::<Point>() / 3.0;
            let area = normal.norm();
            ShellFacet { face, vertices, centre, normal: normal.try_normalize(0.0).unwrap_or(normal), area }
        };
        let facets: Vec<_> = faces.map(facet).collect();
        let seams = seams(points, &facets);
        let mut seams_at = vec![Vec::new(); facets.len()];
        for (index, seam) in seams.iter().enumerate() {
            seam.facets.iter().for_each(|&facet| seams_at[facet].push(index));
        }
        let total_area: f64 = facets.iter().map(|facet| facet.area).sum();
        let thickness = 2.0 * volume(facets.iter(), facets[0].centre) / total_area;
        Self { points, facets, seams, seams_at, total_area, thickness }
    }

    pub fn area<'f>(&self, facets: impl IntoIterator<Item = &'f usize>) -> f64 {
        facets.into_iter().map(|&facet| self.facets[facet].area).sum()
    }

    pub fn mean<T>(&self, facets: &[usize], value: impl Fn(usize) -> T) -> T
    where
        T: std::iter::Sum + Mul<f64, Output = T> + Div<f64, Output = T>,
    {
        facets.iter().map(|&facet| value(facet) * self.facets[facet].area).sum::<T>() / self.area(facets)
    }

    pub fn mask<'f>(&self, facets: impl IntoIterator<Item = &'f usize>) -> Vec<bool> {
        let mut mask = vec![false; self.facets.len()];
        facets.into_iter().for_each(|&facet| mask[facet] = true);
        mask
    }

    pub fn neighbours(&self, facet: usize) -> impl Iterator<Item = usize> {
        self.seams_at[facet].iter().map(move |&seam| self.seams[seam].beyond(facet))
    }

    /// The connected pieces of the chosen facets, the largest first.
    pub fn pieces(&self, is_chosen: &dyn Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut groups = UnionFind::new(self.facets.len());
        for &Seam { facets: [first, second], .. } in &self.seams {
            if is_chosen(first) && is_chosen(second) {
                groups.link(first, second);
            }
        }
        let mut pieces = vec![Vec::new(); self.facets.len()];
        for facet in (0..self.facets.len()).filter(|&facet| is_chosen(facet)) {
            pieces[groups.root(facet)].push(facet);
        }
        pieces.retain(|piece| !piece.is_empty());
        sort::by_value(&mut pieces, |piece| -self.area(piece));
        pieces
    }

    /// Averages a value of the facets over about `reach` mm. A mesh coarser than that is left alone.
    pub fn smooth<T>(&self, mut values: Vec<T>, reach: f64) -> Vec<T>
    where
        T: Copy + Add<Output = T> + Mul<f64, Output = T>,
    {
        let mean_area = self.facets.iter().map(|facet| facet.area).sum::<f64>() / self.facets.len() as f64;
        for _ in 0..(reach * reach / mean_area).min(MAX_SWEEPS) as usize {
            let average = |facet: usize| {
                let weighted =
                    |facet: usize| (values[facet] * self.facets[facet].area, self.facets[facet].area);
                let around = self.neighbours(facet).map(weighted);
                let (sum, area) = around.fold(weighted(facet), |sum, next| (sum.0 + next.0, sum.1 + next.1));
                sum * area.recip()
            };
            values = (0..values.len()).map(average).collect();
        }
        values
    }

    /// The vector from each open facet to the source vertex that a front over the open facets brings first. Unlike a path, it has
    /// no zigzag. It is infinite where no front comes.
    pub fn offsets(&self, is_source: &[bool], is_open: impl Fn(usize) -> bool) -> Vec<Point> {
        // Non-negative floats order like their bits.
        let entry = |facet: usize, source: usize| {
            Reverse(((self.facets[facet].centre - self.points[source]).norm().to_bits(), facet, source))
        };
        let mut front = BinaryHeap::new();
        for (index, facet) in self.facets.iter().enumerate() {
            let sources = facet.vertices.into_iter().filter(|&vertex| is_source[vertex]);
            front.extend(sources.map(|source| entry(index, source)));
        }
        let mut offsets = vec![Point::repeat(f64::INFINITY); self.facets.len()];
        while let Some(Reverse((_, facet, source))) = front.pop() {
            if offsets[facet].x.is_infinite() && is_open(facet) {
                offsets[facet] = self.points[source] - self.facets[facet].centre;
                front.extend(self.neighbours(facet).map(|next| entry(next, source)));
            }
        }
        offsets
    }
}

impl Seam {
    pub fn beyond(&self, facet: usize) -> usize {
        self.facets[usize::from(self.facets[0] == facet)]
    }
}

fn volume<'a>(facets: impl Iterator<Item = &'a ShellFacet>, origin: Point) -> f64 {
    facets.map(|facet| facet.area * facet.normal.dot(&(facet.centre - origin))).sum::<f64>() / 3.0
}

/// Where more than two facets share an edge, every two that run along it in opposite ways have a seam.
fn seams(points: &[Point], facets: &[ShellFacet]) -> Vec<Seam> {
    let mut edges = Vec::with_capacity(3 * facets.len());
    for (facet, &ShellFacet { vertices: [a, b, c], .. }) in facets.iter().enumerate() {
        edges.extend(
            [(a, b), (b, c), (c, a)].map(|(from, to)| ([from.min(to), from.max(to)], from > to, facet)),
        );
    }
    edges.sort_unstable();
    let mut seams = Vec::with_capacity(edges.len() / 2);
    for shared in edges.chunk_by(|first, second| first.0 == second.0) {
        let along = points[shared[0].0[1]] - points[shared[0].0[0]];
        let (forward, backward) = shared.split_at(shared.partition_point(|edge| !edge.1));
        for &(_, _, first) in forward {
            for &(_, _, second) in backward {
                let from = facets[first].normal;
                let to = facets[second].normal;
                let length = along.norm();
                let bend = from.cross(&to).dot(&along).atan2(length * from.dot(&to));
                seams.push(Seam { facets: [first, second], length, bend });
            }
        }
    }
    seams
}
