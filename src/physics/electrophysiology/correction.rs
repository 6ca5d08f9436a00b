//! Raises each element's diffusivities until a coarse mesh conducts as fast as a fine one.
//!
//! A front is thinner than the elements, so it jumps from node to node. What sets its speed along an
//! axis `a` is then the first moment of the stiffness, `sum_b D_b m_ab`, where `m_ab` sums the coupling
//! of every edge by a unit diffusivity along `b`, times the edge's extent along `a`. On a regular grid
//! `m` is diagonal, and a chain of cells tells what the moment must be. On an unstructured mesh the
//! large diffusivity along the fibers also carries the front across them, and left out of account that
//! doubles the speed.

use nalgebra::{Matrix3, Matrix3x4, Vector3};
use rayon::prelude::*;
use serde::Serialize;

use super::cable::Cable;
use super::medium::Medium;
use crate::fem::element::EDGES;
use crate::fem::lattice::Simplex;
use crate::mesh::Point;

/// A front that takes longer than this from node to node, in ms, is too near block to survive the
/// changes of a beat. Coarser elements conduct too fast instead.
const LONGEST_TRANSIT: f64 = 13.0;

/// The weight of the off-diagonal moments, and its growth per ms of transit: a resolved front feels
/// them less, and a slow one is pulled along by its quickest neighbour. Fitted to plane waves in
/// Delaunay and jittered bars.
const CROSSTALK: (f64, f64) = (0.65, 0.065);

const SWEEPS: usize = 30;

/// What was done, for the manifest.
#[derive(Debug, Clone, Serialize)]
pub struct Correction {
    pub applied: bool,
    pub fiber: AxisCorrection,
    pub sheet: AxisCorrection,
    pub normal: AxisCorrection,
}

#[derive(Debug, Clone, Serialize)]
pub struct AxisCorrection {
    pub fine_mesh_velocity_mm_per_ms: f64,
    pub median_spacing_mm: f64,
    /// The least, the median and the largest factor on the diffusivity.
    pub factor: [f64; 3],
    /// The vertices whose elements are too coarse to conduct as slowly as they should.
    pub too_coarse_percent: f64,
}

/// The first three columns are the moments `m`, and the last is the reciprocal spacing along each axis.
type Stencil = Matrix3x4<f64>;

/// Measures the mesh, and if the correction is `applied` gives the medium its boosts.
pub fn correct(medium: &mut Medium, cable: &Cable, applied: bool) -> Correction {
    let (physical, stencils) = (medium.settings.diffusivities(), stencils(medium));
    let boost = |&(stencil, factor): &(Stencil, f64)| {
        if factor == 0.0 {
            return [1.0; 3];
        }
        let own = physical.map(|diffusivity| factor * diffusivity);
        let chosen = corrected(&stencil, cable, own, own.map(|diffusivity| cable.fine_velocity(diffusivity)));
        [0, 1, 2].map(|axis| chosen[axis] / own[axis])
    };
    if applied {
        medium.boosts = stencils.par_iter().map(boost).collect();
    }
    let living = || (0..stencils.len()).filter(|&node| stencils[node].1 > 0.0);
    let [fiber, sheet, normal] = [0, 1, 2].map(|axis| {
        let (spacing, velocity) =
            (|node: usize| stencils[node].0[(axis, 3)].recip(), cable.fine_velocity(physical[axis]));
        let is_too_coarse =
            |&node: &usize| spacing(node) > LONGEST_TRANSIT * velocity * stencils[node].1.sqrt();
        AxisCorrection {
            fine_mesh_velocity_mm_per_ms: velocity,
            median_spacing_mm: extremes(living().map(spacing))[1],
            factor: extremes(living().map(|node| medium.boosts.get(node).map_or(1.0, |boost| boost[axis]))),
            too_coarse_percent: 100.0 * living().filter(is_too_coarse).count() as f64
                / living().count() as f64,
        }
    });
    Correction { applied, fiber, sheet, normal }
}

/// Solves the three moment equations by damped Gauss-Seidel, never going below the physical values.
fn corrected(stencil: &Stencil, cable: &Cable, physical: [f64; 3], velocities: [f64; 3]) -> [f64; 3] {
    let mut moments: Matrix3<f64> = stencil.fixed_columns::<3>(0).into();
    let mut needed = [0.0; 3];
    for axis in 0..3 {
        let spacing = 1.0 / stencil[(axis, 3)];
        let transit = (spacing / velocities[axis]).min(LONGEST_TRANSIT);
        needed[axis] = spacing * cable.coupling_for(1.0 / transit);
        for other in (0..3).filter(|&other| other != axis) {
            moments[(axis, other)] *= CROSSTALK.0 + CROSSTALK.1 * transit;
        }
    }
    let mut diffusivities = Vector3::from(physical);
    for axis in (0..SWEEPS).flat_map(|_| 0..3) {
        let change = (needed[axis] - moments.row(axis).tr_dot(&diffusivities)) / moments[(axis, axis)];
        diffusivities[axis] += change.max(physical[axis] - diffusivities[axis]) / 2.0;
    }
    diffusivities.into()
}

/// At each node, the mean stencil and the mean factor on the diffusivities. A node feels all its elements, and through
/// their other nodes the ones beyond.
fn stencils(medium: &Medium) -> Vec<(Stencil, f64)> {
    let (points, volumes) = (&medium.lattice.points, &medium.volumes);
    let mut nearby = vec![(Stencil::zeros(), 0.0); medium.nodes()];
    medium.sweep(
        |_, child| {
            let material = medium.material(child);
            let living = child.simplices(points).filter(move |_| material.factor > 0.0);
            living.map(move |simplex| {
                (
                    simplex.nodes,
                    simplex.volume / 4.0,
                    stencil(&simplex, points, &material.axes),
                    material.factor,
                )
            })
        },
        |&(nodes, volume, stencil, factor)| {
            for node in nodes {
                nearby[node].0 += volume / volumes[node] * stencil;
                nearby[node].1 += volume / volumes[node] * factor;
            }
        },
    );
    let mut wider: Vec<_> = nearby.iter().map(|&(_, factor)| (Stencil::zeros(), factor)).collect();
    for simplex in medium.living().flat_map(|child| child.simplices(points)) {
        let share =
            simplex.nodes.iter().map(|&node| nearby[node].0).sum::<Stencil>() * (simplex.volume / 16.0);
        simplex.nodes.into_iter().for_each(|node| wider[node].0 += share * volumes[node].recip());
    }
    wider
}

fn stencil(simplex: &Simplex, points: &[Point], axes: &Matrix3<f64>) -> Stencil {
    let (gradients, corners) = (
        simplex.gradients.map(|gradient| axes.tr_mul(&gradient)),
        simplex.nodes.map(|node| axes.tr_mul(&points[node])),
    );
    let mut stencil = Stencil::zeros();
    stencil.set_column(3, &gradients.iter().map(|gradient| gradient.abs() / 2.0).sum::<Point>());
    for [i, j] in EDGES {
        let mut moments = stencil.fixed_columns_mut::<3>(0);
        moments -= (corners[i] - corners[j]).abs() * gradients[i].component_mul(&gradients[j]).transpose();
    }
    stencil
}

/// The least, the median and the largest.
fn extremes(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<_> = values.collect();
    [0, values.len() / 2, values.len() - 1].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
}
