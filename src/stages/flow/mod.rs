//! The `flow` stage: the blood in the left ventricle, under a given motion of its wall.

mod imaged;
pub mod records;
mod surroundings;

use serde::Serialize;

use crate::base::stopwatch::Stopwatch;
use crate::mesh::{Mesh, Point, Quality};
use crate::meshing::fluid_domain::{FluidDomain, Placement};
use crate::physics::fluid::{MeshMotion, WallMotion};
use crate::report::flow::FlowMeasures;
use crate::report::measures::Snapshots;
use crate::simulation::flow::FlowSimulation;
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
    windkessel: surroundings::Windkessel,
    solver: FlowSolverCounts,
}

#[derive(Serialize)]
struct FlowSolverCounts {
    steps: usize,
    krylov_iterations: usize,
}

pub fn run(job: &mut Job) -> Result<FlowResults> {
    let settings = &job.settings().flow;
    let mesh = fibers::load(job)?.0;
    let mut setting_up = Stopwatch::default();
    let placement = Placement {
        diameters_mm: [settings.mitral.diameter_mm, settings.aortic.diameter_mm],
        septum: myocardium::septum(job).unwrap_or_else(Point::x),
        angle_deg: settings.aortic_angle_deg,
        aortic_is_larger: settings.aortic_is_larger,
    };
    let wall = match &settings.motion {
        Some(path) => imaged::read(job, path, &mesh)?,
        None => of_beat(job, &mesh)?,
    };
    let bytes = settings.cells as f64
        * (BYTES_PER_CELL + BYTES_PER_VERTEX_AND_FRAME * wall.frames.len() as f64 / 5.0);
    crate::workflow::memory::require(bytes, "the flow needs", "lower flow.cells")?;
    let domain = setting_up.time(|| FluidDomain::new(&mesh, settings.cells, &placement))?;
    let areas = surroundings::areas(&domain);
    let (circulation, windkessel) = surroundings::of(job, &domain, &wall)?;
    records::write_cavity(&job.output("cavity", "cavity.vtu")?, &domain)?;
    let motion = setting_up.time(|| MeshMotion::new(&domain, &wall, job.progress()))?;

    if motion.departure_mm > domain.size_mm / 2.0 {
        job.warn(format!(
            "the wall folds where the blood's mesh cannot follow, so that mesh departs from it by up to {:.1} mm",
            motion.departure_mm
        ));
    }
    if settings.motion.is_none() && !job.settings().circulation.has_flows() {
        job.warn("a beat of four phases fills several times too fast, and so does its blood; --preset human has a normal filling");
    }

    let mut blood = FlowSimulation::new(&domain, (&wall, &motion), &circulation, settings)?;
    let period_ms = wall.volume.period;
    let run = RunExtent { stage: Stage::Flow, beats: settings.beats, period_ms };
    let [samples, _] = recording::simulate(job, &mut blood, run, Keep::RecordsAndCheckpoint)?
        .expect("ranks do not share this stage");
    let fluid = &blood.fluid;
    job.record_times([
        ("setup", setting_up),
        ("assembly", fluid.assembling),
        ("solves", fluid.solving),
        ("tracer", blood.tracing),
    ]);

    let measures = FlowMeasures::of(&read_samples(&samples)?.collect::<Result<Vec<_>>>()?, settings.beats);
    job.progress().note(&format!(
        "flow: {} cells, {:.1} mL ejected, regurgitant fraction {:.1} %, peak velocity {:.2} m/s",
        domain.mesh.cells.len(),
        measures.ejected_volume_ml,
        measures.regurgitant_fraction_percent,
        measures.peak_velocity_m_per_s
    ));
    let mesh = FluidMeshFigures {
        vertices: domain.mesh.points.len(),
        cells: domain.mesh.cells.len(),
        size_mm: domain.size_mm,
        min_dihedral_deg: Quality::of(&domain.mesh).min_dihedral_deg,
        least_volume_ratio: motion.least_volume_ratio,
        departure_mm: motion.departure_mm,
        has_own_openings: domain.has_own_openings(),
        mitral_area_mm2: areas[0],
        aortic_area_mm2: areas[1],
        axes: domain.axes.into(),
    };
    let solver =
        FlowSolverCounts { steps: blood.state.fluid.steps, krylov_iterations: blood.state.fluid.iterations };
    Ok(FlowResults { measures, period_ms, mesh, windkessel, solver })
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
