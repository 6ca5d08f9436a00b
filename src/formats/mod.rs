//! File formats, one module each. Readers fill a [`RawMesh`].

mod abaqus;
mod carp;
pub mod cellml;
mod cgns;
mod detect;
mod dolfin;
mod exodus;
mod filling;
mod fluent;
pub mod groups;
mod hdf5;
mod image;
mod med;
mod medit;
mod msh;
mod obj;
pub mod outgoing;
mod ply;
pub mod pvd;
#[cfg(test)]
mod quirk_tests;
mod raw;
mod scalar;
mod scanner;
mod siblings;
mod solids;
#[cfg(test)]
mod solver_tests;
mod source;
mod stl;
mod stream;
#[cfg(test)]
mod surface_tests;
pub mod table;
#[cfg(test)]
pub mod testing;
mod tetgen;
pub mod vtu;
mod xdmf;
mod xml;

pub use carp::write::write as write_carp;
pub use detect::{Content, companions, file_sets, parse, read};
pub use image::Image;
pub use msh::write::write as write_msh;
pub use raw::{Elements, RawMesh, Shape};
pub use source::Source;
pub use xdmf::markers::mesh_in;
pub use xdmf::write::write as write_xdmf;
