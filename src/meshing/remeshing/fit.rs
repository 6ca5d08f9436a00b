//! Moves a surface's vertices off the shape so that its triangles lie on the shape on average. Chords of
//! a convex shape would otherwise lose volume.

use nalgebra::Matrix3;

use super::geometry::{area, centre, corners, normal};
use super::target::TargetShape;
use crate::base::parallel;
use crate::mesh::{Point, Surface};

const ROUNDS: usize = 3;
/// Holds back motion along the surface, which the triangles' planes hardly determine.
const DAMPING: f64 = 0.05;

pub fn fit(surface: &mut Surface, shape: &TargetShape) {
    for _ in 0..ROUNDS {
        // The mean height of the shape over each triangle, by a rule that is exact for a parabola.
        let height = |triangle: usize| {
            let at = corners(surface, triangle);
            let normal = normal(at);
            let reach = area(at).sqrt();
            let samples = at.map(|corner| corner.lerp(&centre(at), 0.5));
            samples
                .map(|point| normal.dot(&(shape.project(point, normal, reach) - point)))
                .iter()
                .sum::<f64>()
                / 3.0
        };
        let heights = parallel::tabulate(surface.triangles.len(), 1, &height);
        // Least squares over the planes around each vertex, which keeps a flat base flat up to its rims.
        let mut systems = vec![(Matrix3::zeros(), Point::zeros()); surface.points.len()];
        for (triangle, height) in heights.into_iter().enumerate() {
            let at = corners(surface, triangle);
            let (normal, area) = (normal(at), area(at));
            for vertex in surface.triangles[triangle] {
                systems[vertex].0 += area * (normal * normal.transpose() + DAMPING * Matrix3::identity());
                systems[vertex].1 += area * height * normal;
            }
        }
        for (point, (matrix, load)) in surface.points.iter_mut().zip(systems) {
            *point += matrix.try_inverse().unwrap_or_default() * load;
        }
    }
}
