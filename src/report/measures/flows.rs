//! The figures of a ventricle's valves, and of the vessels on both sides of them.

use serde::Serialize;

use crate::base::units::{KPA_PER_MMHG, MS_PER_S};
use crate::models::circulation::Blood;
use crate::simulation::record::CavitySample;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Flows {
    /// The peak pressure just beyond the outflow valve.
    pub arterial_systolic_mmhg: f64,
    pub arterial_diastolic_mmhg: f64,
    pub mean_atrial_pressure_mmhg: f64,
    /// The most by which the ventricle's pressure exceeds the artery's.
    pub outflow_gradient_mmhg: f64,
    /// The net flow into the arteries.
    pub output_l_per_min: f64,
    /// The backward volume through both valves, and its share of all that leaves the ventricle.
    pub regurgitant_volume_ml: f64,
    pub regurgitant_fraction_percent: f64,
    /// The peaks of the inflow before the atrium contracts and while it does: E and A.
    pub early_filling_ml_per_s: f64,
    pub atrial_filling_ml_per_s: f64,
    /// The share of the inflow that comes while the atrium contracts.
    pub atrial_filling_percent: f64,
}

impl Flows {
    /// The figures, or `None` unless the valves carry flows.
    pub(super) fn of(trace: &[(f64, CavitySample)]) -> Option<Self> {
        let step = |pair: &[(f64, CavitySample)]| {
            Some(((pair[1].0 - pair[0].0) / MS_PER_S, pair[1].1.pressure_kpa, pair[1].1.blood?))
        };
        let steps: Vec<_> =
            trace.windows(2).map(step).collect::<Option<_>>().filter(|steps: &Vec<_>| !steps.is_empty())?;
        let integral = |value: fn(&Blood) -> f64| {
            steps.iter().map(|(seconds, _, blood)| seconds * value(blood)).sum::<f64>()
        };
        let peak = |value: &dyn Fn(f64, &Blood) -> f64| {
            steps.iter().map(|(_, pressure, blood)| value(*pressure, blood)).fold(f64::MIN, f64::max)
        };
        let filling = |is_atrial: bool| {
            peak(&|_, blood| if blood.is_atrial_systole == is_atrial { blood.inflow_ml_per_s } else { 0.0 })
                .max(0.0)
        };
        let seconds = integral(|_| 1.0);
        let regurgitant_volume_ml =
            integral(|blood| (-blood.inflow_ml_per_s).max(0.0) + (-blood.outflow_ml_per_s).max(0.0));
        let leaving = integral(|blood| (-blood.inflow_ml_per_s).max(0.0) + blood.outflow_ml_per_s.max(0.0));
        Some(Self {
            arterial_systolic_mmhg: peak(&|_, blood| blood.arterial_kpa) / KPA_PER_MMHG,
            arterial_diastolic_mmhg: -peak(&|_, blood| -blood.arterial_kpa) / KPA_PER_MMHG,
            mean_atrial_pressure_mmhg: integral(|blood| blood.atrial_kpa) / seconds / KPA_PER_MMHG,
            outflow_gradient_mmhg: peak(&|pressure, blood| pressure - blood.arterial_kpa).max(0.0)
                / KPA_PER_MMHG,
            output_l_per_min: 0.06 * integral(|blood| blood.outflow_ml_per_s) / seconds,
            regurgitant_volume_ml,
            regurgitant_fraction_percent: 100.0 * regurgitant_volume_ml
                / leaving.max(regurgitant_volume_ml).max(f64::MIN_POSITIVE),
            early_filling_ml_per_s: filling(false),
            atrial_filling_ml_per_s: filling(true),
            atrial_filling_percent: 100.0
                * integral(|blood| f64::from(blood.is_atrial_systole) * blood.inflow_ml_per_s.max(0.0))
                / integral(|blood| blood.inflow_ml_per_s.max(0.0)).max(f64::MIN_POSITIVE),
        })
    }
}
