//! What remeshing aims at: the shape to stay on, and the length of edges at each place.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::geometry::{all_corners, normal};
use crate::base::parallel;
use crate::mesh::locate::{TriangleLocator, nearest_of, nearest_on_segment};
use crate::mesh::{Point, Surface};

/// Edges are at most this many times as long as the wall is thick.
const EDGE_PER_THICKNESS: f64 = 2.2;
/// The shortest edges aimed at, times the size.
const FINEST: f64 = 0.15;
/// How fast the length of edges grows with the distance from a finer spot.
const GRADE: f64 = 0.45;

pub struct TargetShape {
    locator: TriangleLocator,
    normals: Vec<Point>,
    ridges: Vec<Vec<Point>>,
}

impl TargetShape {
    pub fn new(surface: &Surface, ridges: &[Vec<usize>]) -> Self {
        Self {
            locator: TriangleLocator::new(&surface.points, &surface.triangles),
            normals: all_corners(surface).map(normal).collect(),
            ridges: ridges.iter().map(|ridge| ridge.iter().map(|&at| surface.points[at]).collect()).collect(),
        }
    }

    /// The nearest point within `reach` that does not face against `normal`, as the far side of a wall does.
    pub fn project(&self, point: Point, normal: Point, reach: f64) -> Point {
        let faces_along = |triangle: usize| self.normals[triangle].dot(&normal) >= 0.0;
        self.locator.nearest(point, reach, faces_along).map_or(point, |(_, foot)| foot)
    }

    pub fn project_on_ridge(&self, point: Point, ridge: usize) -> Point {
        nearest_of(
            self.ridges[ridge].windows(2).map(|ends| nearest_on_segment(ends[0], ends[1], point)),
            point,
        )
    }

    /// The thickness of the wall behind a point of the surface, if it is under `reach`.
    fn thickness(&self, point: Point, normal: Point, reach: f64) -> Option<f64> {
        let faces_away = |triangle: usize| self.normals[triangle].dot(&normal) < -0.7;
        let across = self.locator.nearest(point, reach, faces_away)?.1 - point;
        (across.dot(&normal) < -0.5 * across.norm()).then(|| across.norm())
    }
}

/// The length of edges: one size, and less around some spots.
pub struct Sizing {
    pub size: f64,
    spots: RTree<GeomWithData<[f64; 3], f64>>,
}

impl Sizing {
    pub fn uniform(size: f64) -> Self {
        Self { size, spots: RTree::new() }
    }

    pub fn at(&self, point: Point) -> f64 {
        let mut least = self.size;
        let reach = (1.0 - FINEST) * self.size / GRADE;
        for spot in self.spots.locate_within_distance(point.into(), reach * reach) {
            least = least.min(spot.data + GRADE * (Point::from(*spot.geom()) - point).norm());
        }
        least
    }

    fn limit(&mut self, point: Point, length: f64) {
        let length = length.max(FINEST * self.size);
        if length < 0.9 * self.at(point) {
            self.spots.insert(GeomWithData::new(point.into(), length));
        }
    }

    /// Multiplies the length by `factor` at each place, once however close together they lie.
    pub fn refine(&mut self, places: &[Point], factor: f64) {
        let lengths: Vec<_> = places.iter().map(|&place| factor * self.at(place)).collect();
        places.iter().zip(lengths).for_each(|(&place, length)| self.limit(place, length));
    }

    /// `samples` are points of the shape with their normals.
    pub fn follow_thickness(&mut self, shape: &TargetShape, samples: &[(Point, Point)]) {
        let reach = self.size / EDGE_PER_THICKNESS;
        let measure =
            |&(point, normal): &(Point, Point)| Some((point, shape.thickness(point, normal, reach)?));
        for (point, thickness) in parallel::map(samples, measure).into_iter().flatten() {
            self.limit(point, EDGE_PER_THICKNESS * thickness);
        }
    }
}
