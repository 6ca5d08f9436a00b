//! Shape-based interpolation between thick slices, which blends their distances to the contours (Raya and Udupa 1990).

use super::lattice::Voxels;
use super::{MARGIN, topology};
use crate::mesh::Point;

/// Distances are cut off at this many slice thicknesses.
const REACH: f64 = 4.0;
/// The size under which a hole in a slice is no blood pool.
const MIN_POOL_PIXELS: usize = 12;
/// The slice at the apex has at most this share of the area of the largest.
const MAX_APEX_SHARE: f64 = 0.4;

/// Signed distances, positive inside.
struct Slice {
    wall: Vec<f32>,
    /// The distances for the wall together with its pools.
    whole: Vec<f32>,
    pools: Vec<f32>,
    pool_count: usize,
}

/// One layer for each of `places`, which count slices. Beyond `first` and `last`, those slices repeat.
pub fn interpolate(
    mask: &Voxels<bool>,
    spacing: Point,
    places: &[f64],
    [first, last]: [usize; 2],
) -> Voxels<f32> {
    let [columns, rows, count] = mask.size;
    let mut slices: Vec<_> = (0..count).map(|index| Slice::of(&layer(mask, index), spacing)).collect();
    for depth in (0..MARGIN).rev() {
        slices[depth].wall = beyond(&slices[depth + 1].wall);
        slices[count - 1 - depth].wall = beyond(&slices[count - 2 - depth].wall);
    }

    let mut values = Vec::new();
    for place in places.iter().map(|place| place.clamp(first as f64, last as f64)) {
        let below = &slices[place as usize];
        let above = &slices[place.ceil() as usize];
        let share = place.fract() as f32;
        let blend = |below: f32, above: f32| below + share * (above - below);
        // A thin, slanted wall hardly overlaps itself from slice to slice, and blending would tear it.
        // Its outer and inner contours do overlap.
        let pools = below.pools_beside(above).zip(above.pools_beside(below));
        values.extend((0..columns * rows).map(|at| match &pools {
            Some((lower, upper)) => blend(below.whole[at], above.whole[at]).min(-blend(lower[at], upper[at])),
            None => blend(below.wall[at], above.wall[at]),
        }));
    }
    Voxels { size: [columns, rows, places.len()], values }
}

fn ends(mask: &Voxels<bool>) -> [usize; 2] {
    [MARGIN, mask.size[2] - 1 - MARGIN]
}

fn layer(mask: &Voxels<bool>, index: usize) -> Voxels<bool> {
    let pixels = mask.strides()[2];
    Voxels { size: [mask.size[0], mask.size[1], 1], values: mask.values[index * pixels..][..pixels].into() }
}

fn pools(wall: &Voxels<bool>) -> Vec<Vec<usize>> {
    let mut holes = topology::voids(wall, &wall.strides()[..2]);
    holes.retain(|hole| hole.len() >= MIN_POOL_PIXELS);
    holes
}

/// Whether each end is nearer the base than the apex, judged by its area with the pools.
fn basal_ends(mask: &Voxels<bool>) -> [bool; 2] {
    let area = |index| {
        let wall = layer(mask, index);
        wall.count() + pools(&wall).iter().map(Vec::len).sum::<usize>()
    };
    let largest = (0..mask.size[2]).map(area).max().unwrap_or(0);
    let [low, high] = ends(mask).map(area);
    [(low, high), (high, low)]
        .map(|(own, other)| own >= other || own as f64 > MAX_APEX_SHARE * largest as f64)
}

/// A basal end is cut flat if it is a ring, or if its area says so: slices are too far apart to show a taper.
pub fn flat_cuts(mask: &Voxels<bool>, by_area: [bool; 2]) -> [bool; 2] {
    let basal = basal_ends(mask);
    [0, 1].map(|end| basal[end] && (by_area[end] || !pools(&layer(mask, ends(mask)[end])).is_empty()))
}

/// A thin apex often falls between two slices, and the last one is a small ring. This fills the ring, and gives
/// the number of voxels added.
pub fn close_apex(mask: &mut Voxels<bool>) -> usize {
    let Some(end) = basal_ends(mask).iter().position(|&is_basal| !is_basal) else { return 0 };
    let last = ends(mask)[end];
    let lid: Vec<_> =
        pools(&layer(mask, last)).concat().iter().map(|at| last * mask.strides()[2] + at).collect();
    mask.set(&lid, true);
    lid.len()
}

/// Distances for the empty slice after the last, which close a shape with a dome two thirds of a slice high.
fn beyond(last: &[f32]) -> Vec<f32> {
    let deepest = last.iter().copied().fold(0.0, f32::max);
    last.iter().map(|distance| distance.min(0.0) - deepest / 2.0).collect()
}

impl Slice {
    /// The distances to its pools, where these match those of a neighbour or the pools end between the two.
    /// `None` where they do not, as beside a ring that has a gap.
    fn pools_beside(&self, other: &Self) -> Option<Vec<f32>> {
        let covers_pool = || {
            let deepest = other.pools.iter().zip(&self.wall).max_by(|a, b| a.0.total_cmp(b.0));
            deepest.is_some_and(|(_, &wall)| wall > 0.0)
        };
        match (self.pool_count, other.pool_count) {
            (0, 1..) if covers_pool() => Some(beyond(&other.pools)),
            (own @ 1.., others) if others == own || others == 0 => Some(self.pools.clone()),
            _ => None,
        }
    }

    fn of(wall: &Voxels<bool>, spacing: Point) -> Self {
        let holes = pools(wall);
        let mut whole = wall.clone();
        let mut pools = wall.map(|_| false);
        for hole in &holes {
            whole.set(hole, true);
            pools.set(hole, true);
        }
        let [wall, whole, pools] = [wall, &whole, &pools].map(|mask| {
            let (inward, outward) = (distances(mask, false, spacing), distances(mask, true, spacing));
            inward.into_iter().zip(outward).map(|(inward, outward)| inward - outward).collect()
        });
        Self { wall, whole, pools, pool_count: holes.len() }
    }
}

/// The distance from each pixel's centre to the nearest edge of a pixel that is `target`.
fn distances(mask: &Voxels<bool>, target: bool, spacing: Point) -> Vec<f32> {
    let mut squares =
        mask.map(|&value| if value == target { 0.0 } else { (REACH * spacing.z).powi(2) }).values;
    for axis in 0..2 {
        let stride = mask.strides()[axis];
        let length = mask.size[axis];
        let nearest = |index: usize| {
            let at = index / stride % length;
            let mut best = squares[index];
            for steps in 1..length {
                let gap = ((steps as f64 - 0.5) * spacing[axis]).powi(2);
                if gap >= best {
                    break;
                }
                let sides = [
                    (steps <= at).then(|| index - steps * stride),
                    (at + steps < length).then(|| index + steps * stride),
                ];
                best = sides.into_iter().flatten().fold(best, |best, other| best.min(gap + squares[other]));
            }
            best
        };
        squares = (0..squares.len()).map(nearest).collect();
    }
    squares.into_iter().map(|square| square.sqrt() as f32).collect()
}
