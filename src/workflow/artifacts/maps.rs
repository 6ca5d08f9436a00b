//! The maps of activation and repolarisation that `beat` and `ep` write, and their figures.

use std::borrow::Cow;

use serde::Serialize;

use super::myocardium;
use crate::Result;
use crate::anatomy::myocardium::Anatomy;
use crate::comm::{Ranks, Transfer};
use crate::fem::refined_mesh::RefinedMesh;
use crate::formats::vtu::{self, Grid};
use crate::mesh::{Array, Mesh};
use crate::physics::ep::maps::{Maps, NOT_YET, SCAR, limited_to};
use crate::physics::ep::{
    Correction, EpSettings, Excitation, Stimulus, TissueCounts, ventricular_nodes, wave_check,
};
use crate::workflow::job::Job;
use crate::workflow::stage::Stage;

/// The role and the name of each file.
pub const FILES: [(&str, &str); 2] = [("maps", "maps.vtu"), ("purkinje", "purkinje.vtu")];
const ACTIVATIONS: [&str; 2] = ["activation_time", "reactivation_time"];
/// The basal and middle AHA segments, after Cerqueira 2002.
const SEPTAL_SEGMENTS: [u8; 4] = [2, 3, 8, 9];
const LATERAL_SEGMENTS: [u8; 4] = [5, 6, 11, 12];

#[derive(Debug, Serialize)]
pub struct MapResults {
    ep: MapFigures,
    velocity_correction: Correction,
    /// The stimuli that were given, or those found from the geometry.
    stimuli: Vec<Stimulus>,
}

impl MapResults {
    pub fn vertices(&self) -> usize {
        self.ep.vertices
    }
}

/// The figures of the last beat, with times from its start. Shares and means are over the vertices outside scars.
#[derive(Debug, Serialize)]
struct MapFigures {
    vertices: usize,
    size_mm: f64,
    activated_percent: f64,
    reactivated_percent: f64,
    /// This and the next times are the ventricles', and unknown until all their vertices have got that far.
    last_activation_ms: Option<f64>,
    last_repolarisation_ms: Option<f64>,
    mean_apd90_ms: Option<f64>,
    septum_activation_ms: Option<f64>,
    lateral_wall_activation_ms: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    purkinje_junctions: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    probes: Vec<ProbeTimes>,
    /// The effort of the tissue, where it is sub-cycled.
    #[serde(skip_serializing_if = "Option::is_none")]
    solver: Option<TissueCounts>,
}

#[derive(Debug, Serialize)]
struct ProbeTimes {
    /// The position of the nearest vertex.
    position_mm: [f64; 3],
    activation_ms: Option<f64>,
    repolarisation_ms: Option<f64>,
    reactivation_ms: Option<f64>,
}

pub fn announce(job: &Job, ep_mesh: &RefinedMesh, excitation: &Excitation) {
    job.announce("the tissue", &ep_mesh.partition);
    let settings = &job.settings().ep;
    let beat = &job.settings().beat;
    excitation.warnings.iter().for_each(|warning| job.warn(warning));
    if !job.ranks().is_serial() && settings.preconditioner != EpSettings::default().preconditioner {
        job.warn("ep.preconditioner has no effect under MPI, where PETSC_OPTIONS chooses the solver");
    }
    if settings.s2_ms.is_some_and(|time| time >= beat.beats as f64 * beat.duration_ms) {
        job.warn("ep.s2_ms has no effect, because the run ends before it");
    }
}

/// The maps of the whole refined mesh, gathered at the root rank.
pub struct GatheredMaps<'a> {
    ep_mesh: Cow<'a, RefinedMesh>,
    excitation: &'a Excitation,
    maps: Maps,
    tree_times: Option<Vec<f64>>,
}

pub fn collect<'a>(
    mesh: &Mesh,
    ep_mesh: &'a RefinedMesh,
    excitation: &'a Excitation,
) -> Option<GatheredMaps<'a>> {
    let mut maps = excitation.maps.clone();
    let junctions = excitation.protocol.junctions.as_ref();
    let ranks = ep_mesh.partition.ranks;
    let tree_times = junctions.map(|junctions| junctions.tree_times(Some(0.0), &maps.activation));
    maps.transfer(&ep_mesh.partition, Transfer::Gather);
    ranks.is_root().then(|| {
        let whole = || Cow::Owned(RefinedMesh::new(mesh, ep_mesh.kind(), ep_mesh.divisions()));
        GatheredMaps {
            ep_mesh: if ranks.is_serial() { Cow::Borrowed(ep_mesh) } else { whole() },
            excitation,
            maps,
            tree_times,
        }
    })
}

pub fn write(
    job: &mut Job,
    anatomy: Anatomy,
    collected: GatheredMaps,
    solver: Option<TissueCounts>,
) -> Result<MapResults> {
    let GatheredMaps { ep_mesh, excitation, maps, tree_times } = collected;
    let mesh = anatomy.mesh;
    let settings = &job.settings().ep;
    let elapsed_ms = job.settings().beat.duration_ms;
    let warning = if settings.diffuses() && anatomy.annotations.arrivals.is_none() {
        let whole = Anatomy { ranks: Ranks::SERIAL, ..anatomy };
        wave_check::warning(whole, settings, &excitation.cable, &maps.activation, elapsed_ms)?
    } else if job.settings().beat.beats > 1 {
        wave_check::recovery_warning(&excitation.cell, elapsed_ms)?
    } else {
        None
    };
    let of_atria = wave_check::atrial_warning(mesh, &maps.activation);
    warning.into_iter().chain(of_atria).for_each(|warning| job.warn(warning));
    let Maps { activation, repolarisation, reactivation, .. } = &maps;
    let junctions = excitation.protocol.junctions.as_ref();
    let duration = |node: usize| {
        if repolarisation[node] < 0.0 {
            repolarisation[node]
        } else {
            repolarisation[node] - activation[node]
        }
    };
    let durations: Vec<_> = (0..activation.len()).map(duration).collect();
    let fields = [
        (ACTIVATIONS[0], activation),
        ("repolarisation_time", repolarisation),
        ("apd90", &durations),
        (ACTIVATIONS[1], reactivation),
    ];
    let arrays = fields.into_iter().map(|(name, times)| Array::scalars(name, times.iter().copied()).single());
    arrays
        .fold(Grid::of_cells(&ep_mesh.points, ep_mesh.sub_elements()), Grid::with_point_array)
        .write(&job.output(FILES[0].0, FILES[0].1)?)?;
    if let Some((junctions, times)) = junctions.zip(tree_times) {
        let tree = &junctions.tree;
        let branches = tree
            .parents
            .iter()
            .enumerate()
            .filter(|(knot, parent)| knot != *parent)
            .map(|(knot, &parent)| [parent, knot]);
        Grid::of_cells(&tree.points, branches)
            .with_point_array(Array::scalars(
                ACTIVATIONS[0],
                times.into_iter().map(|time| if time.is_finite() { time } else { NOT_YET }),
            ))
            .with_point_array(Array::integers(
                "junction",
                (0..tree.points.len()).map(|knot| tree.junctions.contains(&knot).into()),
            ))
            .write(&job.output(FILES[1].0, FILES[1].1)?)?;
    }

    let segments = if myocardium::septum(job).is_none() || myocardium::is_septum_assumed(job) {
        Vec::new()
    } else {
        super::fibers::load_segments(job, mesh)?
    };
    let in_segments = |wanted: [u8; 4]| {
        mean(
            segments
                .iter()
                .zip(activation)
                .filter(|(segment, _)| wanted.contains(segment))
                .map(|(_, time)| time),
        )
    };
    let percent = |times: &[f64]| {
        100.0 * times.iter().filter(|&&time| time >= 0.0).count() as f64 / living(times).count() as f64
    };
    let last = |times: &[f64]| living(times).try_fold(0.0, |last: f64, time| Some(last.max(time?)));
    let probe = |&node: &usize| ProbeTimes {
        position_mm: ep_mesh.points[node].into(),
        activation_ms: known(activation[node]),
        repolarisation_ms: known(repolarisation[node]),
        reactivation_ms: known(reactivation[node]),
    };
    let is_ventricular = ventricular_nodes(mesh, &ep_mesh);
    let of_ventricles = |times: &[f64]| limited_to(times, &is_ventricular);
    let ep = MapFigures {
        vertices: ep_mesh.points.len(),
        size_mm: RefinedMesh::spacing_of(mesh) / ep_mesh.divisions() as f64,
        activated_percent: percent(activation),
        reactivated_percent: percent(reactivation),
        last_activation_ms: last(&of_ventricles(activation)),
        last_repolarisation_ms: last(&of_ventricles(repolarisation)),
        mean_apd90_ms: mean(&of_ventricles(&durations)),
        septum_activation_ms: in_segments(SEPTAL_SEGMENTS),
        lateral_wall_activation_ms: in_segments(LATERAL_SEGMENTS),
        purkinje_junctions: junctions.map(|junctions| junctions.contacts.len()),
        probes: excitation.probes.iter().map(probe).collect(),
        solver,
    };
    Ok(MapResults { ep, velocity_correction: excitation.correction.clone(), stimuli: excitation.stimuli() })
}

/// When the `ep` stage upstream of this job found each vertex of the mesh activated, once or twice.
pub fn load_arrivals(job: &Job, mesh: &Mesh) -> Result<Vec<(f64, usize)>> {
    let file = vtu::read(&job.input(Stage::Ep, FILES[0].0)?)?;
    let arrays = ACTIVATIONS.into_iter().filter_map(|name| file.point_array(name));
    Ok(arrays
        .flat_map(|array| array.values.iter().copied().zip(0..mesh.points.len()))
        .filter(|&(time, _)| time >= 0.0)
        .collect())
}

fn known(time: f64) -> Option<f64> {
    (time >= 0.0).then_some(time)
}

fn living<'a>(times: impl IntoIterator<Item = &'a f64>) -> impl Iterator<Item = Option<f64>> {
    times.into_iter().filter(|&&time| time != SCAR).map(|&time| known(time))
}

fn mean<'a>(times: impl IntoIterator<Item = &'a f64>) -> Option<f64> {
    let (sum, count) =
        living(times).try_fold((0.0, 0.0), |(sum, count), time| Some((sum + time?, count + 1.0)))?;
    (count > 0.0).then(|| sum / count)
}
