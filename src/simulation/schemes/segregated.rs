//! Gates, potential and activation in turn, in substeps; then mechanics (Dede 2020, 3.4.4).

use super::{BeatSettings, Failure, Heart, Scheme, Step, split};

pub struct Segregated;

impl Scheme for Segregated {
    fn advance(&mut self, heart: &mut Heart, step: &Step, settings: &BeatSettings) -> Result<(), Failure> {
        split::advance(heart, step, settings, |heart, _| {
            heart.with_cells(|cells| cells.solve_in_turn()).transpose().map_err(Failure::in_cells)?;
            heart.pass_calcium();
            heart.with_activation(|activation| activation.solve_in_turn()).map_err(Failure::in_activation)
        })
    }
}
