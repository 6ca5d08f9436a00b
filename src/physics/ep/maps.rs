//! When the wave reaches each node, when the node recovers, and when a second wave reaches it.

use serde::{Deserialize, Serialize};

use crate::comm::{Partition, Transfer};
use crate::models::cells::Cell;

/// A node is activated when its potential first rises through this, as in Niederer 2011.
const THRESHOLD_MV: f64 = 0.0;
/// It has repolarised when this share of its rise from rest is left.
const LEFT_OF_PEAK: f64 = 0.1;

pub const NOT_YET: f64 = -1.0;
/// The times of a node that has no cell.
pub const SCAR: f64 = -2.0;

/// The activation and repolarisation times, in ms from the start of the beat, or [`NOT_YET`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Maps {
    pub beat_start: f64,
    pub activation: Vec<f64>,
    pub repolarisation: Vec<f64>,
    pub reactivation: Vec<f64>,
    /// The peak potentials. They are in the cell's own unit, as are the next two fields.
    peaks: Vec<f64>,
    threshold: f64,
    rest: f64,
    /// Whether a node is half way back to rest, which tells a second upstroke from the dome after a notch.
    has_fallen: Vec<bool>,
}

/// The times of the nodes that are kept, with the others marked like a scar.
pub fn limited_to(times: &[f64], is_kept: &[bool]) -> Vec<f64> {
    times.iter().zip(is_kept).map(|(&time, &is_kept)| if is_kept { time } else { SCAR }).collect()
}

impl Maps {
    pub fn new(cell: &Cell, is_scar: impl Iterator<Item = bool>) -> Self {
        let times: Vec<_> = is_scar.map(|is_scar| if is_scar { SCAR } else { NOT_YET }).collect();
        Self {
            beat_start: 0.0,
            peaks: vec![0.0; times.len()],
            threshold: cell.potential.state_at(THRESHOLD_MV),
            rest: cell.resting_state[0],
            has_fallen: vec![false; times.len()],
            repolarisation: times.clone(),
            reactivation: times.clone(),
            activation: times,
        }
    }

    pub fn transfer(&mut self, partition: &Partition, direction: Transfer) {
        let mut fallen = self.has_fallen.iter().map(|&has| f64::from(u8::from(has))).collect();
        for field in [
            &mut self.activation,
            &mut self.repolarisation,
            &mut self.reactivation,
            &mut self.peaks,
            &mut fallen,
        ] {
            partition.transfer(direction, field, 1);
        }
        self.has_fallen = fallen.into_iter().map(|has| has > 0.0).collect();
    }

    pub fn start_beat(&mut self, time: f64) {
        self.beat_start = time;
        self.has_fallen.fill(false);
        for times in [&mut self.activation, &mut self.repolarisation, &mut self.reactivation] {
            times.iter_mut().for_each(|time| *time = time.min(NOT_YET));
        }
    }

    /// Notes the crossings between the potentials at the two ends of a step. `start` counts from the start of the run.
    pub fn watch(&mut self, before: &[f64], after: &[f64], start: f64, length: f64) {
        let start = start - self.beat_start;
        let threshold = self.threshold;
        let half_way = threshold.midpoint(self.rest);
        let nodes = after.len();
        let Self { activation, repolarisation, reactivation, peaks, has_fallen, rest, .. } = self;
        let [activation, repolarisation, reactivation, peaks] =
            [activation, repolarisation, reactivation, peaks].map(|field| &mut field[..nodes]);
        let has_fallen = &mut has_fallen[..nodes];
        for (node, (&before, &after)) in before.iter().zip(after).enumerate() {
            let crossing = |level: f64| start + length * (level - before) / (after - before);
            let rises = before < threshold && after >= threshold;
            if activation[node] < 0.0 {
                if rises && activation[node] == NOT_YET {
                    (activation[node], peaks[node]) = (crossing(threshold), after);
                }
                continue;
            } else if !has_fallen[node] {
                peaks[node] = peaks[node].max(after);
                has_fallen[node] = after < half_way;
            } else if rises && reactivation[node] == NOT_YET {
                reactivation[node] = crossing(threshold);
            }
            if has_fallen[node] && repolarisation[node] == NOT_YET {
                let level = *rest + LEFT_OF_PEAK * (peaks[node] - *rest);
                if after <= level && before > level {
                    repolarisation[node] = crossing(level);
                }
            }
        }
    }
}
