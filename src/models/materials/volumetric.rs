//! The penalties on a change of volume, for a unit bulk modulus.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::simd::Real;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Volumetric {
    /// (J - 1) ln J / 2, as in Dede 2020 and Azzolin 2018.
    Logarithmic,
    /// (J - 1)² / 2, as in Colli Franzone 2015.
    Quadratic,
    /// ((J - 1)² + ln² J) / 4, as in Quarteroni 2017.
    Quarteroni,
    /// (J² - 1 - 2 ln J) / 4, as in Arostica 2025.
    Ciarlet,
}

impl Volumetric {
    #[inline(always)]
    pub fn energy<T: Real>(self, j: T) -> T {
        let change = j - 1.0;
        let log = j.ln();
        match self {
            Self::Logarithmic => change * log * 0.5,
            Self::Quadratic => change.squared() * 0.5,
            Self::Quarteroni => (change.squared() + log.squared()) * 0.25,
            Self::Ciarlet => (j.squared() - 1.0 - log * 2.0) * 0.25,
        }
    }

    /// The energy's derivative. It is not finite for an inverted cell, whatever the form.
    #[inline(always)]
    pub fn stress<T: Real>(self, j: T) -> T {
        let change = j - 1.0;
        let log = j.ln();
        match self {
            Self::Logarithmic => (log + change / j) * 0.5,
            Self::Quadratic => change + log * 0.0,
            Self::Quarteroni => (change + log / j) * 0.5,
            Self::Ciarlet => (j - j.recip()) * 0.5 + log * 0.0,
        }
    }
}
