//! The balance of the imaged wall, with its prestrain as the unknown.
//!
//! A nodal field `u` gives each quadrature point the small strain `e = sym grad u` in its material frame, with the trace
//! `t`. That stands for an upper triangular prestrain `R`, which keeps the imaged fiber and sheet where they are:
//!
//! ```text
//! J = det R = 1 / (1 - t),    h_i = exp((e_ii + (ln J - t) / 3) / 2),    R_ii = h_i^2,    R_ij = 2 e_ij h_i h_j
//! ```
//!
//! The forces here are the gradient of the passive energy of `R` over the imaged wall. A rotation in `u` strains nothing and
//! moves no load, so this problem cannot buckle where the search for an unloaded configuration does. With this `J`, a mean of `t`
//! around a vertex or over a hexahedron gives just the volume ratio that the element penalises there.

use nalgebra::Matrix3;

use super::kernels::{CellStress, add_forces, add_tangent};
use super::material_table::MaterialTable;
use super::problem::SolidProblem;
use super::strained::{has_mean_ratio, strain_rate};
use crate::fem::{Cells, Field, Kernel, Number, Place, QuadraturePoint, Sums};
use crate::linalg::vector::{add_scaled, as_points};
use crate::linalg::{Block, NotConverged};
use crate::simd::{Dual, Mat3, Pack, Real, Simd};
use crate::solvers::bordered::Evaluation;
use crate::solvers::quasi_newton::System;

/// The tangent's diagonal shift in kPa/mm². Nothing else holds the rigid motions, which do not matter to the solution.
const STEADYING_SPRINGS: f64 = 1e-4;

/// The search for a prestrain. The body must be relaxed, with the imaged configuration as its reference.
pub struct PrestrainProblem<'a, 'b> {
    pub body: &'a mut SolidProblem<'b>,
    /// The forces that the stress is to balance.
    pub load: Vec<f64>,
}

/// One quadrature point's part of a solution.
#[derive(Debug, Clone, Copy, Default)]
pub struct PointPrestrain {
    pub prestrain: Matrix3<f64>,
    /// The true Cauchy stress of that prestrain, less the energy's derivative by the small strain.
    pub stress_defect: Matrix3<f64>,
}

impl PrestrainProblem<'_, '_> {
    /// The prestrain that a field gives each Gauss point.
    pub fn prestrains(&self, field: &[f64]) -> Vec<PointPrestrain> {
        let body = &*self.body;
        let imaged = as_points(self.body.wall.positions());
        body.at_gauss_points(|place| {
            let [frame, gradient] = [imaged, as_points(field)]
                .map(|at| body.elements.gradient(place.index, place.first_lane, at));
            let strain: [[f64; 3]; 3] = frame.tr_mul(&gradient).symmetric_part().into();
            let strain = Mat3(strain.map(|column| column.map(|entry| Pack::splat(place.simd, entry))));
            let upper = UpperPrestrain::of(&strain);
            let piola = upper.piola(&body.materials, place);
            let [prestrain, piola, derivative] = [upper.prestrain, piola, upper.energy_slope(&piola)]
                .map(|matrix| Matrix3::from_fn(|row, column| matrix.0[column][row].lanes()[0]));
            let cauchy = piola * prestrain.transpose() / prestrain.determinant();
            PointPrestrain { prestrain, stress_defect: cauchy - derivative }
        })
    }

    /// The nodal forces of a Cauchy stress at each Gauss point, in the material frame.
    pub fn forces_of(&mut self, stresses: &[Block]) -> Vec<f64> {
        let body = &mut *self.body;
        let mut evaluation = body.new_evaluation();
        body.set_prestress(stresses);
        body.evaluate(body.wall.positions(), &vec![0.0; body.pressure.count()], &mut evaluation);
        body.set_prestress(&[]);
        evaluation.residual
    }
}

/// The kernels' view of the body under this field, borrowed part by part so that its assemblers stay free.
macro_rules! prestrained {
    ($body:expr, $field:expr) => {{
        let imaged = $body.wall.positions();
        let along_field = Field::along(imaged, $field);
        $body.dilatation.follow_prestrain(&mut $body.nodes, &$body.elements, &$body.materials, along_field);
        Prestrained {
            materials: &$body.materials,
            imaged,
            field: $field,
            local_share: $body.dilatation.local_share,
            mean_stress: $body.dilatation.field(false),
        }
    }};
}

impl System for PrestrainProblem<'_, '_> {
    fn evaluate(&mut self, field: &[f64], _: &[f64], evaluation: &mut Evaluation) {
        let start = std::time::Instant::now();
        let body = &mut *self.body;
        let prestrained = prestrained!(body, field);
        body.nodes.assemble(&body.elements, &prestrained, &mut evaluation.residual);
        add_scaled(&mut evaluation.residual, -1.0, &self.load);
        body.boundary.absorb(&mut evaluation.residual);
        body.effort.residuals.stop(start);
    }

    fn factor(&mut self, field: &[f64], _: &[f64]) -> Result<(), NotConverged> {
        let start = std::time::Instant::now();
        let body = &mut *self.body;
        let tangent =
            PrestrainTangent(prestrained!(body, field), body.dilatation.stand_in_share * body.materials.bulk);
        body.matrix.assemble(&body.elements, &tangent, body.tangent.blocks.values.as_flattened_mut());
        body.effort.tangents.stop(start);
        body.factor_blocks(body.wall.positions(), STEADYING_SPRINGS)
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        self.body.precondition(residual, correction);
    }

    fn set_forcing(&mut self, forcing: f64) {
        self.body.set_forcing(forcing);
    }
}

/// The prestrain of a small strain.
struct UpperPrestrain<T> {
    prestrain: Mat3<T>,
    roots: [T; 3],
    ratio: T,
}

impl<T: Real> UpperPrestrain<T> {
    #[inline(always)]
    fn of(strain: &Mat3<T>) -> Self {
        let Mat3([[ff, ..], [fs, ss, _], [fn_, sn, nn]]) = *strain;
        let trace = ff + ss + nn;
        let zero = ff.constant(0.0);
        let ratio = volume_ratio(trace);
        let excess = (ratio.ln() - trace) * (1.0 / 3.0);
        let [f, s, n] =
            [((ff + excess) * 0.5).exp(), ((ss + excess) * 0.5).exp(), ((nn + excess) * 0.5).exp()];
        let columns = [
            [f * f, zero, zero],
            [fs * f * s * 2.0, s * s, zero],
            [fn_ * f * n * 2.0, sn * s * n * 2.0, n * n],
        ];
        Self { prestrain: Mat3(columns), roots: [f, s, n], ratio }
    }

    #[inline(always)]
    fn piola<S: Simd>(&self, materials: &MaterialTable, place: Place<S>) -> Mat3<T>
    where
        T: Number<S>,
    {
        materials.stress(place, &self.prestrain, self.ratio.constant(0.0))
    }

    /// The energy's derivative by the small strain, from that by the prestrain.
    #[inline(always)]
    fn energy_slope(&self, piola: &Mat3<T>) -> Mat3<T> {
        let mut slope = Mat3::filled(self.ratio.constant(0.0));
        let mut sum = self.ratio.constant(0.0);
        for column in 0..3 {
            for row in 0..=column {
                let work = piola.0[column][row] * self.prestrain.0[column][row];
                sum = sum + work;
                for axis in [row, column] {
                    slope.0[axis][axis] = slope.0[axis][axis] + work * 0.5;
                }
                if row < column {
                    slope.0[column][row] = piola.0[column][row] * self.roots[row] * self.roots[column];
                    slope.0[row][column] = slope.0[column][row];
                }
            }
        }
        for axis in 0..3 {
            slope.0[axis][axis] = slope.0[axis][axis] + sum * (self.ratio - 1.0) * (1.0 / 3.0);
        }
        slope
    }
}

/// The volume ratio J, from the trace of the small strain.
#[inline(always)]
pub fn volume_ratio<T: Real>(trace: T) -> T {
    (-trace + 1.0).recip()
}

#[derive(Clone, Copy)]
struct Prestrained<'a> {
    materials: &'a MaterialTable,
    imaged: &'a [f64],
    field: &'a [f64],
    local_share: f64,
    mean_stress: Option<Field<'a>>,
}

impl Kernel<3> for Prestrained<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<3>) {
        add_forces(&PrestrainedCells::<Pack<S>, N>::new(self, &cells), &cells, sums);
    }
}

/// The tangent kernel, with the modulus that stands in for a penalty at the vertices.
struct PrestrainTangent<'a>(Prestrained<'a>, f64);

impl Kernel<9> for PrestrainTangent<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<9>) {
        add_tangent(&PrestrainedCells::<Dual<Pack<S>>, N>::new(&self.0, &cells), self.1, &cells, sums);
    }
}

struct PrestrainedCells<'a, T, const N: usize> {
    state: &'a Prestrained<'a>,
    imaged: [[T; 3]; N],
    field: [[T; 3]; N],
    /// A hexahedron's imaged volume, and its mean of the small strain's trace.
    volume: T,
    mean_trace: T,
}

impl<'a, T: Real, const N: usize> PrestrainedCells<'a, T, N> {
    #[inline(always)]
    fn new<S: Simd>(state: &'a Prestrained<'a>, cells: &Cells<S, N>) -> Self
    where
        T: Number<S>,
    {
        let imaged = cells.gather(Field::fixed(state.imaged));
        let field = cells.gather(Field::fixed(state.field));
        // Lanes that only fill up a batch have no volume.
        let mut volume = T::lifted(cells.zero()) + 1e-100;
        let mut growth = T::lifted(cells.zero());
        if has_mean_ratio(N) {
            for point in cells.points() {
                let strain = strain_rate::<T>(&point.gradient_of(&imaged), &point.gradient_of(&field));
                volume = volume + T::lifted(point.weight());
                growth =
                    growth + T::lifted(point.weight()) * (strain.0[0][0] + strain.0[1][1] + strain.0[2][2]);
            }
        }
        Self { state, imaged, field, volume, mean_trace: growth / volume }
    }
}

impl<S: Simd, T: Number<S>, const N: usize> CellStress<S, T, N> for PrestrainedCells<'_, T, N> {
    #[inline(always)]
    fn unknowns(&self) -> &[[T; 3]; N] {
        &self.field
    }

    #[inline(always)]
    fn stress(&self, point: &QuadraturePoint<S, N>, gradient: &Mat3<T>) -> Mat3<T> {
        let Prestrained { materials, local_share, mean_stress, .. } = *self.state;
        let frame = point.gradient_of(&self.imaged);
        let upper = UpperPrestrain::of(&strain_rate(&frame, gradient));
        let ratio = if has_mean_ratio(N) { volume_ratio(self.mean_trace) } else { upper.ratio };
        let mut mean = materials.volumetric.stress(ratio) * (local_share * materials.bulk);
        if let Some(field) = mean_stress {
            mean = mean + point.value_of::<T>(&point.cells.gather_corners(field));
        }
        let Mat3([a, b, c]) = upper.energy_slope(&upper.piola(materials, point.place));
        let mut stress = Mat3([frame.times(a), frame.times(b), frame.times(c)]);
        stress.add_scaled(mean, &frame);
        stress
    }

    #[inline(always)]
    fn volume_slope(&self, point: &QuadraturePoint<S, N>, _: &Mat3<T>) -> Mat3<T> {
        point.gradient_of(&self.imaged)
    }

    #[inline(always)]
    fn mean_bulk_stiffness(&self) -> T {
        let materials = self.state.materials;
        let ratio = volume_ratio(Dual::variable_if(true, self.mean_trace));
        materials.volumetric.stress(ratio).slope * materials.bulk / self.volume
    }
}
