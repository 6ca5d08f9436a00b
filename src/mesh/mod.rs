//! The tagged tetrahedral mesh and what can be asked of its shape.

mod annotated;
mod array;
mod cavity;
mod chamber;
mod chamber_labels;
pub mod hexahedra;
mod landmarks;
pub mod locate;
mod partition;
mod parts;
mod quality;
mod refine;
mod surface;
#[cfg(test)]
pub mod tests;
mod thickness;
pub mod topology;
mod types;

pub use annotated::Annotated;
pub use array::{Array, Storage};
pub use cavity::Cavity;
pub use chamber::{Chamber, PerChamber};
pub use chamber_labels::nearest_chamber;
pub use landmarks::{Landmarks, opening_centre};
pub use parts::{PART_ARRAY, Part, Submesh};
pub use quality::{Quality, SLIVER_DEG};
#[cfg(test)]
pub use refine::refine;
pub use surface::Surface;
pub use thickness::{Thickness, one_layer_share};
pub use topology::{Sides, determinant};
pub use types::{Face, MAX_CELLS, Mesh, Patch, Point};
