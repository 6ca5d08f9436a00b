//! A smooth field that is positive in the wall.

use super::lattice::{Voxels, taps};
use super::{MARGIN, slices};
use crate::mesh::Point;

const STEP_MM: f64 = 1.0;
/// The fewest and the most steps along the longest side. They override `STEP_MM`, as for the heart of a mouse.
const STEP_COUNTS: [f64; 2] = [64.0, 256.0];
/// Slices are thick from this many times their pixels on.
const THICK: f64 = 1.6;
/// The standard deviation of the smoothing, in voxels.
const SMOOTHING: f64 = 0.75;
/// The deviation across thick slices, where interpolation has removed the stairs and left only kinks.
const SLICE_SMOOTHING: f64 = 0.4;
/// The number of steps over which a rounded end narrows markedly.
const TAPER_STEPS: f64 = 3.0;

pub struct LevelSet {
    /// The values, which are negative infinity where the wall cannot be: on the border, and beyond a flat cut.
    pub nodes: Voxels<f32>,
    /// The place of the first node. The faces of the wall's bounding box lie midway between nodes.
    pub origin: Point,
    pub step: Point,
}

impl LevelSet {
    /// `mask` is the wall's bounding box with its margin, and has its coarsest axis last.
    pub fn of(mask: &Voxels<bool>, spacing: Point) -> Self {
        let extent = extent(mask, spacing);
        let wanted = wanted_step(extent);
        let counts = extent.map(|length| (length / wanted).round().max(1.0));
        let step = extent.component_div(&counts);
        let padding = spacing.zip_map(&step, |voxel, step| (voxel / step / 2.0).ceil() + 3.0);
        let origin = (-padding).add_scalar(0.5).component_mul(&step);

        let areas = mask.layer_counts();
        let mut cuts = [0, 1, 2].map(|axis| flat_cuts(&areas[axis], TAPER_STEPS * wanted / spacing[axis]));
        if has_thick_slices(mask, spacing) {
            cuts[2] = slices::flat_cuts(mask, cuts[2]);
        }
        // For each layer of nodes, its place among the voxels. The wall is mirrored in a cut, so that
        // smoothing does not round its rim.
        let places = [0, 1, 2].map(|axis| {
            let place = |node| {
                let mut along = origin[axis] + node as f64 * step[axis];
                match cuts[axis] {
                    [true, _] if along < 0.0 => along = -along,
                    [_, true] if along > extent[axis] => along = 2.0 * extent[axis] - along,
                    _ => {}
                }
                along / spacing[axis] + MARGIN as f64 - 0.5
            };
            (0..(counts[axis] + 2.0 * padding[axis]) as usize).map(place).collect::<Vec<_>>()
        });
        let range = |axis: usize| {
            let [low, high] = cuts[axis].map(|is_cut| if is_cut { MARGIN } else { 0 });
            [low, mask.size[axis] - 1 - high]
        };
        let resample = |lattice: Voxels<f32>, axis: usize| {
            let reach = (step[axis] / spacing[axis]).max(1.0);
            let tent = |&place: &f64| taps(place, reach, range(axis), |x| 1.0 - x.abs());
            lattice.resampled(axis, &places[axis].iter().map(tent).collect::<Vec<_>>())
        };
        let mut deviation = SMOOTHING * spacing;
        let stack = if has_thick_slices(mask, spacing) {
            deviation.z = SLICE_SMOOTHING * spacing.z;
            slices::interpolate(mask, spacing, &places[2], range(2))
        } else {
            resample(mask.map(|&inside| if inside { 1.0 } else { -1.0 }), 2)
        };
        let deviation = deviation.component_div(&step).map(|nodes| nodes.max(1.0));
        let mut nodes = smoothed(&resample(resample(stack, 1), 0), deviation);

        for index in 0..nodes.values.len() {
            let node = nodes.coordinates(index);
            let is_barred = |axis: usize| {
                let [low, high] = cuts[axis].map(|is_cut| if is_cut { padding[axis] as usize } else { 1 });
                !(low..nodes.size[axis] - high).contains(&node[axis])
            };
            if (0..3).any(is_barred) {
                nodes.values[index] = f32::NEG_INFINITY;
            }
        }
        Self { nodes, origin, step }
    }
}

/// Slices finer than the step leave no stairs.
pub fn has_thick_slices(mask: &Voxels<bool>, spacing: Point) -> bool {
    spacing.z > THICK * spacing.y.max(wanted_step(extent(mask, spacing)))
}

fn extent(mask: &Voxels<bool>, spacing: Point) -> Point {
    Point::from_fn(|axis, _| (mask.size[axis] - 2 * MARGIN) as f64 * spacing[axis])
}

fn wanted_step(extent: Point) -> f64 {
    STEP_MM.min(extent.max() / STEP_COUNTS[0]).max(extent.max() / STEP_COUNTS[1])
}

/// Whether the wall is cut off at the low and the high end of an axis: its last layer is no spike, and has not
/// tapered since `depth` layers further in.
fn flat_cuts(areas: &[usize], depth: f64) -> [bool; 2] {
    let areas = &areas[MARGIN..areas.len() - MARGIN];
    let last = areas.len() - 1;
    let largest = areas.iter().copied().max().unwrap_or(0);
    let depth = (depth.ceil() as usize).min(last);
    [(0, depth), (last, last - depth)]
        .map(|(end, inner)| 8 * areas[end] >= largest && 4 * areas[end] >= 3 * areas[inner])
}

/// A Gaussian blur to which the blur of what it removed is added back (twicing; Tukey 1977). Unlike a plain
/// blur, this neither shrinks curved surfaces nor erases thin walls.
pub fn smoothed(rough: &Voxels<f32>, deviation: Point) -> Voxels<f32> {
    let blur = |lattice: &Voxels<f32>| lattice.blurred(3.0 * deviation, |x| (-4.5 * x * x).exp());
    let mut once = blur(rough);
    let twice = blur(&once);
    once.values.iter_mut().zip(twice.values).for_each(|(once, twice)| *once = 2.0 * *once - twice);
    once
}
