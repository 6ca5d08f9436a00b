//! Cells, potential and activation together by Newton, in substeps; then mechanics (Dede 2020, 3.4.2).

use super::{BeatSettings, Failure, Heart, Scheme, Step, split};
use crate::simulation::excitation_contraction::ExcitationContraction;

pub struct ImplicitSplit(ExcitationContraction);

impl ImplicitSplit {
    pub fn new(heart: &mut Heart) -> Self {
        Self(ExcitationContraction::new(heart))
    }
}

impl Scheme for ImplicitSplit {
    fn advance(&mut self, heart: &mut Heart, step: &Step, settings: &BeatSettings) -> Result<(), Failure> {
        split::advance(heart, step, settings, |heart, substep| {
            self.0.solve_implicitly(heart, settings.tolerance(substep))
        })
    }
}
