//! The balance of forces under given loads, with the volume kept exactly where the element has multipliers.

use super::LoadLevels;
use crate::physics::mechanics::SolidProblem;
use crate::solvers::anderson::Anderson;
use crate::solvers::quasi_newton::QuasiNewton;

const MAX_UPDATES: usize = 60;
const ANDERSON_DEPTH: usize = 20;
const FIRST_VOLUME_ERROR: f64 = 0.01;

pub struct Equilibrium {
    pub solver: QuasiNewton,
    anderson: Anderson,
    updated: Vec<f64>,
    /// The length over which an error in the volume adds up to one in the positions.
    cell_size: f64,
}

impl Equilibrium {
    pub fn new(body: &SolidProblem) -> Self {
        let updated = body.dilatation.stress.clone();
        let mesh = &body.wall.mesh;
        Self {
            solver: QuasiNewton::new(body.wall.ranks(), body.wall.positions().len(), body.pressure.count()),
            anderson: Anderson::new(body.wall.ranks(), updated.len(), ANDERSON_DEPTH),
            cell_size: (mesh.wall_volume(&mesh.points) / mesh.points.len() as f64).cbrt(),
            updated,
        }
    }

    /// Solves for these loads, to a tolerance in mm. Multipliers follow by Uzawa's iteration on
    /// the augmented Lagrangian, accelerated, so that the factor stays positive definite.
    pub fn solve(
        &mut self,
        body: &mut SolidProblem,
        positions: &mut [f64],
        loads: LoadLevels,
        tolerance: f64,
    ) -> bool {
        let pressures = loads.pressures.select(&body.pressure.chambers);
        body.activation.fill(loads.tension);
        self.anderson.restart();
        // No balance need be closer than the multipliers that it is for.
        let mut accuracy = tolerance.max(if body.dilatation.has_multipliers() {
            FIRST_VOLUME_ERROR * self.cell_size
        } else {
            0.0
        });
        for _ in 0..MAX_UPDATES {
            let is_solved = self.solver.solve_prescribed(body, positions, &pressures, accuracy).is_ok();
            if !is_solved || !body.dilatation.has_multipliers() {
                return is_solved;
            }
            let bulk = body.materials.bulk;
            let mut worst = 0.0f64;
            self.updated.copy_from_slice(&body.dilatation.stress);
            for (updated, ratio) in self.updated.iter_mut().zip(body.volume_ratios(positions)) {
                *updated += bulk * (ratio - 1.0);
                worst = worst.max((ratio - 1.0).abs());
            }
            let worst = body.wall.ranks().max(worst);
            if accuracy.max(worst * self.cell_size) <= tolerance {
                return true;
            }
            accuracy = tolerance.max(worst * self.cell_size);
            self.anderson.advance(&mut body.dilatation.stress, &self.updated);
        }
        false
    }
}
