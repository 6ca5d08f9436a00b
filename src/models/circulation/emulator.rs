//! The circulation with 0D surrogates for its 3D chambers, which reaches its limit cycle in milliseconds.
//!
//! An emulated chamber repeats the pressure of a 3D beat wherever it has that beat's volume, and departs from it as a
//! passive and an active elastance would (after Regazzoni and Quarteroni 2021b). So if the 3D beat is periodic, it is the
//! emulator's limit cycle too, however rough those elastances are.

use serde::{Deserialize, Serialize};

use super::circuit::Circuit;
use super::network::PressureVolumeLaw;
use super::state::NetworkState;
use super::vessels::{ELASTANCE, Elastance};
use crate::base::units::KPA_PER_MMHG;
use crate::mesh::{Chamber, PerChamber};
use crate::models::curve;
use crate::solvers::bdf::Step;
use crate::solvers::parts;

/// A ventricle's passive pressure grows with about this power of its volume (Klotz 2006). A fitted power is kept within the range.
const TYPICAL_POWER: f64 = 6.0;
const POWER_RANGE: (f64, f64) = (1.0, 8.0);
const ATRIAL_POWER: f64 = 2.0;
/// That power is fitted to the last part of the filling, which is this share of it.
const LATE_FILLING: f64 = 0.35;
/// Where the passive curve is level, the wall still resists being emptied by this much, in mmHg/mL at the usual size.
const LEAST_ELASTANCE: f64 = 0.02;
const LEAST_DIASTOLIC_PRESSURE_MMHG: f64 = 2.0;

/// A beat that changes the volumes by less than this share is the limit cycle.
const SETTLED: f64 = 1e-6;
const MAX_BEATS: usize = 300;
/// The pressure everywhere before the first of those beats.
const MEAN_FILLING_PRESSURE_MMHG: f64 = 20.0;
/// The blood that is added after a beat for each mm³ that a ventricle lacks.
const REFILL: f64 = 3.0;

/// A chamber's pressures and volumes, each with its time from the start of the beat.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PressureVolumeLoop {
    pub pressures: Vec<[f64; 2]>,
    pub volumes: Vec<[f64; 2]>,
    /// The volume at which a pericardial sac had no pressure in this beat.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slack_volume: Option<f64>,
}

impl PressureVolumeLoop {
    fn least_volume(&self) -> f64 {
        self.volumes.iter().map(|point| point[1]).fold(f64::INFINITY, f64::min)
    }

    /// The loop of a chamber that starts as full and has the same pressures, but whose least volume is larger by this factor.
    pub fn with_least_volume_times(&self, factor: f64) -> Self {
        let Some(&[_, full]) = self.volumes.first() else { return self.clone() };
        let least = self.least_volume();
        let lost = ((factor - 1.0) * least / (full - least).max(1.0)).clamp(-1.0, 0.5);
        let volumes =
            self.volumes.iter().map(|&[time, volume]| [time, volume + lost * (full - volume).max(0.0)]);
        Self { volumes: volumes.collect(), ..self.clone() }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Surrogate<'a> {
    /// The chamber's own 0D model.
    Elastance,
    /// This contraction, on the typical passive curve through an end-diastolic pressure and volume.
    Typical { contraction: Elastance, pressure: f64, volume: f64 },
    /// A 3D beat, with the power of its passive curve, a time at which it is relaxed, and the volume at which it has no active
    /// pressure.
    Emulated { beat: &'a PressureVolumeLoop, power: f64, relaxed_ms: f64, empty: f64 },
}

/// What fixes the amount of blood in a closed loop, in mm³.
#[derive(Debug, Clone, Copy)]
pub enum Preload {
    BloodVolume(f64),
    /// The left ventricle's end-diastolic volume.
    Left(f64),
    /// Both end-diastolic volumes. Where the strokes differ, blood is moved between the veins of the two sides in every beat.
    Both(PerChamber<f64>),
}

#[derive(Debug, Clone)]
pub struct LimitCycle {
    /// The time and the state at the start of the periodic beat and after each of its steps.
    pub beat: Vec<(f64, NetworkState)>,
}

impl<'a> Surrogate<'a> {
    /// The emulation of a whole beat, whose active pressure would vanish at this share of its least volume.
    pub fn fitted(chamber: Chamber, beat: &'a PressureVolumeLoop, rest_share: f64) -> Self {
        let states = || {
            beat.pressures.iter().zip(&beat.volumes).rev().map(|(pressure, volume)| (pressure[1], volume[1]))
        };
        let least = beat.least_volume();
        let fitted = states().next().and_then(|(pressure, full)| {
            let earlier = states().find(|state| state.1 < full - LATE_FILLING * (full - least))?;
            Some((pressure / earlier.0).ln() / (full / earlier.1).ln()).filter(|power| power.is_finite())
        });
        let (lowest, highest) = POWER_RANGE;
        let power = fitted.map_or(TYPICAL_POWER, |power| power.clamp(lowest, highest));
        let empty = rest_share * least;
        if chamber.is_ventricle() {
            return Self::Emulated { beat, power, relaxed_ms: 0.0, empty };
        }
        // An atrium ends the beat in contraction, and is relaxed when it is fullest.
        let fullest = beat.volumes.iter().max_by(|a, b| a[1].total_cmp(&b[1]));
        Self::Emulated { beat, power: ATRIAL_POWER, relaxed_ms: fullest.map_or(0.0, |point| point[0]), empty }
    }

    /// How much more the chamber fills a pericardial sac than it did at this time of the 3D beat, if the sac fits it at `slack`.
    fn excess(&self, time: f64, volume: f64, slack: f64) -> f64 {
        let Self::Emulated { beat, .. } = self else { return 0.0 };
        let own = curve::interpolate(&beat.volumes, time).zip(beat.slack_volume);
        own.map_or(0.0, |(own, own_slack)| (volume - slack) - (own - own_slack))
    }

    /// The chamber's law at a time in the beat, for volumes near this one.
    fn law(&self, circuit: &Circuit, chamber: Chamber, time: f64, volume: f64) -> PressureVolumeLaw {
        let scale = circuit.network.scale;
        let power = if let Self::Emulated { power, .. } = *self { power } else { TYPICAL_POWER };
        let passive = |(pressure, full): (f64, f64), volume: f64| {
            pressure.max(LEAST_DIASTOLIC_PRESSURE_MMHG * KPA_PER_MMHG)
                * (volume / full).clamp(0.0, 3.0).powf(power)
        };
        let least = LEAST_ELASTANCE * ELASTANCE / scale;
        // The active pressure is `active + elastance * (volume - at)`.
        let (diastole, active, elastance, at) = match *self {
            Self::Elastance => return circuit.elastance_law(chamber, time),
            Self::Typical { contraction, pressure, volume: full } => {
                let activation = contraction.contraction(time / circuit.period);
                let elastance = contraction.active_mmhg_per_ml * activation * ELASTANCE / scale;
                ((pressure, full), elastance * full, elastance + least, full)
            }
            Self::Emulated { beat, relaxed_ms, empty, .. } => {
                let [diastole, (pressure, at)] = [relaxed_ms, time].map(|time| {
                    let value = |points| curve::interpolate(points, time).unwrap_or(0.0);
                    (value(&beat.pressures), value(&beat.volumes))
                });
                let active = pressure - passive(diastole, at);
                (diastole, active, (active / (at - empty)).max(0.0) + least, at)
            }
        };
        let pressure = passive(diastole, volume) + active + elastance * (volume - at);
        let slope = elastance + power * passive(diastole, volume) / volume.abs().max(1.0);
        PressureVolumeLaw::Elastic { rest: volume - pressure / slope, compliance: slope.recip() }
    }
}

/// The ends of equal steps through a beat.
pub fn even_times(period: f64, longest: f64) -> Vec<f64> {
    let steps = parts(period, longest);
    (1..=steps).map(|step| period * step as f64 / steps as f64).collect()
}

/// The circuit with one pressure everywhere.
pub fn at_rest(circuit: &Circuit, surrogates: PerChamber<Surrogate>) -> NetworkState {
    circuit.network.filled(MEAN_FILLING_PRESSURE_MMHG * KPA_PER_MMHG, &|chamber| {
        let full = if let Surrogate::Typical { volume, .. } = surrogates[chamber] { volume } else { 0.0 };
        surrogates[chamber].law(circuit, chamber, 0.0, full)
    })
}

/// Repeats beats whose steps end at these `times` until they are periodic. They begin `from` a state, or else from rest.
pub fn limit_cycle(
    circuit: &Circuit,
    surrogates: PerChamber<Surrogate>,
    from: Option<&NetworkState>,
    preload: Preload,
    times: &[f64],
) -> LimitCycle {
    let lengths: Vec<_> = [0.0].iter().chain(times).zip(times).map(|(start, end)| end - start).collect();
    let mut state = from.cloned().unwrap_or_else(|| at_rest(circuit, surrogates));
    let mut cycle = LimitCycle { beat: vec![(0.0, state.clone())] };
    for _ in 0..MAX_BEATS {
        let lacking = |chamber, volume: f64| REFILL * (volume - cycle.largest_volume(circuit, chamber));
        // The systemic veins feed the right ventricle, and the pulmonary veins the left one.
        let (systemic, pulmonary) = match preload {
            _ if !circuit.is_closed => (0.0, 0.0),
            Preload::BloodVolume(total) => (total - state.blood_volume(), 0.0),
            Preload::Left(left) => (lacking(Chamber::Lv, left), 0.0),
            Preload::Both(full) => {
                (lacking(Chamber::Rv, full[Chamber::Rv]), lacking(Chamber::Lv, full[Chamber::Lv]))
            }
        };
        let start = state.clone();
        state.add_volume(circuit.systemic.veins, systemic);
        state.add_volume(circuit.pulmonary.veins, pulmonary);
        cycle.beat.clear();
        let mut time = 0.0;
        for ((end, &length), &previous_length) in
            times.iter().zip(&lengths).zip(lengths.last().into_iter().chain(&lengths))
        {
            let step = Step { start: end - length, length, previous_length, second_order: true };
            let [now, before] = step.extrapolation();
            let expected = PerChamber::from_fn(|chamber| {
                let volumes = state.volumes[circuit.node(chamber)];
                now * volumes[0] + before * volumes[1]
            });
            // The 3D beat's pressures hold the pericardial one, so only its change is missing.
            let excess = |chamber| {
                surrogates[chamber].excess(step.end(), expected[chamber], circuit.volume(&start, chamber))
            };
            let outside = circuit.sac.map_or(0.0, |sac| sac.pressure(PerChamber::from_fn(excess)));
            let law = |chamber| {
                surrogates[chamber].law(circuit, chamber, step.end(), expected[chamber]).under(outside)
            };
            let next = circuit.advance(&state, &step, &law, &[]).0;
            cycle.beat.push((time, std::mem::replace(&mut state, next)));
            time = step.end();
        }
        cycle.beat.push((time, state.clone()));
        let gain = (systemic + pulmonary) / state.volumes[circuit.systemic.veins][0].abs().max(1.0);
        if circuit.periodicity_error(&start, &state).max(gain.abs()) < SETTLED {
            break;
        }
    }
    cycle
}

impl LimitCycle {
    pub fn start(&self) -> &NetworkState {
        &self.beat[0].1
    }

    pub fn least_volume(&self, circuit: &Circuit, chamber: Chamber) -> f64 {
        self.beat.iter().map(|(_, state)| circuit.volume(state, chamber)).fold(f64::MAX, f64::min)
    }

    fn largest_volume(&self, circuit: &Circuit, chamber: Chamber) -> f64 {
        self.beat.iter().map(|(_, state)| circuit.volume(state, chamber)).fold(0.0, f64::max)
    }

    /// How much more the right ventricle would eject than the left one from exactly the volumes of [`Preload::Both`].
    pub fn right_excess(&self, circuit: &Circuit, full: PerChamber<f64>) -> f64 {
        let [left, right] =
            Chamber::VENTRICLES.map(|chamber| full[chamber] - self.largest_volume(circuit, chamber));
        REFILL * right + right - left
    }
}
