//! Where the Purkinje tree and the muscle excite each other.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::layer;
use super::medium::{Medium, ventricular_nodes};
use super::purkinje::{PurkinjeSettings, PurkinjeTree, Root, TIE_BREAK};
use super::sites::BundleBlock;
use crate::comm::{Partition, Ranks};
use crate::fem::refined_mesh::RefinedMesh;
use crate::mesh::Point;

/// A junction excites the muscle this near to it, and on a coarser mesh the endocardium within two edges,
/// since fewer nodes could not start a wave.
const RADIUS_MM: f64 = 2.0;

pub struct Junctions {
    pub tree: PurkinjeTree,
    settings: PurkinjeSettings,
    /// The roots that are not blocked.
    roots: Vec<Root>,
    /// The tree node of each junction that is not in a scar or a dead tree, and its muscle nodes. No muscle node has two.
    pub contacts: Vec<(usize, Vec<usize>)>,
    /// The nearest muscle node of each junction, if this rank has it.
    nearest: Vec<Option<usize>>,
    ranks: Ranks,
}

impl Junctions {
    pub fn new(medium: &Medium, tree: PurkinjeTree) -> Self {
        let mesh = medium.anatomy.mesh;
        let settings = &medium.settings;
        let points = &medium.ep_mesh.points;
        let mut reaches = vec![RADIUS_MM; points.len()];
        let edge = RefinedMesh::spacing_of(mesh) / medium.ep_mesh.divisions() as f64;
        for face in layer::linings(mesh, &medium.ep_mesh).flat_map(|(_, faces)| faces) {
            face.vertices.into_iter().for_each(|node| reaches[node] = RADIUS_MM.max(2.0 * edge));
        }
        let nudged = |tree_node: usize| tree.points[tree_node].lerp(&tree.points[0], TIE_BREAK);
        let mut contacts: Vec<_> = tree.junctions.iter().map(|&tree_node| (tree_node, Vec::new())).collect();
        let places = tree
            .junctions
            .iter()
            .enumerate()
            .map(|(index, &tree_node)| GeomWithData::new(<[f64; 3]>::from(nudged(tree_node)), index));
        let places = RTree::bulk_load(places.collect());
        let is_ventricular = ventricular_nodes(mesh, &medium.ep_mesh);
        for node in
            (0..points.len()).filter(|&node| is_ventricular[node] && medium.cell_types[node].is_some())
        {
            let nearest = places.nearest_neighbor(points[node].into());
            if let Some(place) =
                nearest.filter(|place| (Point::from(*place.geom()) - points[node]).norm() <= reaches[node])
            {
                contacts[place.data].1.push(node);
            }
        }
        let is_dead = |ventricle| {
            !settings.purkinje.conducts_in_block
                && settings.block != BundleBlock::Complete
                && !settings.block.spares(ventricle)
        };
        contacts.retain(|(tree_node, nodes)| {
            !nodes.is_empty() && !tree.ventricle_of(*tree_node).is_some_and(is_dead)
        });
        for (tree_node, nodes) in &mut contacts {
            let distance = |node: usize| (points[node] - nudged(*tree_node)).norm();
            nodes.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        }
        let conducting = tree
            .roots
            .iter()
            .filter(|root| settings.stimuli.is_empty() && settings.block.spares(root.ventricle));
        Self {
            roots: conducting
                .map(|&root| Root { start_ms: root.start_ms + settings.intrinsic_start_ms(), ..root })
                .collect(),
            tree,
            settings: settings.purkinje.clone(),
            nearest: contacts.iter().map(|(_, nodes)| Some(nodes[0])).collect(),
            contacts,
            ranks: Ranks::SERIAL,
        }
    }

    pub fn cut(&mut self, partition: &Partition) {
        self.contacts.iter_mut().for_each(|(_, nodes)| *nodes = partition.find_nodes(nodes));
        self.nearest.iter_mut().for_each(|node| *node = node.and_then(|node| partition.find_node(node)));
        self.ranks = partition.ranks;
    }

    /// The muscle's time at each junction.
    pub fn entries(&self, muscle: &[f64]) -> Vec<f64> {
        let mut times: Vec<_> =
            self.nearest.iter().map(|node| node.map_or(-1.0, |node| muscle[node])).collect();
        self.ranks.max_each(&mut times);
        times
    }

    /// When the wave is at each tree node. It leaves the atria at `start`, if at all, and comes back from the nodes of the muscle
    /// whose times are not negative.
    pub fn tree_times(&self, start: Option<f64>, muscle: &[f64]) -> Vec<f64> {
        let forward = self.roots.iter().filter_map(|root| Some((root.tree_node, start? + root.start_ms)));
        let reached = self
            .contacts
            .iter()
            .map(|&(tree_node, _)| tree_node)
            .zip(self.entries(muscle))
            .filter(|&(_, time)| time >= 0.0);
        self.tree.times(
            forward.chain(
                reached.map(|(tree_node, time)| (tree_node, time + self.settings.retrograde_delay_ms)),
            ),
        )
    }

    /// When each junction then fires, with its nodes.
    pub fn firings(
        &self,
        start: Option<f64>,
        muscle: &[f64],
    ) -> impl Iterator<Item = (f64, &[usize])> + use<'_> {
        let times = self.tree_times(start, muscle);
        self.contacts
            .iter()
            .map(move |(tree_node, nodes)| (times[*tree_node] + self.settings.junction_delay_ms, &nodes[..]))
    }
}
