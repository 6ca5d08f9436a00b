//! The stages of the pipeline.

pub mod beat;
pub mod calibrate;
pub mod ep;
pub mod export;
pub mod fibers;
pub mod flow;
pub mod load;
pub mod load_table;
pub mod maps;
pub mod mesh;
pub mod mesh_results;
pub mod myocardium;
pub mod prestress;
