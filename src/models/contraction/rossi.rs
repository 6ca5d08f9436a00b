//! The activation equation of Rossi 2014, as in Dede 2020 (3.2), for the fiber shortening g:
//!
//! ```text
//! mu c^2 dg/dt = diffusion + alpha <c - c0>^2 R(I4) + I4 (-6g + 12g^2 - 20g^3 + 30g^4 - 42g^5)
//! ```

use super::input;
use crate::models::cells::Affine;
use crate::models::reaction::{CURRENT, Kinetics, Rates};
use crate::simd::Real;

/// Half the gate's value at rest. The viscosity vanishes with the calcium.
const LEAST_CALCIUM: f64 = 0.01;

/// The sarcomere length at a fiber stretch of 1, in micrometres.
const SARCOMERE_LENGTH: f64 = 1.95;

/// The stretches between which sarcomeres develop force.
const WORKING_RANGE: (f64, f64) = (0.87277, 1.334);

/// The Fourier series of R in the sarcomere length. Its terms cancel from 2,000 to 1: it needs f64.
const MEAN: f64 = -4333.618335582119 / 2.0;
const SINES: [f64; 3] = [2570.395355352195, 1329.53611689133, 104.943770305116];
const COSINES: [f64; 3] = [-2051.827278991976, 302.216784558222, 218.375174229422];

/// The centre of the Taylor series. The working range lies within 0.46 of it, where 22 terms reach round-off.
const MIDDLE_LENGTH: f64 = 2.15;
const TERMS: usize = 22;

#[derive(Debug, Clone)]
pub struct Rossi {
    /// The factor alpha.
    contractility: f64,
    /// The threshold c0.
    calcium_threshold: f64,
    drive: Affine,
    /// The Taylor series of R about the middle length, which spares the kernel its sines.
    force_length: [f64; TERMS],
}

impl Rossi {
    pub fn new(contractility: f64, calcium_threshold: f64, drive: Affine) -> Self {
        let mut force_length = [0.0; TERMS];
        force_length[0] = MEAN;
        for (frequency, (sine, cosine)) in [1.0, 2.0, 3.0].into_iter().zip(SINES.into_iter().zip(COSINES)) {
            let (sin, cos) = f64::sin_cos(frequency * MIDDLE_LENGTH);
            let (mut even, mut odd) = (sine * sin + cosine * cos, sine * cos - cosine * sin);
            for (power, coefficient) in force_length.iter_mut().enumerate() {
                *coefficient += even;
                let factor = frequency / (power + 1) as f64;
                (even, odd) = (odd * factor, -even * factor);
            }
        }
        Self { contractility, calcium_threshold, drive, force_length }
    }

    #[inline(always)]
    fn force_length<T: Real>(&self, i4: T) -> T {
        let stretch = i4.sqrt();
        let zero = i4.constant(0.0);
        let series = (stretch * SARCOMERE_LENGTH - MIDDLE_LENGTH).polynomial(&self.force_length);
        stretch.if_below(WORKING_RANGE.0, zero, stretch.if_below(WORKING_RANGE.1, series, zero))
    }
}

impl Kinetics<1, 4> for Rossi {
    fn resting_state(&self) -> [f64; 1] {
        [0.0]
    }

    #[inline(always)]
    fn rates<T: Real>(&self, [g]: [T; 1], inputs: [T; 4], _: T) -> Rates<T, 1> {
        let calcium = self.drive.of(inputs[input::CALCIUM]).at_least(LEAST_CALCIUM);
        let i4 = inputs[input::STRETCH];
        let mobility = (inputs[input::SCHEDULE] * calcium.squared()).recip();
        let pull = (calcium - self.calcium_threshold).positive_part().squared()
            * self.force_length(i4)
            * self.contractility;
        let recoil = i4 * g.polynomial(&[0.0, -6.0, 12.0, -20.0, 30.0, -42.0]);
        let recoil_stiffness = i4 * g.polynomial(&[6.0, -24.0, 60.0, -120.0, 210.0]);
        Rates {
            rate: [(inputs[CURRENT] + pull + recoil) * mobility],
            decay: [recoil_stiffness * mobility],
            mobility,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_force_length_curve_is_the_published_fourier_series() {
        let model = Rossi::new(-10.0, 0.05, Affine::IDENTITY);
        assert!((model.force_length(1.0) - 0.885778287).abs() < 1e-9);
        for stretch in [0.873, 0.95, 1.1, 1.25, 1.333] {
            let harmonic = |n: usize| {
                let angle = (n + 1) as f64 * SARCOMERE_LENGTH * stretch;
                SINES[n] * angle.sin() + COSINES[n] * angle.cos()
            };
            let series = MEAN + (0..3).map(harmonic).sum::<f64>();
            assert!((model.force_length(stretch * stretch) - series).abs() < 1e-11);
        }
        assert_eq!([0.87f64, 1.34].map(|stretch| model.force_length(stretch * stretch)), [0.0; 2]);
    }
}
