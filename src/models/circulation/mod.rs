//! What the blood does to the cavities: one equation between pressure and volume for each.
//!
//! Mechanics solves these equations together with the wall. Vectors hold the left ventricle, then the
//! right, in kPa and mm³.

mod balance;
mod coupled;
mod driven;
mod emulator;
mod four_phases;
mod network;
mod phase;
mod prescribed;
mod settings;
#[cfg(test)]
mod tests;
mod valve;
mod vessels;

use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use self::coupled::Coupled;
pub use self::coupled::History;
pub use self::driven::{Driven, DrivenState};
use self::four_phases::FourPhases;
pub use self::phase::Phase;
pub use self::settings::{CirculationModel, CirculationSettings, MatchedVolumes};
pub use self::valve::{DENSITY, Valve, ValveModel};
pub use self::vessels::{Elastance, USUAL_SIZE_ML};
use crate::base::units::MM3_PER_ML;
use crate::mesh::Chamber;
use crate::solvers::bdf::Step;
use crate::solvers::quasi_newton::Constraints;

/// `by_pressure p + by_volume V = rhs` at the end of a step.
#[derive(Debug, Clone, Copy)]
struct Law {
    by_pressure: f64,
    by_volume: f64,
    rhs: f64,
}

impl Law {
    fn pressure(rhs: f64) -> Self {
        Self { by_pressure: 1.0, by_volume: 0.0, rhs }
    }

    fn volume(rhs: f64) -> Self {
        Self { by_pressure: 0.0, by_volume: 1.0, rhs }
    }
}

/// One ventricle at one time.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub pressure: f64,
    pub volume: f64,
    /// With when it began.
    pub phase: (Phase, f64),
    pub blood: Option<Blood>,
}

/// Around a ventricle whose valves carry flows.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Blood {
    pub arterial_kpa: f64,
    pub atrial_kpa: f64,
    /// Negative where they run backward.
    pub inflow_ml_per_s: f64,
    pub outflow_ml_per_s: f64,
    pub is_atrial_systole: bool,
}

/// The periodic beat of the closed loop at the usual size with this left ventricle, in steps of this length.
pub fn lumped_beat(
    settings: &CirculationSettings,
    left: Elastance,
    period: f64,
    length: f64,
) -> Vec<(f64, Vec<Reading>)> {
    let network = network::Network::new(settings, 1.0, period);
    let ventricles = [left, settings.lumped_rv].map(emulator::Surrogate::Lumped);
    let filling = emulator::Filling::Total(settings.blood_volume_ml.unwrap_or_default() * MM3_PER_ML);
    let beat =
        emulator::limit_cycle(&network, ventricles, None, filling, &emulator::even_times(period, length))
            .beat
            .into_iter();
    beat.map(|(time, state)| {
        (time, (0..2).map(|side| coupled::reading(&network, &state, side, time)).collect())
    })
    .collect()
}

/// All that a step can change before it stands.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CirculationState {
    beat_start: f64,
    start_volumes: [f64; 2],
    /// `None` where the pressure is prescribed, or there is no such ventricle.
    valves: [Option<FourPhases>; 2],
}

#[derive(Debug, Clone)]
pub struct Circulation {
    settings: CirculationSettings,
    cavities: usize,
    pub state: CirculationState,
    /// In the models whose valves carry flows.
    pub coupled: Option<Coupled>,
}

impl Circulation {
    /// At end-diastole, for beats of this period.
    pub fn new(
        settings: &CirculationSettings,
        period: f64,
        cavities: usize,
        pressures: Vector2<f64>,
        volumes: Vector2<f64>,
    ) -> Self {
        let has_flows = cavities > 0 && settings.has_flows();
        Self {
            settings: settings.clone(),
            cavities,
            state: CirculationState { beat_start: 0.0, start_volumes: volumes.into(), valves: [None; 2] },
            coupled: has_flows.then(|| Coupled::new(settings, period, cavities, pressures, volumes)),
        }
    }

    /// The ventricles are full, and about to be excited.
    pub fn start_beat(&mut self, time: f64, pressures: Vector2<f64>, volumes: Vector2<f64>) {
        let has_valves = |k| k < self.cavities && self.settings.model == CirculationModel::Phases;
        let valves = [0, 1]
            .map(|k| has_valves(k).then(|| FourPhases::at_end_diastole(time, pressures[k], volumes[k])));
        self.state = CirculationState { beat_start: time, start_volumes: volumes.into(), valves };
        self.coupled.iter_mut().for_each(|coupled| coupled.start_beat(time));
    }

    /// How far the beat that has just ended at these volumes is from periodic, as a share.
    pub fn periodicity_error(&self, volumes: Vector2<f64>) -> f64 {
        let changes = (0..self.cavities).map(|k| (volumes[k] / self.state.start_volumes[k] - 1.0).abs());
        self.coupled.as_ref().map_or_else(|| changes.fold(0.0, f64::max), Coupled::periodicity_error)
    }

    /// Of the cavities with these pressures and volumes, and of a lumped ventricle that shares their blood.
    pub fn readings(&self, time: f64, pressures: Vector2<f64>, volumes: Vector2<f64>) -> Vec<Reading> {
        let mut readings = self.coupled.as_ref().map(|coupled| coupled.readings(time)).unwrap_or_default();
        for k in 0..self.cavities {
            let own = Reading {
                pressure: pressures[k],
                volume: volumes[k],
                phase: self.phase(k),
                blood: readings.get(k).and_then(|reading| reading.blood),
            };
            readings.splice(k..readings.len().min(k + 1), [own]);
        }
        readings
    }

    /// The phase of a cavity, and when it began.
    pub fn phase(&self, cavity: usize) -> (Phase, f64) {
        if let Some(coupled) = &self.coupled {
            return coupled.history.state[cavity].phase;
        }
        self.state.valves[cavity].map_or((Phase::Prescribed, self.state.beat_start), |valves| valves.phase())
    }

    /// Whether there is a ventricle, and each is.
    pub fn is_filling(&self) -> bool {
        self.cavities > 0 && (0..self.cavities).all(|cavity| self.phase(cavity).0 == Phase::Filling)
    }

    pub fn equations(&self, step: &Step, pressures: Vector2<f64>, volumes: Vector2<f64>) -> Constraints {
        if let Some(coupled) = &self.coupled {
            return coupled.equations(step, pressures, volumes);
        }
        let laws = [0, 1].map(|cavity| self.law(cavity, step));
        let by_multiplier = Matrix2::from_diagonal(&laws.map(|law| law.by_pressure).into());
        let by_measure = Matrix2::from_diagonal(&laws.map(|law| law.by_volume).into());
        let rhs = Vector2::from(laws.map(|law| law.rhs));
        Constraints {
            residual: by_multiplier * pressures + by_measure * volumes - rhs,
            by_multiplier,
            by_measure,
        }
    }

    /// Takes the result of a step. Returns false if a valve turns out to have acted during it: the
    /// step must then be solved again, with equations that now account for the instant at which it did.
    pub fn conclude(&mut self, step: &Step, pressures: Vector2<f64>, volumes: Vector2<f64>) -> bool {
        self.coupled.iter_mut().for_each(|coupled| coupled.accept(step, pressures));
        let mut stands = true;
        for (k, valves) in self.state.valves.iter_mut().enumerate() {
            if let Some(valves) = valves {
                stands &=
                    !valves.switch(&self.settings.of(Chamber::VENTRICLES[k]), step, pressures[k], volumes[k]);
            }
        }
        for (k, valves) in self.state.valves.iter_mut().enumerate() {
            if let (Some(valves), true) = (valves, stands) {
                valves.accept(step, pressures[k], volumes[k]);
            }
        }
        stands
    }

    fn law(&self, cavity: usize, step: &Step) -> Law {
        let settings = self.settings.of(Chamber::VENTRICLES[cavity]);
        let beat_start = self.state.beat_start;
        match self.state.valves[cavity] {
            Some(valves) => valves.law(&settings, step, beat_start + self.settings.filling_end_ms),
            None if cavity < self.cavities => {
                Law::pressure(prescribed::pressure(&settings, step.end() - beat_start))
            }
            None => Law::pressure(0.0),
        }
    }
}
