//! From a user's file or a built-in shape to a tagged mesh, and from that to a mesh of its blood.

pub mod blood_pool;
pub mod ideal;
mod import;
pub mod isosurface;
pub mod remeshing;
pub mod tagging;

pub use import::{ImportOptions, Origin, Tags, Unit, import};
