//! The `load` settings, and the loads over time.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::units::KPA_PER_MMHG;
use crate::mesh::{Chamber, PerChamber};
use crate::models::curve::interpolate;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stepping {
    /// A balance at each time, without inertia, dashpots or viscosity.
    Static,
    /// The motion from rest, by the generalised-alpha method.
    Dynamic,
}

/// Mechanics alone, under prescribed pressures and tension.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LoadSettings {
    /// Whether the wall has time to settle.
    pub stepping: Stepping,
    /// The number of equal steps. One that fails is cut shorter.
    #[schemars(range(min = 1, max = 100_000))]
    pub steps: usize,
    /// How long the ramp from no load takes.
    #[schemars(range(min = 0.001, max = 1e6))]
    pub duration_ms: f64,
    /// The left pressure at the end of the ramp. On a slab it acts on the endocardium.
    #[schemars(range(min = -1000, max = 1000))]
    pub lv_pressure_mmhg: f64,
    /// The right pressure at the end of the ramp.
    #[schemars(range(min = -1000, max = 1000))]
    pub rv_pressure_mmhg: f64,
    /// The same in a whole heart's left atrium.
    #[schemars(range(min = -1000, max = 1000))]
    pub la_pressure_mmhg: f64,
    /// The same in its right atrium.
    #[schemars(range(min = -1000, max = 1000))]
    pub ra_pressure_mmhg: f64,
    /// The second Piola stress along the ventricles' fibers at the end of the ramp.
    #[schemars(range(min = 0, max = 1000))]
    pub tension_kpa: f64,
    /// The shares of the tension that also act along the sheet and along the normal.
    #[schemars(inner(range(min = 0, max = 1)))]
    pub tension_across: [f64; 2],
    /// A CSV table of the loads over time, in place of the ramp.
    pub file: Option<PathBuf>,
    /// The places on the mesh whose displacement is reported.
    pub probes_mm: Vec<[f64; 3]>,
    /// The weight of the old acceleration in the generalised-alpha method.
    #[schemars(range(min = -1, max = 0.5))]
    pub alpha_m: f64,
    /// The weight of the old forces in it.
    #[schemars(range(min = 0, max = 0.5))]
    pub alpha_f: f64,
    /// The iterations stop when no node moves by more than this.
    #[schemars(range(min = 1e-9, max = 0.1))]
    pub tolerance_mm: f64,
}

impl Default for LoadSettings {
    fn default() -> Self {
        Self {
            stepping: Stepping::Static,
            steps: 10,
            duration_ms: 1000.0,
            lv_pressure_mmhg: 20.0,
            rv_pressure_mmhg: 8.0,
            la_pressure_mmhg: 0.0,
            ra_pressure_mmhg: 0.0,
            tension_kpa: 0.0,
            tension_across: [0.0; 2],
            file: None,
            probes_mm: Vec::new(),
            alpha_m: 0.2,
            alpha_f: 0.4,
            tolerance_mm: 1e-3,
        }
    }
}

impl LoadSettings {
    pub fn check(&self) -> Result<()> {
        if self.alpha_m > self.alpha_f {
            return Err(Error::input(
                "load.alpha_m above load.alpha_f makes the steps unstable",
                "lower load.alpha_m",
            ));
        }
        Ok(())
    }

    pub fn ramp(&self) -> Loads {
        let ramp = |end| vec![[0.0; 2], [self.duration_ms, end]];
        let pressures =
            [self.lv_pressure_mmhg, self.rv_pressure_mmhg, self.la_pressure_mmhg, self.ra_pressure_mmhg];
        Loads {
            pressures: PerChamber::from_fn(|chamber| ramp(pressures[chamber as usize] * KPA_PER_MMHG)),
            tension: ramp(self.tension_kpa),
        }
    }
}

/// The loads over time, each as pairs of ms and kPa. One without any is zero.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Loads {
    pub pressures: PerChamber<Vec<[f64; 2]>>,
    pub tension: Vec<[f64; 2]>,
}

/// The loads at one time, in kPa.
#[derive(Debug, Clone, Copy)]
pub struct LoadLevels {
    pub pressures: PerChamber<f64>,
    pub tension: f64,
}

impl Loads {
    pub fn at(&self, time: f64) -> LoadLevels {
        let level = |points| interpolate(points, time).unwrap_or(0.0);
        LoadLevels {
            pressures: PerChamber::from_fn(|chamber| level(&self.pressures[chamber])),
            tension: level(&self.tension),
        }
    }

    pub fn duration_ms(&self) -> f64 {
        let curves = Chamber::ALL.into_iter().map(|chamber| &self.pressures[chamber]).chain([&self.tension]);
        curves.filter_map(|points| Some(points.last()?[0])).fold(0.0, f64::max)
    }
}
