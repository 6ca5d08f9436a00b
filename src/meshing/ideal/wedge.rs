//! A wedge of an ellipsoidal wall, in hexahedra (Colli Franzone 2015).

use std::f64::consts::PI;

use crate::mesh::{Mesh, Point, hexahedra};

pub const WEDGE_SIZE_MM: f64 = 3.0;

/// The short and the long semi-axis of the endocardium, then of the epicardium.
const SEMI_AXES_MM: [[f64; 2]; 2] = [[15.0, 44.0], [27.0, 50.0]];
const LONGITUDES: [f64; 2] = [-PI / 2.0, PI / 2.0];
const LATITUDES: [f64; 2] = [-3.0 * PI / 8.0, PI / 8.0];

/// The lengths at mid-wall: around the equator, up a meridian, and through the wall.
pub const WEDGE_EXTENT_MM: [f64; 3] = [66.0, 65.0, 12.0];

/// The long axis is z, and the wall lies towards +x.
pub fn wedge(size_mm: f64) -> Mesh {
    let between = |[from, to]: [f64; 2], share: f64| from + share * (to - from);
    hexahedra::block(
        WEDGE_EXTENT_MM.map(|length| ((length / size_mm).round() as usize).max(2)),
        |[around, up, out]| {
            let [short, long] = [0, 1].map(|axis| between(SEMI_AXES_MM.map(|surface| surface[axis]), out));
            let (longitude, latitude) = (between(LONGITUDES, around), between(LATITUDES, up));
            let radius = short * latitude.cos();
            Point::new(radius * longitude.cos(), radius * longitude.sin(), long * latitude.sin())
        },
    )
}
