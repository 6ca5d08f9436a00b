//! Makes a tagged mesh from a user's file or a built-in shape, and the fluid domain inside it.

pub mod attachment;
pub mod fluid_domain;
pub mod ideal;
mod import;
pub mod isosurface;
pub mod remeshing;
pub mod scar;
pub mod tagging;
pub mod whole_heart;

pub use import::{ImportOptions, Origin, RV_CONTACT, Tags, Unit, import};
