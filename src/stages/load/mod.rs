//! The `load` stage: mechanics alone, from the mesh as its reference configuration, under prescribed pressures and tension.

mod table;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::prestress;
use crate::anatomy::myocardium::Myocardium;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::formats::pvd;
use crate::formats::vtu::Grid;
use crate::linalg::vector::as_points;
use crate::mesh::{Array, Chamber, PerChamber, Point};
use crate::physics::mechanics::SolidProblem;
use crate::simulation::loading::{LoadSettings, Loads, simulate};
use crate::workflow::artifacts::myocardium;
use crate::workflow::job::Job;
use crate::{Error, Result};

/// A longer series has only every so many steps.
const MAX_FRAMES: usize = 100;
/// A probe may lie outside the wall by this share of a cell's size, as one on a curved surface does.
const PROBE_REACH: f64 = 0.5;

/// The state after the last step.
#[derive(Debug, Default, Serialize)]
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

/// Places in the wall whose displacement is followed.
pub struct Probes<'a> {
    wall: &'a Myocardium,
    /// The nodes and interpolation weights of each probe.
    weights: Vec<Vec<(usize, f64)>>,
}

impl<'a> Probes<'a> {
    pub fn new(wall: &'a Myocardium, settings: &LoadSettings) -> Result<Self> {
        let places: Vec<Point> = settings.probes_mm.iter().map(|&place| place.into()).collect();
        let probes = wall.space.probes(&wall.mesh, &places);
        for (place, probe) in places.iter().zip(&probes) {
            let at =
                |index: usize| probe.get(index).map_or(Point::zeros(), |&(node, _)| wall.space.points[node]);
            let mut nearest: Point =
                probe.iter().map(|&(node, weight)| weight * wall.space.points[node]).sum();
            wall.ranks().sum_each(nearest.as_mut_slice());
            if (nearest - place).norm() > PROBE_REACH * wall.ranks().sum((at(0) - at(2)).norm()) {
                return Err(Error::input(
                    format!("the entry {:?} of load.probes_mm lies outside the wall", place.as_slice()),
                    format!(
                        "give it on the imported mesh, in mm; the nearest point is {:.1?}",
                        nearest.as_slice()
                    ),
                ));
            }
        }
        Ok(Self { wall, weights: probes })
    }

    pub fn displacements(&self, positions: &[f64]) -> Vec<Point> {
        let moved = |&(node, weight): &(usize, f64)| {
            weight * (as_points(positions)[node] - self.wall.space.points[node])
        };
        let mut moved: Vec<Point> = self.weights.iter().map(|probe| probe.iter().map(moved).sum()).collect();
        self.wall.ranks().sum_each(bytemuck::cast_slice_mut(&mut moved));
        moved
    }
}

pub fn run(job: &mut Job) -> Result<LoadResults> {
    let settings = &job.settings().load;
    let wall = myocardium::load(job)?;
    let mut body = SolidProblem::new(&wall, &job.settings().mechanics);
    let probes = Probes::new(&wall, settings)?;
    let loads = loads(job, &body.pressure.chambers)?;
    let mesh = &wall.mesh;
    let geometry = Grid::of(mesh, &mesh.points);
    let stride = settings.steps.div_ceil(MAX_FRAMES);
    let mut results = LoadResults::default();
    let mut rows = Vec::new();
    let mut frames = Vec::new();
    let outcome = simulate(&mut body, settings, &loads, job.progress(), |time, body, positions| {
        let levels = loads.at(time);
        results = LoadResults::of(body, positions, levels.pressures, &probes, settings);
        let cavities = results.cavities.values().map(|cavity| cavity.volume_ml);
        let pressures = levels
            .pressures
            .select(&body.pressure.chambers)
            .into_iter()
            .map(|pressure| pressure / KPA_PER_MMHG);
        let row = [time].into_iter().chain(pressures).chain([levels.tension]).chain(cavities);
        let step = rows.len();
        rows.push(row.chain(results.probes.iter().flat_map(|probe| probe.displacement_mm)).collect());
        if !step.is_multiple_of(stride) && step != settings.steps {
            return Ok(());
        }
        let fields = prestress::fields(body, positions);
        let positions = wall.space.partition.gather(positions.to_vec(), 3);
        if wall.ranks().is_root() {
            let name = format!("frames/load_{:04}.vtu", frames.len());
            let moved: Vec<_> =
                as_points(&positions).iter().zip(&mesh.points).map(|(now, before)| now - before).collect();
            let arrays = [Array::vectors("displacement", &moved).single()].into_iter().chain(fields);
            arrays.fold(geometry.clone(), Grid::with_point_array).write(&job.output(&name, &name)?)?;
            frames.push((time, name));
        }
        Ok(())
    });
    if wall.ranks().is_root() {
        let path = job.output("table", "load.csv")?;
        write_table(&path, headings(&body, settings), &rows).map_err(|error| Error::writing(&path, error))?;
        pvd::write(
            &job.output("series", "load.pvd")?,
            frames.iter().map(|(time, name)| (*time, name.as_str())),
        )?;
    }
    outcome?;
    job.record_times(body.effort.parts());
    for (ventricle, LoadedCavity { pressure_mmhg, volume_ml }) in &results.cavities {
        job.progress().note(&format!("{}: {volume_ml:.1} mL at {pressure_mmhg:.1} mmHg", ventricle.name()));
    }
    Ok(results)
}

fn write_table(path: &Path, headings: Vec<String>, rows: &[Vec<f64>]) -> std::io::Result<()> {
    let mut table = csv::Writer::from_path(path)?;
    table.write_record(headings)?;
    rows.iter().try_for_each(|row| table.write_record(row.iter().map(|value| format!("{value:.6}"))))?;
    table.flush()
}

fn loads(job: &Job, loaded: &[Chamber]) -> Result<Loads> {
    let settings = &job.settings().load;
    let (mut loads, mut unused) = match &settings.file {
        Some(path) => table::read(path)?,
        None => (settings.ramp(), Vec::new()),
    };
    if !loaded.contains(&Chamber::Rv)
        && !std::mem::take(&mut loads.pressures[Chamber::Rv]).is_empty()
        && settings.file.is_some()
    {
        unused.push("rv_pressure".into());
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
    fn of(
        body: &SolidProblem,
        positions: &[f64],
        pressures: PerChamber<f64>,
        probes: &Probes,
        settings: &LoadSettings,
    ) -> Self {
        let volumes = body.pressure.volumes(positions);
        let cavities = body.pressure.cavities.iter().map(|cavity| {
            (
                cavity.chamber,
                LoadedCavity {
                    pressure_mmhg: pressures[cavity.chamber] / KPA_PER_MMHG,
                    volume_ml: volumes[cavity.chamber] / MM3_PER_ML,
                },
            )
        });
        let probes =
            probes.displacements(positions).into_iter().zip(&settings.probes_mm).map(|(moved, &place)| {
                ProbeResults {
                    position_mm: (moved + Point::from(place)).into(),
                    displacement_mm: moved.into(),
                }
            });
        let ratio = body.wall_volume(positions) / body.wall_volume(body.wall.positions());
        Self {
            cavities: cavities.collect(),
            wall_volume_change_percent: 100.0 * (ratio - 1.0),
            probes: probes.collect(),
        }
    }
}
