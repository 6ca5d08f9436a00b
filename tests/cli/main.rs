//! Tests that drive the real program, one module a topic.

mod beat;
mod caching;
mod calibrate;
mod cells;
mod circulation;
mod conduction;
mod effects;
mod ep;
mod ep_in_beats;
mod export;
mod fibers;
mod flow;
mod hearts;
mod invariance;
mod load;
mod manifests;
mod mechanics;
mod mesh;
mod mesh_export;
mod prestress;
mod process;
#[cfg(feature = "mpi")]
mod ranks;
mod released;
mod report;
mod resume;
mod schemes;
mod settings;
mod speed;
mod status;
mod studies;
mod support;
mod tools;
mod vtk;
mod warnings;
mod wave;
