//! The stages of the pipeline, with their settings, manifests and caching.

mod beat;
mod calibrate;
mod cell;
#[cfg(feature = "mpi")]
mod cluster;
mod compare;
mod ep;
mod export;
mod fibers;
mod flow;
mod init;
mod job;
mod lineage;
mod load;
mod load_table;
mod manifest;
mod maps;
mod memory;
mod mesh;
mod mesh_check;
mod mesh_export;
mod mesh_results;
mod mesh_settings;
mod output;
mod pipeline;
mod prestress;
mod recording;
mod schemas;
mod settings;
mod stage;
mod staleness;
mod status;
mod verify;
mod wall;

pub use cell::{CellRequest, CellResults, pace_cell, run_cell};
#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use compare::{Comparison, compare};
pub use init::case_template;
pub use lineage::Upstream;
pub use manifest::{FileRecord, Finished, InputRecord, Manifest, PartTiming, Timing};
pub use mesh_check::{MeshReport, check_mesh};
pub use mesh_export::{MeshExport, export_mesh};
pub use pipeline::{Request, run_pipeline, run_stage};
pub use schemas::{case_schema, manifest_schema};
pub use settings::{Overrides, settings_reference};
pub use stage::Stage;
pub use status::{StageStatus, Status, repeat_stage, status};
pub use verify::{Check, Kind as CheckKind, Size, Verification, verify};
