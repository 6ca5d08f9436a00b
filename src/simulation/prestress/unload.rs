//! The stress-free reference configuration X that inflates to the imaged one.
//!
//! The classic fixed point (Sellier 2011) moves X back by the distance that the inflated wall misses
//! the image. To first order that miss is `K^-1 R(X)`, with R the residual of the imaged positions on
//! the shape X and K its tangent, so no inflation need be carried out. GMRES accelerates that fixed
//! point, which makes it Newton's method on the inverse problem.

use nalgebra::Matrix3;

use super::{LoadCase, Springs};
use crate::comm::Partition;
use crate::linalg::NotConverged;
use crate::linalg::gmres::{Gmres, Preconditioned};
use crate::linalg::vector::{add_scaled, as_points, as_points_mut, combine, scale};
use crate::mesh::Point;
use crate::physics::mechanics::SolidProblem;
use crate::solvers::bordered::Evaluation;
use crate::solvers::newton::{self, NewtonProblem};
use crate::solvers::quasi_newton::System;

const MAX_KRYLOV_ITERATIONS: usize = 60;
const KRYLOV_TOLERANCE: f64 = 0.1;
/// The forcing term of an iteration that stands in for the factor. A looser one misses the soft modes of a thin wall, and the unloading stalls.
const FORCING: f64 = 1e-4;

/// The largest movement of a vertex in a finite difference, in mm.
const PROBE: f64 = 1e-6;

/// Closer than this, quadratic elements stall on the soft modes of a thin wall. Reloading still tells the error.
const FROM_GUESS_MM: f64 = 0.01;

const SETTLING_STEPS: usize = 4;

/// The damping springs in kPa/mm²: between what the shear and the bulk modulus give over the size of an element.
const SETTLING_SPRINGS: f64 = 0.3;

/// The products with the Jacobian that one unloading may take. A wall that can be unloaded needs a third.
const BUDGET: usize = 300;

/// Returns the shape and the share of the pressures that it was found for. Thin walls may have no
/// stress-free shape for all of it.
///
/// Only the full pressures are tried from a `guess`.
pub fn solve(
    body: &mut SolidProblem,
    springs: Springs,
    guess: Option<&[f64]>,
    task: &LoadCase,
) -> crate::Result<(Vec<f64>, f64)> {
    task.progress.start("unloading");
    let imaged = body.wall.positions();
    let partition = &body.wall.space.partition;
    let mut shape = guess.unwrap_or(imaged).to_vec();
    let is_free =
        !partition.ranks.any(!body.boundary.constrained.is_empty()) && springs == Springs::SlackAsImaged;
    body.set_prestress(&[]);
    body.boundary.rest.copy_from_slice(imaged);
    body.set_forcing(FORCING);
    let mut problem = Unloading {
        gmres: Gmres::new(partition.ranks, shape.len(), MAX_KRYLOV_ITERATIONS),
        miss: vec![0.0; shape.len()],
        step: vec![0.0; shape.len()],
        miss_before: None,
        products: 0,
        inverse: InverseProblem {
            pressures: task.pressures.to_vec(),
            shape: shape.clone(),
            trial: shape.clone(),
            at: body.new_evaluation(),
            probed: body.new_evaluation(),
            springs,
            body,
        },
    };
    let mut attempt = |shape: &mut [f64], share: f64, tolerance| {
        problem.inverse.pressures = task.pressures_at(share);
        problem.inverse.trial.copy_from_slice(shape);
        problem.miss_before = None;
        let converged = newton::solve(&mut problem, tolerance).is_ok();
        shape.copy_from_slice(&problem.inverse.trial);
        if is_free && converged {
            align(partition, as_points_mut(shape), as_points(imaged));
        }
        converged
    };
    let share = match guess {
        Some(_) => attempt(&mut shape, 1.0, task.tolerance.max(FROM_GUESS_MM)).into(),
        None => task.raise_load(&mut shape, attempt)?,
    };
    Ok((shape, share))
}

/// A few steps of the plain fixed point, damped by stiff springs. They remove from `shape` the changes of
/// volume that the image's balance forbids, and leave its bending alone.
pub fn settle_stiff_modes(body: &mut SolidProblem, shape: &mut [f64], task: &LoadCase) {
    let imaged = body.wall.positions();
    let mut at = body.new_evaluation();
    let mut miss = shape.to_vec();
    body.set_prestress(&[]);
    body.boundary.rest.copy_from_slice(imaged);
    for _ in 0..SETTLING_STEPS {
        body.set_reference_configuration(shape);
        body.evaluate(imaged, task.pressures, &mut at);
        if body.factor_with_springs(imaged, task.pressures, SETTLING_SPRINGS).is_ok() {
            body.precondition(&at.residual, &mut miss);
            add_scaled(shape, 1.0, &miss);
        }
    }
}

/// The residual of the imaged positions, as a function of the reference configuration.
struct InverseProblem<'a, 'b> {
    body: &'a mut SolidProblem<'b>,
    pressures: Vec<f64>,
    springs: Springs,
    /// The configuration about which the problem is linearised, and its evaluation.
    shape: Vec<f64>,
    at: Evaluation,
    /// The configuration that was tried last, and its evaluation.
    trial: Vec<f64>,
    probed: Evaluation,
}

impl InverseProblem<'_, '_> {
    fn evaluate_trial(&mut self) {
        self.body.set_reference_configuration(&self.trial);
        if self.springs == Springs::SlackUnloaded {
            self.body.boundary.rest.copy_from_slice(&self.trial);
        }
        self.body.evaluate(self.body.wall.positions(), &self.pressures, &mut self.probed);
    }
}

/// Newton's method on the miss `K^-1 R`, in mm.
struct Unloading<'a, 'b> {
    inverse: InverseProblem<'a, 'b>,
    gmres: Gmres,
    miss: Vec<f64>,
    step: Vec<f64>,
    /// The Euclidean norm of the miss before the step, or `None` until the tangent has been factored.
    miss_before: Option<f64>,
    products: usize,
}

impl NewtonProblem for Unloading<'_, '_> {
    type Error = NotConverged;

    const MAX_ITERATIONS: usize = 25;
    const SHORTEST_STEP: f64 = 0.03;

    fn residual_norm(&mut self) -> Result<f64, NotConverged> {
        self.inverse.evaluate_trial();
        let InverseProblem { body, probed, .. } = &mut self.inverse;
        if self.miss_before.is_none() {
            // There is no factor to measure the miss with, but before the first step only finiteness matters.
            return Ok(body.wall.ranks().max_norm(&probed.residual));
        }
        body.precondition(&probed.residual, &mut self.miss);
        Ok(body.wall.ranks().max_norm(&self.miss))
    }

    fn find_step(&mut self, _: f64) -> Result<(), NotConverged> {
        if self.products > BUDGET {
            return Err(NotConverged { method: "GMRES", iterations: self.products });
        }
        let InverseProblem { body, pressures, shape, at, trial, probed, .. } = &mut self.inverse;
        shape.copy_from_slice(trial);
        std::mem::swap(at, probed);
        body.factor(body.wall.positions(), pressures)?;
        body.precondition(&at.residual, &mut self.miss);
        self.miss_before = Some(body.wall.ranks().norm(&self.miss));
        self.products += self.gmres.solve(&mut self.inverse, &self.miss, &mut self.step, KRYLOV_TOLERANCE);
        Ok(())
    }

    fn take_step(&mut self, length: f64) {
        combine(&mut self.inverse.trial, 1.0, &self.inverse.shape, -length, &self.step);
    }

    fn has_descended(&self) -> bool {
        self.miss_before.is_some_and(|before| self.inverse.body.wall.ranks().norm(&self.miss) < before)
    }

    fn failure(&mut self, cause: NotConverged) -> NotConverged {
        cause
    }
}

/// The derivative of the miss. With the factor inside, GMRES measures its residual in mm, and so does
/// not overlook soft modes such as bending.
impl Preconditioned for InverseProblem<'_, '_> {
    fn multiply(&mut self, direction: &[f64], change: &mut [f64]) {
        let length = PROBE / self.body.wall.ranks().max_norm(direction);
        combine(&mut self.trial, 1.0, &self.shape, length, direction);
        self.evaluate_trial();
        add_scaled(&mut self.probed.residual, -1.0, &self.at.residual);
        scale(&mut self.probed.residual, 1.0 / length);
        self.body.precondition(&self.probed.residual, change);
    }

    fn precondition(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
    }
}

/// A stress-free shape is only fixed up to a rigid motion. Takes the one nearest the image (Kabsch 1976).
fn align(partition: &Partition, shape: &mut [Point], imaged: &[Point]) {
    let count = partition.sum_over_nodes(shape.iter().map(|_| 1.0));
    let centre = |points: &[Point]| {
        Point::from_fn(|axis, _| partition.sum_over_nodes(points.iter().map(|at| at[axis])) / count)
    };
    let (from, to) = (centre(shape), centre(imaged));
    let covariance = Matrix3::from_fn(|row, column| {
        partition.sum_over_nodes(shape.iter().zip(imaged).map(|(a, b)| (b - to)[row] * (a - from)[column]))
    });
    let svd = covariance.svd(true, true);
    if let (Some(left), Some(right)) = (svd.u, svd.v_t) {
        for point in shape {
            *point = left * right * (*point - from) + to;
        }
    }
}
