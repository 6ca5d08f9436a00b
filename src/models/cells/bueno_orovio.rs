//! The minimal ventricular model of Bueno-Orovio, Cherry and Fenton 2008.
//!
//! States: the potential u and the gates v, w and s, all dimensionless. The gate s stands in for
//! calcium. Times are in ms, and the names are the paper's.

use super::{Affine, BuiltIn, Calcium, Cell, PotentialScale};
use crate::models::reaction::{Kinetics, Rates, vectorised};
use crate::simd::Real;

pub const CELLS: &[BuiltIn] = &[
    ("bueno-orovio-epi", || EPI.cell()),
    ("bueno-orovio-endo", || ENDO.cell()),
    ("bueno-orovio-m", || MID.cell()),
    ("bueno-orovio-pb", || PB.cell()),
    ("bueno-orovio-tnnp", || TNNP.cell()),
    ("bueno-orovio-smooth", || SMOOTH.cell()),
];

const TAU_V_PLUS: f64 = 1.4506;
const TAU_S1: f64 = 2.7342;
const K_S: f64 = 2.0994;
const U_S: f64 = 0.9087;

/// The model's parameters. Pairs hold the paper's constants 1 and 2.
#[derive(Debug, Clone, Copy)]
struct BuenoOrovio {
    u_u: f64,
    theta_v: f64,
    theta_w: f64,
    theta_v_minus: f64,
    theta_o: f64,
    tau_v_minus: [f64; 2],
    tau_w_minus: [f64; 2],
    k_w_minus: f64,
    u_w_minus: f64,
    tau_w_plus: f64,
    tau_fi: f64,
    tau_o: [f64; 2],
    tau_so: [f64; 2],
    k_so: f64,
    u_so: f64,
    tau_s2: f64,
    tau_si: f64,
    tau_w_inf: f64,
    w_inf_star: f64,
    is_smooth: bool,
}

const EPI: BuenoOrovio = BuenoOrovio {
    u_u: 1.55,
    theta_v: 0.3,
    theta_w: 0.13,
    theta_v_minus: 0.006,
    theta_o: 0.006,
    tau_v_minus: [60.0, 1150.0],
    tau_w_minus: [60.0, 15.0],
    k_w_minus: 65.0,
    u_w_minus: 0.03,
    tau_w_plus: 200.0,
    tau_fi: 0.11,
    tau_o: [400.0, 6.0],
    tau_so: [30.0181, 0.9957],
    k_so: 2.0458,
    u_so: 0.65,
    tau_s2: 16.0,
    tau_si: 1.8875,
    tau_w_inf: 0.07,
    w_inf_star: 0.94,
    is_smooth: false,
};

const ENDO: BuenoOrovio = BuenoOrovio {
    u_u: 1.56,
    theta_v_minus: 0.2,
    tau_v_minus: [75.0, 10.0],
    tau_w_minus: [6.0, 140.0],
    k_w_minus: 200.0,
    u_w_minus: 0.016,
    tau_w_plus: 280.0,
    tau_fi: 0.1,
    tau_o: [470.0, 6.0],
    tau_so: [40.0, 1.2],
    k_so: 2.0,
    tau_s2: 2.0,
    tau_si: 2.9013,
    tau_w_inf: 0.0273,
    w_inf_star: 0.78,
    ..EPI
};

const MID: BuenoOrovio = BuenoOrovio {
    u_u: 1.61,
    theta_v_minus: 0.1,
    theta_o: 0.005,
    tau_v_minus: [80.0, 1.4506],
    tau_w_minus: [70.0, 8.0],
    tau_fi: 0.078,
    tau_o: [410.0, 7.0],
    tau_so: [91.0, 0.8],
    k_so: 2.1,
    u_so: 0.6,
    tau_s2: 4.0,
    tau_si: 3.3849,
    tau_w_inf: 0.01,
    w_inf_star: 0.5,
    ..ENDO
};

/// The parameters fitted to Priebe and Beuckelmann 1998.
const PB: BuenoOrovio = BuenoOrovio {
    u_u: 1.45,
    theta_v: 0.35,
    theta_v_minus: 0.175,
    tau_v_minus: [10.0, 1150.0],
    tau_w_minus: [140.0, 6.25],
    u_w_minus: 0.015,
    tau_w_plus: 326.0,
    tau_fi: 0.105,
    tau_w_inf: 0.175,
    w_inf_star: 0.9,
    ..EPI
};

/// The parameters fitted to ten Tusscher, Noble, Noble and Panfilov 2004.
const TNNP: BuenoOrovio = BuenoOrovio {
    u_u: 1.58,
    theta_w: 0.015,
    theta_v_minus: 0.015,
    tau_w_minus: [70.0, 20.0],
    tau_w_plus: 280.0,
    tau_o: [6.0, 6.0],
    tau_so: [43.0, 0.2],
    k_so: 2.0,
    tau_s2: 3.0,
    tau_si: 2.8723,
    ..EPI
};

/// The epicardial set with its step functions rounded off, since they limit any scheme to first order.
const SMOOTH: BuenoOrovio = BuenoOrovio { is_smooth: true, ..EPI };

/// A rounded step rises over about its threshold divided by this, which leaves it shut at rest.
const SHARPNESS: f64 = 7.0;

impl BuenoOrovio {
    /// The Heaviside function: 1 above the threshold and 0 below.
    #[inline(always)]
    fn switch<T: Real>(&self, threshold: f64, u: T, predicted: T) -> T {
        if self.is_smooth {
            ((u - threshold) * (SHARPNESS / threshold)).soft_step()
        } else {
            predicted.step(threshold, 0.0, 1.0)
        }
    }

    /// How far u is above the threshold of firing, or 0.
    #[inline(always)]
    fn excess<T: Real>(&self, u: T, firing: T) -> T {
        let rate = 2.0 * SHARPNESS / self.theta_v;
        if self.is_smooth {
            (((u - self.theta_v) * rate).exp() + 1.0).ln() * (1.0 / rate)
        } else {
            firing * (u - self.theta_v)
        }
    }

    fn cell(self) -> Cell {
        Cell {
            compiled: Some(vectorised(self)),
            resting_state: self.resting_state().into(),
            potential: PotentialScale { offset_mv: -84.0, mv_per_unit: 85.7 },
            // This takes the gate from about 0.1 µM at rest to 1 on the plateau.
            calcium: Some(Calcium {
                state: 3,
                to_um: Affine { offset: 0.073, factor: 1.25 },
                to_gate: Some(Affine::IDENTITY),
            }),
            ..Cell::new([("u", 0.0), ("v", 1.0), ("w", 1.0), ("s", 0.0)], (0.5, 1.0), |state, stimulus| {
                self.rates(state, [stimulus], state[0]).rate
            })
        }
    }
}

impl Kinetics<4, 1> for BuenoOrovio {
    fn resting_state(&self) -> [f64; 4] {
        [0.0, 1.0, 1.0, (-K_S * U_S).soft_step()]
    }

    #[inline(always)]
    fn rates<T: Real>(&self, [u, v, w, s]: [T; 4], [current]: [T; 1], predicted: T) -> Rates<T, 4> {
        let firing = self.switch(self.theta_v, u, predicted);
        let plateau = self.switch(self.theta_w, u, predicted);
        let v_held = self.switch(self.theta_v_minus, u, predicted);
        let off_rest = self.switch(self.theta_o, u, predicted);

        let sodium_conductance = self.excess(u, firing) * v * (1.0 / self.tau_fi);
        let leak = (-plateau + 1.0) * blend(off_rest, reciprocals(self.tau_o));
        let fast_inward = sodium_conductance * (u - self.u_u);
        let slow_outward = leak * u + plateau / blend(((u - self.u_so) * self.k_so).soft_step(), self.tau_so);
        let slow_inward = plateau * w * s * (-1.0 / self.tau_si);

        let v_inf = -v_held + 1.0;
        let v_recovery = (-firing + 1.0) * blend(v_held, reciprocals(self.tau_v_minus));
        let v_closing = firing * (1.0 / TAU_V_PLUS);
        let w_inf = (-off_rest + 1.0) * (u * (-1.0 / self.tau_w_inf) + 1.0) + off_rest * self.w_inf_star;
        let w_recovery =
            (-plateau + 1.0) / blend(((u - self.u_w_minus) * self.k_w_minus).soft_step(), self.tau_w_minus);
        let w_closing = plateau * (1.0 / self.tau_w_plus);
        let s_inf = ((u - U_S) * K_S).soft_step();
        let s_decay = blend(plateau, reciprocals([TAU_S1, self.tau_s2]));

        Rates {
            rate: [
                current - (fast_inward + slow_outward + slow_inward),
                (v_inf - v) * v_recovery - v * v_closing,
                (w_inf - w) * w_recovery - w * w_closing,
                (s_inf - s) * s_decay,
            ],
            decay: [
                sodium_conductance.positive_part() + leak,
                v_recovery + v_closing,
                w_recovery + w_closing,
                s_decay,
            ],
            mobility: u.constant(1.0),
        }
    }
}

#[inline(always)]
fn blend<T: Real>(share: T, [from, to]: [f64; 2]) -> T {
    share * (to - from) + from
}

#[inline(always)]
fn reciprocals([first, second]: [f64; 2]) -> [f64; 2] {
    [1.0 / first, 1.0 / second]
}
