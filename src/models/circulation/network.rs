//! The blood's way through both sides of the heart, as nodes that hold volume and branches that carry flow.
//!
//! A step solves for the nodes' pressures by Newton's method. Volumes then change by the flows alone, so whatever the
//! tolerance, no blood is lost.

use nalgebra::{Matrix2, SMatrix, SVector};
use serde::{Deserialize, Serialize};

use super::Phase;
use super::settings::{CirculationModel, CirculationSettings};
use super::valve::{Past, Valve};
use super::vessels::{ELASTANCE, Elastance, INERTANCE, RESISTANCE};
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::solvers::bdf::Step;

/// The nodes of a side. The root lies between the outflow valve and the characteristic impedance.
pub const ATRIUM: usize = 0;
pub const VENTRICLE: usize = 1;
const ROOT: usize = 2;
pub const ARTERY: usize = 3;
pub const VEIN: usize = 4;
const NODES: usize = 5;
/// Its first two branches.
pub const INFLOW: usize = 0;
pub const OUTFLOW: usize = 1;
const BRANCHES: usize = 6;

const MAX_ITERATIONS: usize = 50;
const MAX_HALVINGS: usize = 30;
/// In kPa: when the iterations stop, and the step by which a branch is differentiated.
const TOLERANCE: f64 = 1e-9;
const DIFFERENCE: f64 = 1e-7;

type Nodal = SVector<f64, { 2 * NODES }>;
type Conductances = SMatrix<f64, { 2 * NODES }, { 2 * NODES }>;

/// What ties a node's pressure to its volume at the end of a step.
#[derive(Debug, Clone, Copy)]
pub enum PressureVolumeLaw {
    Pressure(f64),
    Elastic { rest: f64, compliance: f64 },
}

#[derive(Debug, Clone, Copy)]
enum Branch {
    Valve(Valve),
    Pipe { resistance: f64, inertance: f64 },
    Absent,
}

/// One side at one time, in kPa, mm³ and ms.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Side {
    pub pressures: [f64; NODES],
    /// Now and a step before.
    pub volumes: [[f64; 2]; NODES],
    pub flows: [[f64; 2]; BRANCHES],
    openings: [f64; BRANCHES],
    /// With when it began.
    pub phase: (Phase, f64),
}

/// The left side, and then the right.
pub type State = [Side; 2];

#[derive(Debug, Clone)]
pub struct Network {
    pub is_closed: bool,
    /// The heart's size over the usual one. Volumes and flows grow with it, and pressures stay.
    pub scale: f64,
    pub period: f64,
    pub atria: [Elastance; 2],
    /// For each side. Those of the ventricles, and of the atria in a closed loop, are found anew for each step.
    walls: [[PressureVolumeLaw; NODES]; 2],
    branches: Vec<(Branch, [usize; 2])>,
}

impl Network {
    pub fn new(settings: &CirculationSettings, scale: f64, period: f64) -> Self {
        let is_closed = settings.model == CirculationModel::ClosedLoop;
        let mut branches = Vec::new();
        let sides = [
            (settings.mitral, settings.aortic, settings.systemic, &settings.lv),
            (settings.tricuspid, settings.pulmonic, settings.pulmonary, &settings.rv),
        ];
        let mut walls = [[PressureVolumeLaw::Pressure(0.0); NODES]; 2];
        for (side, (inflow, outflow, vessels, ventricle)) in sides.into_iter().enumerate() {
            let pipe = |resistance, inertance| Branch::Pipe {
                resistance: resistance * RESISTANCE / scale,
                inertance: inertance * INERTANCE / scale,
            };
            let vessel = |compliance: f64| PressureVolumeLaw::Elastic {
                rest: 0.0,
                compliance: compliance * scale / ELASTANCE,
            };
            let resistances = vessels.resistances_mmhg_s_per_ml;
            let inertances = vessels.inertances_mmhg_s2_per_ml;
            let impedance = vessels.impedance_mmhg_s_per_ml;
            let node = |kind: usize| side * NODES + kind;
            walls[side][ATRIUM] =
                PressureVolumeLaw::Pressure(ventricle.end_diastolic_pressure_mmhg * KPA_PER_MMHG);
            walls[side][ARTERY] = vessel(vessels.compliances_ml_per_mmhg[0]);
            let mut root = ARTERY;
            let mut before_arteries = [Branch::Absent; 2];
            if impedance > 0.0 {
                (root, walls[side][ROOT]) = (ROOT, vessel(0.0));
                before_arteries = [
                    pipe(impedance, 0.0),
                    vessels.bypass_mmhg_s2_per_ml.map_or(Branch::Absent, |inertance| pipe(0.0, inertance)),
                ];
            }
            let mut beyond = [pipe(resistances[0] + resistances[1], 0.0), Branch::Absent];
            if is_closed {
                walls[side][VEIN] = vessel(vessels.compliances_ml_per_mmhg[1]);
                beyond = [0, 1].map(|part| pipe(resistances[part], inertances[part]));
            }
            branches.extend([
                (Branch::Valve(inflow), [node(ATRIUM), node(VENTRICLE)]),
                (Branch::Valve(outflow), [node(VENTRICLE), node(root)]),
                (before_arteries[0], [node(ROOT), node(ARTERY)]),
                (before_arteries[1], [node(ROOT), node(ARTERY)]),
                (beyond[0], [node(ARTERY), node(VEIN)]),
                (beyond[1], [node(VEIN), (1 - side) * NODES + ATRIUM]),
            ]);
        }
        Self { is_closed, scale, period, atria: [settings.la, settings.ra], walls, branches }
    }

    /// No blood flows, and every node has this pressure.
    pub fn filled(&self, pressure: f64, ventricles: [PressureVolumeLaw; 2]) -> State {
        self.walls_at(0.0, ventricles).map(|walls| Side {
            pressures: [pressure; NODES],
            volumes: walls.map(|wall| {
                [if let PressureVolumeLaw::Elastic { rest, compliance } = wall {
                    rest + compliance * pressure
                } else {
                    0.0
                }; 2]
            }),
            flows: [[0.0; 2]; BRANCHES],
            openings: [0.0; BRANCHES],
            phase: (Phase::Filling, 0.0),
        })
    }

    /// At a time from the start of the run.
    pub fn wall_of(&self, chamber: &Elastance, time: f64) -> PressureVolumeLaw {
        let elastance = chamber.passive_mmhg_per_ml
            + chamber.active_mmhg_per_ml * chamber.contraction(time / self.period);
        PressureVolumeLaw::Elastic {
            rest: chamber.rest_ml * MM3_PER_ML * self.scale,
            compliance: self.scale / (elastance * ELASTANCE),
        }
    }

    /// Just beyond the outflow valve.
    pub fn arterial_pressure(&self, state: &State, side: usize) -> f64 {
        state[side].pressures[self.branches[side * BRANCHES + OUTFLOW].1[1] % NODES]
    }

    /// The state after a step, and how the ventricles' volumes change with the pressures that were given for them.
    pub fn advance(
        &self,
        state: &State,
        step: &Step,
        ventricles: [PressureVolumeLaw; 2],
    ) -> (State, Matrix2<f64>) {
        let walls = self.walls_at(step.end(), ventricles);
        let weights = step.derivative();
        let walls = walls.as_flattened();
        let known = Nodal::from_fn(|node, _| {
            let [now, before] = state[node / NODES].volumes[node % NODES];
            weights[1] * now + weights[2] * before
        });
        let residual = |pressures: &Nodal, inflows: &Nodal| {
            Nodal::from_fn(|node, _| match walls[node] {
                PressureVolumeLaw::Pressure(_) => 0.0,
                PressureVolumeLaw::Elastic { rest, compliance } => {
                    weights[0] * (rest + compliance * pressures[node]) + known[node] - inflows[node]
                }
            })
        };
        let jacobian = |mut conductances: Conductances| {
            for (node, wall) in walls.iter().enumerate() {
                match wall {
                    PressureVolumeLaw::Pressure(_) => {
                        conductances.set_row(node, &Nodal::ith(node, 1.0).transpose())
                    }
                    PressureVolumeLaw::Elastic { compliance, .. } => {
                        conductances[(node, node)] += weights[0] * compliance
                    }
                }
            }
            conductances.lu()
        };
        let mut pressures = Nodal::from_fn(|node, _| {
            if let PressureVolumeLaw::Pressure(given) = walls[node] {
                given
            } else {
                state[node / NODES].pressures[node % NODES]
            }
        });
        let (mut next, mut inflows, mut conductances) = self.flow(state, step, &pressures);
        for _ in 0..MAX_ITERATIONS {
            let mismatch = residual(&pressures, &inflows);
            let mut change = -jacobian(conductances).solve(&mismatch).unwrap_or_default();
            if change.amax() < TOLERANCE {
                break;
            }
            // The residual is the slope of a convex function, and a valve that opens can make a step overshoot its minimum.
            for _ in 0..MAX_HALVINGS {
                (next, inflows, conductances) = self.flow(state, step, &(pressures + change));
                if change.dot(&residual(&(pressures + change), &inflows)) < -0.5 * change.dot(&mismatch) {
                    break;
                }
                change /= 2.0;
            }
            pressures += change;
        }
        for node in 0..2 * NODES {
            let volumes = &mut next[node / NODES].volumes[node % NODES];
            *volumes = [(inflows[node] - known[node]) / weights[0], volumes[0]];
        }
        next.iter_mut().for_each(|side| side.update_phase(step));
        let factor = jacobian(conductances);
        let slopes = [VENTRICLE, NODES + VENTRICLE].map(|node| {
            let outflows = conductances * factor.solve(&Nodal::ith(node, 1.0)).unwrap_or_default();
            [outflows[VENTRICLE], outflows[NODES + VENTRICLE]].map(|outflow| -outflow / weights[0])
        });
        (next, slopes.into())
    }

    fn walls_at(&self, time: f64, ventricles: [PressureVolumeLaw; 2]) -> [[PressureVolumeLaw; NODES]; 2] {
        let mut walls = self.walls;
        for (side, walls) in walls.iter_mut().enumerate() {
            walls[VENTRICLE] = ventricles[side];
            if self.is_closed {
                walls[ATRIUM] = self.wall_of(&self.atria[side], time);
            }
        }
        walls
    }

    /// The state with these pressures and their flows, each node's net inflow, and how its net outflow changes with them.
    fn flow(&self, state: &State, step: &Step, pressures: &Nodal) -> (State, Nodal, Conductances) {
        let mut next = *state;
        let mut inflows = Nodal::zeros();
        let mut conductances = Conductances::zeros();
        for (index, &(branch, [from, to])) in self.branches.iter().enumerate() {
            let side = &mut next[index / BRANCHES];
            let own = index % BRANCHES;
            let past = Past {
                length: step.length,
                weights: step.derivative(),
                flows: side.flows[own],
                opening: side.openings[own],
            };
            let under = |drop: f64| match branch {
                Branch::Valve(valve) => valve.flow(drop, &past, self.scale),
                Branch::Pipe { resistance, inertance } => (past.flow(drop, resistance, 0.0, inertance), 0.0),
                Branch::Absent => (0.0, 0.0),
            };
            let drop = pressures[from] - pressures[to];
            let (flow, opening) = under(drop);
            let conductance = ((under(drop + DIFFERENCE).0 - flow) / DIFFERENCE).max(0.0);
            (side.flows[own], side.openings[own]) = ([flow, past.flows[0]], opening);
            for (node, other, sign) in [(from, to, -1.0), (to, from, 1.0)] {
                inflows[node] += sign * flow;
                conductances[(node, node)] += conductance;
                conductances[(node, other)] -= conductance;
            }
        }
        next.iter_mut()
            .zip(pressures.as_slice().chunks(NODES))
            .for_each(|(side, pressures)| side.pressures.copy_from_slice(pressures));
        (next, inflows, conductances)
    }
}

impl Side {
    /// The forward flows tell the phase, so a ventricle that leaks has the usual four.
    fn update_phase(&mut self, step: &Step) {
        let phase = match (self.flows[INFLOW][0] > 0.0, self.flows[OUTFLOW][0] > 0.0, self.phase.0) {
            (_, true, _) => Phase::Ejection,
            (true, ..) => Phase::Filling,
            (.., Phase::Filling | Phase::Contraction) => Phase::Contraction,
            _ => Phase::Relaxation,
        };
        if phase != self.phase.0 {
            self.phase = (phase, step.start + step.length / 2.0);
        }
    }

    /// Changes a node's volume as if it had always been so.
    pub fn add(&mut self, node: usize, volume: f64) {
        self.volumes[node].iter_mut().for_each(|held| *held += volume);
    }
}

/// In mm³. It is constant, also in an open loop, whose reservoirs keep count.
pub fn blood_volume(state: &State) -> f64 {
    state.iter().flat_map(|side| side.volumes).map(|[now, _]| now).sum()
}
