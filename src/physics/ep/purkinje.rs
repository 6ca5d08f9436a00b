//! A Purkinje tree on each endocardium, and the wave along it.
//!
//! Junctions with the muscle are added farthest first, until none is more than a spacing from the next. Each joins the tree
//! by the path along the surface that is cheapest in new wire plus a share of the way from the root (Cuntz 2010).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fascicles::Fascicle;
use super::layer;
use super::sites::HeartAxes;
use crate::base::sort::best;
use crate::fem::element::Kind;
use crate::fem::refined_mesh::RefinedMesh;
use crate::mesh::{Chamber, Face, Mesh, Point};

/// The weight of the way from the root against new wire.
const DIRECTNESS: f64 = 0.7;
/// The surface has at least this many edges to a spacing.
const EDGES_PER_SPACING: f64 = 3.0;
/// The bias of lengths per mm from the centre. A regular mesh has many equally long paths, and round-off must not choose.
pub(super) const TIE_BREAK: f64 = 1e-7;
/// The limit on the refined mesh on whose surface the tree grows.
const MAX_TETRAHEDRA: f64 = 8e6;

/// A tree of fast fibers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PurkinjeSettings {
    /// Whether to grow it.
    pub tree: bool,
    /// The velocity along its branches.
    #[schemars(range(min = 0.1, max = 20))]
    pub velocity_mm_per_ms: f64,
    /// Where and when a beat enters it. A ventricle that has none of these takes the sites of Durrer 1970.
    pub fascicles: Vec<Fascicle>,
    /// The least distance between its junctions with the muscle.
    #[schemars(range(min = 2, max = 100))]
    pub spacing_mm: f64,
    /// The part of each endocardium's height that has junctions. The base has none, and is excited last (Durrer 1970).
    #[schemars(range(min = 1, max = 100))]
    pub cover_percent: f64,
    /// From the tree into the muscle.
    #[schemars(range(min = 0, max = 100))]
    pub junction_delay_ms: f64,
    /// From the muscle back into the tree.
    #[schemars(range(min = 1, max = 10_000))]
    pub retrograde_delay_ms: f64,
    /// Whether the tree beyond a left or a right block still carries a wave that enters it from the muscle.
    pub conducts_in_block: bool,
}

impl Default for PurkinjeSettings {
    fn default() -> Self {
        Self {
            tree: false,
            velocity_mm_per_ms: 3.0,
            fascicles: Vec::new(),
            spacing_mm: 6.0,
            cover_percent: 85.0,
            junction_delay_ms: 3.0,
            retrograde_delay_ms: 10.0,
            conducts_in_block: true,
        }
    }
}

/// The end of a fascicle, and when a beat gets there.
#[derive(Debug, Clone, Copy)]
pub struct Root {
    pub ventricle: Chamber,
    pub tree_node: usize,
    pub start_ms: f64,
}

/// A Purkinje network. Each of its nodes comes after its parent.
#[derive(Debug, Clone, Default)]
pub struct PurkinjeTree {
    pub points: Vec<Point>,
    /// The parent of each node. The first of a tree is its own.
    pub parents: Vec<usize>,
    /// The conduction time from each node's parent.
    transits: Vec<f64>,
    pub roots: Vec<Root>,
    pub junctions: Vec<usize>,
}

impl PurkinjeTree {
    pub fn grow(mesh: &Mesh, axes: &HeartAxes, settings: &PurkinjeSettings) -> Self {
        let wanted = (EDGES_PER_SPACING * RefinedMesh::spacing_of(mesh) / settings.spacing_mm).ceil();
        let divisions = wanted.min((MAX_TETRAHEDRA / mesh.cells.len() as f64).cbrt()).max(1.0);
        let ep_mesh = RefinedMesh::new(mesh, Kind::LinearTetrahedron, divisions as usize);
        let mut tree = Self::default();
        for (ventricle, faces) in layer::linings(mesh, &ep_mesh) {
            let mut growth = Growth::on(&ep_mesh.points, &faces);
            for (index, (node, start_ms)) in
                axes.roots(ventricle, &settings.fascicles).into_iter().enumerate()
            {
                // The later ones join the first, so that a wave from the muscle can reach the whole tree.
                let tree_node = if index == 0 {
                    tree.add(ep_mesh.points[node], tree.points.len(), settings)
                } else {
                    tree.join(&mut growth, node, settings)
                };
                growth.towards[node] = node;
                growth.absorb(&[(node, tree_node)], 0.0);
                tree.roots.push(Root { ventricle, tree_node, start_ms });
            }
            tree.cover(growth, axes.up, settings);
        }
        tree
    }

    /// The ventricle of a tree node. The trees are grown one after the other, each from its first root.
    pub fn ventricle_of(&self, tree_node: usize) -> Option<Chamber> {
        self.roots.iter().rfind(|root| root.tree_node <= tree_node).map(|root| root.ventricle)
    }

    /// When the wave is at each tree node, if it enters at these nodes and times. It runs both ways.
    pub fn times(&self, entries: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut times = vec![f64::INFINITY; self.points.len()];
        entries.for_each(|(tree_node, time)| times[tree_node] = times[tree_node].min(time));
        for (tree_node, &parent) in self.parents.iter().enumerate().rev() {
            times[parent] = times[parent].min(times[tree_node] + self.transits[tree_node]);
        }
        for (tree_node, &parent) in self.parents.iter().enumerate() {
            times[tree_node] = times[tree_node].min(times[parent] + self.transits[tree_node]);
        }
        times
    }

    fn cover(&mut self, mut growth: Growth, up: Point, settings: &PurkinjeSettings) {
        let points = growth.points;
        let height = |node: usize| growth.points[node].dot(&up);
        let mut candidates: Vec<_> =
            (0..points.len()).filter(|&node| growth.costs[node].is_finite()).collect();
        let [low, high] =
            [-1.0, 1.0].map(|sign| best(candidates.iter().copied(), |node| sign * height(node)));
        let highest = height(low) + settings.cover_percent / 100.0 * (height(high) - height(low));
        candidates.retain(|&node| height(node) <= highest);
        let mut gaps = vec![f64::INFINITY; points.len()];
        let mut junction = low;
        while gaps[junction] >= settings.spacing_mm {
            let tree_node = self.join(&mut growth, junction, settings);
            self.junctions.push(tree_node);
            candidates
                .iter()
                .for_each(|&node| gaps[node] = gaps[node].min((points[node] - points[junction]).norm()));
            junction = best(candidates.iter().copied(), |node| gaps[node]);
        }
    }

    /// Grows the cheapest branch to a node of the surface, and returns the tree node there.
    fn join(&mut self, growth: &mut Growth, node: usize, settings: &PurkinjeSettings) -> usize {
        let onwards = |&node: &usize| {
            Some(growth.towards[node]).filter(|&next| next != node && growth.tree_nodes[node].is_none())
        };
        let mut path: Vec<_> = std::iter::successors(Some(node), onwards).collect();
        let Some((mut tree_node, way)) = path.pop().and_then(|node| growth.tree_nodes[node]) else {
            return self.add(growth.points[node], self.points.len(), settings);
        };
        let mut branch = Vec::new();
        for node in path.into_iter().rev() {
            tree_node = self.add(growth.points[node], tree_node, settings);
            branch.push((node, tree_node));
        }
        growth.absorb(&branch, way);
        tree_node
    }

    fn add(&mut self, point: Point, parent: usize, settings: &PurkinjeSettings) -> usize {
        self.points.push(point);
        self.parents.push(parent);
        self.transits.push((point - self.points[parent]).norm() / settings.velocity_mm_per_ms);
        self.points.len() - 1
    }
}

/// A surface, with the cheapest way from each of its nodes to the tree.
struct Growth<'a> {
    points: &'a [Point],
    centre: Point,
    neighbours: Vec<Vec<usize>>,
    /// Where the tree passes: its tree node, and the path length from the root in mm.
    tree_nodes: Vec<Option<(usize, f64)>>,
    costs: Vec<f64>,
    towards: Vec<usize>,
}

impl<'a> Growth<'a> {
    fn on(points: &'a [Point], faces: &[Face]) -> Self {
        let nodes = points.len();
        let mut neighbours = vec![Vec::new(); points.len()];
        for face in faces {
            face.vertices.into_iter().for_each(|node| neighbours[node].extend(face.vertices));
        }
        Self {
            points,
            centre: faces.iter().map(|face| face.centre(points)).sum::<Point>() / faces.len() as f64,
            neighbours,
            tree_nodes: vec![None; nodes],
            costs: vec![f64::INFINITY; nodes],
            towards: (0..nodes).collect(),
        }
    }

    /// Takes in a branch of surface nodes with their tree nodes, which leaves the tree `way` from the root.
    fn absorb(&mut self, branch: &[(usize, usize)], mut way: f64) {
        // Floats that are not negative order like their bits.
        let mut front = BinaryHeap::new();
        for &(node, tree_node) in branch {
            way += (self.points[node] - self.points[self.towards[node]]).norm();
            (self.tree_nodes[node], self.costs[node]) = (Some((tree_node, way)), DIRECTNESS * way);
            front.push(Reverse((self.costs[node].to_bits(), node)));
        }
        while let Some(Reverse((_, node))) = front.pop() {
            for &next in &self.neighbours[node] {
                let bias = 1.0 + TIE_BREAK * (self.points[next] - self.centre).norm();
                let cost = self.costs[node] + bias * (self.points[next] - self.points[node]).norm();
                if cost < self.costs[next] && self.tree_nodes[next].is_none() {
                    (self.costs[next], self.towards[next]) = (cost, node);
                    front.push(Reverse((cost.to_bits(), next)));
                }
            }
        }
    }
}
