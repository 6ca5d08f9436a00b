//! A hydraulic network of nodes that hold volume and branches that carry flow.
//!
//! A step solves for the nodes' pressures by Newton's method. Volumes then change by the flows alone, so whatever the
//! tolerance, no blood is lost.

use nalgebra::{DMatrix, DVector};

use super::state::NetworkState;
use super::valve::{BranchHistory, Valve};
use crate::mesh::Chamber;
use crate::solvers::bdf::Step;

const MAX_ITERATIONS: usize = 50;
const MAX_HALVINGS: usize = 30;
/// The iterations stop when no pressure changes by more than this, in kPa.
const TOLERANCE: f64 = 1e-9;
/// The step in kPa by which a branch's flow is differentiated.
const DIFFERENCE: f64 = 1e-7;

/// What ties a node's pressure to its volume at the end of a step.
#[derive(Debug, Clone, Copy)]
pub enum PressureVolumeLaw {
    Pressure(f64),
    Elastic { rest: f64, compliance: f64 },
}

impl PressureVolumeLaw {
    /// The law with this much more pressure outside the wall.
    pub fn under(self, outside: f64) -> Self {
        match self {
            Self::Pressure(pressure) => Self::Pressure(pressure + outside),
            Self::Elastic { rest, compliance } => {
                Self::Elastic { rest: rest - compliance * outside, compliance }
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Node {
    /// A vessel or a reservoir, whose law never changes.
    Passive(PressureVolumeLaw),
    /// A chamber, whose law is given anew for each step.
    Chamber(Chamber),
}

#[derive(Debug, Clone, Copy)]
pub enum Conduit {
    Valve(Valve),
    Pipe {
        resistance: f64,
        inertance: f64,
    },
    /// It carries no flow, and gives the states of all variants of a network one layout.
    Blocked,
}

/// A conduit between the nodes of these indices.
#[derive(Debug, Clone, Copy)]
pub struct Branch {
    pub from: usize,
    pub to: usize,
    pub conduit: Conduit,
    /// What the pressure across it has beyond that between its nodes.
    pub head: f64,
}

#[derive(Debug, Clone)]
pub struct Network {
    pub nodes: Vec<Node>,
    pub branches: Vec<Branch>,
    /// The heart's size over the usual one. Volumes and flows grow with it, and pressures stay.
    pub scale: f64,
}

/// The network at trial pressures for the end of a step.
struct Iterate {
    state: NetworkState,
    /// The net inflow of each node.
    inflows: DVector<f64>,
    /// The derivatives of the net outflows by the pressures.
    conductances: DMatrix<f64>,
}

impl Network {
    /// The state in which no blood flows, and every node has this pressure.
    pub fn filled(&self, pressure: f64, chambers: &dyn Fn(Chamber) -> PressureVolumeLaw) -> NetworkState {
        let volume = |law| match law {
            PressureVolumeLaw::Elastic { rest, compliance } => rest + compliance * pressure,
            PressureVolumeLaw::Pressure(_) => 0.0,
        };
        NetworkState {
            pressures: vec![pressure; self.nodes.len()],
            volumes: self.laws(chambers).into_iter().map(|law| [volume(law); 2]).collect(),
            flows: vec![[0.0; 2]; self.branches.len()],
            openings: vec![0.0; self.branches.len()],
            phases: Default::default(),
        }
    }

    /// The state after a step, and the derivatives of the volumes of the `ports` by their pressures. Those are the nodes at
    /// which another model gives the pressure.
    pub fn advance(
        &self,
        state: &NetworkState,
        step: &Step,
        chambers: &dyn Fn(Chamber) -> PressureVolumeLaw,
        ports: &[usize],
    ) -> (NetworkState, DMatrix<f64>) {
        let laws = self.laws(chambers);
        let size = laws.len();
        let weights = step.derivative();
        let known: Vec<_> =
            state.volumes.iter().map(|[now, before]| weights[1] * now + weights[2] * before).collect();
        let residual = |at: &Iterate| {
            DVector::from_fn(size, |node, _| match laws[node] {
                PressureVolumeLaw::Pressure(_) => 0.0,
                PressureVolumeLaw::Elastic { rest, compliance } => {
                    weights[0] * (rest + compliance * at.state.pressures[node]) + known[node]
                        - at.inflows[node]
                }
            })
        };
        let jacobian = |at: &Iterate| {
            let mut jacobian = at.conductances.clone();
            for (node, law) in laws.iter().enumerate() {
                if let PressureVolumeLaw::Elastic { compliance, .. } = law {
                    jacobian[(node, node)] += weights[0] * compliance;
                } else {
                    jacobian.fill_row(node, 0.0);
                    jacobian[(node, node)] = 1.0;
                }
            }
            jacobian.lu()
        };
        let mut pressures = DVector::from_fn(size, |node, _| match laws[node] {
            PressureVolumeLaw::Pressure(given) => given,
            PressureVolumeLaw::Elastic { .. } => state.pressures[node],
        });
        let mut at = Iterate {
            state: state.clone(),
            inflows: DVector::zeros(size),
            conductances: DMatrix::zeros(size, size),
        };
        self.evaluate(state, step, &pressures, &mut at);
        for _ in 0..MAX_ITERATIONS {
            let mismatch = residual(&at);
            let Some(mut change) = jacobian(&at).solve(&mismatch).map(|change| -change) else { break };
            if change.amax() < TOLERANCE {
                break;
            }
            // The residual is the gradient of a convex function, and a valve that opens can make a step overshoot its minimum.
            for _ in 0..MAX_HALVINGS {
                self.evaluate(state, step, &(&pressures + &change), &mut at);
                if change.dot(&residual(&at)) < -0.5 * change.dot(&mismatch) {
                    break;
                }
                change /= 2.0;
            }
            pressures += change;
        }
        for (node, volumes) in at.state.volumes.iter_mut().enumerate() {
            *volumes = [(at.inflows[node] - known[node]) / weights[0], volumes[0]];
        }
        let mut slopes = DMatrix::zeros(ports.len(), ports.len());
        for (column, &port) in ports.iter().enumerate() {
            let unit = DVector::from_fn(size, |node, _| f64::from(node == port));
            let Some(change) = jacobian(&at).solve(&unit) else { break };
            let outflows = &at.conductances * change;
            for (row, &node) in ports.iter().enumerate() {
                slopes[(row, column)] = -outflows[node] / weights[0];
            }
        }
        (at.state, slopes)
    }

    fn laws(&self, chambers: &dyn Fn(Chamber) -> PressureVolumeLaw) -> Vec<PressureVolumeLaw> {
        let law = |node: &Node| match *node {
            Node::Passive(law) => law,
            Node::Chamber(chamber) => chambers(chamber),
        };
        self.nodes.iter().map(law).collect()
    }

    /// Sets `at` to these pressures and the flows that they drive in a step from `state`.
    fn evaluate(&self, state: &NetworkState, step: &Step, pressures: &DVector<f64>, at: &mut Iterate) {
        at.state.pressures.copy_from_slice(pressures.as_slice());
        at.inflows.fill(0.0);
        at.conductances.fill(0.0);
        let weights = step.derivative();
        for (index, &Branch { from, to, conduit, head }) in self.branches.iter().enumerate() {
            let past = BranchHistory {
                length: step.length,
                weights,
                flows: state.flows[index],
                opening: state.openings[index],
            };
            let under = |drop: f64| match conduit {
                Conduit::Valve(valve) => valve.flow(drop, &past, self.scale),
                Conduit::Pipe { resistance, inertance } => (past.flow(drop, resistance, 0.0, inertance), 0.0),
                Conduit::Blocked => (0.0, 0.0),
            };
            let drop = pressures[from] - pressures[to] + head;
            let (flow, opening) = under(drop);
            let conductance = ((under(drop + DIFFERENCE).0 - flow) / DIFFERENCE).max(0.0);
            at.state.flows[index] = [flow, past.flows[0]];
            at.state.openings[index] = opening;
            for (node, other, sign) in [(from, to, -1.0), (to, from, 1.0)] {
                at.inflows[node] += sign * flow;
                at.conductances[(node, node)] += conductance;
                at.conductances[(node, other)] -= conductance;
            }
        }
    }
}
