//! A time step of the ALE Navier-Stokes equations, with a Dirichlet velocity on the whole boundary.

use nalgebra::{Matrix3, Matrix4, Vector4};
use serde::{Deserialize, Serialize};

use super::kernels::{HistoryTerms, Shear, StepData, SystemMatrix, Transport};
use crate::base::parallel;
use crate::base::stopwatch::Stopwatch;
use crate::fem::element::Kind;
use crate::fem::laplace::Laplacian;
use crate::fem::{Assembler, ElementValues};
use crate::linalg::NotConverged;
use crate::linalg::Pattern;
use crate::linalg::saddle::SaddlePointSolver;
use crate::linalg::vector::{add_scaled, as_flat, as_points, as_points_mut, combine};
use crate::mesh::{Mesh, Point};
use crate::meshing::fluid_domain::area_normals;
use crate::solvers::bdf::{History, Step};

/// The preconditioner's Laplacian follows the mesh at this interval.
const STEPS_PER_LAPLACIAN: usize = 20;

/// The fluid's state between steps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FluidState {
    pub positions: History,
    pub velocity: History,
    /// The velocity's ALE time derivative, taken at a node of the moving mesh.
    pub acceleration: Vec<f64>,
    /// The pressure over the density, with a mean of zero.
    pub pressure: Vec<f64>,
    /// The positions that the Laplacian is for.
    preconditioned: Vec<f64>,
    pub steps: usize,
    pub iterations: usize,
}

impl FluidState {
    pub fn at_rest(positions: History) -> Self {
        let zeros = vec![0.0; positions.current.len()];
        Self {
            velocity: History::at_rest(zeros.clone()),
            pressure: vec![0.0; zeros.len() / 3],
            acceleration: zeros,
            preconditioned: positions.current.clone(),
            positions,
            steps: 0,
            iterations: 0,
        }
    }
}

pub struct Fluid<'a> {
    mesh: &'a Mesh,
    pub pattern: Pattern,
    /// The kinematic viscosity in mm²/ms.
    viscosity: f64,
    tolerance: f64,
    elements: ElementValues,
    is_boundary: Vec<bool>,
    nodes: Assembler,
    pairs: Assembler,
    blocks: Vec<Matrix4<f64>>,
    solver: SaddlePointSolver,
    /// The positions that the solver's Laplacian was assembled at.
    preconditioned: Vec<f64>,
    /// The last step's velocity relative to the mesh.
    relative: Vec<f64>,
    pub assembling: Stopwatch,
    pub solving: Stopwatch,
}

/// Quantities derived from a velocity. Energies and stresses are over the density.
pub struct DerivedFields {
    /// The velocity gradients at the nodes.
    pub gradients: Vec<Matrix3<f64>>,
    pub volumes: Vec<f64>,
    pub kinetic_energy: f64,
    /// The viscous dissipation in the resolved scales.
    pub dissipation: f64,
}

impl<'a> Fluid<'a> {
    pub fn new(mesh: &'a Mesh, viscosity: f64, tolerance: f64) -> Self {
        let elements =
            ElementValues::new(Kind::LinearTetrahedron, &mesh.points, mesh.cells.as_flattened(), |_| {
                Matrix3::identity()
            });
        let pattern = Pattern::of_cells(mesh.points.len(), &mesh.cells);
        let mut is_boundary = vec![false; mesh.points.len()];
        mesh.faces.iter().flat_map(|face| face.vertices).for_each(|vertex| is_boundary[vertex] = true);
        Self {
            mesh,
            viscosity,
            tolerance,
            is_boundary,
            nodes: Assembler::of_nodes(&elements),
            pairs: Assembler::of_pairs(&elements, &pattern),
            blocks: vec![Matrix4::zeros(); pattern.entries()],
            solver: SaddlePointSolver::new(&pattern),
            preconditioned: Vec::new(),
            relative: vec![0.0; 3 * mesh.points.len()],
            assembling: Stopwatch::default(),
            solving: Stopwatch::default(),
            elements,
            pattern,
        }
    }

    /// Moves the mesh to `positions`. `boundary` gives the velocity at one of its nodes from the mesh's own there. If those
    /// have a net flux, it is taken from all the volume evenly. A step that fails leaves the state as it was.
    pub fn advance(
        &mut self,
        state: &mut FluidState,
        step: &Step,
        positions: &[Point],
        boundary: impl Fn(usize, Point) -> Point,
    ) -> Result<(), NotConverged> {
        let start = std::time::Instant::now();
        let positions = as_flat(positions);
        let leading = step.derivative()[0];
        let [mut moving, mut velocity, mut known] = [(); 3].map(|()| vec![0.0; positions.len()]);
        state.positions.known_derivative(step, &mut moving);
        add_scaled(&mut moving, leading, positions);
        state.velocity.known_derivative(step, &mut known);
        state.velocity.extrapolate(step, &mut velocity);
        for node in (0..self.is_boundary.len()).filter(|&node| self.is_boundary[node]) {
            as_points_mut(&mut velocity)[node] = boundary(node, as_points(&moving)[node]);
        }
        combine(&mut self.relative, 1.0, &velocity, -1.0, &moving);
        let data = StepData {
            positions,
            relative: &self.relative,
            last: state,
            length: step.length,
            viscosity: self.viscosity,
        };
        let mut sums = vec![[0.0; 5]; state.pressure.len()];
        self.pairs.assemble(
            &self.elements,
            &SystemMatrix(data, leading),
            bytemuck::cast_slice_mut(&mut self.blocks),
        );
        self.nodes.assemble(&self.elements, &HistoryTerms(data, &known), sums.as_flattened_mut());
        let volumes: Vec<_> = sums.iter().map(|sums| sums[4]).collect();
        let residual = self.residual(&velocity, &state.pressure, &sums);
        self.assembling.stop(start);

        let start = std::time::Instant::now();
        let mut change = vec![[0.0; 4]; volumes.len()];
        let shape =
            if state.steps.is_multiple_of(STEPS_PER_LAPLACIAN) { positions } else { &state.preconditioned };
        if self.preconditioned != shape {
            self.preconditioned = shape.to_vec();
            let mesh =
                Mesh { points: as_points(shape).to_vec(), cells: self.mesh.cells.clone(), ..Mesh::default() };
            self.solver.set_laplacian(&Laplacian::new(&mesh).0);
        }
        self.solver.set_matrix(&self.blocks, &volumes, &self.is_boundary, leading);
        state.iterations +=
            self.solver.solve(bytemuck::cast_slice(&residual), change.as_flattened_mut(), self.tolerance)?;
        self.solving.stop(start);

        for ((velocity, pressure), [x, y, z, p]) in
            as_points_mut(&mut velocity).iter_mut().zip(&mut state.pressure).zip(change)
        {
            (*velocity, *pressure) = (*velocity - Point::new(x, y, z), *pressure - p);
        }
        let mean = crate::linalg::vector::dot(&state.pressure, &volumes) / volumes.iter().sum::<f64>();
        state.pressure.iter_mut().for_each(|pressure| *pressure -= mean);
        combine(&mut self.relative, 1.0, &velocity, -1.0, &moving);
        combine(&mut state.acceleration, leading, &velocity, 1.0, &known);
        state.velocity.push(&velocity);
        state.positions.push(positions);
        state.preconditioned.clone_from(&self.preconditioned);
        state.steps += 1;
        Ok(())
    }

    /// The matrices of a scalar that the step just taken carries, as [`Transport`] has them.
    pub fn transport(&mut self, state: &FluidState, step: &Step, entries: &mut [[f64; 3]]) {
        let data = StepData {
            positions: &state.positions.current,
            relative: &self.relative,
            last: state,
            length: step.length,
            viscosity: self.viscosity,
        };
        self.pairs.assemble(&self.elements, &Transport(data), entries.as_flattened_mut());
    }

    pub fn fields(&mut self, positions: &[f64], velocity: &[f64]) -> DerivedFields {
        let mut sums = vec![[0.0; 12]; self.is_boundary.len()];
        self.nodes.assemble(&self.elements, &Shear { positions, velocity }, sums.as_flattened_mut());
        DerivedFields {
            gradients: sums.iter().map(|sums| Matrix3::from_column_slice(&sums[..9]) / sums[9]).collect(),
            volumes: sums.iter().map(|sums| sums[9]).collect(),
            kinetic_energy: sums.iter().map(|sums| sums[10]).sum(),
            dissipation: self.viscosity * sums.iter().map(|sums| sums[11]).sum::<f64>(),
        }
    }

    /// The wall shear stress over the density. It is zero at inner nodes.
    pub fn wall_shear(&self, positions: &[f64], fields: &DerivedFields) -> Vec<Point> {
        let drag = |(gradient, area): (&Matrix3<f64>, Point)| {
            let normal = area.try_normalize(0.0).unwrap_or_default();
            let traction = -self.viscosity * (gradient + gradient.transpose()) * normal;
            traction - traction.dot(&normal) * normal
        };
        fields.gradients.iter().zip(area_normals(self.mesh, as_points(positions))).map(drag).collect()
    }

    fn residual(&self, velocity: &[f64], pressure: &[f64], sums: &[[f64; 5]]) -> Vec<Vector4<f64>> {
        let (pattern, blocks) = (&self.pattern, &self.blocks);
        let row = |row: usize| {
            let entries = blocks[pattern.span(row)].iter().zip(pattern.columns(row));
            let terms = entries
                .map(|(block, &at)| block * as_points(velocity)[at as usize].push(pressure[at as usize]));
            terms.sum::<Vector4<f64>>() + Vector4::from_column_slice(&sums[row][..4])
        };
        let mut residual = parallel::tabulate(pattern.rows(), 1, &row);
        let source =
            residual.iter().map(|row| row.w).sum::<f64>() / sums.iter().map(|sums| sums[4]).sum::<f64>();
        residual.iter_mut().zip(sums).for_each(|(row, sums)| row.w -= source * sums[4]);
        residual
    }
}

impl DerivedFields {
    pub fn vorticity(&self) -> Vec<Point> {
        self.gradients.iter().map(|g| Point::new(g.m32 - g.m23, g.m13 - g.m31, g.m21 - g.m12)).collect()
    }
}
