//! The three valves of Quarteroni 2017, 3.8.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::vessels::RESISTANCE;

/// The density of blood, in kPa ms²/mm².
pub const DENSITY: f64 = 1.05;
/// A shut valve keeps this area in mm², or its inertance would be infinite.
const LEAST_AREA: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ValveModel {
    /// Model A: a resistance to forward flow, and no flow back.
    Diode,
    /// Model B: an orifice with inertia, which has its leak area while the flow is backward.
    Bernoulli,
    /// Model C: that orifice opens and closes at a rate that follows the pressure across it (Mynard 2012).
    Dynamic,
}

/// One valve.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Valve {
    /// Its equation.
    pub model: ValveModel,
    /// Its resistance when open.
    #[schemars(range(min = 1e-5, max = 10))]
    pub resistance_mmhg_s_per_ml: f64,
    /// Its effective orifice when open. A stenosis has less.
    #[schemars(range(min = 1, max = 5000))]
    pub area_mm2: f64,
    /// Its effective orifice when shut.
    #[schemars(range(min = 0, max = 500))]
    pub leak_area_mm2: f64,
    /// The length of the blood that it accelerates.
    #[schemars(range(min = 0, max = 200))]
    pub length_mm: f64,
    /// How fast it opens.
    #[schemars(range(min = 1e-3, max = 100))]
    pub opening_per_kpa_ms: f64,
    /// How fast it closes.
    #[schemars(range(min = 1e-3, max = 100))]
    pub closing_per_kpa_ms: f64,
}

/// A branch's past, and the step that goes on from it.
#[derive(Debug, Clone, Copy)]
pub struct BranchHistory {
    pub length: f64,
    /// The weights of the new flow and of the two before it in its derivative.
    pub weights: [f64; 3],
    pub flows: [f64; 2],
    /// How far the valve is open, from 0 to 1.
    pub opening: f64,
}

impl BranchHistory {
    /// The flow that obeys `drop = resistance q + bernoulli q |q| + inertance dq/dt` at the end of the step.
    pub fn flow(&self, drop: f64, resistance: f64, bernoulli: f64, inertance: f64) -> f64 {
        let drive = drop - inertance * self.known();
        let linear = resistance + inertance * self.weights[0];
        2.0 * drive / (linear + (linear * linear + 4.0 * bernoulli * drive.abs()).sqrt())
    }

    /// The part of the flow's derivative that the past fixes.
    fn known(&self) -> f64 {
        self.weights[1] * self.flows[0] + self.weights[2] * self.flows[1]
    }

    fn only(&self, direction: fn(f64, f64) -> f64) -> Self {
        Self { flows: self.flows.map(|flow| direction(flow, 0.0)), ..*self }
    }
}

impl Valve {
    /// A valve with the resistance of Regazzoni 2022, and the rest as Mynard 2012 has it.
    pub(super) fn healthy(area_mm2: f64, [opening_per_kpa_ms, closing_per_kpa_ms]: [f64; 2]) -> Self {
        let model = ValveModel::Diode;
        let resistance_mmhg_s_per_ml = 0.0075;
        Self {
            model,
            resistance_mmhg_s_per_ml,
            area_mm2,
            leak_area_mm2: 0.0,
            length_mm: 20.0,
            opening_per_kpa_ms,
            closing_per_kpa_ms,
        }
    }

    /// The flow in mm³/ms and the opening after a step that ends with this pressure across it, in a circulation of this `scale`.
    pub fn flow(&self, drop: f64, past: &BranchHistory, scale: f64) -> (f64, f64) {
        let resistance = self.resistance_mmhg_s_per_ml * RESISTANCE / scale;
        let through = |area: f64, past: &BranchHistory| self.through(area, drop, resistance, past);
        match self.model {
            ValveModel::Diode => (drop.max(0.0) / resistance, 0.0),
            // The paper switches with the pressure, which would stop the blood dead while it still coasts forward.
            ValveModel::Bernoulli => {
                let forward = through(self.area_mm2, &past.only(f64::max));
                // Only the pressure that is left after stopping that blood drives the leak.
                let stopping = DENSITY * self.length_mm / self.area_mm2 * past.only(f64::max).known();
                let backward =
                    self.through(self.leak_area_mm2, drop - stopping, resistance, &past.only(f64::min));
                (forward.max(0.0) + backward.min(0.0), 0.0)
            }
            ValveModel::Dynamic => {
                let (goal, rate) =
                    if drop > 0.0 { (1.0, self.opening_per_kpa_ms) } else { (0.0, self.closing_per_kpa_ms) };
                let opening = goal + (past.opening - goal) * (-rate * drop.abs() * past.length).exp();
                (through(self.leak_area_mm2 + opening * (self.area_mm2 - self.leak_area_mm2), past), opening)
            }
        }
    }

    fn through(&self, area: f64, drop: f64, resistance: f64, past: &BranchHistory) -> f64 {
        let area = area.max(LEAST_AREA);
        past.flow(drop, resistance, DENSITY / (2.0 * area * area), DENSITY * self.length_mm / area)
    }
}
