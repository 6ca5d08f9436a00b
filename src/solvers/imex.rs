//! The coefficients of implicit-explicit Runge-Kutta schemes whose first stage is the old value and whose last is the new.

use std::f64::consts::FRAC_1_SQRT_2;

/// The rows of each matrix, without the zeros that end them.
pub struct Tableau {
    explicit: &'static [&'static [f64]],
    implicit: &'static [&'static [f64]],
}

pub const FBE111: Tableau = Tableau { explicit: &[&[], &[1.0]], implicit: &[&[], &[0.0, 1.0]] };

const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// Ascher, Ruuth and Spiteri 1997.
pub const ARS222: Tableau = Tableau {
    explicit: &[&[], &[GAMMA], &[-FRAC_1_SQRT_2, 1.0 + FRAC_1_SQRT_2]],
    implicit: &[&[], &[0.0, GAMMA], &[0.0, 1.0 - GAMMA, GAMMA]],
};

/// Boscarino, Pareschi and Russo 2013.
pub const BPR353: Tableau = Tableau {
    explicit: &[&[], &[1.0], &[4.0 / 9.0, 2.0 / 9.0], &[0.25, 0.0, 0.75], &[0.25, 0.0, 0.75]],
    implicit: &[
        &[],
        &[0.5, 0.5],
        &[5.0 / 18.0, -1.0 / 9.0, 0.5],
        &[0.5, 0.0, 0.0, 0.5],
        &[0.25, 0.0, 0.75, -0.5, 0.5],
    ],
};

impl Tableau {
    pub fn stages(&self) -> usize {
        self.explicit.len()
    }

    /// The weights of the explicit and the implicit rate of the stage `from`, in the stage `to`.
    pub fn weights(&self, to: usize, from: usize) -> [f64; 2] {
        [self.explicit, self.implicit].map(|rows| rows[to].get(from).copied().unwrap_or(0.0))
    }
}
