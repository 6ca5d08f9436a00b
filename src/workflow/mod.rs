//! What the stages work with: their declarations, settings, manifests, provenance, staging and recording.

pub mod artifacts;
pub mod cache_key;
pub mod consumers;
pub mod heart_model;
pub mod job;
pub mod manifest;
pub mod memory;
pub mod provenance;
pub mod recording;
pub mod request;
pub mod resolved;
pub mod results;
pub mod stage;
pub mod staging;
