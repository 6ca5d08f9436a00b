//! Where the conduction system and a pacemaker's leads meet the muscle, found from the geometry.

use nalgebra::Rotation3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fascicles::Fascicle;
use crate::anatomy::myocardium::Anatomy;
use crate::base::sort::best;
use crate::mesh::{Chamber, Landmarks, Mesh, Patch, Point};
use crate::{Error, Result};

/// The delay by which the apices and then the free walls of two ventricles follow the septum (Azzolin 2018).
const DELAY_MS: f64 = 2.5;

/// The earliest sites of a lone ventricle, as azimuth about the long axis and elevation towards the base. They
/// lie on one side, as the three earliest sites of a human heart lie about its septum (Durrer 1970).
const LEFT_SITES_DEG: [(f64, f64); 3] = [(-45.0, 20.0), (0.0, 0.0), (45.0, -30.0)];
/// The azimuth of the papillary muscles from the septum.
const PAPILLARY_DEG: f64 = 110.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum BundleBlock {
    /// Both conduct.
    None,
    /// The left one. A lone left ventricle is then excited from the far side of its septum.
    Left,
    /// The right one.
    Right,
    /// Neither conducts.
    Complete,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Site {
    /// The endocardium at the right ventricle's tip.
    RvApex,
    /// The middle of the septum's right side.
    Septum,
    /// The epicardium opposite the septum.
    LvLateral,
    /// The epicardium at the left ventricle's tip.
    Apex,
}

impl BundleBlock {
    pub(super) fn spares(self, ventricle: Chamber) -> bool {
        matches!((self, ventricle), (Self::None, _) | (Self::Left, Chamber::Rv) | (Self::Right, Chamber::Lv))
    }
}

/// The axes of a mesh that has a cavity.
pub struct HeartAxes {
    /// The faces of the ventricles' muscle, on all points of the mesh.
    pub surface: Mesh,
    /// The endocardium of the first cavity.
    inner: Patch,
    pub has_two: bool,
    pub apex: Point,
    base_centre: Point,
    /// Unit vectors: to the base, and from the left cavity to the septum.
    pub up: Point,
    pub rightwards: Point,
}

/// A place about the long axis through the middle of the first cavity.
pub struct Cylindrical {
    pub radial: Point,
    /// From the septum towards the anterior wall.
    pub azimuth_deg: f64,
    /// From 0 at the apex to 1 at the base.
    pub height: f64,
}

impl HeartAxes {
    pub fn of(Anatomy { mesh, annotations, .. }: Anatomy) -> Option<Self> {
        let cavities = mesh.cavities();
        let inner = cavities.first()?.endocardium;
        let has_two = cavities.len() > 1;
        let Landmarks { apex, long_axis: up, base_centre } = Landmarks::of(mesh);
        let surface = mesh.ventricular_surface();
        let mut axes =
            Self { surface, inner, has_two, apex: mesh.points[apex], base_centre, up, rightwards: up };
        let rightwards = if has_two {
            axes.surface.centre_of(Patch::EndoRv) - axes.surface.centre_of(inner)
        } else {
            annotations.septum.unwrap_or_else(|| axes.widest())
        };
        axes.rightwards = axes.across(rightwards).normalize();
        Some(axes)
    }

    /// The earliest activation sites with their times: three vertices in a lone ventricle, and five in two.
    pub fn natural_sites(&self, block: BundleBlock) -> Vec<(usize, f64)> {
        let (left, right) = (Patch::EndoLv, Patch::EndoRv);
        if !self.has_two {
            let site = |(turn_deg, rise_deg)| {
                (self.facing(self.inner, self.turned(self.widest(), turn_deg, rise_deg)), 0.0)
            };
            return if block.spares(Chamber::Lv) { LEFT_SITES_DEG.map(site).into() } else { Vec::new() };
        }
        let sites = [
            (Chamber::Lv, self.facing(left, self.rightwards), 0.0),
            (Chamber::Lv, self.nearest_on(left, self.apex), DELAY_MS),
            (Chamber::Rv, self.nearest_on(right, self.apex), DELAY_MS),
            (Chamber::Lv, self.facing(left, -self.rightwards), 2.0 * DELAY_MS),
            (Chamber::Rv, self.across_from(Patch::Epi, self.rightwards, right), 2.0 * DELAY_MS),
        ];
        sites
            .into_iter()
            .filter(|site| block.spares(site.0))
            .map(|(_, vertex, time)| (vertex, time))
            .collect()
    }

    /// The map from a point to its cylindrical coordinates.
    pub fn cylindrical(&self) -> impl Fn(Point) -> Cylindrical {
        let (middle, forwards) = (self.surface.centre_of(self.inner), self.up.cross(&self.rightwards));
        move |point| {
            let radial = self.across(point - middle);
            Cylindrical {
                radial,
                azimuth_deg: radial.dot(&forwards).atan2(radial.dot(&self.rightwards)).to_degrees(),
                height: (point - self.apex).dot(&self.up) / (self.base_centre - self.apex).dot(&self.up),
            }
        }
    }

    /// The vertices where the fascicles of a bundle branch end, and when the wave gets there. Unless some are given, the left
    /// ones end on the septum and at the papillary muscles, and the right ones at the apex and on the free wall (Durrer 1970).
    pub fn roots(&self, ventricle: Chamber, given: &[Fascicle]) -> Vec<(usize, f64)> {
        let own = given.iter().filter(|fascicle| fascicle.ventricle() == ventricle);
        let roots = Vec::from_iter(own.map(|fascicle| (fascicle.vertex(self), fascicle.start_ms)));
        if !roots.is_empty() {
            return roots;
        }
        let left = |(turn_deg, rise_deg, time)| {
            (self.facing(Patch::EndoLv, self.turned(self.rightwards, turn_deg, rise_deg)), time)
        };
        match ventricle {
            Chamber::Lv => {
                [(0.0, 0.0, 0.0), (PAPILLARY_DEG, 0.0, DELAY_MS), (-PAPILLARY_DEG, -20.0, DELAY_MS)]
                    .map(left)
                    .into()
            }
            Chamber::La | Chamber::Ra => Vec::new(),
            Chamber::Rv => vec![
                (self.nearest_on(Patch::EndoRv, self.apex), 2.0 * DELAY_MS),
                (self.across_from(Patch::Epi, self.rightwards, Patch::EndoRv), 4.0 * DELAY_MS),
            ],
        }
    }

    pub fn vertex_of(&self, site: Site) -> Result<usize> {
        let far_side = if self.has_two { Patch::EndoRv } else { Patch::Epi };
        Ok(match site {
            Site::RvApex if self.has_two => self.nearest_on(Patch::EndoRv, self.apex),
            Site::RvApex => {
                return Err(Error::input(
                    "ep.pacing names rv-apex, and the mesh has no right ventricle",
                    "pace the septum or the apex instead",
                ));
            }
            Site::Septum => self.across_from(self.inner, self.rightwards, far_side),
            Site::LvLateral => self.across_from(self.inner, -self.rightwards, Patch::Epi),
            Site::Apex => self.nearest_on(Patch::Epi, self.apex),
        })
    }

    fn across(&self, vector: Point) -> Point {
        vector - self.up * self.up.dot(&vector)
    }

    fn turned(&self, outwards: Point, turn_deg: f64, rise_deg: f64) -> Point {
        Rotation3::new(turn_deg.to_radians() * self.up) * outwards + rise_deg.to_radians().tan() * self.up
    }

    fn widest(&self) -> Point {
        let outwards = |vertex: usize| self.across(self.surface.points[vertex] - self.apex);
        outwards(best(self.surface.vertices_of(self.inner), |vertex| outwards(vertex).norm())).normalize()
    }

    fn nearest_on(&self, patch: Patch, target: Point) -> usize {
        best(self.surface.vertices_of(patch), |vertex| -(self.surface.points[vertex] - target).norm())
    }

    /// The vertex most nearly in this direction from the middle of its patch.
    fn facing(&self, patch: Patch, direction: Point) -> usize {
        let middle = self.surface.centre_of(patch);
        best(self.surface.vertices_of(patch), |vertex| {
            (self.surface.points[vertex] - middle).normalize().dot(&direction)
        })
    }

    /// The vertex of `other` that lies across the wall from the one of `patch` in this direction.
    fn across_from(&self, patch: Patch, direction: Point, other: Patch) -> usize {
        self.nearest_on(other, self.surface.points[self.facing(patch, direction)])
    }
}
