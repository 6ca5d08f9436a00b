//! The `ep` stage: electrophysiology alone, on the mesh as it was imported.

use serde::Serialize;

use crate::Result;
use crate::anatomy::myocardium::Anatomy;
use crate::base::stopwatch::Stopwatch;
use crate::report::measures::Intervals;
use crate::simulation::StandaloneEp;
use crate::workflow::artifacts::{fibers, maps, myocardium};
use crate::workflow::job::Job;
use crate::workflow::recording::{self, Keep, RunExtent};
use crate::workflow::stage::Stage;

#[derive(Serialize)]
pub struct EpResults {
    total_activation_ms: Option<f64>,
    #[serde(flatten)]
    intervals: Intervals,
    #[serde(flatten)]
    maps: maps::MapResults,
}

pub fn run(job: &mut Job) -> Result<Option<EpResults>> {
    let settings = job.settings();
    let (mesh, fibers) = fibers::load(job)?;
    myocardium::check_sharing(job, &mesh)?;
    crate::workflow::memory::check_electrophysiology(&mesh, &settings.ep, job.ranks())?;
    let annotations = myocardium::annotations(job, &mesh, &fibers)?;
    let [mut setting_up, mut stepping] = [Stopwatch::default(); 2];
    let anatomy = Anatomy { mesh: &mesh, fibers: &fibers, annotations: &annotations, ranks: job.ranks() };
    let mut ep = setting_up.time(|| StandaloneEp::new(anatomy, &settings.ep, &settings.beat))?;
    maps::announce(job, &ep.ep_mesh, &ep.excitation);

    let run = RunExtent {
        stage: Stage::Ep,
        beats: settings.beat.beats,
        period_ms: settings.beat.duration_ms,
        has_blood: false,
    };
    let files = stepping.time(|| recording::simulate(job, &mut ep, run, Keep::Records))?;
    job.record_times([("setup", setting_up), ("electrophysiology", stepping)]);

    let (ep_mesh, excitation, counts) = ep.into_results();
    let Some((collected, files)) = maps::collect(&mesh, &ep_mesh, &excitation).zip(files) else {
        return Ok(None);
    };
    let measures = recording::measure(job, &mesh, files, settings.beat.beats)?;
    let maps = maps::write(job, anatomy, collected, Some(counts))?;
    let figures = [
        ("activated in", measures.total_activation_ms),
        ("QRS", measures.intervals.qrs_ms),
        ("QT", measures.intervals.qt_ms),
    ];
    let figures: String =
        figures.iter().filter_map(|(name, time)| Some(format!(", {name} {:.1} ms", (*time)?))).collect();
    job.progress().note(&format!("ep: {} vertices{figures}", maps.vertices()));
    Ok(Some(EpResults {
        total_activation_ms: measures.total_activation_ms,
        intervals: measures.intervals,
        maps,
    }))
}
