//! The rule of Rossi 2014, as in section 6.1 of Quarteroni 2017: one Laplace field and the long axis.

use nalgebra::Matrix3;

use super::FiberSettings;
use super::field::WallPoint;
use super::frame::oriented;
use crate::mesh::{Patch, Point};

/// The value of the pseudo-distance on the wall's surfaces. The septum counts as the left ventricle's
/// wall, so its right face has the epicardium's value.
pub(super) fn boundary_values(surfaces: &[Option<Patch>], septal: &[f64]) -> Vec<Option<f64>> {
    let is_outer = |patch, septal: f64| patch == Patch::Epi || (patch == Patch::EndoRv && septal > 0.5);
    surfaces.iter().zip(septal).map(|(on, &septal)| on.map(|on| f64::from(is_outer(on, septal)))).collect()
}

/// `point` carries the pseudo-distance as its `outward` coordinate.
pub(super) fn axes(
    point: &WallPoint,
    long_axis: Point,
    spares: &[Point; 2],
    settings: &FiberSettings,
) -> Matrix3<f64> {
    let [endo, epi] = settings.septum.or(settings.common());
    let septum = endo.towards(epi, point.outward);
    let angles = settings.in_free_wall(point.side, point.outward).towards(septum, point.septal);
    oriented(point.to_outside, long_axis, spares, angles)
}
