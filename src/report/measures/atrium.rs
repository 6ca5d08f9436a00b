//! The figures of one atrium's pressure-volume loop.

use serde::Serialize;

use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::mesh::Chamber;
use crate::report::table::trace;
use crate::simulation::record::Sample;

/// The number of volumes at which the loop's height is taken.
const LEVELS: usize = 400;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct AtriumMeasures {
    pub max_volume_ml: f64,
    pub min_volume_ml: f64,
    /// The total emptying fraction.
    pub ef_percent: f64,
    pub mean_pressure_mmhg: f64,
    pub peak_pressure_mmhg: f64,
    /// The area of the anticlockwise part of the loop, which contraction draws.
    pub a_loop_mj: f64,
    /// The area of the clockwise part, which filling and passive emptying draw. A figure of eight has both.
    pub v_loop_mj: f64,
}

impl AtriumMeasures {
    pub fn of(beat: &[Sample], atrium: Chamber) -> Option<Self> {
        let trace = Vec::from_iter(trace(beat, atrium));
        let duration = Some(trace.last()?.0 - trace[0].0).filter(|&duration| duration > 0.0)?;
        let points = Vec::from_iter(trace.iter().map(|(_, state)| [state.volume_mm3, state.pressure_kpa]));
        let least = points.iter().map(|point| point[0]).fold(f64::MAX, f64::min);
        let most = points.iter().map(|point| point[0]).fold(least, f64::max);
        let impulses = trace
            .windows(2)
            .map(|pair| (pair[1].0 - pair[0].0) * pair[0].1.pressure_kpa.midpoint(pair[1].1.pressure_kpa));
        let [a_loop_uj, v_loop_uj] = lobes(&points, [least, most]);
        Some(Self {
            max_volume_ml: most / MM3_PER_ML,
            min_volume_ml: least / MM3_PER_ML,
            ef_percent: 100.0 * (1.0 - least / most),
            mean_pressure_mmhg: impulses.sum::<f64>() / duration / KPA_PER_MMHG,
            peak_pressure_mmhg: points.iter().map(|point| point[1]).fold(f64::MIN, f64::max) / KPA_PER_MMHG,
            a_loop_mj: 1e-3 * a_loop_uj,
            v_loop_mj: 1e-3 * v_loop_uj,
        })
    }
}

/// The areas that a closed curve of volumes and pressures encloses anticlockwise and clockwise.
///
/// At each volume, the loop's height is the pressure in emptying less that in filling.
fn lobes(points: &[[f64; 2]], [least, most]: [f64; 2]) -> [f64; 2] {
    let width = (most - least) / LEVELS as f64;
    let mut areas = [0.0; 2];
    for volume in (0..LEVELS).map(|level| least + (level as f64 + 0.5) * width) {
        let crossing = |(&[from, before], &[to, after]): (&[f64; 2], &[f64; 2])| {
            let pressure = before + (after - before) * (volume - from) / (to - from);
            ((from < volume) != (to < volume)).then(|| pressure * (from - to).signum())
        };
        let height: f64 = points.iter().zip(points.iter().cycle().skip(1)).filter_map(crossing).sum();
        areas[usize::from(height < 0.0)] += height.abs() * width;
    }
    areas
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    #[test]
    fn a_lemniscate_has_two_lobes_and_a_circle_one() {
        let curve = |height: fn(f64) -> f64| {
            let angles = (0..500).map(|step| TAU * f64::from(step) / 500.0);
            lobes(&Vec::from_iter(angles.map(|angle| [5.0 + angle.cos(), 3.0 + height(angle)])), [4.0, 6.0])
        };
        let [anticlockwise, clockwise] = curve(f64::sin);
        assert!((anticlockwise - PI).abs() < 1e-3 && clockwise == 0.0);
        assert!(curve(|angle| -(2.0 * angle).sin()).iter().all(|lobe| (lobe - 4.0 / 3.0).abs() < 1e-3));
    }
}
