//! The rule of Piersanti 2021: Laplace fields on each atrium, of which thresholds pick one for each bundle. The fibers follow
//! its level lines, and do not turn through the wall.

use super::landmarks::Boundaries;
use crate::Result;
use crate::anatomy::fibers::potentials::failed;
use crate::fem::laplace::Laplacian;
use crate::mesh::{Chamber, Mesh};

/// The fields by their names in the paper. They index [`Values`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    /// 0 on the endocardium and 1 on the far side.
    Depth,
    /// -1 at the appendage, 0 on the left veins or the superior cava, 1 on the ring, 2 on the other veins.
    Ab,
    /// From 0 on the left veins, or the superior cava and the appendage, to 1 on the other veins.
    V,
    /// 1 on the ring; 0 on the veins and the appendage at the left, and on the roof line at the right.
    R,
    /// At the right only: 1 on the ring's septal half, -1 on its lateral half, and 0 on the roof line.
    W,
}

pub const FIELD_NAMES: [&str; 5] = ["depth", "ab", "v", "r", "w"];
pub(super) type Values<T> = [T; FIELD_NAMES.len()];

/// The fields on an atrium's wall.
pub(super) fn solve(
    mesh: &Mesh,
    chamber: Chamber,
    depths: &[Option<f64>],
    boundaries: &Boundaries,
) -> Result<Values<Vec<f64>>> {
    let laplacian = Laplacian::new(mesh);
    let harmonic = |fixed: &[Option<f64>]| {
        let values = fixed.iter().map(|value| value.unwrap_or(0.0)).collect();
        laplacian.with_dirichlet(|vertex| fixed[vertex].is_some()).harmonic(values).map_err(failed)
    };
    // Where two sets meet, the later one wins.
    let between = |sets: &[(&Vec<usize>, f64)]| {
        let mut fixed = vec![None; mesh.points.len()];
        for &(vertices, value) in sets {
            vertices.iter().for_each(|&vertex| fixed[vertex] = Some(value));
        }
        harmonic(&fixed)
    };
    let Boundaries { ring, ostia: [near, far], appendage, roof, septal_ring } = boundaries;
    let depth = harmonic(depths)?.into_iter().map(|depth| depth.clamp(0.0, 1.0)).collect();
    let ab = between(&[(ring, 1.0), (near, 0.0), (far, 2.0), (appendage, -1.0)])?;
    let [v, r, w] = match chamber.is_left() {
        true => [
            between(&[(near, 0.0), (far, 1.0)])?,
            between(&[(near, 0.0), (far, 0.0), (appendage, 0.0), (ring, 1.0)])?,
            vec![0.0; mesh.points.len()],
        ],
        false => [
            between(&[(near, 0.0), (appendage, 0.0), (far, 1.0)])?,
            between(&[(roof, 0.0), (ring, 1.0)])?,
            between(&[(roof, 0.0), (ring, -1.0), (septal_ring, 1.0)])?,
        ],
    };
    Ok([depth, ab, v, r, w])
}

/// The field whose level lines the fibers follow at a point. The thresholds are those of PyAnsys Heart.
pub(super) fn guide(chamber: Chamber, [_, _, v, r, w]: Values<f64>) -> Field {
    if chamber.is_left() {
        return match (r, v) {
            (0.65.., _) => Field::R,      // around the mitral ring
            (_, 0.1..=0.65) => Field::Ab, // the body and the appendage
            _ => Field::V,                // around the veins
        };
    }
    match (r, v, w) {
        (0.9.., _, _) => Field::R,                     // around the tricuspid ring
        (..0.55, _, -0.18..=-0.1) => Field::W,         // the crista terminalis
        (_, ..=0.1 | 0.9.., _) => Field::V,            // around the cavae and the appendage
        (0.55.., _, 0.0..) => Field::R,                // the septum's lower part
        (0.55.., _, _) | (_, _, ..-0.18) => Field::Ab, // the lateral wall
        (_, _, ..0.135) => Field::V,                   // between the cavae
        (_, _, ..0.35) => Field::W,                    // the septum's upper part
        _ => Field::R,
    }
}
