//! A quasi-Newton solver for a [bordered](super::bordered) balance of forces.
//!
//! It keeps one factorisation of the tangent over many solves, and corrects it by BFGS.
//!
//! Where an iteration stands in for the factor, this is an inexact Newton-Krylov method, and the forcing term follows the
//! rate of convergence (Eisenstat and Walker 1996).

use serde::{Deserialize, Serialize};

use super::bordered::{Constraints, ConstraintsAt, Evaluation, add_combination, compliance, dots};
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

/// A unit displacement is solved for again once its load vector has moved by this fraction.
const STALE_LOAD: f64 = 0.03;

/// The least and the largest forcing term. Unit displacements get the least, since they serve many solves. It is also the default.
pub const FORCINGS: [f64; 2] = [0.02, 0.2];

pub trait System {
    /// Leaves the residual not finite where `x` is inadmissible.
    fn evaluate(&mut self, x: &[f64], p: &[f64], evaluation: &mut Evaluation);

    /// Factors a symmetric positive definite approximation of the tangent by `x`.
    fn factor(&mut self, x: &[f64], p: &[f64]) -> Result<(), NotConverged>;

    /// Applies the inverse of the last factor.
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);

    /// Sets how far an iteration that stands in for that factor is to shrink a residual.
    fn set_forcing(&mut self, forcing: f64);

    /// The ratio, roughly, by which a diagonal shift has made the corrections too small.
    fn shift_scaling(&self) -> f64 {
        1.0
    }
}

/// What the solver has learnt since its last factorisation.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct BfgsHistory {
    pairs: Vec<Pair>,
    solved_loads: Vec<Vec<f64>>,
    #[serde(rename = "responses")]
    unit_displacements: Vec<Vec<f64>>,
    #[serde(rename = "regret")]
    excess_iterations: usize,
}

pub struct QuasiNewton {
    ranks: Ranks,
    at: Evaluation,
    secants: Secants,
    /// The load vectors for which `unit_displacements` were solved.
    solved_loads: Vec<Vec<f64>>,
    /// The corrected inverse times each of them.
    unit_displacements: Vec<Vec<f64>>,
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
            solved_loads: at.load_vectors.clone(),
            unit_displacements: at.load_vectors.clone(),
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

    /// The history is `None` if the next solve starts from a new factor anyway.
    pub fn bfgs_history(&self) -> Option<BfgsHistory> {
        (self.excess_iterations < FACTOR_COST).then(|| BfgsHistory {
            pairs: self.secants.pairs().to_vec(),
            solved_loads: self.solved_loads.clone(),
            unit_displacements: self.unit_displacements.clone(),
            excess_iterations: self.excess_iterations,
        })
    }

    /// Restores the history. The system must have its factorisation back too.
    pub fn recall(&mut self, bfgs_history: BfgsHistory) {
        self.secants.restore(bfgs_history.pairs);
        self.solved_loads = bfgs_history.solved_loads;
        self.unit_displacements = bfgs_history.unit_displacements;
        self.excess_iterations = bfgs_history.excess_iterations;
    }

    /// Improves `x` and `p` until no entry of `x` changes by more than `tolerance`.
    pub fn solve(
        &mut self,
        system: &mut impl System,
        constraints: ConstraintsAt,
        (x, p): (&mut [f64], &mut [f64]),
        tolerance: f64,
    ) -> Result<(), NotConverged> {
        let gave_up = |iterations| NotConverged { method: "the quasi-Newton iteration", iterations };
        system.evaluate(x, p, &mut self.at);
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
                system.factor(x, p).inspect_err(|_| self.forget())?;
                self.excess_iterations = 0;
                since_factor = 0;
                last_length = None;
            }
            if last_length.is_none() {
                self.prepare_unit_displacements(system, refactor);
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
            last_length = self.line_search(system, (x, &*p), slope);
            if last_length.is_none() && (refactor || !p.iter().all(|p| p.is_finite())) {
                self.forget();
                return Err(gave_up(iteration));
            }
            refactor = last_length.is_none() || self.secants.is_full();
        }
        self.forget();
        Err(gave_up(MAX_ITERATIONS))
    }

    /// Solves for `x` alone, with the multipliers given.
    pub fn solve_prescribed(
        &mut self,
        system: &mut impl System,
        x: &mut [f64],
        p: &[f64],
        tolerance: f64,
    ) -> Result<(), NotConverged> {
        self.solve(system, &|found, _| Constraints::prescribed(p, found), (x, &mut p.to_vec()), tolerance)
    }

    fn prepare_unit_displacements(&mut self, system: &mut impl System, new_factor: bool) {
        let afresh = new_factor || 2 * self.secants.len() > SECANT_PAIRS;
        if afresh {
            self.secants.clear();
        }
        for ((solved, displacement), load) in
            self.solved_loads.iter_mut().zip(&mut self.unit_displacements).zip(&self.at.load_vectors)
        {
            combine(&mut self.trial, 1.0, load, -1.0, solved);
            if afresh || self.ranks.norm(&self.trial) > STALE_LOAD * self.ranks.norm(load) {
                solved.copy_from_slice(load);
                system.precondition(load, displacement);
                self.secants.correct(load, displacement);
            }
        }
    }

    /// By symmetry the unit displacements tell how the multipliers will change before the solve does. Applying
    /// that first and largest change with the true loads hides most of their age.
    fn anticipate_multipliers(&mut self, constraints: ConstraintsAt, p: &mut [f64]) {
        let drift = -dots(self.ranks, &self.unit_displacements, &self.at.residual);
        let compliance = compliance(self.ranks, &self.at.gradients, &self.unit_displacements);
        let change = constraints(p, &self.at.volumes).solve_schur(&drift, &compliance);
        add_scaled(p, 1.0, change.as_slice());
        add_combination(&mut self.at.residual, -1.0, change.as_slice(), &self.at.load_vectors);
    }

    /// Learns from having gone `length` times the last direction.
    fn learn(&mut self, length: f64) {
        let change = &mut self.aimed_at;
        let predicted = &mut self.trial;
        scale(change, -1.0);
        add_scaled(change, 1.0, &self.at.residual);
        combine(predicted, 1.0, &self.correction, 1.0, &self.direction);
        scale(&mut self.direction, length);
        if self.secants.learn(&self.direction, change, predicted) {
            self.secants.correct_by_newest(&self.at.residual, &mut self.correction);
            for (load, displacement) in self.solved_loads.iter().zip(&mut self.unit_displacements) {
                self.secants.correct_by_newest(load, displacement);
            }
        }
    }

    /// Updates `p`, sets the direction, and returns the slope of the energy along it.
    fn choose_direction(&mut self, constraints: ConstraintsAt, p: &mut [f64]) -> f64 {
        self.direction.copy_from_slice(&self.correction);
        scale(&mut self.direction, -1.0);
        let change = constraints(p, &self.at.volumes).complete_step(
            self.ranks,
            &self.at.gradients,
            &self.unit_displacements,
            &mut self.direction,
        );
        add_scaled(p, 1.0, change.as_slice());
        self.aimed_at.copy_from_slice(&self.at.residual);
        add_combination(&mut self.aimed_at, -1.0, change.as_slice(), &self.solved_loads);
        self.ranks.dot(&self.direction, &self.aimed_at)
    }

    /// Moves `x` along the direction, short of overshooting the energy's minimum, and returns how far.
    /// It needs only slopes, so it also serves loads that have no energy.
    fn line_search(
        &mut self,
        system: &mut impl System,
        (x, p): (&mut [f64], &[f64]),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::vector::{dot, max_norm};

    /// Stiffening springs, on which multiplier `k` pushes from the `k`th on. Its volume is the sum of their extensions.
    struct Springs {
        stiffnesses: Vec<f64>,
    }

    impl System for Springs {
        fn evaluate(&mut self, x: &[f64], p: &[f64], at: &mut Evaluation) {
            at.residual = x.iter().map(|x| x + x.powi(3)).collect();
            at.load_vectors =
                (0..p.len()).map(|k| (0..x.len()).map(|i| f64::from(i >= k)).collect()).collect();
            at.gradients.clone_from(&at.load_vectors);
            at.volumes = at.gradients.iter().map(|gradient| dot(gradient, x)).collect();
            add_combination(&mut at.residual, -1.0, p, &at.load_vectors);
        }

        fn factor(&mut self, x: &[f64], _: &[f64]) -> Result<(), NotConverged> {
            self.stiffnesses = x.iter().map(|x| 1.0 + 3.0 * x * x).collect();
            Ok(())
        }

        fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
            for (i, correction) in correction.iter_mut().enumerate() {
                *correction = residual[i] / self.stiffnesses[i];
            }
        }

        fn set_forcing(&mut self, _: f64) {}
    }

    #[test]
    fn it_meets_the_constraints_of_any_number_of_multipliers() {
        for count in 0..=4 {
            // The first volume is given, and each other one drains into a compliance.
            let constraints = |p: &[f64], volumes: &[f64]| {
                let mut constraints = Constraints::zeros(count);
                for k in 0..count {
                    constraints.residual[k] = k as f64 * p[k] + volumes[k] - 1.0;
                    constraints.by_multiplier[(k, k)] = k as f64;
                    constraints.by_volume[(k, k)] = 1.0;
                }
                constraints
            };
            let mut springs = Springs { stiffnesses: Vec::new() };
            let mut x = vec![0.1; 6];
            let mut p = vec![0.0; count];
            let mut solver = QuasiNewton::new(Ranks::default(), x.len(), count);
            solver.solve(&mut springs, &constraints, (&mut x, &mut p), 1e-8).unwrap();
            let mut at = Evaluation::new(x.len(), count);
            springs.evaluate(&x, &p, &mut at);
            assert!(max_norm(&at.residual) < 1e-7, "{count}: {:?}", at.residual);
            assert!(max_norm(constraints(&p, &at.volumes).residual.as_slice()) < 1e-7, "{count}: {p:?}");
        }
    }
}
