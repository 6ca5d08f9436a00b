//! Where the insulated fascicles of the bundle branches end, in coordinates that carry over from heart to heart.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::sites::HeartAxes;
use crate::base::sort::best;
use crate::mesh::{Chamber, Face, Patch};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Endocardium {
    /// The left endocardium.
    Lv,
    /// The septum's right side.
    RvSeptum,
    /// The rest of the right endocardium.
    RvFreeWall,
}

/// The end of a fascicle, where a beat enters the Purkinje tree.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fascicle {
    /// The surface that it ends on. Those of a right ventricle that the mesh lacks are left out.
    pub wall: Endocardium,
    /// The angle about the left ventricle's long axis, from the middle of the septum towards the anterior wall.
    #[schemars(range(min = -180, max = 180))]
    pub azimuth_deg: f64,
    /// The height along that axis, from 0 at the apex to 1 at the base.
    #[schemars(range(min = 0, max = 1))]
    pub height: f64,
    /// When a beat gets there.
    #[serde(default)]
    #[schemars(range(min = 0, max = 300))]
    pub start_ms: f64,
}

impl Fascicle {
    /// The one that ends at a vertex of this ventricle's endocardium, or as near to it as the coordinates can tell.
    pub(super) fn ending_at(axes: &HeartAxes, ventricle: Chamber, vertex: usize) -> Self {
        let mesh = &axes.surface;
        let place = axes.cylindrical()(mesh.points[vertex]);
        let on = |wall| Self {
            wall,
            azimuth_deg: (10.0 * place.azimuth_deg).round() / 10.0,
            height: (1e3 * place.height.clamp(0.0, 1.0)).round() / 1e3,
            start_ms: 0.0,
        };
        let miss = |wall| (mesh.points[on(wall).vertex(axes)] - mesh.points[vertex]).norm();
        on(match ventricle {
            Chamber::Lv => Endocardium::Lv,
            _ if miss(Endocardium::RvSeptum) < miss(Endocardium::RvFreeWall) => Endocardium::RvSeptum,
            _ => Endocardium::RvFreeWall,
        })
    }

    pub fn ventricle(&self) -> Chamber {
        if self.wall == Endocardium::Lv { Chamber::Lv } else { Chamber::Rv }
    }

    /// The nearest vertex of its wall. Half a turn counts as much as the whole height, as on a ventricle's surface.
    pub(super) fn vertex(&self, axes: &HeartAxes) -> usize {
        let mesh = &axes.surface;
        let cylindrical = axes.cylindrical();
        // A boundary face's normal points into the blood, so on the septum's right side it points away from the axis.
        let is_septal = |face: &Face| {
            face.area_normal(&mesh.points).dot(&cylindrical(face.centre(&mesh.points)).radial) > 0.0
        };
        let faces = mesh.faces_of(if self.wall == Endocardium::Lv { Patch::EndoLv } else { Patch::EndoRv });
        let on_wall = faces.filter(|face| {
            self.wall == Endocardium::Lv || is_septal(face) == (self.wall == Endocardium::RvSeptum)
        });
        best(on_wall.flat_map(|face| face.vertices), |vertex| {
            let place = cylindrical(mesh.points[vertex]);
            let turn_deg = (place.azimuth_deg - self.azimuth_deg + 180.0).rem_euclid(360.0) - 180.0;
            -(turn_deg / 180.0).hypot(place.height - self.height)
        })
    }
}
