//! A polynomial that approximates the inverse of a diagonal matrix plus a stiffness matrix.
//!
//! Its degree grows with the root of the condition number, so it is as good on a fine mesh as on a coarse one, and it needs
//! no set-up when the diagonal changes with the step.

use super::Operator;

const MAX_DEGREE: f64 = 10.0;

/// The work vectors of the preconditioner, which is symmetric and positive definite.
#[derive(Debug, Clone, Default)]
pub struct Chebyshev {
    direction: Vec<f64>,
    product: Vec<f64>,
}

impl Chebyshev {
    /// Approximates `x = A^-1 rhs`. The eigenvalues of `A` times `inverse_diagonal` lie within the two bounds.
    pub fn apply(
        &mut self,
        matrix: &mut impl Operator,
        inverse_diagonal: &[f64],
        [low, high]: [f64; 2],
        rhs: &[f64],
        x: &mut [f64],
    ) {
        let degree = (high / low).sqrt().round().min(MAX_DEGREE);
        let low = low.max(high / (degree + 0.5).powi(2));
        let centre = low.midpoint(high);
        let half_width = (high - low) / 2.0;
        self.direction.clear();
        self.direction.extend(rhs.iter().zip(inverse_diagonal).map(|(rhs, inverse)| rhs * inverse / centre));
        self.product.resize(x.len(), 0.0);
        x.copy_from_slice(&self.direction);
        let mut ratio = half_width / centre;
        for _ in 1..degree as usize {
            matrix.apply(x, &mut self.product);
            let gain = 2.0 / (2.0 * centre - ratio * half_width);
            let kept = ratio * gain * half_width / 2.0;
            for (row, (x, direction)) in x.iter_mut().zip(&mut self.direction).enumerate() {
                *direction =
                    kept * *direction + gain * inverse_diagonal[row] * (rhs[row] - self.product[row]);
                *x += *direction;
            }
            ratio = gain * half_width / 2.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_eigenvalue_within_the_bounds_is_inverted_to_a_third() {
        for low in [0.6, 0.2, 0.01] {
            let eigenvalues: Vec<_> =
                (0..=50).map(|index| low + (1.0 - low) * f64::from(index) / 50.0).collect();
            let mut matrix =
                |x: &[f64], y: &mut [f64]| (0..x.len()).for_each(|row| y[row] = eigenvalues[row] * x[row]);
            let mut found = [0.0; 51];
            Chebyshev::default().apply(&mut matrix, &[1.0; 51], [low, 1.0], &eigenvalues, &mut found);
            assert!(found.iter().all(|x| (x - 1.0).abs() < 1.0 / 3.0), "{low}: {found:?}");
        }
    }
}
