//! An axis: its range, its round ticks, and where a value falls on it.

use crate::report::markup::fixed;

const MOST_INTERVALS: f64 = 8.0;
/// Data that vary by less than this share of their size are drawn level, not magnified.
const LEVEL: f64 = 0.02;

#[derive(Debug, Clone, Default)]
pub struct Axis {
    /// The label, with the unit.
    pub label: String,
    pub from_zero: bool,
    /// Room left at both ends for labels, as a share of the data's range.
    pub margin: f64,
}

impl Axis {
    pub fn new(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }

    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let bounds = values.chain(self.from_zero.then_some(0.0)).map(|value| (value, value));
        let (low, high) = bounds.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let least_range = if size > 0.0 { LEVEL * size } else { 1.0 };
        let room = (self.margin * (high - low)).max((least_range - (high - low)) / 2.0);
        let floor = if low >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
        let low = (low - room).max(floor);
        let high = high + room;

        let rough = (high - low) / MOST_INTERVALS;
        let decade = 10f64.powf(rough.log10().floor());
        let step =
            decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough).unwrap_or(10.0);
        // Rounding noise must not add an empty interval.
        Scale { first: (low / step + 1e-6).floor() as i64, last: (high / step - 1e-6).ceil() as i64, step }
    }
}

/// An axis's range, from `first` to `last` times `step`.
pub(super) struct Scale {
    first: i64,
    last: i64,
    step: f64,
}

impl Scale {
    /// A value's position, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (value / self.step - self.first as f64) / (self.last - self.first) as f64
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.first, self.last].map(|index| index as f64 * self.step)
    }

    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.step.log10() - 1e-6).ceil().max(0.0) as usize;
        let values = (self.first..=self.last).map(|index| index as f64 * self.step);
        values.map(move |value| (self.share(value), fixed(value, decimals)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round() {
        let labels: Vec<_> =
            Axis::new("").fit([-0.13, 0.42].into_iter()).ticks().map(|tick| tick.1).collect();
        assert_eq!(labels, ["−0.2", "−0.1", "0.0", "0.1", "0.2", "0.3", "0.4", "0.5"]);
    }

    #[test]
    fn any_data_fit_between_a_few_distinct_ticks() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut value = move || (random.f64() - 0.3) * 10f64.powi(random.i32(-6..7));
        let pairs =
            (0..500).map(|_| [value(), value()]).chain([[0.0; 2], [136.0; 2], [136.0, 136.0 + 1e-12]]);
        for pair in pairs {
            let scale = Axis::new("").fit(pair.into_iter());
            assert!(pair.iter().all(|&value| (-1e-6..=1.0 + 1e-6).contains(&scale.share(value))), "{pair:?}");
            let labels: Vec<_> = scale.ticks().map(|tick| tick.1).collect();
            assert!(
                (3..=11).contains(&labels.len()) && labels.windows(2).all(|two| two[0] != two[1]),
                "{labels:?}"
            );
        }
    }
}
