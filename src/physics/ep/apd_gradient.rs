//! Action potentials that are shorter where the healthy wave comes later, so that the wall recovers in the reverse order and the
//! T wave is upright (Cowan 1988).
//!
//! The gradient belongs to the tissue. A block, a lead or a scar changes the wave but not the gradient, and so can invert the T wave.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cable::Cable;
use super::eikonal;
use super::medium::{Medium, ventricular_nodes};
use super::protocol::Protocol;
use super::settings::EpSettings;
use super::sites::BundleBlock;
use crate::Result;

/// How APD90 of `ep.cell` varies over the wall, at 75 beats a minute. It needs a ten Tusscher cell, whose `G_Ks` it grades.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ApdGradient {
    /// What APD90 gains where the healthy wave begins.
    #[schemars(range(min = -100, max = 100))]
    pub earliest_gain_ms: f64,
    /// What it loses for each ms by which that wave comes later. Above 1, the last to be excited is the first to recover.
    #[schemars(range(min = -5, max = 5))]
    pub slope: f64,
}

impl ApdGradient {
    pub fn is_flat(self) -> bool {
        self == Self::default()
    }
}

/// What APD90 gains at each node of the whole medium, in ms. The `protocol` is the run's own.
pub fn prolongations(medium: &Medium, protocol: &Protocol, cable: &Cable) -> Result<Vec<f64>> {
    let settings = &medium.settings;
    let healthy =
        EpSettings { block: BundleBlock::None, pacing: Vec::new(), stimuli: Vec::new(), ..settings.clone() };
    let zones = Vec::from_iter(medium.zones.iter().filter(|zone| zone.is_built_in).cloned());
    let is_healthy =
        *settings == healthy && medium.zones == zones && medium.anatomy.annotations.arrivals.is_none();
    let times = match protocol.first_arrivals(medium.nodes()).filter(|_| is_healthy) {
        Some(times) => times,
        None => eikonal::first_arrivals(medium.anatomy, &healthy, zones, &medium.ep_mesh, cable)?,
    };
    let muscle = times.into_iter().zip(ventricular_nodes(medium.anatomy.mesh, &medium.ep_mesh));
    let times = Vec::from_iter(
        muscle.map(|(time, is_ventricular)| if is_ventricular { time } else { f64::INFINITY }),
    );
    let first = times.iter().copied().fold(f64::INFINITY, f64::min);
    let ApdGradient { earliest_gain_ms, slope } = settings.apd_gradient;
    // No wave reaches a part that does not touch the rest.
    let gain = |time: f64| if time.is_finite() { earliest_gain_ms - slope * (time - first) } else { 0.0 };
    Ok(times.into_iter().map(gain).collect())
}
