//! Fields on a mesh: their residuals, tangents and states.

pub mod activation;
pub mod electrophysiology;
pub mod fibers;
pub mod flow;
pub mod loading;
pub mod mechanics;
pub mod pacing;
pub mod prestress;
pub mod reaction_diffusion;
pub mod solid;
pub mod wall;
