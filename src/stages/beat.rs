//! The `beat` stage: coupled heartbeats from the end-diastolic state.

use serde::Serialize;

use super::job::Job;
use super::recording::Recording;
use super::stage::Stage;
use super::{maps, prestress};
use crate::coupling::{Heart, SchemeName, Totals, simulate_from};
use crate::report::measures::Measures;
use crate::{Error, Result};

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    measures: Measures,
    #[serde(flatten)]
    totals: Totals,
    #[serde(flatten)]
    maps: maps::Results,
}

pub fn run(job: &mut Job) -> Result<Results> {
    let (settings, is_replayed) = (job.settings(), job.lineage.find(Stage::Ep).is_some());
    settings.check_for_beats()?;
    let mut wall = super::wall::load(job)?;
    wall.marks = super::wall::marks(job)?;
    if is_replayed {
        wall.marks.arrivals = Some(maps::load_arrivals(job, &wall.mesh)?);
        job.progress().note("beat: the cells fire at the activation times of the ep stage");
    }
    let mut heart = Heart::new(&wall, prestress::load(job, &wall)?, settings.models())?;
    maps::announce(job, &heart.ep.excitation);
    if heart.ep.own().is_some()
        && !matches!(settings.beat.scheme, SchemeName::Segregated | SchemeName::Iterated)
    {
        job.warn("this electrophysiology takes steps of its own, so beat.scheme couples only activation and mechanics");
    }
    if settings.beat.scheme == SchemeName::Monolithic && settings.beat.substeps > 1 {
        job.warn("beat.substeps has no effect, because beat.scheme is monolithic");
    }
    let (mut recording, checkpoint) = Recording::open(job, &wall.mesh, settings.beat.duration_ms)?;
    let outcome = simulate_from(checkpoint, &mut heart, &settings.beat, &mut recording, job.progress());
    match outcome {
        Err(Error::Solver { .. }) => drop(recording.keep(job)?),
        Err(Error::Interrupted | Error::Write { .. }) => {
            job.progress().note("beat: --resume goes on from the last checkpoint")
        }
        _ => {}
    }
    let totals = outcome?;
    job.record_times(heart.clocks.parts().into_iter().chain(heart.mechanics.body.effort.parts()));
    let (ep, measures) = (&heart.ep, recording.finish(job)?);
    let maps = maps::write(
        job,
        &wall.mesh,
        ep.lattice(),
        &ep.excitation,
        ep.own().map(|tissue| tissue.state.counts),
    )?;
    Ok(Results { measures, totals, maps })
}
