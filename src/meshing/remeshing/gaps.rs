//! Closes the gaps between patches with strips, and then the holes that are left.

use std::collections::{BTreeMap, HashMap};

use super::geometry::{Components, Edges, all_corners, area, length, orient, place};
use super::repair::SurfaceRepairs;
use crate::base::sort;
use crate::mesh::locate::TriangleLocator;
use crate::mesh::{Point, Surface};
use crate::{Error, Result};

/// The widest gap and the largest radius of a hole, times the heart's radius: 4 mm for an adult.
pub const WIDEST: f64 = 0.1;
/// The limits in edges. The work grows with the square of the first and the cube of the second.
const LONGEST_SEAM: usize = 5000;
const LONGEST_HOLE: usize = 1000;

/// A loop of open edges.
struct OpenLoop {
    vertices: Vec<usize>,
    /// The triangle at the edge that leaves each vertex.
    triangles: Vec<usize>,
}

impl OpenLoop {
    fn edge(&self, at: usize) -> [usize; 2] {
        [self.vertices[at], self.vertices[(at + 1) % self.vertices.len()]]
    }

    fn perimeter(&self, surface: &Surface) -> f64 {
        (0..self.vertices.len()).map(|at| length(surface, self.edge(at))).sum()
    }

    /// Finds its edges, as triangles with a doubled corner.
    fn locator(&self, surface: &Surface) -> TriangleLocator {
        let edges: Vec<_> =
            (0..self.vertices.len()).map(|at| self.edge(at)).map(|[a, b]| [a, b, b]).collect();
        TriangleLocator::new(&surface.points, &edges)
    }
}

pub fn close(surface: &mut Surface, radius: f64, name: &str, repairs: &mut SurfaceRepairs) -> Result<()> {
    let widest = WIDEST * radius;
    let mut tag_areas = HashMap::<_, f64>::new();
    for (corners, &tag) in all_corners(surface).zip(&surface.tags) {
        *tag_areas.entry(tag).or_default() += area(corners);
    }
    // New triangles join the smallest patch beside them. That is the base, so the cavities keep their rims.
    let add = |surface: &mut Surface, triangles: Vec<[usize; 3]>, beside: &[usize]| {
        let tags = beside.iter().map(|&triangle| surface.tags[triangle]);
        let tag = tags.min_by(|a, b| tag_areas[a].total_cmp(&tag_areas[b])).flatten();
        surface.triangles.extend(triangles);
        surface.tags.resize(surface.triangles.len(), tag);
    };
    loop {
        orient(surface);
        let edges = Edges::of(surface);
        let rims = rims(&edges);
        if let Some(seam) = longest_seam(surface, &edges, &rims, widest) {
            add(surface, strip(&surface.points, &seam.sides), &seam.triangles);
            repairs.closed_gaps += 1;
            repairs.widest_gap_mm = repairs.widest_gap_mm.max(seam.width);
            continue;
        }
        for rim in &rims {
            let fits = |&(_, area): &(_, f64)| 2.0 * area <= widest * rim.perimeter(surface);
            let Some((triangles, _)) = lid(&surface.points, &edges, &rim.vertices).filter(fits) else {
                return Err(too_open(surface, rim, widest, name));
            };
            add(surface, triangles, &rim.triangles);
            repairs.closed_holes += 1;
        }
        return Ok(());
    }
}

fn too_open(surface: &Surface, rim: &OpenLoop, widest: f64, name: &str) -> Error {
    let points = || rim.vertices.iter().map(|&vertex| surface.points[vertex]);
    let middle = points().sum::<Point>() / rim.vertices.len() as f64;
    let across = 2.0 * points().map(|point| (point - middle).norm()).fold(0.0, f64::max);
    Error::input(
        format!(
            "{name} is open: a rim of {} edges, {across:.0} mm across, runs around {}\n  gaps up to {widest:.1} mm \
             wide and holes up to {:.1} mm across are closed",
            rim.vertices.len(),
            place(middle),
            2.0 * widest
        ),
        "give every patch of the wall (epicardium, endocardium and base), or close the hole in a mesh editor",
    )
}

fn rims(edges: &Edges) -> Vec<OpenLoop> {
    let mut leaving = BTreeMap::new();
    for half in edges.open() {
        let [from, to] = if half.ascends { half.ends } else { [half.ends[1], half.ends[0]] };
        leaving.insert(from, (to, half.triangle));
    }
    let mut rims = Vec::new();
    while let Some(mut vertex) = leaving.keys().next().copied() {
        let mut rim = OpenLoop { vertices: Vec::new(), triangles: Vec::new() };
        while let Some((next, triangle)) = leaving.remove(&vertex) {
            rim.vertices.push(vertex);
            rim.triangles.push(triangle);
            vertex = next;
        }
        rims.push(rim);
    }
    rims
}

/// Two chains of open edges that run side by side, in the same direction.
struct Gap {
    sides: [Vec<usize>; 2],
    triangles: [usize; 2],
    width: f64,
}

fn longest_seam(surface: &Surface, edges: &Edges, rims: &[OpenLoop], widest: f64) -> Option<Gap> {
    let pieces = Components::of(surface, edges.shared()).roots;
    let rims: Vec<_> = rims.iter().filter(|rim| rim.vertices.len() <= LONGEST_SEAM).collect();
    let is_long: Vec<_> = rims.iter().map(|rim| rim.perimeter(surface) > 10.0 * widest).collect();
    // Small holes that lie close together in one piece are not the two sides of a gap.
    let may_join = |a: usize, b: usize| {
        a != b && (pieces[rims[a].triangles[0]] != pieces[rims[b].triangles[0]] || is_long[a] && is_long[b])
    };
    let (owners, segments): (Vec<_>, Vec<_>) = (0..rims.len())
        .flat_map(|rim| (0..rims[rim].vertices.len()).map(move |at| (rim, at)))
        .map(|(rim, at)| (rim, rims[rim].edge(at)))
        .map(|(rim, [a, b])| (rim, [a, b, b]))
        .unzip();
    let locator = TriangleLocator::new(&surface.points, &segments);

    // Each vertex votes for the rim nearest to it, with the length of its edge.
    let mut partners = HashMap::new();
    let mut votes = BTreeMap::<_, f64>::new();
    for (&rim, &[a, b, _]) in owners.iter().zip(&segments) {
        if let Some((found, _)) = locator.nearest(surface.points[a], widest, |at| may_join(rim, owners[at])) {
            partners.insert(a, owners[found]);
            *votes.entry([rim.min(owners[found]), rim.max(owners[found])]).or_default() +=
                length(surface, [a, b]);
        }
    }
    let mut votes: Vec<_> = votes.into_iter().collect();
    sort::by_value(&mut votes, |vote| -vote.1);
    votes.into_iter().find_map(|([a, b], _)| {
        let is_mutual = |vertex: usize| partners.get(&vertex).is_some_and(|rim| [a, b].contains(rim));
        seam(surface, [rims[a], rims[b]], widest, is_mutual)
    })
}

/// The whole of both rims if they stay close all round, else the longest stretch of `is_mutual` vertices.
fn seam(
    surface: &Surface,
    rims: [&OpenLoop; 2],
    widest: f64,
    is_mutual: impl Fn(usize) -> bool,
) -> Option<Gap> {
    let locators = rims.map(|rim| rim.locator(surface));
    // The nearest edge of the other rim, and its distance.
    let across = |side: usize, vertex: usize| {
        let point = surface.points[vertex];
        locators[1 - side].nearest(point, widest, |_| true).map(|(at, foot)| (at, (foot - point).norm()))
    };
    let along = |[a, b]: [usize; 2]| surface.points[b] - surface.points[a];
    let first = &rims[0].vertices;
    let facing = |at: usize| Some(along(rims[0].edge(at)).dot(&along(rims[1].edge(across(0, first[at])?.0))));
    let mut second = rims[1].vertices.clone();
    if (0..first.len()).filter_map(facing).sum::<f64>() < 0.0 {
        second.reverse();
    }
    let is_whole =
        (0..2).all(|side| rims[side].vertices.iter().all(|&vertex| across(side, vertex).is_some()));
    let stretch = if is_whole { first.clone() } else { longest_run(first, &is_mutual) };
    let nearest_to = |vertex: usize| {
        let distance = |at: usize| length(surface, [vertex, second[at]]);
        (0..second.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    };
    let (start, end) = (nearest_to(*stretch.first()?)?, nearest_to(*stretch.last()?)?);
    let count = (end + second.len() - start) % second.len() + 1;
    second.rotate_left(start);
    let mut sides = [stretch, second];
    if is_whole {
        sides.iter_mut().for_each(|side| side.push(side[0]));
    } else {
        sides[1].truncate(count);
    }
    let mut width = 0.0_f64;
    for (side, chain) in sides.iter().enumerate() {
        let inner = chain.get(1..chain.len() - 1).filter(|inner| !inner.is_empty())?;
        for &vertex in inner {
            width = width.max(across(side, vertex)?.1);
        }
    }
    let beside = |side: usize| {
        rims[side].triangles[rims[side].vertices.iter().take_while(|&&v| v != sides[side][1]).count()]
    };
    Some(Gap { triangles: [beside(0), beside(1)], sides, width })
}

fn longest_run(ring: &[usize], belongs: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut ring = ring.to_vec();
    let start = ring.iter().position(|&vertex| !belongs(vertex)).unwrap_or(0);
    ring.rotate_left(start);
    ring.split(|&vertex| !belongs(vertex)).max_by_key(|run| run.len()).unwrap_or_default().to_vec()
}

/// The triangles between two chains whose rungs are shortest in sum (Fuchs, Kedem and Uselton 1977).
fn strip(points: &[Point], [left, right]: &[Vec<usize>; 2]) -> Vec<[usize; 3]> {
    let mut sums = vec![f64::INFINITY; right.len()];
    sums[0] = 0.0;
    let mut came_along_right = vec![false; left.len() * right.len()];
    for (i, &a) in left.iter().enumerate() {
        for (j, &b) in right.iter().enumerate() {
            if j > 0 && sums[j - 1] < sums[j] {
                came_along_right[i * right.len() + j] = true;
                sums[j] = sums[j - 1];
            }
            sums[j] += (points[a] - points[b]).norm();
        }
    }
    let (mut i, mut j) = (left.len() - 1, right.len() - 1);
    let mut triangles = Vec::new();
    while i + j > 0 {
        let rung = [left[i], right[j]];
        let third = if came_along_right[i * right.len() + j] {
            j -= 1;
            right[j]
        } else {
            i -= 1;
            left[i]
        };
        triangles.push([rung[0], rung[1], third]);
    }
    triangles
}

/// The triangles of least area that span a rim, and that area (Barequet and Sharir 1995).
fn lid(points: &[Point], edges: &Edges, rim: &[usize]) -> Option<(Vec<[usize; 3]>, f64)> {
    let count = rim.len();
    if !(3..=LONGEST_HOLE).contains(&count) {
        return None;
    }
    // For the stretch between two vertices, the least cost and the third corner on its chord.
    let mut best = vec![vec![(0.0, 0); count]; count];
    for span in 2..count {
        for from in 0..count - span {
            let to = from + span;
            let (a, b) = (points[rim[from]], points[rim[to]]);
            let cost = |at: usize| (best[from][at].0 + best[to][at].0 + area([a, points[rim[at]], b]), at);
            let (least, at) =
                (from + 1..to).map(cost).min_by(|first, second| first.0.total_cmp(&second.0))?;
            let is_taken = span < count - 1 && edges.contains(rim[from], rim[to]);
            // In a flat hole all areas are equal, and short chords decide.
            best[from][to] =
                (if is_taken { f64::INFINITY } else { least + 0.01 * (b - a).norm_squared() }, at);
            best[to][from] = best[from][to];
        }
    }
    let mut triangles = Vec::new();
    let mut pending = vec![(0, count - 1)];
    while let Some((from, to)) = pending.pop() {
        let at = best[from][to].1;
        triangles.push([rim[to], rim[at], rim[from]]);
        pending.extend([(from, at), (at, to)].into_iter().filter(|(from, to)| to - from > 1));
    }
    let whole = triangles.iter().map(|triangle| area(triangle.map(|vertex| points[vertex]))).sum();
    Some((triangles, whole))
}
