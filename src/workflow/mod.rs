//! What runs the stages: manifests, provenance, caching and recording.

pub mod cache_key;
#[cfg(feature = "mpi")]
pub mod cluster;
pub mod job;
pub mod manifest;
pub mod memory;
pub mod pipeline;
pub mod provenance;
pub mod recording;
pub mod stage;
pub mod staging;
