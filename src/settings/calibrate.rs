//! The `calibrate` settings.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A patient's figures. `--target NAME=VALUE` sets `calibrate.NAME`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CalibrateSettings {
    /// A CSV file with more of them.
    pub file: Option<PathBuf>,
    /// Of the left ventricle.
    pub lv: ChamberTargets,
    /// Of the right ventricle.
    pub rv: ChamberTargets,
    /// It fits the conduction velocities.
    #[schemars(range(min = 20, max = 400))]
    pub qrs_ms: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ChamberTargets {
    /// It fits the contractility.
    #[schemars(range(min = 1, max = 99))]
    pub ef_percent: Option<f64>,
    /// It fits the afterload.
    #[schemars(range(min = 1, max = 500))]
    pub peak_pressure_mmhg: Option<f64>,
    /// It fits the afterload too.
    #[schemars(range(min = 1, max = 500))]
    pub arterial_systolic_mmhg: Option<f64>,
    /// It fits the arteries' compliance.
    #[schemars(range(min = 1, max = 500))]
    pub arterial_diastolic_mmhg: Option<f64>,
    /// It replaces the setting. That of the left ventricle fits the passive stiffness to Klotz's curve.
    #[schemars(range(min = 1, max = 60))]
    pub end_diastolic_pressure_mmhg: Option<f64>,
    /// It fits the passive stiffness, in place of Klotz's estimate.
    #[schemars(range(min = 0.001, max = 2000))]
    pub unloaded_volume_ml: Option<f64>,
}
