//! Four chambers in one mesh, closed by valve plates and caps on the veins.

mod assembly;

pub use assembly::assemble;
