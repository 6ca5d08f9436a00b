//! The left ventricle's length, which does not depend on its pose.

use crate::mesh::{Cavity, Landmarks, Mesh, Point, opening_centre};

/// The distance from the apex of the imported mesh to the centre of the cavity's opening.
pub fn length(mesh: &Mesh, cavity: &Cavity, points: &[Point]) -> f64 {
    (opening_centre(mesh, cavity, points) - points[Landmarks::of(mesh).apex]).norm()
}
