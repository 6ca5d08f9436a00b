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

const MAX_ITERATIONS: usize = 20;
const MAX_KRYLOV_ITERATIONS: usize = 50;
const LOOSEST_FORCING: f64 = 1e-3;

/// The wall's factor is renewed once solves have taken this many iterations beyond the usual.
const FACTOR_COST: usize = 20;
const USUAL_KRYLOV_ITERATIONS: usize = 3;

/// What this scheme keeps with the lagged factorisation of the wall's tangent K.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct LaggedFactor {
    /// `K^-1 b` for the load vector `b` of each cavity.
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
    pub fn new(heart: &Heart) -> Self {
        let workspace = Workspace::new(heart);
        let vector = vec![0.0; workspace.size()];
        Self {
            gmres: Gmres::new(heart.ranks(), vector.len(), MAX_KRYLOV_ITERATIONS),
            residual: vector.clone(),
            correction: vector,
            workspace,
        }
    }

    /// Tells `observe` the size of the residual before each iteration and at the end.
    fn newton(
        &mut self,
        heart: &mut Heart,
        step: &Step,
        tolerance: f64,
        mut observe: impl FnMut(f64),
    ) -> Result<(), Failure> {
        let mut system = MonolithicSystem { heart, step, workspace: &mut self.workspace };
        for iteration in 0..=MAX_ITERATIONS {
            system.residual(&mut self.residual)?;
            let size = system.heart.ranks().max_norm(&self.residual);
            observe(size);
            if iteration > 0 && size <= tolerance {
                return Ok(());
            }
            if !size.is_finite() {
                break;
            }
            let excess_iterations =
                system.heart.lagged_factor.as_ref().map_or(FACTOR_COST, |kept| kept.excess_iterations);
            if excess_iterations >= FACTOR_COST {
                system.factor()?;
            }
            system.linearise();
            // A forcing term that falls with the residual keeps the convergence quadratic.
            let forcing = size.max(0.1 * tolerance / size).min(LOOSEST_FORCING);
            let krylov = self.gmres.solve(&mut system, &self.residual, &mut self.correction, forcing);
            system.update(-1.0, &self.correction);
            if let Some(kept) = &mut system.heart.lagged_factor {
                kept.excess_iterations += krylov.saturating_sub(USUAL_KRYLOV_ITERATIONS);
            }
            system.heart.iterations.newton += 1;
            system.heart.iterations.gmres += krylov;
        }
        system.heart.lagged_factor = None;
        Err(Failure::in_coupling(NotConverged { method: "Newton's method", iterations: MAX_ITERATIONS }))
    }
}

impl Scheme for Monolithic {
    fn advance(&mut self, heart: &mut Heart, step: &Step, settings: &BeatSettings) -> Result<(), Failure> {
        heart.mechanics.begin(step);
        heart.run_ahead(step)?;
        heart.begin_tissue(step);
        self.newton(heart, step, settings.tolerance(step), drop)?;
        heart.accept_tissue(step);
        heart.mechanics.accept();
        Ok(())
    }
}
