//! The wave of excitation: monodomain, bidomain or eikonal, with a cell at every node.
//!
//! A [`Medium`] describes the tissue, and an [`Excitation`] what goes into it and what is observed. [`Tissue`] steps it
//! by operator splitting. Within a beat, [`Electrophysiology`] either sub-cycles that, or uses the coupling scheme's BDF.

mod apd_gradient;
mod bdf;
mod cable;
mod conduction;
mod correction;
mod ecg;
mod eikonal;
mod excitation;
mod fascicles;
mod integrator;
mod junctions;
mod layer;
pub mod maps;
mod medium;
mod pacing;
mod protocol;
mod purkinje;
mod replay;
mod root_maps;
mod settings;
mod sites;
mod stimulus;
mod sub_cycling;
#[cfg(test)]
mod tests;
mod tissue;
pub mod wave_check;
mod zone;

pub use self::correction::Correction;
pub use self::ecg::{Leads, usual_electrodes};
pub use self::excitation::Excitation;
pub use self::fascicles::Fascicle;
pub use self::integrator::{Electrophysiology, EpState};
pub use self::medium::{Medium, ep_mesh_for, tetrahedra_for, ventricular_nodes};
pub use self::replay::RecordedTissue;
pub use self::root_maps::{Conduction, RootMap};
pub use self::settings::{EpSettings, IonicCurrent, TissueModel};
pub use self::sites::BundleBlock;
pub use self::stimulus::Stimulus;
pub use self::tissue::{Stepper, Tissue, TissueCounts, TissueState};
