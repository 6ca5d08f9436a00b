//! A pressure given as a function of time.

use super::settings::LoadingConditions;
use crate::base::units::KPA_PER_MMHG;

/// The pressure in kPa: linear between the curve's points, from the end-diastolic pressure at time 0, and constant
/// after the last point.
pub(super) fn pressure(loading: &LoadingConditions, time: f64) -> f64 {
    let mut before = (0.0, loading.end_diastolic_pressure);
    for &[at, mmhg] in loading.pressure_curve {
        let pressure = mmhg * KPA_PER_MMHG;
        if time < at {
            return before.1 + (pressure - before.1) * (time - before.0) / (at - before.0);
        }
        before = (at, pressure);
    }
    before.1
}
