//! Newton's method, with a backtracking line search for the problems that ask for one.

use crate::linalg::NotConverged;

/// A nonlinear problem that holds its own unknowns, and chooses the norm of its residual.
pub trait NewtonProblem {
    type Error;

    const MAX_ITERATIONS: usize;
    /// The shortest share of a Newton step that the line search tries.
    const SHORTEST_STEP: f64 = 1.0;

    /// Evaluates the residual at the present unknowns, and returns its norm.
    fn residual_norm(&mut self) -> Result<f64, Self::Error>;

    /// Solves the linearised problem where the residual was last evaluated, and had this norm.
    fn find_step(&mut self, norm: f64) -> Result<(), Self::Error>;

    /// Moves the unknowns by this share of the step, from where that was found.
    fn take_step(&mut self, length: f64);

    /// Whether the last residual shows enough progress to end the line search. By default every full step does.
    fn has_descended(&self) -> bool {
        true
    }

    fn failure(&mut self, cause: NotConverged) -> Self::Error;
}

/// Takes at least one step, and goes on until the norm of the residual is within `tolerance`.
pub fn solve<P: NewtonProblem>(problem: &mut P, tolerance: f64) -> Result<(), P::Error> {
    let mut norm = problem.residual_norm()?;
    let mut iterations = 0;
    'newton: while iterations < P::MAX_ITERATIONS && norm.is_finite() {
        iterations += 1;
        problem.find_step(norm)?;
        let mut length = 1.0;
        loop {
            problem.take_step(length);
            norm = problem.residual_norm()?;
            if norm <= tolerance {
                return Ok(());
            }
            if problem.has_descended() {
                break;
            }
            length /= 2.0;
            if length < P::SHORTEST_STEP {
                break 'newton;
            }
        }
    }
    Err(problem.failure(NotConverged { method: "Newton's method", iterations }))
}
