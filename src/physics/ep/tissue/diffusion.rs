//! One implicit step of diffusion, by conjugate gradients from the flow of the step before.
//!
//! With the lumped mass M, the potential v and the extracellular one u, the bidomain equations are
//!
//! ```text
//! M dv/dt + K_i (v + u)         = 0
//!           K_i (v + u) + K_e u = M injected
//! ```
//!
//! and the monodomain is the first without u.

use serde::{Deserialize, Serialize};

use super::distributed::SharedSolver;
use super::extracellular::{BidomainSolver, Extracellular};
use super::stiffness::Stiffness;
use crate::linalg::NotConverged;
use crate::linalg::cg::{ConjugateGradients, jacobi};
use crate::linalg::sliced::Sliced;
use crate::linalg::vector::add_scaled;
use crate::physics::ep::medium::Medium;

const MAX_ITERATIONS: usize = 1000;
/// In mV/ms. A residual that stands for less than this everywhere counts as this much.
const SMALL_FLOW: f64 = 0.05;

/// The solution of the last step, in the cell's unit of potential.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DiffusionCurrent {
    /// What diffusion adds to the potential's rate.
    pub rate: Vec<f64>,
    /// With a mean of zero. The monodomain has none.
    pub extracellular: Vec<f64>,
}

pub struct Diffusion {
    block: Parabolic,
    extracellular: Option<Extracellular>,
    solver: Solver,
    tolerance: f64,
    /// In the norm of the mass matrix.
    small_flow: f64,
    rhs: Vec<f64>,
    change: Vec<f64>,
}

enum Solver {
    /// With more for the bidomain.
    StandaloneEp(ConjugateGradients, Option<Box<BidomainSolver>>),
    Shared(Box<SharedSolver>),
}

/// This rank's share of the matrix `M / length + K_i`.
#[derive(Default)]
pub struct Parabolic {
    /// `K_i`, and any `K_e`.
    pub stiffness: Vec<Sliced>,
    pub volumes: Vec<f64>,
    pub length: f64,
    /// Of `K_i`.
    diagonal: Vec<f64>,
    /// The largest sum of a row's magnitudes in `K_i`, over its diagonal entry.
    spread: f64,
    pub inverse_diagonal: Vec<f64>,
}

impl Parabolic {
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        self.stiffness[0].multiply(x, y);
        self.add_mass(x, y);
    }

    /// Of the eigenvalues of its product with the inverse diagonal.
    pub fn bounds(&self) -> [f64; 2] {
        let stiffest = self
            .diagonal
            .iter()
            .zip(&self.inverse_diagonal)
            .map(|(entry, inverse)| entry * inverse)
            .fold(0.0, f64::max);
        [1.0 - stiffest, 1.0 + stiffest * (self.spread - 1.0)]
    }

    pub fn add_mass(&self, x: &[f64], y: &mut [f64]) {
        let rate = self.length.recip();
        y.iter_mut().zip(x).zip(&self.volumes).for_each(|((y, x), volume)| *y += rate * volume * x);
    }

    fn set_stiffness(&mut self, Stiffness { pattern, matrices, .. }: &Stiffness) {
        self.stiffness = matrices.iter().map(|values| Sliced::new(pattern, values)).collect();
        self.diagonal = (0..pattern.rows()).map(|row| matrices[0][pattern.position(row, row)]).collect();
        let magnitudes = |row| matrices[0][pattern.span(row)].iter().map(|value| value.abs()).sum::<f64>();
        self.spread = (0..pattern.rows()).map(|row| magnitudes(row) / self.diagonal[row]).fold(1.0, f64::max);
        self.length = 0.0;
    }

    fn set_length(&mut self, length: f64) {
        if std::mem::replace(&mut self.length, length) != length {
            let entries = self.inverse_diagonal.iter_mut().zip(&self.volumes).zip(&self.diagonal);
            entries
                .for_each(|((inverse, volume), stiffness)| *inverse = length / (volume + length * stiffness));
        }
    }
}

impl Diffusion {
    pub fn new(medium: &Medium, stiffness: &Stiffness, mv_per_unit: f64) -> Self {
        let nodes = medium.nodes();
        let size = medium.nodes() * stiffness.matrices.len();
        let extracellular = (size > nodes).then(|| Extracellular::new(medium));
        let mut block = Parabolic {
            volumes: medium.volumes.clone(),
            inverse_diagonal: vec![0.0; nodes],
            ..Parabolic::default()
        };
        let partition = &medium.ep_mesh.partition;
        partition.keep_owned(&mut block.volumes, 1);
        block.set_stiffness(stiffness);
        let alone = || {
            let bidomain = (size > nodes).then(|| Box::new(BidomainSolver::new(medium, stiffness)));
            Solver::StandaloneEp(ConjugateGradients::new(size, MAX_ITERATIONS), bidomain)
        };
        Self {
            block,
            extracellular,
            solver: SharedSolver::new(partition, stiffness)
                .map_or_else(alone, |solver| Solver::Shared(Box::new(solver))),
            tolerance: medium.settings.solve_tolerance(),
            small_flow: SMALL_FLOW / mv_per_unit
                * partition.sum_over_nodes(medium.volumes.iter().copied()).sqrt(),
            rhs: vec![0.0; size],
            change: vec![0.0; size],
        }
    }

    pub fn at_rest(&self) -> DiffusionCurrent {
        let nodes = self.block.volumes.len();
        DiffusionCurrent { rate: vec![0.0; nodes], extracellular: vec![0.0; self.rhs.len() - nodes] }
    }

    /// The multigrid stays that of the undeformed tissue, which serves nearly as well.
    pub fn set_stiffness(&mut self, stiffness: &Stiffness) {
        self.block.set_stiffness(stiffness);
        if let Solver::Shared(solver) = &mut self.solver {
            solver.set_stiffness(stiffness);
        }
    }

    /// Takes `potential` through a backward Euler step, and returns the number of iterations. `injected` lists nodes with
    /// the rates of charge into their extracellular space.
    pub fn step(
        &mut self,
        length: f64,
        potential: &mut [f64],
        flow: &mut DiffusionCurrent,
        injected: &[(usize, f64)],
    ) -> Result<usize, NotConverged> {
        self.block.set_length(length);
        let Self { block, solver, rhs, change, .. } = self;
        let nodes = potential.len();
        add_scaled(potential, length, &flow.rate);
        // The residual of that guess, and so the change comes out with the opposite sign.
        match &mut self.extracellular {
            Some(space) => space.residual(block, potential, &flow.extracellular, injected, rhs),
            None => block.stiffness[0].multiply(potential, rhs),
        }
        rhs.iter_mut()
            .zip(&flow.rate)
            .zip(&block.volumes)
            .for_each(|((rhs, rate), volume)| *rhs += volume * rate);
        let tolerances = (self.tolerance, self.tolerance * self.small_flow * length.sqrt());
        let iterations = match (solver, &self.extracellular) {
            (Solver::Shared(solver), space) => solver
                .solve(block, rhs, change, tolerances)
                .inspect(|_| space.iter().for_each(|space| space.remove_mean(&mut change[nodes..]))),
            (Solver::StandaloneEp(solver, Some(bidomain)), Some(space)) => {
                bidomain.solve((block, space), solver, rhs, change, tolerances)
            }
            (Solver::StandaloneEp(solver, _), _) => solver.solve(
                &mut |x: &[f64], y: &mut [f64]| block.multiply(x, y),
                &mut jacobi(&block.inverse_diagonal),
                rhs,
                change,
                tolerances,
            ),
        }?;
        add_scaled(potential, -1.0, &change[..nodes]);
        add_scaled(&mut flow.rate, -length.recip(), &change[..nodes]);
        add_scaled(&mut flow.extracellular, -1.0, &change[nodes..]);
        Ok(iterations)
    }
}
