//! What the benchmarks of a beat share: a case on a built-in mesh, through the code of `prestress` and `beat`.

use super::loaded::{settings, wall};
use crate::physics::mechanics::SolidProblem;
use crate::simulation::record::{Kept, Sample};
use crate::simulation::{Heart, simulate};
use crate::stages::mesh::built_in;
use crate::stages::prestress;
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
    let mut heart = Heart::new(&wall, start, settings.models())?;
    let mut kept = Kept::default();
    simulate(&mut heart, &settings.beat, &mut kept, progress)?;
    let excitation = &heart.ep.excitation;
    let probes_ms = excitation.probes.iter().map(|&node| excitation.maps.activation[node]).collect();
    Ok(Beat { samples: kept.samples, probes_ms })
}
