//! Ray casting against the boundary, through a bounding volume hierarchy.

use std::ops::Range;

use super::shell::Shell;
use crate::base::bisection::bounds;
use crate::mesh::Point;

const LEAF_SIZE: usize = 4;
/// Triangles are widened by this share, so that no ray slips between two of them.
const OVERLAP: f64 = 1e-9;

struct BvhTriangle {
    facet: usize,
    corners: [Point; 3],
}

/// Nodes are in depth-first order, so a node's first child follows it.
struct BvhNode {
    low: Point,
    high: Point,
    /// The node after all that descend from this one.
    skip: usize,
    /// The triangles of a leaf. Other nodes have none.
    triangles: Range<usize>,
}

pub struct Bvh {
    triangles: Vec<BvhTriangle>,
    nodes: Vec<BvhNode>,
}

pub struct Ray {
    /// The facet that it leaves, and cannot hit.
    pub facet: usize,
    pub origin: Point,
    pub direction: Point,
}

impl Bvh {
    pub fn of(shell: &Shell) -> Self {
        let corners = |facet: usize| shell.facets[facet].vertices.map(|vertex| shell.points[vertex]);
        let triangles =
            (0..shell.facets.len()).map(|facet| BvhTriangle { facet, corners: corners(facet) }).collect();
        let mut bvh = Self { triangles, nodes: Vec::new() };
        bvh.split(0..shell.facets.len());
        bvh
    }

    fn split(&mut self, range: Range<usize>) {
        let triangles = &mut self.triangles[range.clone()];
        let [low, high] = bounds(triangles.iter().flat_map(|triangle| triangle.corners));
        let node = self.nodes.len();
        let margin = Point::repeat(OVERLAP * (high - low).max());
        self.nodes.push(BvhNode { low: low - margin, high: high + margin, skip: node + 1, triangles: 0..0 });
        if range.len() <= LEAF_SIZE {
            self.nodes[node].triangles = range;
            return;
        }
        let axis = (high - low).imax();
        let half = range.len() / 2;
        let place = |triangle: &BvhTriangle| triangle.corners.iter().map(|corner| corner[axis]).sum::<f64>();
        triangles.select_nth_unstable_by(half, |first, second| place(first).total_cmp(&place(second)));
        self.split(range.start..range.start + half);
        self.split(range.start + half..range.end);
        self.nodes[node].skip = self.nodes.len();
    }

    pub fn is_blocked(&self, ray: &Ray) -> bool {
        self.trace(ray, true).is_some()
    }

    /// The nearest facet on the ray, and its distance.
    pub fn first_hit(&self, ray: &Ray) -> Option<(usize, f64)> {
        self.trace(ray, false)
    }

    fn trace(&self, ray: &Ray, any_will_do: bool) -> Option<(usize, f64)> {
        let slowness = ray.direction.map(f64::recip);
        let mut index = 0;
        let mut reach = f64::INFINITY;
        let mut hit = None;
        while let Some(node) = self.nodes.get(index) {
            let (mut enter, mut leave) = (0.0, reach);
            for axis in 0..3 {
                let low = (node.low[axis] - ray.origin[axis]) * slowness[axis];
                let high = (node.high[axis] - ray.origin[axis]) * slowness[axis];
                let (near, far) = if low < high { (low, high) } else { (high, low) };
                enter = if near > enter { near } else { enter };
                leave = if far < leave { far } else { leave };
            }
            if enter > leave {
                index = node.skip;
                continue;
            }
            for triangle in &self.triangles[node.triangles.clone()] {
                if let Some(distance) = triangle.distance(ray).filter(|&distance| distance < reach) {
                    (reach, hit) = (distance, Some((triangle.facet, distance)));
                    if any_will_do {
                        return hit;
                    }
                }
            }
            index += 1;
        }
        hit
    }
}

impl BvhTriangle {
    /// The distance at which a ray hits it (Möller and Trumbore 1997).
    fn distance(&self, ray: &Ray) -> Option<f64> {
        let [a, b, c] = self.corners;
        let (first, second, offset) = (b - a, c - a, ray.origin - a);
        let (across, up) = (ray.direction.cross(&second), offset.cross(&first));
        let scale = first.dot(&across).recip();
        let (u, v) = (offset.dot(&across) * scale, ray.direction.dot(&up) * scale);
        let distance = second.dot(&up) * scale;
        let is_inside = u >= -OVERLAP && v >= -OVERLAP && u + v <= 1.0 + OVERLAP;
        (is_inside && distance > 0.0 && self.facet != ray.facet).then_some(distance)
    }
}
