//! Preconditioned conjugate gradients for symmetric positive definite systems.

use super::vector::{add_scaled, dot};
use super::{NotConverged, Operator, Tolerance};

/// A solver that keeps its work vectors, so that repeated solves do not allocate.
#[derive(Debug, Clone)]
pub struct ConjugateGradients {
    residual: Vec<f64>,
    direction: Vec<f64>,
    work: Vec<f64>,
    max_iterations: usize,
}

impl ConjugateGradients {
    pub fn new(size: usize, max_iterations: usize) -> Self {
        Self { residual: vec![0.0; size], direction: vec![0.0; size], work: vec![0.0; size], max_iterations }
    }

    /// Solves `A x = rhs` from zero, and returns the number of iterations.
    pub fn solve(
        &mut self,
        matrix: &mut impl Operator,
        preconditioner: &mut impl Operator,
        rhs: &[f64],
        x: &mut [f64],
        Tolerance { relative, absolute }: Tolerance,
    ) -> Result<usize, NotConverged> {
        let Self { residual, direction, work, max_iterations } = self;
        x.fill(0.0);
        residual.copy_from_slice(rhs);
        preconditioner.apply(residual, direction);
        let mut squared = dot(residual, direction);
        let goal = (relative * relative * squared).max(absolute * absolute);
        let mut iterations = 0;
        while squared.is_finite() && squared >= 0.0 && iterations <= *max_iterations {
            if squared <= goal {
                return Ok(iterations);
            }
            iterations += 1;
            matrix.apply(direction, work);
            let curvature = dot(direction, work);
            if curvature <= 0.0 {
                break;
            }
            let length = squared / curvature;
            add_scaled(x, length, direction);
            add_scaled(residual, -length, work);
            preconditioner.apply(residual, work);
            let previous = std::mem::replace(&mut squared, dot(residual, work));
            let kept = squared / previous;
            for (direction, work) in direction.iter_mut().zip(&*work) {
                *direction = work + kept * *direction;
            }
        }
        Err(NotConverged { method: "conjugate gradients", iterations })
    }
}
