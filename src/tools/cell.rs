//! The `cell` tool: a single cell, paced.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::base::progress::reached;
use crate::models::cells::Cell;
use crate::models::cells::pacing::{Accuracy, Pacer, STIMULUS_START, Trace};
use crate::report::single_cell;
use crate::{Error, Progress, Result, Silent};

const PERIODS_MS: [f64; 2] = [50.0, 10_000.0];
const MAX_BEATS: usize = 10_000;
/// Pacing has reached a steady state when a beat changes no state by more than this share of its largest value.
const STEADY_CHANGE: f64 = 2e-5;
/// Sodium takes hundreds of beats to settle.
const MAX_BEATS_TO_STEADY: usize = 2000;
/// The diastolic intervals of the restitution curve start here, and halve with every second one.
const LONGEST_INTERVAL_MS: f64 = 1280.0;
const INTERVALS: i32 = 17;
/// Every action potential rises above this.
const FIRED_MV: f64 = -30.0;
const TRACE_SPACING_MS: f64 = 0.1;

/// How to pace a single cell.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CellRequest {
    /// The name of a built-in model, or the path of a CellML file.
    pub model: String,
    /// The time from one stimulus to the next.
    pub period_ms: f64,
    /// The number of beats, of which the last is measured. `None` paces to a steady state.
    pub beats: Option<usize>,
    /// Whether to measure premature beats after that one.
    pub restitution: bool,
    /// The folder for the trace, the plot and the final state.
    pub output: Option<PathBuf>,
}

impl CellRequest {
    /// One beat of a second, and no files.
    pub fn new(model: impl Into<String>) -> Self {
        Self { model: model.into(), period_ms: 1000.0, beats: Some(1), restitution: false, output: None }
    }
}

/// What `myobeat cell` prints.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellResults {
    /// The potential just before the stimulus.
    pub rest_mv: f64,
    /// The highest potential.
    pub peak_mv: f64,
    /// The time spent above a tenth of the way from rest to peak.
    pub apd90_ms: f64,
    /// The highest calcium, if the model has any.
    pub peak_calcium_um: Option<f64>,
    /// The number of beats that were paced.
    pub beats: usize,
    /// Pairs of a diastolic interval and the APD90 of the beat after it, down to the last that is captured.
    pub restitution_ms: Vec<[f64; 2]>,
}

/// Paces a cell model once, from its own initial state.
pub fn run_cell(model: &str) -> Result<CellResults> {
    pace_cell(&CellRequest::new(model), &Silent)
}

/// Paces a cell model from its own initial state, with its own stimulus 10 ms into each beat.
pub fn pace_cell(request: &CellRequest, progress: &dyn Progress) -> Result<CellResults> {
    let CellRequest { model, period_ms, .. } = request;
    let [shortest, longest] = PERIODS_MS;
    if !(shortest..=longest).contains(period_ms)
        || request.beats.is_some_and(|beats| !(1..=MAX_BEATS).contains(&beats))
    {
        return Err(Error::input(
            "the period or the number of beats is out of range",
            format!("give {shortest} to {longest} ms, and 1 to {MAX_BEATS} beats"),
        ));
    }
    let cell = Cell::named(model)?;
    let mut pacer = Pacer::new(&cell, &cell.initial_state);
    let (settled, most) = request.beats.map_or((STEADY_CHANGE, MAX_BEATS_TO_STEADY), |beats| (0.0, beats));
    progress.start("pacing");
    let beats = pacer.lead_up(most - 1, *period_ms, settled, progress)? + 1;
    if request.beats.is_none() && beats == most {
        progress.warn(&format!(
            "the cell still changes from beat to beat after {most} beats: it drifts or alternates"
        ));
    }
    let start = pacer.state.clone();
    let trace = pacer.beat(*period_ms, Accuracy::FINE)?;
    let [rise, fall] = trace.span_above(trace.level_mv()).ok_or_else(|| {
        Error::input(
            format!("`{model}` does not fire and repolarise within {period_ms} ms"),
            "lengthen --period, or check the model's stimulus",
        )
    })?;
    let end = std::mem::replace(&mut pacer.state, start);
    let peak_mv = trace.peak_mv();
    if trace.rest_mv() < FIRED_MV && peak_mv < FIRED_MV {
        progress.warn(&format!(
            "the potential rose only to {peak_mv:.0} mV: the model's own stimulus does not excite it"
        ));
    }
    let results = CellResults {
        rest_mv: trace.rest_mv(),
        peak_mv,
        apd90_ms: fall - rise,
        peak_calcium_um: cell
            .calcium
            .filter(|calcium| calcium.to_gate.is_none())
            .map(|_| trace.peak_calcium_um()),
        beats,
        restitution_ms: if request.restitution {
            restitution(&mut pacer, &trace, fall, progress)?
        } else {
            Vec::new()
        },
    };
    if let Some(dir) = &request.output {
        write(dir, &trace, &results, cell.state_as_json(&end))?;
    }
    Ok(results)
}

/// The restitution curve. `pacer` is at the start of the beat in `trace`, which repolarises at `fall`.
fn restitution(
    pacer: &mut Pacer,
    trace: &Trace,
    fall: f64,
    progress: &dyn Progress,
) -> Result<Vec<[f64; 2]>> {
    progress.start("restitution");
    let start = pacer.state.clone();
    let mut curve = Vec::new();
    for index in 0..INTERVALS {
        let interval = LONGEST_INTERVAL_MS * 0.5f64.powf(f64::from(index) / 2.0);
        pacer.state.clone_from(&start);
        pacer.beat(fall + interval - STIMULUS_START, Accuracy::ROUGH)?;
        let premature = pacer.beat(2.0 * fall, Accuracy::ROUGH)?;
        // A stimulus alone lifts the potential too, but not for long.
        let span = premature.span_above(trace.level_mv()).filter(|[from, to]| {
            premature.at(from.midpoint(*to)).potential_mv
                > trace.rest_mv().midpoint(trace.at(fall / 2.0).potential_mv)
        });
        let Some([from, to]) = span else { break };
        curve.insert(0, [interval, to - from]);
        reached(progress, f64::from(index + 1) / f64::from(INTERVALS))?;
    }
    Ok(curve)
}

fn write(dir: &Path, trace: &Trace, results: &CellResults, state: String) -> Result<()> {
    let rows = (trace.end_ms() / TRACE_SPACING_MS).round() as u32;
    let samples: Vec<_> = (0..=rows).map(|row| trace.at(f64::from(row) * TRACE_SPACING_MS)).collect();
    let has_calcium = results.peak_calcium_um.is_some();
    let plot = single_cell::plot(&samples, has_calcium, &results.restitution_ms);
    let files = [
        ("trace.csv", single_cell::table(&samples, has_calcium).into_bytes()),
        ("cell.svg", plot.svg().into_bytes()),
        ("cell.png", plot.canvas(single_cell::WIDTH_PX).png()),
        ("state.json", state.into_bytes()),
    ];
    fs::create_dir_all(dir).map_err(|error| Error::writing(dir, error))?;
    files.into_iter().try_for_each(|(name, bytes)| {
        fs::write(dir.join(name), bytes).map_err(|error| Error::writing(&dir.join(name), error))
    })
}
