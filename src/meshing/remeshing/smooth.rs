//! Takes noise and the steps of voxels off a surface, and specks off its tags.

use std::collections::HashMap;

use super::geometry::{Components, Edges, bend, length, radius, total_area};
use crate::base::parallel;
use crate::mesh::{Point, Surface};

/// The bending of all edges per area, times the heart's radius. A sphere has about 3, a smooth heart
/// 5 to 12, and one made of 1 mm voxels over 40.
const ROUGH: f64 = 18.0;
/// A smoother surface is still noisy if less than this share of its bending outlasts the first rounds.
const LASTING: f64 = 0.6;
/// A step inwards and a slightly longer one outwards, which together do not shrink (Taubin 1995).
const STEPS: [f64; 2] = [0.6, -0.62];
const ROUNDS_PER_CHECK: usize = 5;
const MOST_ROUNDS: usize = 100;

/// Smooths a rough surface whose edges are shorter than `detail`, and counts the rounds that it took.
pub fn denoise(surface: &mut Surface, detail: f64) -> usize {
    let edges: Vec<_> = Edges::of(surface).shared().collect();
    let mean_edge = edges.iter().map(|edge| length(surface, edge[0].ends)).sum::<f64>() / edges.len() as f64;
    let scale = radius(surface) / total_area(surface);
    let roughness = |surface: &Surface| {
        scale * edges.iter().map(|&edge| bend(surface, edge) * length(surface, edge[0].ends)).sum::<f64>()
    };
    if mean_edge > detail {
        return 0;
    }
    // A vertex on the border of a patch follows only that border.
    let mut neighbours = vec![[Vec::new(), Vec::new()]; surface.points.len()];
    for [first, second] in &edges {
        let is_border = usize::from(surface.tags[first.triangle] != surface.tags[second.triangle]);
        let [a, b] = first.ends;
        neighbours[a][is_border].push(b);
        neighbours[b][is_border].push(a);
    }
    // Smoothing spreads like heat, so this many rounds reach about as far as `detail`.
    let most = (4.0 * (detail / mean_edge).powi(2)).min(MOST_ROUNDS as f64) as usize;
    let given = surface.points.clone();
    let given_roughness = roughness(surface);
    let mut rounds = 0;
    while rounds == 0 || rounds < most && roughness(surface) > ROUGH / 2.0 {
        for step in STEPS.repeat(ROUNDS_PER_CHECK) {
            let moved = |(point, [inner, border]): (&Point, &[Vec<usize>; 2])| {
                let ring = if border.is_empty() { inner } else { border };
                let mean =
                    ring.iter().map(|&vertex| surface.points[vertex]).sum::<Point>() / ring.len() as f64;
                point.lerp(&mean, step)
            };
            surface.points = parallel::tabulate(neighbours.len(), 1, &|vertex| {
                moved((&surface.points[vertex], &neighbours[vertex]))
            });
        }
        if rounds == 0 && given_roughness < ROUGH && roughness(surface) > LASTING * given_roughness {
            surface.points = given;
            return 0;
        }
        rounds += ROUNDS_PER_CHECK;
    }
    rounds
}

/// Gives islands of a tag that are smaller than `least_area` to a larger neighbour. Every tag keeps its
/// largest island.
pub fn absorb_islands(surface: &mut Surface, least_area: f64) {
    let edges = Edges::of(surface);
    let is_inner =
        |[a, b]: &[super::geometry::HalfEdge; 2]| surface.tags[a.triangle] == surface.tags[b.triangle];
    let Components { roots, areas } = Components::of(surface, edges.shared().filter(is_inner));
    let mut largest = HashMap::<_, f64>::new();
    for (&tag, &area) in surface.tags.iter().zip(&areas) {
        largest.entry(tag).and_modify(|most| *most = most.max(area)).or_insert(area);
    }
    let mut hosts = HashMap::new();
    for (island, other) in
        edges.shared().flat_map(|[a, b]| [(a.triangle, b.triangle), (b.triangle, a.triangle)])
    {
        if areas[island] < least_area.min(largest[&surface.tags[island]]).min(areas[other]) {
            let host = hosts.entry(roots[island]).or_insert(other);
            if areas[other] > areas[*host] {
                *host = other;
            }
        }
    }
    let tag = |triangle: usize| surface.tags[*hosts.get(&roots[triangle]).unwrap_or(&triangle)];
    surface.tags = (0..roots.len()).map(tag).collect();
}
