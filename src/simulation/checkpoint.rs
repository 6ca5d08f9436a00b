//! All that a beat needs to go on, to the last bit, as if it had never stopped.
//!
//! That includes what the solvers have learnt, so taking a checkpoint changes nothing, and the clock can say when.
//! Ranks write and read the state of the whole mesh, without that. So any number of them can go on from it.

use serde::{Deserialize, Serialize};

use super::effort::Counts;
use super::heart::{Heart, State};
use super::recurrence::Recurrence;
use super::schemes::KeptFactor;
use super::step_controller::Pace;
use crate::comm::Towards;
use crate::linalg::NotConverged;
use crate::models::circulation;
use crate::physics::mechanics::{Factored, Ledger};
use crate::solvers::quasi_newton::Learnt;

/// How far the time loop has got.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Bookmark {
    /// Of the nominal length, over all beats.
    pub steps_done: usize,
    pub previous_length: f64,
    /// Steps grow back one doubling at a time, which keeps the second-order formula stable.
    pub halvings: u32,
    pub counts: Counts,
    pub ledger: Ledger,
    pub pace: Pace,
    #[serde(default)]
    pub recurrence: Recurrence,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    pub time_ms: f64,
    pub(super) bookmark: Bookmark,
    state: State,
    blood: Option<circulation::History>,
    activation: Vec<f64>,
    factored: Factored,
    learnt: Option<Learnt>,
    kept_factor: Option<KeptFactor>,
}

impl Checkpoint {
    pub(super) fn of(heart: &Heart, bookmark: &Bookmark, time_ms: f64) -> Self {
        let (learnt, kept_factor) = if heart.ranks().is_alone() {
            (heart.mechanics.solver.learnt(), heart.kept_factor.clone())
        } else {
            (None, None)
        };
        let mut checkpoint = Self {
            time_ms,
            bookmark: Bookmark { counts: bookmark.counts.with(heart.all_iterations()), ..bookmark.clone() },
            state: heart.state(),
            blood: heart.circulation.coupled.as_ref().map(|coupled| coupled.history.clone()),
            activation: heart.mechanics.body.activation.clone(),
            factored: heart.mechanics.body.factored(learnt.is_some() || kept_factor.is_some()),
            learnt,
            kept_factor,
        };
        checkpoint.carry(heart, Towards::Whole);
        checkpoint
    }

    /// `heart` is new, and made as the one that the checkpoint was taken of.
    pub(super) fn restore(mut self, heart: &mut Heart) -> Result<Bookmark, NotConverged> {
        self.carry(heart, Towards::Part);
        if !heart.ranks().is_alone() {
            (self.learnt, self.kept_factor) = (None, None);
        }
        heart.roll_back_fields(&self.state);
        heart.circulation.state = self.state.circulation;
        if let Some((coupled, history)) = heart.circulation.coupled.as_mut().zip(self.blood) {
            coupled.history = history;
        }
        heart.pass_contraction_factors();
        heart.mechanics.body.activation = self.activation;
        heart.mechanics.body.factor_again(&self.factored)?;
        if let Some(learnt) = self.learnt {
            heart.mechanics.solver.recall(learnt);
        }
        (heart.kept_factor, heart.iterations) = (self.kept_factor, self.bookmark.counts.iterations);
        Ok(self.bookmark)
    }

    fn carry(&mut self, heart: &Heart, towards: Towards) {
        let part = &heart.mechanics.body.wall.solid.part;
        heart.carry(towards, &mut self.state);
        self.bookmark.ledger.carry(part, towards);
        part.carry(towards, &mut self.activation, 1);
    }
}
