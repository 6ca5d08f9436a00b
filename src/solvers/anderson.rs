//! Anderson acceleration of a fixed-point iteration `x = g(x)` (Walker and Ni 2011).

use crate::comm::Ranks;
use crate::linalg::vector::{add_scaled, combine, scale};

/// A new difference this close to the span of the kept ones would only add noise.
const DEPENDENT: f64 = 1e-6;

/// Restarts when its memory is full.
pub struct Anderson {
    ranks: Ranks,
    /// Orthonormalised differences of residuals, each with the same combination of differences of `g`.
    differences: Vec<(Vec<f64>, Vec<f64>)>,
    kept: usize,
    residual: Vec<f64>,
    last: (Vec<f64>, Vec<f64>),
    started: bool,
}

impl Anderson {
    pub fn new(ranks: Ranks, size: usize, depth: usize) -> Self {
        let pair = (vec![0.0; size], vec![0.0; size]);
        Self {
            ranks,
            differences: vec![pair.clone(); depth],
            kept: 0,
            residual: vec![0.0; size],
            last: pair,
            started: false,
        }
    }

    /// Forgets the iterates so far, for a new problem.
    pub fn restart(&mut self) {
        self.kept = 0;
        self.started = false;
    }

    /// Replaces `x` by the next iterate, given `image = g(x)`.
    pub fn advance(&mut self, x: &mut [f64], image: &[f64]) {
        combine(&mut self.residual, 1.0, image, -1.0, x);
        if self.started {
            self.remember(image);
        }
        self.started = true;
        self.last.0.copy_from_slice(&self.residual);
        self.last.1.copy_from_slice(image);
        x.copy_from_slice(image);
        for (of_residual, of_image) in &self.differences[..self.kept] {
            add_scaled(x, -self.ranks.dot(of_residual, &self.residual), of_image);
        }
    }

    fn remember(&mut self, image: &[f64]) {
        self.kept %= self.differences.len();
        let (known, later) = self.differences.split_at_mut(self.kept);
        let (of_residual, of_image) = &mut later[0];
        combine(of_residual, 1.0, &self.residual, -1.0, &self.last.0);
        combine(of_image, 1.0, image, -1.0, &self.last.1);
        let whole = self.ranks.norm(of_residual);
        for (known_residual, known_image) in known {
            let overlap = self.ranks.dot(known_residual, of_residual);
            add_scaled(of_residual, -overlap, known_residual);
            add_scaled(of_image, -overlap, known_image);
        }
        let new = self.ranks.norm(of_residual);
        if new > DEPENDENT * whole {
            scale(of_residual, 1.0 / new);
            scale(of_image, 1.0 / new);
            self.kept += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_diverging_linear_iteration_in_as_many_steps_as_it_has_rates() {
        let rates = [0.99, -1.5, 0.5, 0.99, 2.0];
        let mut anderson = Anderson::new(Ranks::SERIAL, 5, 6);
        let mut x = [0.0; 5];
        for _ in 0..5 {
            let image: Vec<_> = x.iter().zip(rates).map(|(x, rate)| rate * x + 1.0).collect();
            anderson.advance(&mut x, &image);
        }
        assert!(x.iter().zip(rates).all(|(x, rate)| (x - 1.0 / (1.0 - rate)).abs() < 1e-7), "{x:?}");
    }
}
