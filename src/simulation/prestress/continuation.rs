//! Raises a load from nothing to full, in steps that grow while they succeed.

use super::Task;
use crate::Result;
use crate::base::progress::reached;

/// The myocardium is so soft at first that a twentieth of the pressure does a third of the stretching.
const FIRST_SHARE: f64 = 0.05;
const GROWTH: f64 = 2.5;
const SMALLEST_STEP: f64 = 0.005;

/// States short of the full load only lead the way, and need be no closer than this, in mm.
pub const WAYPOINT_TOLERANCE: f64 = 0.1;

/// Calls `attempt(state, share, tolerance)` for rising shares of the load, and undoes the attempts that
/// fail. Returns the share that `state` has reached.
pub fn follow(
    state: &mut [f64],
    task: &Task,
    mut attempt: impl FnMut(&mut [f64], f64, f64) -> bool,
) -> Result<f64> {
    let mut share = 0.0f64;
    let mut step = FIRST_SHARE;
    let mut trial = state.to_vec();
    while share < 1.0 && step >= SMALLEST_STEP {
        let next = (share + step).min(1.0);
        trial.copy_from_slice(state);
        if attempt(&mut trial, next, if next < 1.0 { WAYPOINT_TOLERANCE } else { task.tolerance }) {
            state.copy_from_slice(&trial);
            (share, step) = (next, step * GROWTH);
        } else {
            step = (next - share) / (2.0 * GROWTH);
        }
        reached(task.progress, share.sqrt())?;
    }
    Ok(share)
}
