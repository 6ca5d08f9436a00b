//! Electrophysiology within a beat: one tissue, and an integrator that takes it through the steps of the coupling scheme.

use serde::{Deserialize, Serialize};

use super::bdf::Bdf;
use super::excitation::Excitation;
use super::maps::Maps;
use super::medium::{Medium, ep_mesh_for};
use super::settings::EpSettings;
use super::sub_cycling::{SubCycling, SubCyclingState};
use super::tissue::Tissue;
use crate::Result;
use crate::anatomy::myocardium::Myocardium;
use crate::anatomy::regions::Region;
use crate::comm::Transfer;
use crate::fem::Field;
use crate::fem::element::Kind;
use crate::fem::refined_mesh::RefinedMesh;
use crate::linalg::NotConverged;
use crate::models::cells::Membrane;
use crate::physics::reaction_diffusion::ReactionDiffusion;
use crate::solvers::bdf::{History, Step};

/// How the tissue advances in time.
///
/// A scheme first offers a whole step of mechanics to [`Self::run_ahead`], and then takes substeps from [`Self::begin`] to
/// [`Self::accept`]. [`Bdf`] works in the substeps, and [`SubCycling`] ahead of them. Fields are at the vertices of mechanics.
pub trait TissueIntegrator {
    /// The mesh that the cells and the maps are on.
    fn ep_mesh(&self) -> &RefinedMesh;

    /// The cells' equations, if the coupling scheme is to solve them.
    fn equations(&mut self) -> Option<&mut ReactionDiffusion> {
        None
    }

    /// The tissue, if it is sub-cycled.
    fn sub_cycled(&self) -> Option<&Tissue> {
        None
    }

    /// Crosses a step of mechanics. Half way, the wall is at `positions`, and `stretch` gives its squared fiber stretch.
    fn run_ahead(
        &mut self,
        _excitation: &mut Excitation,
        _step: &Step,
        _positions: &[f64],
        _stretch: &mut dyn FnMut(&mut [f64]),
    ) -> std::result::Result<(), NotConverged> {
        Ok(())
    }

    /// Applies mechano-electric feedback to the conductivities of the substeps.
    fn deform(&mut self, _positions: &[f64]) {}

    /// Adds the change of the equations' residual as the wall moves, and as the squared fiber stretch changes with it.
    fn add_feedback_change(&mut self, _positions: Field, _stretch: &[f64], _change: &mut [f64]) {}

    fn begin(&mut self, _excitation: &Excitation, _substep: &Step) {}

    /// Chooses the time within the step that was run ahead, for which [`Self::read_driver`] answers.
    fn aim_at(&mut self, _time: f64) {}

    /// The state that drives contraction, at the end of the substep in hand.
    fn read_driver(&self, field: &mut [f64]);

    fn accept(&mut self, _excitation: &mut Excitation, _substep: &Step) {}

    /// One of the cells' states between two steps. A scar may leave its entries as they are.
    fn read(&self, state: usize, field: &mut [f64]);

    fn save(&self, state: &mut EpState);
    fn restore(&mut self, state: &EpState);

    /// Gathers a saved state for a checkpoint, or scatters one from it.
    fn transfer(&self, direction: Transfer, state: &mut EpState);

    /// The conjugate gradient iterations of its equations.
    fn iterations(&self) -> usize {
        0
    }
}

pub struct Electrophysiology<'a> {
    pub integrator: Box<dyn TissueIntegrator + 'a>,
    pub excitation: Excitation,
    /// The cells' state that contraction follows.
    pub driver: usize,
    /// The index in the membrane of the cell at each vertex of mechanics. In a scar it is 0.
    pub cell_types: Vec<u16>,
}

/// All that the future depends on, between two steps. Each integrator fills its own part.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EpState {
    #[serde(rename = "system")]
    pub(super) bdf: History,
    maps: Maps,
    #[serde(rename = "own")]
    pub(super) sub_cycling: Option<SubCyclingState>,
}

impl<'a> Electrophysiology<'a> {
    /// The tissue at rest, with the conductivities of the imaged configuration.
    pub fn new(
        wall: &'a Myocardium,
        settings: &EpSettings,
        regions: &[Region],
        membrane: &Membrane,
        driver: usize,
    ) -> Result<Self> {
        // The coupling schemes would evaluate an atrium's and a ventricle's cell at every vertex.
        let is_sub_cycled =
            (settings.is_sub_cycled() || wall.mesh.is_whole_heart()) && wall.annotations.arrivals.is_none();
        let ep_mesh = if is_sub_cycled {
            ep_mesh_for(&wall.mesh, settings)?
        } else {
            RefinedMesh::new(&wall.mesh, Kind::LinearTetrahedron, 1)
        };
        let mut medium = Medium::new(wall.anatomy(), settings, settings.regions(regions), ep_mesh);
        let excitation = Excitation::new(&mut medium, membrane.cell_types[0].clone())?;
        let at_vertices = &medium.cell_types[..wall.elements.nodes()];
        let cell_types = at_vertices.iter().map(|index| index.unwrap_or(0)).collect();
        let integrator: Box<dyn TissueIntegrator> = if is_sub_cycled {
            Box::new(SubCycling::new(medium, &wall.space, &membrane.cell_types, &excitation, driver)?)
        } else {
            Box::new(Bdf::new(medium, wall, membrane, &excitation, driver))
        };
        Ok(Self { integrator, excitation, driver, cell_types })
    }

    /// One of the cells' states at the vertices, between two steps.
    pub fn read(&self, state: usize) -> Vec<f64> {
        let mut field = vec![self.excitation.cell.resting_state[state]; self.cell_types.len()];
        self.integrator.read(state, &mut field);
        field
    }

    /// The largest rise from these potentials. A sub-cycled tissue has none that the steps of a beat must resolve.
    pub fn largest_rise_mv(&self, before: &[f64]) -> f64 {
        if self.integrator.sub_cycled().is_some() {
            return 0.0;
        }
        let rise = self.read(0).iter().zip(before).map(|(now, before)| now - before).fold(0.0, f64::max);
        self.integrator.ep_mesh().partition.ranks.max(rise) * self.excitation.cell.potential.mv_per_unit
    }

    pub fn ecg(&self) -> Vec<f64> {
        match self.integrator.sub_cycled() {
            Some(tissue) => self.excitation.ecg(&tissue.state.potential),
            None => self.excitation.ecg(&self.read(0)),
        }
    }

    pub fn state(&self) -> EpState {
        let mut state = EpState {
            bdf: History::at_rest(Vec::new()),
            maps: self.excitation.maps.clone(),
            sub_cycling: None,
        };
        self.integrator.save(&mut state);
        state
    }

    pub fn transfer(&self, direction: Transfer, state: &mut EpState) {
        state.maps.transfer(&self.integrator.ep_mesh().partition, direction);
        self.integrator.transfer(direction, state);
    }

    pub fn restore(&mut self, state: &EpState) {
        self.excitation.maps.clone_from(&state.maps);
        self.integrator.restore(state);
    }
}
