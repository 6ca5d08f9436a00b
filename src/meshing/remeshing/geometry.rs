//! Measures of triangles, and how they meet.

use crate::base::sort;
use crate::mesh::topology::UnionFind;
use crate::mesh::{Point, Surface};

pub fn corners(surface: &Surface, triangle: usize) -> [Point; 3] {
    surface.triangles[triangle].map(|vertex| surface.points[vertex])
}

pub fn all_corners(surface: &Surface) -> impl Iterator<Item = [Point; 3]> {
    (0..surface.triangles.len()).map(|triangle| corners(surface, triangle))
}

pub fn centre<const CORNERS: usize>(corners: [Point; CORNERS]) -> Point {
    corners.iter().sum::<Point>() / CORNERS as f64
}

pub fn area_normal([a, b, c]: [Point; 3]) -> Point {
    (b - a).cross(&(c - a)) / 2.0
}

pub fn area(corners: [Point; 3]) -> f64 {
    area_normal(corners).norm()
}

/// The unit vector, or zero for a vector too short to have a direction.
pub fn direction(vector: Point) -> Point {
    vector.try_normalize(1e-14).unwrap_or_default()
}

pub fn normal(corners: [Point; 3]) -> Point {
    direction(area_normal(corners))
}

/// A triangle's quality, from 0 if it is flat to 1 if it is equilateral.
pub fn roundness([a, b, c]: [Point; 3]) -> f64 {
    let squares = (b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared();
    4.0 * 3f64.sqrt() * area([a, b, c]) / squares.max(f64::MIN_POSITIVE)
}

pub fn total_area(surface: &Surface) -> f64 {
    all_corners(surface).map(area).sum()
}

/// The signed volume between a triangle and `tip`.
pub fn cone(corners: [Point; 3], tip: Point) -> f64 {
    area_normal(corners).dot(&(corners[0] - tip)) / 3.0
}

pub fn volume(surface: &Surface) -> f64 {
    all_corners(surface).map(|corners| cone(corners, surface.points[0])).sum()
}

/// The root mean square distance of the surface from its centroid: about 40 mm for an adult's heart.
pub fn radius(surface: &Surface) -> f64 {
    let whole = total_area(surface);
    let middle = all_corners(surface).map(|at| area(at) * centre(at)).sum::<Point>() / whole;
    (all_corners(surface).map(|at| area(at) * (centre(at) - middle).norm_squared()).sum::<f64>() / whole)
        .sqrt()
}

/// A point as messages show it.
pub fn place(point: Point) -> String {
    format!("({:.1}, {:.1}, {:.1}) mm", point.x, point.y, point.z)
}

/// Keeps the triangles that `keep` takes, and counts the others.
pub fn retain(surface: &mut Surface, keep: impl Fn(usize) -> bool) -> usize {
    let before = surface.triangles.len();
    let kept = (0..before).filter(|&triangle| keep(triangle));
    (surface.triangles, surface.tags) = kept.map(|at| (surface.triangles[at], surface.tags[at])).unzip();
    before - surface.triangles.len()
}

/// Drops the points that are no element's corner. The others keep their order.
pub fn compact<const CORNERS: usize>(points: &mut Vec<Point>, elements: &mut [[usize; CORNERS]]) {
    let used = sort::distinct(elements.as_flattened().to_vec());
    for vertex in elements.as_flattened_mut() {
        *vertex = used.partition_point(|other| other < vertex);
    }
    *points = used.iter().map(|&vertex| points[vertex]).collect();
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct HalfEdge {
    /// Its vertices, in ascending order.
    pub ends: [usize; 2],
    pub triangle: usize,
    /// Whether the triangle runs from the first end to the second.
    pub ascends: bool,
}

/// The edges of a surface, in ascending order of their ends.
pub struct Edges(Vec<HalfEdge>);

impl Edges {
    pub fn of(surface: &Surface) -> Self {
        let halves = |(triangle, &[a, b, c]): (usize, &[usize; 3])| {
            [(a, b), (b, c), (c, a)].map(|(a, b)| HalfEdge {
                ends: [a.min(b), a.max(b)],
                triangle,
                ascends: a < b,
            })
        };
        let mut halves: Vec<_> = surface.triangles.iter().enumerate().flat_map(halves).collect();
        halves.sort_unstable();
        Self(halves)
    }

    pub fn all(&self) -> impl Iterator<Item = &[HalfEdge]> {
        self.0.chunk_by(|first, second| first.ends == second.ends)
    }

    /// The edges with one triangle.
    pub fn open(&self) -> impl Iterator<Item = HalfEdge> {
        self.all().filter(|halves| halves.len() == 1).map(|halves| halves[0])
    }

    /// The edges with two triangles.
    pub fn shared(&self) -> impl Iterator<Item = [HalfEdge; 2]> {
        self.all().filter_map(|halves| halves.try_into().ok())
    }

    pub fn contains(&self, a: usize, b: usize) -> bool {
        self.0.binary_search_by_key(&[a.min(b), a.max(b)], |half| half.ends).is_ok()
    }
}

/// The angle in radians between the normals on both sides of an edge.
pub fn bend(surface: &Surface, edge: [HalfEdge; 2]) -> f64 {
    let [first, second] = edge.map(|half| normal(corners(surface, half.triangle)));
    first.angle(&second)
}

pub fn length(surface: &Surface, [a, b]: [usize; 2]) -> f64 {
    (surface.points[a] - surface.points[b]).norm()
}

/// The components of a surface that are connected across edges.
pub struct Components {
    /// The first triangle of each triangle's component.
    pub roots: Vec<usize>,
    /// The area of each triangle's component.
    pub areas: Vec<f64>,
}

impl Components {
    pub fn of(surface: &Surface, links: impl Iterator<Item = [HalfEdge; 2]>) -> Self {
        let count = surface.triangles.len();
        let mut groups = UnionFind::new(count);
        links.for_each(|[first, second]| groups.link(first.triangle, second.triangle));
        let roots: Vec<_> = (0..count).map(|triangle| groups.root(triangle)).collect();
        let mut sums = vec![0.0; count];
        all_corners(surface).zip(&roots).for_each(|(corners, &root)| sums[root] += area(corners));
        Self { areas: roots.iter().map(|&root| sums[root]).collect(), roots }
    }
}

/// Turns triangles to agree with the first of their piece.
pub fn orient(surface: &mut Surface) {
    // Each triangle has two items: as it is, and turned.
    let mut groups = UnionFind::new(2 * surface.triangles.len());
    for [first, second] in Edges::of(surface).shared() {
        let disagree = usize::from(first.ascends == second.ascends);
        groups.link(2 * first.triangle, 2 * second.triangle + disagree);
        groups.link(2 * first.triangle + 1, 2 * second.triangle + 1 - disagree);
    }
    for (index, triangle) in surface.triangles.iter_mut().enumerate() {
        if groups.root(2 * index) % 2 == 1 {
            triangle.swap(1, 2);
        }
    }
}
