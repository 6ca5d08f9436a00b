//! The bodies of blood within a wall that may have holes.
//!
//! A body grows from a core that sees little of the sky, and the outside from where it sees much. Both fill the widest space
//! first, and so they meet in the narrowest section of each opening (a watershed; Beucher and Meyer 1993).

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::grid::{NODE_VOLUME, STEP};
use crate::base::sort;
use crate::meshing::isosurface::Voxels;

/// Of the 26 lines from a node through its neighbours, at most the first number escape from a core, and at least the second
/// from the outside. In the plane of an opening half of them do.
const ESCAPES: [u8; 2] = [5, 16];
/// A core lies this far from the wall, and has this volume in mm³. A crevice between two chambers has less.
const CORE_CLEARANCE: f32 = 4.0;
const LEAST_CORE: f64 = 500.0;
/// Clearances are ranked in steps of the first, up to the second.
const RANKS: [f32; 2] = [0.25, 30.0];

/// The nodes of each body, the largest first.
pub fn bodies(wall: &Voxels<bool>) -> Vec<Vec<usize>> {
    const OUTSIDE: usize = 0;
    let clearance = wall.distances(STEP as f32);
    // A diagonal line would slip through a wall that is one node thick.
    let escapes = escapes(&clearance.map(|&distance| f64::from(distance) < 1.1 * STEP));
    let mut deep = escapes.nodes(|count| count <= ESCAPES[0]);
    deep.retain(|&node| clearance.values[node] > CORE_CLEARANCE);
    let mut cores = wall.pieces(&deep);
    cores.retain(|core| NODE_VOLUME * core.len() as f64 >= LEAST_CORE);
    if cores.len() < 2 {
        return cores;
    }

    let mut owners = escapes.map(|&count| (count >= ESCAPES[1]).then_some(OUTSIDE as u32));
    cores.iter().zip(1..).for_each(|(core, owner)| owners.paint(core, Some(owner)));
    let rank = |node: usize| (clearance.values[node].min(RANKS[1]) / RANKS[0]) as usize;
    let mut waiting = vec![VecDeque::new(); (RANKS[1] / RANKS[0]) as usize + 1];
    owners.nodes(|owner| owner.is_some()).into_iter().for_each(|node| waiting[rank(node)].push_back(node));
    for level in (0..waiting.len()).rev() {
        while let Some(node) = waiting[level].pop_front() {
            for next in wall.neighbours(node) {
                if !wall.values[next] && owners.values[next].is_none() {
                    owners.values[next] = owners.values[node];
                    waiting[rank(next).min(level)].push_back(next);
                }
            }
        }
    }
    let mut bodies = vec![Vec::new(); cores.len() + 1];
    for (node, owner) in owners.values.into_iter().enumerate() {
        owner.into_iter().for_each(|owner| bodies[owner as usize].push(node));
    }
    bodies.remove(OUTSIDE);
    sort::by_key(&mut bodies, |body| Reverse(body.len()));
    bodies
}

/// For each node, how many of the 26 lines from it reach the lattice's border.
fn escapes(blocked: &Voxels<bool>) -> Voxels<u8> {
    let on_border = blocked.tabulate(|node| {
        blocked
            .coordinates(node)
            .into_iter()
            .zip(blocked.size)
            .any(|(at, length)| at == 0 || at + 1 == length)
    });
    let mut counts = blocked.map(|_| 0);
    let last = counts.values.len() - 1;
    for (step, is_forwards) in
        blocked.touching_steps().into_iter().flat_map(|step| [(step, true), (step, false)])
    {
        let mut is_open = on_border.values.clone();
        for node in (0..=last).map(|count| if is_forwards { last - count } else { count }) {
            if !is_open[node] && !blocked.values[node] {
                is_open[node] = is_open[if is_forwards { node + step } else { node - step }];
            }
            counts.values[node] += u8::from(is_open[node]);
        }
    }
    counts
}
