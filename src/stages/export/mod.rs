//! The `export` stage: the VTK series, the table, the plots, the animation and the report.

mod flow;

use std::fs::{self, File};
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Serialize;
use serde_json::{Value, json};

use crate::base::parallel;
use crate::base::progress::reached;
use crate::formats::pvd;
use crate::formats::vtu::Grid;
use crate::mesh::{Array, Mesh, Point};
use crate::models::contraction::Active;
use crate::report::animation::animation;
use crate::report::bullseye::{self, Bullseye};
use crate::report::checks::Diagnostics;
use crate::report::html::{self, Report};
use crate::report::measures::{Measures, Snapshots};
use crate::report::scene::Scene;
use crate::report::wiggers::wiggers;
use crate::report::{charts, ecg, segments, table};
use crate::settings::to_json;
use crate::simulation::record::{Sample, Snapshot};
use crate::workflow::artifacts::{fibers, maps, myocardium};
use crate::workflow::consumers::consumed_through;
use crate::workflow::job::Job;
use crate::workflow::recording::{Recorded, SnapshotFile};
use crate::workflow::results::{BeatSummary, EpSummary, FlowSummary, PrestressSummary};
use crate::workflow::stage::Stage;
use crate::{Error, Result};

/// The figures are repeated, since `run` prints this manifest alone.
#[derive(Debug, Serialize)]
pub struct ExportResults {
    /// The stage that was exported.
    source: Stage,
    frames: usize,
    #[serde(flatten)]
    figures: Value,
}

pub fn run(job: &mut Job) -> Result<ExportResults> {
    if job.provenance.find(Stage::Flow).is_none() {
        let Some(BeatSummary { beats, flow: Some(flow), .. }) = job.provenance.results(Stage::Beat)? else {
            return of_wall(job, "");
        };
        let (frames, section) = flow::export(job, Stage::Beat, beats, Some(&flow.mesh))?;
        let mut results = of_wall(job, &section)?;
        results.figures["flow"] = job.provenance.results_tree(Stage::Beat)["flow"].clone();
        note_flow(job, frames);
        return Ok(results);
    }
    let mesh = job.provenance.results::<FlowSummary>(Stage::Flow)?.map(|flow| flow.mesh);
    let (frames, section) = flow::export(job, Stage::Flow, job.settings().flow.beats, mesh.as_ref())?;
    let mut figures = json!({});
    if job.provenance.find(Stage::Beat).is_some() {
        figures = of_wall(job, &section)?.figures;
    } else {
        let page = html::of_flow(&job.settings().export.title, &warnings(job), &section, &to_json(mesh));
        job.write("report", "report.html", page.as_bytes())?;
    }
    figures["flow"] = job.provenance.results_tree(Stage::Flow).clone();
    note_flow(job, frames);
    Ok(ExportResults { source: Stage::Flow, frames, figures })
}

fn note_flow(job: &Job, frames: usize) {
    job.progress().note(&format!("export: the blood is in report.html, and in flow.pvd ({frames} frames)"));
}

/// `flow` is that stage's part of the report.
fn of_wall(job: &mut Job, flow: &str) -> Result<ExportResults> {
    let source = source(job);
    let (mesh, fibers) = fibers::load(job)?;
    let recorded = Recorded::load(job, source, &mesh)?;
    let measures = recorded.measures(&mesh)?;
    let fiber: Vec<Point> =
        fibers.vertex_frames(&mesh).iter().map(|frame| frame.axes.column(0).into()).collect();
    let frames = write_series(job, &mesh, &fiber, &recorded.snapshots)?;

    if source == Stage::Beat {
        write_table(job, "pv_table", "pv.csv", |file| table::write_csv(&recorded.samples, file))?;
    }
    if recorded.samples.iter().any(|sample| !sample.ecg_mv.is_empty()) {
        write_table(job, "ecg_table", "ecg.csv", |file| ecg::write_csv(&recorded.samples, file))?;
    }
    for (role, name) in maps::FILES {
        if let Ok(map) = job.input(source, role) {
            let path = job.output(role, name)?;
            fs::copy(map, &path).map_err(|error| Error::writing(&path, error))?;
        }
    }

    let septum = myocardium::septum(job);
    let labels = septum.map(|_| fibers::load_segments(job, &mesh)).transpose()?;
    let mut work = Vec::new();
    if let Some(labels) = labels.as_ref().filter(|_| !measures.deformation.cells.is_empty()) {
        let strains = segments::strains(&mesh, labels, &measures, &recorded.snapshots)?;
        write_table(job, "segment_table", "segments.csv", |file| segments::write_csv(&strains, file))?;
        work = segments::work(&mesh, labels, &measures, &strains, (&recorded.samples, &recorded.snapshots))?;
    }
    let settings = job.settings();
    let limits = &settings.export.colour_limits;
    let active = settings.activation.active();
    let bullseyes =
        labels.map_or_else(Vec::new, |labels| bullseye::bullseyes(&mesh, &labels, &measures, &work, limits));
    let scene = Scene::of(&mesh, &fiber, septum, &recorded.snapshots, &measures, (active, limits))?;
    let plotted =
        if settings.export.earlier_beats { &recorded.samples } else { measures.beat(&recorded.samples) };
    let (in_beat, samples) = measures.on_beats_clock(plotted);
    write_plots(job, &samples, &in_beat, &bullseyes)?;
    let page = report(job, &samples, (&in_beat, measures.measured_from_ms), &scene, &bullseyes, flow)?;
    job.write("report", "report.html", page.as_bytes())?;
    if settings.export.animation && !scene.frames.is_empty() {
        job.write("animation", "heartbeat.png", &animation(&scene, &samples, &in_beat))?;
    }
    job.progress()
        .note(&format!("export: open report.html in a browser, and heart.pvd ({frames} frames) in ParaView"));
    let mut figures =
        if source == Stage::Beat { to_json(measures) } else { job.provenance.results_tree(source).clone() };
    if !work.is_empty() {
        figures["segments"] = to_json(work);
    }
    Ok(ExportResults { source, frames, figures })
}

fn source(job: &Job) -> Stage {
    if job.provenance.find(Stage::Beat).is_some() { Stage::Beat } else { Stage::Ep }
}

fn write_table(
    job: &mut Job,
    role: &str,
    name: &str,
    fill: impl FnOnce(File) -> std::io::Result<()>,
) -> Result<()> {
    let path = job.output(role, name)?;
    File::create(&path).and_then(fill).map_err(|error| Error::writing(&path, error))
}

fn write_plots(job: &mut Job, samples: &[Sample], measures: &Measures, bullseyes: &[Bullseye]) -> Result<()> {
    let plots = [
        ("pv_loop", measures.has_mechanics.then(|| charts::loops(samples, measures))),
        ("ecg", ecg::chart(samples, measures, 4)),
        ("wiggers", wiggers(samples, measures)),
        ("bullseyes", (!bullseyes.is_empty()).then(|| bullseye::side_by_side(bullseyes))),
    ];
    let width_px = job.settings().export.plot_width_px;
    let files = parallel::map(&plots, |(name, plot)| {
        plot.as_ref().map(|plot| (*name, plot.svg(), plot.canvas(width_px).png()))
    });
    for (name, svg, png) in files.into_iter().flatten() {
        job.write(name, &format!("{name}.svg"), svg.as_bytes())?;
        job.write(&format!("{name}_png"), &format!("{name}.png"), &png)?;
    }
    Ok(())
}

/// Each thread holds one frame at a time. Returns the number of frames.
fn write_series(job: &mut Job, mesh: &Mesh, fiber: &[Point], snapshots: &SnapshotFile) -> Result<usize> {
    let progress = job.progress();
    let times = snapshots.times_ms();
    progress.start("export");
    let stride = job.settings().export.frame_stride;
    let chosen = (0..times.len()).filter(|&index| index.is_multiple_of(stride) || index + 1 == times.len());
    let mut frames = Vec::new();
    for (number, index) in chosen.enumerate() {
        let name = format!("frames/heart_{number:04}.vtu");
        frames.push((index, job.output(&name, &name)?, name));
    }

    let geometry = mesh.part_array().into_iter().fold(Grid::of(mesh, &mesh.points), Grid::with_cell_array);
    let active = job.settings().activation.active();
    let done = AtomicUsize::new(0);
    let written = parallel::map(&frames, |(index, path, _)| {
        reached(progress, done.load(Ordering::Relaxed) as f64 / frames.len() as f64)?;
        let arrays = point_arrays(snapshots.read(*index)?, fiber, active).map(Array::single);
        arrays.fold(geometry.clone(), Grid::with_point_array).write(path)?;
        done.fetch_add(1, Ordering::Relaxed);
        Ok(())
    });
    written.into_iter().collect::<Result<()>>()?;
    reached(progress, 1.0)?;
    let entries = frames.iter().map(|(index, _, name)| (times[*index], name.as_str()));
    pvd::write(&job.output("series", "heart.pvd")?, entries)?;
    Ok(frames.len())
}

fn point_arrays(mut snapshot: Snapshot, fiber: &[Point], active: Active) -> impl Iterator<Item = Array> {
    let contraction = match active {
        Active::Strain(_) => {
            Array::scalars("active_shortening", snapshot.activation.iter().map(|change| -change))
        }
        Active::Stress(_) => Array::scalars("active_tension", snapshot.activation.iter().copied()),
    };
    snapshot.displacement.resize(fiber.len(), Point::zeros());
    let arrays = [
        Array::vectors("displacement", &snapshot.displacement),
        Array::scalars("potential", snapshot.potential_mv),
        Array::scalars("calcium", snapshot.calcium),
        Array::scalars("activation", snapshot.activation),
        Array::scalars("activation_time", snapshot.activation_time_ms),
        Array::scalars("fiber_strain", snapshot.fiber_strain),
        Array::scalars("jacobian", snapshot.jacobian),
        Array::scalars("fiber_stress", snapshot.fiber_stress_kpa),
        Array::scalars("sheet_stress", snapshot.sheet_stress_kpa),
        Array::vectors("fiber", fiber),
        Array::scalars("repolarisation_time", snapshot.repolarisation_time_ms),
        Array::scalars("extracellular_potential", snapshot.extracellular_mv),
        contraction,
    ];
    arrays.into_iter().filter(|array| !array.values.is_empty())
}

fn warnings(job: &Job) -> Vec<String> {
    let manifests = job.provenance.ancestors().iter().map(|ancestor| &ancestor.manifest);
    manifests
        .flat_map(|manifest| {
            manifest
                .failure
                .iter()
                .chain(&manifest.warnings)
                .map(|text| format!("{}: {text}", manifest.stage))
        })
        .collect()
}

fn report(
    job: &Job,
    samples: &[Sample],
    (measures, start_ms): (&Measures, f64),
    scene: &Scene,
    bullseyes: &[Bullseye],
    flow: &str,
) -> Result<String> {
    let manifests = || job.provenance.ancestors().iter().map(|ancestor| &ancestor.manifest);
    let settings =
        manifests().next_back().map_or(Value::Null, |last| consumed_through(&last.settings, last.stage));
    let files = manifests().flat_map(|manifest| &manifest.inputs).filter(|input| input.fingerprint.is_none());
    let inputs: Vec<_> = files.map(|input| (input.path.as_str(), input.sha256.as_str())).collect();
    let prestress = job.provenance.results::<PrestressSummary>(Stage::Prestress)?;
    let beat = job.provenance.results::<BeatSummary>(Stage::Beat)?;
    let diagnostics = Diagnostics {
        min_dihedral_deg: job.provenance.mesh.as_ref().map(|mesh| mesh.quality.min_dihedral_deg),
        reload_error_mm: prestress.and_then(|prestress| prestress.reload_error_mm),
        beats: beat.as_ref().map(|beat| beat.beats),
        rejected_steps: beat.as_ref().map(|beat| beat.solver.rejected_steps),
        energy: beat.map(|beat| beat.energy),
    };
    let ep = job.provenance.results::<EpSummary>(source(job))?.map_or(Value::Null, |summary| summary.ep);
    let report = Report {
        title: &job.settings().export.title,
        start_ms,
        period_ms: job.settings().beat.duration_ms,
        samples,
        measures,
        scene,
        bullseyes,
        is_septum_assumed: myocardium::is_septum_assumed(job),
        diagnostics,
        mesh: job.provenance.results_tree(Stage::Mesh),
        prestress: job.provenance.results_tree(Stage::Prestress),
        ep: &ep,
        inputs: &inputs,
        warnings: &warnings(job),
        flow,
        settings: &settings,
    };
    Ok(report.to_html())
}
