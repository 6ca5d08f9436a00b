//! The guinea-pig ventricular cell of Luo and Rudy 1991, in mV, ms, mM and µA/cm², with 1 µF/cm².

use super::{BuiltIn, Calcium, Cell, falling};
use crate::simd::Real;
use crate::symbolic::Expr;

pub const CELLS: &[BuiltIn] = &[("luo-rudy", cell)];

const RT_OVER_F: f64 = 8314.0 * 310.0 / 96_484.6;
/// The concentrations outside and inside the cell.
const SODIUM: [f64; 2] = [140.0, 18.0];
const POTASSIUM: [f64; 2] = [5.4, 145.0];
const SODIUM_PERMEABILITY: f64 = 0.01833;

const STATES: [(&str, f64); 8] = [
    ("V", -83.853),
    ("m", 0.001_870_18),
    ("h", 0.980_471_3),
    ("j", 0.987_671_24),
    ("d", 0.003_163_54),
    ("f", 0.994_278_59),
    ("X", 0.166_477_03),
    ("Ca_i", 0.0002),
];

fn cell() -> Cell {
    Cell { calcium: Calcium::in_millimolar(7), ..Cell::new(STATES, (25.5, 2.0), rates) }
}

fn rates<'g>([v, m, h, j, d, f, x, calcium]: [Expr<'g>; 8], stimulus: Expr<'g>) -> [Expr<'g>; 8] {
    let reversal = |[outside, inside]: [f64; 2]| RT_OVER_F * (outside / inside).ln();
    let i_na = 23.0 * m.powf(3.0) * h * j * (v - reversal(SODIUM));
    let i_si = 0.09 * d * f * (v - (7.7 - 13.0287 * calcium.ln()));

    let rectifier = 2.837 * ((0.04 * (v + 77.0)).exp() - 1.0) / (v + 77.0) / (0.04 * (v + 35.0)).exp();
    let e_k = reversal([0, 1].map(|side| POTASSIUM[side] + SODIUM_PERMEABILITY * SODIUM[side]));
    let i_k = x * (0.282 * v.if_below(-100.0, v.constant(1.0), rectifier) * (v - e_k));
    let drive = v - reversal(POTASSIUM);
    let opening = 1.02 * falling(0.2385 * (drive - 59.215));
    let closing = (0.49124 * (0.08032 * (drive + 5.476)).exp() + (0.06175 * (drive - 594.31)).exp())
        * falling(-0.5143 * (drive + 4.753));
    let i_k1 = 0.6047 * opening / (opening + closing) * drive;
    let i_kp = 0.0183 * falling((7.488 - v) / 5.98) * drive;
    let i_b = 0.03921 * (v + 59.87);

    let exp = |slope: f64, shift: f64| (slope * (v + shift)).exp();
    let zero = v.constant(0.0);
    let fall = |slope: f64, shift: f64| falling(slope * (v + shift));
    let gate = |open: Expr<'g>, alpha: Expr<'g>, beta: Expr<'g>| alpha - (alpha + beta) * open;
    [
        stimulus - (i_na + i_si + i_k + (i_k1 + i_kp + i_b)),
        gate(m, 0.32 * (v + 47.13) / (1.0 - exp(-0.1, 47.13)), 0.08 * (-v / 11.0).exp()),
        gate(
            h,
            v.if_below(-40.0, 0.135 * exp(-1.0 / 6.8, 80.0), zero),
            v.if_below(
                -40.0,
                3.56 * exp(0.079, 0.0) + 3.1e5 * exp(0.35, 0.0),
                fall(-1.0 / 11.1, 10.66) / 0.13,
            ),
        ),
        gate(
            j,
            v.if_below(
                -40.0,
                (-127_140.0 * exp(0.2444, 0.0) - 3.474e-5 * exp(-0.04391, 0.0))
                    * (v + 37.78)
                    * fall(0.311, 79.23),
                zero,
            ),
            v.if_below(
                -40.0,
                0.1212 * exp(-0.01052, 0.0) * fall(-0.1378, 40.14),
                0.3 * exp(-2.535e-7, 0.0) * fall(-0.1, 32.0),
            ),
        ),
        gate(d, 0.095 * exp(-0.01, -5.0) * fall(-0.072, -5.0), 0.07 * exp(-0.017, 44.0) * fall(0.05, 44.0)),
        gate(f, 0.012 * exp(-0.008, 28.0) * fall(0.15, 28.0), 0.0065 * exp(-0.02, 30.0) * fall(-0.2, 30.0)),
        gate(x, 0.0005 * exp(0.083, 50.0) * fall(0.057, 50.0), 0.0013 * exp(-0.06, 20.0) * fall(-0.04, 20.0)),
        -1e-4 * i_si + 0.07 * (1e-4 - calcium),
    ]
}
