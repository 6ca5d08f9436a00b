//! A prestrain under which the imaged wall balances its pressures, whether or not any shape is free of stress.
//!
//! The minimum of the energy in [`PrestrainProblem`] balances the load with that energy's own stress, which differs from the
//! true Cauchy stress by 3 to 15 %. That defect is frozen, moved to the load, and the problem solved again. What is left of it
//! becomes an added stress, so the image is an exact balance.

use nalgebra::Matrix3;

use super::{LoadCase, gave_up};
use crate::Result;
use crate::linalg::Block;
use crate::linalg::vector::{add_scaled, combine, scale};
use crate::physics::mechanics::{PrestrainProblem, SolidProblem};
use crate::solvers::quasi_newton::{QuasiNewton, System};

/// A fixed number keeps the result smooth in the settings.
const DEFECT_CORRECTIONS: usize = 2;
/// The tolerance in mm of the solves that only lead up to the last.
const LEADING_TOLERANCE: f64 = 0.02;

/// Returns the prestrain and the added second Piola stress at each Gauss point. The body's reference configuration must be the imaged one.
pub fn solve(body: &mut SolidProblem, task: &LoadCase) -> Result<(Vec<Block>, Vec<Block>)> {
    task.progress.start("prestraining");
    let imaged = body.wall.positions();
    let mut evaluation = body.new_evaluation();
    body.evaluate(imaged, task.pressures, &mut evaluation);
    let mut pressure_load = evaluation.residual;
    scale(&mut pressure_load, -1.0);

    let mut solver = QuasiNewton::new(body.wall.ranks(), imaged.len(), 0);
    let mut problem = PrestrainProblem { body, load: pressure_load.clone() };
    let mut field = vec![0.0; imaged.len()];
    let leading = LoadCase { tolerance: LEADING_TOLERANCE, ..*task };
    let share = leading.raise_load(&mut field, |field, share, tolerance| {
        combine(&mut problem.load, share, &pressure_load, 0.0, &pressure_load);
        solver.forget();
        solver.solve_prescribed(&mut problem, field, &[], tolerance).is_ok()
    })?;
    if share < 1.0 {
        return Err(failure(&mut problem, &field, share));
    }

    let mut frozen = Vec::new();
    for correction in 1..=DEFECT_CORRECTIONS {
        frozen = problem.prestrains(&field).iter().map(|point| block(point.stress_defect)).collect();
        let defect_forces = problem.forces_of(&frozen);
        problem.load.copy_from_slice(&pressure_load);
        add_scaled(&mut problem.load, -1.0, &defect_forces);
        let tolerance = if correction < DEFECT_CORRECTIONS { LEADING_TOLERANCE } else { task.tolerance };
        if solver.solve_prescribed(&mut problem, &mut field, &[], tolerance).is_err() {
            return Err(failure(&mut problem, &field, 1.0));
        }
    }
    let points = problem.prestrains(&field).into_iter().zip(frozen).map(|(point, frozen)| {
        let added = Matrix3::from_column_slice(&frozen) - point.stress_defect;
        let inverse = point.prestrain.try_inverse().unwrap_or_default();
        (block(point.prestrain), block(point.prestrain.determinant() * inverse * added * inverse.transpose()))
    });
    Ok(points.unzip())
}

fn failure(problem: &mut PrestrainProblem, field: &[f64], share: f64) -> crate::Error {
    let prestrain: Vec<_> = problem.prestrains(field).iter().map(|point| block(point.prestrain)).collect();
    problem.body.set_prestrain(&prestrain);
    gave_up("the prestrain", problem.body, problem.body.wall.positions(), share)
}

fn block(matrix: Matrix3<f64>) -> Block {
    bytemuck::cast(matrix)
}
