//! Elements and assembly.

mod assembly;
mod cells;
mod domain;
pub mod eikonal;
pub mod element;
mod facet;
pub mod laplace;
pub mod lattice;

pub use assembly::{Assembler, Kernel, MatrixAssembler, Sums, pair};
pub use cells::{Cells, Field, Number, Place, QuadraturePoint};
pub use domain::{Domain, Site};
pub use facet::{FacetPoint, Skin};
