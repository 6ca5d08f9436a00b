//! The files that stages hand on to later ones, and the models that several stages build from them.

pub mod fibers;
mod labels;
pub mod maps;
pub mod mesh;
pub mod myocardium;
