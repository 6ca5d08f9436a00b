//! Diffusion of one field under a backward differentiation formula.

use crate::comm::Partition;
use crate::linalg::parabolic::Parabolic;
use crate::linalg::{Csr, LinearSolver, NotConverged, Tolerance};
use crate::simd::{LANES, Lanes};

/// Solves are for a step's departure from its prediction. At first order that is the whole change, so the
/// relative tolerance must shrink with the step, or it would set a floor to the error in time.
const TOLERANCE_PER_MS: f64 = 7.5e-3;
const LOOSEST_TOLERANCE: f64 = 1e-3;
const ABSOLUTE_TOLERANCE: f64 = 1e-12;

pub struct Diffusion {
    pub matrix: Parabolic,
    pub iterations: usize,
    solver: Box<dyn LinearSolver<Parabolic>>,
    partition: Partition,
    /// The lumped mass at each node, and the same but for zero at the nodes that another rank owns.
    volumes: Vec<f64>,
    owned_volumes: Vec<f64>,
    rhs: Vec<f64>,
}

impl Diffusion {
    /// `name` starts the options of its solver under MPI.
    pub fn new(name: &str, partition: &Partition, stiffness: &Csr, volumes: &[f64]) -> Self {
        let stiffness = std::slice::from_ref(stiffness);
        let mut owned_volumes = volumes.to_vec();
        partition.keep_owned(&mut owned_volumes, 1);
        Self {
            matrix: Parabolic::new(partition, stiffness),
            iterations: 0,
            solver: Parabolic::solver(name, partition, stiffness),
            partition: partition.clone(),
            volumes: volumes.to_vec(),
            owned_volumes,
            rhs: Vec::new(),
        }
    }

    /// The diffusion current `-M^-1 K field`.
    pub fn current(&self, field: &[f64], current: &mut [f64]) {
        self.matrix.stiffness[0].multiply(field, current);
        self.turn_into_current(current);
    }

    /// Turns a product with the stiffness into a diffusion current.
    pub fn turn_into_current(&self, product: &mut [f64]) {
        self.partition.add_shared(product, 1);
        product.iter_mut().zip(&self.volumes).for_each(|(entry, volume)| *entry /= -volume);
    }

    /// Solves `diagonal x - current(x) = rhs`, given as the two for each batch of nodes. `leading` is the
    /// weight of the new value in the time derivative.
    pub fn solve(
        &mut self,
        equations: &[[Lanes; 2]],
        leading: f64,
        x: &mut [f64],
    ) -> Result<(), NotConverged> {
        let weighted = |side: usize| {
            self.owned_volumes
                .iter()
                .enumerate()
                .map(move |(node, volume)| volume * equations[node / LANES][side][node % LANES])
        };
        self.matrix.set_mass(weighted(0));
        self.rhs.clear();
        self.rhs.extend(weighted(1));
        let tolerance = Tolerance {
            relative: (TOLERANCE_PER_MS / leading).min(LOOSEST_TOLERANCE),
            absolute: ABSOLUTE_TOLERANCE,
        };
        self.solver.prepare(&self.matrix, tolerance)?;
        self.iterations += self.solver.solve(&self.matrix, &self.rhs, x, tolerance)?;
        Ok(())
    }
}
