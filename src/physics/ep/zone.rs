//! Parts of the wall with their own cell or velocity.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::mesh::Point;
use crate::{Error, Result};

/// Round-off must not take a surface out of a zone that ends on it.
const DEPTH_ALLOWANCE: f64 = 1e-6;

/// A part of the wall that lies within all the limits given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Zone {
    /// A built-in model with the same states as `ep.cell`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<String>,
    /// The factor on the conduction velocity: about 0.5 in a border zone, and 0 in a scar.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 10))]
    pub velocity_factor: Option<f64>,
    /// The number or name of a region of the mesh that it is limited to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    /// The depths between which it lies, from 0 on the endocardium to 1 on the far side.
    #[schemars(inner(range(min = 0, max = 1)))]
    pub depth: [f64; 2],
    /// The centre and the radius of a ball that it is limited to: x, y, z, r.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ball_mm: Option<[f64; 4]>,
}

impl Default for Zone {
    fn default() -> Self {
        Self { cell: None, velocity_factor: None, region: None, depth: [0.0, 1.0], ball_mm: None }
    }
}

impl Zone {
    pub(super) fn check(&self) -> Result<()> {
        if self.cell.is_none() && self.velocity_factor.is_none() {
            return Err(Error::input(
                "an entry of ep.zones changes nothing",
                "give it a cell or a velocity_factor",
            ));
        }
        Ok(())
    }

    /// Apart from its region.
    pub(super) fn contains(&self, place: Point, depth: f64) -> bool {
        (self.depth[0] - DEPTH_ALLOWANCE..self.depth[1] + DEPTH_ALLOWANCE).contains(&depth)
            && self.ball_mm.is_none_or(|[x, y, z, radius]| (place - Point::new(x, y, z)).norm() <= radius)
    }
}
