//! The `beat` stage: coupled heartbeats from the end-diastolic state.

use serde::Serialize;

use super::job::Job;
use super::recording::{self, Recording, Run};
use super::stage::Stage;
use super::{maps, prestress};
use crate::coupling::record::Unrecorded;
use crate::coupling::{Heart, SchemeName, Totals, simulate_from};
use crate::physics::electrophysiology::IonicCurrent;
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

pub fn run(job: &mut Job) -> Result<Option<Results>> {
    let settings = job.settings();
    settings.check_for_beats()?;
    if settings.ep.ionic_current == IonicCurrent::StateVariable && !job.ranks().is_alone() {
        return Err(Error::input(
            "ep.ionic_current = state-variable does not go with a beat under MPI, whose checkpoints hold cells only at vertices",
            "use lumped or interpolated; or share the ep stage, and give beat its result",
        ));
    }
    let wall = super::wall::load_for_beats(job)?;
    let mut heart = Heart::new(&wall, prestress::load(job, &wall)?, settings.models())?;
    maps::announce(job, heart.ep.lattice(), &heart.ep.excitation);
    if heart.ep.own().is_some()
        && !matches!(settings.beat.scheme, SchemeName::Segregated | SchemeName::Iterated)
    {
        job.warn("this electrophysiology takes steps of its own, so beat.scheme couples only activation and mechanics");
    }
    if settings.beat.scheme == SchemeName::Monolithic && settings.beat.substeps > 1 {
        job.warn("beat.substeps has no effect, because beat.scheme is monolithic");
    }
    let run = Run { stage: Stage::Beat, beats: settings.beat.beats, period_ms: settings.beat.duration_ms };
    let (recording, checkpoint) = Recording::open(job, run)?;
    let Some(mut recording) = recording else {
        simulate_from(checkpoint, &mut heart, &settings.beat, &mut Unrecorded, job.progress())?;
        maps::collect(&wall.mesh, heart.ep.lattice(), &heart.ep.excitation);
        return Ok(None);
    };
    let outcome = simulate_from(checkpoint, &mut heart, &settings.beat, &mut recording, job.progress());
    let (totals, files) = recording.conclude(job, Stage::Beat, outcome)?;
    if settings.beat.periodic_percent.is_some_and(|limit| totals.departure_percent > limit) {
        job.warn(format!(
            "the last of {} beats is still {:.1} % from periodic; raise beat.beats and --resume",
            totals.beats, totals.departure_percent
        ));
    }
    job.record_times(heart.clocks.parts().into_iter().chain(heart.mechanics.body.effort.parts()));
    let Some(collected) = maps::collect(&wall.mesh, heart.ep.lattice(), &heart.ep.excitation) else {
        return Ok(None);
    };
    let measures = recording::measure(job, &wall.mesh, files, totals.beats)?;
    for (ventricle, cavity) in &measures.cavities {
        job.progress().note(&format!(
            "{}: {:.1} to {:.1} mL, ejection fraction {:.1} %, peak pressure {:.0} mmHg",
            ventricle.name(),
            cavity.edv_ml,
            cavity.esv_ml,
            cavity.ef_percent,
            cavity.peak_pressure_mmhg,
        ));
    }
    let maps = maps::write(job, &wall.mesh, collected, heart.ep.own().map(|tissue| tissue.state.counts))?;
    Ok(Some(Results { measures, totals, maps }))
}
