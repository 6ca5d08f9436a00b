//! Static inflation and deflation.

use super::{EndDiastole, LoadCase, gave_up};
use crate::linalg::vector::combine;
use crate::physics::mechanics::SolidProblem;
use crate::solvers::quasi_newton::QuasiNewton;
use crate::{Error, Result};

/// The tolerance of a deflation in mm. The unloaded wall is very soft, and only its volume and its picture are wanted.
const UNLOADED_TOLERANCE: f64 = 0.01;
/// The share of the springs and the bracing that is kept, so that the unloaded wall does not drift.
const STEADYING_SHARE: f64 = 0.01;
/// A ventricle starts to fill at about half its end-diastolic pressure.
const REFILLING_SHARES: [f64; 3] = [0.5, 0.8, 1.0];

/// Returns the loaded positions of a state's reference configuration. Those of `state` are not used.
pub fn solve(body: &mut SolidProblem, state: &EndDiastole, task: &LoadCase) -> Result<Vec<f64>> {
    task.progress.start("inflating");
    let reference = &state.reference;
    let rest = state.springs_rest(body.wall.positions());
    body.set_reference_configuration(reference);
    ramp("the inflation", body, reference, task, |body, share| {
        // The springs' rest and the prestress come in with the pressure, so that the start is in balance.
        combine(&mut body.boundary.rest, 1.0 - share, reference, share, rest);
        body.set_prestress(
            &state.prestress.iter().map(|stress| stress.map(|entry| share * entry)).collect::<Vec<_>>(),
        );
        share
    })
}

/// Returns the positions without pressure of a state that is imposed on `body`.
///
/// The springs let go of the left ventricle, as for the isolated hearts of Klotz 2006. They go on holding a right one, which
/// would otherwise collapse and pass through the septum. The bracing is only there to hold the imaged shape, so it goes too, unless the wall then collapses.
pub fn deflate(body: &mut SolidProblem, state: &EndDiastole, task: &LoadCase) -> Result<Vec<f64>> {
    task.progress.start("deflating");
    let task = LoadCase { tolerance: UNLOADED_TOLERANCE, ..*task };
    let boundary = body.boundary.clone();
    let mut attempt = |keeps_bracing: bool| {
        ramp("the deflation", body, &state.positions, &task, |body, share| {
            // The wall softens as it empties, so the loads fall fast at first.
            let remaining = 1.0 - share.sqrt();
            let springs = remaining.max(STEADYING_SHARE);
            body.boundary = boundary.with_left_springs(springs);
            let braced = if keeps_bracing { 1.0 } else { springs };
            body.set_bracing(
                &state.bracing.iter().map(|modulus| braced * modulus).collect::<Vec<_>>(),
                &state.prestrain,
            );
            remaining.powi(3)
        })
    };
    let unloaded = match attempt(false) {
        Err(Error::Solver { .. }) if !state.bracing.is_empty() => attempt(true),
        other => other,
    };
    body.boundary = boundary;
    body.set_bracing(&state.bracing, &state.prestrain);
    unloaded
}

/// Returns where such a state ends if its pressures fall to those of early filling and rise again.
pub fn refill(body: &mut SolidProblem, state: &EndDiastole, task: &LoadCase) -> Result<Vec<f64>> {
    task.progress.start("refilling");
    let mut solver = QuasiNewton::new(body.wall.ranks(), state.positions.len(), body.pressure.count());
    let mut positions = state.positions.clone();
    for share in REFILLING_SHARES {
        let tolerance = task.tolerance_at(share);
        if !balance(&mut solver, body, &mut positions, &task.pressures_at(share), tolerance) {
            return Err(gave_up("the refilling", body, &positions, share));
        }
    }
    Ok(positions)
}

/// Follows the equilibrium from `start`. `prepare` sets the body up for a share of the way, and returns the share of the pressures there.
fn ramp(
    name: &str,
    body: &mut SolidProblem,
    start: &[f64],
    task: &LoadCase,
    mut prepare: impl FnMut(&mut SolidProblem, f64) -> f64,
) -> Result<Vec<f64>> {
    let mut solver = QuasiNewton::new(body.wall.ranks(), start.len(), body.pressure.count());
    let mut positions = start.to_vec();
    let mut pressure_share = 0.0;
    let share = task.raise_load(&mut positions, |positions, share, tolerance| {
        pressure_share = prepare(body, share);
        balance(&mut solver, body, positions, &task.pressures_at(pressure_share), tolerance)
    })?;
    if share < 1.0 { Err(gave_up(name, body, &positions, pressure_share)) } else { Ok(positions) }
}

fn balance(
    solver: &mut QuasiNewton,
    body: &mut SolidProblem,
    positions: &mut [f64],
    pressures: &[f64],
    tolerance: f64,
) -> bool {
    solver.forget();
    solver.solve_prescribed(body, positions, pressures, tolerance).is_ok()
}
