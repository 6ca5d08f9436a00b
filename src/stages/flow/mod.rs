//! The `flow` stage: the blood in the left ventricle, under a given motion of its wall.

pub mod cavity_file;
mod imaged;
pub mod in_beat;
mod surroundings;

use serde::Serialize;

use crate::base::stopwatch::Stopwatch;
use crate::mesh::{Mesh, Point, Quality};
use crate::meshing::fluid_domain::{FluidDomain, Placement};
use crate::physics::fluid::{MeshMotion, WallMotion};
use crate::report::flow::FlowMeasures;
use crate::report::measures::Snapshots;
use crate::simulation::flow::{FlowSimulation, Sample};
use crate::workflow::artifacts::{fibers, myocardium};
use crate::workflow::job::Job;
use crate::workflow::recording::{self, Keep, Recorded, RunExtent, read_samples};
use crate::workflow::results::FluidMeshFigures;
use crate::workflow::stage::Stage;
use crate::{Error, Result};

/// A beat that ends this share of its stroke volume from its start is worth a warning.
const NOTABLE_GAP: f64 = 0.05;
/// With a larger gap it is no whole beat.
const LARGEST_GAP: f64 = 0.4;
/// Longer intervals between a beat's frames miss the turns of its motion.
const LONGEST_INTERVAL_MS: f64 = 50.0;
const LEAST_FRAMES: usize = 5;
const BYTES_PER_CELL: f64 = 2500.0;
const BYTES_PER_VERTEX_AND_FRAME: f64 = 24.0;

#[derive(Serialize)]
pub struct FlowResults {
    #[serde(flatten)]
    measures: FlowMeasures,
    period_ms: f64,
    mesh: FluidMeshFigures,
    /// A beat has the vessels of its own circulation.
    #[serde(skip_serializing_if = "Option::is_none")]
    windkessel: Option<surroundings::Windkessel>,
    solver: FlowSolverCounts,
}

#[derive(Serialize)]
struct FlowSolverCounts {
    steps: usize,
    krylov_iterations: usize,
    #[serde(flatten)]
    coupling: Option<in_beat::CouplingFigures>,
}

pub fn run(job: &mut Job) -> Result<FlowResults> {
    refuse_whole_heart(job, "the flow stage")?;
    let settings = &job.settings().flow;
    let mesh = fibers::load(job)?.0;
    let mut setting_up = Stopwatch::default();
    let wall = match &settings.motion {
        Some(path) => imaged::read(job, path, &mesh)?,
        None => of_beat(job, &mesh)?,
    };
    let domain = setting_up.time(|| fill_cavity(job, &mesh, wall.frames.len()))?;
    let (circulation, windkessel) = surroundings::of(job, &domain, &wall)?;
    let motion = setting_up.time(|| MeshMotion::new(&domain, &wall, job.progress()))?;
    let mesh = mesh_figures(job, &domain, motion.least_volume_ratio, motion.departure_mm);
    if settings.motion.is_none() {
        warn_of_four_phases(job);
    }

    let mut flow = FlowSimulation::new(&domain, (&wall, &motion), &circulation, settings)?;
    let period_ms = wall.volume.period;
    let run = RunExtent { stage: Stage::Flow, beats: settings.beats, period_ms, has_blood: false };
    let [samples, _] = recording::simulate(job, &mut flow, run, Keep::RecordsAndCheckpoint)?
        .expect("ranks do not share this stage");
    job.record_times([("setup", setting_up)].into_iter().chain(flow.blood.times()));

    let measures =
        measure(job, &domain, &read_samples(&samples)?.collect::<Result<Vec<_>>>()?, settings.beats);
    let state = &flow.blood.state.fluid;
    let solver = FlowSolverCounts { steps: state.steps, krylov_iterations: state.iterations, coupling: None };
    Ok(FlowResults { measures, period_ms, mesh, windkessel: Some(windkessel), solver })
}

/// The blood's mesh needs a cavity with an opening, in which it places its own valves.
pub fn refuse_whole_heart(job: &Job, subject: &str) -> Result<()> {
    if job.provenance.has_atria() == Some(true) {
        return Err(Error::input(
            format!(
                "{subject} needs an open left ventricle, and this mesh is a whole heart with plates in its valves"
            ),
            "give it a mesh of the ventricles alone; a whole heart beats with beat.blood = uniform",
        ));
    }
    Ok(())
}

/// Meshes the left cavity and writes that mesh. It will be moved to this many frames at once.
fn fill_cavity(job: &mut Job, wall: &Mesh, frames: usize) -> Result<FluidDomain> {
    let settings = &job.settings().flow;
    let placement = Placement {
        diameters_mm: [settings.mitral.diameter_mm, settings.aortic.diameter_mm],
        septum: myocardium::septum(job).unwrap_or_else(Point::x),
        angle_deg: settings.aortic_angle_deg,
        aortic_is_larger: settings.aortic_is_larger,
    };
    let bytes = settings.cells as f64 * (BYTES_PER_CELL + BYTES_PER_VERTEX_AND_FRAME * frames as f64 / 5.0);
    crate::workflow::memory::require(bytes, "the flow needs", "lower flow.cells")?;
    let domain = FluidDomain::new(wall, settings.cells, &placement)?;
    if domain.has_own_openings()
        && (settings.mitral.diameter_mm.or(settings.aortic.diameter_mm).is_some()
            || settings.aortic_angle_deg != 0.0)
    {
        job.warn("the orifices' diameters and flow.aortic_angle_deg have no effect, because the mesh has two openings of its own");
    }
    if !domain.has_own_openings() && settings.aortic_is_larger {
        job.warn("flow.aortic_is_larger has no effect, because the mesh has one opening");
    }
    cavity_file::write_cavity(&job.output("cavity", "cavity.vtu")?, &domain)?;
    Ok(domain)
}

fn warn_of_four_phases(job: &Job) {
    if !job.settings().circulation.has_flows() {
        job.warn("a beat of four phases fills several times too fast, and so does its blood; --preset human has a normal filling");
    }
}

/// The figures of the mesh, with a warning if it departs far from the wall.
fn mesh_figures(
    job: &Job,
    domain: &FluidDomain,
    least_volume_ratio: f64,
    departure_mm: f64,
) -> FluidMeshFigures {
    if departure_mm > domain.size_mm / 2.0 {
        job.warn(format!(
            "the wall folds where the blood's mesh cannot follow, so that mesh departs from it by up to {departure_mm:.1} mm"
        ));
    }
    let [mitral_area_mm2, aortic_area_mm2] = surroundings::areas(domain);
    FluidMeshFigures {
        vertices: domain.mesh.points.len(),
        cells: domain.mesh.cells.len(),
        size_mm: domain.size_mm,
        min_dihedral_deg: Quality::of(&domain.mesh).min_dihedral_deg,
        least_volume_ratio,
        departure_mm,
        has_own_openings: domain.has_own_openings(),
        mitral_area_mm2,
        aortic_area_mm2,
        axes: domain.axes.into(),
    }
}

fn measure(job: &Job, domain: &FluidDomain, samples: &[Sample], beats: usize) -> FlowMeasures {
    let measures = FlowMeasures::of(samples, beats);
    job.progress().note(&format!(
        "flow: {} cells, {:.1} mL ejected, regurgitant fraction {:.1} %, peak velocity {:.2} m/s",
        domain.mesh.cells.len(),
        measures.ejected_volume_ml,
        measures.regurgitant_fraction_percent,
        measures.peak_velocity_m_per_s
    ));
    measures
}

/// The wall's motion in the last beat of the beat stage.
fn of_beat(job: &Job, mesh: &Mesh) -> Result<WallMotion> {
    if job.provenance.find(Stage::Beat).is_none() {
        return Err(Error::input(
            "flow needs the wall's motion, and got neither a beat nor flow.motion",
            "give it the output of `myobeat beat`, or name a .pvd series with --set flow.motion=FILE",
        ));
    }
    let Recorded { samples, snapshots } = Recorded::load(job, Stage::Beat, mesh)?;
    let times = snapshots.times_ms();
    let period = snapshots.period_ms();
    let start = times[times.len() - 1] - period;
    let is_in_beat = |time: f64| time >= start - 1e-6;
    let frame = |index: usize| {
        let moved = snapshots.read(index)?.displacement;
        Ok((
            (times[index] - start).max(0.0),
            moved.iter().zip(&mesh.points).map(|(moved, point)| point + moved).collect(),
        ))
    };
    let frames: Vec<(f64, Vec<Point>)> =
        (0..times.len()).filter(|&index| is_in_beat(times[index])).map(frame).collect::<Result<_>>()?;
    let samples: Vec<_> = samples
        .iter()
        .filter(|sample| is_in_beat(sample.time_ms))
        .filter_map(|sample| {
            sample
                .cavities
                .first()
                .map(|left| [(sample.time_ms - start).max(0.0), left.volume_mm3, left.pressure_kpa])
        })
        .collect();
    if samples.len() < 2 || frames.len() < LEAST_FRAMES || frames[0].0 > 1e-6 {
        return Err(Error::input(
            format!("flow needs a left ventricle in at least {LEAST_FRAMES} frames of a whole beat"),
            "run beat on a ventricle to its end, with beat.frame_interval_ms = 10",
        ));
    }
    if frames[1].0 > LONGEST_INTERVAL_MS {
        job.warn("the beat's frames are too far apart to show the wall's motion; run it with beat.frame_interval_ms = 10");
    }
    closed(job, frames, &samples)
}

fn closed(job: &Job, frames: Vec<(f64, Vec<Point>)>, samples: &[[f64; 3]]) -> Result<WallMotion> {
    let [least, most] =
        [f64::min, f64::max].map(|pick| samples.iter().map(|sample| sample[1]).fold(samples[0][1], pick));
    // A wall that hardly moves has no stroke to measure the gap by.
    let gap = (samples[samples.len() - 1][1] - samples[0][1]).abs() / (most - least).max(0.01 * most);
    let problem = format!(
        "the cavity ends the beat {:.0} % of its stroke away from the volume at which it began",
        100.0 * gap
    );
    if gap > LARGEST_GAP {
        return Err(Error::input(
            problem,
            "give flow a whole beat, with beat.duration_ms long enough to fill",
        ));
    }
    if gap > NOTABLE_GAP {
        job.warn(format!(
            "{problem}, so its filling was changed to end there; more beat.beats would make it periodic"
        ));
    }
    Ok(WallMotion::closed(frames, samples))
}
