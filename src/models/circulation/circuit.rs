//! The network of the four chambers, their valves, and the systemic and pulmonary vessels (Regazzoni 2022).
//!
//! In an open loop the atria are reservoirs, and each ventricle ejects into a Windkessel.

use nalgebra::DMatrix;

use super::network::{Branch, Conduit, Network, Node, PressureVolumeLaw};
use super::settings::{CirculationModel, CirculationSettings};
use super::state::NetworkState;
use super::vessels::{ELASTANCE, Elastance, INERTANCE, RESISTANCE, USUAL_LV};
use super::whole_heart::PericardialSac;
use super::{Blood, CavitySample, Phase};
use crate::base::units::MM3_PER_ML;
use crate::mesh::{Chamber, PerChamber};
use crate::solvers::bdf::Step;

/// A chamber's node, and the branches that fill and empty it.
#[derive(Debug, Clone, Copy, Default)]
struct Connections {
    node: usize,
    inflow: usize,
    outflow: usize,
}

/// The nodes of the vessels between an outflow valve and the next atrium.
#[derive(Debug, Clone, Copy)]
pub struct VascularBed {
    /// It lies between the valve and the characteristic impedance.
    root: usize,
    pub arteries: usize,
    pub veins: usize,
}

#[derive(Debug, Clone)]
pub struct Circuit {
    pub network: Network,
    pub is_closed: bool,
    pub period: f64,
    /// The law of each chamber while it is 0D.
    pub elastances: PerChamber<Elastance>,
    pub systemic: VascularBed,
    pub pulmonary: VascularBed,
    /// Only a whole heart has one.
    pub sac: Option<PericardialSac>,
    chambers: PerChamber<Connections>,
}

impl Circuit {
    pub fn new(settings: &CirculationSettings, scale: f64, period: f64) -> Self {
        use Chamber::{La, Lv, Ra, Rv};
        let is_closed = settings.model == CirculationModel::ClosedLoop;
        let reservoir = |pressure| Node::Passive(PressureVolumeLaw::Pressure(pressure));
        let vessel = |compliance: f64| {
            Node::Passive(PressureVolumeLaw::Elastic {
                rest: 0.0,
                compliance: compliance * scale / ELASTANCE,
            })
        };
        let pipe = |resistance, inertance| Conduit::Pipe {
            resistance: resistance * RESISTANCE / scale,
            inertance: inertance * INERTANCE / scale,
        };

        let mut chambers = PerChamber::<Connections>::default();
        let mut nodes = Vec::new();
        let sides = [(La, Lv, settings.systemic), (Ra, Rv, settings.pulmonary)];
        let [systemic, pulmonary] = sides.map(|(atrium, ventricle, vessels)| {
            let [arterial, venous] = vessels.compliances_ml_per_mmhg;
            let preload = reservoir(settings.of(ventricle).end_diastolic_pressure);
            chambers[atrium].node =
                append(&mut nodes, if is_closed { Node::Chamber(atrium) } else { preload });
            chambers[ventricle].node = append(&mut nodes, Node::Chamber(ventricle));
            let has_root = vessels.impedance_mmhg_s_per_ml > 0.0;
            VascularBed {
                root: append(&mut nodes, if has_root { vessel(0.0) } else { reservoir(0.0) }),
                arteries: append(&mut nodes, vessel(arterial)),
                veins: append(&mut nodes, if is_closed { vessel(venous) } else { reservoir(0.0) }),
            }
        });

        let mut branches = Vec::new();
        let mut join = |from, to, conduit| append(&mut branches, Branch { from, to, conduit, head: 0.0 });
        for (atrium, inflow_valve, ventricle, outflow_valve, vessels, bed, next_atrium) in [
            (La, settings.mitral, Lv, settings.aortic, settings.systemic, systemic, Ra),
            (Ra, settings.tricuspid, Rv, settings.pulmonic, settings.pulmonary, pulmonary, La),
        ] {
            let resistances =
                vessels.resistances_mmhg_s_per_ml.map(|usual| usual * settings.resistance_factor(period));
            let (outlet, impedance, bypass) = if vessels.impedance_mmhg_s_per_ml > 0.0 {
                let bypass =
                    vessels.bypass_mmhg_s2_per_ml.map_or(Conduit::Blocked, |inertance| pipe(0.0, inertance));
                (bed.root, pipe(vessels.impedance_mmhg_s_per_ml, 0.0), bypass)
            } else {
                (bed.arteries, Conduit::Blocked, Conduit::Blocked)
            };
            let [arterial, venous] = if is_closed {
                [0, 1].map(|part| pipe(resistances[part], vessels.inertances_mmhg_s2_per_ml[part]))
            } else {
                [pipe(resistances[0] + resistances[1], 0.0), Conduit::Blocked]
            };
            let node = chambers[ventricle].node;
            chambers[atrium].outflow = join(chambers[atrium].node, node, Conduit::Valve(inflow_valve));
            chambers[ventricle].inflow = chambers[atrium].outflow;
            chambers[ventricle].outflow = join(node, outlet, Conduit::Valve(outflow_valve));
            join(bed.root, bed.arteries, impedance);
            join(bed.root, bed.arteries, bypass);
            join(bed.arteries, bed.veins, arterial);
            chambers[next_atrium].inflow = join(bed.veins, chambers[next_atrium].node, venous);
        }

        let [left_atrium, right_atrium] = settings.atria(period);
        let elastances = PerChamber::from_fn(|chamber| match chamber {
            Lv => settings.at_rate(USUAL_LV, period),
            Rv => settings.at_rate(settings.lumped_rv, period),
            La => left_atrium,
            Ra => right_atrium,
        });
        let network = Network { nodes, branches, scale };
        Self { network, is_closed, period, elastances, systemic, pulmonary, sac: None, chambers }
    }

    /// The closed loop around four meshed chambers.
    pub fn of_whole_heart(settings: &CirculationSettings, scale: f64, period: f64) -> Self {
        let [systemic, pulmonary] =
            [settings.systemic, settings.pulmonary].map(|bed| settings.whole_heart.feeding(bed));
        let circuit =
            Self::new(&CirculationSettings { systemic, pulmonary, ..settings.clone() }, scale, period);
        Self { sac: Some(PericardialSac::new(settings.whole_heart, scale)), ..circuit }
    }

    pub fn node(&self, chamber: Chamber) -> usize {
        self.chambers[chamber].node
    }

    /// Whether a chamber takes part, and is not replaced by a reservoir.
    pub fn has(&self, chamber: Chamber) -> bool {
        matches!(self.network.nodes[self.node(chamber)], Node::Chamber(_))
    }

    pub fn volume(&self, state: &NetworkState, chamber: Chamber) -> f64 {
        state.volumes[self.node(chamber)][0]
    }

    /// Lets a chamber's inflow and outflow valves see these pressures beyond the chamber's own.
    pub fn set_orifice_pressures(&mut self, chamber: Chamber, [at_inflow, at_outflow]: [f64; 2]) {
        let Connections { inflow, outflow, .. } = self.chambers[chamber];
        self.network.branches[inflow].head = -at_inflow;
        self.network.branches[outflow].head = at_outflow;
    }

    /// The law of a 0D chamber at a time from the start of the run.
    pub fn elastance_law(&self, chamber: Chamber, time: f64) -> PressureVolumeLaw {
        let model = &self.elastances[chamber];
        let elastance =
            model.passive_mmhg_per_ml + model.active_mmhg_per_ml * model.contraction(time / self.period);
        PressureVolumeLaw::Elastic {
            rest: model.rest_ml * MM3_PER_ML * self.network.scale,
            compliance: self.network.scale / (elastance * ELASTANCE),
        }
    }

    /// The state after a step, and the derivatives of the volumes of the `cavities` by the pressures that `laws` gives them.
    pub fn advance(
        &self,
        state: &NetworkState,
        step: &Step,
        laws: &dyn Fn(Chamber) -> PressureVolumeLaw,
        cavities: &[Chamber],
    ) -> (NetworkState, DMatrix<f64>) {
        let ports: Vec<_> = cavities.iter().map(|&chamber| self.node(chamber)).collect();
        let (mut next, slopes) = self.network.advance(state, step, laws, &ports);
        for chamber in Chamber::ALL {
            let Connections { inflow, outflow, .. } = self.chambers[chamber];
            let before = next.phases[chamber].0;
            // The forward flows tell the phase, so a ventricle that leaks has the usual four.
            let phase = match (next.flows[inflow][0] > 0.0, next.flows[outflow][0] > 0.0, before) {
                (_, true, _) => Phase::Ejection,
                (true, ..) => Phase::Filling,
                (.., Phase::Filling | Phase::Contraction) => Phase::Contraction,
                _ => Phase::Relaxation,
            };
            if phase != before {
                next.phases[chamber] = (phase, step.start + step.length / 2.0);
            }
        }
        (next, slopes)
    }

    pub fn sample(&self, state: &NetworkState, chamber: Chamber, time: f64) -> CavitySample {
        let Connections { node, inflow, outflow } = self.chambers[chamber];
        let upstream = self.network.branches[inflow].from;
        let blood = chamber.is_ventricle().then(|| Blood {
            arterial_kpa: state.pressures[self.network.branches[outflow].to],
            atrial_kpa: state.pressures[upstream],
            inflow_ml_per_s: state.flows[inflow][0],
            outflow_ml_per_s: state.flows[outflow][0],
            is_atrial_systole: matches!(self.network.nodes[upstream], Node::Chamber(atrium)
                if self.elastances[atrium].contraction(time / self.period) > 0.0),
        });
        let (phase, phase_start_ms) = state.phases[chamber];
        CavitySample {
            chamber,
            pressure_kpa: state.pressures[node],
            volume_mm3: state.volumes[node][0],
            phase,
            phase_start_ms,
            blood,
        }
    }

    /// The largest relative difference of the ventricles' and the arteries' volumes. The latter follow their pressures.
    pub fn periodicity_error(&self, a: &NetworkState, b: &NetworkState) -> f64 {
        let ventricles = Chamber::VENTRICLES.map(|chamber| self.node(chamber));
        let nodes = ventricles.into_iter().chain([self.systemic.arteries, self.pulmonary.arteries]);
        nodes.map(|node| (a.volumes[node][0] / b.volumes[node][0] - 1.0).abs()).fold(0.0, f64::max)
    }
}

/// Returns the index that the item gets.
fn append<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}
