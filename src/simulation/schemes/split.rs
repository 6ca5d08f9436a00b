//! What the split schemes share: the tissue in substeps under a guessed deformation, then mechanics.

use super::{BeatSettings, Failure, Heart, Step};

/// Takes one step. `solve_tissue` solves one substep of cells, potential and activation.
pub fn advance(
    heart: &mut Heart,
    step: &Step,
    settings: &BeatSettings,
    solve_tissue: impl FnMut(&mut Heart, &Step) -> Result<(), Failure>,
) -> Result<(), Failure> {
    heart.mechanics.state.positions.extrapolate(step, &mut heart.mechanics.positions);
    advance_tissue(heart, step, settings.substeps, solve_tissue)?;
    heart.mechanics.begin(step);
    heart.solve_mechanics(step, settings.tolerance(step))?;
    heart.mechanics.accept();
    Ok(())
}

/// Takes the tissue through a step, while the wall moves steadily to the mechanics' present unknowns.
pub fn advance_tissue(
    heart: &mut Heart,
    step: &Step,
    substeps: usize,
    mut solve_tissue: impl FnMut(&mut Heart, &Step) -> Result<(), Failure>,
) -> Result<(), Failure> {
    heart.run_ahead(step)?;
    heart.pass_deformation(substeps);
    for (index, substep) in step.substeps(substeps).enumerate() {
        heart.pass_stretch((index + 1) as f64 / substeps as f64);
        heart.begin_tissue(&substep);
        solve_tissue(heart, &substep)?;
        heart.accept_tissue(&substep);
    }
    heart.pass_activation()
}
