//! What each facet sees: the sky in front of it, and the other side of the wall behind it.

use std::f64::consts::PI;

use super::rays::{Bvh, Ray};
use super::shell::Shell;
use crate::base::parallel;
use crate::mesh::Point;

/// Rays for the whole boundary. A fine mesh needs few a facet, because its facets are averaged.
const RAY_BUDGET: usize = 300_000;
/// Features smaller than this many wall thicknesses are roughness.
const ROUGHNESS: f64 = 0.3;
/// Two sides of a wall are parallel within the first angle. Beyond the second they are not its two sides.
const PARALLEL_DEG: [f64; 2] = [30.0, 60.0];

#[derive(Clone, Copy)]
pub struct Behind {
    pub facet: usize,
    pub distance: f64,
    /// How parallel the two are: 1 for the sides of a wall, and 0 where the ray ran along it, as from its end.
    pub parallel: f64,
}

pub struct Sight {
    /// The share of diffuse light from outside that reaches each facet: 1 on a convex body.
    pub exposure: Vec<f64>,
    pub behind: Vec<Behind>,
    /// The normals without the roughness.
    pub normals: Vec<Point>,
}

impl Sight {
    pub fn of(shell: &Shell) -> Self {
        let bvh = Bvh::of(shell);
        let count = shell.facets.len();
        let reach = ROUGHNESS * shell.thickness;
        let rays = (RAY_BUDGET / count).clamp(3, 48);
        let exposure = parallel::tabulate(count, 1, &|facet| exposure(shell, &bvh, facet, rays));
        let mut normals = shell.smooth(shell.facets.iter().map(|facet| facet.normal).collect(), reach);
        for (normal, facet) in normals.iter_mut().zip(&shell.facets) {
            // Around a sharp edge the average may point into the wall.
            *normal = if normal.dot(&facet.normal) > 0.0 { normal.normalize() } else { facet.normal };
        }
        let behind = |facet: usize| {
            let ray = Ray { facet, origin: shell.facets[facet].centre, direction: -normals[facet] };
            let (other, distance) = bvh.first_hit(&ray).unwrap_or((facet, 0.0));
            let angle = normals[other].angle(&ray.direction).to_degrees();
            Behind { facet: other, distance, parallel: 1.0 - ramp(angle, PARALLEL_DEG) }
        };
        let behind = parallel::tabulate(count, 1, &behind);
        Self { exposure: shell.smooth(exposure, reach), behind, normals }
    }
}

/// Rises from 0 at `low` to 1 at `high`.
pub fn ramp(value: f64, [low, high]: [f64; 2]) -> f64 {
    ((value - low) / (high - low)).clamp(0.0, 1.0)
}

/// Rays follow a sunflower spiral that is fixed to the facet, so that neither pose nor numbering matters.
fn exposure(shell: &Shell, bvh: &Bvh, index: usize, rays: usize) -> f64 {
    let facet = &shell.facets[index];
    let spokes = facet.vertices.map(|vertex| shell.points[vertex] - facet.centre);
    let longest = spokes.into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or(spokes[0]);
    let first = longest.normalize();
    let golden_angle = PI * (3.0 - 5.0_f64.sqrt());
    let second = facet.normal.cross(&first);
    // Differs from facet to facet, so that few rays do not all have the same slopes.
    let phase = (1e3 * longest.norm() / shell.thickness).fract();
    let escapes = |&ray: &usize| {
        let spread = (ray as f64 + phase) / rays as f64;
        let (sin, cos) = (golden_angle * ray as f64 + 20.0 * PI * phase).sin_cos();
        let direction = spread.sqrt() * (cos * first + sin * second) + (1.0 - spread).sqrt() * facet.normal;
        !bvh.is_blocked(&Ray { facet: index, origin: facet.centre, direction })
    };
    (0..rays).filter(escapes).count() as f64 / rays as f64
}
