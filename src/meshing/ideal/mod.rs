//! Built-in geometries.

mod ellipsoid;
mod slab;
mod stored;
mod wedge;

pub use ellipsoid::{LV_SIZE_MM, Spheroid, between, lv, lv_cell_estimate};
pub use slab::{SLAB_EXTENT_MM, SLAB_SIZE_MM, hexahedral_slab, slab, slab_cell_estimate};
pub use stored::{arostica, biv, heart};
pub use wedge::{WEDGE_EXTENT_MM, WEDGE_SIZE_MM, wedge};
