//! Orthotropic active strain, F = F_E F_A, with transmural thickening as
//! in Dede 2020 (3.2.3). For a fiber shortening g and a depth d from endocardium to epicardium:
//!
//! ```text
//! F_A = diag(1 + g, 1 / ((1 + g)(1 + g_n)), 1 + g_n),    g_n = k' (1 - 0.25 d) (1/sqrt(1 + g) - 1)
//! ```

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::simd::Real;

/// The share of the cross-fiber shortening that is lost from endocardium to epicardium.
const TRANSMURAL_DECLINE: f64 = 0.25;

/// A cross-fiber stretch below this counts as collapsed: at zero the thickening is infinite.
const COLLAPSED: f64 = 0.05;

/// The cross-fiber shortening over the fiber's in Quarteroni 2017.
const PROPORTION: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum StrainForm {
    /// Orthotropic, by `cross_fiber_factor` and less towards the epicardium (Dede 2020).
    Transmural,
    /// The cross-fiber direction shortens four times as much as the fiber (Quarteroni 2017).
    Proportional,
    /// Both directions across the fiber widen alike.
    TransverselyIsotropic,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ActiveStrain {
    pub form: StrainForm,
    /// The factor k'.
    pub cross_fiber_factor: f64,
}

impl Default for ActiveStrain {
    fn default() -> Self {
        Self { form: StrainForm::Transmural, cross_fiber_factor: -5.0 }
    }
}

impl ActiveStrain {
    /// The diagonal of F_A^-1.
    #[inline(always)]
    pub fn inverse_stretches<T: Real>(&self, shortening: T, depth: T) -> [T; 3] {
        let fiber = shortening + 1.0;
        let inverse_fiber = fiber.recip();
        let normal = match self.form {
            StrainForm::Transmural => {
                (depth * -TRANSMURAL_DECLINE + 1.0) * self.cross_fiber_factor * (inverse_fiber.sqrt() - 1.0)
                    + 1.0
            }
            StrainForm::Proportional => shortening * PROPORTION + 1.0,
            StrainForm::TransverselyIsotropic => inverse_fiber.sqrt(),
        };
        [inverse_fiber, fiber * normal, normal.recip()]
    }

    /// The shortening at which the endocardium collapses along or across its fibers.
    pub fn shortening_limit(&self) -> f64 {
        let fiber = match self.form {
            StrainForm::Transmural => {
                (1.0 + (1.0 - COLLAPSED) / (-self.cross_fiber_factor).max(0.0)).powi(-2)
            }
            StrainForm::Proportional => 1.0 - (1.0 - COLLAPSED) / PROPORTION,
            StrainForm::TransverselyIsotropic => 0.0,
        };
        fiber.max(COLLAPSED) - 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_comes_just_before_the_cross_fiber_stretch_vanishes() {
        for (cross_fiber_factor, vanishes_at) in [(-5.0, -0.3056), (-7.0, -0.2344)] {
            let law = ActiveStrain { cross_fiber_factor, ..Default::default() };
            let limit = law.shortening_limit();
            assert!(vanishes_at < limit && limit < vanishes_at + 0.015);
            assert!((1.0 / law.inverse_stretches(limit, 0.0)[2] - COLLAPSED).abs() < 1e-12);
        }
    }
}
