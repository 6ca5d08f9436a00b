//! What the benchmarks of mechanics share: a case on a mesh of their own, through the code of the `load` stage.

use crate::anatomy::fibers::FiberField;
use crate::anatomy::myocardium::Myocardium;
use crate::mesh::{Mesh, Point};
use crate::physics::mechanics::SolidProblem;
use crate::settings::{Overrides, Settings};
use crate::simulation::loading::{Loading, Loads};
use crate::simulation::time_loop::run_in_memory;
use crate::workflow::resolved::Resolved;
use crate::{Progress, Result};

/// The settings from layers of TOML, of which later ones win.
pub fn settings(layers: &[&str]) -> Result<Settings> {
    let mut overrides = Overrides::default();
    layers.iter().for_each(|layer| overrides.embed("the benchmark's case", layer));
    Ok(Resolved::new(&overrides, &[])?.settings().clone())
}

pub fn wall(mesh: Mesh, settings: &Settings) -> Result<Myocardium> {
    let fibers = FiberField::new(&mesh, &settings.fibers)?;
    Ok(Myocardium::new(mesh, fibers, settings.mechanics.element.kind()))
}

/// The time and the probes' displacements, after each step.
pub fn probed(
    mesh: Mesh,
    settings: &Settings,
    loads: &Loads,
    progress: &dyn Progress,
) -> Result<Vec<(f64, Vec<Point>)>> {
    let wall = wall(mesh, settings)?;
    let mut loading =
        Loading::new(SolidProblem::new(&wall, &settings.mechanics), &settings.load, loads, progress)?;
    let samples = run_in_memory(&mut loading, None, progress)?.samples.into_iter();
    Ok(samples
        .map(|sample| (sample.time_ms, sample.probes_mm.into_iter().map(Point::from).collect()))
        .collect())
}

/// Where the probes end under the settings' ramp.
pub fn final_positions(mesh: Mesh, settings: &Settings, progress: &dyn Progress) -> Result<Vec<Point>> {
    let (_, moved) = probed(mesh, settings, &settings.load.ramp(), progress)?.pop().unwrap_or_default();
    Ok(moved.iter().zip(&settings.load.probes_mm).map(|(moved, &place)| moved + Point::from(place)).collect())
}
