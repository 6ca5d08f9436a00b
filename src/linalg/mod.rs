//! Vectors, sparse matrices and linear solvers.

pub mod cg;
pub mod chebyshev;
pub mod cholesky;
pub mod distributed;
pub mod gmres;
pub mod lobpcg;
pub mod multigrid;
pub mod saddle;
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

/// A 3 x 3 block, by columns.
pub type Block = [f64; 9];

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the matrix is not positive definite")]
pub struct NotPositiveDefinite;

/// The inverse of a symmetric matrix of blocks, one row of them for each node. It is prepared once and applied many times.
pub trait BlockInverse: Operator + Send + Sync {
    /// For these blocks, on the pattern that it was made with and for nodes at these positions. Both are rounded to
    /// single precision first.
    fn prepare(&mut self, blocks: &[Block], positions: &[f32]) -> Result<(), NotPositiveDefinite>;

    /// The factor by which an iteration is to shrink the residual from now on.
    fn set_forcing(&mut self, _forcing: f64) {}

    /// So far.
    fn iterations(&self) -> usize {
        0
    }

    /// What all its applications so far have read of their matrices.
    fn bytes_read(&self) -> usize;
}

/// An iteration that fails at once, as on a residual that is not finite, leaves a correction of zero. That would pass for
/// convergence, so it becomes what a factor would have given.
fn spoil_if_zero(ranks: crate::comm::Ranks, correction: &mut [f64]) {
    if ranks.max_norm(correction) == 0.0 {
        correction.fill(f64::NAN);
    }
}

/// An iteration that ended short of its tolerance.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[error("{method} did not converge in {iterations} iterations")]
pub struct NotConverged {
    pub method: &'static str,
    pub iterations: usize,
}
