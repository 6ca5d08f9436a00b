//! The lowest modes of `K x = lambda M x`, by the locally optimal block preconditioned conjugate gradient method
//! (Knyazev 2001). `K` is symmetric and may be indefinite, and `M` is a lumped mass matrix.

use nalgebra::{DMatrix, DVector};

use super::gmres::Preconditioned;
use super::vector::{add_scaled, dot};
use crate::comm::Ranks;

const MAX_ITERATIONS: usize = 60;
/// The iteration ends when no eigenvalue has fallen by more than this share, twice running.
const SETTLED: f64 = 0.02;
/// A direction of the basis with less than this share of the largest one's squared length is round-off.
const DEPENDENT: f64 = 1e-12;

/// An approximate eigenvector of unit mass. Its value is never below the true one.
#[derive(Debug, Clone)]
pub struct Mode {
    pub value: f64,
    pub shape: Vec<f64>,
}

pub struct Lobpcg<'a> {
    pub ranks: Ranks,
    /// The diagonal of `M`.
    pub masses: &'a [f64],
    /// The absolute accuracy that suffices for an eigenvalue.
    pub resolution: f64,
}

/// A vector with its product with `K`.
#[derive(Clone)]
struct Direction {
    shape: Vec<f64>,
    force: Vec<f64>,
}

impl Lobpcg<'_> {
    /// Improves the `guesses` to as many modes, the lowest first. There are none if a product is not finite.
    pub fn lowest_modes(&self, system: &mut impl Preconditioned, guesses: Vec<Vec<f64>>) -> Vec<Mode> {
        let count = guesses.len();
        let mut basis: Vec<_> = guesses.into_iter().map(|shape| Direction::of(system, shape)).collect();
        let mut modes = Vec::<Mode>::new();
        let mut quiet_iterations = 0;
        for _ in 0..MAX_ITERATIONS {
            let ritz = self.rayleigh_ritz(&basis, count);
            let has_settled = |(mode, (value, _)): (&Mode, &(f64, _))| {
                mode.value - value <= SETTLED * (value.abs() + self.resolution)
            };
            let is_quiet = !modes.is_empty() && modes.iter().zip(&ritz).all(has_settled);
            quiet_iterations = if is_quiet { quiet_iterations + 1 } else { 0 };

            // The basis holds the modes, then their last steps, and then the corrections of their residuals.
            let steps: Vec<_> = ritz
                .iter()
                .filter(|_| basis.len() > count)
                .map(|(_, weights)| Direction::combined(&basis[count..], &weights.as_slice()[count..]))
                .collect();
            basis = ritz.iter().map(|(_, weights)| Direction::combined(&basis, weights.as_slice())).collect();
            let found = basis.iter().zip(&ritz);
            modes = found.map(|(mode, &(value, _))| Mode { value, shape: mode.shape.clone() }).collect();
            if quiet_iterations == 2 || modes.len() < count {
                break;
            }
            let corrections: Vec<_> = basis
                .iter()
                .zip(&modes)
                .map(|(own, mode)| self.correction(system, own, mode.value))
                .collect();
            basis.extend(steps.into_iter().chain(corrections));
        }
        modes
    }

    fn correction(&self, system: &mut impl Preconditioned, mode: &Direction, value: f64) -> Direction {
        let mut residual = mode.force.clone();
        add_scaled(&mut residual, -value, &self.momentum(&mode.shape));
        let mut shape = vec![0.0; residual.len()];
        system.precondition(&residual, &mut shape);
        Direction::of(system, shape)
    }

    fn momentum(&self, shape: &[f64]) -> Vec<f64> {
        shape.iter().zip(self.masses).map(|(entry, mass)| entry * mass).collect()
    }

    /// The `count` lowest Ritz values in the span of the basis, each with the weights that give its vector.
    fn rayleigh_ritz(&self, basis: &[Direction], count: usize) -> Vec<(f64, DVector<f64>)> {
        let size = basis.len();
        let (mut mass, mut stiffness) = (DMatrix::zeros(size, size), DMatrix::zeros(size, size));
        for (column, direction) in basis.iter().enumerate() {
            let momentum = self.momentum(&direction.shape);
            for (row, other) in basis.iter().enumerate().skip(column) {
                mass[(row, column)] = dot(&other.shape, &momentum);
                stiffness[(row, column)] = dot(&other.shape, &direction.force);
            }
        }
        for matrix in [&mut mass, &mut stiffness] {
            self.ranks.sum_each(matrix.as_mut_slice());
            matrix.fill_upper_triangle_with_lower_triangle();
        }
        if !(mass.sum() + stiffness.sum()).is_finite() {
            return Vec::new();
        }
        let to_unit_length = mass.diagonal().map(|mass| if mass > 0.0 { mass.sqrt().recip() } else { 0.0 });
        let to_unit_length = DMatrix::from_diagonal(&to_unit_length);
        let gram = (&to_unit_length * mass * &to_unit_length).symmetric_eigen();
        let least = DEPENDENT * gram.eigenvalues.max();
        let independent: Vec<_> = (0..size)
            .filter(|&index| gram.eigenvalues[index] > least)
            .map(|index| &to_unit_length * gram.eigenvectors.column(index) / gram.eigenvalues[index].sqrt())
            .collect();
        if independent.is_empty() {
            return Vec::new();
        }
        let orthonormal = DMatrix::from_columns(&independent);
        let reduced = (orthonormal.tr_mul(&stiffness) * &orthonormal).symmetric_eigen();
        let pairs = reduced.eigenvalues.iter().zip(reduced.eigenvectors.column_iter());
        let mut pairs: Vec<_> = pairs.map(|(&value, weights)| (value, &orthonormal * weights)).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs.truncate(count);
        pairs
    }
}

impl Direction {
    fn of(system: &mut impl Preconditioned, shape: Vec<f64>) -> Self {
        let mut force = vec![0.0; shape.len()];
        system.multiply(&shape, &mut force);
        Self { shape, force }
    }

    fn combined(directions: &[Self], weights: &[f64]) -> Self {
        let zeros = vec![0.0; directions[0].shape.len()];
        let mut sum = Self { shape: zeros.clone(), force: zeros };
        for (direction, &weight) in directions.iter().zip(weights) {
            add_scaled(&mut sum.shape, weight, &direction.shape);
            add_scaled(&mut sum.force, weight, &direction.force);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    const NODES: usize = 60;
    const MASS: f64 = 2.0;
    /// It makes the two lowest modes unstable.
    const SOFTENING: f64 = 0.015;

    /// A chain of unit springs between two walls, on a foundation of negative stiffness.
    struct Chain;

    impl Chain {
        fn matrix(foundation: f64) -> DMatrix<f64> {
            DMatrix::from_fn(NODES, NODES, |i, j| [2.0 + foundation, -1.0, 0.0][i.abs_diff(j).min(2)])
        }
    }

    impl Preconditioned for Chain {
        fn multiply(&mut self, x: &[f64], y: &mut [f64]) {
            y.copy_from_slice((Self::matrix(-SOFTENING) * DVector::from_column_slice(x)).as_slice());
        }

        fn precondition(&mut self, x: &[f64], y: &mut [f64]) {
            y.copy_from_slice(
                Self::matrix(0.1).lu().solve(&DVector::from_column_slice(x)).unwrap().as_slice(),
            );
        }
    }

    #[test]
    fn the_lowest_modes_of_a_chain_have_their_exact_values_and_signs() {
        let mut random = fastrand::Rng::with_seed(5);
        let guesses = (0..4).map(|_| (0..NODES).map(|_| random.f64() - 0.5).collect()).collect();
        let solver = Lobpcg { ranks: Ranks::SERIAL, masses: &[MASS; NODES], resolution: 0.0 };
        let modes = solver.lowest_modes(&mut Chain, guesses);
        assert_eq!(modes.len(), 4);
        for (waves, mode) in (1..).zip(modes) {
            let exact = (2.0 - 2.0 * (f64::from(waves) * PI / (NODES + 1) as f64).cos() - SOFTENING) / MASS;
            assert!((mode.value / exact - 1.0).abs() < 0.01, "{waves}: {} for {exact}", mode.value);
            assert!((MASS * dot(&mode.shape, &mode.shape) - 1.0).abs() < 1e-6);
        }
    }
}
