//! The wall in one state, and the total stress that this gives a register of cells.

use super::kernels::CellStress;
use super::material_table::MaterialTable;
use crate::fem::{Cells, Field, Number, QuadraturePoint};
use crate::simd::{Dual, Mat3, Real, Simd};

/// Fields that a kernel does not need are `None`.
#[derive(Clone, Copy)]
pub struct Strained<'a> {
    pub materials: &'a MaterialTable,
    pub positions: Field<'a>,
    /// The shortening or the tension, at the vertices.
    pub activation: Field<'a>,
    /// The share of the volumetric stress that each cell works out by itself.
    pub local_share: f64,
    /// The rest of it, at the vertices.
    pub mean_stress: Option<Field<'a>>,
    /// The velocity is this factor times the positions, plus this field.
    pub velocity: Option<(f64, &'a [f64])>,
    /// The tension's derivative by the squared stretch at the vertices, and the positions that it was computed for.
    pub stiffness: Option<(&'a [f64], &'a [f64])>,
}

/// A hexahedron has one volume ratio for all its points (Nagtegaal, Parks and Rice 1974).
pub const fn has_mean_ratio(nodes: usize) -> bool {
    nodes == 8
}

/// The strained state on a register of cells. Each point fetches the optional fields itself, which keeps this small.
pub struct Gathered<'a, T, const N: usize> {
    strained: &'a Strained<'a>,
    pub positions: [[T; 3]; N],
    pub activation: [[T; 1]; N],
    /// A hexahedron's reference volume.
    volume: T,
    mean_ratio: T,
}

impl<'a, T: Real, const N: usize> Gathered<'a, T, N> {
    #[inline(always)]
    pub fn new<S: Simd>(strained: &'a Strained<'a>, cells: &Cells<S, N>) -> Self
    where
        T: Number<S>,
    {
        let [volume, mean_ratio] = if has_mean_ratio(N) {
            Self::volume_and_ratio(strained, cells)
        } else {
            [T::lifted(cells.zero()); 2]
        };
        Self {
            strained,
            positions: cells.gather(strained.positions),
            activation: cells.gather_corners(strained.activation),
            volume,
            mean_ratio,
        }
    }

    #[inline(always)]
    fn volume_and_ratio<S: Simd>(strained: &Strained, cells: &Cells<S, N>) -> [T; 2]
    where
        T: Number<S>,
    {
        let positions = cells.gather(strained.positions);
        let [mut before, mut after] = [T::lifted(cells.zero()); 2];
        for point in cells.points() {
            let weight = T::lifted(point.weight());
            let ratio = point.gradient_of::<T>(&positions).determinant();
            // The logarithm shows a point that has turned inside out.
            (before, after) = (before + weight, after + weight * ratio + ratio.ln() * 0.0);
        }
        // Lanes that only fill up a batch have no volume.
        [before + 1e-100, (after + 1e-100) / (before + 1e-100)]
    }

    /// The volume ratio from which a point works out its share of the volumetric stress.
    #[inline(always)]
    pub fn ratio(&self, f: &Mat3<T>) -> T {
        if has_mean_ratio(N) { self.mean_ratio } else { f.determinant() }
    }
}

impl<S: Simd, T: Number<S>, const N: usize> CellStress<S, T, N> for Gathered<'_, T, N> {
    #[inline(always)]
    fn unknowns(&self) -> &[[T; 3]; N] {
        &self.positions
    }

    #[inline(always)]
    fn volume_slope(&self, _: &QuadraturePoint<S, N>, f: &Mat3<T>) -> Mat3<T> {
        f.cofactor()
    }

    #[inline(always)]
    fn mean_bulk_stiffness(&self) -> T {
        let materials = self.strained.materials;
        materials.volumetric.stress(Dual::variable_if(true, self.mean_ratio)).slope * materials.bulk
            / self.volume
    }

    /// The first Piola stress.
    #[inline(always)]
    fn stress(&self, point: &QuadraturePoint<S, N>, f: &Mat3<T>) -> Mat3<T> {
        let Strained { materials, local_share, velocity, mean_stress, stiffness, .. } = *self.strained;
        let mut stress = materials.stress(point.place, f, point.value_of(&self.activation));
        // Along the fiber alone. A share across it would make the tangent unsymmetric, and the lagged factorisation useless.
        if let Some((stiffness, assumed)) = stiffness {
            let stiffness: T = point.value_of(&point.cells.gather_corners(Field::fixed(stiffness)));
            let assumed: Mat3<T> = point.gradient_of(&point.cells.gather(Field::fixed(assumed)));
            let tension = materials.scaled(point.place, stiffness * (f.gram(0, 0) - assumed.gram(0, 0)));
            stress.add_to_column(0, tension, f.0[0]);
        }
        let mut mean = materials.volumetric.stress(self.ratio(f)) * (local_share * materials.bulk);
        if let Some(field) = mean_stress {
            mean = mean + point.value_of::<T>(&point.cells.gather_corners(field));
        }
        stress.add_scaled(mean, &f.cofactor());
        if let Some((leading, known)) = velocity {
            let mut rate = point.gradient_of::<T>(&point.cells.gather(Field::fixed(known)));
            rate.add_scaled(mean.constant(leading), f);
            let Mat3([a, b, c]) = strain_rate(f, &rate);
            stress
                .add_scaled(mean.constant(materials.viscosity), &Mat3([f.times(a), f.times(b), f.times(c)]));
        }
        stress
    }
}

/// The rate of the Green strain, from the deformation gradient and its rate.
#[inline(always)]
pub fn strain_rate<T: Real>(f: &Mat3<T>, rate: &Mat3<T>) -> Mat3<T> {
    let mut strain = *f;
    for column in 0..3 {
        for row in 0..3 {
            strain.0[column][row] =
                (Mat3::dot(f.0[row], rate.0[column]) + Mat3::dot(f.0[column], rate.0[row])) * 0.5;
        }
    }
    strain
}
