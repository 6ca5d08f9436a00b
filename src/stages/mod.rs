//! The work of each stage. [`Stage::spec`] declares what it reads and promises.

mod beat;
mod calibrate;
mod ep;
mod export;
mod fibers;
mod flow;
pub mod load;
pub mod mesh;
pub mod prestress;

use serde_json::Value;

use crate::Result;
use crate::settings::to_json;
use crate::workflow::job::Job;
use crate::workflow::stage::Stage;

/// Does a stage's work and returns the `results` of its manifest.
pub fn run(stage: Stage, job: &mut Job) -> Result<Value> {
    match stage {
        Stage::Mesh => mesh::run(job).map(to_json),
        Stage::Fibers => fibers::run(job).map(to_json),
        Stage::Prestress => prestress::run(job).map(to_json),
        Stage::Beat => beat::run(job).map(to_json),
        Stage::Calibrate => calibrate::run(job).map(to_json),
        Stage::Ep => ep::run(job).map(to_json),
        Stage::Flow => flow::run(job).map(to_json),
        Stage::Load => load::run(job).map(to_json),
        Stage::Export => export::run(job).map(to_json),
    }
}
