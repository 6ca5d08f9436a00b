//! What the blood does to the cavities: one equation between pressure and volume for each, in kPa and mm³.
//!
//! Mechanics solves these equations together with the wall.

mod balance;
mod circuit;
mod coupled;
mod driven;
mod emulator;
mod four_phases;
mod network;
mod phase;
mod prescribed;
mod settings;
mod state;
#[cfg(test)]
mod tests;
mod valve;
mod vessels;
mod whole_heart;

use serde::{Deserialize, Serialize};

use self::circuit::Circuit;
pub use self::coupled::CircuitHistory;
use self::coupled::CoupledCircuit;
pub use self::driven::Driven;
use self::emulator::{Preload, Surrogate, even_times, limit_cycle};
use self::four_phases::FourPhases;
pub use self::phase::Phase;
pub use self::settings::{CirculationModel, CirculationSettings, MatchedVolumes};
pub use self::state::NetworkState;
pub use self::valve::{DENSITY, Valve, ValveModel};
pub use self::vessels::{Elastance, USUAL_LV, USUAL_SIZE_ML};
use crate::base::units::MM3_PER_ML;
use crate::mesh::{Chamber, PerChamber};
use crate::solvers::bdf::Step;
use crate::solvers::bordered::Constraints;

/// The equation `by_pressure p + by_volume V = rhs` at the end of a step.
#[derive(Debug, Clone, Copy)]
struct LinearLaw {
    by_pressure: f64,
    by_volume: f64,
    rhs: f64,
}

impl LinearLaw {
    fn pressure(rhs: f64) -> Self {
        Self { by_pressure: 1.0, by_volume: 0.0, rhs }
    }

    fn volume(rhs: f64) -> Self {
        Self { by_pressure: 0.0, by_volume: 1.0, rhs }
    }
}

/// One chamber at one time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CavitySample {
    #[serde(rename = "ventricle")]
    pub chamber: Chamber,
    pub pressure_kpa: f64,
    pub volume_mm3: f64,
    /// The phase in which the step ended.
    pub phase: Phase,
    /// When that phase began: a valve acts between samples.
    pub phase_start_ms: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blood: Option<Blood>,
}

/// The pressures and flows around a ventricle whose valves carry flows. A backward flow is negative.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Blood {
    pub arterial_kpa: f64,
    pub atrial_kpa: f64,
    pub inflow_ml_per_s: f64,
    pub outflow_ml_per_s: f64,
    pub is_atrial_systole: bool,
}

impl CavitySample {
    /// What leaves through the inflow and the outflow valve in mm³/ms, if they carry flows.
    pub fn outflows(&self) -> Option<[f64; 2]> {
        self.blood.map(|blood| [-blood.inflow_ml_per_s, blood.outflow_ml_per_s])
    }

    /// Whether the outflow valve is open or nearer to opening than the inflow valve.
    pub fn faces_artery(&self) -> bool {
        match self.blood {
            Some(blood) => self.pressure_kpa > blood.atrial_kpa.midpoint(blood.arterial_kpa),
            None => matches!(self.phase, Phase::Contraction | Phase::Ejection),
        }
    }
}

/// The ventricles in the periodic beat of the 0D closed loop, at the usual size and in steps of this length.
pub fn periodic_0d_beat(
    settings: &CirculationSettings,
    left: Elastance,
    period: f64,
    length: f64,
) -> Vec<(f64, Vec<CavitySample>)> {
    let mut circuit = Circuit::new(settings, 1.0, period);
    circuit.elastances[Chamber::Lv] = left;
    let preload = Preload::BloodVolume(settings.blood_volume_ml.unwrap_or_default() * MM3_PER_ML);
    let surrogates = PerChamber::from_fn(|_| Surrogate::Elastance);
    let cycle = limit_cycle(&circuit, surrogates, None, preload, &even_times(period, length));
    let samples = |time, state| Chamber::VENTRICLES.map(|chamber| circuit.sample(state, chamber, time));
    cycle.beat.iter().map(|(time, state)| (*time, samples(*time, state).into())).collect()
}

/// All that a step can change before it is accepted.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CirculationState {
    beat_start: f64,
    start_volumes: PerChamber<f64>,
    /// The cycle of each 3D ventricle, in the model of four phases.
    valves: PerChamber<Option<FourPhases>>,
}

#[derive(Debug, Clone)]
pub struct Circulation {
    settings: CirculationSettings,
    /// The chambers that are 3D.
    cavities: Vec<Chamber>,
    pub state: CirculationState,
    /// The 0D circuit, in the models whose valves carry flows.
    pub coupled: Option<CoupledCircuit>,
}

impl Circulation {
    /// The circulation at end-diastole, for beats of this period. One that `is_continued` must then be restored.
    pub fn new(
        settings: &CirculationSettings,
        period: f64,
        cavities: &[Chamber],
        pressures: PerChamber<f64>,
        volumes: PerChamber<f64>,
        is_continued: bool,
    ) -> Self {
        let has_flows = !cavities.is_empty() && settings.has_flows();
        Self {
            settings: settings.clone(),
            state: CirculationState {
                beat_start: 0.0,
                start_volumes: volumes,
                valves: PerChamber::default(),
            },
            coupled: has_flows
                .then(|| CoupledCircuit::new(settings, period, cavities, pressures, volumes, is_continued)),
            cavities: cavities.to_vec(),
        }
    }

    /// The ventricles are full, and about to be excited.
    pub fn start_beat(&mut self, time: f64, pressures: PerChamber<f64>, volumes: PerChamber<f64>) {
        let valves =
            self.ventricles().filter(|_| self.settings.model == CirculationModel::Phases).map(|chamber| {
                (chamber, Some(FourPhases::at_end_diastole(time, pressures[chamber], volumes[chamber])))
            });
        self.state = CirculationState { beat_start: time, start_volumes: volumes, valves: valves.collect() };
        self.coupled.iter_mut().for_each(|coupled| coupled.start_beat(time));
    }

    /// How far the beat that has just ended at these volumes is from periodic, as a share.
    pub fn periodicity_error(&self, volumes: PerChamber<f64>) -> f64 {
        let change = |&chamber: &Chamber| (volumes[chamber] / self.state.start_volumes[chamber] - 1.0).abs();
        let largest_change = || self.cavities.iter().map(change).fold(0.0, f64::max);
        self.coupled.as_ref().map_or_else(largest_change, CoupledCircuit::periodicity_error)
    }

    /// Samples of the 3D chambers with these pressures and volumes, and of the 0D ventricles that share their blood.
    pub fn samples(
        &self,
        time: f64,
        pressures: PerChamber<f64>,
        volumes: PerChamber<f64>,
    ) -> Vec<CavitySample> {
        let pressures = self.luminal(pressures, volumes);
        let in_circuit = self.coupled.as_ref().map(|coupled| coupled.samples(time)).unwrap_or_default();
        let sample = |chamber| {
            let in_circuit = in_circuit.iter().copied().find(|sample| sample.chamber == chamber);
            if !self.cavities.contains(&chamber) {
                return in_circuit;
            }
            let (phase, phase_start_ms) = self.phase(chamber);
            Some(CavitySample {
                chamber,
                pressure_kpa: pressures[chamber],
                volume_mm3: volumes[chamber],
                phase,
                phase_start_ms,
                blood: in_circuit.and_then(|sample| sample.blood),
            })
        };
        Chamber::ALL.into_iter().filter_map(sample).collect()
    }

    /// The phase of a chamber, and when it began.
    pub fn phase(&self, chamber: Chamber) -> (Phase, f64) {
        match (&self.coupled, self.state.valves[chamber]) {
            (Some(coupled), _) if coupled.circuit.has(chamber) => coupled.history().state.phases[chamber],
            (_, Some(valves)) => valves.phase(),
            _ => (Phase::Prescribed, self.state.beat_start),
        }
    }

    /// Whether valves set the pressure of a 3D ventricle, which is otherwise prescribed.
    pub fn has_valves(&self) -> bool {
        self.ventricles().next().is_some() && self.settings.model != CirculationModel::Prescribed
    }

    /// Whether there is a 3D ventricle, and each one is filling.
    pub fn is_filling(&self) -> bool {
        self.ventricles().next().is_some()
            && self.ventricles().all(|chamber| self.phase(chamber).0 == Phase::Filling)
    }

    /// The equations of the chambers in `rows`, whose pressures are the Lagrange multipliers in that order.
    pub fn equations(
        &self,
        step: &Step,
        rows: &[Chamber],
        pressures: PerChamber<f64>,
        volumes: PerChamber<f64>,
    ) -> Constraints {
        let pressures = self.luminal(pressures, volumes);
        let mut equations = Constraints::zeros(rows.len());
        for (row, &chamber) in rows.iter().enumerate() {
            let LinearLaw { by_pressure, by_volume, rhs } = self.law(chamber, step);
            equations.residual[row] = by_pressure * pressures[chamber] + by_volume * volumes[chamber] - rhs;
            equations.by_multiplier[(row, row)] = by_pressure;
            equations.by_volume[(row, row)] = by_volume;
        }
        if let Some(coupled) = &self.coupled {
            coupled.set_equations(step, rows, pressures, volumes, &mut equations);
            coupled.circuit.sac.iter().for_each(|sac| sac.add_slopes(&mut equations));
        }
        equations
    }

    /// Takes the result of a step. Returns false if a valve turns out to have acted during it: the
    /// step must then be solved again, with equations that now account for the instant at which it did.
    pub fn conclude(&mut self, step: &Step, pressures: PerChamber<f64>, volumes: PerChamber<f64>) -> bool {
        let pressures = self.luminal(pressures, volumes);
        self.coupled.iter_mut().for_each(|coupled| coupled.accept(step, pressures));
        let mut stands = true;
        for &chamber in &self.cavities {
            if let Some(valves) = &mut self.state.valves[chamber] {
                stands &=
                    !valves.switch(&self.settings.of(chamber), step, pressures[chamber], volumes[chamber]);
            }
        }
        for &chamber in &self.cavities {
            if let (Some(valves), true) = (&mut self.state.valves[chamber], stands) {
                valves.accept(step, pressures[chamber], volumes[chamber]);
            }
        }
        stands
    }

    /// The pressures of the blood, from those that the walls bear.
    fn luminal(&self, transmural: PerChamber<f64>, volumes: PerChamber<f64>) -> PerChamber<f64> {
        let outside = self.coupled.as_ref().and_then(|coupled| coupled.pericardial_pressure(volumes));
        outside.map_or(transmural, |outside| PerChamber::from_fn(|chamber| transmural[chamber] + outside))
    }

    fn ventricles(&self) -> impl Iterator<Item = Chamber> {
        self.cavities.iter().copied().filter(|chamber| chamber.is_ventricle())
    }

    /// The equation of a chamber outside the circuit. A surface that encloses no blood bears no pressure.
    fn law(&self, chamber: Chamber, step: &Step) -> LinearLaw {
        let conditions = self.settings.of(chamber);
        let beat_start = self.state.beat_start;
        match self.state.valves[chamber] {
            Some(valves) => valves.law(&conditions, step, beat_start + self.settings.filling_end_ms),
            None if !self.cavities.contains(&chamber) => LinearLaw::pressure(0.0),
            None if !chamber.is_ventricle() => {
                LinearLaw::pressure(self.settings.end_diastolic_pressures()[chamber])
            }
            None => LinearLaw::pressure(prescribed::pressure(&conditions, step.end() - beat_start)),
        }
    }
}
