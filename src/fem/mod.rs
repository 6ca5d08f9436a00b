//! Elements and assembly.

mod assembly;
mod cells;
pub mod eikonal;
pub mod element;
mod element_values;
mod facet;
pub mod laplace;
pub mod refined_mesh;

pub use assembly::{Assembler, Kernel, MatrixAssembler, Sums, pair};
pub use cells::{Cells, Field, Number, Place, QuadraturePoint};
pub use element_values::{ElementValues, GaussPoint};
pub use facet::{BoundarySurface, FacetPoint};
