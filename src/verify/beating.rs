//! What the benchmarks of a beat share: a case on a built-in mesh, through the code of `prestress` and `beat`.

use super::loaded::{settings, wall};
use crate::physics::mechanics::SolidProblem;
use crate::simulation::record::Sample;
use crate::stages::mesh::built_in;
use crate::stages::prestress;
use crate::workflow::heart_model::HeartModel;
use crate::{Progress, Result, Silent};

pub struct Beat {
    pub samples: Vec<Sample>,
    /// The activation time at each of `ep.probes_mm`.
    pub probes_ms: Vec<f64>,
}

/// Simulates the case in these layers of TOML, of which later ones win.
pub fn beat(layers: &[&str], progress: &dyn Progress) -> Result<Beat> {
    let settings = settings(layers)?;
    let wall = wall(built_in(&settings.mesh, &Silent)?.mesh, &settings)?;
    let start =
        prestress::solve(&mut SolidProblem::new(&wall, &settings.mechanics), &settings, progress)?.state;
    let model = HeartModel::new(wall, start);
    let beats = model.beat(&settings, None, progress)?;
    let excitation = &beats.end.heart.ep.excitation;
    let probes_ms = excitation.probes.iter().map(|&node| excitation.maps.activation[node]).collect();
    Ok(Beat { samples: beats.samples, probes_ms })
}
