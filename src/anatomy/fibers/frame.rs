//! Material frames: building one from two directions, turning it, and blending two.

use nalgebra::{Matrix3, Quaternion, Rotation3, UnitQuaternion};

use crate::mesh::Point;

/// A direction shorter than this, of unit vectors averaged or projected, is rounding noise.
const VANISHING: f64 = 1e-7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Frame {
    /// Columns fiber, sheet and normal: orthonormal and right-handed.
    pub axes: Matrix3<f64>,
    /// The transmural depth, from 0 on the endocardium to 1 on the far side of the wall.
    pub depth: f64,
}

/// A helix angle and a sheet angle, in degrees.
#[derive(Debug, Clone, Copy)]
pub(super) struct Angles {
    pub helix: f64,
    pub sheet: f64,
}

impl Angles {
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self {
            helix: self.helix + share * (other.helix - self.helix),
            sheet: self.sheet + share * (other.sheet - self.sheet),
        }
    }

    /// These angles as seen from the other side of the wall.
    pub fn mirrored(self) -> Self {
        Self { helix: -self.helix, sheet: -self.sheet }
    }
}

/// Fiber, sheet and normal in a wall with these directions, which have at most unit length.
///
/// The transmural direction is kept and the apicobasal one is projected, so that fibers lie in the
/// wall at the apex too. Where either vanishes any choice is as good, and one of the independent
/// `spares` stands in: they turn with the mesh, which the coordinate axes would not.
pub(super) fn oriented(
    transmural: Point,
    apicobasal: Point,
    spares: &[Point; 2],
    angles: Angles,
) -> Matrix3<f64> {
    let transmural = transmural.try_normalize(VANISHING).unwrap_or(spares[0]);
    let circumferential = [apicobasal, spares[0]]
        .iter()
        .find_map(|upwards| upwards.cross(&transmural).try_normalize(VANISHING))
        .unwrap_or_else(|| spares[1].cross(&transmural).normalize());
    let longitudinal = transmural.cross(&circumferential);

    let (sin, cos) = angles.helix.to_radians().sin_cos();
    let fiber = cos * circumferential + sin * longitudinal;
    let (sin, cos) = angles.sheet.to_radians().sin_cos();
    let sheet = cos * transmural + sin * transmural.cross(&fiber);
    Matrix3::from_columns(&[fiber, sheet, fiber.cross(&sheet)])
}

/// Bidirectional spherical interpolation: an axis and its opposite are one material direction, so
/// the way is the shortest to any of the four equivalent frames. Signs follow the nearer end.
pub(super) fn bislerp(from: &Matrix3<f64>, to: &Matrix3<f64>, share: f64) -> Matrix3<f64> {
    let (near, far, share) = if share <= 0.5 { (from, to, share) } else { (to, from, 1.0 - share) };
    if share == 0.0 {
        return *near;
    }
    let turn = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(near.tr_mul(far)));
    let half_turns = [Point::x(), Point::y(), Point::z()].map(Quaternion::from_imag);
    let shortest = half_turns
        .iter()
        .map(|half_turn| *turn * half_turn)
        .fold(*turn, |best, other| if other.w.abs() > best.w.abs() { other } else { best });
    let part = Rotation3::new(share * UnitQuaternion::new_normalize(shortest).scaled_axis());
    near * part.matrix()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(helix: f64, sheet: f64) -> Matrix3<f64> {
        oriented(Point::z(), Point::y(), &[Point::x(), Point::y()], Angles { helix, sheet })
    }

    #[test]
    fn positive_angles_lean_towards_the_base() {
        let (sin, cos) = 30f64.to_radians().sin_cos();
        assert!((flat(30.0, 0.0).column(0) - Point::new(cos, sin, 0.0)).norm() < 1e-15);
        assert!((flat(0.0, 30.0).column(1) - Point::new(0.0, sin, cos)).norm() < 1e-15);
    }

    #[test]
    fn blending_ignores_the_signs_of_the_axes() {
        for signs in [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]] {
            let flipped = flat(50.0, 0.0) * Matrix3::from_diagonal(&signs.into());
            assert!((bislerp(&flat(10.0, 0.0), &flipped, 0.25) - flat(20.0, 0.0)).norm() < 1e-12);
            assert!((bislerp(&flipped, &flat(10.0, 0.0), 0.75) - flat(20.0, 0.0)).norm() < 1e-12);
        }
    }

    #[test]
    fn vanishing_directions_still_give_a_frame() {
        let directions = [Point::zeros(), Point::x(), Point::y()];
        for transmural in directions {
            for apicobasal in directions {
                let angles = Angles { helix: 40.0, sheet: 10.0 };
                let axes = oriented(transmural, apicobasal, &[Point::x(), Point::y()], angles);
                assert!((axes.tr_mul(&axes) - Matrix3::identity()).norm() < 1e-14);
            }
        }
    }
}
