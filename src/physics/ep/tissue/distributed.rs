//! The solve of a step of diffusion, when ranks share the tissue.

use super::diffusion::Parabolic;
use super::extracellular::SHIFT;
use super::stiffness::Stiffness;
use crate::comm::Partition;
use crate::linalg::NotConverged;
use crate::linalg::distributed::{Distributed, JACOBI};

/// Symmetric block Gauss-Seidel. The multigrid of the extracellular block stays that of the undeformed tissue.
const FIELD_SPLIT: &[(&str, &str)] = &[
    ("pc_type", "fieldsplit"),
    ("pc_fieldsplit_type", "symmetric_multiplicative"),
    ("fieldsplit_0_ksp_type", "preonly"),
    ("fieldsplit_0_pc_type", "sor"),
    ("fieldsplit_1_ksp_type", "preonly"),
    ("fieldsplit_1_pc_type", "gamg"),
    ("fieldsplit_1_pc_gamg_threshold", "0.02"),
    ("fieldsplit_1_ksp_reuse_preconditioner", "true"),
];

pub struct SharedSolver {
    solver: Distributed,
    /// The potentials at a node.
    width: usize,
    /// Without the mass, and the place of each node's in it.
    blocks: Vec<f64>,
    diagonal: Vec<usize>,
    /// Of the step whose matrix the solver has.
    length: Option<f64>,
}

impl SharedSolver {
    pub fn new(partition: &Partition, stiffness: &Stiffness) -> Option<Self> {
        let pattern = &stiffness.pattern;
        let width = stiffness.matrices.len();
        let (name, defaults) = if width == 1 { ("monodomain", JACOBI) } else { ("bidomain", FIELD_SPLIT) };
        let mut shared = Self {
            solver: Distributed::new(name, defaults, partition, pattern, width)?,
            width,
            blocks: Vec::new(),
            diagonal: (0..pattern.rows()).map(|row| width * width * pattern.position(row, row)).collect(),
            length: None,
        };
        shared.set_stiffness(stiffness);
        Some(shared)
    }

    pub fn set_stiffness(&mut self, Stiffness { matrices, .. }: &Stiffness) {
        self.length = None;
        let [inner, outer] = &matrices[..] else { return self.blocks.clone_from(&matrices[0]) };
        self.blocks = inner
            .iter()
            .zip(outer)
            .flat_map(|(&inner, outer)| [inner, inner, inner, inner + outer])
            .collect();
        self.diagonal.iter().for_each(|&at| self.blocks[at + 3] *= 1.0 + SHIFT);
    }

    /// A vector holds one potential after the other.
    pub fn solve(
        &mut self,
        block: &Parabolic,
        rhs: &[f64],
        solution: &mut [f64],
        tolerances: (f64, f64),
    ) -> Result<usize, NotConverged> {
        if self.length.replace(block.length) != Some(block.length) {
            let mut blocks = self.blocks.clone();
            self.diagonal
                .iter()
                .zip(&block.volumes)
                .for_each(|(&at, volume)| blocks[at] += volume / block.length);
            self.solver.set_matrix(&blocks);
        }
        let places = (0..rhs.len()).map(|at| at % self.width * self.diagonal.len() + at / self.width);
        let (by_node, mut found): (Vec<_>, _) =
            (places.clone().map(|at| rhs[at]).collect(), vec![0.0; rhs.len()]);
        let iterations = self.solver.solve(&by_node, &mut found, tolerances)?;
        places.zip(found).for_each(|(at, value)| solution[at] = value);
        Ok(iterations)
    }
}
