//! Cells, potential and activation as one implicit system, under a given deformation.
//!
//! A vector holds the cells' unknowns and then the activation's. Calcium couples the two one way, so
//! solving them in turn inverts the whole Jacobian.

use super::Failure;
use super::heart::Heart;
use crate::linalg::NotConverged;
use crate::linalg::vector::add_scaled;
use crate::models::contraction::input;
use crate::physics::reaction_diffusion::Diagonal;
use crate::solvers::newton::{self, NewtonProblem};

pub struct ExcitationContraction {
    /// The number of the cells' unknowns.
    cells: usize,
    correction: Vec<f64>,
    calcium: Vec<f64>,
}

impl ExcitationContraction {
    pub fn new(heart: &mut Heart) -> Self {
        let cells = heart.ep.integrator.equations().map_or(0, |cells| cells.unknowns.len());
        Self {
            cells,
            correction: vec![0.0; cells + heart.activation.system.unknowns.len()],
            calcium: vec![0.0; heart.nodes()],
        }
    }

    /// The lengths of the cells' part of a vector and of the activation's.
    pub fn sizes(&self) -> [usize; 2] {
        [self.cells, self.correction.len() - self.cells]
    }

    fn split<'v>(&self, vector: &'v [f64]) -> (&'v [f64], &'v [f64]) {
        vector.split_at(self.cells)
    }

    pub fn split_mut<'v>(&self, vector: &'v mut [f64]) -> (&'v mut [f64], &'v mut [f64]) {
        vector.split_at_mut(self.cells)
    }

    pub fn residual(&self, heart: &mut Heart, residual: &mut [f64]) {
        let (cells, activation) = self.split_mut(residual);
        heart.with_cells(|system| system.residual(cells));
        heart.pass_calcium();
        heart.with_activation(|system| system.residual(activation));
    }

    /// Linearises where the residual was last evaluated.
    pub fn linearise(&self, heart: &mut Heart, diagonal: Diagonal) {
        heart.with_cells(|system| system.linearise(diagonal));
        heart.with_activation(|system| system.linearise(diagonal));
    }

    pub fn multiply(&mut self, heart: &mut Heart, change: &[f64], product: &mut [f64]) {
        let (change, (cells, activation)) = (self.split(change), self.split_mut(product));
        heart.with_cells(|system| system.multiply(change.0, cells));
        heart.with_activation(|system| system.multiply(change.1, activation));
        self.add_calcium_effect(heart, 1.0, change.0, activation);
    }

    /// Replaces a right-hand side by the change of the unknowns that gives it.
    pub fn solve_linear(&mut self, heart: &mut Heart, vector: &mut [f64]) -> Result<(), Failure> {
        let (cells, activation) = self.split_mut(vector);
        heart.with_cells(|system| system.solve_linear(cells)).transpose().map_err(Failure::in_cells)?;
        self.add_calcium_effect(heart, -1.0, cells, activation);
        heart.with_activation(|system| system.solve_linear(activation)).map_err(Failure::in_activation)
    }

    pub fn update(&self, heart: &mut Heart, length: f64, change: &[f64]) {
        let (cells, activation) = self.split(change);
        if let Some(system) = heart.ep.integrator.equations() {
            add_scaled(&mut system.unknowns, length, cells);
        }
        add_scaled(&mut heart.activation.system.unknowns, length, activation);
    }

    /// One linear solve about the extrapolated values.
    pub fn solve_semi_implicitly(&mut self, heart: &mut Heart) -> Result<(), Failure> {
        self.with_correction(|tissue, vector| {
            tissue.residual(heart, vector);
            tissue.linearise(heart, Diagonal::Decay);
            tissue.solve_linear(heart, vector).map(|()| tissue.update(heart, -1.0, vector))
        })
    }

    /// Newton's method, until no equation is off by more than `tolerance` in the unit of its state.
    pub fn solve_implicitly(&mut self, heart: &mut Heart, tolerance: f64) -> Result<(), Failure> {
        self.with_correction(|tissue, vector| {
            newton::solve(&mut ImplicitStep { tissue, heart, vector }, tolerance)
        })
    }

    fn with_correction<T>(&mut self, work: impl FnOnce(&mut Self, &mut [f64]) -> T) -> T {
        let mut correction = std::mem::take(&mut self.correction);
        let result = work(self, &mut correction);
        self.correction = correction;
        result
    }

    fn add_calcium_effect(&mut self, heart: &mut Heart, scale: f64, cells: &[f64], activation: &mut [f64]) {
        let Some(system) = heart.ep.integrator.equations() else { return };
        system.read(cells, heart.ep.driver, &mut self.calcium);
        heart.activation.system.add_input_effect(input::CALCIUM, scale, &self.calcium, activation);
    }
}

struct ImplicitStep<'a, 'h> {
    tissue: &'a mut ExcitationContraction,
    heart: &'a mut Heart<'h>,
    /// The residual, which the linear solve turns into the step.
    vector: &'a mut [f64],
}

impl NewtonProblem for ImplicitStep<'_, '_> {
    type Error = Failure;

    const MAX_ITERATIONS: usize = 20;

    fn residual_norm(&mut self) -> Result<f64, Failure> {
        self.tissue.residual(self.heart, self.vector);
        Ok(self.heart.ranks().max_norm(self.vector))
    }

    fn find_step(&mut self, _: f64) -> Result<(), Failure> {
        self.heart.iterations.newton += 1;
        self.tissue.linearise(self.heart, Diagonal::Exact);
        self.tissue.solve_linear(self.heart, self.vector)
    }

    fn take_step(&mut self, length: f64) {
        self.tissue.update(self.heart, -length, self.vector);
    }

    fn failure(&mut self, cause: NotConverged) -> Failure {
        Failure::in_cells(cause)
    }
}
