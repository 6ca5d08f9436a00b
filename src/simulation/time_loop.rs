//! Steps through the beats, repeats a step in which a valve acted, and halves one that fails or is too long.

use serde::Serialize;

use super::Failure;
use super::checkpoint::{Checkpoint, LoopState};
use super::effort::Counts;
use super::heart::{Heart, HeartState};
use super::record::Recorder;
use super::recurrence::Recurrence;
use super::schemes::{self, Scheme};
use super::settings::{BeatSettings, Schedule};
use super::step_controller::StepController;
use crate::base::progress::reached;
use crate::mesh::Chamber;
use crate::physics::mechanics::{EnergyAccount, EnergyBalance};
use crate::solvers::bdf::Step;
use crate::{Error, Progress, Result};

const MAX_HALVINGS: u32 = 8;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Totals {
    pub beats: usize,
    /// How far the last beat began from the periodic state.
    pub departure_percent: f64,
    /// The factors on the contraction of each ventricle, where they are chosen to give both their imaged volumes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contraction_factors: Option<ContractionFactors>,
    pub solver: Counts,
    pub energy: EnergyBalance,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct ContractionFactors {
    pub lv: f64,
    pub rv: f64,
}

pub fn simulate(
    heart: &mut Heart,
    settings: &BeatSettings,
    recorder: &mut dyn Recorder,
    progress: &dyn Progress,
) -> Result<Totals> {
    simulate_from(None, heart, settings, recorder, progress)
}

pub fn simulate_from(
    checkpoint: Option<Checkpoint>,
    heart: &mut Heart,
    settings: &BeatSettings,
    recorder: &mut dyn Recorder,
    progress: &dyn Progress,
) -> Result<Totals> {
    let schedule = Schedule::new(settings, settings.dt_ms);
    progress.start("beating");
    let at = match checkpoint {
        Some(checkpoint) => checkpoint.restore(heart).map_err(|cause| {
            Error::solver(format!("the checkpoint cannot be resumed: {cause}"), "start afresh with --force")
        })?,
        None => begin(heart, schedule.length(), recorder)?,
    };
    let mut stepper =
        Stepper { scheme: schemes::build(settings.scheme, heart), settings, saved: heart.state(), at };
    let last = schedule.steps();
    while stepper.at.steps_done < last {
        let step = stepper.at.steps_done;
        let start = schedule.time_at(stepper.at.steps_done);
        if schedule.starts_beat(step) {
            if step > 0
                && settings.periodic_percent.is_some_and(|limit| stepper.departure_percent(heart) <= limit)
            {
                break;
            }
            heart.start_beat(start);
            stepper.at.recurrence = Recurrence::from(heart.mean_states());
        }
        let [span, parts] = stepper.at.controller.plan(settings, &schedule, step, heart);
        let next = step + span;
        let end = schedule.time_at(step + span);
        let time_at = |part: usize| {
            if part == parts { end } else { start + (end - start) * part as f64 / parts as f64 }
        };
        (0..parts).try_for_each(|part| stepper.cross(heart, time_at(part), time_at(part + 1), recorder))?;
        stepper.at.steps_done = next;
        if schedule.ends_in_frame(next - 1) {
            recorder.snapshot(&heart.snapshot(end))?;
        }
        if schedule.starts_beat(next) {
            // Without a factor to keep, the checkpoint of a finished run is small.
            heart.mechanics.solver.forget();
            heart.lagged_factor = None;
        }
        let verdict = reached(progress, next as f64 / last as f64);
        if next < last && (verdict.is_err() || heart.ranks().any(recorder.is_checkpoint_due())) {
            recorder.checkpoint(Checkpoint::of(heart, &stepper.at, end))?;
            verdict?;
        }
    }
    recorder.checkpoint(Checkpoint::of(heart, &stepper.at, schedule.time_at(stepper.at.steps_done)))?;
    let beats = settings.beats * stepper.at.steps_done / last;
    let departure_percent = stepper.departure_percent(heart);
    let LoopState { counts, energy_account, .. } = stepper.at;
    Ok(Totals {
        beats,
        departure_percent,
        contraction_factors: heart
            .contraction_factors()
            .map(|factors| ContractionFactors { lv: factors[Chamber::Lv], rv: factors[Chamber::Rv] }),
        solver: counts.with(heart.all_iterations()),
        energy: energy_account.close(&mut heart.mechanics),
    })
}

fn begin(heart: &mut Heart, step_length: f64, recorder: &mut dyn Recorder) -> Result<LoopState> {
    heart.start_beat(0.0);
    recorder.sample(&heart.sample(0.0))?;
    recorder.snapshot(&heart.snapshot(0.0))?;
    let energy_account = EnergyAccount::open(&mut heart.mechanics);
    Ok(LoopState {
        steps_done: 0,
        previous_length: step_length,
        halvings: 0,
        counts: Counts::default(),
        energy_account,
        controller: StepController::default(),
        recurrence: Recurrence::default(),
    })
}

struct Stepper<'a> {
    scheme: Box<dyn Scheme>,
    settings: &'a BeatSettings,
    saved: HeartState,
    at: LoopState,
}

impl Stepper<'_> {
    /// How far the beat that has just ended is from periodic, in its blood, its cells and its contraction.
    fn departure_percent(&self, heart: &Heart) -> f64 {
        100.0
            * heart
                .circulation
                .periodicity_error(heart.mechanics.state.volumes)
                .max(self.at.recurrence.periodicity_error())
    }

    /// Gets from `start` to `end`, in one step if all goes well.
    fn cross(&mut self, heart: &mut Heart, start: f64, end: f64, recorder: &mut dyn Recorder) -> Result<()> {
        const TICKS: u32 = 1 << MAX_HALVINGS;
        let time_at = |tick: u32| {
            if tick == TICKS { end } else { start + (end - start) * f64::from(tick) / f64::from(TICKS) }
        };
        let mut tick = 0;
        while tick < TICKS {
            let stride = TICKS >> self.at.halvings;
            let from = time_at(tick);
            let to = time_at(tick + stride);
            let step = Step {
                start: from,
                length: to - from,
                previous_length: self.at.previous_length,
                second_order: self.settings.bdf_order == 2,
            };
            match self.take(heart, &step) {
                Ok(true) => {
                    tick = tick + stride;
                    self.at.previous_length = step.length;
                    self.at.halvings -= u32::from(self.at.halvings > 0 && tick.is_multiple_of(2 * stride));
                    self.at.counts.steps += 1;
                    self.at.energy_account.enter(&mut heart.mechanics, step.length);
                    self.at.recurrence.note(heart.mean_states());
                    recorder.sample(&heart.sample(to))?;
                }
                Err(failure) if self.at.halvings == MAX_HALVINGS => {
                    return Err(gave_up(heart, &step, failure));
                }
                Ok(false) => {
                    self.at.halvings += 1;
                    self.at.counts.shortened_steps += 1;
                }
                Err(_) => {
                    self.at.halvings += 1;
                    self.at.counts.rejected_steps += 1;
                }
            }
        }
        Ok(())
    }

    /// Leaves the heart as it was if the step fails, or returns false because it was too long.
    fn take(&mut self, heart: &mut Heart, step: &Step) -> std::result::Result<bool, Failure> {
        heart.save(&mut self.saved);
        let potential =
            self.settings.max_dt_ms.filter(|_| heart.circulation.is_filling()).map(|_| heart.ep.read(0));
        let is_short = step.length <= self.settings.dt_ms * (1.0 + 1e-9) || self.at.halvings == MAX_HALVINGS;
        loop {
            heart.pass_phases();
            let outcome = self.scheme.advance(heart, step, self.settings).map(|()| {
                potential.as_ref().is_none_or(|potential| self.at.controller.approves(heart, potential))
                    || is_short
            });
            if outcome != Ok(true) {
                heart.roll_back_fields(&self.saved);
                heart.circulation.state = self.saved.circulation;
                return outcome;
            }
            if heart.circulation.conclude(
                step,
                heart.mechanics.state.pressures,
                heart.mechanics.state.volumes,
            ) {
                return Ok(true);
            }
            heart.roll_back_fields(&self.saved);
            self.at.counts.valve_repeats += 1;
        }
    }
}

fn gave_up(heart: &Heart, step: &Step, failure: Failure) -> Error {
    let body = &heart.mechanics.body;
    let phases = body.pressure.cavities.iter();
    let phases: String = phases
        .map(|cavity| {
            format!(", {} in {}", cavity.chamber.name(), heart.circulation.phase(cavity.chamber).0.name())
        })
        .collect();
    let when = format!("the beat gave up at {:.2} ms{phases}", step.start);
    match failure {
        Failure::Diverged(physics, cause) => {
            let (cell, ratio) = body.most_distorted_cell(&heart.mechanics.state.positions.current);
            Error::solver(
                format!(
                    "{when}: in {physics}, {cause}, even with a step of {:.1e} ms; element {cell} is the most distorted, with J = {ratio:.3}",
                    step.length
                ),
                "improve the mesh there, or bring the settings of load and contraction nearer their defaults",
            )
        }
        Failure::Collapsed { vertex, shortening } => {
            let cell = body.wall.mesh.cells.iter().position(|cell| cell.contains(&vertex)).unwrap_or(0);
            Error::solver(
                format!(
                    "{when}: at vertex {vertex} of element {cell} the fibers have shortened by {:.1} %, \
                     where the cross-fiber active strain 1 + g_n is about to reach zero",
                    -100.0 * shortening
                ),
                "bring activation.alpha or activation.cross_fiber_factor nearer to zero",
            )
        }
    }
}
