//! 3 x 3 matrices over any [`Real`].

use super::Real;

/// A matrix stored by columns. The columns of a deformation gradient in the fiber frame are the deformed fiber, sheet and normal
/// vectors.
#[derive(Debug, Clone, Copy)]
pub struct Mat3<T>(pub [[T; 3]; 3]);

impl<T: Real> Mat3<T> {
    #[inline(always)]
    pub fn filled(value: T) -> Self {
        Self([[value; 3]; 3])
    }

    /// An entry of `M^T M`.
    #[inline(always)]
    pub fn gram(&self, i: usize, j: usize) -> T {
        Self::dot(self.0[i], self.0[j])
    }

    /// `det(M) M^-T`
    #[inline(always)]
    pub fn cofactor(&self) -> Self {
        let [a, b, c] = self.0;
        Self([cross(b, c), cross(c, a), cross(a, b)])
    }

    #[inline(always)]
    pub fn determinant(&self) -> T {
        Self::dot(self.0[0], cross(self.0[1], self.0[2]))
    }

    /// `M v`
    #[inline(always)]
    pub fn times(&self, v: [T; 3]) -> [T; 3] {
        let [a, b, c] = self.0;
        let mut product = v;
        for row in 0..3 {
            product[row] = a[row] * v[0] + b[row] * v[1] + c[row] * v[2];
        }
        product
    }

    /// `M diag(factors)`
    #[inline(always)]
    pub fn scale_columns(mut self, factors: [T; 3]) -> Self {
        for (column, factor) in self.0.iter_mut().zip(factors) {
            *column = [column[0] * factor, column[1] * factor, column[2] * factor];
        }
        self
    }

    #[inline(always)]
    pub fn add_to_column(&mut self, column: usize, factor: T, vector: [T; 3]) {
        let [x, y, z] = self.0[column];
        self.0[column] = [x + factor * vector[0], y + factor * vector[1], z + factor * vector[2]];
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, factor: T, other: &Self) {
        for column in 0..3 {
            self.add_to_column(column, factor, other.0[column]);
        }
    }

    #[inline(always)]
    pub fn dot(a: [T; 3], b: [T; 3]) -> T {
        a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    }
}

#[inline(always)]
fn cross<T: Real>(a: [T; 3], b: [T; 3]) -> [T; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
