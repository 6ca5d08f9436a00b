//! The tagged tetrahedral mesh and what can be asked of its shape.

mod annotated;
mod cavity;
pub mod hexahedra;
pub mod ideal;
mod import;
pub mod isosurface;
mod landmarks;
pub mod locate;
pub mod meshing;
mod partition;
pub mod pool;
mod quality;
mod refine;
mod surface;
pub mod tagging;
mod territory;
#[cfg(test)]
pub mod tests;
mod thickness;
mod topology;
mod types;

pub use annotated::Annotated;
pub use cavity::Cavity;
pub use import::{ImportOptions, Origin, Tags, Unit, import};
pub use landmarks::{Landmarks, opening_centre};
pub use quality::{Quality, SLIVER_DEG};
pub use refine::refine;
pub use surface::Surface;
pub use territory::nearest_ventricle;
pub use thickness::{Thickness, one_layer_share};
pub use topology::{Sides, determinant};
pub use types::{Face, MAX_CELLS, Mesh, Patch, Point, Ventricle};
