//! Where a vertex lies around the left ventricle, and its segment after Cerqueira 2002.

use std::f64::consts::{FRAC_PI_3, FRAC_PI_6, TAU};

use nalgebra::Rotation3;
use serde::{Deserialize, Serialize};

use super::{FiberField, FiberSettings, Potentials};
use crate::base::sort;
use crate::mesh::{Cavity, Chamber, Landmarks, Mesh, Patch, Point, nearest_chamber};
use crate::{Error, Result};

/// Keeps vertices that symmetry puts on a border on one side of it, whatever the rounding.
const NUDGE: f64 = 1e-9;
/// A direction within this sine of the long axis points to no side of the ventricle.
const ALONG_THE_AXIS: f64 = 0.1;

/// The ventricular coordinates at the vertices.
#[derive(Debug, Clone, PartialEq)]
pub struct Coordinates {
    /// The apicobasal coordinate, evenly spaced from 0 at the apex to 1 on the base.
    pub longitudinal: Vec<f64>,
    /// 0 at the anterior insertion of the right ventricle, through the septum to 1/3 at the inferior
    /// one, and round the free wall to 1.
    pub rotational: Vec<f64>,
    /// The ventricle of each vertex. The septum belongs to the left one. Beyond the ventricles it is the nearest chamber.
    pub ventricle: Vec<Chamber>,
    /// The AHA segment from 1 to 17, or 0 on the right ventricle's free wall and beyond the ventricles.
    pub aha_segment: Vec<u8>,
}

/// Where the septum lies, seen from the long axis.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Septum {
    /// The direction towards its middle.
    pub direction: [f64; 3],
    /// The angle between the insertions of the right ventricle.
    pub width_deg: f64,
    pub from: Evidence,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Evidence {
    RightVentricle,
    ImageLabel,
    AorticOpening,
    Setting,
    Assumed,
}

impl Coordinates {
    /// The coordinates and the septum, or `None` for a mesh without a left ventricle. `rv_contact` tells for each vertex
    /// whether a right ventricle that the mesh lacks touches it.
    pub fn of(
        whole: &Mesh,
        landmarks: &Landmarks,
        potentials: &Potentials,
        field: &FiberField,
        settings: &FiberSettings,
        rv_contact: Option<&[f64]>,
    ) -> Result<Option<(Self, Septum)>> {
        let ventricles = whole.ventricles();
        let mesh = &ventricles.mesh;
        let Some(cavity) = Cavity::of(mesh, Chamber::Lv) else { return Ok(None) };
        let axis = LongAxis::new(mesh, landmarks, &cavity);
        let septal =
            Vec::from_iter(ventricles.vertices.iter().map(|&vertex| field.vertices()[vertex].septal));
        let labelled = || {
            let contact = rv_contact.filter(|_| settings.septum_direction.is_none())?;
            axis.septum_between_insertions(mesh, Patch::Epi, &ventricles.pick(contact), Evidence::ImageLabel)
        };
        let meshed = axis.septum_between_insertions(mesh, Patch::EndoRv, &septal, Evidence::RightVentricle);
        let septum = match meshed.or_else(labelled) {
            Some(septum) => septum,
            None => axis.septum_of_lone_ventricle(mesh, &cavity, settings)?,
        };
        let rotational: Vec<_> = whole.points.iter().map(|&point| axis.turn(point, &septum)).collect();
        let mut aha_segment = vec![0; whole.points.len()];
        let mut ventricle = if whole.is_whole_heart() {
            nearest_chamber(whole)
        } else {
            vec![Chamber::Lv; whole.points.len()]
        };
        for &vertex in &ventricles.vertices {
            ventricle[vertex] = field.vertices()[vertex].ventricle();
            if ventricle[vertex] == Chamber::Lv {
                aha_segment[vertex] = segment(axis.height(whole.points[vertex]), rotational[vertex]);
            }
        }
        let longitudinal = potentials.longitudinal.clone();
        Ok(Some((Self { longitudinal, rotational, ventricle, aha_segment }, septum)))
    }
}

impl Septum {
    pub fn is_assumed(&self) -> bool {
        self.from == Evidence::Assumed
    }
}

/// The AHA segment. The cavity's length is cut into thirds, and the cap beyond it is segment 17.
fn segment(height: f64, turn: f64) -> u8 {
    // Rings begin with their anterior segment, which is centred a twelfth of a turn before the septum
    // among six, and a quarter of a turn before the septum's middle among four.
    let sector = |count: f64| (count * (turn + 1.0 / 12.0) + 0.5).rem_euclid(count) as u8;
    match 3.0 * height - NUDGE {
        ..0.0 => 17,
        ..1.0 => 13 + sector(4.0),
        ..2.0 => 7 + sector(6.0),
        _ => 1 + sector(6.0),
    }
}

/// The left ventricle's long axis.
struct LongAxis {
    base: Point,
    to_base: Point,
    cavity_length: f64,
}

impl LongAxis {
    fn new(mesh: &Mesh, landmarks: &Landmarks, cavity: &Cavity) -> Self {
        let (base, to_base) = (landmarks.base_centre, landmarks.long_axis);
        let drops =
            cavity.triangles.iter().flatten().map(|&vertex| (base - mesh.points[vertex]).dot(&to_base));
        Self { base, to_base, cavity_length: drops.fold(f64::MIN_POSITIVE, f64::max) }
    }

    /// The height, from 0 at the tip of the cavity to 1 at its opening.
    fn height(&self, point: Point) -> f64 {
        1.0 - (self.base - point).dot(&self.to_base) / self.cavity_length
    }

    fn across(&self, vector: Point) -> Point {
        vector - vector.dot(&self.to_base) * self.to_base
    }

    /// The angle from `direction`, anticlockwise seen from the apex: anterior, septal, inferior, lateral.
    fn angle(&self, point: Point, direction: Point) -> f64 {
        let radial = self.across(point - self.base);
        if radial.norm() < NUDGE * self.cavity_length {
            return 0.0;
        }
        radial.cross(&direction).dot(&self.to_base).atan2(radial.dot(&direction))
    }

    fn turn(&self, point: Point, septum: &Septum) -> f64 {
        let width = septum.width_deg.to_radians();
        let angle = (self.angle(point, septum.direction.into()) + width / 2.0 + NUDGE).rem_euclid(TAU);
        if angle < width { angle / width / 3.0 } else { (1.0 + 2.0 * (angle - width) / (TAU - width)) / 3.0 }
    }

    /// Finds the septum from its right face, over the middle third of the cavity where it reaches that far. That face is
    /// the part of a patch whose vertices have a `septal` share.
    fn septum_between_insertions(
        &self,
        mesh: &Mesh,
        patch: Patch,
        septal: &[f64],
        from: Evidence,
    ) -> Option<Septum> {
        let mut pieces = Vec::new();
        for face in mesh.faces_of(patch) {
            let centre = face.vertices.iter().map(|&vertex| mesh.points[vertex]).sum::<Point>() / 3.0;
            let septal = face.vertices.iter().map(|&vertex| septal[vertex]).sum::<f64>();
            let radial = self.across(centre - self.base);
            // The angle that the face covers seen from the axis, times its height.
            let cover = face.area_normal(&mesh.points).dot(&radial) / radial.norm_squared();
            if cover > 0.0 {
                pieces.push((centre, radial.normalize(), septal * cover));
            }
        }
        let is_midway = |piece: &(Point, Point, f64)| (1.0..2.0).contains(&(3.0 * self.height(piece.0)));
        if pieces.iter().any(is_midway) {
            pieces.retain(is_midway);
        }
        let direction =
            pieces.iter().map(|(_, radial, weight)| radial * *weight).sum::<Point>().try_normalize(0.0)?;
        let spread: f64 =
            pieces.iter().map(|&(at, _, weight)| weight * self.angle(at, direction).abs()).sum();
        // The points of an arc are on average a quarter of it from its middle.
        let width =
            (4.0 * spread / pieces.iter().map(|piece| piece.2).sum::<f64>()).clamp(FRAC_PI_6, 0.75 * TAU);
        Some(Septum { direction: direction.into(), width_deg: width.to_degrees(), from })
    }

    fn septum_of_lone_ventricle(
        &self,
        mesh: &Mesh,
        cavity: &Cavity,
        settings: &FiberSettings,
    ) -> Result<Septum> {
        let sideways = |vector: Point| self.across(vector.try_normalize(0.0)?).try_normalize(ALONG_THE_AXIS);
        let (direction, from) = if let Some(given) = settings.septum_direction {
            let direction = sideways(given.into()).ok_or_else(|| {
                Error::input(
                    format!("fibers.septum_direction {given:?} is zero or lies along the long axis"),
                    "give a vector from the middle of the cavity towards the middle of the septum",
                )
            })?;
            (direction, Evidence::Setting)
        } else if let Some(aortic) = mitral_to_aortic(mesh, cavity).and_then(sideways) {
            // The outflow tract lies over the middle of the anteroseptal segment.
            (Rotation3::new(-FRAC_PI_6 * self.to_base) * aortic, Evidence::AorticOpening)
        } else {
            let guess = if self.to_base.x.abs() < FRAC_PI_6.cos() { Point::x() } else { Point::y() };
            (self.across(guess).normalize(), Evidence::Assumed)
        };
        Ok(Septum { direction: direction.into(), width_deg: (2.0 * FRAC_PI_3).to_degrees().round(), from })
    }
}

/// The vector from the centre of the widest opening to that of the next.
fn mitral_to_aortic(mesh: &Mesh, cavity: &Cavity) -> Option<Point> {
    let opening = |(rim, centre): (&Vec<[usize; 2]>, Point)| {
        let fan = rim.iter().map(|&[a, b]| (mesh.points[a] - centre).cross(&(mesh.points[b] - centre)));
        (fan.sum::<Point>().norm(), centre)
    };
    let mut openings: Vec<_> =
        cavity.rims.iter().zip(cavity.rim_centres(&mesh.points)).map(opening).collect();
    sort::by_value(&mut openings, |opening| -opening.0);
    Some(openings.get(1)?.1 - openings[0].1)
}
