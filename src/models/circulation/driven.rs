//! The valves and the Windkessel around a left ventricle whose volume is given.
//!
//! Between two shut valves, that alone would leave the pressure open. So the wall yields a little, as the thin one of
//! Quarteroni 2017 (6.7) does, to any pressure beyond that at which its motion was found.

use super::CavitySample;
use super::circuit::Circuit;
use super::network::PressureVolumeLaw;
use super::settings::{CirculationModel, CirculationSettings};
use super::state::NetworkState;
use crate::mesh::Chamber;
use crate::models::curve::Periodic;
use crate::solvers::bdf::Step;

/// The wall's compliance, as a share of the first volume for each kPa.
const YIELDING: f64 = 1e-4;
const MAX_BEATS: usize = 200;
const PERIODIC_KPA: f64 = 1e-4;

pub struct Driven<'a> {
    circuit: Circuit,
    /// The ventricle's volume in mm³, and the pressure in kPa at which it was found.
    volume: &'a Periodic,
    pressure: &'a Periodic,
}

impl<'a> Driven<'a> {
    /// The settings are taken as they are, whatever the heart's size.
    pub fn new(settings: &CirculationSettings, volume: &'a Periodic, pressure: &'a Periodic) -> Self {
        let open = CirculationSettings { model: CirculationModel::Windkessel, ..settings.clone() };
        Self { circuit: Circuit::new(&open, 1.0, volume.period), volume, pressure }
    }

    /// The start of the periodic beat in this many steps, and its peak pressure.
    pub fn periodic(&self, steps: usize) -> (NetworkState, f64) {
        let length = self.volume.period / steps as f64;
        let mut state = self.circuit.network.filled(self.pressure.at(0.0), &|chamber| self.law(chamber, 0.0));
        let mut peak = 0.0;
        for _ in 0..MAX_BEATS {
            let before = std::mem::take(&mut peak);
            for index in 0..steps {
                let step = Step {
                    start: index as f64 * length,
                    length,
                    previous_length: length,
                    second_order: true,
                };
                state = self.advance(&state, &step);
                peak = self.sample(&state).pressure_kpa.max(peak);
            }
            if (peak - before).abs() < PERIODIC_KPA {
                break;
            }
        }
        (state, peak)
    }

    pub fn advance(&self, state: &NetworkState, step: &Step) -> NetworkState {
        self.circuit.advance(state, step, &|chamber| self.law(chamber, step.end()), &[]).0
    }

    pub fn sample(&self, state: &NetworkState) -> CavitySample {
        self.circuit.sample(state, Chamber::Lv, 0.0)
    }

    fn law(&self, chamber: Chamber, time: f64) -> PressureVolumeLaw {
        if chamber != Chamber::Lv {
            return PressureVolumeLaw::Pressure(0.0);
        }
        let compliance = YIELDING * self.volume.values[0];
        PressureVolumeLaw::Elastic {
            rest: self.volume.at(time) - compliance * self.pressure.at(time),
            compliance,
        }
    }
}
