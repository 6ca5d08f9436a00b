//! From a mesh of the ventricles to a simulated heartbeat.
//!
//! A [`Request`] names the folder to write, the mesh and the settings. [`run_pipeline`] runs all five stages
//! and [`run_stage`] one. Each returns a [`Finished`] stage, whose [`Manifest`] holds its figures and files.
//!
//! ```
//! let folder = tempfile::tempdir()?;
//! let mut request = myobeat::Request::new(folder.path());
//! request.overrides.set("mesh.size_mm", "14");
//! let export = myobeat::run_pipeline(&request, &myobeat::Silent)?;
//!
//! let ejection_fraction = export.manifest.results["cavities"]["lv"]["ef_percent"].as_f64();
//! assert!(ejection_fraction.is_some_and(|percent| percent > 40.0));
//! assert!(export.file("report").is_some_and(|path| path.exists()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Implement [`Progress`] to follow a run or to stop it. The work runs on the current rayon thread pool.
//!
//! Inside the library, lengths are in mm, times in ms, stresses in kPa and potentials in mV.

mod cluster;
mod coupling;
mod error;
mod fem;
mod formats;
mod mesh;
mod models;
mod physics;
mod progress;
mod report;
mod simd;
mod solvers;
mod stages;
mod stopwatch;
mod symbolic;
mod units;

pub use error::{Error, Result};
pub use progress::{Progress, Silent};
#[cfg(feature = "mpi")]
pub use stages::Cluster;
pub use stages::{
    CellRequest, CellResults, Check, CheckKind, Comparison, FileRecord, Finished, InputRecord, Manifest,
    MeshExport, MeshReport, Overrides, PartTiming, Request, Size, Stage, StageStatus, Status, Timing,
    Upstream, Verification, case_schema, case_template, check_mesh, compare, export_mesh, manifest_schema,
    pace_cell, repeat_stage, run_cell, run_pipeline, run_stage, settings_reference, status, verify,
};
