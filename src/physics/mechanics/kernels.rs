//! The integrals of the stress over the cells: forces, their changes, and the tangent.

use super::strained::{Gathered, Strained, has_mean_ratio};
use crate::fem::{Cells, Kernel, Number, QuadraturePoint, Sums, pair};
use crate::simd::{Dual, Mat3, Pack, Real, Simd};

/// A stress on a register of cells, as a function of the gradient of a nodal field.
pub trait CellStress<S: Simd, T, const N: usize> {
    /// The field at the cells' nodes.
    fn unknowns(&self) -> &[[T; 3]; N];

    /// The stress that does work on the gradient.
    fn stress(&self, point: &QuadraturePoint<S, N>, gradient: &Mat3<T>) -> Mat3<T>;

    /// The derivative of the volume ratio by the gradient.
    fn volume_slope(&self, point: &QuadraturePoint<S, N>, gradient: &Mat3<T>) -> Mat3<T>;

    /// The derivative of a hexahedron's mean stress by its volume.
    fn mean_bulk_stiffness(&self) -> T;
}

/// The internal forces, or their change if the positions have one.
pub struct Forces<'a>(pub Strained<'a>);

impl Kernel<3> for Forces<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<3>) {
        if self.0.positions.change.is_some() {
            add_forces(&Gathered::<Dual<Pack<S>>, N>::new(&self.0, &cells), &cells, sums);
        } else {
            add_forces(&Gathered::<Pack<S>, N>::new(&self.0, &cells), &cells, sums);
        }
    }
}

/// The derivative of the internal forces by the positions. A penalty at the vertices would couple each node to its
/// neighbours' neighbours, so the second field is a modulus in kPa that stands in for it within each cell.
pub struct Tangent<'a>(pub Strained<'a>, pub f64);

impl Kernel<9> for Tangent<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<9>) {
        add_tangent(&Gathered::<Dual<Pack<S>>, N>::new(&self.0, &cells), self.1, &cells, sums);
    }
}

#[inline(always)]
pub fn add_forces<S: Simd, T: Number<S>, const N: usize>(
    cell: &impl CellStress<S, T, N>,
    cells: &Cells<S, N>,
    sums: &mut Sums<3>,
) {
    let mut forces = [[cells.zero(); 3]; N];
    for point in cells.points() {
        let stress = results(cell.stress(&point, &point.gradient_of(cell.unknowns())));
        let weighted = stress.scale_columns([point.weight(); 3]);
        for (node, force) in forces.iter_mut().enumerate() {
            add_to(force, weighted.times(point.shape_gradient(node)));
        }
    }
    for (node, force) in forces.into_iter().enumerate() {
        sums.add(node, force);
    }
}

#[inline(always)]
pub fn add_tangent<S: Simd, const N: usize>(
    cell: &impl CellStress<S, Dual<Pack<S>>, N>,
    stand_in_modulus: f64,
    cells: &Cells<S, N>,
    sums: &mut Sums<9>,
) {
    let mut growth = [[cells.zero(); 3]; N];
    for point in cells.points() {
        let mut f = point.gradient_of(cell.unknowns());
        let with_slopes = cell.volume_slope(&point, &f);
        let mut cofactor = Mat3::filled(cells.zero());
        for (entry, dual) in cofactor.0.as_flattened_mut().iter_mut().zip(with_slopes.0.as_flattened()) {
            *entry = dual.value;
        }
        // The weighted stress's derivative by each entry of F, column after column.
        let mut moduli = [cofactor; 9];
        for (variable, modulus) in moduli.iter_mut().enumerate() {
            for (entry, varied) in f.0.as_flattened_mut().iter_mut().enumerate() {
                *varied = Dual::variable_if(entry == variable, varied.value);
            }
            let mut slopes = results(cell.stress(&point, &f));
            slopes.add_scaled(cofactor.0[variable / 3][variable % 3] * stand_in_modulus, &cofactor);
            *modulus = slopes.scale_columns([point.weight(); 3]);
        }
        for (moved, growth) in growth.iter_mut().enumerate() {
            add_to(growth, cofactor.scale_columns([point.weight(); 3]).times(point.shape_gradient(moved)));
            let responses = stress_responses(&moduli, point.shape_gradient(moved));
            for node in 0..=moved {
                let mut block = [cells.zero(); 9];
                for (column, response) in block.as_chunks_mut::<3>().0.iter_mut().zip(&responses) {
                    *column = response.times(point.shape_gradient(node));
                }
                sums.add(pair(node, moved), block);
            }
        }
    }
    if has_mean_ratio(N) {
        let modulus = cell.mean_bulk_stiffness().value;
        for moved in 0..N {
            for node in 0..=moved {
                let Mat3([a, b, c]) =
                    Mat3([growth[node]; 3]).scale_columns(growth[moved]).scale_columns([modulus; 3]);
                sums.add(pair(node, moved), [a[0], a[1], a[2], b[0], b[1], b[2], c[0], c[1], c[2]]);
            }
        }
    }
}

#[inline(always)]
fn add_to<T: Real>(sum: &mut [T; 3], [x, y, z]: [T; 3]) {
    *sum = [sum[0] + x, sum[1] + y, sum[2] + z];
}

/// The change of stress when the node with this shape gradient moves along x, y and z.
#[inline(always)]
fn stress_responses<T: Real>(moduli: &[Mat3<T>; 9], gradient: [T; 3]) -> [Mat3<T>; 3] {
    let mut responses = [moduli[0]; 3];
    for (axis, response) in responses.iter_mut().enumerate() {
        for (column, entries) in response.0.iter_mut().enumerate() {
            *entries = Mat3([moduli[axis].0[column], moduli[3 + axis].0[column], moduli[6 + axis].0[column]])
                .times(gradient);
        }
    }
    responses
}

#[inline(always)]
fn results<S: Simd, T: Number<S>>(matrix: Mat3<T>) -> Mat3<Pack<S>> {
    let mut results = Mat3::filled(matrix.0[0][0].result());
    for (result, entry) in results.0.as_flattened_mut().iter_mut().zip(matrix.0.as_flattened()) {
        *result = entry.result();
    }
    results
}
