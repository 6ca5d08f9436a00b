//! What the `beat` stage needs for `beat.blood = flow`.

use std::path::Path;

use serde::Serialize;

use super::{
    FlowResults, FlowSolverCounts, fill_cavity, measure, mesh_figures, surroundings, warn_of_four_phases,
};
use crate::anatomy::myocardium::Myocardium;
use crate::mesh::Point;
use crate::meshing::fluid_domain::FluidDomain;
use crate::models::circulation::CirculationSettings;
use crate::physics::fluid::extension::HarmonicExtension;
use crate::physics::fluid::{FlowSettings, Orifice};
use crate::settings::{leaves, lookup, matches, to_json};
use crate::simulation::flow::{self, CoupledBlood};
use crate::simulation::prestress::EndDiastole;
use crate::simulation::record::Sample;
use crate::simulation::time_loop::run_in_memory;
use crate::simulation::{BeatSettings, Heart, Heartbeat, Models, SchemeName};
use crate::workflow::job::Job;
use crate::workflow::recording::read_samples;
use crate::{Error, Result};

/// The frames of the beat that tells how the blood's mesh will be squeezed.
const REHEARSED_FRAMES: usize = 40;
const LONGEST_QUIET_STEP_MS: f64 = 1.5;

#[derive(Serialize)]
pub struct CouplingFigures {
    sweeps: usize,
    /// The largest gap between the flux through the blood's boundary and the valves' flows.
    flux_mismatch_ml_per_s: f64,
}

/// Meshes the left cavity, and gives the circulation the valves of the `flow` settings.
pub fn prepare(
    job: &mut Job,
    wall: &Myocardium,
    circulation: &mut CirculationSettings,
) -> Result<FluidDomain> {
    super::refuse_whole_heart(job, "beat.blood = flow")?;
    if !job.ranks().is_serial() {
        return Err(Error::input("beat.blood = flow does not go with MPI", "run this beat in one process"));
    }
    if job.settings().beat.dt_ms > LONGEST_QUIET_STEP_MS && job.settings().beat.scheme != SchemeName::Iterated
    {
        job.warn("in steps this long, the wall may ring with its blood; lower beat.dt_ms to 1, or use --scheme iterated");
    }
    let flow = &job.settings().flow;
    let usual = to_json(FlowSettings::default());
    for (name, value) in leaves(&to_json(flow)) {
        let key = format!("flow.{name}");
        if value != lookup(&usual, &name) && !FlowSettings::COUPLED_KEYS.iter().any(|own| matches(own, &key))
        {
            job.warn(format!(
                "{key} has no effect on this beat, whose blood follows the settings of beat and circulation"
            ));
        }
    }
    let changes_valve = |orifice: Orifice| Orifice { diameter_mm: None, ..orifice } != Orifice::default();
    if !circulation.has_flows() && (changes_valve(flow.mitral) || changes_valve(flow.aortic)) {
        return Err(Error::input(
            "flow.mitral or flow.aortic changes a valve, and this circulation.model has none",
            "use --preset human, or circulation.model = windkessel",
        ));
    }
    warn_of_four_phases(job);
    surroundings::change_valves(job, circulation, [f64::INFINITY; 2])?;
    fill_cavity(job, &wall.mesh, REHEARSED_FRAMES)
}

/// Stiffens the blood's mesh for the motion of one beat under a uniform pressure. Also returns how far it then departs from the wall.
pub fn rehearse<'a>(
    job: &Job,
    domain: &'a FluidDomain,
    (wall, start): (&Myocardium, EndDiastole),
    models: Models,
) -> Result<(HarmonicExtension<'a>, f64)> {
    let given = &job.settings().beat;
    let frame_interval_ms = given.duration_ms / REHEARSED_FRAMES as f64;
    let settings = BeatSettings { beats: 1, frame_interval_ms, ..given.clone() };
    let mut beat = Heartbeat::new(Heart::new(wall, start, models)?, &settings);
    let snapshots = run_in_memory(&mut beat, None, job.progress())?.frames;
    let moved = |displacement: Vec<Point>| {
        displacement.iter().zip(&wall.mesh.points).map(|(by, at)| at + by).collect()
    };
    let frames: Vec<Vec<Point>> =
        snapshots.into_iter().map(|snapshot| moved(snapshot.displacement)).collect();
    let (extension, extended) = HarmonicExtension::fitted(domain, &frames, job.progress())?;
    let departures = frames.iter().zip(&extended).map(|(wall, points)| extension.departure_mm(wall, points));
    let departure_mm = departures.fold(0.0, f64::max);
    Ok((extension, departure_mm))
}

/// The samples of the flow among those of a beat.
pub fn flow_samples(path: &Path) -> Result<Vec<flow::Sample>> {
    read_samples::<Sample>(path)?.filter_map(|sample| sample.map(|sample| sample.flow).transpose()).collect()
}

pub fn results(
    job: &Job,
    flow: &CoupledBlood,
    departure_mm: f64,
    samples: &Path,
    beats: usize,
) -> Result<FlowResults> {
    let (domain, state, course) = (flow.blood.domain, &flow.blood.state.fluid, flow.course);
    let coupling = CouplingFigures { sweeps: course.sweeps, flux_mismatch_ml_per_s: course.flux_mismatch };
    Ok(FlowResults {
        measures: measure(job, domain, &flow_samples(samples)?, beats),
        period_ms: job.settings().beat.duration_ms,
        mesh: mesh_figures(job, domain, course.least_volume_ratio, departure_mm + course.untangled_mm),
        windkessel: None,
        solver: FlowSolverCounts {
            steps: state.steps,
            krylov_iterations: state.iterations,
            coupling: Some(coupling),
        },
    })
}
