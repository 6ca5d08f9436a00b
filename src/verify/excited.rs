//! What the benchmarks of electrophysiology share: a case on a built-in mesh, through the code of the `ep` stage.

use crate::anatomy::fibers::FiberField;
use crate::anatomy::myocardium::{Anatomy, Annotations};
use crate::comm::Ranks;
use crate::physics::ep::maps::NOT_YET;
use crate::simulation::StandaloneEp;
use crate::stages::mesh::built_in;
use crate::{Error, Progress, Result, Silent};

/// The tissue at rest, from layers of TOML.
pub fn tissue(layers: &[&str]) -> Result<StandaloneEp> {
    let settings = super::loaded::settings(layers)?;
    let mesh = built_in(&settings.mesh, &Silent)?.mesh;
    let fibers = FiberField::new(&mesh, &settings.fibers)?;
    StandaloneEp::new(
        Anatomy { mesh: &mesh, fibers: &fibers, annotations: &Annotations::default(), ranks: Ranks::SERIAL },
        &settings.ep,
        &settings.beat,
    )
}

/// Runs for whole ms, until every node is activated or until `limit_ms`.
pub fn activate(mut tissue: StandaloneEp, limit_ms: u32, progress: &dyn Progress) -> Result<StandaloneEp> {
    for time in 0..limit_ms {
        if progress.is_interrupted() {
            return Err(Error::Interrupted);
        }
        if tissue.excitation.maps.activation.contains(&NOT_YET) {
            tissue.cross(time.into(), 1.0)?;
        }
    }
    Ok(tissue)
}
