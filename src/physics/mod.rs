//! Fields on a mesh: their residuals, tangents and states.

pub mod activation;
pub mod ep;
pub mod fluid;
pub mod mechanics;
pub mod reaction_diffusion;
