//! The blood in a cavity whose wall moves: incompressible Navier-Stokes in ALE form, and a tracer.
//!
//! A step takes the mesh's new positions and the velocities on its boundary, and knows nothing of where they come from. Its
//! state can be saved and restored. So a scheme could iterate it with the wall, loading that with its pressure and shear.

mod kernels;
mod motion;
mod navier_stokes;
mod settings;
#[cfg(test)]
mod tests;
mod tracer;

pub use self::motion::{MeshMotion, WallMotion};
pub use self::navier_stokes::{Fluid, FluidState};
pub use self::settings::FlowSettings;
pub use self::tracer::Tracer;
