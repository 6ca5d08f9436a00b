//! How nearly the cells and the contraction end a beat in the state that they began it in.

use serde::{Deserialize, Serialize};

/// The mean over the wall of each state, at the start of the beat and now.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Recurrence {
    start: Vec<f64>,
    now: Vec<f64>,
    /// The largest magnitude in this beat, which a change is measured against.
    peaks: Vec<f64>,
}

impl Recurrence {
    pub fn from(means: Vec<f64>) -> Self {
        Self { start: means.clone(), peaks: means.iter().map(|mean| mean.abs()).collect(), now: means }
    }

    pub fn note(&mut self, means: Vec<f64>) {
        self.peaks.iter_mut().zip(&means).for_each(|(peak, mean)| *peak = peak.max(mean.abs()));
        self.now = means;
    }

    /// The largest change of a state since the start, as a share.
    pub fn periodicity_error(&self) -> f64 {
        let states = self.start.iter().zip(&self.now).zip(&self.peaks).filter(|(_, peak)| **peak > 0.0);
        states.map(|((start, now), peak)| (now - start).abs() / peak).fold(0.0, f64::max)
    }
}
