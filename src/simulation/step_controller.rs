//! Steps longer than `beat.dt_ms` while the ventricles fill, as long as their error allows. In ejection they would cost 0.2
//! points of the ejection fraction, and save a tenth of the time.
//!
//! A change of length costs a new factor of the wall's tangent, so the lengths come from a short ladder: the longest, its
//! half, and so on down to `beat.dt_ms`.

use serde::{Deserialize, Serialize};

use super::heart::Heart;
use super::settings::{BeatSettings, Schedule};
use crate::solvers::parts;

/// What a step may miss its prediction by, as a root mean square in mm. That miss is a few times its local error.
const PREDICTOR_ERROR_MM: f64 = 0.05;
/// A potential that rises by more in one step is an upstroke, which needs the short ones.
const RISE_MV: f64 = 2.0;
/// A long step is taken again if its error is this many times too large.
const REJECTED: f64 = 4.0;
/// A level is no use unless it is this much longer than `beat.dt_ms`.
const LEAST_GAIN: f64 = 1.5;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct StepController {
    /// The index of the step length, from 0 for `beat.dt_ms`.
    #[serde(rename = "rung")]
    level: usize,
    /// The largest error of the steps since the level was chosen, over what is allowed.
    error: f64,
}

impl StepController {
    /// How many of the schedule's steps to take at once from this one, and in how many equal parts. A beat that runs in does
    /// without the shortest.
    pub fn plan(
        &mut self,
        settings: &BeatSettings,
        schedule: &Schedule,
        step: usize,
        heart: &Heart,
        is_running_in: bool,
    ) -> [usize; 2] {
        let shortest = schedule.length();
        let longest = settings.max_dt_ms.unwrap_or(0.0);
        let stride = ((longest / shortest * (1.0 + 1e-9)) as usize).max(1);
        let halves = (0..).map(|halvings| stride as f64 * shortest / 2f64.powi(halvings));
        let mut ladder: Vec<_> =
            halves.take_while(|&length| length >= LEAST_GAIN * shortest).chain([shortest]).collect();
        ladder.reverse();
        let is_aligned = |step: usize| step.is_multiple_of(stride) || schedule.ends_in_frame(step - 1);
        if schedule.starts_beat(step) || !heart.circulation.is_filling() {
            *self = Self { level: 0, error: f64::INFINITY };
        } else if is_aligned(step) {
            // The miss grows with the third power of the length.
            let fits =
                |level: usize, share: f64| self.error * (ladder[level] / ladder[self.level]).powi(3) <= share;
            let rises = self.level + 1 < ladder.len() && fits(self.level + 1, 0.7);
            let level = if rises {
                self.level + 1
            } else {
                (1..=self.level).rev().find(|&level| fits(level, 1.0)).unwrap_or(0)
            };
            *self = Self { level, error: 0.0 };
        }
        // The P wave would fall between the longest steps.
        let sinus_node = heart.mechanics.body.wall.annotations.sinus_node;
        let until_ms = schedule.time_at(step) % settings.duration_ms + longest;
        if sinus_node.is_some_and(|node| until_ms > node.start_ms) {
            self.level = self.level.min(1);
        }
        self.level = self.level.max(usize::from(is_running_in && ladder.len() > 1));
        if self.level == 0 {
            return [1, 1];
        }
        let span = (1..stride).find(|span| is_aligned(step + span)).unwrap_or(stride);
        [span, parts(span as f64 * shortest, ladder[self.level])]
    }

    /// Takes note of a step that has been solved from this potential. Returns whether it is accurate enough for a long one.
    pub fn approves(&mut self, heart: &Heart, potential: &[f64]) -> bool {
        let predictor_error = heart.mechanics.predictor_error() / PREDICTOR_ERROR_MM;
        let error = predictor_error.max(heart.ep.largest_rise_mv(potential) / RISE_MV);
        self.error = self.error.max(error);
        error <= REJECTED
    }
}
