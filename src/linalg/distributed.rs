//! Solves with a matrix that is the sum of the ranks' own. They take a force and give a field.

use super::sparse::Pattern;
use super::{Block, BlockInverse, NotConverged, NotPositiveDefinite, Operator, spoil_if_zero};
use crate::comm::{Ending, Krylov, Layout, Partition};
use crate::solvers::quasi_newton::FORCINGS;

/// Conjugate gradients, with residuals measured as [ours](super::cg) does.
const KRYLOV: [(&str, &str); 2] = [("ksp_type", "cg"), ("ksp_norm_type", "natural")];
/// For a mass matrix plus a step's diffusion.
pub const JACOBI: &[(&str, &str)] = &[("pc_type", "jacobi")];
const ELASTICITY: &[(&str, &str)] =
    &[("ksp_max_it", "200"), ("pc_type", "gamg"), ("pc_gamg_coarse_eq_limit", "1000")];
/// A solve this close has met the soft modes, and so any direction of negative curvature among them.
const TRIAL_TOLERANCE: f64 = 1e-4;

pub struct Distributed {
    krylov: Box<dyn Krylov>,
    partition: Partition,
    width: usize,
    /// The unknowns of the nodes that this rank owns.
    owned: Vec<usize>,
}

impl Distributed {
    /// `None` for a process that is alone. The user's options for it start with `name`, and replace the `defaults`.
    pub fn new(
        name: &str,
        defaults: &[(&str, &str)],
        partition: &Partition,
        pattern: &Pattern,
        width: usize,
    ) -> Option<Self> {
        let link = partition.ranks.0?;
        let ranks = partition.ranks;
        let owned: Vec<_> = (0..pattern.rows()).filter(|&node| partition.owns(node)).collect();
        let (mut counts, mut numbers) = (vec![0.0; ranks.count()], vec![0.0; pattern.rows()]);
        counts[ranks.own()] = owned.len() as f64;
        ranks.sum_each(&mut counts);
        let first: f64 = counts[..ranks.own()].iter().sum();
        owned.iter().enumerate().for_each(|(index, &node)| numbers[node] = first + index as f64);
        partition.add_shared(&mut numbers, 1);
        let pairs = (0..pattern.rows())
            .flat_map(|row| pattern.columns(row).iter().map(move |&column| [row, column as usize]));
        let blocks: Vec<_> = pairs.map(|pair| pair.map(|node| numbers[node] as i64)).collect();
        let defaults = &[&KRYLOV, defaults].concat();
        Some(Self {
            krylov: link.krylov(Layout { name, defaults, width, owned_nodes: owned.len(), blocks: &blocks }),
            partition: partition.clone(),
            width,
            owned: owned.into_iter().flat_map(|node| width * node..width * (node + 1)).collect(),
        })
    }

    /// A block for each entry of the pattern, by columns.
    pub fn set_matrix(&mut self, blocks: &[f64]) {
        self.krylov.set_matrix(blocks, &[]);
    }

    /// As [`ConjugateGradients::solve`](super::cg::ConjugateGradients::solve) does.
    pub fn solve(
        &mut self,
        rhs: &[f64],
        x: &mut [f64],
        tolerances: (f64, f64),
    ) -> Result<usize, NotConverged> {
        match self.attempt(rhs, x, tolerances) {
            (iterations, Ending::Converged) => Ok(iterations),
            (iterations, _) => Err(NotConverged { method: "PETSc's solver", iterations }),
        }
    }

    fn attempt(&mut self, rhs: &[f64], x: &mut [f64], tolerances: (f64, f64)) -> (usize, Ending) {
        x.copy_from_slice(rhs);
        self.partition.add_shared(x, self.width);
        let (rhs, mut found): (Vec<_>, _) =
            (self.owned.iter().map(|&at| x[at]).collect(), vec![0.0; self.owned.len()]);
        let outcome = self.krylov.solve(&rhs, &mut found, tolerances);
        self.owned.iter().zip(found).for_each(|(&at, value)| x[at] = value);
        self.partition.follow_owners(x, self.width);
        outcome
    }
}

/// For a solid's tangent.
pub struct DistributedElastic {
    solver: Distributed,
    forcing: f64,
    iterations: usize,
}

impl DistributedElastic {
    pub fn new(partition: &Partition, pattern: &Pattern) -> Option<Self> {
        let solver = Distributed::new("mechanics", ELASTICITY, partition, pattern, 3)?;
        Some(Self { solver, forcing: FORCINGS[0], iterations: 0 })
    }
}

impl BlockInverse for DistributedElastic {
    fn prepare(&mut self, blocks: &[Block], positions: &[f32]) -> Result<(), NotPositiveDefinite> {
        let Distributed { krylov, partition, owned, .. } = &mut self.solver;
        if partition.ranks.any(blocks.as_flattened().iter().any(|entry| !entry.is_finite())) {
            return Err(NotPositiveDefinite);
        }
        krylov.set_matrix(
            blocks.as_flattened(),
            &owned.iter().map(|&at| positions[at].into()).collect::<Vec<_>>(),
        );
        // Any rough force will do.
        let mut rough: Vec<_> = (0..positions.len())
            .map(|at| ((3 * partition.node(at / 3) + at % 3) as f64).powi(2).sin())
            .collect();
        partition.keep_owned(&mut rough, 3);
        let (_, ending) = self.solver.attempt(&rough, &mut vec![0.0; rough.len()], (TRIAL_TOLERANCE, 0.0));
        if ending == Ending::BrokenDown { Err(NotPositiveDefinite) } else { Ok(()) }
    }

    fn set_forcing(&mut self, forcing: f64) {
        self.forcing = forcing;
    }

    fn iterations(&self) -> usize {
        self.iterations
    }

    fn bytes_read(&self) -> usize {
        0
    }
}

/// A solve that stops short gives what it has, and the outer iteration judges that.
impl Operator for DistributedElastic {
    fn apply(&mut self, rhs: &[f64], x: &mut [f64]) {
        let (iterations, ending) = self.solver.attempt(rhs, x, (self.forcing, 0.0));
        if ending != Ending::Converged {
            spoil_if_zero(self.solver.partition.ranks, x);
        }
        self.iterations += iterations;
    }
}
