//! The human atrial cell of Courtemanche, Ramirez and Nattel 1998, in mV, ms, mM and A/F. The names are the paper's.

use super::{BuiltIn, Calcium, Cell, falling};
use crate::simd::Real;
use crate::symbolic::Expr;

pub const CELLS: &[BuiltIn] = &[("courtemanche", cell)];

const FARADAY: f64 = 96.4867;
const RT_OVER_F: f64 = 8.3143 * 310.0 / FARADAY;
const CAPACITANCE_PF: f64 = 100.0;
/// The volumes in µm³ of the cytoplasm, and of the reticulum's compartments of uptake and release.
const V_I: f64 = 0.68 * 20_100.0;
const V_UP: f64 = 0.0552 * 20_100.0;
const V_REL: f64 = 0.0048 * 20_100.0;
const CA_O: f64 = 1.8;
const NA_O: f64 = 140.0;
const K_O: f64 = 5.4;
/// The factor on the rates of the transient and the ultrarapid potassium currents, for body temperature.
const K_Q10: f64 = 3.0;

const STATES: [(&str, f64); 21] = [
    ("V", -81.18),
    ("m", 2.908e-3),
    ("h", 0.9649),
    ("j", 0.9775),
    ("oa", 3.043e-2),
    ("oi", 0.9992),
    ("ua", 4.966e-3),
    ("ui", 0.9986),
    ("xr", 3.296e-5),
    ("xs", 1.869e-2),
    ("d", 1.367e-4),
    ("f", 0.9996),
    ("w", 0.9992),
    ("f_Ca", 0.7755),
    ("u", 0.0),
    ("v", 1.0),
    ("Ca_i", 1.013e-4),
    ("Ca_up", 1.488),
    ("Ca_rel", 1.488),
    ("Na_i", 11.17),
    ("K_i", 139.0),
];

fn cell() -> Cell {
    Cell { calcium: Calcium::in_millimolar(16), ..Cell::new(STATES, (20.0, 2.0), rates) }
}

fn rates<'g>(state: [Expr<'g>; 21], stimulus: Expr<'g>) -> [Expr<'g>; 21] {
    let [v, m, h, j, oa, oi, ua, ui, xr, xs, d, f, w, f_ca, u, v_gate, ca_i, ca_up, ca_rel, na_i, k_i] =
        state;
    let drive =
        |outside: f64, inside: Expr<'g>, charge: f64| v - RT_OVER_F / charge * (outside.ln() - inside.ln());
    let boltzmann = |share: f64| (share / RT_OVER_F * v).exp();

    let i_na = (7.8 * m.powf(3.0) * h * j + 6.744_375e-4) * drive(NA_O, na_i, 1.0);
    let g_k = 0.09 * falling(0.07 * (v + 80.0))
        + 0.1652 * oa.powf(3.0) * oi
        + (0.005 + 0.05 * falling((15.0 - v) / 13.0)) * ua.powf(3.0) * ui
        + 0.029_411_765 * falling((v + 15.0) / 22.4) * xr
        + 0.129_411_76 * xs.squared();
    let i_k = g_k * drive(K_O, k_i, 1.0);
    let i_cal = 0.12375 * d * f * f_ca * (v - 65.0);
    let i_ca = 0.001_131 * drive(CA_O, ca_i, 2.0) + 0.275 * ca_i / (ca_i + 0.0005);
    let sigma = ((NA_O / 67.3).exp() - 1.0) / 7.0;
    let pumping = 0.599_338_74 * K_O
        / (K_O + 1.5)
        / (1.0 + 0.1245 * boltzmann(-0.1) + 0.0365 * sigma * boltzmann(-1.0));
    let i_nak = pumping / (1.0 + (10.0 / na_i).powf(1.5));
    let exchange =
        1600.0 / ((87.5f64.powi(3) + NA_O.powi(3)) * (1.38 + CA_O) * (1.0 + 0.1 * boltzmann(-0.65)));
    let i_naca = exchange * boltzmann(0.35) * CA_O * na_i.powf(3.0)
        - exchange * boltzmann(-0.65) * NA_O.powi(3) * ca_i;

    let i_rel = 30.0 * u.squared() * v_gate * w * (ca_rel - ca_i);
    let i_tr = (ca_up - ca_rel) / 180.0;
    let i_up = 0.005 * ca_i / (ca_i + 0.00092) - 0.005 / 15.0 * ca_up;
    // The paper's Fn, in units of 1e-12.
    let trigger = V_REL * i_rel - CAPACITANCE_PF / (2.0 * FARADAY) * (0.5 * i_cal - 0.2 * i_naca);
    let beyond = |threshold: f64| ((trigger - threshold) / 0.001_367).at_least(-50.0);
    let releasing = falling(-beyond(0.34175));
    let buffered = |calcium: Expr<'g>, buffer: f64, half: f64| buffer * half / (calcium + half).squared();
    let flux = CAPACITANCE_PF / (V_I * FARADAY);

    let gates =
        gates(v).into_iter().zip(&state[1..]).map(|((steady, rate), &open)| steady * rate - open * rate);
    let others = [
        ((1.0 + ca_i / 0.00035).recip() - f_ca) / 2.0,
        (releasing - u) / 8.0,
        (1.0 - falling(-beyond(0.06835)) - v_gate) / (1.91 + 2.09 * releasing),
        (flux / 2.0 * (2.0 * i_naca - i_ca - i_cal) + (V_REL * i_rel - V_UP * i_up) / V_I)
            / (1.0 + buffered(ca_i, 0.07, 0.0005) + buffered(ca_i, 0.05, 0.00238)),
        i_up - V_REL / V_UP * i_tr,
        (i_tr - i_rel) / (1.0 + buffered(ca_rel, 10.0, 0.8)),
        -flux * (i_na + 3.0 * (i_nak + i_naca)),
        flux * (2.0 * i_nak - i_k),
    ];
    let potential = stimulus - (i_na + i_k + i_cal + i_ca + i_nak + i_naca);
    let all: Vec<_> = [potential].into_iter().chain(gates).chain(others).collect();
    std::array::from_fn(|index| all[index])
}

/// The steady value and the rate of each gate that follows the potential.
fn gates<'g>(v: Expr<'g>) -> [(Expr<'g>, Expr<'g>); 12] {
    let exp = |middle: f64, width: f64| ((v - middle) / width).exp();
    let fall = |middle: f64, width: f64| falling((v - middle) / width);
    let ramp = |middle: f64, width: f64| (v - middle) / (1.0 - exp(middle, -width));
    let from_rates = |alpha: Expr<'g>, beta: Expr<'g>| (alpha / (alpha + beta), alpha + beta);
    let at_rest = |below: Expr<'g>, above: Expr<'g>| v.if_below(-40.0, below, above);
    let zero = v.constant(0.0);
    let alpha_j = (-1.2714e5 * (0.2444 * v).exp() - 3.474e-5 * (-0.04391 * v).exp())
        * (v + 37.78)
        * falling(0.311 * (v + 79.23));
    let beta_j = at_rest(
        0.1212 * (-0.01052 * v).exp() * falling(-0.1378 * (v + 40.14)),
        0.3 * (-2.535e-7 * v).exp() * fall(-32.0, -10.0),
    );
    let beta_h = at_rest(3.56 * (0.079 * v).exp() + 3.1e5 * (0.35 * v).exp(), fall(-10.66, -11.1) / 0.13);
    let opening =
        K_Q10 * 0.65 * ((exp(-10.0, -8.5) + exp(30.0, -59.0)).recip() + (2.5 + exp(-82.0, 17.0)).recip());
    [
        from_rates(0.32 * ramp(-47.13, 10.0), 0.08 * exp(0.0, -11.0)),
        from_rates(at_rest(0.135 * exp(-80.0, -6.8), zero), beta_h),
        from_rates(at_rest(alpha_j, zero), beta_j),
        (fall(-20.47, -17.54), opening),
        (
            fall(-43.1, 5.3),
            K_Q10 * ((18.53 + exp(-113.7, 10.95)).recip() + (35.56 + exp(-1.26, -7.44)).recip()),
        ),
        (fall(-30.3, -9.6), opening),
        (fall(99.45, 27.48), K_Q10 * ((21.0 + exp(185.0, -28.0)).recip() + exp(158.0, 16.0))),
        (fall(-14.1, -6.5), 3e-4 * ramp(-14.1, 5.0) - 7.3898e-5 * ramp(3.3328, -5.1237)),
        (fall(19.9, -12.7).sqrt(), 8e-5 * ramp(19.9, 17.0) - 7e-5 * ramp(19.9, -9.0)),
        (fall(-10.0, -8.0), 0.035 * ramp(-10.0, 6.24) * (1.0 + exp(-10.0, -6.24))),
        (fall(-28.0, 6.9), (0.0197 * (-(0.0337 * (v + 10.0)).squared()).exp() + 0.02) / 9.0),
        (fall(40.0, 17.0), ramp(7.9, 5.0) * (1.0 + 0.3 * exp(7.9, -5.0)) / 6.0),
    ]
}
