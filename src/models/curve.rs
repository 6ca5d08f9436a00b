//! Functions given by a few points.

use crate::{Error, Result};

/// Interpolates linearly between the points, and by a constant beyond them. Returns `None` without any.
pub fn interpolate(points: &[[f64; 2]], x: f64) -> Option<f64> {
    let next = points.partition_point(|point| point[0] <= x);
    let [x0, y0] = *points.get(next.saturating_sub(1))?;
    let [x1, y1] = points[next.min(points.len() - 1)];
    Some(if x1 > x0 { y0 + (y1 - y0) * (x - x0) / (x1 - x0) } else { y0 })
}

/// Refuses the points of this setting unless they rise in their first number, and are not negative.
pub fn check(points: &[[f64; 2]], key: &str) -> Result<()> {
    if points.is_sorted_by(|a, b| a[0] < b[0]) && points.as_flattened().iter().all(|&number| number >= 0.0) {
        return Ok(());
    }
    Err(Error::input(
        format!("{key} has a negative number, or points out of order"),
        "list them with the first number rising",
    ))
}

/// The points around a time on a circle of this period, two before it and two after, each with its unwrapped time.
pub fn around(times: &[f64], period: f64, time: f64) -> [(usize, f64); 4] {
    let laps = (time / period).floor();
    let count = times.len() as isize;
    let next = times.partition_point(|&known| known <= time - laps * period) as isize;
    [-2, -1, 0, 1].map(|offset| {
        let index = (next + offset).rem_euclid(count) as usize;
        (index, times[index] + period * (laps + (next + offset).div_euclid(count) as f64))
    })
}

/// The weights of the values at two times, and then of the slopes there, in the cubic between them.
pub fn hermite([start, end]: [f64; 2], time: f64) -> [f64; 4] {
    let length = end - start;
    let share = (time - start) / (end - start);
    let rise = share * share * (3.0 - 2.0 * share);
    [1.0 - rise, rise, length * share * (1.0 - share).powi(2), length * share * share * (share - 1.0)]
}

/// A smooth periodic curve that never overshoots its points, and so is level wherever they are (Hyman 1983).
#[derive(Debug, Clone)]
pub struct Periodic {
    pub period: f64,
    /// The times of the points, rising from 0 and short of the period.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Periodic {
    pub fn at(&self, time: f64) -> f64 {
        let points = around(&self.times, self.period, time).map(|(index, time)| [time, self.values[index]]);
        let slope = |at: usize| {
            let [before, after] =
                [at - 1, at].map(|from| [0, 1].map(|axis| points[from + 1][axis] - points[from][axis]));
            let slopes = [before[1] / before[0], after[1] / after[0]];
            let parabolic = (slopes[0] * after[0] + slopes[1] * before[0]) / (before[0] + after[0]);
            let limit =
                if slopes[0] * slopes[1] > 0.0 { 3.0 * slopes[0].abs().min(slopes[1].abs()) } else { 0.0 };
            parabolic.clamp(-limit, limit)
        };
        let terms = [points[1][1], points[2][1], slope(1), slope(2)];
        hermite([points[1][0], points[2][0]], time)
            .iter()
            .zip(terms)
            .map(|(weight, term)| weight * term)
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_periodic_curve_follows_a_sine_on_any_lap_and_stays_level_between_equal_points() {
        let times: Vec<_> =
            (0..40).map(|index| f64::from(index) * 0.157 + 0.03 * f64::from(index % 2)).collect();
        let curve = |shape: fn(f64) -> f64| Periodic {
            period: std::f64::consts::TAU,
            values: times.iter().map(|&time| shape(time)).collect(),
            times: times.clone(),
        };
        let sine = curve(f64::sin);
        let clipped = curve(|time| time.sin().min(0.5));
        for time in (-200..400).map(|index| f64::from(index) * 0.037) {
            assert!((sine.at(time) - time.sin()).abs() < 4e-3, "{time}");
            assert!(clipped.at(time) <= 0.5 + 1e-15 && (time.sin() < 0.7 || clipped.at(time) >= 0.5 - 1e-15));
        }
    }
}
