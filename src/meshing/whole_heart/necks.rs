//! The best plane cut through a body of blood.
//!
//! For one direction the body falls into layers, and each layer into connected sections. Taking one section out leaves pieces,
//! whose sizes follow from the graph of the sections (Reeb 1946). So all cuts across a direction cost one pass over the body.

use std::collections::{HashMap, VecDeque};

use super::grid::STEP;
use crate::mesh::Point;
use crate::mesh::topology::UnionFind;
use crate::meshing::isosurface::Voxels;

/// The body is sampled at every other node.
const SPACING: f64 = 2.0 * STEP;
/// Directions over a hemisphere, 13 degrees apart, and then tries ever nearer to the best.
const DIRECTIONS: usize = 120;
const TRIES: usize = 80;
/// A cut with fewer samples than this takes off a crumb.
const LEAST_SAMPLES: f64 = 12.0;

/// A piece that a cut takes off.
#[derive(Debug, Clone, Copy, Default)]
pub struct Piece {
    /// The cut's area.
    pub area: f64,
    pub volume: f64,
    /// The sum of its nodes' weights.
    pub weight: f64,
}

struct Samples {
    nodes: Vec<usize>,
    places: Vec<Point>,
    weights: Vec<f64>,
    /// The pairs of samples that share a side of the coarse lattice, and those that share an edge.
    sides: Vec<[usize; 2]>,
    edges: Vec<[usize; 2]>,
}

/// The cut in one section of the layers across `normal`, which begin at `phase` of a layer.
#[derive(Debug, Clone, Copy)]
struct Cut {
    cost: f64,
    piece: Piece,
    normal: Point,
    phase: f64,
    /// The section that is taken out, and one of those in the piece.
    sections: [usize; 2],
}

/// The piece of a `body` that costs least, with its nodes and those of the rest. A cost of `None` rules a piece out. `weights`
/// are those of some of the body's nodes.
pub fn best_cut<T: Copy>(
    lattice: &Voxels<T>,
    body: &[usize],
    weights: &[(usize, f64)],
    cost: &dyn Fn(Piece) -> Option<f64>,
) -> Option<(Piece, [Vec<usize>; 2])> {
    let samples = Samples::of(lattice, body, weights);
    let better = |best: Option<Cut>, other: Option<Cut>| {
        best.into_iter().chain(other).min_by(|a, b| a.cost.total_cmp(&b.cost))
    };
    let spiral = (0..DIRECTIONS).map(|index| {
        let height = (index as f64 + 0.5) / DIRECTIONS as f64;
        let (sine, cosine) = (index as f64 * std::f64::consts::PI * (3.0 - 5f64.sqrt())).sin_cos();
        Point::new(cosine, sine, 0.0) * (1.0 - height * height).sqrt() + height * Point::z()
    });
    let mut best = spiral.map(|normal| samples.best_across(normal, 0.0, cost)).fold(None, better)?;
    let mut random = fastrand::Rng::with_seed(1);
    for remaining in (1..=TRIES).rev() {
        let turn = Point::from_fn(|_, _| random.f64() - 0.5) * (0.05 + 0.3 * remaining as f64 / TRIES as f64);
        best = better(Some(best), samples.best_across((best.normal + turn).normalize(), random.f64(), cost))?;
    }
    Some((best.piece, samples.divide(lattice, body, best)))
}

/// The graph of the sections across one direction.
struct Sections {
    /// The layer and the section of each sample.
    layers: Vec<f64>,
    of_sample: Vec<usize>,
    /// The samples and the weight of each section.
    contents: Vec<[f64; 2]>,
    links: Vec<[usize; 2]>,
}

impl Sections {
    /// The pieces that are left without one section.
    fn without(&self, section: usize) -> UnionFind {
        let mut pieces = UnionFind::new(self.contents.len());
        self.links.iter().filter(|link| !link.contains(&section)).for_each(|&[a, b]| pieces.link(a, b));
        pieces
    }
}

impl Samples {
    fn of<T: Copy>(lattice: &Voxels<T>, body: &[usize], weights: &[(usize, f64)]) -> Self {
        let is_sampled = |&node: &usize| lattice.coordinates(node).iter().all(|layer| layer % 2 == 0);
        let nodes = Vec::from_iter(body.iter().copied().filter(is_sampled));
        let numbers: HashMap<_, _> = nodes.iter().copied().zip(0..).collect();
        let [x, y, z] = lattice.strides().map(|stride| 2 * stride);
        let pairs = |steps: &[usize]| {
            let ends = (0..nodes.len()).flat_map(|own| steps.iter().map(move |step| (own, step)));
            ends.filter_map(|(own, step)| Some([own, *numbers.get(&(nodes[own] + step))?])).collect()
        };
        let places = Vec::from_iter(nodes.iter().map(|&node| lattice.place(node)));
        let (sides, edges) = (pairs(&[x, y, z]), pairs(&[y + x, y - x, z + x, z - x, z + y, z - y]));
        let mut samples = Self { weights: vec![0.0; nodes.len()], nodes, places, sides, edges };
        let nearest = samples.nearest(lattice, body);
        for &(node, weight) in weights {
            nearest.values[node].into_iter().for_each(|sample| samples.weights[sample as usize] += weight);
        }
        samples
    }

    /// For each node of the body, the sample that is nearest within the body.
    fn nearest<T: Copy>(&self, lattice: &Voxels<T>, body: &[usize]) -> Voxels<Option<u32>> {
        let mut is_waiting = lattice.map(|_| false);
        is_waiting.set(body, true);
        let mut nearest = lattice.map(|_| None);
        let mut front = VecDeque::from_iter(self.nodes.iter().copied().zip(0..));
        while let Some((node, sample)) = front.pop_front() {
            if std::mem::take(&mut is_waiting.values[node]) {
                nearest.values[node] = Some(sample);
                front.extend(
                    lattice
                        .neighbours(node)
                        .filter(|&next| is_waiting.values[next])
                        .map(|next| (next, sample)),
                );
            }
        }
        nearest
    }

    fn sections(&self, normal: Point, phase: f64) -> Sections {
        let layers =
            Vec::from_iter(self.places.iter().map(|place| (place.dot(&normal) / SPACING + phase).floor()));
        let mut linked = UnionFind::new(layers.len());
        for &[a, b] in self.sides.iter().chain(&self.edges).filter(|&&[a, b]| layers[a] == layers[b]) {
            linked.link(a, b);
        }
        let (mut of_sample, mut contents) = (Vec::<usize>::new(), Vec::<[f64; 2]>::new());
        for (sample, weight) in self.weights.iter().enumerate() {
            let section = of_sample.get(linked.root(sample)).copied().unwrap_or(contents.len());
            contents.resize(contents.len().max(section + 1), [0.0; 2]);
            contents[section] = [contents[section][0] + 1.0, contents[section][1] + weight];
            of_sample.push(section);
        }
        let mut adjacent = vec![Vec::new(); contents.len()];
        for [a, b] in self.sides.iter().map(|pair| pair.map(|sample| of_sample[sample])) {
            if a != b && !adjacent[a].contains(&b) {
                adjacent[a].push(b);
            }
        }
        let links = adjacent.iter().enumerate().flat_map(|(a, others)| others.iter().map(move |&b| [a, b]));
        Sections { layers, of_sample, contents, links: links.collect() }
    }

    fn best_across(&self, normal: Point, phase: f64, cost: &dyn Fn(Piece) -> Option<f64>) -> Option<Cut> {
        let sections = self.sections(normal, phase);
        let mut best: Option<Cut> = None;
        for (section, own) in sections.contents.iter().enumerate().filter(|(_, own)| own[0] >= LEAST_SAMPLES)
        {
            let mut pieces = sections.without(section);
            let mut sums = vec![[0.0; 2]; sections.contents.len()];
            for (other, content) in
                sections.contents.iter().enumerate().filter(|&(other, _)| other != section)
            {
                let sum = &mut sums[pieces.root(other)];
                *sum = [sum[0] + content[0], sum[1] + content[1]];
            }
            for (root, sum) in sums.into_iter().enumerate().filter(|(_, sum)| sum[0] > 0.0) {
                // The plane halves its section.
                let volume = (sum[0] + own[0] / 2.0) * SPACING.powi(3);
                let piece = Piece { area: own[0] * SPACING * SPACING, volume, weight: sum[1] + own[1] / 2.0 };
                if let Some(cost) = cost(piece).filter(|&cost| best.is_none_or(|best| cost < best.cost)) {
                    best = Some(Cut { cost, piece, normal, phase, sections: [section, root] });
                }
            }
        }
        best
    }

    /// The nodes in a cut's piece, and the others.
    fn divide<T: Copy>(&self, lattice: &Voxels<T>, body: &[usize], cut: Cut) -> [Vec<usize>; 2] {
        let sections = self.sections(cut.normal, cut.phase);
        let Sections { layers, of_sample, .. } = &sections;
        let [section, root] = cut.sections;
        let mut pieces = sections.without(section);
        let in_piece = Vec::from_iter(of_sample.iter().map(|&own| pieces.root(own) == root));
        let across = self.sides.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
        let into_piece = across.filter(|&(from, to)| of_sample[from] == section && in_piece[to]);
        let side = into_piece.map(|(from, to)| layers[to] - layers[from]).sum::<f64>().signum();
        let nearest = self.nearest(lattice, body);
        let (piece, rest) =
            body.iter().partition(|&&node| match nearest.values[node].map(|sample| sample as usize) {
                Some(sample) if of_sample[sample] == section => {
                    side * (lattice.place(node).dot(&cut.normal) / SPACING + cut.phase - layers[sample] - 0.5)
                        > 0.0
                }
                sample => sample.is_some_and(|sample| in_piece[sample]),
            });
        [piece, rest]
    }
}

#[cfg(test)]
mod tests {
    use super::super::grid::NODE_VOLUME;
    use super::*;

    #[test]
    fn two_balls_that_overlap_are_parted_at_their_waist() {
        let lattice = Voxels { size: [60; 3], values: vec![(); 216_000] };
        let centres = [Point::new(26.0, 28.0, 30.0), Point::new(48.0, 44.0, 42.0)];
        let distances = |node: usize| centres.map(|centre| (lattice.place(node) - centre).norm());
        let body = Vec::from_iter((0..216_000).filter(|&node| distances(node).iter().any(|&it| it < 18.0)));
        let whole = NODE_VOLUME * body.len() as f64;
        let cost = |piece: Piece| Some(piece.area / piece.volume.min(whole - piece.volume));
        let (piece, [nodes, _]) = best_cut(&lattice, &body, &[], &cost).unwrap();
        let waist = std::f64::consts::PI * (18f64.powi(2) - (centres[0] - centres[1]).norm_squared() / 4.0);
        assert!((piece.area / waist - 1.0).abs() < 0.15, "{piece:?} against {waist}");
        let in_first = nodes.iter().filter(|&&node| distances(node)[0] < distances(node)[1]).count();
        assert!(in_first.min(nodes.len() - in_first) < nodes.len() / 100);
        assert!((nodes.len() as f64 / body.len() as f64 - 0.5).abs() < 0.01);
    }
}
