//! Mechanics alone, under prescribed pressures and tension.

mod dynamic;
mod equilibrium;
mod settings;

use self::dynamic::GeneralisedAlpha;
use self::equilibrium::Equilibrium;
pub use self::settings::{LoadLevels, LoadSettings, Loads, Stepping};
use crate::base::progress::reached;
use crate::models::contraction::Active;
use crate::physics::mechanics::SolidProblem;
use crate::{Error, Progress, Result};

/// Of a step, the shortest part that is tried.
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
    let (mut trial, mut multipliers) = (positions.clone(), body.dilatation.stress.clone());
    observe(0.0, body, &positions)?;

    let length = duration / settings.steps as f64;
    let mut time = 0.0;
    let mut stride = if motion.is_some() { length } else { length.min(FIRST_SHARE * duration) };
    let growth = if motion.is_some() { 2.0 } else { 4.0 };
    for step in 1..=settings.steps {
        let end = duration * step as f64 / settings.steps as f64;
        while time < end {
            // The allowance keeps a sliver of the step from being left over.
            let next = if time + 1.2 * stride >= end { end } else { time + stride };
            trial.copy_from_slice(&positions);
            multipliers.copy_from_slice(&body.dilatation.stress);
            let succeeded = match &mut motion {
                Some(motion) => motion.step(body, &mut trial, next - time, |body, at, share| {
                    balance.solve(body, at, loads.at(time + share * (next - time)), settings.tolerance_mm)
                }),
                None => {
                    let tolerance = if next < end { WAYPOINT_TOLERANCE * thickness } else { 0.0 };
                    balance.solve(body, &mut trial, loads.at(next), tolerance.max(settings.tolerance_mm))
                }
            };
            if succeeded {
                std::mem::swap(&mut positions, &mut trial);
                (time, stride) = (next, (growth * stride).min(length));
            } else {
                body.dilatation.stress.copy_from_slice(&multipliers);
                stride = (next - time) / 4.0;
            }
            if stride < SMALLEST_SHARE * length {
                let (cell, ratio) = body.most_distorted_cell(&positions);
                return Err(Error::solver(
                    format!(
                        "the loading gave up at {time:.2} ms; element {cell} is the most distorted, with J = {ratio:.3}"
                    ),
                    "lower the loads, support the wall more firmly, or improve the mesh there",
                ));
            }
            reached(progress, time / duration)?;
        }
        body.activation.fill(loads.at(end).tension);
        observe(end, body, &positions)?;
    }
    Ok(())
}
