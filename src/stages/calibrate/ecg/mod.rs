//! The part of a fit that an ECG decides: where and when the fascicles excite the wall, and how fast the wave runs.
//!
//! The misfit has many minima, so a search starts many times, on maps that are solved beforehand. The best guesses are then
//! corrected with the Purkinje tree that they really grow, and all good ones together tell how sure the fit is.

mod leads;
mod search;

use fastrand::Rng;
use serde_json::{Value, json};

use self::leads::{LEADS, complex, correlations};
use self::search::{Cooling, Guess, LAYER_FACTORS, Scorer, Search};
use super::choice::EXCITATION;
use super::cycle::qrs_ms;
use super::parameters::scale;
use super::results::{FitResults, SegmentTime};
use crate::anatomy::myocardium::Myocardium;
use crate::base::progress::reached;
use crate::base::{parallel, sort};
use crate::mesh::Point;
use crate::physics::ep::{BundleBlock, Conduction, EpSettings, Fascicle, Leads};
use crate::report::fit::{Comparison, Estimate, NamedEstimate};
use crate::report::segments::means;
use crate::settings::{Settings, merge, nest, to_json};
use crate::simulation::StandaloneEp;
use crate::simulation::record::Sample;
use crate::workflow::job::Job;
use crate::{Error, Result};

const STARTS: usize = 24;
const FROM_AFAR: Cooling = Cooling { temperatures: [4.0, 0.1], moves: 6000 };
const NEARBY: Cooling = Cooling { temperatures: [0.3, 0.03], moves: 1200 };
/// So many of the best guesses are corrected, each this many times.
const CORRECTED: [usize; 2] = [4, 2];
/// A guess is as good as the best if its cost is within this, which is 0.06 of correlation.
const AS_GOOD: f64 = 3.0;
/// A path along the tree is about this much longer than one along the endocardium.
const DETOUR: f64 = 1.15;
/// A bundle branch block is tried where the QRS complex lasts this long.
const WIDE_MS: usize = 115;
/// A fit is poor below this mean correlation, or beyond that error of the duration in ms.
const POOR: (f64, f64) = (0.8, 10.0);

pub struct MeasuredEcg {
    /// The leads through the QRS complex, a sample for each ms.
    complex: Vec<Leads>,
    electrodes: Option<[Point; 9]>,
}

/// One guess at the excitation, under one kind of block.
#[derive(Clone)]
struct Candidate<'a> {
    cost: f64,
    guess: Guess,
    block: BundleBlock,
    search: &'a Search<'a>,
}

pub fn read(job: &Job, wall: &Myocardium) -> Result<Option<MeasuredEcg>> {
    let Settings { calibrate, ep, .. } = job.settings();
    let (problem, remedy) = match &calibrate.ecg {
        None if calibrate.electrodes.is_none() => return Ok(None),
        None => ("calibrate.electrodes is given without an ECG", "give --ecg too"),
        Some(_) if wall.annotations.arrivals.is_some() => {
            ("an ECG cannot be fitted after the ep stage, which fixes it", "leave that stage out")
        }
        Some(_) if !ep.stimuli.is_empty() || !ep.pacing.is_empty() => (
            "an ECG is fitted by the heart's own conduction, and ep.stimuli or ep.pacing is given",
            "fit an unpaced beat, and add the leads afterwards",
        ),
        Some(path) => {
            let electrodes = calibrate
                .electrodes
                .as_ref()
                .map(|path| leads::read_electrodes(path, wall.anatomy()))
                .transpose()?;
            if electrodes.is_none() && ep.electrodes_mm.is_none() {
                job.warn("the electrodes are placed as on a usual adult, and the fitted sites take up the error; give --electrodes");
            }
            return Ok(Some(MeasuredEcg { complex: leads::read_complex(path)?, electrodes }));
        }
    };
    Err(Error::input(problem, remedy))
}

/// Fits the excitation unless it `is_held`, and returns the leads for the report.
pub fn fit(
    job: &Job,
    wall: &Myocardium,
    measured: &MeasuredEcg,
    is_held: bool,
    results: &mut FitResults,
) -> Result<Vec<Comparison>> {
    if let Some(places) = measured.electrodes {
        merge(&mut results.fitted, nest("ep.electrodes_mm", json!(places.map(<[f64; 3]>::from))));
    }
    let spread = if is_held { [0.0; 2] } else { excite(job, wall, &measured.complex, results)? };
    compare(job, wall, &measured.complex, spread, results)
}

/// Enters the fitted excitation in the results. Returns how much shorter and longer the QRS of other good fits is.
fn excite(job: &Job, wall: &Myocardium, measured: &[Leads], results: &mut FitResults) -> Result<[f64; 2]> {
    let settings = job.settings().with(&results.fitted)?.with(&nest("ep.purkinje.tree", json!(true)))?;
    let conduction = Conduction::new(wall.anatomy(), &settings.ep, settings.beat.duration_ms)?;
    let scorer = Scorer::new(&conduction, &wall.mesh.ventricles().vertices, measured)?;
    let mut blocks = vec![settings.ep.block];
    if settings.ep.block == BundleBlock::None && measured.len() > WIDE_MS {
        blocks.extend([BundleBlock::Left, BundleBlock::Right].into_iter().take(wall.mesh.cavities().len()));
    }
    let progress = job.progress();
    progress.start("fitting the ECG");
    let velocities = LAYER_FACTORS.map(|factor| factor * settings.ep.purkinje.velocity_mm_per_ms / DETOUR);
    let mut searches = Vec::new();
    for &block in &blocks {
        searches.push(Search::new(
            &scorer,
            conduction.root_maps(&EpSettings { block, ..settings.ep.clone() }, velocities)?,
        ));
        reached(progress, 0.3 * searches.len() as f64 / blocks.len() as f64)?;
    }
    let mut pool = parallel::side_by_side(STARTS, &|start| {
        let (search, random) = (&searches[start % blocks.len()], &mut Rng::with_seed(start as u64));
        let (cost, guess) = search.anneal(search.random_guess(random), None, &FROM_AFAR, random);
        reached(progress, 0.3 + 0.4 * start as f64 / STARTS as f64)?;
        Ok(Candidate { cost, guess, block: blocks[start % blocks.len()], search })
    })
    .into_iter()
    .collect::<Result<Vec<_>>>()?;
    sort::by_value(&mut pool, |candidate| candidate.cost);
    let corrected = parallel::side_by_side(CORRECTED[0], &|index| {
        reached(progress, 0.7 + 0.3 * index as f64 / CORRECTED[0] as f64)?;
        pool[index].corrected(&conduction, &scorer, &settings)
    });
    let mut corrected = corrected.into_iter().collect::<Result<Vec<_>>>()?;
    sort::by_value(&mut corrected, |(candidate, _)| candidate.cost);
    let (best, times) = &corrected[0];
    merge(&mut results.fitted, best.changes(&settings));
    let least = pool[0].cost;
    pool.retain(|candidate| candidate.cost < least + AS_GOOD);
    describe(job, wall, (best, times), &pool, results);
    let duration = |candidate: &Candidate| {
        scorer.score(&candidate.guess, &candidate.search.times_ms(&candidate.guess)).1
    };
    let own = scorer.score(&best.guess, &scorer.pick(times)).1;
    let Estimate { low, high, .. } = Estimate::among(own, pool.iter().map(duration));
    Ok([low - own, high - own])
}

impl Candidate<'_> {
    /// The settings that stand for it.
    fn changes(&self, settings: &Settings) -> Value {
        let (tree, guess) = (to_json(settings), &self.guess);
        let own = guess.roots.iter().filter_map(|&(root, onset)| {
            Some(Fascicle { start_ms: onset - guess.first_onset_ms(), ..self.search.maps[root].fascicle? })
        });
        let mut fascicles = Vec::from_iter(own);
        sort::by_value(&mut fascicles, |fascicle| fascicle.start_ms);
        let mut ends = Vec::new();
        fascicles.retain(|own| {
            let end = Fascicle { start_ms: 0.0, ..*own };
            let is_first = !ends.contains(&end);
            ends.push(end);
            is_first
        });
        let is_blocked = |given: &&Fascicle| fascicles.iter().all(|own| own.ventricle() != given.ventricle());
        let blocked = Vec::from_iter(settings.ep.purkinje.fascicles.iter().filter(is_blocked).copied());
        let mut changes = json!({"ep": {"block": self.block, "purkinje": {"tree": true, "fascicles": ([fascicles, blocked].concat())}}});
        settings
            .ep
            .conductivity_keys()
            .iter()
            .for_each(|key| scale(&tree, key, guess.muscle_factor().powi(2), &mut changes));
        scale(&tree, "ep.purkinje.velocity_mm_per_ms", guess.purkinje_factor(), &mut changes);
        changes
    }

    /// The best guess with these roots by the times that their tree gives, and those times.
    fn corrected(
        &self,
        conduction: &Conduction,
        scorer: &Scorer,
        settings: &Settings,
    ) -> Result<(Self, Vec<f64>)> {
        let with_tree = |guess: Guess| -> Result<_> {
            let mut candidate = Self { guess, ..self.clone() };
            let mut times = conduction.arrivals(&settings.with(&candidate.changes(settings))?.ep)?;
            times.iter_mut().for_each(|time| *time += candidate.guess.first_onset_ms());
            candidate.cost = scorer.score(&candidate.guess, &scorer.pick(&times)).0;
            Ok((candidate, times))
        };
        let mut tried = vec![with_tree(self.guess.clone())?];
        for round in 0..CORRECTED[1] {
            let (Self { guess, .. }, times) = &tried[round];
            let corrections =
                scorer.pick(times).into_iter().zip(self.search.times_ms(guess)).map(|(real, own)| real - own);
            let corrections = Vec::from_iter(
                corrections.map(|correction| if correction.is_finite() { correction } else { 0.0 }),
            );
            tried.push(with_tree(
                self.search.anneal(guess.clone(), Some(&corrections), &NEARBY, &mut Rng::with_seed(0)).1,
            )?);
        }
        Ok(tried.swap_remove(sort::best(0..=CORRECTED[1], |index| -tried[index].0.cost)))
    }
}

/// Enters the velocities and each segment's time of activation, with the range of all `good` fits.
fn describe(
    job: &Job,
    wall: &Myocardium,
    (best, times): (&Candidate, &[f64]),
    good: &[Candidate],
    results: &mut FitResults,
) {
    for (name, factor) in [
        ("muscle velocity", Guess::muscle_factor as fn(&Guess) -> f64),
        ("purkinje velocity", Guess::purkinje_factor),
    ] {
        let estimate =
            Estimate::among(factor(&best.guess), good.iter().map(|candidate| factor(&candidate.guess)));
        results.parameters.push(NamedEstimate { name: name.into(), unit: "factor", estimate });
        results.factors.insert(name.into(), json!(estimate.value));
    }
    let by_segment = |times: &[f64]| {
        let pieces =
            (0..times.len()).map(|vertex| (vertex, wall.elements.node_volumes[vertex], [times[vertex]]));
        means(&wall.annotations.labels.segments, pieces.filter(|piece| piece.2[0].is_finite()))
    };
    let others = Vec::from_iter(
        good.iter().map(|it| by_segment(&it.guess.times_ms(|root| &it.search.maps[root].times_ms))),
    );
    for (segment, own) in (1..).zip(by_segment(times)) {
        let alternatives = others.iter().filter_map(|means| Some(means[usize::from(segment) - 1]?[0]));
        results
            .regional
            .activation_ms
            .extend(own.map(|[time]| SegmentTime { segment, time: Estimate::among(time, alternatives) }));
    }
    let blocks = sort::distinct(
        good.iter()
            .chain([best])
            .map(|candidate| to_json(candidate.block).as_str().unwrap_or_default().to_owned()),
    );
    if blocks.len() > 1 {
        results
            .undetermined
            .push(format!("ep.block: the ECG is met about as well with {}", blocks.join(" as with ")));
    }
    if good.len() > 1 {
        results.undetermined.push(format!(
            "the sites of {EXCITATION}: {} different sets of them meet the ECG about as well",
            good.len()
        ));
    }
    if best.block != job.settings().ep.block {
        job.progress().note(&format!("calibrate: the ECG is that of ep.block = {}", to_json(best.block)));
    }
}

/// Simulates the fitted excitation with its cells, and enters how near its ECG comes.
fn compare(
    job: &Job,
    wall: &Myocardium,
    measured: &[Leads],
    spread: [f64; 2],
    results: &mut FitResults,
) -> Result<Vec<Comparison>> {
    const GRACE_MS: usize = 120;
    let settings = job.settings().with(&results.fitted)?;
    let mut ep = StandaloneEp::new(wall.anatomy(), &settings.ep, &settings.beat)?;
    let mut samples = Vec::new();
    for time_ms in (0..measured.len() + GRACE_MS).map(|time| time as f64) {
        samples.push(Sample {
            time_ms,
            ecg_mv: ep.excitation.ecg(&ep.tissue.state.potential),
            ..Sample::default()
        });
        ep.cross(time_ms, 1.0)?;
    }
    let leads = |sample: &Sample| Leads::from_row_slice(&sample.ecg_mv);
    // The measured complex may begin before the model's first cell fires.
    let signal = Vec::from_iter(std::iter::repeat_n(&samples[0], GRACE_MS / 4).chain(&samples).map(leads));
    let window = |shift: usize| &signal[shift..shift + measured.len()];
    let simulated = window(sort::best(0..GRACE_MS / 2, |shift| correlations(measured, window(shift)).mean()));
    let (each, [onset, offset]) = (correlations(measured, simulated), complex(&signal, 1));
    let (correlation, durations) = (each.mean(), [measured.len() - 1, offset - onset]);
    results.misfit["ecg"] = json!({
        "correlation": correlation,
        "leads": Value::from_iter(LEADS.into_iter().zip(each.iter().copied())),
        "measured_qrs_ms": durations[0],
        "simulated_qrs_ms": durations[1],
    });
    if let Some(value) = qrs_ms(&samples, &wall.mesh, &ep.excitation) {
        results.predicted["qrs_ms"] =
            to_json(Estimate { value, low: value + spread[0], high: value + spread[1] });
    }
    let summary = format!(
        "the QRS has a mean correlation of {correlation:.2} with the measured one, and lasts {} ms for {}",
        durations[1], durations[0]
    );
    if correlation < POOR.0 || durations[0].abs_diff(durations[1]) as f64 > POOR.1 {
        job.warn(format!(
            "{summary}, so the fitted excitation is doubtful; check the electrodes, and see report.html"
        ));
    } else {
        job.progress().note(&format!("calibrate: {summary}"));
    }
    let comparison = |(lead, name): (usize, &str)| {
        let course = |signal: &[Leads]| {
            let size = signal
                .iter()
                .map(|leads| (leads[lead] - signal[0][lead]).abs())
                .fold(f64::MIN_POSITIVE, f64::max);
            signal
                .iter()
                .zip(0..)
                .map(|(leads, time)| [f64::from(time), (leads[lead] - signal[0][lead]) / size])
                .collect()
        };
        Comparison {
            title: format!("{name}, r = {:.2}", each[lead]),
            unit: "Share of its peak",
            measured: course(measured),
            simulated: course(simulated),
        }
    };
    Ok(LEADS.into_iter().enumerate().map(comparison).collect())
}
