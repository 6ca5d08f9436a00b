//! The one way to say where something lies in the myocardium.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::myocardium::Anatomy;
use crate::mesh::{Part, Point, hexahedra};
use crate::{Error, Result};

/// Round-off must not take a surface out of a region that ends on it, nor decide a tie between segments.
const ALLOWANCE: f64 = 1e-6;

/// The part of the wall that lies within all the limits given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Selector {
    /// The number or name of a region of the mesh that it is limited to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    /// The depths between which it lies, from 0 on the endocardium to 1 on the far side.
    #[schemars(inner(range(min = 0, max = 1)))]
    pub depth: [f64; 2],
    /// The centre and the radius of a ball that it is limited to: x, y, z, r.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ball_mm: Option<[f64; 4]>,
    /// The AHA segments that it is limited to. The right ventricle's free wall counts as 0.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(inner(range(min = 0, max = 17)))]
    pub segments: Vec<u8>,
    /// The name of an array of numbers on the mesh's points or cells, such as a map of fibrosis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// The least and the largest value of that array in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field_range: Option<[f64; 2]>,
    /// The parts of a whole heart that it is limited to. By default those are the ventricles.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<Part>,
}

impl Default for Selector {
    fn default() -> Self {
        Self {
            region: None,
            depth: [0.0, 1.0],
            ball_mm: None,
            segments: Vec::new(),
            field: None,
            field_range: None,
            parts: Vec::new(),
        }
    }
}

/// What selectors look up on a mesh. It holds only what some selector has asked for.
#[derive(Debug, Clone, Default)]
pub struct MeshLabels {
    /// Whether each tetrahedron is in a region, by the region's name.
    pub regions: BTreeMap<String, Vec<bool>>,
    /// The mean of an array on each tetrahedron, by the array's name.
    pub fields: BTreeMap<String, Vec<f64>>,
    /// The AHA segment of each vertex.
    pub segments: Vec<u8>,
}

impl Selector {
    /// `subject` names the entry of the settings.
    pub fn check(&self, subject: &str) -> Result<()> {
        if self.field.is_some() != self.field_range.is_some() {
            return Err(Error::input(
                format!("{subject} has only one of field and field_range"),
                "give both, or neither",
            ));
        }
        if [self.depth, self.field_range.unwrap_or_default()].iter().any(|[low, high]| low > high) {
            return Err(Error::input(
                format!("{subject} has a range that ends below its start"),
                "give the smaller number first",
            ));
        }
        Ok(())
    }

    /// Whether the selection contains a point with these barycentric coordinates in this tetrahedron.
    pub fn contains(&self, anatomy: Anatomy, cell: usize, weights: [f64; 4], place: Point) -> bool {
        let Anatomy { mesh, fibers, annotations, .. } = anatomy;
        let labels = &annotations.labels;
        let is_in_field = |(name, [low, high]): (&String, [f64; 2])| {
            labels.fields.get(name).is_some_and(|values| (low..=high).contains(&values[cell]))
        };
        let is_in_segments = || {
            let corners = mesh.cells[cell].map(|vertex| labels.segments.get(vertex).copied());
            prevailing(corners, weights).is_some_and(|segment| self.segments.contains(&segment))
        };
        let parts = if self.parts.is_empty() { &Part::VENTRICLES[..] } else { &self.parts };
        mesh.parts.get(cell).map_or(self.parts.is_empty(), |part| parts.contains(part))
            && self
                .region
                .as_ref()
                .is_none_or(|name| labels.regions.get(name).is_some_and(|members| members[cell]))
            && self.field.as_ref().zip(self.field_range).is_none_or(is_in_field)
            && self.ball_mm.is_none_or(|[x, y, z, radius]| (place - Point::new(x, y, z)).norm() <= radius)
            && (self.segments.is_empty() || is_in_segments())
            && (self.depth[0] - ALLOWANCE..self.depth[1] + ALLOWANCE)
                .contains(&fibers.depth(mesh, cell, weights))
    }

    /// Whether the selection contains the centroid of a tetrahedron, or of the hexahedron that it is part of.
    pub fn contains_cell(&self, anatomy: Anatomy, cell: usize) -> bool {
        let (mesh, hexahedron) = (anatomy.mesh, cell / hexahedra::TETRAHEDRA);
        let Some(corners) = mesh.hexahedra.get(hexahedron) else {
            return self.contains(anatomy, cell, [0.25; 4], mesh.cell_centre(cell));
        };
        let centre = corners.iter().map(|&vertex| mesh.points[vertex]).sum::<Point>() / 8.0;
        let (cell, weights) = hexahedra::tetrahedron_at(mesh, hexahedron, centre);
        self.contains(anatomy, cell, weights, centre)
    }
}

/// The label whose corners weigh most. A tie goes to the higher label, so the order of the corners plays no part.
fn prevailing(corners: [Option<u8>; 4], weights: [f64; 4]) -> Option<u8> {
    let weight = |label| {
        corners.iter().zip(weights).filter(|(own, _)| **own == label).map(|(_, weight)| weight).sum::<f64>()
    };
    corners.into_iter().max_by_key(|&label| ((weight(label) / ALLOWANCE).round() as i64, label))?
}
