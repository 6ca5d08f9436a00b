//! The transversely isotropic law of Guccione, Costa and McCulloch 1995, with E the Green strain:
//!
//! ```text
//! W = C/2 (exp Q - 1),    Q = b_f Eff^2 + b_t (Ess^2 + Enn^2 + 2 Esn^2) + 2 b_fs (Efs^2 + Efn^2)
//! ```

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Material;
use crate::simd::{Mat3, Real};

/// The law of Guccione 1995, with the energy C/2 (exp Q - 1).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Guccione {
    /// The stiffness C.
    #[schemars(range(min = 0.001, max = 1e4))]
    pub c_kpa: f64,
    /// Exponent along the fiber.
    #[schemars(range(min = 0.001, max = 200))]
    pub b_f: f64,
    /// Exponent across the fiber.
    #[schemars(range(min = 0.001, max = 200))]
    pub b_t: f64,
    /// Exponent of shear with the fiber.
    #[schemars(range(min = 0.001, max = 200))]
    pub b_fs: f64,
}

/// The parameters of Colli Franzone 2015.
impl Default for Guccione {
    fn default() -> Self {
        Self { c_kpa: 1.76, b_f: 18.5, b_t: 3.58, b_fs: 1.63 }
    }
}

impl Guccione {
    /// Q, and half its derivative by the strain.
    #[inline(always)]
    fn exponent<T: Real>(&self, f: &Mat3<T>) -> (T, Mat3<T>) {
        let mut exponent = f.0[0][0].constant(0.0);
        let mut weighted = *f;
        for column in 0..3 {
            for row in 0..3 {
                let strain = (f.gram(row, column) - f64::from(row == column)) * 0.5;
                weighted.0[column][row] = strain
                    * [self.b_t, self.b_fs, self.b_f][usize::from(row == 0) + usize::from(column == 0)];
                exponent = exponent + weighted.0[column][row] * strain;
            }
        }
        (exponent, weighted)
    }
}

impl Material for Guccione {
    #[inline(always)]
    fn stress<T: Real>(&self, f: Mat3<T>) -> Mat3<T> {
        let (exponent, Mat3([a, b, c])) = self.exponent(&f);
        Mat3([f.times(a), f.times(b), f.times(c)]).scale_columns([exponent.exp() * self.c_kpa; 3])
    }

    #[inline(always)]
    fn energy<T: Real>(&self, f: Mat3<T>) -> T {
        (self.exponent(&f).0.exp() - 1.0) * (self.c_kpa / 2.0)
    }
}
