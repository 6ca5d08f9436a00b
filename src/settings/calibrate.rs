//! The `calibrate` settings.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A patient's measurements. `--target NAME=VALUE` sets `calibrate.NAME`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CalibrateSettings {
    /// A CSV file with more single figures.
    pub file: Option<PathBuf>,
    /// Of the left ventricle.
    pub lv: ChamberTargets,
    /// Of the right ventricle.
    pub rv: ChamberTargets,
    /// Of a whole heart's left atrium.
    pub la: AtrialTargets,
    /// Of its right atrium.
    pub ra: AtrialTargets,
    /// It fits the conduction velocities.
    #[schemars(range(min = 20, max = 400))]
    pub qrs_ms: Option<f64>,
    /// The left ventricle's global strain at end-systole. It fits the contractility; or the pericardium, beside an ejection fraction.
    #[schemars(range(min = -50, max = -1))]
    pub longitudinal_strain_percent: Option<f64>,
    /// Likewise.
    #[schemars(range(min = -60, max = -1))]
    pub circumferential_strain_percent: Option<f64>,
    /// CSV files of volumes, pressures and strains over time.
    pub curves: Vec<PathBuf>,
    /// The surfaces, label images or contour points of each frame, or a `.pvd` file that lists them.
    pub motion: Vec<PathBuf>,
    /// The slices of the contours that the fit does not see, and is checked on.
    pub withheld_slices: Vec<u32>,
    /// A CSV file with 8 or 12 leads.
    pub ecg: Option<PathBuf>,
    /// A CSV file with the places of its electrodes.
    pub electrodes: Option<PathBuf>,
    /// The parameters that are fitted besides those that the data choose.
    pub fit: Vec<String>,
    /// The parameters that stay as they are.
    pub hold: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AtrialTargets {
    /// The total emptying fraction. It fits the atrium's contraction.
    #[schemars(range(min = 1, max = 99))]
    pub ef_percent: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ChamberTargets {
    /// It fits the contractility.
    #[schemars(range(min = 1, max = 99))]
    pub ef_percent: Option<f64>,
    /// That of the left ventricle sets a closed loop's blood volume, and that of the right one fits its contractility.
    #[schemars(range(min = 0.001, max = 2000))]
    pub edv_ml: Option<f64>,
    /// It fits the contractility.
    #[schemars(range(min = 0.001, max = 2000))]
    pub esv_ml: Option<f64>,
    /// It fits the afterload.
    #[schemars(range(min = 1, max = 500))]
    pub peak_pressure_mmhg: Option<f64>,
    /// It fits how fast the tension rises.
    #[schemars(range(min = 10, max = 30_000))]
    pub peak_dp_dt_mmhg_per_s: Option<f64>,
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
