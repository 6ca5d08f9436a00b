//! A balance of forces, bordered by one constraint for each of any number of Lagrange multipliers:
//!
//! ```text
//! r(x) - sum_k p_k b_k(x) = 0,        c(p, V(x)) = 0
//! ```
//!
//! Its linearisation is solved by the Schur complement of the tangent K, so constraints hold exactly and need no penalty.

use nalgebra::{DMatrix, DVector};

use crate::comm::Ranks;
use crate::linalg::vector::add_scaled;

/// The balance of forces at one `x` and `p`.
#[derive(Debug, Clone)]
pub struct Evaluation {
    /// `r - sum p b`
    pub residual: Vec<f64>,
    /// The load vector `b` of each multiplier.
    pub load_vectors: Vec<Vec<f64>>,
    /// The gradient `dV/dx` of each volume.
    pub gradients: Vec<Vec<f64>>,
    pub volumes: Vec<f64>,
}

impl Evaluation {
    pub fn new(size: usize, multipliers: usize) -> Self {
        let vectors = vec![vec![0.0; size]; multipliers];
        Self {
            residual: vec![0.0; size],
            load_vectors: vectors.clone(),
            gradients: vectors,
            volumes: vec![0.0; multipliers],
        }
    }
}

/// The constraints `c` and their derivatives.
#[derive(Debug, Clone)]
pub struct Constraints {
    pub residual: DVector<f64>,
    pub by_multiplier: DMatrix<f64>,
    pub by_volume: DMatrix<f64>,
}

/// Gives the constraints at these multipliers and volumes.
pub type ConstraintsAt<'a> = &'a dyn Fn(&[f64], &[f64]) -> Constraints;

impl Constraints {
    pub fn zeros(count: usize) -> Self {
        let matrix = DMatrix::zeros(count, count);
        Self { residual: DVector::zeros(count), by_multiplier: matrix.clone(), by_volume: matrix }
    }

    /// The constraints `p = wanted`.
    pub fn prescribed(wanted: &[f64], p: &[f64]) -> Self {
        let mut constraints = Self::zeros(p.len());
        constraints.residual = DVector::from_fn(p.len(), |k, _| p[k] - wanted[k]);
        constraints.by_multiplier.fill_diagonal(1.0);
        constraints
    }

    /// The change of `p` that meets the linearised constraints, if the volumes change by `drift` plus `compliance` times
    /// that change. It is NaN if the Schur complement is singular.
    pub fn solve_schur(&self, drift: &DVector<f64>, compliance: &DMatrix<f64>) -> DVector<f64> {
        let mut change = -(&self.residual + &self.by_volume * drift);
        let complement = &self.by_multiplier + &self.by_volume * compliance;
        if !change.is_empty() && !complement.lu().solve_mut(&mut change) {
            change.fill(f64::NAN);
        }
        change
    }

    /// Completes a `step` of `x` that was solved with the multipliers fixed, and returns their change. The `unit_displacements`
    /// are `K^-1 b` for each load vector.
    pub fn complete_step(
        &self,
        ranks: Ranks,
        gradients: &[Vec<f64>],
        unit_displacements: &[Vec<f64>],
        step: &mut [f64],
    ) -> DVector<f64> {
        let compliance = compliance(ranks, gradients, unit_displacements);
        let change = self.solve_schur(&dots(ranks, gradients, step), &compliance);
        add_combination(step, 1.0, change.as_slice(), unit_displacements);
        change
    }
}

/// The product of each of `vectors` with `x`.
pub fn dots(ranks: Ranks, vectors: &[Vec<f64>], x: &[f64]) -> DVector<f64> {
    DVector::from_fn(vectors.len(), |k, _| ranks.dot(&vectors[k], x))
}

/// The derivatives `dV/dx K^-1 b` of the volumes by the multipliers.
pub fn compliance(ranks: Ranks, gradients: &[Vec<f64>], unit_displacements: &[Vec<f64>]) -> DMatrix<f64> {
    let count = gradients.len();
    DMatrix::from_fn(count, count, |row, column| ranks.dot(&gradients[row], &unit_displacements[column]))
}

/// `y += factor sum_k weights_k vectors_k`
pub fn add_combination(y: &mut [f64], factor: f64, weights: &[f64], vectors: &[Vec<f64>]) {
    for (weight, vector) in weights.iter().zip(vectors) {
        add_scaled(y, factor * weight, vector);
    }
}
