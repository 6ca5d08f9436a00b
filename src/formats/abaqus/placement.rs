//! Where a deck puts its nodes.

use nalgebra::{IsometryMatrix3, Rotation3, Unit};

use crate::mesh::Point;

/// Appends a data line of `*INSTANCE`: a translation, or a turn in degrees about the line through two points.
pub fn move_instance(placement: &mut IsometryMatrix3<f64>, numbers: &[f64]) -> Option<()> {
    match *numbers {
        [x, y, z] => placement.append_translation_mut(&[x, y, z].into()),
        [ax, ay, az, bx, by, bz, degrees] if degrees != 0.0 => {
            let (from, to) = (Point::new(ax, ay, az), Point::new(bx, by, bz));
            let turn = Rotation3::from_axis_angle(&Unit::new_normalize(to - from), degrees.to_radians());
            placement.append_rotation_wrt_point_mut(&turn, &from.into());
        }
        [_, _, _, _, _, _, _] => {}
        _ => return None,
    }
    Some(())
}

/// The frame of `*SYSTEM`, from its origin, a point on its x axis and one in its xy plane. Axes that no point fixes are kept.
pub fn local_system(numbers: &[f64]) -> Option<IsometryMatrix3<f64>> {
    let point =
        |index: usize| Point::from_fn(|axis, _| numbers.get(3 * index + axis).copied().unwrap_or(0.0));
    let [origin, on_axis, in_plane] = [0, 1, 2].map(point);
    let (along, up) = match numbers.len() {
        0..=3 => (Point::x(), Point::z()),
        4..=6 => (on_axis - origin, Point::z()),
        _ => (on_axis - origin, (on_axis - origin).cross(&(in_plane - origin))),
    };
    let z = up.try_normalize(0.0)?;
    let y = up.cross(&along).try_normalize(0.0)?;
    Some(IsometryMatrix3::from_parts(origin.into(), Rotation3::from_basis_unchecked(&[y.cross(&z), y, z])))
}
