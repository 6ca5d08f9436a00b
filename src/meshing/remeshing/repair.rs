//! Repairs a triangle soup into a closed surface that faces outwards.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;

use rstar::RTree;
use rstar::primitives::GeomWithData;
use serde::Serialize;

use super::gaps;
use super::geometry::{
    Components, Edges, all_corners, area, compact, cone, corners, orient, place, radius, retain, total_area,
};
use crate::mesh::topology::{UnionFind, triangle_key};
use crate::mesh::{Point, Surface};
use crate::{Error, Progress, Result};

/// The welding distance over the heart's radius: 0.01 mm for an adult, more than a text file's rounding.
const WELD: f64 = 2.5e-4;
/// A piece with less than this share of the area is a speck.
const SPECK: f64 = 1e-3;
/// A closed part with less than this share of the largest one's volume is no part of the heart.
const LOOSE: f64 = 0.05;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct SurfaceRepairs {
    pub welded_vertices: usize,
    /// Triangles that were repeated, lacked three corners, or branched off the wall.
    pub dropped_triangles: usize,
    pub turned_triangles: usize,
    pub loose_parts: usize,
    pub closed_gaps: usize,
    pub closed_holes: usize,
    pub widest_gap_mm: f64,
}

impl SurfaceRepairs {
    pub fn report(&self, progress: &dyn Progress) {
        let gaps = format!("gaps between patches closed, up to {:.1} mm wide", self.widest_gap_mm);
        let repairs = [
            (self.welded_vertices, "coinciding vertices welded"),
            (self.dropped_triangles, "repeated, collapsed or branching triangles dropped"),
            (self.turned_triangles, "triangles turned outwards"),
            (self.loose_parts, "small loose parts dropped"),
            (self.closed_gaps, &gaps),
            (self.closed_holes, "small holes closed"),
        ];
        for (count, repair) in repairs.into_iter().filter(|&(count, _)| count > 0) {
            progress.note(&format!("mesh: {count} {repair}"));
        }
    }
}

pub fn repair(surface: &mut Surface, name: &str) -> Result<SurfaceRepairs> {
    let mut repairs = SurfaceRepairs::default();
    compact(&mut surface.points, &mut surface.triangles);
    let radius = radius(surface);
    if !radius.is_normal() {
        return Err(Error::input(
            format!("{name} has no triangles with an area, or coordinates that are not finite"),
            "export the surface again",
        ));
    }
    repairs.dropped_triangles = drop_repeated(surface);
    repairs.welded_vertices = weld(surface, WELD * radius);
    repairs.dropped_triangles += drop_repeated(surface) + drop_branches(surface);
    repairs.dropped_triangles += merge_touching_holes(surface, radius);
    repairs.loose_parts = drop_specks(surface);
    part_fans(surface);
    let given = surface.triangles.clone();
    gaps::close(surface, radius, name, &mut repairs)?;
    orient(surface);
    if let Some(edge) =
        Edges::of(surface).all().find(|edge| edge.len() != 2 || edge[0].ascends == edge[1].ascends)
    {
        return Err(Error::input(
            format!("{name} has no inside and outside near {}", place(surface.points[edge[0].ends[0]])),
            "repair the surface there in a mesh editor",
        ));
    }
    let kept = face_outwards(surface, name, &mut repairs)?;
    repairs.turned_triangles =
        (0..given.len()).filter(|&at| kept[at] && given[at] != surface.triangles[at]).count();
    retain(surface, |triangle| kept[triangle]);
    compact(&mut surface.points, &mut surface.triangles);
    Ok(repairs)
}

/// Keeps one of the triangles with the same corners, preferably a tagged one.
fn drop_repeated(surface: &mut Surface) -> usize {
    let entry = |at: usize| (triangle_key(surface.triangles[at]), surface.tags[at].is_none(), at);
    let mut entries: Vec<_> = (0..surface.triangles.len()).map(entry).collect();
    entries.sort_unstable();
    entries.dedup_by_key(|entry| entry.0);
    let mut kept = vec![false; surface.triangles.len()];
    entries.into_iter().for_each(|([a, b, c], _, at)| kept[at] = a != b && b != c);
    retain(surface, |triangle| kept[triangle])
}

/// Welds vertices on open edges only, so that walls which touch stay apart.
fn weld(surface: &mut Surface, tolerance: f64) -> usize {
    let bits = |vertex: usize| <[f64; 3]>::from(surface.points[vertex]).map(f64::to_bits);
    let mut open: Vec<_> = Edges::of(surface).open().flat_map(|half| half.ends).collect();
    open.sort_unstable_by_key(|&vertex| (bits(vertex), vertex));
    let mut groups = UnionFind::new(surface.points.len());
    let mut distinct = Vec::new();
    for same in open.chunk_by(|&a, &b| bits(a) == bits(b)) {
        same.iter().for_each(|&vertex| groups.link(same[0], vertex));
        distinct.push(GeomWithData::new(<[f64; 3]>::from(surface.points[same[0]]), same[0]));
    }
    let mut welded = join(surface, &mut groups);

    // What is still open may have been rounded in two ways.
    let mut is_open = vec![false; surface.points.len()];
    Edges::of(surface).open().flat_map(|half| half.ends).for_each(|vertex| is_open[vertex] = true);
    distinct.retain(|point| is_open[point.data]);
    let tree = RTree::bulk_load(distinct);
    let mut groups = UnionFind::new(surface.points.len());
    for point in tree.iter() {
        for other in tree.locate_within_distance(*point.geom(), tolerance * tolerance) {
            groups.link(point.data, other.data);
        }
    }
    welded += join(surface, &mut groups);
    welded
}

/// Replaces each vertex by the first of its group, and counts those replaced.
fn join(surface: &mut Surface, groups: &mut UnionFind) -> usize {
    surface.triangles.as_flattened_mut().iter_mut().for_each(|vertex| *vertex = groups.root(*vertex));
    (0..surface.points.len()).filter(|&vertex| groups.root(vertex) != vertex).count()
}

/// Drops the smallest of three sheets that meet, which is a fin or a valve's cap. Where more meet, it cuts a hole.
fn drop_branches(surface: &mut Surface) -> usize {
    let edges = Edges::of(surface);
    let pieces = Components::of(surface, edges.shared());
    let largest = pieces.areas.iter().copied().fold(0.0, f64::max);
    let mut is_branch = vec![false; surface.triangles.len()];
    for edge in edges.all().filter(|edge| edge.len() == 3) {
        let triangles = edge.iter().map(|half| half.triangle);
        let smallest = triangles.min_by(|&a, &b| pieces.areas[a].total_cmp(&pieces.areas[b]));
        if let Some(smallest) = smallest.filter(|&triangle| pieces.areas[triangle] < largest) {
            is_branch[pieces.roots[smallest]] = true;
        }
    }
    let branches = retain(surface, |triangle| !is_branch[pieces.roots[triangle]]);
    let mut is_crowded = vec![false; surface.triangles.len()];
    for half in Edges::of(surface).all().filter(|edge| edge.len() > 2).flatten() {
        is_crowded[half.triangle] = true;
    }
    branches + retain(surface, |triangle| !is_crowded[triangle])
}

/// Holes in one piece that touch at a vertex would get lids that overlap, so the small triangles between
/// them go.
fn merge_touching_holes(surface: &mut Surface, radius: f64) -> usize {
    let edges = Edges::of(surface);
    let pieces = Components::of(surface, edges.shared()).roots;
    let mut open_edges = HashMap::<_, usize>::new();
    for half in edges.open() {
        half.ends
            .into_iter()
            .for_each(|end| *open_edges.entry((end, pieces[half.triangle])).or_default() += 1);
    }
    let is_between = |at: usize| {
        let is_pinch =
            |&vertex: &usize| open_edges.get(&(vertex, pieces[at])).is_some_and(|&count| count > 2);
        surface.triangles[at].iter().any(is_pinch)
            && area(corners(surface, at)).sqrt() < gaps::WIDEST * radius / 2.0
    };
    let is_between: Vec<_> = (0..pieces.len()).map(is_between).collect();
    retain(surface, |triangle| !is_between[triangle])
}

fn drop_specks(surface: &mut Surface) -> usize {
    let pieces = Components::of(surface, Edges::of(surface).shared());
    let least = SPECK * total_area(surface);
    retain(surface, |triangle| pieces.areas[triangle] >= least);
    (0..pieces.roots.len()).filter(|&at| pieces.roots[at] == at && pieces.areas[at] < least).count()
}

/// Gives each fan of triangles around a vertex a vertex of its own.
fn part_fans(surface: &mut Surface) {
    let mut fans = UnionFind::new(3 * surface.triangles.len());
    for edge in Edges::of(surface).shared() {
        for end in edge[0].ends {
            let corner = |at: usize| 3 * at + surface.triangles[at].iter().take_while(|&&v| v != end).count();
            fans.link(corner(edge[0].triangle), corner(edge[1].triangle));
        }
    }
    let vertices = surface.triangles.as_flattened_mut();
    let mut points = Vec::new();
    for corner in 0..vertices.len() {
        let root = fans.root(corner);
        if root == corner {
            points.push(surface.points[vertices[corner]]);
            vertices[corner] = points.len() - 1;
        }
        vertices[corner] = vertices[root];
    }
    surface.points = points;
}

/// Turns the largest closed part outwards and the hollows in it inwards. Tells which triangles are theirs.
fn face_outwards(surface: &mut Surface, name: &str, repairs: &mut SurfaceRepairs) -> Result<Vec<bool>> {
    let roots = Components::of(surface, Edges::of(surface).shared()).roots;
    let mut volumes = BTreeMap::<usize, f64>::new();
    for (corners, &root) in all_corners(surface).zip(&roots) {
        *volumes.entry(root).or_default() += cone(corners, surface.points[0]);
    }
    let largest =
        volumes.iter().map(|(&part, volume)| (part, volume.abs())).max_by(|a, b| a.1.total_cmp(&b.1));
    let Some((outer, outer_volume)) =
        largest.filter(|&(_, volume)| volume > 1e-4 * total_area(surface).powf(1.5))
    else {
        return Err(Error::input(
            format!("{name} encloses no volume"),
            "give the whole surface of the wall: epicardium, endocardium and base",
        ));
    };
    let mut must_turn = HashMap::new();
    for (&part, &volume) in &volumes {
        if volume.abs() < LOOSE * outer_volume {
            repairs.loose_parts += 1;
            continue;
        }
        let point = corners(surface, part)[0];
        let outer_triangles = all_corners(surface).zip(&roots).filter(|&(_, &root)| root == outer);
        let seen: f64 = outer_triangles.map(|(corners, _)| solid_angle(corners, point)).sum();
        if part != outer && seen.abs() < 2.0 * PI {
            return Err(Error::input(
                format!("{name} has a separate body of {:.1} mL at {}", volume.abs() / 1e3, place(point)),
                "give the wall of the ventricles alone, as one body",
            ));
        }
        must_turn.insert(part, (volume > 0.0) != (part == outer));
    }
    for (triangle, root) in surface.triangles.iter_mut().zip(&roots) {
        if must_turn.get(root) == Some(&true) {
            triangle.swap(1, 2);
        }
    }
    Ok(roots.iter().map(|root| must_turn.contains_key(root)).collect())
}

/// The solid angle of a triangle (Van Oosterom and Strackee 1983).
pub fn solid_angle(corners: [Point; 3], eye: Point) -> f64 {
    let [a, b, c] = corners.map(|corner| super::geometry::direction(corner - eye));
    2.0 * a.dot(&b.cross(&c)).atan2(1.0 + a.dot(&b) + b.dot(&c) + c.dot(&a))
}
