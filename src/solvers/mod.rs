//! Sparse algebra and the linear and nonlinear solvers built on it.

pub mod anderson;
pub mod bdf;
pub mod cg;
pub mod chebyshev;
pub mod cholesky;
pub mod fitting;
pub mod gmres;
pub mod imex;
pub mod multigrid;
pub mod quasi_newton;
mod secant;
pub mod sliced;
pub mod sparse;
pub mod vector;

/// A square linear map: a matrix, a matrix-free Jacobian, a factor's inverse or any other
/// preconditioner. Solvers see nothing else of a system.
pub trait Operator {
    /// Overwrites `y` with the image of `x`.
    fn apply(&mut self, x: &[f64], y: &mut [f64]);
}

impl<F: FnMut(&[f64], &mut [f64])> Operator for F {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self(x, y);
    }
}

/// An iteration that ended short of its tolerance.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[error("{method} did not converge in {iterations} iterations")]
pub struct NotConverged {
    pub method: &'static str,
    pub iterations: usize,
}

/// The fewest equal parts of `whole` that are no longer than `longest`.
pub fn parts(whole: f64, longest: f64) -> usize {
    // The allowance keeps round-off from adding a part.
    (whole / longest * (1.0 - 1e-9)).ceil() as usize
}
