//! Two ventricles from labels without atria: the right wall is grown, and both are cut open by a plane at the base.

use super::grid::{NODE_AREA, STEP};
use super::labels::Labelled;
use super::segmentation::{Flaw, Segmentation, Voxel, probes};
use super::shapes::Pools;
use crate::formats::Image;
use crate::mesh::{Part, Point};
use crate::meshing::tagging::Hints;

/// The left ventricle is open if the myocardium leaves this much of its blood bare, in mm².
const LEAST_OPENING: f64 = 100.0;
/// Slices this many times as thick as their pixels are a stack, whose last slice is the base if it lies within 45 degrees of it.
const STACK: f64 = 1.6;
/// A ventricle ends at the last layer with this share of its largest section.
const BASAL_SHARE: f64 = 0.45;

/// The wall as an image with the label 1, and what its tagging can be told. `found` is a segmentation of `labelled`.
pub fn wall(labelled: &Labelled, found: &Segmentation) -> Result<(Image, Hints), Flaw> {
    let up = long_axis(labelled, found)?;
    let mut found = labelled.segmentation(up);
    let layer = found.voxels.strides()[2];
    let [base, right_base] = Part::VENTRICLES.map(|part| {
        let areas = &found.voxels.map(|&voxel| voxel == Voxel::Blood(part)).layer_counts()[2];
        let largest = areas.iter().copied().max().unwrap_or(0);
        areas.iter().rposition(|&area| area as f64 >= BASAL_SHARE * largest as f64).unwrap_or(0)
    });
    // A right ventricle that ends below the left one is drawn up to the cut.
    let voxels = &mut found.voxels.values;
    for node in right_base * layer..base * layer {
        if voxels[node] == Voxel::Blood(Part::Rv) && voxels[node + layer] == Voxel::Empty {
            voxels[node + layer] = voxels[node];
        }
    }
    voxels.truncate((base + 1) * layer);
    found.voxels.size[2] = base + 1;

    let pools = Pools::of(&found);
    let envelope = pools.envelope(&found, &[]);
    let is_wall =
        |node: usize| envelope.values[node] > 0.0 && pools.cavities.iter().all(|it| it.values[node] <= 0.0);
    let grid = &found.grid;
    let image = Image {
        size: envelope.size,
        origin: grid.origin,
        axes: grid.frame * STEP * grid.scale,
        doubt: None,
        labels: envelope.tabulate(|node| is_wall(node).into()).values,
    };
    let in_left = grid.to_world(envelope.centroid(&found.pool(Part::Lv)));
    Ok((image, Hints { lv_point_mm: Some(in_left.into()), long_axis: Some(up.into()) }))
}

/// The direction in which the left ventricle is open, or that of the stack if it is near.
fn long_axis(labelled: &Labelled, found: &Segmentation) -> Result<Point, Flaw> {
    let lines = probes(&found.voxels, &found.pool(Part::Lv), |voxel| voxel == Voxel::Empty);
    let bare = lines.iter().filter(|probe| probe.met == Voxel::Empty);
    let outwards = bare.map(|probe| found.voxels.place(probe.nodes[1]) - found.voxels.place(probe.nodes[0]));
    let opening = found.grid.frame * outwards.sum::<Point>() * NODE_AREA / STEP;
    if opening.norm() < LEAST_OPENING {
        return Err(Flaw::new(
            "has a myocardium that leaves the left ventricle no opening, so it has no base",
            "leave the valves out of the myocardium's label, or crop the image at the base",
        ));
    }
    let [first, second, across] = labelled.axes();
    let normal = first.cross(&second).normalize();
    let cosine = normal.dot(&opening.normalize());
    let is_stack = across.norm() > STACK * second.norm() && cosine.abs() > 0.5f64.sqrt();
    Ok(if is_stack { normal * cosine.signum() } else { opening.normalize() })
}
