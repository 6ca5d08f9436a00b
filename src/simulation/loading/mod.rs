//! Mechanics alone, under prescribed pressures and tension.

mod dynamic;
mod equilibrium;
mod settings;

use std::ops::Range;

use self::dynamic::GeneralisedAlpha;
use self::equilibrium::Equilibrium;
pub use self::settings::{LoadLevels, LoadSettings, Loads, Stepping};
use crate::base::progress::reached;
use crate::models::contraction::Active;
use crate::physics::mechanics::SolidProblem;
use crate::solvers::continuation::{Continuation, StepPolicy};
use crate::{Error, Progress, Result};

/// The shortest share of a step that is tried.
const SMALLEST_SHARE: f64 = 1e-4;
/// The myocardium is so soft at first that a twentieth of the load does a third of the stretching.
const FIRST_SHARE: f64 = 0.05;
/// States between the steps only lead the way, and need be no closer than this share of the wall's thickness.
const WAYPOINT_TOLERANCE: f64 = 3e-3;

/// Calls `observe` with the time, the body and its positions, at the start and after every step.
pub fn simulate(
    body: &mut SolidProblem,
    settings: &LoadSettings,
    loads: &Loads,
    progress: &dyn Progress,
    mut observe: impl FnMut(f64, &mut SolidProblem, &[f64]) -> Result<()>,
) -> Result<()> {
    progress.start("loading");
    body.materials.active = Active::Stress(settings.tension_across);
    let mesh = &body.wall.mesh;
    let duration = loads.duration_ms();
    let thickness = mesh.wall_volume(&mesh.points) / mesh.area_of(crate::mesh::Patch::Epi);
    let mut positions = body.wall.positions().to_vec();
    let mut balance = Equilibrium::new(body);
    let mut motion = (settings.stepping == Stepping::Dynamic)
        .then(|| GeneralisedAlpha::at_rest(settings, positions.len()));
    let mut multipliers = body.dilatation.stress.clone();
    observe(0.0, body, &positions)?;

    let length = duration / settings.steps as f64;
    let mut continuation = Continuation::new(StepPolicy {
        first: if motion.is_some() { length } else { length.min(FIRST_SHARE * duration) },
        shortest: SMALLEST_SHARE * length,
        longest: length,
        growth: if motion.is_some() { 2.0 } else { 4.0 },
        cutback: 4.0,
        stretch: 1.2,
    });
    for step in 1..=settings.steps {
        let end = duration * step as f64 / settings.steps as f64;
        let attempt = |trial: &mut [f64], Range { start: time, end: next }: Range<f64>| {
            multipliers.copy_from_slice(&body.dilatation.stress);
            let succeeded = match &mut motion {
                Some(motion) => motion.step(body, trial, next - time, |body, at, share| {
                    balance.solve(body, at, loads.at(time + share * (next - time)), settings.tolerance_mm)
                }),
                None => {
                    let tolerance = if next < end { WAYPOINT_TOLERANCE * thickness } else { 0.0 };
                    balance.solve(body, trial, loads.at(next), tolerance.max(settings.tolerance_mm))
                }
            };
            if !succeeded {
                body.dilatation.stress.copy_from_slice(&multipliers);
            }
            succeeded
        };
        if !continuation.advance(&mut positions, end, attempt, |time| reached(progress, time / duration))? {
            let time = continuation.reached;
            let (cell, ratio) = body.most_distorted_cell(&positions);
            return Err(Error::solver(
                format!(
                    "the loading gave up at {time:.2} ms; element {cell} is the most distorted, with J = {ratio:.3}"
                ),
                "lower the loads, support the wall more firmly, or improve the mesh there",
            ));
        }
        body.activation.fill(loads.at(end).tension);
        observe(end, body, &positions)?;
    }
    Ok(())
}
