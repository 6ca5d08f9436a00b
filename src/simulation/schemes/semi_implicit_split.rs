//! Cells, potential and activation as one linear solve, in substeps; then mechanics (Dede 2020, 3.4.3).

use super::{BeatSettings, Failure, Heart, Scheme, Step, split};
use crate::simulation::excitation_contraction::ExcitationContraction;

pub struct SemiImplicitSplit(ExcitationContraction);

impl SemiImplicitSplit {
    pub fn new(heart: &mut Heart) -> Self {
        Self(ExcitationContraction::new(heart))
    }
}

impl Scheme for SemiImplicitSplit {
    fn advance(&mut self, heart: &mut Heart, step: &Step, settings: &BeatSettings) -> Result<(), Failure> {
        split::advance(heart, step, settings, |heart, _| self.0.solve_semi_implicitly(heart))
    }
}
