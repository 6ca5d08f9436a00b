//! Diffusion of one field with a lumped mass matrix.

use crate::comm::Partition;
use crate::linalg::NotConverged;
use crate::linalg::cg::{ConjugateGradients, jacobi};
use crate::linalg::distributed::{Distributed, JACOBI};
use crate::linalg::sparse::Pattern;
use crate::simd::{LANES, Lanes};

/// Solves are for a step's departure from its prediction. At first order that is the whole change, so the
/// relative tolerance must shrink with the step, or it would set a floor to the error in time.
const TOLERANCE_PER_MS: f64 = 7.5e-3;
const LOOSEST_TOLERANCE: f64 = 1e-3;
const ABSOLUTE_TOLERANCE: f64 = 1e-12;
const MAX_ITERATIONS: usize = 2000;

pub struct Diffusion<'a> {
    pattern: &'a Pattern,
    partition: Partition,
    distributed: Option<Distributed>,
    volumes: Vec<f64>,
    pub stiffness: Vec<f64>,
    pub iterations: usize,
    diagonal_positions: Vec<usize>,
    solver: ConjugateGradients,
    diagonal: Vec<f64>,
    inverse_diagonal: Vec<f64>,
    rhs: Vec<f64>,
}

impl<'a> Diffusion<'a> {
    pub fn new(pattern: &'a Pattern, volumes: &[f64]) -> Self {
        let vector = vec![0.0; volumes.len()];
        Self {
            pattern,
            partition: Partition::default(),
            distributed: None,
            volumes: volumes.to_vec(),
            stiffness: vec![0.0; pattern.entries()],
            iterations: 0,
            diagonal_positions: (0..volumes.len()).map(|node| pattern.position(node, node)).collect(),
            solver: ConjugateGradients::new(volumes.len(), MAX_ITERATIONS),
            diagonal: vector.clone(),
            inverse_diagonal: vector.clone(),
            rhs: vector,
        }
    }

    /// Makes it one rank's part, whose `volumes` were those of the whole. `name` starts the options of its solver.
    pub fn shared(self, name: &str, partition: &Partition) -> Self {
        Self {
            distributed: Distributed::new(name, JACOBI, partition, self.pattern, 1),
            partition: partition.clone(),
            ..self
        }
    }

    /// `-M^-1 K field`
    pub fn inflow(&self, field: &[f64], inflow: &mut [f64]) {
        self.pattern.multiply(&self.stiffness, field, inflow);
        self.turn_into_inflow(inflow);
    }

    /// From a product with the stiffness.
    pub fn turn_into_inflow(&self, outflow: &mut [f64]) {
        self.partition.add_shared(outflow, 1);
        outflow.iter_mut().zip(&self.volumes).for_each(|(flow, volume)| *flow /= -volume);
    }

    /// Solves `diagonal x - inflow(x) = rhs`, given as the two for each batch of nodes. `leading` is the
    /// weight of the new value in the time derivative.
    pub fn solve(
        &mut self,
        equations: &[[Lanes; 2]],
        leading: f64,
        x: &mut [f64],
    ) -> Result<(), NotConverged> {
        for (node, volume) in self.volumes.iter().enumerate() {
            let [diagonal, rhs] = &equations[node / LANES];
            self.diagonal[node] = volume * diagonal[node % LANES];
            self.rhs[node] = volume * rhs[node % LANES];
            self.inverse_diagonal[node] =
                1.0 / (self.diagonal[node] + self.stiffness[self.diagonal_positions[node]]);
        }
        let tolerance = ((TOLERANCE_PER_MS / leading).min(LOOSEST_TOLERANCE), ABSOLUTE_TOLERANCE);
        if let Some(solver) = &mut self.distributed {
            self.partition.keep_owned(&mut self.diagonal, 1);
            self.partition.keep_owned(&mut self.rhs, 1);
            let mut matrix = self.stiffness.clone();
            self.diagonal_positions.iter().zip(&self.diagonal).for_each(|(&at, term)| matrix[at] += term);
            solver.set_matrix(&matrix);
            self.iterations += solver.solve(&self.rhs, x, tolerance)?;
            return Ok(());
        }
        let mut matrix = |x: &[f64], y: &mut [f64]| {
            self.pattern.multiply(&self.stiffness, x, y);
            for ((y, x), diagonal) in y.iter_mut().zip(x).zip(&self.diagonal) {
                *y += diagonal * x;
            }
        };
        self.iterations +=
            self.solver.solve(&mut matrix, &mut jacobi(&self.inverse_diagonal), &self.rhs, x, tolerance)?;
        Ok(())
    }
}
