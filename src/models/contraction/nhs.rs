//! The contraction model of Niederer, Hunter and Smith 2006. Calcium is in µM.
//!
//! A fading memory obeys Q' = A stretch' - alpha Q. The state is Q - A (stretch - 1), which needs no rate of stretch.

use super::input;
use super::tension::following;
use crate::models::cells::Affine;
use crate::models::reaction::{Kinetics, Rates};
use crate::simd::{Dual, Real};

const K_ON: f64 = 0.1;
const K_OFF: f64 = 0.2;
const GAMMA: f64 = 2.0;
const TROPONIN: f64 = 70.0;
const ALPHA_0: f64 = 0.008;
const ALPHA_R: [f64; 2] = [0.002, 0.00175];
const KZ_CUBED: f64 = 0.15 * 0.15 * 0.15;
const ZP: f64 = 0.85;
const CA50_REF: f64 = 1.05;
const BETA: [f64; 2] = [4.9, -4.0];
const CURVATURE: f64 = 0.35;
/// The gain A and the rate alpha of each fading memory.
const MEMORIES: [(f64, f64); 3] = [(-29.0, 0.03), (138.0, 0.13), (129.0, 0.625)];

const D: f64 = ZP * ZP * ZP + KZ_CUBED;
const K1: f64 = ALPHA_R[1] * 3.0 * ZP * ZP * KZ_CUBED / (D * D);
const K2: f64 = ALPHA_R[1] * ZP * ZP * ZP / D * (1.0 - 3.0 * KZ_CUBED / D);

pub struct Nhs {
    pub drive: Affine,
    pub reference_kpa: f64,
}

/// The overlap of the filaments, and the rate at which sites open for each cubed µM of bound calcium.
#[inline(always)]
fn at_length<T: Real>(stretch: T) -> (T, T) {
    let strain = stretch.at_least(0.8).at_most(1.15) - 1.0;
    let overlap = strain * BETA[0] + 1.0;
    let ca50 = (strain * BETA[1] + 1.0) * CA50_REF;
    let half = ca50 * TROPONIN / (ca50 + (overlap * (-0.5 / GAMMA) + 1.0) * (K_OFF / K_ON));
    (overlap, (half.squared() * half).recip() * ALPHA_0)
}

impl Nhs {
    pub const REFERENCE_KPA: f64 = 56.2;

    /// The tension over the reference tension.
    #[inline(always)]
    fn relative_tension<T: Real>(sites: T, lags: T, stretch: T) -> T {
        let (overlap, opening) = at_length(stretch);
        let fastest = opening * TROPONIN.powi(3);
        let isometric = overlap * sites * (fastest + (ALPHA_R[0] + K1)) / (fastest - K2);
        let q = lags + (stretch - 1.0) * (MEMORIES[0].0 + MEMORIES[1].0 + MEMORIES[2].0);
        let longer = q.positive_part();
        let shorter = q.at_most(0.0);
        isometric * (shorter * CURVATURE + longer * (2.0 + CURVATURE) + 1.0) / (longer - shorter + 1.0)
    }
}

impl Kinetics<7, 4> for Nhs {
    fn resting_state(&self) -> [f64; 7] {
        [0.0, 0.0, 2.406860135, 0.014417937837, 0.0, 0.0, 0.0]
    }

    #[inline(always)]
    fn rates<T: Real>(&self, state: [T; 7], inputs: [T; 4], _: T) -> Rates<T, 7> {
        let [_, _, bound, sites, first, second, third] = state;
        let stretch = inputs[input::STRETCH].sqrt();
        let relative = Self::relative_tension(
            Dual::fixed(sites),
            Dual::fixed(first + second + third),
            Dual::variable_if(true, stretch),
        );
        let on = self.drive.of(inputs[input::CALCIUM]) * K_ON;
        let off = (relative.value * (-1.0 / GAMMA) + 1.0).at_least(0.1) * K_OFF;
        let opening = at_length(stretch).1 * bound.squared() * bound;
        let closing = sites.squared() / (sites.squared() * sites + KZ_CUBED) * ALPHA_R[1] + ALPHA_R[0];
        let (mut rate, mut decay) = (state, state);
        (rate[2], decay[2]) = (on * (-bound + TROPONIN) - off * bound, on + off);
        (rate[3], decay[3]) = (opening * (-sites + 1.0) - closing * sites, opening + closing);
        for (index, (gain, fading)) in MEMORIES.into_iter().enumerate() {
            (rate[4 + index], decay[4 + index]) =
                ((state[4 + index] + (stretch - 1.0) * gain) * -fading, stretch.constant(fading));
        }
        following(&state, relative * self.reference_kpa, stretch, rate, decay)
    }
}
