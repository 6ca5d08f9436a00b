//! The circulation with lumped ventricles, which reaches its limit cycle in milliseconds.
//!
//! An emulated ventricle repeats the pressure of a 3D beat wherever it has that beat's volume, and departs from it as a
//! passive and an active elastance would (after Regazzoni and Quarteroni 2021). So if the 3D beat is periodic, it is the
//! emulator's limit cycle too, however rough those elastances are.

use super::network::{self, ARTERY, Network, PressureVolumeLaw, State, VEIN, VENTRICLE};
use super::vessels::{ELASTANCE, Elastance};
use crate::base::units::KPA_PER_MMHG;
use crate::models::curve;
use crate::solvers::bdf::Step;
use crate::solvers::parts;

/// The passive pressure grows with a power of the volume: typically the first (Klotz 2006), and else between the other two.
const PASSIVE_POWER: [f64; 3] = [6.0, 1.0, 8.0];
/// That power is fitted to the last part of the filling, which is this share of it.
const LATE_FILLING: f64 = 0.35;
/// In mmHg/mL, for the usual size. Where the passive curve is level, the wall still resists being emptied.
const LEAST_ELASTANCE: f64 = 0.02;
/// The active pressure would vanish at this share of the beat's least volume.
const EMPTY: f64 = 0.6;
/// In mmHg.
const LEAST_DIASTOLIC_PRESSURE: f64 = 2.0;

/// A beat that changes the volumes by less than this share is the limit cycle.
const SETTLED: f64 = 1e-6;
const MAX_BEATS: usize = 300;
/// In mmHg: the pressure everywhere before the first of those beats.
const MEAN_FILLING_PRESSURE: f64 = 20.0;
/// The blood that is added after a beat for each mm³ that a ventricle lacks.
const REFILL: f64 = 3.0;

/// Times from the start of a beat, with a ventricle's pressures and then with its volumes.
pub type Course = [Vec<[f64; 2]>; 2];

#[derive(Debug, Clone, Copy)]
pub enum Surrogate<'a> {
    Lumped(Elastance),
    /// A chamber's contraction, on the passive curve through this pressure and volume.
    Typical(Elastance, [f64; 2]),
    /// With its passive power, and the volume at which it has no active pressure.
    Emulated(&'a Course, f64, f64),
}

/// What fixes the blood in a closed loop.
#[derive(Debug, Clone, Copy)]
pub enum Filling {
    /// Its volume in mm³.
    Total(f64),
    /// The left ventricle's end-diastolic volume.
    Left(f64),
    /// Both end-diastolic volumes. Where the strokes differ, blood is moved between the veins of the two sides in every beat.
    Both([f64; 2]),
}

pub struct LimitCycle {
    /// The time and the state at the start of the periodic beat and after each of its steps.
    pub beat: Vec<(f64, State)>,
}

impl<'a> Surrogate<'a> {
    /// From a whole beat.
    pub fn fitted(course @ [pressures, volumes]: &'a Course) -> Self {
        let states =
            || pressures.iter().zip(volumes).rev().map(|(pressure, volume)| [pressure[1], volume[1]]);
        let least = states().map(|[_, volume]| volume).fold(f64::INFINITY, f64::min);
        let power = states().next().and_then(|[pressure, full]| {
            let earlier = states().find(|state| state[1] < full - LATE_FILLING * (full - least))?;
            Some((pressure / earlier[0]).ln() / (full / earlier[1]).ln()).filter(|power| power.is_finite())
        });
        let [typical, lowest, highest] = PASSIVE_POWER;
        Self::Emulated(course, power.map_or(typical, |power| power.clamp(lowest, highest)), EMPTY * least)
    }

    /// At a time in the beat, for volumes near this one.
    fn wall(&self, network: &Network, time: f64, volume: f64) -> PressureVolumeLaw {
        let power = if let Self::Emulated(_, power, _) = *self { power } else { PASSIVE_POWER[0] };
        let passive = |[pressure, full]: [f64; 2], volume: f64| {
            pressure.max(LEAST_DIASTOLIC_PRESSURE * KPA_PER_MMHG)
                * (volume / full).clamp(0.0, 3.0).powf(power)
        };
        let least = LEAST_ELASTANCE * ELASTANCE / network.scale;
        // The active pressure is `active + elastance * (volume - at)`.
        let (diastole, active, elastance, at) = match *self {
            Self::Lumped(chamber) => return network.wall_of(&chamber, time),
            Self::Typical(chamber, diastole) => {
                let elastance =
                    chamber.active_mmhg_per_ml * chamber.contraction(time / network.period) * ELASTANCE
                        / network.scale;
                (diastole, elastance * diastole[1], elastance + least, diastole[1])
            }
            Self::Emulated(course, _, empty) => {
                let [diastole, [pressure, at]] = [0.0, time].map(|time| {
                    course.each_ref().map(|points| curve::interpolate(points, time).unwrap_or(0.0))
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

/// The steps of a beat end at these `times`. It begins `from` a state, or else from rest.
pub fn limit_cycle(
    network: &Network,
    ventricles: [Surrogate; 2],
    from: Option<State>,
    filling: Filling,
    times: &[f64],
) -> LimitCycle {
    let walls =
        |time: f64, volumes: [f64; 2]| [0, 1].map(|side| ventricles[side].wall(network, time, volumes[side]));
    let lengths: Vec<_> = [0.0].iter().chain(times).zip(times).map(|(start, end)| end - start).collect();
    let at_rest = || {
        let full = ventricles
            .map(|ventricle| if let Surrogate::Typical(_, [_, volume]) = ventricle { volume } else { 0.0 });
        network.filled(MEAN_FILLING_PRESSURE * KPA_PER_MMHG, walls(0.0, full))
    };
    let mut state = from.unwrap_or_else(at_rest);
    let mut cycle = LimitCycle { beat: vec![(0.0, state)] };
    for _ in 0..MAX_BEATS {
        let lacking = |side: usize, volume: f64| REFILL * (volume - cycle.range(side)[1]);
        // A side's veins feed the other side's ventricle.
        let added = match filling {
            _ if !network.is_closed => [0.0; 2],
            Filling::Total(total) => [total - network::blood_volume(&state), 0.0],
            Filling::Left(left) => [lacking(0, left), 0.0],
            Filling::Both([left, right]) => [lacking(1, right), lacking(0, left)],
        };
        let start = state;
        state.iter_mut().zip(added).for_each(|(side, volume)| side.add(VEIN, volume));
        cycle.beat = vec![(0.0, state)];
        for ((end, &length), &previous_length) in
            times.iter().zip(&lengths).zip(lengths.last().into_iter().chain(&lengths))
        {
            let step = Step { start: end - length, length, previous_length, second_order: true };
            let [now, before] = step.extrapolation();
            let volumes =
                state.map(|side| now * side.volumes[VENTRICLE][0] + before * side.volumes[VENTRICLE][1]);
            state = network.advance(&state, &step, walls(step.end(), volumes)).0;
            cycle.beat.push((step.end(), state));
        }
        let gain = (added[0] + added[1]) / state[0].volumes[VEIN][0].abs().max(1.0);
        if periodicity_error(&start, &state).max(gain.abs()) < SETTLED {
            break;
        }
    }
    cycle
}

impl LimitCycle {
    pub fn start(&self) -> State {
        self.beat[0].1
    }

    /// A ventricle's least and largest volume.
    pub fn range(&self, side: usize) -> [f64; 2] {
        let volumes = self.beat.iter().map(|(_, state)| state[side].volumes[VENTRICLE][0]);
        volumes.fold([f64::MAX, 0.0], |[least, largest], volume| [least.min(volume), largest.max(volume)])
    }

    /// After [`Filling::Both`]: how much more the right ventricle would eject than the left one, from exactly these volumes.
    pub fn right_excess(&self, volumes: [f64; 2]) -> f64 {
        let [left, right] = [0, 1].map(|side| volumes[side] - self.range(side)[1]);
        REFILL * right + right - left
    }
}

/// The largest relative difference of the ventricles' and the arteries' volumes. The latter follow their pressures.
pub fn periodicity_error(a: &State, b: &State) -> f64 {
    let ratios = a
        .iter()
        .zip(b)
        .flat_map(|(a, b)| [VENTRICLE, ARTERY].map(|node| a.volumes[node][0] / b.volumes[node][0]));
    ratios.map(|ratio| (ratio - 1.0).abs()).fold(0.0, f64::max)
}
