//! The balance of momentum of the wall: its residual, tangent and lagged factorisation.

use std::time::Instant;

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::boundary_conditions::{BoundaryConditions, add_block};
use super::dilatation::Dilatation;
use super::kernels::{Forces, Tangent};
use super::material_table::MaterialTable;
use super::pressure::CavityLoads;
use super::settings::MechanicsSettings;
use super::strained::Strained;
use crate::anatomy::myocardium::Myocardium;
use crate::base::stopwatch::Stopwatch;
use crate::fem::{Assembler, BoundarySurface, ElementValues, Field, MatrixAssembler};
use crate::linalg::vector::as_points;
use crate::linalg::{Block, Csr, LinearSolver, NotConverged, SolidTangent, Tolerance};
use crate::simd::{LANES, Lanes};
use crate::solvers::bordered::Evaluation;
use crate::solvers::quasi_newton::{FORCINGS, System};

/// Diagonal shifts in kPa/mm², tried in turn on every node until a tangent is positive definite. The wall's
/// own softest stiffness is about 1e-3.
const SHIFTS: [f64; 7] = [2e-3, 1e-2, 0.1, 1.0, 10.0, 1e3, 1e5];

#[derive(Debug, Clone, Copy, Default)]
pub struct SolidClocks {
    pub residuals: Stopwatch,
    pub tangents: Stopwatch,
    pub factors: Stopwatch,
    pub solves: Stopwatch,
}

impl SolidClocks {
    pub fn parts(&self) -> [(&'static str, Stopwatch); 4] {
        [
            ("mechanics.residuals", self.residuals),
            ("mechanics.tangents", self.tangents),
            ("mechanics.factorisations", self.factors),
            ("mechanics.triangular_solves", self.solves),
        ]
    }
}

/// Enough to make the lagged factorisation again, to the bit.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Factored {
    /// The tangent is empty where its factorisation will not be used again.
    tangent: Vec<f32>,
    positions: Vec<f32>,
    leading: f64,
    shifts_needed: usize,
    shift: f64,
}

/// The stabilisation of an active tension that depends on the stretch.
pub struct Stabilisation {
    /// The active stiffness at the vertices.
    pub stiffness: Vec<f64>,
    /// The positions for which the tension was computed.
    pub positions: Vec<f64>,
}

pub struct SolidProblem<'a> {
    pub wall: &'a Myocardium,
    /// The elements in the reference configuration.
    pub elements: ElementValues,
    pub materials: MaterialTable,
    pub boundary: BoundaryConditions,
    pub pressure: CavityLoads,
    pub dilatation: Dilatation<'a>,
    /// The fibers' shortening or tension at the vertices.
    pub activation: Vec<f64>,
    pub stabilisation: Option<Stabilisation>,
    pub effort: SolidClocks,
    pub(super) surface: BoundarySurface,
    pub(super) nodes: Assembler,
    pub(super) matrix: MatrixAssembler,
    pub(super) tangent: SolidTangent,
    solver: Box<dyn LinearSolver<SolidTangent>>,
    forcing: Tolerance,
    linear_iterations: usize,
    shifts_needed: usize,
    /// The diagonal shift of the present factorisation, in kPa/mm².
    shift: f64,
    pub(super) sums: Vec<[f64; 2]>,
}

/// The body at these positions, borrowed field by field so that its assemblers stay free.
macro_rules! strained {
    ($body:expr, $positions:expr) => {{
        let positions: Field = $positions;
        $body.dilatation.follow(&mut $body.nodes, &$body.elements, &$body.materials, positions);
        let is_viscous = $body.materials.viscosity > 0.0 && $body.boundary.leading > 0.0;
        Strained {
            materials: &$body.materials,
            positions,
            activation: Field::fixed(&$body.activation),
            local_share: $body.dilatation.local_share,
            mean_stress: $body.dilatation.field(positions.change.is_some()),
            velocity: is_viscous.then_some(($body.boundary.leading, &$body.boundary.known_velocity[..])),
            stiffness: $body.stabilisation.as_ref().map(|it| (&it.stiffness[..], &it.positions[..])),
        }
    }};
}
pub(super) use strained;

impl<'a> SolidProblem<'a> {
    /// The relaxed, static wall, with the imaged configuration as its reference.
    pub fn new(wall: &'a Myocardium, settings: &MechanicsSettings) -> Self {
        let space = &wall.space;
        let vertices = wall.elements.nodes();
        Self {
            wall,
            elements: space.elements.clone(),
            materials: MaterialTable::new(wall, settings),
            boundary: BoundaryConditions::new(wall, settings),
            pressure: CavityLoads::new(wall, settings.pressure_load),
            dilatation: Dilatation::new(&space.partition, &space.elements, vertices, settings),
            activation: vec![0.0; vertices],
            stabilisation: None,
            effort: SolidClocks::default(),
            surface: space.surface(|_| true, 1.0),
            nodes: Assembler::of_nodes(&space.elements),
            matrix: MatrixAssembler::new(&space.elements, &space.pattern),
            tangent: SolidTangent { blocks: Csr::zeros(&space.pattern), positions: Vec::new() },
            solver: SolidTangent::solver(
                &space.partition,
                &space.pattern,
                &space.points,
                settings.uses_multigrid(space.points.len()),
            ),
            forcing: Tolerance::relative(FORCINGS[0]),
            linear_iterations: 0,
            shifts_needed: 0,
            shift: 0.0,
            sums: vec![[0.0; 2]; space.points.len()],
        }
    }

    pub fn set_reference_configuration(&mut self, positions: &[f64]) {
        self.elements.pull_back(&self.wall.space.elements, as_points(positions));
    }

    /// Gives each Gauss point this deformation gradient in the imaged state, in its material frame.
    pub fn set_prestrain(&mut self, prestrain: &[Block]) {
        self.elements.prestrain(&self.wall.space.elements, |gauss_point| {
            Matrix3::from_column_slice(&prestrain[gauss_point.number])
        });
    }

    /// Sets the added stress at each Gauss point. An empty list removes it.
    pub fn set_prestress(&mut self, prestress: &[Block]) {
        let points = if prestress.is_empty() { 0 } else { self.elements.weights.len() };
        self.materials.prestress =
            (0..points).map(|index| self.in_lanes(index, |gauss_point| prestress[gauss_point])).collect();
    }

    /// Adds to each Gauss point a neo-Hookean modulus in kPa, of a material that is unstrained where the wall has its prestrain.
    pub fn set_bracing(&mut self, moduli: &[f64], prestrain: &[Block]) {
        let tensor = |gauss_point: usize| {
            let prestrain = Matrix3::from_column_slice(&prestrain[gauss_point]);
            let inverse = prestrain.tr_mul(&prestrain).try_inverse().unwrap_or_default();
            bytemuck::cast(moduli[gauss_point] * prestrain.determinant().powf(5.0 / 3.0) * inverse)
        };
        let at_point = |index| {
            let is_braced =
                (0..LANES).any(|lane| moduli[self.elements.gauss_point(index, lane).number] > 0.0);
            is_braced.then(|| Box::new(self.in_lanes(index, tensor)))
        };
        let points = if moduli.is_empty() { 0 } else { self.elements.weights.len() };
        self.materials.bracing = (0..points).map(at_point).collect();
    }

    fn in_lanes(&self, index: usize, tensor: impl Fn(usize) -> Block) -> [Lanes; 9] {
        let tensors: [_; LANES] =
            std::array::from_fn(|lane| tensor(self.elements.gauss_point(index, lane).number));
        std::array::from_fn(|entry| tensors.map(|tensor| tensor[entry]))
    }

    pub fn new_evaluation(&self) -> Evaluation {
        Evaluation::new(self.wall.positions().len(), self.pressure.count())
    }

    /// The exact change of the residual along changes of the positions and the activation. The activation is
    /// taken to have seen that movement, so it needs no stabilisation.
    pub fn residual_change(
        &mut self,
        (positions, pressures): (&[f64], &[f64]),
        movement: &[f64],
        activation: &[f64],
        change: &mut [f64],
    ) {
        let activation = Field::along(&self.activation, activation);
        let strained =
            Strained { activation, stiffness: None, ..strained!(self, Field::along(positions, movement)) };
        self.nodes.assemble(&self.elements, &Forces(strained), change);
        self.boundary.add_force_change(movement, change);
        self.pressure.add_residual_change(positions, pressures, movement, change);
        self.boundary.absorb(change);
    }

    /// Factors the tangent plus springs of this stiffness, in kPa/mm², on every node.
    pub fn factor_with_springs(
        &mut self,
        positions: &[f64],
        pressures: &[f64],
        springs: f64,
    ) -> Result<(), NotConverged> {
        let start = Instant::now();
        let pattern = &self.wall.space.pattern;
        let tangent = Tangent(
            strained!(self, Field::fixed(positions)),
            self.dilatation.stand_in_share * self.materials.bulk,
        );
        self.matrix.assemble(&self.elements, &tangent, self.tangent.blocks.values.as_flattened_mut());
        self.boundary.add_tangent(pattern, &mut self.tangent.blocks.values);
        self.pressure.add_tangent(positions, pressures, pattern, &mut self.tangent.blocks.values);
        self.effort.tangents.stop(start);
        self.factor_blocks(positions, springs)
    }

    /// Factors the matrix that has been assembled at these positions, with the constraints and these springs.
    pub(super) fn factor_blocks(&mut self, positions: &[f64], springs: f64) -> Result<(), NotConverged> {
        let pattern = &self.wall.space.pattern;
        self.boundary.decouple(pattern, &mut self.tangent.blocks.values);
        self.tangent.positions = positions.iter().map(|&coordinate| coordinate as f32).collect();
        // A tangent that needed a large shift seldom does with a small one next time.
        let skipped = self.shifts_needed.saturating_sub(2);
        let shifts = [0.0].into_iter().chain(SHIFTS).enumerate().skip(skipped);
        // Nor does a shift help that is small beside inertia, which acts in the same way.
        let least = self.boundary.inertial_stiffness();
        for (needed, shift) in shifts.filter(|&(needed, shift)| needed == skipped || shift >= least) {
            let shift = shift + if needed == skipped { springs } else { 0.0 };
            let start = Instant::now();
            for (node, volume) in self.elements.node_volumes.iter().enumerate() {
                add_block(
                    &mut self.tangent.blocks[[node, node]],
                    Matrix3::from_diagonal_element(shift * volume),
                );
            }
            let factored = self.solver.prepare(&self.tangent, self.forcing);
            self.effort.factors.stop(start);
            if factored.is_ok() {
                self.shifts_needed = if needed == skipped { 0 } else { needed };
                self.shift = shift;
                return Ok(());
            }
        }
        Err(NotConverged { method: "the search for a positive definite tangent", iterations: SHIFTS.len() })
    }

    pub fn factored(&self, is_in_use: bool) -> Factored {
        let tangent = self.tangent.blocks.values.as_flattened().iter().map(|&entry| entry as f32);
        let tangent = if is_in_use { tangent.collect() } else { Vec::new() };
        Factored {
            tangent,
            positions: if is_in_use { self.tangent.positions.clone() } else { Vec::new() },
            leading: self.boundary.leading,
            shifts_needed: self.shifts_needed,
            shift: self.shift,
        }
    }

    pub fn factor_again(&mut self, factored: &Factored) -> Result<(), NotConverged> {
        self.boundary.leading = factored.leading;
        self.shifts_needed = factored.shifts_needed;
        self.shift = factored.shift;
        if factored.tangent.is_empty() || !self.wall.ranks().is_serial() {
            return Ok(());
        }
        let entries = self.tangent.blocks.values.as_flattened_mut().iter_mut().zip(&factored.tangent);
        entries.for_each(|(entry, &saved)| *entry = saved.into());
        self.tangent.positions.clone_from(&factored.positions);
        Ok(self.solver.prepare(&self.tangent, self.forcing)?)
    }

    pub fn linear_iterations(&self) -> usize {
        self.linear_iterations
    }
}

impl System for SolidProblem<'_> {
    fn evaluate(&mut self, positions: &[f64], pressures: &[f64], evaluation: &mut Evaluation) {
        let start = Instant::now();
        let strained = strained!(self, Field::fixed(positions));
        self.nodes.assemble(&self.elements, &Forces(strained), &mut evaluation.residual);
        self.boundary.add_forces(positions, &mut evaluation.residual);
        self.pressure.evaluate(positions, pressures, evaluation);
        for forces in evaluation.load_vectors.iter_mut().chain([&mut evaluation.residual]) {
            self.boundary.absorb(forces);
        }
        self.effort.residuals.stop(start);
    }

    fn factor(&mut self, positions: &[f64], pressures: &[f64]) -> Result<(), NotConverged> {
        self.factor_with_springs(positions, pressures, 0.0)
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        let start = Instant::now();
        let outcome = self.solver.solve(&self.tangent, residual, correction, self.forcing);
        self.linear_iterations += outcome.unwrap_or_else(|stopped| stopped.iterations);
        // The outer iteration judges a solve that stops short. But one that fails at once, as on a residual that is not finite,
        // leaves a correction of zero, which would pass for convergence.
        if outcome.is_err() && self.wall.ranks().max_norm(correction) == 0.0 {
            correction.fill(f64::NAN);
        }
        self.boundary.absorb(correction);
        self.effort.solves.bytes = self.solver.bytes_read();
        self.effort.solves.stop(start);
    }

    fn set_forcing(&mut self, forcing: f64) {
        self.forcing.relative = forcing;
    }

    /// The shift is measured against the inertial stiffness plus a typical elastic one of 1 kPa/mm².
    fn shift_scaling(&self) -> f64 {
        1.0 + self.shift / (1.0 + self.boundary.inertial_stiffness())
    }
}
