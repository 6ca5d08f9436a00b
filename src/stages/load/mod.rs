//! The `load` stage: mechanics alone, from the mesh as its reference configuration, under prescribed pressures and tension.

mod table;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::formats::pvd;
use crate::formats::vtu::Grid;
use crate::mesh::{Array, Chamber, Mesh, Point};
use crate::physics::mechanics::SolidProblem;
use crate::report::measures::Snapshots;
use crate::simulation::loading::{LoadSample, LoadSettings, Loading, Loads};
use crate::workflow::artifacts::myocardium;
use crate::workflow::job::Job;
use crate::workflow::recording::{self, Keep, RunExtent, SnapshotFile};
use crate::workflow::stage::Stage;
use crate::{Error, Result};

/// The state after the last step.
#[derive(Debug, Serialize)]
pub struct LoadResults {
    cavities: BTreeMap<Chamber, LoadedCavity>,
    wall_volume_change_percent: f64,
    probes: Vec<ProbeResults>,
}

#[derive(Debug, Serialize)]
struct LoadedCavity {
    pressure_mmhg: f64,
    volume_ml: f64,
}

#[derive(Debug, Serialize)]
struct ProbeResults {
    position_mm: [f64; 3],
    displacement_mm: [f64; 3],
}

pub fn run(job: &mut Job) -> Result<Option<LoadResults>> {
    let settings = &job.settings().load;
    let mut wall = myocardium::load(job)?;
    // The tension is the ventricles'. A whole heart's atria contract at another time, and with far less.
    for region in wall.annotations.regions.iter_mut().filter(|region| region.is_built_in) {
        region.contraction_factor = Some(0.0);
    }
    let body = SolidProblem::new(&wall, &job.settings().mechanics);
    let loads = loads(job, &body.pressure.chambers)?;
    let mut loading = Loading::new(body, settings, &loads, job.progress())?;
    let run = RunExtent { stage: Stage::Load, beats: 1, period_ms: loads.duration_ms(), has_blood: false };
    let outcome = recording::simulate(job, &mut loading, run, Keep::Nothing);
    if !matches!(outcome, Ok(Some(_)) | Err(Error::Solver { .. })) || !job.ranks().is_root() {
        return outcome.map(|_| None);
    }
    let [samples, snapshots] = recording::work_files(job);
    let samples: Vec<LoadSample> = recording::read_samples(&samples)?.collect::<Result<_>>()?;
    let path = job.output("table", "load.csv")?;
    write_table(&path, &loading.body, settings, &samples).map_err(|error| Error::writing(&path, error))?;
    write_series(job, &wall.mesh, &SnapshotFile::open(snapshots, wall.mesh.points.len())?)?;
    outcome?;
    job.record_times(loading.body.effort.parts());
    let results = LoadResults::of(&loading.body, settings, &samples[0], &samples[samples.len() - 1]);
    for (chamber, LoadedCavity { pressure_mmhg, volume_ml }) in &results.cavities {
        job.progress().note(&format!("{}: {volume_ml:.1} mL at {pressure_mmhg:.1} mmHg", chamber.name()));
    }
    Ok(Some(results))
}

fn write_series(job: &mut Job, mesh: &Mesh, snapshots: &SnapshotFile) -> Result<()> {
    let geometry = mesh.part_array().into_iter().fold(Grid::of(mesh, &mesh.points), Grid::with_cell_array);
    let names: Vec<_> =
        (0..snapshots.times_ms().len()).map(|index| format!("frames/load_{index:04}.vtu")).collect();
    for (index, name) in names.iter().enumerate() {
        let frame = snapshots.read(index)?;
        let arrays = [
            Array::vectors("displacement", &frame.displacement),
            Array::scalars("fiber_strain", frame.fiber_strain),
            Array::scalars("jacobian", frame.jacobian),
            Array::scalars("fiber_stress", frame.fiber_stress_kpa),
            Array::scalars("sheet_stress", frame.sheet_stress_kpa),
        ];
        arrays
            .into_iter()
            .map(Array::single)
            .fold(geometry.clone(), Grid::with_point_array)
            .write(&job.output(name, name)?)?;
    }
    let frames = snapshots.times_ms().iter().copied().zip(names.iter().map(String::as_str));
    pvd::write(&job.output("series", "load.pvd")?, frames)
}

fn write_table(
    path: &Path,
    body: &SolidProblem,
    settings: &LoadSettings,
    samples: &[LoadSample],
) -> std::io::Result<()> {
    let mut table = csv::Writer::from_path(path)?;
    table.write_record(headings(body, settings))?;
    for sample in samples {
        let mut row = vec![sample.time_ms];
        row.extend(
            body.pressure.chambers.iter().map(|&chamber| sample.pressures_kpa[chamber] / KPA_PER_MMHG),
        );
        row.push(sample.tension_kpa);
        row.extend(
            body.pressure.cavities.iter().map(|cavity| sample.volumes_mm3[cavity.chamber] / MM3_PER_ML),
        );
        row.extend(sample.probes_mm.as_flattened());
        table.write_record(row.iter().map(|value| format!("{value:.6}")))?;
    }
    table.flush()
}

fn loads(job: &Job, loaded: &[Chamber]) -> Result<Loads> {
    let settings = &job.settings().load;
    let (mut loads, mut unused) = match &settings.file {
        Some(path) => table::read(path)?,
        None => (settings.ramp(), Vec::new()),
    };
    for chamber in [Chamber::Rv, Chamber::La, Chamber::Ra].into_iter().filter(|it| !loaded.contains(it)) {
        if !std::mem::take(&mut loads.pressures[chamber]).is_empty() && settings.file.is_some() {
            unused.push(format!("{}_pressure", chamber.key()));
        }
    }
    if !unused.is_empty() {
        job.warn(format!("these columns of load.file have no effect: {}", unused.join(", ")));
    }
    Ok(loads)
}

fn headings(body: &SolidProblem, settings: &LoadSettings) -> Vec<String> {
    let mut headings = vec!["time_ms".to_owned()];
    headings.extend(body.pressure.chambers.iter().map(|chamber| format!("{}_pressure_mmhg", chamber.key())));
    headings.push("tension_kpa".into());
    headings
        .extend(body.pressure.cavities.iter().map(|cavity| format!("{}_volume_ml", cavity.chamber.key())));
    let probes = 0..settings.probes_mm.len();
    headings.extend(probes.flat_map(|probe| ["x", "y", "z"].map(|axis| format!("probe{probe}_u{axis}_mm"))));
    headings
}

impl LoadResults {
    fn of(body: &SolidProblem, settings: &LoadSettings, first: &LoadSample, last: &LoadSample) -> Self {
        let cavity = |chamber: Chamber| LoadedCavity {
            pressure_mmhg: last.pressures_kpa[chamber] / KPA_PER_MMHG,
            volume_ml: last.volumes_mm3[chamber] / MM3_PER_ML,
        };
        let probe = |(&displacement_mm, &place): (&[f64; 3], &[f64; 3])| ProbeResults {
            position_mm: (Point::from(displacement_mm) + Point::from(place)).into(),
            displacement_mm,
        };
        Self {
            cavities: body.pressure.cavities.iter().map(|own| (own.chamber, cavity(own.chamber))).collect(),
            wall_volume_change_percent: 100.0 * (last.wall_volume_mm3 / first.wall_volume_mm3 - 1.0),
            probes: last.probes_mm.iter().zip(&settings.probes_mm).map(probe).collect(),
        }
    }
}
