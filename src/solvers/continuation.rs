//! Load continuation: a parameter rises in steps that grow while they succeed, and shrink when they fail.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Result;

/// How the steps of the parameter are chosen.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct StepPolicy {
    pub first: f64,
    pub shortest: f64,
    pub longest: f64,
    /// The factor on the step after a success, and the divisor after a failure.
    pub growth: f64,
    pub cutback: f64,
    /// A step may be stretched by this factor to reach the goal, so that no sliver is left over.
    pub stretch: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Continuation {
    /// The parameter of the last state that was solved for. It starts at zero.
    pub reached: f64,
    step: f64,
    policy: StepPolicy,
}

impl Continuation {
    pub fn new(policy: StepPolicy) -> Self {
        Self { reached: 0.0, step: policy.first, policy }
    }

    /// Takes `state` to the parameter `goal`, and returns whether it got there. `attempt` solves one step on a copy of the
    /// state, which is dropped if it fails. `report` is then told the parameter reached, and may stop the continuation.
    pub fn advance(
        &mut self,
        state: &mut [f64],
        goal: f64,
        mut attempt: impl FnMut(&mut [f64], Range<f64>) -> bool,
        report: impl Fn(f64) -> Result<()>,
    ) -> Result<bool> {
        let StepPolicy { shortest, longest, growth, cutback, stretch, .. } = self.policy;
        let mut trial = state.to_vec();
        while self.reached < goal && self.step >= shortest {
            let next =
                if self.reached + stretch * self.step >= goal { goal } else { self.reached + self.step };
            if attempt(&mut trial, self.reached..next) {
                state.copy_from_slice(&trial);
                self.reached = next;
                self.step = (growth * self.step).min(longest);
            } else {
                trial.copy_from_slice(state);
                self.step = (next - self.reached) / cutback;
            }
            report(self.reached)?;
        }
        Ok(self.reached >= goal)
    }
}
