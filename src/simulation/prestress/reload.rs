//! The method `unload`: finds a stress-free shape, inflates it again as a check, and falls back on an added stress.

use super::{
    EndDiastole, LoadCase, Outcome, PrestressSettings, RELOAD_LIMIT, Springs, additive, inflate,
    largest_distance, unless_given_up, unload,
};
use crate::linalg::vector::add_scaled;
use crate::mesh::PerChamber;
use crate::physics::mechanics::SolidProblem;
use crate::{Progress, Result};

/// Tried in turn, as multiples of the miss. A dent that can snap through has a stable state on each side.
const CORRECTIONS: [f64; 6] = [-0.7, 2.0, 1.0, -1.5, -0.35, 1.5];

/// A wall that misses by more than this, in mm, has buckled and not merely snapped through a dent.
const LARGEST_DENT: f64 = 1.0;

/// A thin, flat wall can bear its pressure alone only from a crumpled shape, if at all. It is then unloaded with
/// the springs' help; and what even that leaves of the pressure, an added stress bears.
pub(super) fn solve(body: &mut SolidProblem, start: EndDiastole, task: &LoadCase) -> Result<Outcome> {
    let mut attempts = Vec::<Outcome>::new();
    let mut furthest = start.clone();
    let error = |outcome: &Outcome| outcome.reload_error_mm.unwrap_or(f64::INFINITY);
    for springs in [Springs::SlackAsImaged, Springs::SlackUnloaded] {
        let (reference, share) = unload::solve(body, springs, None, task)?;
        furthest = EndDiastole { reference, springs, ..start.clone() };
        if share == 1.0 {
            attempts.extend(unless_given_up(reload(body, furthest.clone(), task))?);
        }
        if attempts.iter().any(|outcome| error(outcome) <= LARGEST_DENT) {
            break;
        }
    }
    if let Some(best) = attempts.into_iter().min_by(|a, b| error(a).total_cmp(&error(b))) {
        return Ok(best);
    }
    furthest.impose_on(body);
    (furthest.prestress, furthest.positions) = additive::solve(body, &furthest.reference, task)?;
    let error = largest_distance(body, &furthest.positions, &start.positions);
    Ok(Outcome::with_reference_configuration(furthest, Some(error)))
}

/// Starts from what linear elements on the same mesh have found. Quadratic ones bend so much more easily that a thin
/// wall buckles on the way through the low pressures.
pub fn solve_quadratic(
    body: &mut SolidProblem,
    linear: &EndDiastole,
    pressures: PerChamber<f64>,
    settings: &PrestressSettings,
    progress: &dyn Progress,
) -> Result<Outcome> {
    let acting = body.pressure.of_blood(pressures);
    let task = &LoadCase { pressures: &acting, tolerance: settings.tolerance_mm, progress };
    let springs = linear.springs;
    let positions = body.wall.positions();
    let mut reference = body.wall.space.with_middles(&linear.reference);
    unload::settle_stiff_modes(body, &mut reference, task);
    let (reference, share) = unload::solve(body, springs, Some(&reference), task)?;
    let state = EndDiastole { reference, springs, ..EndDiastole::unstressed(positions) };
    let reloaded = if share == 1.0 { unless_given_up(reload(body, state, task))? } else { None };
    reloaded.map_or_else(|| super::solve(body, pressures, settings, progress), Ok)
}

/// Unloading makes the image an equilibrium, but not always a stable one: a dent in a thin wall may snap
/// through. So the shape is inflated again from rest, and corrected if it misses the image.
pub(super) fn reload(body: &mut SolidProblem, mut state: EndDiastole, task: &LoadCase) -> Result<Outcome> {
    let imaged = body.wall.positions();
    let reloaded = inflate::solve(body, &state, task)?;
    let mut error = largest_distance(body, &reloaded, imaged);
    let missed = EndDiastole { positions: reloaded, ..state.clone() };
    for reach in CORRECTIONS {
        if error <= RELOAD_LIMIT || error > LARGEST_DENT || state.springs == Springs::SlackUnloaded {
            break;
        }
        if let Some(other) = unless_given_up(corrected(body, &missed, reach, task))?
            && largest_distance(body, &other.positions, imaged) <= RELOAD_LIMIT
        {
            error = largest_distance(body, &other.positions, imaged);
            state = other;
        }
    }
    Ok(Outcome::with_reference_configuration(state, Some(error)))
}

/// Moves the shape back by `reach` times the miss, which gives the image the strains of the stable state
/// nearby. A small added stress takes up what that leaves unbalanced.
fn corrected(
    body: &mut SolidProblem,
    missed: &EndDiastole,
    reach: f64,
    task: &LoadCase,
) -> Result<EndDiastole> {
    let mut state = missed.clone();
    add_scaled(&mut state.reference, -reach, &missed.positions);
    add_scaled(&mut state.reference, reach, body.wall.positions());
    unload::settle_stiff_modes(body, &mut state.reference, task);
    state.prestress = additive::solve(body, &state.reference, task)?.0;
    state.positions = inflate::solve(body, &state, task)?;
    Ok(state)
}
