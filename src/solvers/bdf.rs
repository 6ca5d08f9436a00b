//! Backward differentiation formulas of order 1 and 2, with variable steps.

use serde::{Deserialize, Serialize};

use crate::comm::{Partition, Transfer};
use crate::linalg::vector::combine;

/// One step in time, with the length of the step before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    pub start: f64,
    pub length: f64,
    pub previous_length: f64,
    pub second_order: bool,
}

impl Step {
    pub fn end(&self) -> f64 {
        self.start + self.length
    }

    /// The step's `count` equal parts. The step before is taken to have been cut likewise.
    pub fn substeps(self, count: usize) -> impl Iterator<Item = Self> {
        let length = self.length / count as f64;
        (0..count).map(move |index| Self {
            start: self.start + index as f64 * length,
            length,
            previous_length: if index == 0 { self.previous_length / count as f64 } else { length },
            ..self
        })
    }

    /// First order is the second-order formula after an endless step.
    fn ratio(&self) -> f64 {
        if self.second_order { self.length / self.previous_length } else { 0.0 }
    }

    /// The weights of the new, the current and the previous value in the derivative at the step's end.
    pub fn derivative(&self) -> [f64; 3] {
        let ratio = self.ratio();
        [(1.0 + 2.0 * ratio) / (1.0 + ratio), -1.0 - ratio, ratio * ratio / (1.0 + ratio)]
            .map(|w| w / self.length)
    }

    /// The weights of the current and the previous value in an estimate of the new one, to the
    /// formula's order.
    pub fn extrapolation(&self) -> [f64; 2] {
        [1.0 + self.ratio(), -self.ratio()]
    }

    /// The rate that makes the formula reproduce `integral` exactly. A square pulse fed in this way
    /// delivers its whole charge, at the right time, wherever its edges fall between steps.
    pub fn rate_of(&self, integral: impl Fn(f64) -> f64) -> f64 {
        let [new, _, previous] = self.derivative();
        let current = integral(self.start);
        new * (integral(self.end()) - current)
            + previous * (integral(self.start - self.previous_length) - current)
    }
}

/// A vector at the last two times.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub current: Vec<f64>,
    pub previous: Vec<f64>,
}

impl History {
    /// The history of a field that has always had these values.
    pub fn at_rest(values: Vec<f64>) -> Self {
        Self { previous: values.clone(), current: values }
    }

    pub fn push(&mut self, new: &[f64]) {
        std::mem::swap(&mut self.current, &mut self.previous);
        self.current.copy_from_slice(new);
    }

    /// Like `clone_from`, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.current.copy_from_slice(&other.current);
        self.previous.copy_from_slice(&other.previous);
    }

    /// Gathers or scatters a field with `width` values for each node.
    pub fn transfer(&mut self, partition: &Partition, direction: Transfer, width: usize) {
        partition.transfer(direction, &mut self.current, width);
        partition.transfer(direction, &mut self.previous, width);
    }

    pub fn extrapolate(&self, step: &Step, estimate: &mut [f64]) {
        let [current, previous] = step.extrapolation();
        combine(estimate, current, &self.current, previous, &self.previous);
    }

    /// The part of the derivative at the step's end that the past fixes.
    pub fn known_derivative(&self, step: &Step, known: &mut [f64]) {
        let [_, current, previous] = step.derivative();
        combine(known, current, &self.current, previous, &self.previous);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_order_differentiates_its_polynomials_exactly_on_unequal_steps() {
        let step = Step { start: 1.0, length: 0.5, previous_length: 0.2, second_order: true };
        assert!((step.rate_of(|t| t * t) - 3.0).abs() < 1e-13);
        assert!((Step { second_order: false, ..step }.rate_of(|t| 4.0 * t) - 4.0).abs() < 1e-13);
        assert!(step.derivative().iter().sum::<f64>().abs() < 1e-13);
        let mut estimate = [0.0];
        History { current: vec![1.0], previous: vec![0.8] }.extrapolate(&step, &mut estimate);
        assert!((estimate[0] - 1.5).abs() < 1e-13);
    }
}
