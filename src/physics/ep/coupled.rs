//! Electrophysiology as the coupling schemes see it: a system at the vertices of the mesh.
//!
//! That system is the cells themselves, with the monodomain's diffusion or without any. Or the tissue has steps of its own,
//! and the system only holds the state that drives contraction. Every scheme then solves the rest as it always does.

use serde::{Deserialize, Serialize};

use super::conduction::Conduction;
use super::embedded::{self, Embedded};
use super::excitation::Excitation;
use super::maps::Maps;
use super::medium::{Medium, lattice_for};
use super::settings::EpSettings;
use super::tissue::Tissue;
use crate::Result;
use crate::anatomy::myocardium::Myocardium;
use crate::comm::Transfer;
use crate::fem::Field;
use crate::fem::element::Kind;
use crate::fem::refined_mesh::RefinedMesh;
use crate::linalg::NotConverged;
use crate::models::cells::{Membrane, input};
use crate::models::reaction::{Kinetics, Rates, vectorised};
use crate::physics::reaction_diffusion::{Diffusion, ReactionDiffusion};
use crate::simd::Real;
use crate::solvers::bdf::{History, Step};

pub struct Electrophysiology<'a> {
    pub system: ReactionDiffusion,
    /// The system's state that drives contraction.
    pub driver: usize,
    pub excitation: Excitation,
    carrier: Carrier<'a>,
    /// At the vertices, before and after a step.
    potentials: [Vec<f64>; 2],
}

/// What carries the wave.
enum Carrier<'a> {
    /// With the conduction, if that follows the wall.
    System(Box<RefinedMesh>, Option<Box<Conduction<'a>>>),
    Own(Box<Embedded<'a>>),
}

/// All that the future depends on, between two steps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    system: History,
    maps: Maps,
    own: Option<embedded::State>,
}

impl<'a> Electrophysiology<'a> {
    /// At rest, with the conductivities of the imaged shape. `driver` is the cells' state that contraction follows.
    pub fn new(
        wall: &'a Myocardium,
        settings: &EpSettings,
        membrane: &Membrane,
        driver: usize,
    ) -> Result<Self> {
        let is_replayed = wall.annotations.arrivals.is_some();
        let is_own = settings.needs_own_steps() && !is_replayed;
        let ep_mesh = if is_own {
            lattice_for(&wall.mesh, settings)?
        } else {
            RefinedMesh::new(&wall.mesh, Kind::LinearTetrahedron, 1)
        };
        let mut medium = Medium::new(wall.anatomy(), settings, ep_mesh);
        let vertices = wall.elements.nodes();
        let excitation = Excitation::new(&mut medium, membrane.kinds[0].clone())?;
        let potentials = [vec![0.0; vertices], vec![0.0; vertices]];
        if is_own {
            let own = Box::new(Embedded::new(medium, &wall.space, &membrane.kinds, &excitation, driver)?);
            let mut system = ReactionDiffusion::new(vectorised(Held), &[0.0], vertices, None);
            system.start_from(0, &own.driving(0.0).collect::<Vec<_>>());
            return Ok(Self { system, driver: 0, excitation, carrier: Carrier::Own(own), potentials });
        }
        let mut conduction =
            (settings.diffuses() && !is_replayed).then(|| Conduction::new(wall, &medium, &excitation.cable));
        let diffusion = conduction.as_mut().map(|conduction| {
            Diffusion::new(
                "monodomain",
                &wall.partition,
                conduction.assemble(wall.positions()),
                &medium.volumes,
            )
        });
        let system = at_rest(&medium, membrane, diffusion);
        let carrier = Carrier::System(
            Box::new(medium.ep_mesh),
            conduction.filter(|_| settings.deformation_feedback).map(Box::new),
        );
        Ok(Self { system, driver, excitation, carrier, potentials })
    }

    /// The one that the maps are on.
    pub fn ep_mesh(&self) -> &RefinedMesh {
        match &self.carrier {
            Carrier::System(ep_mesh, _) => ep_mesh,
            Carrier::Own(own) => own.ep_mesh(),
        }
    }

    /// The tissue, if it has steps of its own.
    pub fn own(&self) -> Option<&Tissue> {
        if let Carrier::Own(own) = &self.carrier { Some(&own.tissue) } else { None }
    }

    /// Takes such a tissue through a whole step, which the system's steps then follow. See [`Embedded::advance`].
    pub fn run_ahead(
        &mut self,
        step: &Step,
        positions: &[f64],
        stretch: impl FnOnce(&mut [f64]),
    ) -> std::result::Result<(), NotConverged> {
        match &mut self.carrier {
            Carrier::Own(own) => own.advance(&mut self.excitation, step, positions, stretch),
            Carrier::System(..) => Ok(()),
        }
    }

    pub fn deform(&mut self, positions: &[f64]) {
        if let (Carrier::System(_, Some(conduction)), Some(diffusion)) =
            (&mut self.carrier, &mut self.system.diffusion)
        {
            diffusion.matrix.set_stiffness(std::slice::from_ref(conduction.assemble(positions)));
        }
    }

    /// How the inflow of the present potential changes as the wall moves.
    pub fn inflow_change(&mut self, positions: Field, change: &mut [f64]) {
        let (Carrier::System(_, Some(conduction)), Some(diffusion)) =
            (&mut self.carrier, &self.system.diffusion)
        else {
            return change.fill(0.0);
        };
        self.system.read(&self.system.unknowns, 0, &mut self.potentials[0]);
        conduction.inflow_change(positions, &self.potentials[0], diffusion, change);
    }

    pub fn begin(&mut self, step: &Step) {
        self.system.begin(step);
        if let Carrier::Own(own) = &self.carrier {
            return self.system.aim_at(own.driving(step.end()));
        }
        let Excitation { protocol, maps, cell, .. } = &self.excitation;
        let source = &mut self.system.source;
        source.fill(0.0);
        protocol.pulses(maps, [step.start - step.previous_length, step.end()], |pulse| {
            let current = step.rate_of(|time| pulse.charge(time)) / cell.potential.mv_per_unit;
            pulse.nodes.iter().for_each(|&node| source[node] += current);
        });
    }

    pub fn accept(&mut self, step: &Step) {
        self.system.accept();
        if self.own().is_none() {
            let system = &self.system;
            let [before, after] = &mut self.potentials;
            system.read(&system.history.previous, 0, before);
            system.read(&system.history.current, 0, after);
            self.excitation.maps.watch(before, after, step.start, step.length);
        }
    }

    /// One of the cells' states at the vertices, between two steps.
    pub fn read(&self, state: usize) -> Vec<f64> {
        let mut field = vec![self.excitation.cell.resting_state[state]; self.potentials[0].len()];
        match self.own() {
            Some(tissue) => tissue.read(state, &mut field),
            None => self.system.read(&self.system.history.current, state, &mut field),
        }
        field
    }

    /// Since the potentials were these. A tissue with steps of its own has none that a beat's steps must resolve.
    pub fn largest_rise_mv(&self, before: &[f64]) -> f64 {
        let now = if self.own().is_some() { &[] } else { &self.potentials[1][..] };
        let rises = now.iter().zip(before).map(|(now, before)| now - before);
        self.ep_mesh().partition.ranks.max(rises.fold(0.0, f64::max))
            * self.excitation.cell.potential.mv_per_unit
    }

    pub fn ecg(&self) -> Vec<f64> {
        self.own().map_or_else(
            || self.excitation.ecg(&self.read(0)),
            |tissue| self.excitation.ecg(&tissue.state.potential),
        )
    }

    pub fn state(&self) -> State {
        let own = if let Carrier::Own(own) = &self.carrier { Some(own.state()) } else { None };
        State { system: self.system.history.clone(), maps: self.excitation.maps.clone(), own }
    }

    /// Between this rank's state and that of a checkpoint.
    pub fn transfer(&self, direction: Transfer, state: &mut State) {
        let partition = &self.ep_mesh().partition;
        self.system.transfer(partition, direction, &mut state.system);
        state.maps.transfer(partition, direction);
        if let (Carrier::Own(own), Some(state)) = (&self.carrier, &mut state.own) {
            own.transfer(direction, state);
        }
    }

    pub fn restore(&mut self, state: &State) {
        self.system.history.copy_from(&state.system);
        self.excitation.maps.clone_from(&state.maps);
        if let (Carrier::Own(own), Some(state)) = (&mut self.carrier, &state.own) {
            own.restore(state);
        }
    }
}

fn at_rest(medium: &Medium, membrane: &Membrane, diffusion: Option<Diffusion>) -> ReactionDiffusion {
    let kinds = &membrane.kinds;
    let chosen = || medium.kinds.iter().map(|kind| kind.unwrap_or(0));
    let mut system =
        ReactionDiffusion::new(membrane.reaction(), &kinds[0].resting_state, medium.nodes(), diffusion);
    if kinds.len() > 1 {
        system.set_input(input::KIND, &chosen().map(f64::from).collect::<Vec<_>>());
        for state in 0..membrane.states() {
            system.start_from(
                state,
                &chosen().map(|kind| kinds[usize::from(kind)].resting_state[state]).collect::<Vec<_>>(),
            );
        }
    }
    system
}

/// A state that goes where its source takes it.
struct Held;

impl Kinetics<1, 1> for Held {
    fn resting_state(&self) -> [f64; 1] {
        [0.0]
    }

    #[inline(always)]
    fn rates<T: Real>(&self, _: [T; 1], inflow: [T; 1], predicted: T) -> Rates<T, 1> {
        Rates { rate: inflow, decay: [predicted.constant(0.0)], mobility: predicted.constant(1.0) }
    }
}
