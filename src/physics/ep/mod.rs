//! The wave of excitation: monodomain, bidomain or eikonal, with a cell at every node.
//!
//! A [`Medium`] describes the tissue, and an [`Excitation`] what goes into it and what is observed. [`Tissue`] steps it
//! alone, and [`Electrophysiology`] within a beat.

mod cable;
mod conduction;
mod correction;
mod coupled;
mod ecg;
mod eikonal;
mod embedded;
mod excitation;
mod junctions;
mod layer;
pub mod maps;
mod medium;
mod protocol;
mod purkinje;
mod settings;
mod sites;
mod stimulus;
#[cfg(test)]
mod tests;
mod tissue;
pub mod wave_check;
mod zone;

pub use self::correction::Correction;
pub use self::coupled::{Electrophysiology, State};
pub use self::excitation::Excitation;
pub use self::medium::{Medium, lattice_for, tetrahedra_for};
pub use self::settings::{EpSettings, IonicCurrent};
pub use self::stimulus::Stimulus;
pub use self::tissue::{Counts, Stepper, Tissue};
