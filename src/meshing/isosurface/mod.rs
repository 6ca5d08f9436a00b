//! Extracts a smooth, closed surface from a label image.
//!
//! The wall's voxels become a smooth level set on a grid of about 1 mm, positive inside. Its zero level is drawn as a surface
//! net, and then moved along its normals until it holds the volume of the voxels.

mod distance;
mod field;
mod lattice;
mod net;
mod slices;
#[cfg(test)]
mod tests;
mod topology;

use field::LevelSet;
pub use field::smoothed;
pub use lattice::Voxels;
use nalgebra::Matrix3;
use net::Net;
pub use topology::{keep_largest, parts, voids};

use crate::base::sort;
use crate::formats::Image;
use crate::mesh::{Point, Surface};
use crate::{Error, Result};

/// Empty voxels around the wall, so that each of its voxels has all neighbours.
const MARGIN: usize = 3;
/// The share of the wall above which an enclosed space is a blood pool and no flaw.
const MAX_VOID_SHARE: f64 = 0.1;
const VOLUME_TOLERANCE: f64 = 0.01;

/// The wall's surface, and what was changed to get it.
#[derive(Debug, Clone, PartialEq)]
pub struct Outline {
    /// A closed manifold that faces outward and has no tags.
    pub surface: Surface,
    /// Parts that do not touch the largest one.
    pub dropped: Regions,
    /// Spaces that the wall enclosed.
    pub filled: Regions,
    /// Narrow tunnels through the wall that were closed.
    pub tunnels: usize,
    /// Wall that was added where the apex fell between two thick slices.
    pub apex_lid_mm3: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Regions {
    pub count: usize,
    pub volume_mm3: f64,
}

impl Outline {
    pub fn notes(&self) -> Vec<String> {
        let ml = |mm3: f64| format!("{:.2} mL", mm3 / 1e3);
        let Self { dropped, filled, tunnels, apex_lid_mm3: lid, .. } = *self;
        let notes = [
            (
                dropped.count > 0,
                format!(
                    "loose parts of the label were dropped: {}, with {}",
                    dropped.count,
                    ml(dropped.volume_mm3)
                ),
            ),
            (
                filled.count > 0,
                format!("voids in the wall were filled: {}, with {}", filled.count, ml(filled.volume_mm3)),
            ),
            (tunnels > 0, format!("narrow tunnels through the wall were closed: {tunnels}")),
            (
                lid > 0.0,
                format!("the last slice leaves the apex open; it was closed with {} of wall", ml(lid)),
            ),
        ];
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect()
    }
}

/// The surface of the largest connected part of the voxels that carry one of the labels in `wall`.
pub fn of_labels(image: &Image, wall: &[u16]) -> Result<Outline> {
    let labels =
        Voxels { size: image.size, values: image.labels.iter().map(|it| wall.contains(it)).collect() };
    // The coarsest axis goes last, so that slices are contiguous.
    let mut order = [0, 1, 2];
    sort::by_value(&mut order, |&axis| image.axes.column(axis).norm());
    let axes = Matrix3::from_columns(&order.map(|axis| image.axes.column(axis)));
    let (mut mask, first_corner) = labels.cropped(order, MARGIN).ok_or_else(|| absent(image, wall))?;

    let regions = |sizes: Vec<usize>| Regions {
        count: sizes.len(),
        volume_mm3: sizes.iter().sum::<usize>() as f64 * axes.determinant().abs(),
    };
    let touching = mask.touching_steps();
    let dropped = regions(topology::keep_largest(&mut mask, &touching));
    let filled = regions(fill_voids(&mut mask)?);
    let (mut mask, second_corner) = mask.cropped([0, 1, 2], MARGIN).expect("the largest part is kept");

    let spacing = Point::from_fn(|axis, _| axes.column(axis).norm());
    let lid = if field::has_thick_slices(&mask, spacing) { slices::close_apex(&mut mask) } else { 0 };
    let mut field = LevelSet::of(&mask, spacing);
    let tunnels = repair(&mut field.nodes)?;
    let mut net = Net::of(&field);
    let volume = mask.count() as f64 * spacing.product();
    net.smooth();
    net.inflate_to(volume, field.step.min());
    if (net.volume() / volume - 1.0).abs() > VOLUME_TOLERANCE || net.volume().is_nan() {
        return Err(Error::input(
            "the labelled wall is too thin or too ragged to be given a smooth surface",
            "check that the label is that of the myocardium, and that the wall is two voxels thick or more",
        ));
    }

    // The net counts in mm from the corner of the first voxel of the wall's bounding box.
    let corner = first_corner + second_corner.add_scalar(-0.5 - MARGIN as f64);
    let place = |point: &Point| image.origin + axes * (corner + point.component_div(&spacing));
    let mut triangles = net.triangles();
    if axes.determinant() < 0.0 {
        triangles.iter_mut().for_each(|triangle| triangle.reverse());
    }
    let surface = Surface {
        points: net.points.iter().map(place).collect(),
        tags: vec![None; triangles.len()],
        triangles,
    };
    Ok(Outline { surface, dropped, filled, tunnels, apex_lid_mm3: lid as f64 * axes.determinant().abs() })
}

/// The outward surface of the largest part in which a smooth field is positive, with its first node at the origin. Voids in it
/// are filled. It is moved by a fraction of the `step` towards any `volume`. `None` if there is no such solid.
pub fn of_field(field: &Voxels<f32>, step: f64, volume: Option<f64>) -> Option<Surface> {
    let (inside, low) = field.map(|&value| value > 0.0).cropped([0, 1, 2], MARGIN)?;
    let corner = low.add_scalar(-(MARGIN as f64));
    let value = |index: usize| {
        let own = inside.coordinates(index);
        let mut source = 0;
        for (axis, stride) in field.strides().into_iter().enumerate() {
            let layer = corner[axis] + own[axis] as f64;
            if !(0.0..field.size[axis] as f64).contains(&layer) || own[axis] % (inside.size[axis] - 1) == 0 {
                return f32::NEG_INFINITY;
            }
            source += layer as usize * stride;
        }
        field.values[source]
    };
    let mut nodes = Voxels { size: inside.size, values: (0..inside.values.len()).map(value).collect() };
    repair(&mut nodes).ok()?;
    let mut net = Net::of(&LevelSet { nodes, origin: corner * step, step: Point::repeat(step) });
    net.smooth();
    volume.into_iter().for_each(|volume| net.inflate_to(volume, step / 5.0));
    let triangles = net.triangles();
    Some(Surface { points: net.points, tags: vec![None; triangles.len()], triangles })
}

/// Makes the positive nodes one solid with a manifold boundary. Gives the number of tunnels closed.
fn repair(nodes: &mut Voxels<f32>) -> Result<usize> {
    /// A node that changes sides stays near the surface.
    const BARELY: f32 = 0.2;
    let mut solid = nodes.map(|&value| value > 0.0);
    let faces = solid.strides();
    topology::thicken_contacts(&mut solid, nodes);
    topology::keep_largest(&mut solid, &faces);
    let tunnels = topology::plug_tunnels(&mut solid, nodes);
    topology::thicken_contacts(&mut solid, nodes);
    topology::keep_largest(&mut solid, &faces);
    fill_voids(&mut solid)?;
    for (value, inside) in nodes.values.iter_mut().zip(solid.values) {
        if (*value > 0.0) != inside {
            *value = if inside { BARELY } else { -BARELY };
        }
    }
    Ok(tunnels)
}

/// Fills enclosed voids, and returns the size of each.
fn fill_voids(solid: &mut Voxels<bool>) -> Result<Vec<usize>> {
    let limit = MAX_VOID_SHARE * solid.count() as f64;
    let voids = topology::voids(solid, &solid.strides());
    if voids.iter().any(|void| void.len() as f64 > limit) {
        return Err(Error::input(
            "the labelled wall encloses a cavity completely, so the ventricle has no opening",
            "leave out the labels of valves and atria, or crop the image at the base",
        ));
    }
    voids.iter().for_each(|void| solid.set(void, true));
    Ok(voids.iter().map(Vec::len).collect())
}

fn absent(image: &Image, wall: &[u16]) -> Error {
    let list = |labels: Vec<i32>| labels.iter().map(i32::to_string).collect::<Vec<_>>().join(", ");
    let [wanted, present] = [wall, &image.labels]
        .map(|labels| list(sort::distinct(labels.chunk_by(u16::eq).map(|run| run[0].into()))));
    Error::input(
        format!("no voxel has the label {wanted}; the image has {present}"),
        "name the wall's label with --label N",
    )
}
