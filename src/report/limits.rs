//! The ends of colour bars that a user has fixed, so that figures of several runs can stand side by side.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Each is the lowest and the highest value of a colour bar. By default it fits the beat.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ColourLimits {
    /// In the 3D view and the animation.
    pub potential_mv: Option<[f64; 2]>,
    /// In the 3D view and on the bull's-eye.
    pub activation_time_ms: Option<[f64; 2]>,
    /// In the 3D view and on the bull's-eye.
    pub repolarisation_time_ms: Option<[f64; 2]>,
    /// In the 3D view.
    pub fiber_strain: Option<[f64; 2]>,
    /// In the 3D view.
    pub fiber_stress_kpa: Option<[f64; 2]>,
    /// On the bull's-eyes of longitudinal and circumferential strain.
    pub strain_percent: Option<[f64; 2]>,
}

impl ColourLimits {
    pub fn check(&self) -> Result<()> {
        let all = serde_json::to_value(self).unwrap_or_default();
        let is_empty = |(_, ends): &(&String, &serde_json::Value)| {
            ends.is_array() && ends[0].as_f64() >= ends[1].as_f64()
        };
        all.as_object().into_iter().flatten().find(is_empty).map_or(Ok(()), |(key, ends)| {
            Err(Error::input(
                format!("export.colour_limits.{key} = {ends} does not rise"),
                "give the lower end first",
            ))
        })
    }
}
