//! The unit of length, from the size of a heart.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::File;
use crate::Result;
use crate::mesh::{Face, Patch, Point};

/// The sizes from a rabbit's ventricles to a horse's. Where two units fit, the smaller is taken.
const HEART_MM: Range<f64> = 20.0..400.0;
/// Outside this, an inferred unit deserves a second look.
const HUMAN_HEART_MM: Range<f64> = 50.0..200.0;
/// The same for four chambers with their vessels.
const WHOLE_HEART_MM: Range<f64> = 80.0..260.0;
/// The sizes from a mouse's ventricles up. Outside them, a given unit is probably a slip.
const ANY_HEART_MM: Range<f64> = 3.0..400.0;

/// A unit of length.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Unit {
    /// Micrometres.
    Um,
    /// Millimetres.
    Mm,
    /// Centimetres.
    Cm,
    /// Metres.
    M,
}

impl Unit {
    const ALL: [Self; 4] = [Self::Um, Self::Mm, Self::Cm, Self::M];

    pub fn in_mm(self) -> f64 {
        match self {
            Self::Um => 1e-3,
            Self::Mm => 1.0,
            Self::Cm => 10.0,
            Self::M => 1e3,
        }
    }

    fn symbol(self) -> &'static str {
        match self {
            Self::Um => "um",
            Self::Mm => "mm",
            Self::Cm => "cm",
            Self::M => "m",
        }
    }
}

/// Scales the points to mm, and gives the unit that they had. `triangles` are the wall's surface.
pub(super) fn convert(
    points: &mut [Point],
    triangles: &[[usize; 3]],
    given: Option<Unit>,
    file: &File,
) -> Result<Unit> {
    convert_for(HUMAN_HEART_MM, points, triangles, given, file)
}

/// The same for a whole heart.
pub(super) fn convert_whole(
    points: &mut [Point],
    triangles: &[[usize; 3]],
    given: Option<Unit>,
    file: &File,
) -> Result<Unit> {
    convert_for(WHOLE_HEART_MM, points, triangles, given, file)
}

fn convert_for(
    usual_mm: Range<f64>,
    points: &mut [Point],
    triangles: &[[usize; 3]],
    given: Option<Unit>,
    file: &File,
) -> Result<Unit> {
    let span = span(points, triangles);
    let inferred = || Unit::ALL.into_iter().find(|unit| HEART_MM.contains(&(span * unit.in_mm())));
    let unit = given.or_else(inferred).ok_or_else(|| {
        file.refuse(
            format!("is {span:.3e} units across, which is the size of a heart in none of um, mm, cm and m"),
            "rescale it, or give its unit with --unit",
        )
    })?;
    let span_mm = span * unit.in_mm();
    let symbol = unit.symbol();
    if given.is_none() {
        file.note(format!("unit inferred as {symbol}, which makes the mesh {span_mm:.0} mm across"));
    }
    if !if given.is_some() { ANY_HEART_MM } else { usual_mm }.contains(&span_mm) {
        file.warn(format!(
            "is {span_mm:.1} mm across when read in {symbol}, unlike a human heart; if that is wrong, set --unit"
        ));
    }
    for point in points {
        *point *= unit.in_mm();
    }
    Ok(unit)
}

/// The diameter of the sphere about the surface's centroid that holds it. Unlike a bounding box, it does not
/// change when the mesh is turned.
fn span(points: &[Point], triangles: &[[usize; 3]]) -> f64 {
    let mut area = 0.0;
    let mut moment = Point::zeros();
    for face in triangles.iter().map(|&vertices| Face { vertices, patch: Patch::Other }) {
        let share = face.area_normal(points).norm();
        area += share;
        moment += share * face.centre(points);
    }
    let corners = triangles.as_flattened().iter();
    2.0 * corners.map(|&corner| (points[corner] - moment / area).norm()).fold(0.0, f64::max)
}
