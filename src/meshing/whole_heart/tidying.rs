//! Makes solid pieces of parts that were sampled cell by cell.

use std::collections::BTreeMap;

use super::assembly::insulate;
use crate::base::sort;
use crate::mesh::topology::{Sides, UnionFind};
use crate::mesh::{Chamber, Mesh, Part};

/// Each round may undo a little of the one before, and two or three settle all.
const ROUNDS: usize = 12;
/// A vein has at least this share of the cells of the largest in its group.
const LEAST_VEIN_SHARE: f64 = 0.2;

/// The mesh has its parts, and its four endocardia.
pub fn tidy(mesh: &mut Mesh) {
    let mut neighbours = vec![Vec::new(); mesh.cells.len()];
    for pair in Sides::of(&mesh.cells).coinciding().filter(|sides| sides.len() == 2) {
        neighbours[pair[0].cell()].push(pair[1].cell());
        neighbours[pair[1].cell()].push(pair[0].cell());
    }
    for _ in 0..2 {
        blunt_spikes(&mut mesh.parts, &neighbours);
    }
    line_ventricles(mesh);
    for _ in 0..ROUNDS {
        let before = mesh.parts.clone();
        absorb_islands(&mut mesh.parts, &neighbours);
        fill_hinges(mesh);
        insulate(mesh);
        if mesh.parts == before {
            break;
        }
    }
}

/// The part that is there most often.
pub fn commonest(parts: impl IntoIterator<Item = Part>) -> Option<(Part, usize)> {
    let mut counts = BTreeMap::<Part, usize>::new();
    parts.into_iter().for_each(|part| *counts.entry(part).or_default() += 1);
    counts.into_iter().max_by_key(|&(_, count)| count)
}

/// A cell joins a part that lies at more of its sides than its own does.
fn blunt_spikes(parts: &mut [Part], neighbours: &[Vec<usize>]) {
    for (cell, around) in neighbours.iter().enumerate() {
        let own = around.iter().filter(|&&other| parts[other] == parts[cell]).count();
        if let Some((part, _)) =
            commonest(around.iter().map(|&other| parts[other])).filter(|most| most.1 > own)
        {
            parts[cell] = part;
        }
    }
}

/// A ventricle is lined by ventricular muscle and its own two plates, so that it has no other opening without the atria.
fn line_ventricles(mesh: &mut Mesh) {
    for (ventricle, plates) in [
        (Chamber::Lv, [Part::MitralValve, Part::AorticValve]),
        (Chamber::Rv, [Part::TricuspidValve, Part::PulmonaryValve]),
    ] {
        let lining = mesh.vertices_of(ventricle.endocardium());
        for (cell, part) in mesh.cells.iter().zip(&mut mesh.parts) {
            let corners = cell.iter().filter(|vertex| lining.binary_search(vertex).is_ok()).count();
            let is_foreign = !plates.contains(part) && !Part::VENTRICLES.contains(part);
            if is_foreign && corners >= if Part::VALVES.contains(part) { 3 } else { 2 } {
                *part = ventricle.muscle();
            }
        }
    }
}

/// Every piece of a part but the largest joins what lies around it. Veins keep all of their large pieces, and the annulus all.
fn absorb_islands(parts: &mut [Part], neighbours: &[Vec<usize>]) {
    let mut linked = UnionFind::new(parts.len());
    for (cell, around) in neighbours.iter().enumerate() {
        around
            .iter()
            .filter(|&&other| parts[other] == parts[cell])
            .for_each(|&other| linked.link(cell, other));
    }
    let mut pieces = BTreeMap::<usize, Vec<usize>>::new();
    (0..parts.len()).for_each(|cell| pieces.entry(linked.root(cell)).or_default().push(cell));
    let mut pieces = Vec::from_iter(pieces.into_values());
    sort::by_key(&mut pieces, |piece| std::cmp::Reverse(piece.len()));
    let mut largest = BTreeMap::new();
    let mut is_settled = vec![false; parts.len()];
    pieces.retain(|piece| {
        let part = parts[piece[0]];
        let is_first = !largest.contains_key(&part);
        let share = piece.len() as f64 / *largest.entry(part).or_insert(piece.len()) as f64;
        let stays =
            is_first || part == Part::Annulus || Part::VEINS.contains(&part) && share >= LEAST_VEIN_SHARE;
        piece.iter().for_each(|&cell| is_settled[cell] = stays);
        !stays
    });
    for island in pieces {
        let around = island.iter().flat_map(|&cell| &neighbours[cell]).filter(|&&other| is_settled[other]);
        let around = Vec::from_iter(around.map(|&other| parts[other]));
        // Atrial tissue that joined the ventricles would push the annulus further up.
        let is_atrial = Part::ATRIA.contains(&parts[island[0]]);
        let host = if is_atrial && around.contains(&Part::Annulus) {
            Some(Part::Annulus)
        } else {
            commonest(around).map(|(part, _)| part)
        };
        host.into_iter().for_each(|host| island.iter().for_each(|&cell| parts[cell] = host));
    }
}

/// Where the ventricles would touch themselves along an edge alone, the cells around that edge join them.
fn fill_hinges(mesh: &mut Mesh) {
    let is_ventricular = |&cell: &usize| Part::VENTRICLES.contains(&mesh.parts[cell]);
    let own = Vec::from_iter((0..mesh.cells.len()).filter(is_ventricular));
    let cells = Vec::from_iter(own.iter().map(|&cell| mesh.cells[cell]));
    let mut edges = BTreeMap::<[usize; 2], Vec<Part>>::new();
    for side in Sides::of(&cells).coinciding().filter(|sides| sides.len() == 1).map(|sides| sides[0]) {
        let [a, b, c] = side.vertices(&cells);
        for (from, to) in [(a, b), (b, c), (c, a)] {
            edges.entry([from.min(to), from.max(to)]).or_default().push(mesh.parts[own[side.cell()]]);
        }
    }
    for (ends, behind) in edges.into_iter().filter(|(_, behind)| behind.len() > 2) {
        for (cell, part) in mesh.cells.iter().zip(&mut mesh.parts) {
            if ends.iter().all(|end| cell.contains(end)) && !Part::VENTRICLES.contains(part) {
                *part = behind[0];
            }
        }
    }
}
