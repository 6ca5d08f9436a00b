//! Parts, voids, tunnels and pinches of a set of nodes that keeps clear of its lattice's border.

use super::lattice::Voxels;
use crate::base::sort;
use crate::mesh::Point;

/// Tunnels up to twice this many nodes wide are closed.
const TUNNEL_RADIUS: f64 = 2.0;
/// A larger plug would be a piece of a narrow cavity.
const MAX_PLUG_NODES: usize = 300;

/// The connected parts of the nodes that are `value`, where neighbours lie `steps` apart.
pub fn parts(lattice: &Voxels<bool>, value: bool, steps: &[usize]) -> Vec<Vec<usize>> {
    let mut waiting = lattice.map(|&own| own == value).values;
    let mut parts = Vec::new();
    for seed in 0..waiting.len() {
        if !std::mem::take(&mut waiting[seed]) {
            continue;
        }
        let mut part = vec![seed];
        let mut done = 0;
        while let Some(&node) = part.get(done) {
            // A step past the end of a row joins border to border, which is connected anyway.
            for step in steps {
                for other in [node + step, node.wrapping_sub(*step)] {
                    if waiting.get(other) == Some(&true) {
                        waiting[other] = false;
                        part.push(other);
                    }
                }
            }
            done += 1;
        }
        parts.push(part);
    }
    parts
}

/// Keeps the largest connected part, and returns the sizes of the others.
pub fn keep_largest(solid: &mut Voxels<bool>, steps: &[usize]) -> Vec<usize> {
    let mut parts = parts(solid, true, steps);
    sort::by_key(&mut parts, Vec::len);
    parts.pop();
    parts.iter().for_each(|part| solid.set(part, false));
    parts.iter().map(Vec::len).collect()
}

/// The empty parts other than the one outside.
pub fn voids(solid: &Voxels<bool>, steps: &[usize]) -> Vec<Vec<usize>> {
    parts(solid, false, steps).split_off(1)
}

/// Adds nodes, those with the highest `field` first, until neither the solid nor the space around it touches
/// itself at only an edge or a corner. Its boundary is then a manifold (Latecki 1997).
pub fn thicken_contacts(solid: &mut Voxels<bool>, field: &Voxels<f32>) {
    let strides = solid.strides();
    let offsets: [usize; 8] =
        std::array::from_fn(|corner| (0..3).map(|axis| (corner >> axis & 1) * strides[axis]).sum());
    let is_pinched: [bool; 256] =
        std::array::from_fn(|set| !is_connected(set as u8) || !is_connected(!set as u8));
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for cube in 0..solid.values.len() - offsets[7] {
            let corners = offsets.map(|offset| cube + offset);
            if is_pinched[corners.iter().rfold(0, |set, &node| set << 1 | usize::from(solid.values[node]))] {
                let empty = corners.into_iter().filter(|&node| !solid.values[node]);
                let best = empty.max_by(|&a, &b| field.values[a].total_cmp(&field.values[b]));
                solid.set(best.as_slice(), true);
                changed = true;
            }
        }
    }
}

/// Whether edges join these corners of a cube, which are a bit each.
fn is_connected(corners: u8) -> bool {
    let grow = |set: u8, _| {
        let across = |low: u8, shift: u8| (set & low) << shift | (set & !low) >> shift;
        (set | across(0x55, 1) | across(0x33, 2) | across(0x0f, 4)) & corners
    };
    (0..7).fold(corners & corners.wrapping_neg(), grow) == corners
}

/// Fills those narrow gaps whose filling removes handles, and gives how many it removed.
pub fn plug_tunnels(solid: &mut Voxels<bool>, field: &Voxels<f32>) -> usize {
    let far_from = |set: &Voxels<bool>| {
        set.map(|&set| f32::from(set))
            .blurred(Point::repeat(TUNNEL_RADIUS), |_| 1.0)
            .map(|&share| share == 0.0)
    };
    let mut gaps = far_from(&far_from(solid));
    for (node, gap) in gaps.values.iter_mut().enumerate() {
        *gap &= !solid.values[node] && field.values[node].is_finite();
    }
    let mut closed = 0;
    for gap in parts(&gaps, true, &gaps.strides()).iter().filter(|gap| gap.len() <= MAX_PLUG_NODES) {
        match gap.iter().map(|&node| add(solid, node)).sum::<isize>() {
            handles @ 1.. => closed += handles as usize,
            _ => solid.set(gap, false),
        }
    }
    closed
}

/// Sets a node, and returns the rise of the Euler characteristic: 1, less the edges, plus the squares, less the cubes that it
/// completes. Each handle lowers the characteristic by 1.
fn add(solid: &mut Voxels<bool>, node: usize) -> isize {
    solid.values[node] = true;
    let strides = solid.strides();
    let term = |direction: isize| {
        let signs = [direction % 3 - 1, direction / 3 % 3 - 1, direction / 9 - 1];
        let offset = |corner: isize| {
            (0..3).map(|axis| (corner >> axis & 1) * signs[axis] * strides[axis] as isize).sum()
        };
        let is_complete = (0..8).all(|corner| solid.values[node.wrapping_add_signed(offset(corner))]);
        isize::from(is_complete) * signs.iter().map(|sign| 1 - 2 * sign.abs()).product::<isize>()
    };
    (0..27).map(term).sum()
}
