//! GMRES with right preconditioning (Saad and Schultz 1986), in its flexible form (Saad 1993), since
//! the preconditioners here round to single precision or iterate themselves.

use super::vector::{add_scaled, scale};
use crate::comm::Ranks;

/// A matrix and its preconditioner, which may share state.
pub trait Preconditioned {
    /// `y = A x`
    fn multiply(&mut self, x: &[f64], y: &mut [f64]);

    /// `y` approximates `A^-1 x`.
    fn precondition(&mut self, x: &[f64], y: &mut [f64]);
}

/// A solver that keeps its Krylov basis between solves, and grows it only as far as one has needed.
pub struct Gmres {
    ranks: Ranks,
    basis: Vec<Vec<f64>>,
    directions: Vec<Vec<f64>>,
    /// The Hessenberg matrix by columns, made triangular by the rotations.
    triangle: Vec<f64>,
    rotations: Vec<(f64, f64)>,
    rotated_rhs: Vec<f64>,
}

impl Gmres {
    pub fn new(ranks: Ranks, size: usize, max_iterations: usize) -> Self {
        Self {
            ranks,
            basis: vec![vec![0.0; size]],
            directions: Vec::new(),
            triangle: vec![0.0; max_iterations * max_iterations],
            rotations: vec![(1.0, 0.0); max_iterations],
            rotated_rhs: vec![0.0; max_iterations + 1],
        }
    }

    /// Solves `A x = rhs` from zero until the residual has shrunk by `tolerance`, or as far as the
    /// iterations allow: Newton's method can use either. Returns the number of iterations.
    pub fn solve(
        &mut self,
        system: &mut impl Preconditioned,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> usize {
        let limit = self.rotations.len();
        let first = self.ranks.norm(rhs);
        x.fill(0.0);
        if first == 0.0 {
            return 0;
        }
        self.basis[0].copy_from_slice(rhs);
        scale(&mut self.basis[0], 1.0 / first);
        self.rotated_rhs[0] = first;
        let mut iterations = 0;
        while iterations < limit && self.rotated_rhs[iterations].abs() > tolerance * first {
            self.extend(system, iterations);
            iterations += 1;
        }
        for k in (0..iterations).rev() {
            let column = &self.triangle[k * limit..][..=k];
            let weight = self.rotated_rhs[k] / column[k];
            add_scaled(&mut self.rotated_rhs[..k], -weight, column);
            add_scaled(x, weight, &self.directions[k]);
        }
        iterations
    }

    /// One Arnoldi step, from basis vector `k`.
    fn extend(&mut self, system: &mut impl Preconditioned, k: usize) {
        if self.directions.len() == k {
            self.directions.push(vec![0.0; self.basis[0].len()]);
            self.basis.push(vec![0.0; self.basis[0].len()]);
        }
        let (known, later) = self.basis.split_at_mut(k + 1);
        let next = &mut later[0];
        system.precondition(&known[k], &mut self.directions[k]);
        system.multiply(&self.directions[k], next);
        let column = &mut self.triangle[k * self.rotations.len()..][..=k];
        for (entry, vector) in column.iter_mut().zip(&*known) {
            *entry = self.ranks.dot(vector, next);
            add_scaled(next, -*entry, vector);
        }
        let length = self.ranks.norm(next);
        if length > 0.0 {
            scale(next, 1.0 / length);
        }
        for (row, &(cos, sin)) in self.rotations[..k].iter().enumerate() {
            let upper = column[row];
            let lower = column[row + 1];
            (column[row], column[row + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        }
        let diagonal = column[k].hypot(length);
        let cos = column[k] / diagonal;
        let sin = length / diagonal;
        column[k] = diagonal;
        self.rotations[k] = (cos, sin);
        self.rotated_rhs[k + 1] = -sin * self.rotated_rhs[k];
        self.rotated_rhs[k] *= cos;
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    impl Preconditioned for DMatrix<f64> {
        fn multiply(&mut self, x: &[f64], y: &mut [f64]) {
            y.copy_from_slice((&*self * DVector::from_column_slice(x)).as_slice());
        }

        fn precondition(&mut self, x: &[f64], y: &mut [f64]) {
            for (row, y) in y.iter_mut().enumerate() {
                *y = x[row] / self[(row, row)];
            }
        }
    }

    #[test]
    fn agrees_with_dense_elimination_on_an_unsymmetric_matrix() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut matrix =
            DMatrix::from_fn(40, 40, |i, j| random.f64() - 0.5 + if i == j { 3.0 + i as f64 } else { 0.0 });
        let rhs = DVector::from_fn(40, |_, _| random.f64());
        let mut x = DVector::zeros(40);
        let iterations =
            Gmres::new(Ranks::SERIAL, 40, 40).solve(&mut matrix, rhs.as_slice(), x.as_mut_slice(), 1e-12);
        assert!(iterations < 25, "{iterations}");
        assert!((x - matrix.lu().solve(&rhs).unwrap()).norm() < 1e-11);
    }
}
