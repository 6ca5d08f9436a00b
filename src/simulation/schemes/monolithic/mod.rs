//! One Newton solve for gates, potential, activation, positions and cavity pressures (Dede 2020, 3.4.1;
//! Azzolin 2018, 4.5 and 4.6), by GMRES with the block Gauss-Seidel preconditioner.

mod system;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use self::system::{MonolithicSystem, Workspace};
use super::{BeatSettings, Failure, Heart, Scheme, Step};
use crate::linalg::NotConverged;
use crate::linalg::gmres::Gmres;
use crate::solvers::newton::{self, NewtonProblem};

const MAX_KRYLOV_ITERATIONS: usize = 50;
const LOOSEST_FORCING: f64 = 1e-3;

/// The wall's factor is renewed once solves have taken this many iterations beyond the usual.
const FACTOR_COST: usize = 20;
const USUAL_KRYLOV_ITERATIONS: usize = 3;

/// What this scheme keeps with the lagged factorisation of the wall's tangent K.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct LaggedFactor {
    /// The displacement `K^-1 b` for the load vector `b` of each cavity.
    #[serde(rename = "responses")]
    unit_displacements: Vec<Vec<f64>>,
    #[serde(rename = "regret")]
    excess_iterations: usize,
}

pub struct Monolithic {
    workspace: Workspace,
    gmres: Gmres,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

impl Monolithic {
    pub fn new(heart: &mut Heart) -> Self {
        let workspace = Workspace::new(heart);
        let vector = vec![0.0; workspace.size()];
        Self {
            gmres: Gmres::new(heart.ranks(), vector.len(), MAX_KRYLOV_ITERATIONS),
            residual: vector.clone(),
            correction: vector,
            workspace,
        }
    }

    fn problem<'a, 'h>(
        &'a mut self,
        heart: &'a mut Heart<'h>,
        step: &'a Step,
        tolerance: f64,
    ) -> NewtonKrylov<'a, 'h> {
        let Self { workspace, gmres, residual, correction } = self;
        NewtonKrylov {
            system: MonolithicSystem { heart, step, workspace },
            gmres,
            residual,
            correction,
            tolerance,
        }
    }
}

struct NewtonKrylov<'a, 'h> {
    system: MonolithicSystem<'a, 'h>,
    gmres: &'a mut Gmres,
    residual: &'a mut [f64],
    correction: &'a mut [f64],
    tolerance: f64,
}

impl NewtonProblem for NewtonKrylov<'_, '_> {
    type Error = Failure;

    const MAX_ITERATIONS: usize = 20;

    fn residual_norm(&mut self) -> Result<f64, Failure> {
        self.system.residual(self.residual)?;
        Ok(self.system.heart.ranks().max_norm(self.residual))
    }

    fn find_step(&mut self, norm: f64) -> Result<(), Failure> {
        let system = &mut self.system;
        if system.heart.lagged_factor.as_ref().is_none_or(|lagged| lagged.excess_iterations >= FACTOR_COST) {
            system.factor()?;
        }
        system.linearise();
        // A forcing term that falls with the residual keeps the convergence quadratic.
        let forcing = norm.max(0.1 * self.tolerance / norm).min(LOOSEST_FORCING);
        let krylov = self.gmres.solve(system, self.residual, self.correction, forcing);
        if let Some(lagged) = &mut system.heart.lagged_factor {
            lagged.excess_iterations += krylov.saturating_sub(USUAL_KRYLOV_ITERATIONS);
        }
        system.heart.iterations.newton += 1;
        system.heart.iterations.gmres += krylov;
        Ok(())
    }

    fn take_step(&mut self, length: f64) {
        self.system.update(-length, self.correction);
    }

    fn failure(&mut self, cause: NotConverged) -> Failure {
        self.system.heart.lagged_factor = None;
        Failure::in_coupling(cause)
    }
}

impl Scheme for Monolithic {
    fn advance(&mut self, heart: &mut Heart, step: &Step, settings: &BeatSettings) -> Result<(), Failure> {
        heart.mechanics.begin(step);
        heart.run_ahead(step)?;
        heart.begin_tissue(step);
        let tolerance = settings.tolerance(step);
        newton::solve(&mut self.problem(heart, step, tolerance), tolerance)?;
        heart.accept_tissue(step);
        heart.mechanics.accept();
        Ok(())
    }
}
