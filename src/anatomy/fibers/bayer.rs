//! The Laplace-Dirichlet rule of Bayer 2012.
//!
//! The septum's frame is blended into the free wall's by how much a point belongs to a free wall.
//! The paper blends by depth, which bends the helix: +28 degrees at mid-wall for +60 to -60.

use nalgebra::Matrix3;

use super::FiberSettings;
use super::field::WallPoint;
use super::frame::{bislerp, oriented};
use crate::mesh::Point;

pub(super) fn axes(point: &WallPoint, spares: &[Point; 2], settings: &FiberSettings) -> Matrix3<f64> {
    let axes = |transmural, angles| oriented(transmural, point.to_base, spares, angles);
    let wall = axes(point.to_outside, settings.in_free_wall(point.side, point.outward));
    if point.septal == 0.0 {
        return wall;
    }
    // Unless told otherwise, both faces of the septum are endocardium, each to its own ventricle.
    let [left, _] = settings.septum.or(settings.common());
    let [_, right] = settings.septum.or([left, left.mirrored()]);
    let across = point.across_septum();
    let angles = left.towards(right, across);
    let septum = bislerp(&axes(-point.to_left, angles), &axes(point.to_right, angles), across);
    bislerp(&wall, &septum, point.septal)
}
