//! Static inflation of a stress-free shape.

use super::{EndDiastole, Task, continuation, gave_up};
use crate::Result;
use crate::physics::mechanics::Body;
use crate::solvers::quasi_newton::{Constraints, QuasiNewton};
use crate::solvers::vector::combine;

/// Returns the loaded positions. Those of `state` are not used.
pub fn solve(body: &mut Body, state: &EndDiastole, task: &Task) -> Result<Vec<f64>> {
    task.progress.start("inflating");
    let stress_free = &state.stress_free;
    body.set_stress_free_shape(stress_free);
    let mut solver = QuasiNewton::new(body.wall.ranks(), stress_free.len(), body.pressure.count());
    let rest = state.springs_rest(body.wall.positions());
    let mut positions = stress_free.to_vec();
    let share = continuation::follow(&mut positions, task, |positions, share, tolerance| {
        // The springs' rest and the prestress come in with the pressure, so that the start is in balance.
        combine(&mut body.support.rest, 1.0 - share, stress_free, share, rest);
        body.set_prestress(
            &state.prestress.iter().map(|stress| stress.map(|entry| share * entry)).collect::<Vec<_>>(),
        );
        let wanted = share * task.pressures;
        solver.forget();
        solver
            .solve(
                body,
                &|p, _| Constraints::prescribed(wanted, p),
                (positions, &mut wanted.clone()),
                tolerance,
            )
            .is_ok()
    })?;
    if share < 1.0 { Err(gave_up("the inflation", body, &positions, share)) } else { Ok(positions) }
}
