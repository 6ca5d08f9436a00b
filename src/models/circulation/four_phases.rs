//! The cycle of one ventricle in four phases (Dede 2020, 3.2.4): constant volume, ejection into a
//! two-element Windkessel, constant volume, and filling along a ramp of pressure.
//!
//! Valves act at their interpolated instant within a step. Waiting for the step's end would overshoot
//! the peak pressure by several mmHg for each ms of step.

use serde::{Deserialize, Serialize};

use super::settings::LoadingConditions;
use super::{LinearLaw, Phase};
use crate::solvers::bdf::Step;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct FourPhases {
    phase: Phase,
    phase_start: f64,
    /// The pressure when the phase began.
    start_pressure: f64,
    /// The pressure and volume at the last accepted time. While the valves are shut, the volume is the one to hold.
    pressure: f64,
    volume: f64,
    /// The mean outflow over the last step, in mm³/ms.
    outflow: f64,
    /// A valve acts at most once in a step, so that repeating the step must end.
    just_switched: bool,
}

impl FourPhases {
    pub fn at_end_diastole(time: f64, pressure: f64, volume: f64) -> Self {
        let phase = Phase::Contraction;
        Self {
            phase,
            phase_start: time,
            start_pressure: pressure,
            pressure,
            volume,
            outflow: 0.0,
            just_switched: false,
        }
    }

    pub fn phase(&self) -> (Phase, f64) {
        (self.phase, self.phase_start)
    }

    pub fn law(&self, loading: &LoadingConditions, step: &Step, filling_end: f64) -> LinearLaw {
        match self.phase {
            // C dp/dt = -p/R - dV/dt by the trapezoidal rule, from when the valve was last seen open.
            Phase::Ejection => {
                let (since, pressure) = if self.phase_start > step.start {
                    (self.phase_start, self.start_pressure)
                } else {
                    (step.start, self.pressure)
                };
                let runoff = (step.end() - since) / (2.0 * loading.resistance);
                let rhs = (loading.compliance - runoff) * pressure + self.volume;
                LinearLaw { by_pressure: loading.compliance + runoff, by_volume: 1.0, rhs }
            }
            Phase::Filling => {
                // A ventricle that relaxes too late for the ramp fills within a step.
                let filled = ((step.end() - self.phase_start)
                    / (filling_end - self.phase_start).max(step.length))
                .min(1.0);
                LinearLaw::pressure(
                    self.start_pressure + filled * (loading.end_diastolic_pressure - self.start_pressure),
                )
            }
            _ => LinearLaw::volume(self.volume),
        }
    }

    /// Enters the next phase if the step's result shows that it began during the step.
    pub fn switch(&mut self, loading: &LoadingConditions, step: &Step, pressure: f64, volume: f64) -> bool {
        let crossing = |level: f64| {
            step.start + step.length * ((level - self.pressure) / (pressure - self.pressure)).clamp(0.0, 1.0)
        };
        let outflow = (self.volume - volume) / step.length;
        let (phase, phase_start, start_pressure) = match self.phase {
            _ if self.just_switched => return false,
            Phase::Contraction if pressure > loading.opening_pressure => {
                (Phase::Ejection, crossing(loading.opening_pressure), loading.opening_pressure)
            }
            Phase::Ejection if outflow < 0.0 => {
                // Mean flows belong to the middles of their steps.
                let share = self.outflow.max(0.0) / (self.outflow.max(0.0) - outflow);
                let reversal =
                    step.start + (share * (step.previous_length + step.length) - step.previous_length) / 2.0;
                (Phase::Relaxation, reversal.max(self.phase_start), self.pressure)
            }
            // The wall's inertia can stop the flow for a moment while the muscle is still pulling.
            Phase::Relaxation if pressure > self.start_pressure => {
                (Phase::Ejection, crossing(self.start_pressure), self.start_pressure)
            }
            Phase::Relaxation if pressure < loading.filling_pressure => {
                (Phase::Filling, crossing(loading.filling_pressure), loading.filling_pressure)
            }
            _ => return false,
        };
        *self = Self { phase, phase_start, start_pressure, just_switched: true, ..*self };
        true
    }

    pub fn accept(&mut self, step: &Step, pressure: f64, volume: f64) {
        self.pressure = pressure;
        self.outflow = (self.volume - volume) / step.length;
        self.just_switched = false;
        if matches!(self.phase, Phase::Ejection | Phase::Filling) {
            self.volume = volume;
        }
    }
}
