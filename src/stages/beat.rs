//! The `beat` stage: coupled heartbeats from the end-diastolic state.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use serde::Serialize;

use super::flow::{FlowResults, in_beat};
use super::prestress;
use crate::base::stopwatch::Stopwatch;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::mesh::Chamber;
use crate::models::circulation::{CavitySample, CirculationModel, MatchedVolumes, Phase};
use crate::physics::ep::IonicCurrent;
use crate::report::checks::Diagnostics;
use crate::report::measures::{Measures, rhythm};
use crate::settings::Settings;
use crate::simulation::flow::CoupledBlood;
use crate::simulation::record::Sample;
use crate::simulation::{BloodModel, Heart, Heartbeat, Models, SchemeName, Totals};
use crate::workflow::artifacts::{maps, myocardium};
use crate::workflow::job::Job;
use crate::workflow::recording::{self, Keep, RunExtent};
use crate::workflow::stage::Stage;
use crate::{Error, Result};

/// A ventricle may fill to a volume and a pressure this far from those that were given, without a warning.
const VOLUME_SHARE: f64 = 0.05;
const PRESSURE_MMHG: f64 = 6.0;
/// A smaller factor on the left ventricle's contraction lowers its ejection fraction by more than a point or so.
const NOTABLY_WEAKENED: f64 = 0.95;

#[derive(Serialize)]
pub struct BeatResults {
    #[serde(flatten)]
    measures: Measures,
    #[serde(flatten)]
    totals: Totals,
    #[serde(flatten)]
    maps: maps::MapResults,
    #[serde(skip_serializing_if = "Option::is_none")]
    flow: Option<FlowResults>,
}

pub fn run(job: &mut Job) -> Result<Option<BeatResults>> {
    let settings = job.settings();
    settings.check_for_beats()?;
    if settings.ep.ionic_current == IonicCurrent::StateVariable && !job.ranks().is_serial() {
        return Err(Error::input(
            "ep.ionic_current = state-variable does not go with a beat under MPI, whose checkpoints hold cells only at vertices",
            "use lumped or interpolated; or share the ep stage, and give beat its result",
        ));
    }
    let (mut setup, begun) = (Stopwatch::default(), Instant::now());
    let wall = myocardium::load_for_beats(job)?;
    let start = prestress::load(job, &wall)?;
    let mut circulation = settings.circulation.clone();
    let has_blood = settings.beat.blood == BloodModel::Flow;
    let domain = has_blood.then(|| in_beat::prepare(job, &wall, &mut circulation)).transpose()?;
    let models = Models { circulation: &circulation, ..settings.models() };
    if wall.mesh.is_whole_heart() && !models.atria_contract() {
        job.warn(
            "the atria do not contract, since that needs circulation.model = closed-loop and an activation.model of \
             land, nhs, rdq20 or prescribed; use --preset human",
        );
    }
    let rehearsal = domain
        .as_ref()
        .map(|domain| in_beat::rehearse(job, domain, (&wall, start.clone()), models))
        .transpose()?;
    let mut heart = Heart::new(&wall, start, models)?;
    if let Some((domain, (extension, _))) = domain.as_ref().zip(rehearsal.as_ref()) {
        heart.flow = Some(CoupledBlood::new((domain, extension), &settings.flow, &heart.mechanics)?);
    }
    let given = heart.initial_cavities();
    maps::announce(job, heart.ep.integrator.ep_mesh(), &heart.ep.excitation);
    if heart.ep.integrator.sub_cycled().is_some()
        && !matches!(settings.beat.scheme, SchemeName::Segregated | SchemeName::Iterated)
    {
        job.warn("this electrophysiology takes steps of its own, so beat.scheme couples only activation and mechanics");
    }
    if settings.beat.scheme.has_one_step() && settings.beat.substeps > 1 {
        job.warn("beat.substeps has no effect, because beat.scheme is monolithic or imex");
    }
    let run = RunExtent {
        stage: Stage::Beat,
        beats: settings.beat.beats,
        period_ms: settings.beat.duration_ms,
        has_blood,
    };
    let mut beats = Heartbeat::new(heart, &settings.beat);
    setup.stop(begun);
    let files = recording::simulate(job, &mut beats, run, Keep::RecordsAndCheckpoint)?;
    let totals = beats.totals();
    let heart = &beats.heart;
    job.record_times(
        heart
            .clocks
            .parts()
            .into_iter()
            .chain([("setup", setup)])
            .chain(heart.mechanics.body.effort.parts())
            .chain(heart.flow.iter().flat_map(CoupledBlood::times)),
    );
    let Some((collected, files)) =
        maps::collect(&wall.mesh, heart.ep.integrator.ep_mesh(), &heart.ep.excitation).zip(files)
    else {
        return Ok(None);
    };
    let pressure_ranges = pressure_ranges(&files[0], settings.beat.duration_ms, totals.beats)?;
    let flow = heart.flow.as_ref().zip(rehearsal);
    let flow = flow
        .map(|(flow, (_, departure_mm))| in_beat::results(job, flow, departure_mm, &files[0], totals.beats))
        .transpose()?;
    let measures = recording::measure(job, &wall.mesh, files, totals.beats)?;
    warn_of_doubts(job, &measures, &totals, &given, &pressure_ranges);
    for (ventricle, cavity) in &measures.cavities.ventricles {
        job.progress().note(&format!(
            "{}: {:.1} to {:.1} mL, ejection fraction {:.1} %, peak pressure {:.0} mmHg",
            ventricle.name(),
            cavity.edv_ml,
            cavity.esv_ml,
            cavity.ef_percent,
            cavity.peak_pressure_mmhg,
        ));
    }
    for (atrium, cavity) in &measures.cavities.atria {
        job.progress().note(&format!(
            "{}: {:.1} to {:.1} mL, emptying fraction {:.1} %, mean pressure {:.0} mmHg",
            atrium.name(),
            cavity.max_volume_ml,
            cavity.min_volume_ml,
            cavity.ef_percent,
            cavity.mean_pressure_mmhg,
        ));
    }
    if let Some(factors) = totals.contraction_factors {
        job.progress().note(&format!(
            "beat: for their imaged volumes, the left ventricle contracts with {:.0} % of its strength and the right with {:.0} %",
            100.0 * factors.lv,
            100.0 * factors.rv
        ));
    }
    let maps = maps::write(
        job,
        wall.anatomy(),
        collected,
        heart.ep.integrator.sub_cycled().map(|tissue| tissue.state.counts),
    )?;
    Ok(Some(BeatResults { measures, totals, maps, flow }))
}

/// The first and the largest pressure in mmHg of each beat, for each ventricle.
fn pressure_ranges(samples: &Path, period_ms: f64, beats: usize) -> Result<BTreeMap<Chamber, Vec<[f64; 2]>>> {
    let mut ranges = BTreeMap::<_, Vec<_>>::new();
    for sample in recording::read_samples(samples)? {
        let sample: Sample = sample?;
        let beat = ((sample.time_ms / period_ms) as usize).min(beats - 1);
        for cavity in
            sample.cavities.iter().filter(|it| it.chamber.is_ventricle() && it.phase != Phase::Prescribed)
        {
            let pressure = cavity.pressure_kpa / KPA_PER_MMHG;
            let of_ventricle = ranges.entry(cavity.chamber).or_default();
            of_ventricle.resize(of_ventricle.len().max(beat + 1), [pressure; 2]);
            of_ventricle[beat][1] = pressure.max(of_ventricle[beat][1]);
        }
    }
    Ok(ranges)
}

/// Warns of what could make the last beat's figures mislead. `given` has each meshed ventricle's pressure and volume at the start.
fn warn_of_doubts(
    job: &Job,
    measures: &Measures,
    totals: &Totals,
    given: &[CavitySample],
    pressure_ranges: &BTreeMap<Chamber, Vec<[f64; 2]>>,
) {
    let Settings { beat, circulation, .. } = job.settings();
    // The mesh and the prestress have warned of their own checks.
    let diagnostics = Diagnostics {
        rejected_steps: Some(totals.solver.rejected_steps),
        energy: Some(totals.energy),
        ..Diagnostics::default()
    };
    diagnostics.warnings(measures).into_iter().for_each(|warning| job.warn(warning));
    // On the way to the periodic beat, a pericardial sac's pressure can jump by as much as the right ventricle's rises.
    let mut judged =
        pressure_ranges.iter().filter(|(side, _)| side.is_left() || measures.whole_heart.is_none());
    let irregular = judged.find_map(|(ventricle, ranges)| rhythm::warning(ventricle.name(), ranges));
    irregular.into_iter().for_each(|warning| job.warn(warning));
    if beat.periodic_percent.is_some_and(|limit| totals.departure_percent > limit) {
        job.warn(format!(
            "the last of {} beats is still {:.1} % from periodic; raise beat.beats and --resume",
            totals.beats, totals.departure_percent
        ));
    }
    if let Some(factors) = totals.contraction_factors.filter(|factors| factors.lv < NOTABLY_WEAKENED) {
        job.warn(format!(
            "the right ventricle is too small for the left one's stroke, so the left contracts with only {:.0} % of its \
             strength; check that the mesh has all of the right cavity, or set circulation.matched_volumes = lv",
            100.0 * factors.lv
        ));
    }
    for &CavitySample { chamber: ventricle, pressure_kpa: pressure, volume_mm3: volume, .. } in given {
        let Some(figures) = measures.cavities.get(&ventricle).filter(|figures| figures.has_valves()) else {
            continue;
        };
        let pressure_mmhg = pressure / KPA_PER_MMHG;
        let volume_ml = volume / MM3_PER_ML;
        let pressure_gap = (figures.end_diastolic_pressure_mmhg - pressure_mmhg).abs();
        if (figures.edv_ml / volume_ml - 1.0).abs() <= VOLUME_SHARE && pressure_gap <= PRESSURE_MMHG {
            continue;
        }
        let advice = match (circulation.matching(), ventricle) {
            _ if circulation.model != CirculationModel::ClosedLoop => {
                "it does not relax and fill in the time that it has; raise beat.duration_ms"
            }
            (MatchedVolumes::None, _) => {
                "the blood's volume is fixed; unless that is meant, leave circulation.blood_volume_ml, matched_volumes and emulator at their defaults"
            }
            (MatchedVolumes::Lv, Chamber::Rv) => {
                "its contractility is fixed; change activation.rv_factor, or set circulation.matched_volumes = both"
            }
            _ => {
                "the beat is not yet periodic, the wall does not relax in time, or the two ventricles cannot have one stroke \
                 volume; raise beat.beats or beat.duration_ms, or fit the heart with `myobeat calibrate`"
            }
        };
        job.warn(format!(
            "the {} fills to {:.0} mL at {:.0} mmHg, far from the {volume_ml:.0} mL at {pressure_mmhg:.0} mmHg that were \
             given: {advice}",
            ventricle.name(),
            figures.edv_ml,
            figures.end_diastolic_pressure_mmhg,
        ));
    }
}
