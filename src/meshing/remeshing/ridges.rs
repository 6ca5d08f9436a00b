//! The lines that remeshing keeps: borders between tags, and long sharp creases.

use std::collections::BTreeMap;

use super::geometry::{Edges, bend, length};
use crate::base::sort;
use crate::mesh::Surface;
use crate::mesh::locate::TriangleLocator;
use crate::mesh::topology::UnionFind;

/// An edge that bends more than the first is a crease, and one that bends more than the second is a flaw.
const CREASE_DEG: std::ops::Range<f64> = 50.0..160.0;
/// A line that turns by this much at one vertex, and little around it, has a corner there.
const CORNER_DEG: f64 = 45.0;

/// Chains of vertices from corner to corner. A loop without corners ends on its first vertex.
pub fn find(surface: &Surface, size: f64, with_creases: bool) -> Vec<Vec<usize>> {
    let (mut borders, mut creases) = (Vec::new(), Vec::new());
    for edge in Edges::of(surface).shared() {
        if surface.tags[edge[0].triangle] != surface.tags[edge[1].triangle] {
            borders.push(edge[0].ends);
        } else if with_creases && CREASE_DEG.contains(&bend(surface, edge).to_degrees()) {
            creases.push(edge[0].ends);
        }
    }
    let creases = prune(surface, creases, &borders, size);
    let lines = chains(&[borders, creases].concat(), &[]);
    let corners = sort::distinct(lines.iter().flat_map(|line| corners(surface, line, size)));
    chains(&lines.iter().flat_map(|line| links(line)).collect::<Vec<_>>(), &corners)
}

fn links(chain: &[usize]) -> impl Iterator<Item = [usize; 2]> {
    chain.windows(2).map(|pair| [pair[0], pair[1]])
}

/// Drops the creases that the mesh cannot resolve: short spurs, small groups, and those along a border.
fn prune(surface: &Surface, creases: Vec<[usize; 2]>, borders: &[[usize; 2]], size: f64) -> Vec<[usize; 2]> {
    let segments: Vec<_> = borders.iter().map(|&[a, b]| [a, b, b]).collect();
    let locator = TriangleLocator::new(&surface.points, &segments);
    let mut degrees = vec![0; surface.points.len()];
    creases.iter().chain(borders).flatten().for_each(|&vertex| degrees[vertex] += 1);
    let is_kept = |chain: &Vec<usize>| {
        let is_clear = |&[a, b]: &[usize; 2]| {
            locator.nearest(surface.points[a].lerp(&surface.points[b], 0.5), size / 2.0, |_| true).is_none()
        };
        let whole: f64 = links(chain).map(|edge| length(surface, edge)).sum();
        let clear: f64 = links(chain).filter(is_clear).map(|edge| length(surface, edge)).sum();
        let is_spur = degrees[chain[0]] == 1 || degrees[chain[chain.len() - 1]] == 1;
        clear > whole / 2.0 && !(is_spur && whole < 2.0 * size)
    };
    let mut kept: Vec<_> =
        chains(&creases, &[]).iter().filter(|chain| is_kept(chain)).flat_map(|chain| links(chain)).collect();

    let mut groups = UnionFind::new(surface.points.len());
    kept.iter().chain(borders).for_each(|&[a, b]| groups.link(a, b));
    let mut lengths = vec![0.0; surface.points.len()];
    kept.iter().chain(borders).for_each(|&edge| lengths[groups.root(edge[0])] += length(surface, edge));
    kept.retain(|edge| lengths[groups.root(edge[0])] > 6.0 * size);
    kept
}

/// Joins edges into chains, which end where lines meet or stop and at `corners`, which are sorted.
fn chains(edges: &[[usize; 2]], corners: &[usize]) -> Vec<Vec<usize>> {
    let mut unvisited = BTreeMap::<usize, Vec<usize>>::new();
    for (from, to) in edges.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
        unvisited.entry(from).or_default().push(to);
    }
    let (ends, others): (Vec<usize>, Vec<usize>) = unvisited
        .keys()
        .partition(|&&vertex| unvisited[&vertex].len() != 2 || corners.binary_search(&vertex).is_ok());
    let mut step = |from: usize| {
        let to = unvisited.get_mut(&from)?.pop()?;
        unvisited.get_mut(&to)?.retain(|&vertex| vertex != from);
        Some(to)
    };
    let mut chains = Vec::new();
    for &start in ends.iter().chain(&others) {
        while let Some(mut last) = step(start) {
            let mut chain = vec![start, last];
            while ends.binary_search(&last).is_err()
                && let Some(next) = step(last)
            {
                chain.push(next);
                last = next;
            }
            chains.push(chain);
        }
    }
    chains
}

/// A line's corners. A border that zigzags along the edges of triangles turns everywhere, and has none.
fn corners(surface: &Surface, line: &[usize], size: f64) -> Vec<usize> {
    let mut line = line.to_vec();
    if line[0] == line[line.len() - 1] {
        line.push(line[1]);
    }
    let turn = |three: &[usize]| {
        let [a, b, c] = [0, 1, 2].map(|at| surface.points[three[at]]);
        (three[1], (b - a).angle(&(c - b)).to_degrees())
    };
    let turns: Vec<_> = line.windows(3).map(turn).filter(|&(_, turn)| turn > CORNER_DEG / 2.0).collect();
    let is_alone =
        |vertex| turns.iter().all(|&(other, _)| other == vertex || length(surface, [vertex, other]) > size);
    turns.iter().filter(|&&(vertex, turn)| turn > CORNER_DEG && is_alone(vertex)).map(|turn| turn.0).collect()
}
