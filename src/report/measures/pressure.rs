//! The figures of a ventricle's pressure while both its valves are shut.

use crate::base::units::KPA_PER_MMHG;
use crate::models::curve;
use crate::simd::{Dual, Real};
use crate::simulation::record::CavitySample;

/// Within this of the end-diastolic pressure, contraction has not begun, or relaxation is over.
const MARGIN_KPA: f64 = 5.0 * KPA_PER_MMHG;

/// A ventricle's state at a time in ms.
pub(super) type Timed = (f64, CavitySample);

/// The pressure's rate over each step, in kPa/ms.
pub(super) fn rates(trace: &[Timed]) -> impl Iterator<Item = f64> {
    trace.windows(2).map(|pair| (pair[1].1.pressure_kpa - pair[0].1.pressure_kpa) / (pair[1].0 - pair[0].0))
}

/// The pressure at a time within the trace, on a straight line between two samples.
pub(super) fn at(trace: &[Timed], time_ms: f64) -> Option<f64> {
    let points = trace.iter().map(|(time_ms, state)| [*time_ms, state.pressure_kpa]);
    curve::interpolate(&Vec::from_iter(points), time_ms)
}

/// When the pressure leaves its end-diastolic level for good, on its way to opening the outflow valve.
///
/// A right ventricle may rise by less than the margin, so that is at most a tenth of the rise.
pub(super) fn onset_ms(trace: &[Timed], diastolic_kpa: f64, opening_ms: f64) -> Option<f64> {
    let level = diastolic_kpa + MARGIN_KPA.min(0.1 * (at(trace, opening_ms)? - diastolic_kpa));
    let crosses = |pair: &&[Timed]| {
        pair[0].0 < opening_ms && pair[0].1.pressure_kpa <= level && level < pair[1].1.pressure_kpa
    };
    let pair = trace.windows(2).rfind(crosses)?;
    Some(opening_ms.min(pair[0].0 + (level - pair[0].1.pressure_kpa) / rates(pair).next()?))
}

/// The time constant of isovolumic relaxation (Weiss 1976): a straight line is fitted to the logarithm of the pressure, from its
/// steepest fall until it is within the margin.
pub(super) fn tau_ms(relaxation: &[Timed], diastolic_kpa: f64) -> Option<f64> {
    const LEAST_SAMPLES: usize = 3;
    let (steepest, _) = rates(relaxation).enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let floor = (diastolic_kpa + MARGIN_KPA).max(0.0);
    let falling = relaxation[steepest..].iter().take_while(|(_, state)| state.pressure_kpa > floor);
    let points: Vec<_> = falling.map(|(time_ms, state)| (time_ms, state.pressure_kpa.ln())).collect();
    let mean_ms = points.iter().map(|(time_ms, _)| *time_ms).sum::<f64>() / points.len() as f64;
    let variance: f64 = points.iter().map(|(time_ms, _)| (*time_ms - mean_ms).powi(2)).sum();
    let covariance: f64 = points.iter().map(|(time_ms, logarithm)| (*time_ms - mean_ms) * logarithm).sum();
    (points.len() >= LEAST_SAMPLES && covariance < 0.0).then(|| -variance / covariance)
}

/// The pressure's rate as the outflow valve opens, by the cubic through the last samples of isovolumic contraction. A
/// difference over one step would miss that peak by up to a step's growth, and jump as the opening passes a sample.
pub(super) fn rise_at_opening(contraction: &[Timed], (open_ms, open): Timed) -> Option<f64> {
    const BISECTIONS: usize = 40;
    let samples @ &[.., (before_ms, before), (shut_ms, shut)] = contraction.last_chunk::<4>()?;
    let pressure = |time: Dual<f64>| {
        let term = |(node, (node_ms, state)): (usize, &Timed)| {
            let others = samples.iter().enumerate().filter(|&(other, _)| other != node);
            others.fold(time.constant(state.pressure_kpa), |term, (_, &(other_ms, _))| {
                term * (time - other_ms) * (node_ms - other_ms).recip()
            })
        };
        samples.iter().enumerate().map(term).fold(time.constant(0.0), |sum, term| sum + term)
    };
    let opening_ms = match before.blood.zip(shut.blood) {
        None => open.phase_start_ms,
        // Valves that carry flows are only known to open within a step, at the falling pressure of the artery.
        Some((before, shut)) => {
            let fall = (shut.arterial_kpa - before.arterial_kpa) / (shut_ms - before_ms);
            let mut times = [shut_ms, open_ms];
            for _ in 0..BISECTIONS {
                let middle = times[0].midpoint(times[1]);
                let is_open =
                    pressure(Dual::fixed(middle)).value > shut.arterial_kpa + fall * (middle - shut_ms);
                times[usize::from(is_open)] = middle;
            }
            times[0]
        }
    };
    Some(pressure(Dual::variable_if(true, opening_ms)).slope)
}
