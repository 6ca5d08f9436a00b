//! The stress-free shape X that inflates to the imaged one.
//!
//! The classic fixed point (Sellier 2011) moves X back by the distance that the inflated wall misses
//! the image. To first order that miss is `K^-1 R(X)`, with R the residual of the imaged positions on
//! the shape X and K its tangent, so no inflation need be carried out. GMRES accelerates that fixed
//! point, which makes it Newton's method on the inverse problem.

use nalgebra::Matrix3;

use super::{Springs, Task, continuation};
use crate::Result;
use crate::comm::Partition;
use crate::linalg::gmres::{Gmres, Preconditioned};
use crate::linalg::vector::{add_scaled, as_points, as_points_mut, combine, scale};
use crate::mesh::Point;
use crate::physics::mechanics::SolidProblem;
use crate::solvers::bordered::Evaluation;
use crate::solvers::quasi_newton::System;

const MAX_ITERATIONS: usize = 25;
const MAX_KRYLOV_ITERATIONS: usize = 60;
const KRYLOV_TOLERANCE: f64 = 0.1;
/// Of an iteration that stands in for the factor. A looser one misses the soft modes of a thin wall, and the unloading stalls.
const FORCING: f64 = 1e-4;
const SHORTEST_STEP: f64 = 0.03;

/// The largest movement of a vertex in a finite difference, in mm.
const PROBE: f64 = 1e-6;

/// Closer than this, quadratic elements stall on the soft modes of a thin wall. Reloading still tells the error.
const FROM_GUESS_MM: f64 = 0.01;

const SETTLING_STEPS: usize = 4;

/// In kPa/mm²: between what the shear and the bulk modulus give over the size of an element.
const SETTLING_SPRINGS: f64 = 0.3;

/// The products with the Jacobian that one unloading may take. A wall that can be unloaded needs a third.
const BUDGET: usize = 300;

/// Returns the shape and the share of the pressures that it was found for. Thin walls may have no
/// stress-free shape for all of it.
///
/// From a `guess`, it tries only the full pressures.
pub fn solve(
    body: &mut SolidProblem,
    springs: Springs,
    guess: Option<&[f64]>,
    task: &Task,
) -> Result<(Vec<f64>, f64)> {
    task.progress.start("unloading");
    let imaged = body.wall.positions();
    let partition = &body.wall.space.partition;
    let mut shape = guess.unwrap_or(imaged).to_vec();
    let is_free =
        !partition.ranks.any(!body.boundary.constrained.is_empty()) && springs == Springs::SlackAsImaged;
    body.set_prestress(&[]);
    body.boundary.rest.copy_from_slice(imaged);
    body.set_forcing(FORCING);
    let mut gmres = Gmres::new(partition.ranks, shape.len(), MAX_KRYLOV_ITERATIONS);
    let (at, probed) = (body.new_evaluation(), body.new_evaluation());
    let mut problem = Inverse {
        body,
        pressures: task.pressures.to_vec(),
        shape: shape.clone(),
        trial: shape.clone(),
        at,
        probed,
        springs,
        products: 0,
    };
    let mut attempt = |shape: &mut [f64], share: f64, tolerance| {
        problem.pressures = task.pressures_at(share);
        problem.shape.copy_from_slice(shape);
        let converged = problem.newton(&mut gmres, tolerance).is_some();
        shape.copy_from_slice(&problem.shape);
        if is_free && converged {
            align(partition, as_points_mut(shape), as_points(imaged));
        }
        converged
    };
    let share = match guess {
        Some(_) => attempt(&mut shape, 1.0, task.tolerance.max(FROM_GUESS_MM)).into(),
        None => continuation::follow(&mut shape, task, attempt)?,
    };
    Ok((shape, share))
}

/// A few steps of the plain fixed point, damped by stiff springs. They remove from `shape` the changes of
/// volume that the image's balance forbids, and leave its bending alone.
pub fn settle_stiff_modes(body: &mut SolidProblem, shape: &mut [f64], task: &Task) {
    let (imaged, mut at, mut miss) = (body.wall.positions(), body.new_evaluation(), shape.to_vec());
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

struct Inverse<'a, 'b> {
    body: &'a mut SolidProblem<'b>,
    pressures: Vec<f64>,
    shape: Vec<f64>,
    at: Evaluation,
    trial: Vec<f64>,
    probed: Evaluation,
    springs: Springs,
    products: usize,
}

impl Inverse<'_, '_> {
    fn newton(&mut self, gmres: &mut Gmres, tolerance: f64) -> Option<()> {
        let (imaged, ranks) = (self.body.wall.positions(), self.body.wall.ranks());
        let [mut miss, mut direction] = [(); 2].map(|()| vec![0.0; imaged.len()]);
        self.probe(&direction, 0.0);
        for _ in 0..MAX_ITERATIONS {
            if self.products > BUDGET {
                break;
            }
            std::mem::swap(&mut self.at, &mut self.probed);
            self.body.factor(imaged, &self.pressures).ok()?;
            self.body.precondition(&self.at.residual, &mut miss);
            let before = ranks.norm(&miss);
            let products = gmres.solve(self, &miss, &mut direction, KRYLOV_TOLERANCE);
            self.products += products;
            let mut length = 1.0;
            loop {
                self.probe(&direction, -length);
                self.body.precondition(&self.probed.residual, &mut miss);
                if ranks.norm(&miss) < before || ranks.max_norm(&miss) <= tolerance {
                    break;
                }
                length = Some(length / 2.0).filter(|&length| length >= SHORTEST_STEP)?;
            }
            add_scaled(&mut self.shape, -length, &direction);
            if ranks.max_norm(&miss) <= tolerance {
                return Some(());
            }
        }
        None
    }

    /// Evaluates the imaged wall's residual on a shape moved by `length` times `direction`.
    fn probe(&mut self, direction: &[f64], length: f64) {
        combine(&mut self.trial, 1.0, &self.shape, length, direction);
        self.body.set_reference_configuration(&self.trial);
        if self.springs == Springs::SlackUnloaded {
            self.body.boundary.rest.copy_from_slice(&self.trial);
        }
        self.body.evaluate(self.body.wall.positions(), &self.pressures, &mut self.probed);
    }
}

/// The derivative of the miss. With the factor inside, GMRES measures its residual in mm, and so does
/// not overlook soft modes such as bending.
impl Preconditioned for Inverse<'_, '_> {
    fn multiply(&mut self, direction: &[f64], change: &mut [f64]) {
        let length = PROBE / self.body.wall.ranks().max_norm(direction);
        self.probe(direction, length);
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
