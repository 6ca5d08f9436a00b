//! The residual of all fields together, exact products with its Jacobian, and its preconditioner.
//!
//! ```text
//!               cells  activation  positions  pressures
//! cells       [   C                  conduction           ]
//! activation  [ calcium     A        stretch              ]
//! wall        [           stress       K         load     ]
//! cavities    [                      volume   circulation ]
//! ```
//!
//! Rows are scaled to about the change of their own unknown that would cancel them, so that one norm
//! serves all. The preconditioner solves the lower triangle, with wall and cavities as one block.

use std::time::Instant;

use nalgebra::DVector;

use super::super::{Failure, Heart, Step};
use super::LaggedFactor;
use crate::comm::Partition;
use crate::fem::Field;
use crate::linalg::gmres::Preconditioned;
use crate::linalg::vector::add_scaled;
use crate::mesh::PerChamber;
use crate::models::contraction::input;
use crate::physics::mechanics::Mechanics;
use crate::physics::reaction_diffusion::Diagonal;
use crate::simulation::excitation_contraction::ExcitationContraction;
use crate::solvers::bordered::{Constraints, Evaluation, add_combination, dots};
use crate::solvers::quasi_newton::System;

/// This stands for the wall's stiffness in the scale of its rows, in kPa/mm².
const TYPICAL_STIFFNESS: f64 = 1.0;

/// An endocardium over the wall's volume to the power 2/3, roughly.
const SURFACE_FACTOR: f64 = 4.0;

pub struct Workspace {
    tissue: ExcitationContraction,
    wall: Evaluation,
    cavities: Constraints,
    partition: Partition,
    /// The volume around each node of the wall.
    volumes: Vec<f64>,
    wall_scales: Vec<f64>,
    cavity_scales: DVector<f64>,
    field: Vec<f64>,
    forces: Vec<f64>,
    stillness: Vec<f64>,
}

impl Workspace {
    pub fn new(heart: &mut Heart) -> Self {
        let tissue = ExcitationContraction::new(heart);
        let body = &heart.mechanics.body;
        let wall = body.new_evaluation();
        let partition = body.wall.space.partition.clone();
        let mut volumes = body.elements.node_volumes.clone();
        partition.add_shared(&mut volumes, 1);
        Self {
            partition,
            volumes,
            tissue,
            cavities: Constraints::zeros(body.pressure.count()),
            wall_scales: wall.residual.clone(),
            cavity_scales: DVector::zeros(body.pressure.count()),
            field: vec![0.0; heart.nodes()],
            forces: wall.residual.clone(),
            stillness: wall.residual.clone(),
            wall,
        }
    }

    /// The numbers of unknowns of the cells, the activation, the positions and the pressures.
    pub fn block_sizes(&self) -> [usize; 4] {
        let [cells, activation] = self.tissue.sizes();
        [cells, activation, self.forces.len(), self.cavity_scales.len()]
    }

    pub fn size(&self) -> usize {
        self.block_sizes().iter().sum()
    }

    /// The tissue's part, the positions and the pressures.
    fn split<'v>(&self, vector: &'v [f64]) -> (&'v [f64], &'v [f64], &'v [f64]) {
        let (rest, pressures) = vector.split_at(vector.len() - self.cavity_scales.len());
        let (tissue, positions) = rest.split_at(rest.len() - self.forces.len());
        (tissue, positions, pressures)
    }

    fn split_mut<'v>(&self, vector: &'v mut [f64]) -> [&'v mut [f64]; 3] {
        let (rest, pressures) = vector.split_at_mut(vector.len() - self.cavity_scales.len());
        let (tissue, positions) = rest.split_at_mut(rest.len() - self.forces.len());
        [tissue, positions, pressures]
    }

    fn write_scaled(
        &self,
        forces: &[f64],
        cavities: &DVector<f64>,
        [wall_rows, cavity_rows]: [&mut [f64]; 2],
    ) {
        for ((row, force), scale) in wall_rows.iter_mut().zip(forces).zip(&self.wall_scales) {
            *row = force * scale;
        }
        self.partition.add_shared(wall_rows, 3);
        cavity_rows.copy_from_slice(cavities.component_mul(&self.cavity_scales).as_slice());
    }
}

pub struct MonolithicSystem<'a, 'h> {
    pub heart: &'a mut Heart<'h>,
    pub step: &'a Step,
    pub workspace: &'a mut Workspace,
}

impl MonolithicSystem<'_, '_> {
    /// Evaluates the scaled residual at the physics' present unknowns.
    pub fn residual(&mut self, residual: &mut [f64]) -> Result<(), Failure> {
        let heart = &mut *self.heart;
        let work = &mut *self.workspace;
        let [tissue, wall, cavities] = work.split_mut(residual);
        heart.pass_deformation(1);
        heart.pass_stretch(1.0);
        work.tissue.residual(heart, tissue);
        heart.pass_activation()?;
        let Mechanics { body, positions, pressures, .. } = &mut heart.mechanics;
        heart.clocks.mechanics.time(|| body.evaluate(positions, pressures, &mut work.wall));
        let rows = &body.pressure.chambers;
        let volumes = PerChamber::of(rows, &work.wall.volumes);
        work.cavities =
            heart.circulation.equations(self.step, rows, PerChamber::of(rows, pressures), volumes);

        let stiffness = TYPICAL_STIFFNESS + body.boundary.leading.powi(2);
        for (scales, volume) in work.wall_scales.chunks_mut(3).zip(&work.volumes) {
            scales.fill(1.0 / (volume * stiffness));
        }
        // A volume changes by about its surface for each mm that the wall moves.
        let surface =
            work.partition.sum_over_nodes(work.volumes.iter().copied()).powf(2.0 / 3.0) * SURFACE_FACTOR;
        let Constraints { by_multiplier, by_volume, residual } = &work.cavities;
        work.cavity_scales = (by_multiplier.abs() + surface * by_volume.abs()).column_sum().map(f64::recip);
        work.write_scaled(&work.wall.residual, residual, [wall, cavities]);
        Ok(())
    }

    /// Renews the wall's part of the preconditioner.
    pub fn factor(&mut self) -> Result<(), Failure> {
        self.heart.lagged_factor = None;
        let Mechanics { body, positions, pressures, .. } = &mut self.heart.mechanics;
        self.heart
            .clocks
            .mechanics
            .time(|| body.factor(positions, pressures))
            .map_err(Failure::in_mechanics)?;
        let mut unit_displacements = self.workspace.wall.load_vectors.clone();
        for (load, displacement) in self.workspace.wall.load_vectors.iter().zip(&mut unit_displacements) {
            body.precondition(load, displacement);
        }
        self.heart.lagged_factor = Some(LaggedFactor { unit_displacements, excess_iterations: 0 });
        Ok(())
    }

    /// Linearises where the residual was last evaluated. The wall's products need nothing prepared.
    pub fn linearise(&mut self) {
        self.workspace.tissue.linearise(self.heart, Diagonal::Exact);
    }

    pub fn update(&mut self, length: f64, change: &[f64]) {
        let (tissue, positions, pressures) = self.workspace.split(change);
        self.workspace.tissue.update(self.heart, length, tissue);
        add_scaled(&mut self.heart.mechanics.positions, length, positions);
        add_scaled(&mut self.heart.mechanics.pressures, length, pressures);
    }

    /// Sets `forces` to the wall's response to a movement and to the activation in a change of the tissue.
    fn change_forces(&mut self, tissue: &[f64], movement: Option<&[f64]>) {
        let Workspace { field, forces, stillness, .. } = &mut *self.workspace;
        let activation = &self.heart.activation.system;
        activation.read(&tissue[tissue.len() - activation.unknowns.len()..], 0, field);
        let Mechanics { body, positions, pressures, .. } = &mut self.heart.mechanics;
        body.residual_change((positions, pressures), movement.unwrap_or(stillness), field, forces);
    }

    /// Adds what a movement of the wall does to conduction and to activation.
    fn add_feedback(&mut self, movement: &[f64], product: &mut [f64]) {
        let start = Instant::now();
        let Heart { ep, activation, mechanics, clocks, .. } = &mut *self.heart;
        let work = &mut *self.workspace;
        let (cells, contraction) = work.tissue.split_mut(product);
        let moving = Field::along(&mechanics.positions, movement);
        mechanics.body.fiber_stretch(moving, &mut work.field);
        activation.system.add_input_effect(input::STRETCH, 1.0, &work.field, contraction);
        ep.integrator.add_feedback_change(moving, &work.field, cells);
        clocks.feedback.stop(start);
    }
}

impl Preconditioned for MonolithicSystem<'_, '_> {
    fn multiply(&mut self, change: &[f64], product: &mut [f64]) {
        let (tissue, movement, pressures) = self.workspace.split(change);
        let [tissue_rows, wall_rows, cavity_rows] = self.workspace.split_mut(product);
        self.workspace.tissue.multiply(self.heart, tissue, tissue_rows);
        self.add_feedback(movement, tissue_rows);
        let start = Instant::now();
        self.change_forces(tissue, Some(movement));
        let work = &mut *self.workspace;
        add_combination(&mut work.forces, -1.0, pressures, &work.wall.load_vectors);
        let cavities = &work.cavities.by_multiplier * DVector::from_column_slice(pressures)
            + &work.cavities.by_volume * dots(work.partition.ranks, &work.wall.gradients, movement);
        work.write_scaled(&work.forces, &cavities, [wall_rows, cavity_rows]);
        self.heart.clocks.mechanics.stop(start);
    }

    fn precondition(&mut self, rhs: &[f64], change: &mut [f64]) {
        let (tissue_rows, wall_rows, cavity_rows) = self.workspace.split(rhs);
        let [tissue, movement, pressures] = self.workspace.split_mut(change);
        tissue.copy_from_slice(tissue_rows);
        if self.workspace.tissue.solve_linear(self.heart, tissue).is_err() {
            // Any vector is a valid direction, and Newton's own test tells whether the step fails.
            tissue.copy_from_slice(tissue_rows);
        }
        let start = Instant::now();
        self.change_forces(tissue, None);
        let work = &mut *self.workspace;
        work.partition.add_shared(&mut work.forces, 3);
        for ((force, row), scale) in work.forces.iter_mut().zip(wall_rows).zip(&work.wall_scales) {
            *force = row / scale - *force;
        }
        work.partition.keep_owned(&mut work.forces, 3);
        self.heart.mechanics.body.precondition(&work.forces, movement);
        let unit_displacements =
            self.heart.lagged_factor.as_ref().map_or(&[][..], |kept| &kept.unit_displacements);
        let residual = -DVector::from_column_slice(cavity_rows).component_div(&work.cavity_scales);
        let cavities = Constraints { residual, ..work.cavities.clone() };
        let found =
            cavities.complete_step(work.partition.ranks, &work.wall.gradients, unit_displacements, movement);
        pressures.copy_from_slice(found.as_slice());
        self.heart.clocks.mechanics.stop(start);
    }
}
