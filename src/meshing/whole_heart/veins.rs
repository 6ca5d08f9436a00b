//! The four groups of veins: those that the input shows, sorted by where they lie, and the others where the anatomy puts them.

use super::bearings::Bearings;
use super::grid::{Field, NODE_AREA, NODE_VOLUME};
use super::segmentation::{Segmentation, Voxel};
use super::shapes::Pools;
use crate::base::sort;
use crate::mesh::{Chamber, Part};
use crate::meshing::isosurface::Voxels;

/// Where the veins of a group lie in their atrium, each towards the left, the back and the top.
type Directions = &'static [[f64; 3]];

/// For each group: its name, its atrium, the radius of a vein, and where its veins lie.
const GROUPS: [(Part, &str, Chamber, f64, Directions); 4] = [
    (Part::LeftPulmonaryVeins, "left pulmonary veins", Chamber::La, 6.0, &[[0.4, 0.6, 1.0], [0.6, 1.0, 0.1]]),
    (
        Part::RightPulmonaryVeins,
        "right pulmonary veins",
        Chamber::La,
        6.0,
        &[[-1.0, 0.1, 0.8], [-1.0, 0.7, -0.1]],
    ),
    (Part::SuperiorCava, "superior cava", Chamber::Ra, 9.0, &[[0.0, 0.4, 1.0]]),
    (Part::InferiorCava, "inferior cava", Chamber::Ra, 10.0, &[[0.0, 0.6, -1.0]]),
];
/// Unnamed tissue this far from the blood is no atrial wall, but a solid stump.
const STUMP_DEPTH: f32 = 8.0;
/// A smaller piece is a pinhole or a bump, in mm² for one layer of nodes and in mm³ for a stump.
const LEAST_OPENING: f64 = 40.0;
const LEAST_STUMP: f64 = 300.0;
/// The left appendage lies at least this far in front of the hindmost left vein.
const APPENDAGE_LEAD: f64 = 15.0;
/// The heart is held by its veins, so they keep this far from the ventricles' blood and leave the valve plane free to move.
const VENTRICLE_CLEARANCE: f64 = 16.0;
/// The width of the ring around a vein, in nodes.
const RING_STEPS: usize = 3;

/// Marks the veins among `parts`, where those are atrial.
pub fn mark(
    parts: &mut Voxels<Part>,
    found: &Segmentation,
    pools: &Pools,
    bearings: &Bearings,
    notes: &mut Vec<String>,
) {
    let mut veins = shown(parts, found, pools, bearings);
    let mut placed = Vec::new();
    for (part, name, atrium, radius, directions) in GROUPS {
        if veins.iter().any(|vein| vein.0 == part) {
            continue;
        }
        placed.push(name);
        let pool = &pools.cavities[atrium as usize];
        let crowding = |node: usize| {
            let clearance =
                |other: Chamber| radius + if other.is_ventricle() { VENTRICLE_CLEARANCE } else { 2.0 };
            let others = Chamber::ALL.into_iter().filter(|&other| other != atrium);
            others
                .map(|it| clearance(it) + f64::from(pools.touching[it as usize].values[node]))
                .fold(0.0, f64::max)
        };
        for &towards in directions {
            let centre = pool.place(bearings.furthest(atrium, pool, towards, crowding));
            let mut cap = pool.nodes(|value| (-3.0..0.0).contains(&value));
            cap.retain(|&node| (pool.place(node) - centre).norm() < radius);
            veins.push((part, cap));
        }
    }
    if !placed.is_empty() {
        notes.push(format!(
            "the input does not show these veins, which are placed by a rule: {}",
            placed.join(", ")
        ));
    }
    for (part, mut nodes) in veins {
        for _ in 0..=RING_STEPS {
            nodes.retain(|&node| Part::ATRIA.contains(&parts.values[node]));
            parts.paint(&nodes, part);
            nodes = sort::distinct(nodes.iter().flat_map(|&node| parts.neighbours(node)));
        }
    }
}

/// The veins that the input shows, each with its group.
fn shown(
    parts: &Voxels<Part>,
    found: &Segmentation,
    pools: &Pools,
    bearings: &Bearings,
) -> Vec<(Part, Vec<usize>)> {
    let depth = |atrium: Chamber, node: usize| -pools.touching[atrium as usize].values[node];
    let mut pieces = found.veins.clone();
    pieces.retain(|piece| NODE_AREA * piece.len() as f64 >= LEAST_OPENING);
    let mut far = found.voxels.nodes(|voxel| voxel == Voxel::Wall(None));
    let is_deep = |node: usize| Chamber::ATRIA.iter().all(|&atrium| depth(atrium, node) > STUMP_DEPTH);
    far.retain(|&node| Part::ATRIA.contains(&parts.values[node]) && is_deep(node));
    let mut is_known = parts.map(|_| false);
    pieces.iter().for_each(|piece| is_known.set(piece, true));
    for mut stump in parts.pieces(&far) {
        if NODE_VOLUME * stump.len() as f64 >= LEAST_STUMP && !stump.iter().any(|&node| is_known.values[node])
        {
            extend_to_blood(&mut stump, pools);
            pieces.push(stump);
        }
    }
    let located = Vec::from_iter(pieces.into_iter().map(|piece| {
        let [left, right] =
            Chamber::ATRIA.map(|atrium| piece.iter().map(|&node| depth(atrium, node)).sum::<f32>());
        let atrium = if left < right { Chamber::La } else { Chamber::Ra };
        (atrium, bearings.offset(atrium, parts.centroid(&piece)), piece)
    }));
    let is_lateral = |piece: &[usize]| bearings.is_lateral(parts.centroid(piece));
    let on_the_left = located.iter().filter(|(atrium, _, piece)| *atrium == Chamber::La && is_lateral(piece));
    let hindmost = on_the_left.map(|(_, offset, _)| offset.y).fold(f64::MIN, f64::max);
    let grouped = located.into_iter().filter_map(|(atrium, offset, piece)| {
        let part = match atrium {
            Chamber::La if !is_lateral(&piece) => Part::RightPulmonaryVeins,
            Chamber::La if offset.y < (hindmost - APPENDAGE_LEAD).min(0.0) => return None,
            Chamber::La => Part::LeftPulmonaryVeins,
            _ if offset.z > 0.0 => Part::SuperiorCava,
            _ => Part::InferiorCava,
        };
        Some((part, piece))
    });
    grouped.collect()
}

/// Adds the tissue between the far end of a stump and the nearer atrium's blood.
fn extend_to_blood(stump: &mut Vec<usize>, pools: &Pools) {
    let [left, right] = Chamber::ATRIA.map(|atrium| &pools.touching[atrium as usize]);
    let nearest = |pool: &Field| stump.iter().map(|&node| pool.values[node]).sum::<f32>();
    let pool = if nearest(left) > nearest(right) { left } else { right };
    let way = |&node: &usize| {
        let (from, inwards) = (pool.place(node), -pool.outwards(node));
        (0..-pool.values[node] as i32).map(move |mm| pool.node_at(from + f64::from(mm) * inwards))
    };
    *stump = sort::distinct(stump.iter().flat_map(way));
}
