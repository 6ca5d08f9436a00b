//! What the user can say where the shape is ambiguous.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Ambiguity;
use crate::base::bisection::bounds;
use crate::mesh::{Mesh, Point};

/// Help for finding the patches of a mesh without tags, where its shape leaves a doubt.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Hints {
    /// A point in or near the left cavity, in mm.
    pub lv_point_mm: Option<[f64; 3]>,
    /// The direction from the apex to the base. The openings that face this way make the base.
    pub long_axis: Option<[f64; 3]>,
}

impl Hints {
    pub(super) fn check(&self, mesh: &Mesh) -> Result<(), Ambiguity> {
        if self.long_axis.is_some_and(|axis| !Point::from(axis).norm().is_normal()) {
            return Err(Ambiguity::new(
                "cannot be tagged along a long axis that has no direction",
                "give --long-axis X,Y,Z finite numbers that are not all zero",
            ));
        }
        let Some(point) = self.lv_point_mm.map(Point::from) else { return Ok(()) };
        let [low, high] = bounds(mesh.points.iter().copied());
        if (point - (low + high) / 2.0).norm() <= (high - low).norm() / 2.0 {
            return Ok(());
        }
        Err(Ambiguity::new(
            format!(
                "lies between {} and {} mm, far from the point {}",
                typed(low),
                typed(high),
                typed(point)
            ),
            "give --lv-point X,Y,Z a point in the left cavity, in mm",
        ))
    }
}

/// A point as the flags take it.
pub fn typed(point: Point) -> String {
    // Adding zero turns -0 into 0.
    let [x, y, z] = [0, 1, 2].map(|axis| (100.0 * point[axis]).round() / 100.0 + 0.0);
    format!("{x},{y},{z}")
}
