//! Where a surface passes through itself.

use super::geometry::{Edges, bend, centre, cone, corners};
use crate::base::parallel;
use crate::mesh::locate::TriangleLocator;
use crate::mesh::{Point, Surface};

/// Triangles that bend more than this at an edge lie on each other.
const FOLD_DEG: f64 = 170.0;

pub fn crossings(surface: &Surface) -> Vec<Point> {
    let locator = TriangleLocator::new(&surface.points, &surface.triangles);
    let is_pierced = |&triangle: &usize| {
        let own = surface.triangles[triangle];
        let at = corners(surface, triangle);
        let edges = locator.around(at).flat_map(|other| {
            let [a, b, c] = surface.triangles[other.index];
            [[a, b], [b, c], [c, a]]
        });
        let mut apart = edges.filter(|[a, b]| a < b && !own.contains(a) && !own.contains(b));
        apart.any(|edge| pierces(edge.map(|vertex| surface.points[vertex]), at))
    };
    let mut found: Vec<_> =
        parallel::tabulate(surface.triangles.len(), 1, &|index| Some(index).filter(is_pierced))
            .into_iter()
            .flatten()
            .collect();
    let edges = Edges::of(surface);
    found.extend(
        edges
            .shared()
            .filter(|&edge| bend(surface, edge) > FOLD_DEG.to_radians())
            .map(|edge| edge[0].triangle),
    );
    found.into_iter().map(|triangle| centre(corners(surface, triangle))).collect()
}

fn pierces([from, to]: [Point; 2], [a, b, c]: [Point; 3]) -> bool {
    // In one plane, rounding alone would decide the signs.
    let noise = 1e-9 * (to - from).norm().powi(3);
    let (before, after) = (cone([a, b, c], from), cone([a, b, c], to));
    let turns = [(a, b), (b, c), (c, a)].map(|(first, second)| cone([from, first, second], to));
    before.min(after) < -noise
        && before.max(after) > noise
        && (turns.iter().all(|&turn| turn >= 0.0) || turns.iter().all(|&turn| turn <= 0.0))
}
