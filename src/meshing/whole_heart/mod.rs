//! Four chambers in one mesh, closed by valve plates and caps on the veins.
//!
//! Every input takes one path. It becomes a [`Segmentation`] of blood and wall on a lattice. The pools of blood are smoothed and
//! parted, the walls that are missing are grown, and the five shells of the solid go to the mesher. Each cell then takes the
//! part of the nodes in it.

mod assembly;
mod bearings;
pub mod biventricle;
mod blood;
pub mod bodies;
mod building;
mod chambers;
mod convention;
mod grid;
pub mod labels;
mod necks;
mod raster;
mod segmentation;
mod shapes;
mod solid;
mod territories;
#[cfg(test)]
mod tests;
mod tidying;
mod valves;
mod veins;

pub use assembly::assemble;
pub use building::{Built, build, cavity_changes, remesh};
pub use convention::{CHOICES, Convention};
pub use segmentation::{Segmentation, Sketch};
pub use solid::Solid;
