//! The human contraction model of Land and others 2017. Calcium is in µM.
//!
//! A distortion obeys zeta' = A stretch' - c zeta. The state is zeta - A (stretch - 1), which needs no rate of stretch.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::input;
use super::tension::following;
use crate::models::cells::Affine;
use crate::models::reaction::{Kinetics, Rates};
use crate::simd::{Dual, Real};
use crate::{Error, Result};

const R_W: f64 = 0.5;
const R_S: f64 = 0.25;
const PHI: f64 = 2.23;
/// The floor in µM of the half-activating calcium, which a steep dependence on the length must not take through zero.
const LEAST_CA50: f64 = 0.02;

/// The constants that are fitted anew when the model meets another cell. The defaults are the paper's for a whole organ.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LandSettings {
    /// The tension at the slack length with all sites unblocked, T ref. `tension_factor` multiplies it.
    #[schemars(range(min = 0, max = 10_000))]
    pub reference_kpa: f64,
    /// The calcium that half activates it at the slack length, Ca50.
    #[schemars(range(min = 0.05, max = 10))]
    pub half_calcium_um: f64,
    /// What a unit of stretch adds to that, beta 1.
    #[schemars(range(min = -10, max = 0))]
    pub length_shift_um: f64,
    /// What a unit of stretch adds to the tension through the filaments' overlap, as a share: beta 0.
    #[schemars(range(min = 0, max = 10))]
    pub length_gain: f64,
    /// The rate at which troponin lets go of calcium.
    #[schemars(range(min = 0.001, max = 10))]
    pub troponin_per_ms: f64,
    /// The power of bound troponin that unblocks the sites, n Tm.
    #[schemars(range(min = 1, max = 10))]
    pub cooperativity: f64,
    /// The share of bound troponin at which half of the sites are unblocked, TRPN50. A larger one blocks them faster.
    #[schemars(range(min = 0.01, max = 0.99))]
    pub half_troponin: f64,
    /// How strongly the cross-bridges are distorted by a change of length, A eff. It sets the tension that shortening costs.
    #[schemars(range(min = 0, max = 200))]
    pub distortion_gain: f64,
    /// What a unit of distortion adds to the rates at which weakly and strongly bound cross-bridges detach, gamma w and gamma s.
    #[schemars(inner(range(min = 0, max = 10)))]
    pub yielding_per_ms: [f64; 2],
    /// The rates from blocked to unbound, from there to weakly bound, and from there to strongly bound.
    #[schemars(inner(range(min = 1e-4, max = 10)))]
    pub rates_per_ms: [f64; 3],
}

impl Default for LandSettings {
    fn default() -> Self {
        Self {
            reference_kpa: 120.0,
            half_calcium_um: 0.805,
            length_shift_um: -2.4,
            length_gain: 2.3,
            troponin_per_ms: 0.1,
            cooperativity: 5.0,
            half_troponin: 0.35,
            distortion_gain: 25.0,
            yielding_per_ms: [0.615, 0.0085],
            rates_per_ms: [1.0, 0.182, 0.012],
        }
    }
}

impl LandSettings {
    /// `key` names the table.
    pub fn check(&self, key: &str) -> Result<()> {
        if self.rates_per_ms[2] > self.rates_per_ms[1] {
            return Err(Error::input(
                format!(
                    "the last of {key}.rates_per_ms is above the one before, which makes another rate negative"
                ),
                "lower it",
            ));
        }
        Ok(())
    }
}

pub struct Land {
    drive: Affine,
    reference_kpa: f64,
    constants: LandSettings,
    k_b: f64,
    a: f64,
}

impl Land {
    /// The model with its reference tension scaled by `factor`.
    pub fn new(drive: Affine, factor: f64, constants: LandSettings) -> Self {
        let k_b = constants.rates_per_ms[0] * constants.half_troponin.powf(constants.cooperativity)
            / ((1.0 - R_S) * (1.0 - R_W));
        let a = constants.distortion_gain * R_S / ((1.0 - R_S) * R_W + R_S);
        Self { drive, reference_kpa: factor * constants.reference_kpa, constants, k_b, a }
    }

    #[inline(always)]
    fn tension<T: Real>(&self, [weak, strong, lag_w, lag_s]: [T; 4], stretch: Dual<T>) -> Dual<T> {
        let length = stretch.at_most(1.2);
        let distortion = (stretch - 1.0) * self.a;
        let overlap =
            ((length + length.at_most(0.87) - 1.87) * self.constants.length_gain + 1.0).positive_part();
        let unstrained = Dual::fixed(strong * (lag_s + 1.0) + weak * lag_w);
        overlap * (unstrained + distortion * Dual::fixed(strong + weak)) * (self.reference_kpa / R_S)
    }
}

impl Kinetics<8, 4> for Land {
    fn resting_state(&self) -> [f64; 8] {
        [0.0, 0.0, 0.015, 1.0, 0.0, 0.0, 0.0, 0.0]
    }

    #[inline(always)]
    fn rates<T: Real>(&self, state: [T; 8], inputs: [T; 4], _: T) -> Rates<T, 8> {
        let [_, _, troponin, blocked, weak, strong, lag_w, lag_s] = state;
        let stretch = inputs[input::STRETCH].sqrt();
        let LandSettings {
            half_calcium_um,
            length_shift_um,
            troponin_per_ms,
            cooperativity,
            yielding_per_ms: [gamma_w, gamma_s],
            rates_per_ms: [k_u, k_uw, k_ws],
            ..
        } = self.constants;
        let k_su = k_ws * R_W * (1.0 / R_S - 1.0);
        let c_w = PHI * k_uw * (1.0 - R_W) / R_W;
        let c_s = PHI * k_ws * (1.0 - R_S) * R_W / R_S;
        let (zeta_w, zeta_s) = (lag_w + (stretch - 1.0) * self.a, lag_s + (stretch - 1.0) * self.a);
        let unbound = -(blocked + weak + strong) + 1.0;
        let binding = (self.drive.of(inputs[input::CALCIUM])
            / ((stretch.at_most(1.2) - 1.0) * length_shift_um + half_calcium_um).at_least(LEAST_CA50))
        .squared();
        let bound = (troponin.at_least(1e-6).ln() * (cooperativity / 2.0)).exp();
        let blocking = bound.at_least(0.01).recip() * self.k_b;
        let unblocking = bound * k_u;
        let weak_loss =
            (zeta_w.positive_part() + (-zeta_w).positive_part()) * gamma_w + k_uw * (1.0 / R_W - 1.0);
        let strong_loss = (zeta_s.positive_part() + (-zeta_s - 1.0).positive_part()) * gamma_s + k_su;
        let rate = [
            stretch,
            stretch,
            (binding * (-troponin + 1.0) - troponin) * troponin_per_ms,
            blocking * unbound - unblocking * blocked,
            unbound * k_uw - weak_loss * weak,
            weak * k_ws - strong_loss * strong,
            zeta_w * -c_w,
            zeta_s * -c_s,
        ];
        let (c_w, c_s) = (stretch.constant(c_w), stretch.constant(c_s));
        let decay = [
            c_w,
            c_w,
            (binding + 1.0) * troponin_per_ms,
            blocking + unblocking,
            weak_loss + k_uw,
            strong_loss,
            c_w,
            c_s,
        ];
        following(
            &state,
            self.tension([weak, strong, lag_w, lag_s], Dual::variable_if(true, stretch)),
            stretch,
            rate,
            decay,
        )
    }
}
