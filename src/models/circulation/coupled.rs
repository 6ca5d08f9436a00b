//! The 0D circuit coupled to 3D chambers, from beat to beat. Any of its chambers may be 3D.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::CavitySample;
use super::balance::StrokeBalance;
use super::circuit::Circuit;
use super::emulator::{LimitCycle, Preload, PressureVolumeLoop, Surrogate, at_rest, even_times, limit_cycle};
use super::network::PressureVolumeLaw;
use super::settings::{CirculationModel, CirculationSettings, MatchedVolumes};
use super::state::NetworkState;
use super::vessels::{Elastance, USUAL_SIZE_ML};
use crate::base::units::MM3_PER_ML;
use crate::mesh::{Chamber, PerChamber};
use crate::solvers::bdf::Step;
use crate::solvers::bordered::Constraints;

/// These contractions stand in for 3D ventricles until the first beat, and so set the state that it starts from.
const TYPICAL_LV: Elastance = Elastance::new(2.4, 0.0, 0.0, [0.03, 0.34, 0.17]);
const TYPICAL_RV: Elastance = Elastance::new(0.45, 0.0, 0.0, [0.03, 0.34, 0.17]);
const EMULATOR_STEP_MS: f64 = 2.0;

/// All of the circuit that the future depends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CircuitHistory {
    pub(super) state: NetworkState,
    beat_start: f64,
    /// The state that the current beat started from.
    start: NetworkState,
    /// What the 3D chambers have done in this beat so far.
    #[serde(rename = "courses")]
    loops: PerChamber<PressureVolumeLoop>,
    #[serde(default)]
    balance: StrokeBalance,
}

#[derive(Debug, Clone)]
pub struct CoupledCircuit {
    pub(super) circuit: Circuit,
    /// The chambers of the circuit that are 3D.
    cavities: Vec<Chamber>,
    emulates: bool,
    rest_share: f64,
    preload: Preload,
    /// Whether the left ventricle may be weakened so that the right one can have its volume.
    pub may_weaken_left: bool,
    history: CircuitHistory,
    /// The emulation of `history`, once it has been asked for.
    emulation: OnceLock<Emulation>,
}

pub struct PeriodicBeat {
    pub samples: Vec<(f64, Vec<CavitySample>)>,
    /// The blood volume that matches the left ventricle's volume, where that is sought.
    pub blood_volume: Option<f64>,
    /// The factor on the right ventricle's contraction that matches its volume, where that is sought.
    pub right_contractility: Option<f64>,
}

/// What the beat that has just ended tells of the periodic one.
#[derive(Debug, Clone)]
struct Emulation {
    cycle: LimitCycle,
    next_balance: StrokeBalance,
    /// The difference of the strokes that the balance is yet to remove, as a share of the right ventricle's volume.
    imbalance: f64,
}

impl CoupledCircuit {
    /// The circuit at end-diastole, when the 3D `cavities` have these pressures and volumes. One that `is_continued` from
    /// a checkpoint spares the search for that state.
    pub fn new(
        settings: &CirculationSettings,
        period: f64,
        cavities: &[Chamber],
        pressures: PerChamber<f64>,
        volumes: PerChamber<f64>,
        is_continued: bool,
    ) -> Self {
        let is_whole_heart = cavities == Chamber::ALL && settings.model == CirculationModel::ClosedLoop;
        let left_volume = cavities.contains(&Chamber::Lv).then(|| volumes[Chamber::Lv]);
        let size_ml =
            settings.size_ml.or(left_volume.map(|volume| volume / MM3_PER_ML)).unwrap_or(USUAL_SIZE_ML);
        let build = if is_whole_heart { Circuit::of_whole_heart } else { Circuit::new };
        let circuit = build(settings, size_ml / USUAL_SIZE_ML, period);
        let cavities: Vec<_> = cavities.iter().copied().filter(|&chamber| circuit.has(chamber)).collect();
        let surrogates = PerChamber::from_fn(|chamber| {
            if !(chamber.is_ventricle() && cavities.contains(&chamber)) {
                return Surrogate::Elastance;
            }
            let contraction =
                settings.at_rate(if chamber.is_left() { TYPICAL_LV } else { TYPICAL_RV }, period);
            Surrogate::Typical { contraction, pressure: pressures[chamber], volume: volumes[chamber] }
        });
        let has_both = Chamber::VENTRICLES.iter().all(|ventricle| cavities.contains(ventricle));
        let first_preload = match settings.blood_volume_ml {
            Some(total) => Preload::BloodVolume(total * MM3_PER_ML),
            None if settings.matching() == MatchedVolumes::Both && has_both => Preload::Both(volumes),
            None => Preload::Left(left_volume.unwrap_or(size_ml * MM3_PER_ML)),
        };
        let times = even_times(period, EMULATOR_STEP_MS);
        let mut state = if is_continued && settings.matching() != MatchedVolumes::None {
            at_rest(&circuit, surrogates)
        } else {
            limit_cycle(&circuit, surrogates, None, first_preload, &times).start().clone()
        };
        for &chamber in &cavities {
            impose(&circuit, &mut state, chamber, pressures[chamber], [volumes[chamber]; 2]);
        }
        state.phases = PerChamber::from_fn(|chamber| (state.phases[chamber].0, 0.0));
        Self {
            circuit,
            cavities,
            emulates: settings.emulator,
            rest_share: settings.emulator_rest_share,
            preload: match settings.matching() {
                MatchedVolumes::None => Preload::BloodVolume(state.blood_volume()),
                _ => first_preload,
            },
            may_weaken_left: true,
            history: CircuitHistory {
                start: state.clone(),
                state,
                beat_start: 0.0,
                loops: PerChamber::default(),
                balance: if is_whole_heart {
                    StrokeBalance::expected_of(volumes)
                } else {
                    StrokeBalance::default()
                },
            },
            emulation: OnceLock::new(),
        }
    }

    /// Chooses the blood's volume for this end-diastolic volume of the left ventricle, where it was chosen for the mesh's.
    pub fn fill_left_to(&mut self, volume: f64) {
        match &mut self.preload {
            Preload::Left(left) => *left = volume,
            Preload::Both(full) => full[Chamber::Lv] = volume,
            Preload::BloodVolume(_) => {}
        }
    }

    pub fn history(&self) -> &CircuitHistory {
        &self.history
    }

    pub fn restore(&mut self, history: CircuitHistory) {
        self.history = history;
        self.emulation.take();
    }

    /// The factor on each chamber's contraction in this beat, if the volumes of both ventricles are matched.
    pub fn contraction_factors(&self) -> Option<PerChamber<f64>> {
        matches!(self.preload, Preload::Both(_)).then(|| self.history.balance.factors())
    }

    /// After a beat, the circulation jumps to the limit cycle that the emulator finds with it.
    pub fn start_beat(&mut self, time: f64) {
        let mut periodic = self.history.state.clone();
        if self.emulates && time > self.history.beat_start {
            let Emulation { cycle, next_balance, .. } = self.emulation();
            periodic.clone_from(cycle.start());
            let mut state = periodic.clone();
            let ended = &self.history.state;
            for &chamber in &self.cavities {
                let node = self.circuit.node(chamber);
                impose(&self.circuit, &mut state, chamber, ended.pressures[node], ended.volumes[node]);
            }
            state.phases = PerChamber::from_fn(|chamber| (state.phases[chamber].0, time));
            self.history.balance = *next_balance;
            self.history.state = state;
        }
        self.history.beat_start = time;
        self.history.start.clone_from(&self.history.state);
        // A sac that fitted the present volumes would hold the heart back from the periodic ones, beat after beat.
        self.history.loops = PerChamber::from_fn(|chamber| PressureVolumeLoop {
            slack_volume: self.circuit.sac.map(|_| self.circuit.volume(&periodic, chamber)),
            ..PressureVolumeLoop::default()
        });
        self.record(time);
    }

    /// The pressure in a whole heart's pericardial sac, when its cavities have these volumes.
    pub fn pericardial_pressure(&self, volumes: PerChamber<f64>) -> Option<f64> {
        let excess =
            |chamber| self.history.loops[chamber].slack_volume.map_or(0.0, |slack| volumes[chamber] - slack);
        self.circuit.sac.map(|sac| sac.pressure(PerChamber::from_fn(excess)))
    }

    /// Gives each 3D chamber among the `rows` the equation that its volume is what the flows leave in it.
    pub fn set_equations(
        &self,
        step: &Step,
        rows: &[Chamber],
        pressures: PerChamber<f64>,
        volumes: PerChamber<f64>,
        equations: &mut Constraints,
    ) {
        let (next, slopes) = self.advance(step, pressures, rows);
        let coupled = || rows.iter().enumerate().filter(|(_, chamber)| self.cavities.contains(chamber));
        for (row, &chamber) in coupled() {
            equations.residual[row] = volumes[chamber] - self.circuit.volume(&next, chamber);
            for (column, _) in coupled() {
                equations.by_multiplier[(row, column)] = -slopes[(row, column)];
            }
            equations.by_volume[(row, row)] = 1.0;
        }
    }

    pub fn accept(&mut self, step: &Step, pressures: PerChamber<f64>) {
        self.history.state = self.advance(step, pressures, &[]).0;
        self.circuit.set_orifice_pressures(Chamber::Lv, [0.0; 2]);
        self.record(step.end());
    }

    /// The left ventricle as it would end a step at these pressures.
    pub fn left_after(&self, step: &Step, pressures: PerChamber<f64>) -> CavitySample {
        self.circuit.sample(&self.advance(step, pressures, &[]).0, Chamber::Lv, step.end())
    }

    /// Lets the mitral and the aortic valve see these pressures beyond the left ventricle's own, until a step is accepted.
    pub fn set_orifice_pressures(&mut self, pressures: [f64; 2]) {
        self.circuit.set_orifice_pressures(Chamber::Lv, pressures);
    }

    /// Samples of the 3D chambers, and of the 0D ventricles that share their blood.
    pub fn samples(&self, time: f64) -> Vec<CavitySample> {
        self.samples_of(&self.history.state, time)
    }

    /// The emulator's limit cycle. A beat must have just ended.
    pub fn periodic_beat(&self) -> PeriodicBeat {
        let Emulation { cycle, next_balance, .. } = self.emulation();
        PeriodicBeat {
            samples: cycle.beat.iter().map(|(time, state)| (*time, self.samples_of(state, *time))).collect(),
            blood_volume: (!matches!(self.preload, Preload::BloodVolume(_)))
                .then(|| cycle.start().blood_volume()),
            right_contractility: self.contraction_factors().map(|_| next_balance.factors()[Chamber::Rv]),
        }
    }

    /// How far the beat that has just ended began from where it ended, or from the emulator's limit cycle, as a share.
    pub fn periodicity_error(&self) -> f64 {
        let from_start = |state| self.circuit.periodicity_error(&self.history.start, state);
        let emulation = self.emulates.then(|| self.emulation());
        let from_limit = emulation.map_or(0.0, |it| from_start(it.cycle.start()).max(it.imbalance));
        from_start(&self.history.state).max(from_limit)
    }

    /// The blood in a closed loop, with the 3D chambers at these volumes.
    pub fn blood_volume(&self, volumes: PerChamber<f64>) -> Option<f64> {
        let state = &self.history.state;
        let excess: f64 =
            self.cavities.iter().map(|&chamber| volumes[chamber] - self.circuit.volume(state, chamber)).sum();
        self.circuit.is_closed.then(|| state.blood_volume() + excess)
    }

    fn emulation(&self) -> &Emulation {
        self.emulation.get_or_init(|| self.emulate())
    }

    fn emulate(&self) -> Emulation {
        let circuit = &self.circuit;
        let CircuitHistory { ref state, ref loops, balance, .. } = self.history;
        // It takes the 3D beat's own steps, unless those are too short to matter: a periodic one must be the limit cycle.
        let points = self.cavities.iter().take(1).flat_map(|&chamber| &loops[chamber].pressures);
        let mut times: Vec<_> = points.skip(1).map(|point| point[0]).collect();
        if times.len() as f64 * EMULATOR_STEP_MS > 2.0 * circuit.period {
            times = even_times(circuit.period, EMULATOR_STEP_MS / 2.0);
        }
        let cycle_for = |preload, loops: &PerChamber<PressureVolumeLoop>| {
            let surrogates = PerChamber::from_fn(|chamber| {
                if self.cavities.contains(&chamber) {
                    Surrogate::fitted(chamber, &loops[chamber], self.rest_share)
                } else {
                    Surrogate::Elastance
                }
            });
            limit_cycle(circuit, surrogates, Some(state), preload, &times)
        };
        let unbalanced = |cycle| Emulation { cycle, next_balance: balance, imbalance: 0.0 };
        let cycle = cycle_for(self.preload, loops);
        let Preload::Both(full) = self.preload else { return unbalanced(cycle) };
        let excess = cycle.right_excess(circuit, full);
        let end_systolic = PerChamber::from_fn(|chamber| cycle.least_volume(circuit, chamber));
        let Some(next_balance) = balance.corrected(excess, end_systolic, self.may_weaken_left) else {
            return unbalanced(cycle_for(Preload::Left(full[Chamber::Lv]), loops));
        };
        // The next beat must start from the state that suits its own strengths, or it would not end as full as it began.
        let growth = next_balance.growth_from(balance);
        let expected = PerChamber::from_fn(|chamber| loops[chamber].with_least_volume_times(growth[chamber]));
        Emulation {
            cycle: cycle_for(self.preload, &expected),
            next_balance,
            imbalance: excess.abs() / full[Chamber::Rv],
        }
    }

    fn advance(
        &self,
        step: &Step,
        pressures: PerChamber<f64>,
        slopes_of: &[Chamber],
    ) -> (NetworkState, nalgebra::DMatrix<f64>) {
        let law = |chamber| {
            if self.cavities.contains(&chamber) {
                PressureVolumeLaw::Pressure(pressures[chamber])
            } else {
                self.circuit.elastance_law(chamber, step.end())
            }
        };
        self.circuit.advance(&self.history.state, step, &law, slopes_of)
    }

    /// Adds the present state to the loops, which outdates their emulation.
    fn record(&mut self, time: f64) {
        let CircuitHistory { state, beat_start, loops, .. } = &mut self.history;
        for &chamber in &self.cavities {
            let node = self.circuit.node(chamber);
            loops[chamber].pressures.push([time - *beat_start, state.pressures[node]]);
            loops[chamber].volumes.push([time - *beat_start, state.volumes[node][0]]);
        }
        self.emulation.take();
    }

    fn samples_of(&self, state: &NetworkState, time: f64) -> Vec<CavitySample> {
        let is_sampled = |chamber: &Chamber| {
            self.cavities.contains(chamber) || self.circuit.is_closed && chamber.is_ventricle()
        };
        Chamber::ALL
            .into_iter()
            .filter(is_sampled)
            .map(|chamber| self.circuit.sample(state, chamber, time))
            .collect()
    }
}

/// A 3D chamber cannot jump, so it keeps its pressure and its last two volumes. The systemic veins make up the difference.
fn impose(circuit: &Circuit, state: &mut NetworkState, chamber: Chamber, pressure: f64, volumes: [f64; 2]) {
    let node = circuit.node(chamber);
    state.pressures[node] = pressure;
    for (age, volume) in volumes.into_iter().enumerate() {
        let excess = std::mem::replace(&mut state.volumes[node][age], volume) - volume;
        state.volumes[circuit.systemic.veins][age] += excess;
    }
}
