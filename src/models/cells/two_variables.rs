//! Caricatures of a cell, with a potential and one state of recovery. Times are in ms.

use super::{BuiltIn, Cell, PotentialScale};

pub const CELLS: &[BuiltIn] = &[
    ("aliev-panfilov", aliev_panfilov),
    ("fitzhugh-nagumo", rogers_mcculloch),
    ("fitzhugh-nagumo-cubic", cubic),
];

/// The model of Aliev and Panfilov 1996.
fn aliev_panfilov() -> Cell {
    const TIME_UNIT_MS: f64 = 12.9;
    let k = 8.0;
    let a = 0.15;
    let epsilon = 0.002;
    let mu = [0.2, 0.3];
    let cell = Cell::new([("u", 0.0), ("r", 0.0)], (0.3, 1.0), |[u, r], stimulus| {
        [
            stimulus - (k * u * (u - a) * (u - 1.0) + u * r) / TIME_UNIT_MS,
            (epsilon + mu[0] * r / (u + mu[1])) * (-r - k * u * (u - a - 1.0)) / TIME_UNIT_MS,
        ]
    });
    Cell { potential: PotentialScale { offset_mv: -80.0, mv_per_unit: 100.0 }, ..cell }
}

/// FitzHugh-Nagumo in the form of Rogers and McCulloch 1994, which does not undershoot its rest.
fn rogers_mcculloch() -> Cell {
    let (rest, amplitude) = (-85.0, 125.0);
    Cell::new([("V", rest), ("s", 0.0)], (50.0, 1.0), |[v, s], stimulus| {
        let u = (v - rest) / amplitude;
        [stimulus + 0.26 * amplitude * u * (u - 0.13) * (1.0 - u) - 0.1 * u * s, 0.013 * (v - rest - s)]
    })
}

/// FitzHugh-Nagumo without a unit. It oscillates by itself.
fn cubic() -> Cell {
    Cell::new([("V", 0.0), ("w", 0.0)], (0.3, 1.0), |[v, w], stimulus| {
        [stimulus + v * (v + 0.08) * (1.0 - v) - w, 0.005 * (v - 3.0 * w)]
    })
}
