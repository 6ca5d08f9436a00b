//! Nonlinear block Gauss-Seidel (Arens 2018, 4.2): the tissue and the wall in turn, again and again, until
//! the wall ends where the tissue took it to. Anderson acceleration works on the positions.
//!
//! With one substep its fixed point is the monolithic solution.

use super::{BeatSettings, Failure, Heart, Scheme, Step, split};
use crate::linalg::NotConverged;
use crate::simulation::excitation_contraction::ExcitationContraction;
use crate::simulation::heart::HeartState;
use crate::solvers::anderson::Anderson;

const MAX_SWEEPS: usize = 30;
const ANDERSON_DEPTH: usize = 5;

/// Each field is solved this much tighter than the sweeps, whose changes would otherwise be noise.
const INNER_TOLERANCE: f64 = 0.25;

pub struct Iterated {
    tissue: ExcitationContraction,
    start: HeartState,
    anderson: Anderson,
    /// The positions that the tissue was given.
    assumed: Vec<f64>,
}

impl Iterated {
    pub fn new(heart: &mut Heart) -> Self {
        let assumed = heart.mechanics.positions.clone();
        Self {
            tissue: ExcitationContraction::new(heart),
            start: heart.state(),
            anderson: Anderson::new(heart.ranks(), assumed.len(), ANDERSON_DEPTH),
            assumed,
        }
    }
}

impl Scheme for Iterated {
    fn advance(&mut self, heart: &mut Heart, step: &Step, settings: &BeatSettings) -> Result<(), Failure> {
        heart.save(&mut self.start);
        heart.mechanics.begin(step);
        self.assumed.copy_from_slice(&heart.mechanics.positions);
        self.anderson.restart();
        for _ in 0..MAX_SWEEPS {
            heart.iterations.gauss_seidel += 1;
            split::advance_tissue(heart, step, settings.substeps, |heart, substep| {
                self.tissue.solve_implicitly(heart, INNER_TOLERANCE * settings.tolerance(substep))
            })?;
            heart.solve_mechanics(step, INNER_TOLERANCE * settings.tolerance(step))?;
            let ranks = heart.ranks();
            let positions = &mut heart.mechanics.positions;
            let misses = positions.iter().zip(&self.assumed).map(|(found, assumed)| (found - assumed).abs());
            if ranks.max(misses.fold(0.0, f64::max)) <= settings.tolerance(step) {
                heart.mechanics.accept();
                return Ok(());
            }
            self.anderson.advance(&mut self.assumed, positions);
            positions.copy_from_slice(&self.assumed);
            heart.roll_back_fields(&self.start);
        }
        Err(Failure::in_coupling(NotConverged {
            method: "the Gauss-Seidel iteration",
            iterations: MAX_SWEEPS,
        }))
    }
}
