//! Finds what keeps a file's tetrahedra from being one solid, and mends what is safe to mend.

use std::collections::BTreeMap;

use super::File;
use super::findings::{Findings, LoosePart};
use crate::Result;
use crate::base::parallel;
use crate::formats::RawMesh;
use crate::mesh::topology::{Side, Sides, UnionFind, determinant};
use crate::mesh::{MAX_CELLS, Point, hexahedra};

/// No unit makes a heart's coordinate this large, and below it no volume overflows.
const MAX_COORDINATE: f64 = 1e15;
/// Vertices closer than this share of the mesh's extent are one. Single precision leaves a tenth of it.
const COINCIDENT: f64 = 1e-6;
/// A cell is flat if its determinant is below this times its longest edge cubed. A regular one has 0.7.
const FLAT: f64 = 1e-9;
/// A loose part with less than this share of the volume is a crumb, and no piece of the wall.
const CRUMB_SHARE: f64 = 0.01;

/// Refuses what cannot even be inspected.
pub fn check_content(raw: &RawMesh, file: &File) -> Result<()> {
    let count = raw.cells.vertices.len();
    if count == 0 && raw.triangles.vertices.is_empty() {
        return Err(file.refuse(
            "has neither tetrahedra nor triangles",
            "export the wall or its surface; in Gmsh, put it in a physical group",
        ));
    }
    if count > MAX_CELLS {
        return Err(file
            .refuse(format!("has {count} tetrahedra, and the limit is {MAX_CELLS}"), "use a coarser mesh"));
    }
    let is_usable = |point: Point| point.iter().all(|coordinate| coordinate.abs() < MAX_COORDINATE);
    let mut corners = raw.cells.vertices.as_flattened().iter().chain(raw.triangles.vertices.as_flattened());
    if let Some(&vertex) = corners.find(|&&vertex| !is_usable(raw.points[vertex])) {
        let [x, y, z] = raw.points[vertex].into();
        let node = raw.point_numbers.of(vertex);
        return Err(file.refuse(
            format!("has node {node} at ({x:?}, {y:?}, {z:?}), which is no finite position"),
            "correct the node, or export the mesh again",
        ));
    }
    Ok(())
}

/// Repairs the cells, and returns the outward boundary in ascending order of its triangles' keys.
pub fn mend(raw: &mut RawMesh, findings: &mut Findings) -> Vec<[usize; 3]> {
    let used = used_vertices(raw);
    findings.unused_vertices = raw.points.len() - used.len();
    merge_coincident(raw, &used, findings);
    let turned = split_again(raw);
    drop_collapsed_and_repeated(raw, findings);
    orient(raw, findings);
    if !turned.is_empty() {
        findings.inverted_cells = turned.into_iter().collect();
    }
    let mut sides = Sides::of(&raw.cells.vertices);
    if drop_crumbs(raw, &sides, findings) {
        sides = Sides::of(&raw.cells.vertices);
    }
    let cells = &raw.cells.vertices;
    let number = |side: &Side| raw.cells.numbers.of(side.cell());
    let is_sound = |meeting: &[Side]| match *meeting {
        [first, second] => turns_up(first, cells) != turns_up(second, cells),
        _ => meeting.len() == 1,
    };
    findings.overlapping_cells =
        sides.coinciding().filter(|sides| !is_sound(sides)).flatten().map(number).collect();

    let outer = sides.coinciding().filter(|meeting| meeting.len() == 1).map(|meeting| meeting[0]);
    let edges_of = |side: Side| {
        let [a, b, c] = side.vertices(cells);
        [(a, b), (b, c), (c, a)].map(|(a, b)| ([a.min(b), a.max(b)], side))
    };
    let mut edges: Vec<_> = outer.flat_map(edges_of).collect();
    edges.sort_unstable();
    let pinched: Vec<_> = edges.chunk_by(|a, b| a.0 == b.0).filter(|faces| faces.len() > 2).collect();
    findings.non_manifold_edges = pinched.iter().map(|faces| number(&faces[0].1)).collect();
    sides.boundary(cells)
}

/// The corners of the cells, in ascending order.
pub fn used_vertices(raw: &RawMesh) -> Vec<usize> {
    let mut is_used = vec![false; raw.points.len()];
    for &vertex in raw.cells.vertices.iter().flatten() {
        is_used[vertex] = true;
    }
    (0..is_used.len()).filter(|&vertex| is_used[vertex]).collect()
}

/// Replaces coincident vertices by the first that a cell uses. Triangles may have copies of their own.
fn merge_coincident(raw: &mut RawMesh, used: &[usize], findings: &mut Findings) {
    let points = &raw.points;
    let tolerance =
        COINCIDENT * used.iter().map(|&vertex| (points[vertex] - points[used[0]]).norm()).fold(0.0, f64::max);
    // No mesh has whole planes of vertices across this direction.
    let direction = Point::new(0.512_341, 0.737_219, 0.440_463).normalize();
    let mut order: Vec<_> = used.iter().map(|&vertex| (direction.dot(&points[vertex]), vertex)).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let first_at = |vertex: usize| {
        let height = direction.dot(&points[vertex]);
        let start = order.partition_point(|other| other.0 < height - tolerance);
        let level = order[start..].iter().take_while(|other| other.0 <= height + tolerance);
        // The bound keeps a file with all its points in one place from taking quadratic time.
        let near = level.take(1000).filter(|other| (points[other.1] - points[vertex]).norm() <= tolerance);
        near.map(|other| other.1).min().unwrap_or(vertex)
    };
    let merged = parallel::tabulate(points.len(), 1, &first_at);
    let duplicates = used.iter().filter(|&&vertex| merged[vertex] != vertex);
    findings.duplicate_vertices = duplicates.map(|&vertex| raw.point_numbers.of(vertex)).collect();
    for vertex in
        raw.cells.vertices.as_flattened_mut().iter_mut().chain(raw.triangles.vertices.as_flattened_mut())
    {
        *vertex = merged[*vertex];
    }
    raw.hexahedra.values_mut().flatten().for_each(|vertex| *vertex = merged[*vertex]);
}

/// Orients any hexahedra, and cuts them by their vertices as merged. Returns the numbers of those that were turned.
fn split_again(raw: &mut RawMesh) -> Vec<u64> {
    let were_inverted = raw.whole_hexahedra().unwrap_or_default().into_iter().enumerate();
    let were_inverted = were_inverted
        .filter_map(|(index, mut corners)| hexahedra::orient(&raw.points, &mut corners).then_some(index));
    let turned = were_inverted.map(|index| raw.cells.numbers.of(hexahedra::TETRAHEDRA * index)).collect();
    for corners in raw.hexahedra.values_mut() {
        hexahedra::orient(&raw.points, corners);
    }
    let parts =
        raw.whole_hexahedra().unwrap_or_default().into_iter().flat_map(|corners| hexahedra::split(&corners));
    raw.cells.vertices.iter_mut().zip(parts).for_each(|(cell, part)| *cell = part);
    turned
}

/// Keeps the first of the cells with the same corners: MSH 2.2 lists a cell once for each group that it is in.
fn drop_collapsed_and_repeated(raw: &mut RawMesh, findings: &mut Findings) {
    let key = |(index, &(mut corners)): (usize, &[usize; 4])| {
        corners.sort_unstable();
        (corners, index)
    };
    let mut keys: Vec<_> = raw.cells.vertices.iter().enumerate().map(key).collect();
    parallel::sort(&mut keys);
    let number = |key: &([usize; 4], usize)| raw.cells.numbers.of(key.1);
    let collapsed = keys.extract_if(.., |(corners, _)| corners.windows(2).any(|pair| pair[0] == pair[1]));
    findings.collapsed_cells = collapsed.map(|key| number(&key)).collect();
    findings.repeated_cells =
        keys.chunk_by(|a, b| a.0 == b.0).flat_map(|same| &same[1..]).map(number).collect();
    keys.dedup_by_key(|(corners, _)| *corners);
    if keys.len() < raw.cells.vertices.len() {
        let mut kept: Vec<_> = keys.into_iter().map(|(_, index)| index).collect();
        kept.sort_unstable();
        raw.cells.keep(&kept);
    }
}

fn orient(raw: &mut RawMesh, findings: &mut Findings) {
    let points = &raw.points;
    let mut flat = Vec::new();
    let mut inverted = Vec::new();
    for (index, cell) in raw.cells.vertices.iter_mut().enumerate() {
        let edges = (0..4).flat_map(|a| (0..a).map(move |b| (a, b)));
        let longest =
            edges.map(|(a, b)| (points[cell[a]] - points[cell[b]]).norm_squared()).fold(0.0, f64::max);
        let determinant = determinant(points, *cell);
        if determinant.abs() <= FLAT * longest * longest.sqrt() {
            flat.push(raw.cells.numbers.of(index));
        } else if determinant < 0.0 {
            cell.swap(2, 3);
            inverted.push(raw.cells.numbers.of(index));
        }
    }
    (findings.flat_cells, findings.inverted_cells) =
        (flat.into_iter().collect(), inverted.into_iter().collect());
}

/// Drops small loose parts, and tells whether there were any.
fn drop_crumbs(raw: &mut RawMesh, sides: &Sides, findings: &mut Findings) -> bool {
    let count = raw.cells.vertices.len();
    let mut groups = UnionFind::new(count);
    for pair in sides.coinciding().flat_map(|meeting| meeting.windows(2)) {
        groups.link(pair[0].cell(), pair[1].cell());
    }
    let mut parts: BTreeMap<usize, (usize, f64)> = BTreeMap::new();
    for (index, &cell) in raw.cells.vertices.iter().enumerate() {
        let (cells, volume) = parts.entry(groups.root(index)).or_default();
        (*cells, *volume) = (*cells + 1, *volume + determinant(&raw.points, cell));
    }
    let whole = parts.values().map(|part| part.1).sum::<f64>().max(f64::MIN_POSITIVE);
    let largest = parts.iter().max_by(|a, b| a.1.1.total_cmp(&b.1.1)).map(|(&root, _)| root);
    parts.retain(|&root, _| Some(root) != largest);
    let is_crumb = |volume: f64| volume < CRUMB_SHARE * whole;
    let describe = |(&root, &(cells, volume)): (&usize, _)| LoosePart {
        first_element: raw.cells.numbers.of(root),
        cells,
        volume_percent: 100.0 * volume / whole,
        dropped: is_crumb(volume),
    };
    findings.loose_parts = parts.iter().map(describe).collect();
    let stays = |&cell: &usize| !parts.get(&groups.root(cell)).is_some_and(|part| is_crumb(part.1));
    let kept: Vec<_> = (0..count).filter(stays).collect();
    if kept.len() < count {
        raw.cells.keep(&kept);
    }
    kept.len() < count
}

/// Whether the side's vertices are a rotation of their ascending order. Two neighbours must differ in this.
fn turns_up(side: Side, cells: &[[usize; 4]]) -> bool {
    let [a, b, c] = side.vertices(cells);
    (a < b) ^ (b < c) ^ (a < c)
}
