//! A parallel view of space, and its light.

use nalgebra::Matrix3;

use super::canvas::{Colour, Spot};
use crate::mesh::Point;

/// The direction to the light, above the viewer's left shoulder, in the frame of a [`Spot`].
const LIGHT: Point = Point::new(-0.36, -0.48, 0.8);
/// The brightness of a surface that the light does not reach.
const AMBIENT: f64 = 0.45;

pub struct Camera {
    /// Its rows point right, down and towards the eye.
    axes: Matrix3<f64>,
    target: Point,
    centre: Spot,
    px_per_mm: f64,
}

impl Camera {
    /// Looks from the direction `eye`, with the middle of `points` at `centre`. `up` must not be along `eye`.
    pub fn new(eye: Point, up: Point, points: &[Point], centre: Spot, px_per_mm: f64) -> Self {
        let axes = axes(eye, up);
        let (low, high) = bounds(&axes, points);
        Self { axes, target: axes.transpose() * (low + high) / 2.0, centre, px_per_mm }
    }

    /// The larger of the width and the height of `points` in such a view, in mm.
    pub fn extent(eye: Point, up: Point, points: &[Point]) -> f64 {
        let (low, high) = bounds(&axes(eye, up), points);
        (high - low).xy().max()
    }

    pub fn spot(&self, point: Point) -> Spot {
        self.centre + (self.px_per_mm * (self.axes * (point - self.target))).cast()
    }

    /// The colour of a lit surface, unless it faces away.
    pub fn shade(&self, colour: Colour, normal: Point) -> Option<Colour> {
        ((self.axes * normal).z > 0.0).then(|| colour * self.brightness(normal))
    }

    /// A surface's brightness, which is full for a normal of no length.
    pub fn brightness(&self, normal: Point) -> f32 {
        let light = (self.axes * normal).try_normalize(0.0).map_or(1.0, |normal| normal.dot(&LIGHT).max(0.0));
        (AMBIENT + (1.0 - AMBIENT) * light) as f32
    }
}

fn axes(eye: Point, up: Point) -> Matrix3<f64> {
    let (eye, right) = (eye.normalize(), up.cross(&eye).normalize());
    Matrix3::from_columns(&[right, right.cross(&eye), eye]).transpose()
}

fn bounds(axes: &Matrix3<f64>, points: &[Point]) -> (Point, Point) {
    let none = (Point::repeat(f64::INFINITY), Point::repeat(f64::NEG_INFINITY));
    points.iter().map(|point| axes * point).fold(none, |(low, high), at| (low.inf(&at), high.sup(&at)))
}
