//! The orthotropic law of Holzapfel and Ogden 2009:
//!
//! ```text
//! W = a/(2b) (exp(b (J^(-2/3) I1 - 3)) - 1) + sum_{i=f,s} a_i/(2 b_i) (exp(b_i <I4i - 1>^2) - 1)
//!   + a_fs/(2 b_fs) (exp(b_fs I8^2) - 1)
//! ```
//!
//! Only the first invariant is isochoric, so that a fiber cannot relax by swelling its cell.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Material;
use crate::simd::{Mat3, Real};

/// The passive law of Holzapfel and Ogden 2009.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HolzapfelOgden {
    /// Stiffness of the isotropic matrix.
    #[schemars(range(min = 0.001, max = 1e4))]
    pub a_kpa: f64,
    /// Exponent of the isotropic matrix.
    #[schemars(range(min = 0, max = 100))]
    pub b: f64,
    /// Stiffness of stretched fibers.
    #[schemars(range(min = 0, max = 1e4))]
    pub a_f_kpa: f64,
    /// Exponent of stretched fibers.
    #[schemars(range(min = 0, max = 100))]
    pub b_f: f64,
    /// Stiffness of stretched sheets.
    #[schemars(range(min = 0, max = 1e4))]
    pub a_s_kpa: f64,
    /// Exponent of stretched sheets.
    #[schemars(range(min = 0, max = 100))]
    pub b_s: f64,
    /// Stiffness against shear between fiber and sheet.
    #[schemars(range(min = 0, max = 1e4))]
    pub a_fs_kpa: f64,
    /// Exponent of that shear.
    #[schemars(range(min = 0, max = 100))]
    pub b_fs: f64,
    /// Switches fibers and sheets on by the logistic function of Arostica 2025, and not at a kink.
    pub smooth_switch: bool,
}

impl Default for HolzapfelOgden {
    fn default() -> Self {
        Self {
            a_kpa: 0.333,
            b: 9.242,
            a_f_kpa: 18.535,
            b_f: 15.972,
            a_s_kpa: 2.564,
            b_s: 10.446,
            a_fs_kpa: 0.417,
            b_fs: 11.602,
            smooth_switch: false,
        }
    }
}

/// The slope of the logistic switch in the squared stretch.
const STEEPNESS: f64 = 100.0;

impl HolzapfelOgden {
    #[inline(always)]
    fn switch<T: Real>(&self, i4: T) -> T {
        if self.smooth_switch { ((i4 - 1.0) * (STEEPNESS / 2.0)).soft_step() } else { i4.step(1.0, 0.0, 1.0) }
    }

    /// The derivative of a stretched direction's energy by its squared stretch.
    #[inline(always)]
    fn stretching<T: Real>(&self, i4: T, a: f64, b: f64) -> T {
        if !self.smooth_switch {
            return stiffening((i4 - 1.0).positive_part(), a, b);
        }
        let on = self.switch(i4);
        on * (stiffening(i4 - 1.0, a, b) + (-on + 1.0) * term((i4 - 1.0).squared(), a, b) * STEEPNESS)
    }
}

impl Material for HolzapfelOgden {
    #[inline(always)]
    fn stress<T: Real>(&self, f: Mat3<T>) -> Mat3<T> {
        let [fiber, sheet, _] = f.0;
        let cofactor = f.cofactor();
        let j = Mat3::dot(fiber, cofactor.0[0]);
        let (log_j, inverse_j) = (j.ln(), j.recip());
        let (i4f, i4s) = (f.gram(0, 0), f.gram(1, 1));
        let i1 = i4f + i4s + f.gram(2, 2);
        let isochoric = (log_j * (-2.0 / 3.0)).exp();
        let matrix = ((isochoric * i1 - 3.0) * self.b).exp() * isochoric * self.a_kpa;
        let along_fiber = self.stretching(i4f, self.a_f_kpa, self.b_f) * 2.0;
        let along_sheet = self.stretching(i4s, self.a_s_kpa, self.b_s) * 2.0;
        let shear = stiffening(f.gram(0, 1), self.a_fs_kpa, self.b_fs);
        let pressure = matrix * i1 * inverse_j * (-1.0 / 3.0);

        let mut stress = f.scale_columns([matrix + along_fiber, matrix + along_sheet, matrix]);
        stress.add_to_column(0, shear, sheet);
        stress.add_to_column(1, shear, fiber);
        stress.add_scaled(pressure, &cofactor);
        stress
    }

    #[inline(always)]
    fn energy<T: Real>(&self, f: Mat3<T>) -> T {
        let j = f.determinant();
        let i1 = f.gram(0, 0) + f.gram(1, 1) + f.gram(2, 2);
        term((j.ln() * (-2.0 / 3.0)).exp() * i1 - 3.0, self.a_kpa, self.b)
            + self.switch(f.gram(0, 0)) * term((f.gram(0, 0) - 1.0).squared(), self.a_f_kpa, self.b_f)
            + self.switch(f.gram(1, 1)) * term((f.gram(1, 1) - 1.0).squared(), self.a_s_kpa, self.b_s)
            + term(f.gram(0, 1).squared(), self.a_fs_kpa, self.b_fs)
    }
}

/// a/(2b) (exp(b x) - 1), or its limit where b is 0.
#[inline(always)]
fn term<T: Real>(x: T, a: f64, b: f64) -> T {
    if b == 0.0 { x * (a / 2.0) } else { ((x * b).exp() - 1.0) * (a / (2.0 * b)) }
}

/// The derivative of a/(2b) exp(b x^2).
#[inline(always)]
fn stiffening<T: Real>(x: T, a: f64, b: f64) -> T {
    (x.squared() * b).exp() * x * a
}
