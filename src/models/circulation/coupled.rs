//! The network around one or two 3D ventricles, from beat to beat.

use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use super::balance::Balance;
use super::emulator::{Course, Filling, LimitCycle, Surrogate, even_times, limit_cycle, periodicity_error};
use super::network::{self, ATRIUM, INFLOW, Network, OUTFLOW, PressureVolumeLaw, State, VEIN, VENTRICLE};
use super::settings::{CirculationSettings, MatchedVolumes};
use super::vessels::{Elastance, USUAL_SIZE_ML};
use super::{Blood, Reading};
use crate::base::units::MM3_PER_ML;
use crate::solvers::bdf::Step;
use crate::solvers::quasi_newton::Constraints;

/// They stand in for the 3D ventricles until the first beat, and so set the state that it starts from.
const TYPICAL: [Elastance; 2] =
    [Elastance::new(2.4, 0.0, 0.0, [0.03, 0.34, 0.17]), Elastance::new(0.45, 0.0, 0.0, [0.03, 0.34, 0.17])];
const EMULATOR_STEP_MS: f64 = 2.0;

/// All that the future depends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub state: State,
    beat_start: f64,
    /// What the beat in hand started from, and what its 3D ventricles have done so far.
    start: State,
    courses: Vec<Course>,
    #[serde(default)]
    balance: Balance,
}

#[derive(Debug, Clone)]
pub struct Coupled {
    network: Network,
    lumped_rv: Elastance,
    emulates: bool,
    /// What the emulator keeps to.
    filling: Filling,
    /// Whether the left ventricle may be weakened so that the right one can have its volume.
    pub may_weaken_left: bool,
    pub history: History,
}

pub struct PeriodicBeat {
    pub readings: Vec<(f64, Vec<Reading>)>,
    /// What matches the left ventricle's volume and the right one's, where that is sought.
    pub blood_volume: Option<f64>,
    pub right_contractility: Option<f64>,
}

/// What the beat that has just ended tells of the periodic one.
struct Emulation {
    cycle: LimitCycle,
    /// For the next beat.
    balance: Balance,
    /// The difference of the strokes that the balance is yet to remove, as a share of the right ventricle's volume.
    imbalance: f64,
}

impl Coupled {
    /// With the pressures and volumes of the first `cavities` at end-diastole.
    pub fn new(
        settings: &CirculationSettings,
        period: f64,
        cavities: usize,
        pressures: Vector2<f64>,
        volumes: Vector2<f64>,
    ) -> Self {
        let network = Network::new(
            settings,
            settings.size_ml.unwrap_or(volumes[0] / MM3_PER_ML) / USUAL_SIZE_ML,
            period,
        );
        let typical = |side: usize| {
            if side < cavities {
                Surrogate::Typical(TYPICAL[side], [pressures[side], volumes[side]])
            } else {
                Surrogate::Lumped(settings.lumped_rv)
            }
        };
        let first_filling = match settings.blood_volume_ml {
            Some(total) => Filling::Total(total * MM3_PER_ML),
            None if settings.matching() == MatchedVolumes::Both && cavities == 2 => {
                Filling::Both(volumes.into())
            }
            None => Filling::Left(volumes[0]),
        };
        let times = even_times(period, EMULATOR_STEP_MS);
        let periodic = limit_cycle(&network, [0, 1].map(typical), None, first_filling, &times).start();
        let kept: Vec<_> = (0..cavities).map(|side| (pressures[side], [volumes[side]; 2])).collect();
        let state = with_ventricles(periodic, &kept, 0.0);
        let courses = vec![Course::default(); cavities];
        Self {
            network,
            lumped_rv: settings.lumped_rv,
            emulates: settings.emulator,
            filling: match settings.matching() {
                MatchedVolumes::None => Filling::Total(network::blood_volume(&state)),
                _ => first_filling,
            },
            may_weaken_left: true,
            history: History { state, beat_start: 0.0, start: state, courses, balance: Balance::default() },
        }
    }

    /// The factors on the left and the right ventricle's contraction in this beat, if both volumes are matched.
    pub fn contraction_factors(&self) -> Option<[f64; 2]> {
        matches!(self.filling, Filling::Both(_)).then(|| self.history.balance.factors())
    }

    /// After a beat, the circulation jumps to the limit cycle that the emulator finds with it.
    pub fn start_beat(&mut self, time: f64) {
        let History { state, courses, beat_start, .. } = &self.history;
        if self.emulates && time > *beat_start {
            let kept: Vec<_> = state[..courses.len()]
                .iter()
                .map(|side| (side.pressures[VENTRICLE], side.volumes[VENTRICLE]))
                .collect();
            let Emulation { cycle, balance, .. } = self.emulated();
            (self.history.state, self.history.balance) =
                (with_ventricles(cycle.start(), &kept, time), balance);
        }
        (self.history.beat_start, self.history.start) = (time, self.history.state);
        self.history.courses.fill(Course::default());
        self.note(time);
    }

    pub fn equations(&self, step: &Step, pressures: Vector2<f64>, volumes: Vector2<f64>) -> Constraints {
        let (next, slopes) = self.advance(step, pressures);
        let mut equations = Constraints::prescribed(Vector2::zeros(), pressures);
        for side in 0..self.history.courses.len() {
            equations.residual[side] = volumes[side] - next[side].volumes[VENTRICLE][0];
            for other in 0..self.history.courses.len() {
                equations.by_multiplier[(side, other)] = -slopes[(side, other)];
            }
            equations.by_measure[(side, side)] = 1.0;
        }
        equations
    }

    pub fn accept(&mut self, step: &Step, pressures: Vector2<f64>) {
        self.history.state = self.advance(step, pressures).0;
        self.note(step.end());
    }

    /// Of the 3D ventricles, and of a lumped one that shares their blood.
    pub fn readings(&self, time: f64) -> Vec<Reading> {
        self.readings_of(&self.history.state, time)
    }

    /// The same through the emulator's limit cycle. A beat must have just ended.
    pub fn periodic_beat(&self) -> PeriodicBeat {
        let Emulation { cycle, balance, .. } = self.emulated();
        PeriodicBeat {
            readings: cycle
                .beat
                .iter()
                .map(|(time, state)| (*time, self.readings_of(state, *time)))
                .collect(),
            blood_volume: (!matches!(self.filling, Filling::Total(_)))
                .then(|| network::blood_volume(&cycle.start())),
            right_contractility: self.contraction_factors().map(|_| balance.factors()[1]),
        }
    }

    /// How far the beat that has just ended began from where it ended, or from the emulator's limit cycle, as a share.
    pub fn periodicity_error(&self) -> f64 {
        let History { state, start, .. } = &self.history;
        let emulation = self.emulates.then(|| self.emulated());
        let from_limit = emulation.map(|it| periodicity_error(start, &it.cycle.start()).max(it.imbalance));
        periodicity_error(start, state).max(from_limit.unwrap_or(0.0))
    }

    /// In a closed loop, with the 3D ventricles at these volumes.
    pub fn blood_volume(&self, volumes: Vector2<f64>) -> Option<f64> {
        let History { state, courses, .. } = &self.history;
        let excess: f64 =
            (0..courses.len()).map(|side| volumes[side] - state[side].volumes[VENTRICLE][0]).sum();
        self.network.is_closed.then(|| network::blood_volume(state) + excess)
    }

    fn emulated(&self) -> Emulation {
        let ventricle = |side: usize| {
            self.history.courses.get(side).map_or(Surrogate::Lumped(self.lumped_rv), Surrogate::fitted)
        };
        // In the 3D beat's own steps, unless those are too short to matter: a periodic one must be the limit cycle.
        let mut times: Vec<_> = self.history.courses[0][0][1..].iter().map(|point| point[0]).collect();
        if times.len() as f64 * EMULATOR_STEP_MS > 2.0 * self.network.period {
            times = even_times(self.network.period, EMULATOR_STEP_MS / 2.0);
        }
        let History { state, balance, .. } = self.history;
        let cycle_for =
            |filling| limit_cycle(&self.network, [0, 1].map(ventricle), Some(state), filling, &times);
        let cycle = cycle_for(self.filling);
        let Filling::Both(volumes) = self.filling else {
            return Emulation { cycle, balance, imbalance: 0.0 };
        };
        let excess = cycle.right_excess(volumes);
        match balance.corrected(excess, [0, 1].map(|side| cycle.range(side)[0]), self.may_weaken_left) {
            Some(balance) => Emulation { cycle, balance, imbalance: excess.abs() / volumes[1] },
            None => Emulation { cycle: cycle_for(Filling::Left(volumes[0])), balance, imbalance: 0.0 },
        }
    }

    fn advance(&self, step: &Step, pressures: Vector2<f64>) -> (State, Matrix2<f64>) {
        let wall = |side: usize| {
            if side < self.history.courses.len() {
                PressureVolumeLaw::Pressure(pressures[side])
            } else {
                self.network.wall_of(&self.lumped_rv, step.end())
            }
        };
        self.network.advance(&self.history.state, step, [0, 1].map(wall))
    }

    fn note(&mut self, time: f64) {
        let History { state, beat_start, courses, .. } = &mut self.history;
        for ([pressures, volumes], side) in courses.iter_mut().zip(&*state) {
            pressures.push([time - *beat_start, side.pressures[VENTRICLE]]);
            volumes.push([time - *beat_start, side.volumes[VENTRICLE][0]]);
        }
    }

    fn readings_of(&self, state: &State, time: f64) -> Vec<Reading> {
        (0..if self.network.is_closed { 2 } else { self.history.courses.len() })
            .map(|side| reading(&self.network, state, side, time))
            .collect()
    }
}

pub(super) fn reading(network: &Network, state: &State, side: usize, time: f64) -> Reading {
    let own = &state[side];
    let blood = Blood {
        arterial_kpa: network.arterial_pressure(state, side),
        atrial_kpa: own.pressures[ATRIUM],
        inflow_ml_per_s: own.flows[INFLOW][0],
        outflow_ml_per_s: own.flows[OUTFLOW][0],
        is_atrial_systole: network.is_closed && network.atria[side].contraction(time / network.period) > 0.0,
    };
    Reading {
        pressure: own.pressures[VENTRICLE],
        volume: own.volumes[VENTRICLE][0],
        phase: own.phase,
        blood: Some(blood),
    }
}

/// The 3D ventricles cannot jump, and have `kept` their pressures and volumes. The systemic veins make up the difference.
fn with_ventricles(mut state: State, kept: &[(f64, [f64; 2])], time: f64) -> State {
    for (side, (pressure, volumes)) in kept.iter().enumerate() {
        state[side].pressures[VENTRICLE] = *pressure;
        for (age, &volume) in volumes.iter().enumerate() {
            let excess = std::mem::replace(&mut state[side].volumes[VENTRICLE][age], volume) - volume;
            state[0].volumes[VEIN][age] += excess;
        }
    }
    state.iter_mut().for_each(|side| side.phase.1 = time);
    state
}
