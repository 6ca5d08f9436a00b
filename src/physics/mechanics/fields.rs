//! Strains, stresses and energies, summed from the quadrature points to the vertices.

use super::kernels::CellStress;
use super::strained::{Gathered, Strained, strain_rate};
use crate::fem::{Cells, Field, Kernel, Number, QuadraturePoint, Sums};
use crate::simd::{Dual, Mat3, Pack, Real, Simd};

/// Adds each corner's share of the integral of `values`.
#[inline(always)]
fn spread<S: Simd, const N: usize, const B: usize>(
    point: &QuadraturePoint<S, N>,
    values: [Pack<S>; B],
    sums: &mut Sums<B>,
) {
    for (node, &shape) in point.corner_shapes().iter().enumerate() {
        let mut shares = values;
        for share in &mut shares {
            *share = *share * (point.weight() * shape);
        }
        sums.add(node, shares);
    }
}

/// An invariant of the deformation, or its change if the positions have one, and then 1 to average by.
pub struct Invariant<'a, const IS_VOLUME: bool>(pub Field<'a>);

/// The squared fiber stretch.
pub type FiberStretch<'a> = Invariant<'a, false>;
pub type VolumeRatio<'a> = Invariant<'a, true>;

impl<const IS_VOLUME: bool> Kernel<2> for Invariant<'_, IS_VOLUME> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<2>) {
        if self.0.change.is_some() {
            self.integrate_as::<S, Dual<Pack<S>>, N>(cells, sums);
        } else {
            self.integrate_as::<S, Pack<S>, N>(cells, sums);
        }
    }
}

impl<'a, const IS_VOLUME: bool> Invariant<'a, IS_VOLUME> {
    pub fn of(positions: Field<'a>) -> Self {
        Self(positions)
    }

    #[inline(always)]
    fn integrate_as<S: Simd, T: Number<S>, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<2>) {
        let positions = cells.gather::<T, 3>(self.0);
        for point in cells.points() {
            let f = point.gradient_of(&positions);
            let invariant = if IS_VOLUME { f.determinant() } else { f.gram(0, 0) };
            spread(&point, [invariant.result(), cells.zero() + 1.0], sums);
        }
    }
}

/// The cells' own strain energy, and its change along that of the activation. Each gives them to its first node.
pub struct Energy<'a>(pub Strained<'a>);

impl Kernel<2> for Energy<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<2>) {
        let materials = self.0.materials;
        let cell = Gathered::<Dual<Pack<S>>, N>::new(&self.0, &cells);
        for point in cells.points() {
            let f = point.gradient_of(&cell.positions);
            let Dual { value, slope } = materials.energy(point.place, &f, point.value_of(&cell.activation));
            let volumetric =
                materials.volumetric.energy(cell.ratio(&f).value) * (self.0.local_share * materials.bulk);
            sums.add(0, [(value + volumetric) * point.weight(), slope * point.weight()]);
        }
    }
}

/// The squared rate of the Green strain, for these positions and velocities, given to the first node likewise.
pub struct StrainRate<'a>(pub [&'a [f64]; 2]);

impl Kernel<2> for StrainRate<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<2>) {
        let positions = cells.gather::<Pack<S>, 3>(Field::fixed(self.0[0]));
        let velocities = cells.gather(Field::fixed(self.0[1]));
        for point in cells.points() {
            let rate = strain_rate(&point.gradient_of(&positions), &point.gradient_of(&velocities));
            sums.add(
                0,
                [(rate.gram(0, 0) + rate.gram(1, 1) + rate.gram(2, 2)) * point.weight(), cells.zero()],
            );
        }
    }
}

/// Fiber strain, J, fiber stress and sheet stress, and then 1 to average by.
pub struct Outputs<'a>(pub Strained<'a>);

impl Kernel<5> for Outputs<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<5>) {
        let cell = Gathered::<Pack<S>, N>::new(&self.0, &cells);
        for point in cells.points() {
            let f = point.gradient_of(&cell.positions);
            let stress = cell.stress(&point, &f);
            let strain = (f.gram(0, 0) - 1.0) * 0.5;
            let [along_fiber, along_sheet] = [cauchy_along(&stress, &f, 0), cauchy_along(&stress, &f, 1)];
            spread(&point, [strain, f.determinant(), along_fiber, along_sheet, cells.zero() + 1.0], sums);
        }
    }
}

/// The first Piola stress at every quadrature point, into a table over them. It sums nothing.
pub struct Stresses<'a>(pub Strained<'a>, pub &'a [std::sync::Mutex<[[f64; 9]; crate::simd::LANES]>]);

impl Kernel<2> for Stresses<'_> {
    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, _: &mut Sums<2>) {
        let cell = Gathered::<Pack<S>, N>::new(&self.0, &cells);
        for point in cells.points() {
            let stress = cell.stress(&point, &point.gradient_of(&cell.positions));
            let Ok(mut lanes) = self.1[point.place.index].lock() else { continue };
            for (entry, pack) in stress.0.as_flattened().iter().enumerate() {
                for (lane, &value) in pack.lanes().iter().enumerate() {
                    lanes[point.place.first_lane + lane][entry] = value;
                }
            }
        }
    }
}

/// The normal component of P F^T / J along one deformed axis of the frame.
#[inline(always)]
fn cauchy_along<T: Real>(stress: &Mat3<T>, f: &Mat3<T>, axis: usize) -> T {
    let traction = stress.times([f.gram(0, axis), f.gram(1, axis), f.gram(2, axis)]);
    Mat3::dot(traction, f.0[axis]) / (f.gram(axis, axis) * f.determinant())
}
