//! A quasi-Newton solver for a balance of forces with up to two load multipliers:
//!
//! ```text
//! r(x) - sum_k p_k b_k(x) = 0,        c(p, V(x)) = 0
//! ```
//!
//! It keeps one factor of the tangent over many solves and corrects it by BFGS. The multipliers come
//! from a 2 x 2 Schur complement in every iteration, so constraints hold exactly and need no penalty.
//!
//! Where an iteration stands in for the factor, this is an inexact Newton-Krylov method, and the forcing term follows the
//! rate of convergence (Eisenstat and Walker 1996).

use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use super::secant::{Pair, Secants};
use crate::comm::Ranks;
use crate::linalg::NotConverged;
use crate::linalg::vector::{add_scaled, combine, scale};

const MAX_ITERATIONS: usize = 200;
const MAX_BACKTRACKS: usize = 12;
const SECANT_PAIRS: usize = 32;

/// What a factorisation costs, in iterations. Counting and not timing keeps runs reproducible.
const FACTOR_COST: usize = 30;

/// The iterations that a solve takes even with a new factor.
const UNAVOIDABLE_ITERATIONS: usize = 3;

/// The response to a load is solved for again once the load has moved by this fraction.
const STALE_LOAD: f64 = 0.03;

/// The least and the largest. Responses get the first, since they serve many solves, and so does any other caller.
pub const FORCINGS: [f64; 2] = [0.02, 0.2];

/// The equations `c` and their derivatives. An unused multiplier has the equation `p = 0`.
#[derive(Debug, Clone, Copy)]
pub struct Constraints {
    pub residual: Vector2<f64>,
    pub by_multiplier: Matrix2<f64>,
    pub by_measure: Matrix2<f64>,
}

impl Constraints {
    /// `p = wanted`
    pub fn prescribed(wanted: Vector2<f64>, p: Vector2<f64>) -> Self {
        Self { residual: p - wanted, by_multiplier: Matrix2::identity(), by_measure: Matrix2::zeros() }
    }

    /// The change of `p` that meets the linearised equations, if the measures change by `drift` plus
    /// `compliance` times that change.
    pub fn solve(&self, drift: Vector2<f64>, compliance: Matrix2<f64>) -> Vector2<f64> {
        let rhs = -(self.residual + self.by_measure * drift);
        (self.by_multiplier + self.by_measure * compliance)
            .lu()
            .solve(&rhs)
            .unwrap_or(Vector2::repeat(f64::NAN))
    }
}

/// The system at one `x` and `p`.
#[derive(Debug, Clone)]
pub struct Evaluation {
    /// `r - sum p b`
    pub residual: Vec<f64>,
    /// `b`, for each multiplier in use.
    pub loads: Vec<Vec<f64>>,
    /// `dV/dx`, likewise.
    pub gradients: Vec<Vec<f64>>,
    /// `V`
    pub measures: Vector2<f64>,
}

impl Evaluation {
    pub fn new(size: usize, multipliers: usize) -> Self {
        let vectors = vec![vec![0.0; size]; multipliers];
        Self {
            residual: vec![0.0; size],
            loads: vectors.clone(),
            gradients: vectors,
            measures: Vector2::zeros(),
        }
    }
}

impl Ranks {
    /// The product of each of `vectors` with `x`.
    pub fn dots(self, vectors: &[Vec<f64>], x: &[f64]) -> Vector2<f64> {
        Vector2::from_fn(|k, _| vectors.get(k).map_or(0.0, |vector| self.dot(vector, x)))
    }

    /// The product of each of `rows` with each of `columns`.
    pub fn cross_dots(self, rows: &[Vec<f64>], columns: &[Vec<f64>]) -> Matrix2<f64> {
        Matrix2::from_columns(
            &[0, 1].map(|k| columns.get(k).map_or(Vector2::zeros(), |column| self.dots(rows, column))),
        )
    }
}

/// `y += sum_k weights_k vectors_k`
pub fn add_combination(y: &mut [f64], weights: Vector2<f64>, vectors: &[Vec<f64>]) {
    for (&weight, vector) in weights.iter().zip(vectors) {
        add_scaled(y, weight, vector);
    }
}

pub trait System {
    /// Leaves the residual not finite where `x` is inadmissible.
    fn evaluate(&mut self, x: &[f64], p: Vector2<f64>, evaluation: &mut Evaluation);

    /// Factors a symmetric positive definite approximation of the tangent by `x`.
    fn factor(&mut self, x: &[f64], p: Vector2<f64>) -> Result<(), NotConverged>;

    /// Applies the inverse of the last factor.
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);

    /// How far an iteration that stands in for that factor is to shrink a residual.
    fn set_forcing(&mut self, forcing: f64);

    /// By about how much that factor was made too stiff, and so its corrections too small.
    fn shift_scaling(&self) -> f64 {
        1.0
    }
}

/// What the solver has learnt since its last factorisation.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct BfgsHistory {
    pairs: Vec<Pair>,
    solved_loads: Vec<Vec<f64>>,
    responses: Vec<Vec<f64>>,
    #[serde(rename = "regret")]
    excess_iterations: usize,
}

pub struct QuasiNewton {
    ranks: Ranks,
    at: Evaluation,
    secants: Secants,
    /// The loads for which `responses` were solved.
    solved_loads: Vec<Vec<f64>>,
    /// The corrected inverse times each load.
    responses: Vec<Vec<f64>>,
    /// The corrected inverse times the residual.
    correction: Vec<f64>,
    direction: Vec<f64>,
    /// The residual that `direction` was meant to cancel.
    aimed_at: Vec<f64>,
    trial: Vec<f64>,
    /// Iterations that a new factor might have saved. One is made when they would have paid for it.
    excess_iterations: usize,
    pub iterations: usize,
}

impl QuasiNewton {
    pub fn new(ranks: Ranks, size: usize, multipliers: usize) -> Self {
        let vector = vec![0.0; size];
        let at = Evaluation::new(size, multipliers);
        Self {
            ranks,
            secants: Secants::new(ranks, size, SECANT_PAIRS),
            solved_loads: at.loads.clone(),
            responses: at.loads.clone(),
            correction: vector.clone(),
            direction: vector.clone(),
            aimed_at: vector.clone(),
            trial: vector,
            excess_iterations: FACTOR_COST,
            iterations: 0,
            at,
        }
    }

    /// Makes the next solve start from a new factor, because the system has changed abruptly.
    pub fn forget(&mut self) {
        self.excess_iterations = FACTOR_COST;
    }

    /// `None` if the next solve starts from a new factor anyway.
    pub fn bfgs_history(&self) -> Option<BfgsHistory> {
        (self.excess_iterations < FACTOR_COST).then(|| BfgsHistory {
            pairs: self.secants.pairs().to_vec(),
            solved_loads: self.solved_loads.clone(),
            responses: self.responses.clone(),
            excess_iterations: self.excess_iterations,
        })
    }

    /// The system must have its factor back too.
    pub fn recall(&mut self, bfgs_history: BfgsHistory) {
        self.secants.restore(bfgs_history.pairs);
        (self.solved_loads, self.responses, self.excess_iterations) =
            (bfgs_history.solved_loads, bfgs_history.responses, bfgs_history.excess_iterations);
    }

    /// Improves `x` and `p` until no entry of `x` changes by more than `tolerance`.
    pub fn solve(
        &mut self,
        system: &mut impl System,
        constraints: &dyn Fn(Vector2<f64>, Vector2<f64>) -> Constraints,
        (x, p): (&mut [f64], &mut Vector2<f64>),
        tolerance: f64,
    ) -> Result<(), NotConverged> {
        let gave_up = |iterations| NotConverged { method: "the quasi-Newton iteration", iterations };
        system.evaluate(x, *p, &mut self.at);
        if !self.ranks.max_norm(&self.at.residual).is_finite() {
            return Err(gave_up(0));
        }
        let mut refactor = self.excess_iterations >= FACTOR_COST;
        let mut since_factor = 0;
        let mut last_length = None;
        let mut forcing = FORCINGS[1];
        let mut last_size = f64::NAN;
        for iteration in 1..=MAX_ITERATIONS {
            self.iterations += 1;
            if refactor {
                system.factor(x, *p).inspect_err(|_| self.forget())?;
                (self.excess_iterations, since_factor, last_length) = (0, 0, None);
            }
            if last_length.is_none() {
                self.prepare_responses(system, refactor);
                self.anticipate_multipliers(constraints, p);
            }
            system.set_forcing(forcing);
            system.precondition(&self.at.residual, &mut self.correction);
            system.set_forcing(FORCINGS[0]);
            self.secants.correct(&self.at.residual, &mut self.correction);
            if let Some(length) = last_length {
                self.learn(length);
            }
            let slope = self.choose_direction(constraints, p);
            since_factor += 1;
            self.excess_iterations += usize::from(since_factor > UNAVOIDABLE_ITERATIONS);
            let size = system.shift_scaling() * self.ranks.max_norm(&self.direction);
            // No solve need be better than the next iterate will be, or than the tolerance asks.
            let rate = (size / std::mem::replace(&mut last_size, size)).powi(2).min(1.0);
            forcing = rate.max(0.5 * tolerance / size).clamp(FORCINGS[0], FORCINGS[1]);
            if size <= tolerance {
                add_scaled(x, 1.0, &self.direction);
                return Ok(());
            }
            last_length = self.line_search(system, (x, *p), slope);
            if last_length.is_none() && (refactor || !p.iter().all(|p| p.is_finite())) {
                self.forget();
                return Err(gave_up(iteration));
            }
            refactor = last_length.is_none() || self.secants.is_full();
        }
        self.forget();
        Err(gave_up(MAX_ITERATIONS))
    }

    fn prepare_responses(&mut self, system: &mut impl System, new_factor: bool) {
        let afresh = new_factor || 2 * self.secants.len() > SECANT_PAIRS;
        if afresh {
            self.secants.clear();
        }
        for ((solved, response), load) in
            self.solved_loads.iter_mut().zip(&mut self.responses).zip(&self.at.loads)
        {
            combine(&mut self.trial, 1.0, load, -1.0, solved);
            if afresh || self.ranks.norm(&self.trial) > STALE_LOAD * self.ranks.norm(load) {
                solved.copy_from_slice(load);
                system.precondition(load, response);
                self.secants.correct(load, response);
            }
        }
    }

    /// By symmetry the responses tell how the multipliers will change before the solve does. Applying
    /// that first and largest change with the true loads hides most of the responses' age.
    fn anticipate_multipliers(
        &mut self,
        constraints: &dyn Fn(Vector2<f64>, Vector2<f64>) -> Constraints,
        p: &mut Vector2<f64>,
    ) {
        let drift = -self.ranks.dots(&self.responses, &self.at.residual);
        let change = constraints(*p, self.at.measures)
            .solve(drift, self.ranks.cross_dots(&self.at.gradients, &self.responses));
        *p += change;
        add_combination(&mut self.at.residual, -change, &self.at.loads);
    }

    /// Learns from having gone `length` times the last direction.
    fn learn(&mut self, length: f64) {
        let (change, predicted) = (&mut self.aimed_at, &mut self.trial);
        scale(change, -1.0);
        add_scaled(change, 1.0, &self.at.residual);
        combine(predicted, 1.0, &self.correction, 1.0, &self.direction);
        scale(&mut self.direction, length);
        if self.secants.learn(&self.direction, change, predicted) {
            self.secants.correct_by_newest(&self.at.residual, &mut self.correction);
            for (load, response) in self.solved_loads.iter().zip(&mut self.responses) {
                self.secants.correct_by_newest(load, response);
            }
        }
    }

    /// Updates `p`, sets the direction, and returns the slope of the energy along it.
    fn choose_direction(
        &mut self,
        constraints: &dyn Fn(Vector2<f64>, Vector2<f64>) -> Constraints,
        p: &mut Vector2<f64>,
    ) -> f64 {
        let drift = -self.ranks.dots(&self.at.gradients, &self.correction);
        let change = constraints(*p, self.at.measures)
            .solve(drift, self.ranks.cross_dots(&self.at.gradients, &self.responses));
        *p += change;
        self.direction.copy_from_slice(&self.correction);
        scale(&mut self.direction, -1.0);
        add_combination(&mut self.direction, change, &self.responses);
        self.aimed_at.copy_from_slice(&self.at.residual);
        add_combination(&mut self.aimed_at, -change, &self.solved_loads);
        self.ranks.dot(&self.direction, &self.aimed_at)
    }

    /// Moves `x` along the direction, short of overshooting the energy's minimum, and returns how far.
    /// It needs only slopes, so it also serves loads that have no energy.
    fn line_search(
        &mut self,
        system: &mut impl System,
        (x, p): (&mut [f64], Vector2<f64>),
        first_slope: f64,
    ) -> Option<f64> {
        let mut length = 1.0;
        for _ in 0..if first_slope < 0.0 { MAX_BACKTRACKS } else { 0 } {
            combine(&mut self.trial, 1.0, x, length, &self.direction);
            system.evaluate(&self.trial, p, &mut self.at);
            let slope = self.ranks.dot(&self.direction, &self.at.residual);
            if slope.is_finite() && slope < -first_slope {
                x.copy_from_slice(&self.trial);
                return Some(length);
            }
            length *= if slope.is_finite() { (first_slope / (first_slope - slope)).max(0.2) } else { 0.3 };
        }
        system.evaluate(x, p, &mut self.at);
        None
    }
}
