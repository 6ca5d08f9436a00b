//! The `export` settings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::report::limits::ColourLimits;

/// What is written for people and other programs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ExportSettings {
    /// The heading of the report.
    pub title: String,
    /// Only every so many recorded snapshots go into the series. The first and last always do.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub frame_stride: usize,
    /// The width of each PNG plot.
    #[schemars(range(min = 300, max = 3000))]
    pub plot_width_px: usize,
    /// Whether to write the beat as an animated PNG too.
    pub animation: bool,
    /// Whether the plots show the beats before the measured one.
    pub earlier_beats: bool,
    /// The ends of the colour bars.
    pub colour_limits: ColourLimits,
}

impl Default for ExportSettings {
    fn default() -> Self {
        Self {
            title: "Simulated heartbeat".to_owned(),
            frame_stride: 1,
            plot_width_px: 960,
            animation: false,
            earlier_beats: true,
            colour_limits: ColourLimits::default(),
        }
    }
}
