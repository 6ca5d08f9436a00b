//! Fiber, sheet and normal directions, and coordinates of the ventricles.

mod atria;
mod bayer;
mod coordinates;
mod ellipsoid;
mod field;
mod frame;
mod given;
mod potentials;
mod rossi;
mod settings;
#[cfg(test)]
mod tests;

pub use atria::FIELD_NAMES as ATRIAL_FIELDS;
pub use coordinates::{Coordinates, Septum};
pub use field::{BoundRule, FiberField};
pub use frame::Frame;
pub use given::{DefinedOn, Given, usual_fibers};
pub use potentials::Potentials;
pub use settings::{FiberSettings, Rule};
