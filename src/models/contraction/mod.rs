//! From calcium to the shortening of fibers or their tension.

mod active_strain;
mod land;
mod nhs;
mod rossi;
pub mod tension;

pub use active_strain::{ActiveStrain, StrainForm};
pub use land::{Land, LandSettings};
pub use nhs::Nhs;
pub use rossi::Rossi;

/// What a model's first state does to the wall.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Active {
    /// It is the fibers' shortening.
    Strain(ActiveStrain),
    /// It is a second Piola stress along the fiber, and these shares of it along the sheet and the normal.
    Stress([f64; 2]),
}

/// The inputs of every contraction model, after the inflow. Its first state is what mechanics reads.
pub mod input {
    /// The cell's state that drives the model.
    pub const CALCIUM: usize = 1;
    /// The squared fiber stretch, I4.
    pub const STRETCH: usize = 2;
    /// What follows the clock or the phase of the cycle: a viscosity in ms, or a prescribed tension in kPa.
    pub const SCHEDULE: usize = 3;
}
