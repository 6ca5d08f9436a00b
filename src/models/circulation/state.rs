//! The state of the 0D network, as checkpoints store it.

use serde::{Deserialize, Serialize};

use super::Phase;
use crate::mesh::PerChamber;

/// The network at one time, in kPa, mm³ and ms.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored")]
pub struct NetworkState {
    pub pressures: Vec<f64>,
    /// The volume of each node, now and a step before.
    pub volumes: Vec<[f64; 2]>,
    /// The flow in each branch, now and a step before.
    pub flows: Vec<[f64; 2]>,
    /// How far the valve in each branch is open, from 0 to 1.
    pub openings: Vec<f64>,
    /// The phase of each chamber, and when it began.
    pub phases: PerChamber<(Phase, f64)>,
}

impl NetworkState {
    /// The total volume is constant, also in an open loop, whose reservoirs keep count.
    pub fn blood_volume(&self) -> f64 {
        self.volumes.iter().map(|[now, _]| now).sum()
    }

    /// Changes a node's volume as if it had always been so.
    pub fn add_volume(&mut self, node: usize, volume: f64) {
        self.volumes[node].iter_mut().for_each(|held| *held += volume);
    }
}

/// Version 0.1.0 stored the left and the right side apart, each with its ventricle's phase.
#[derive(Deserialize)]
#[serde(untagged)]
enum Stored {
    Sides(Vec<StoredPart>),
    Whole(StoredPart),
}

#[derive(Deserialize)]
struct StoredPart {
    pressures: Vec<f64>,
    volumes: Vec<[f64; 2]>,
    flows: Vec<[f64; 2]>,
    openings: Vec<f64>,
    phase: Option<(Phase, f64)>,
    #[serde(default)]
    phases: Vec<(Phase, f64)>,
}

impl From<Stored> for NetworkState {
    fn from(stored: Stored) -> Self {
        let parts = match stored {
            Stored::Sides(sides) => sides,
            Stored::Whole(whole) => vec![whole],
        };
        let mut state = Self::default();
        let mut phases = Vec::new();
        for part in parts {
            state.pressures.extend(part.pressures);
            state.volumes.extend(part.volumes);
            state.flows.extend(part.flows);
            state.openings.extend(part.openings);
            phases.extend(part.phase.into_iter().chain(part.phases));
        }
        Self { phases: phases.into(), ..state }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::mesh::Chamber;

    #[test]
    fn a_state_is_read_back_and_so_are_two_stored_sides() {
        let read = |bytes: Vec<u8>| rmp_serde::from_slice::<NetworkState>(&bytes).unwrap();
        let side = |x: f64, phase| json!({"pressures": [x], "volumes": [[x, 0.5]], "flows": [[0.5, x]], "openings": [x], "phase": [phase, x]});
        let state = read(rmp_serde::to_vec_named(&[side(1.0, "ejection"), side(2.0, "relaxation")]).unwrap());
        assert_eq!(state.volumes, [[1.0, 0.5], [2.0, 0.5]]);
        assert_eq!(state.phases[Chamber::Rv], (Phase::Relaxation, 2.0));
        assert_eq!(read(rmp_serde::to_vec_named(&state).unwrap()), state);
    }
}
