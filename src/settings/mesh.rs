//! The `mesh` settings.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::meshing::tagging::Hints;
use crate::meshing::{ImportOptions, Tags, Unit, ideal};

/// Where the mesh comes from, and how fine it is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MeshSettings {
    /// The built-in geometry to use when no file is given.
    pub shape: Shape,
    /// The edge length to aim for. By default a volume mesh stays as it is, and anything else gets a size that
    /// suits mechanics.
    #[schemars(range(min = 0.001, max = 20.0))]
    pub size_mm: Option<f64>,
    /// The slab's length, width and thickness, along x, y and z.
    #[schemars(inner(range(min = 0.01, max = 1000.0)))]
    pub slab_mm: [f64; 3],
    /// Whether the slab is made of hexahedra. By default it is if `mechanics.element` is `q1`.
    pub hexahedra: bool,
    /// How many times every cell is split into eight.
    #[schemars(range(max = 8))]
    pub refine: u32,
    /// The file's unit of length. By default it is inferred from the size of a heart.
    pub unit: Option<Unit>,
    /// The surfaces of the file that make each patch.
    pub tags: Tags,
    /// The array on faces or points that holds the surfaces' numbers. By default the likeliest is taken.
    pub tag_array: Option<String>,
    /// The regions of a volume mesh to keep, by number or name, with commas between. By default all.
    pub regions: Option<String>,
    /// The array on cells that holds the regions' numbers. By default the likeliest is taken.
    pub region_array: Option<String>,
    /// The labels of the wall in an image. They are needed if it has several.
    pub labels: Vec<u16>,
    /// What the labels of an image's blood and myocardium stand for, so that the missing walls are grown: `totalsegmentator`,
    /// `totalsegmentator-v1`, `mm-whs`, `acdc`, `mnms`, `uk-biobank`, or a list such as `lv=1,myocardium=2,rv=3`. By default it is
    /// the one that the anatomy proves.
    pub convention: Option<String>,
    /// The right ventricle's label in an image, which places the septum of a lone left ventricle; or 0 for none. By default it
    /// is the label that lies and measures like one.
    pub rv_label: Option<u16>,
    /// A mask image of a scar, in the mesh's coordinates. The share of each cell that lies in it becomes the field `scar`.
    pub scar_image: Option<PathBuf>,
    /// The labels of the scar in that mask. By default all but 0.
    pub scar_labels: Vec<u16>,
    /// Whether an image is mirrored in x. Giving it settles any doubt that its header leaves about left and right.
    pub mirror: Option<bool>,
    /// What automatic tagging cannot tell from an ambiguous shape.
    pub hints: Hints,
    /// Whether a right ventricle that is rounder than the left is refused as a mistake in the tags.
    pub check_sides: bool,
}

impl Default for MeshSettings {
    fn default() -> Self {
        Self {
            shape: Shape::Lv,
            size_mm: None,
            slab_mm: ideal::SLAB_EXTENT_MM,
            hexahedra: false,
            refine: 0,
            unit: None,
            tags: Tags::default(),
            tag_array: None,
            regions: None,
            region_array: None,
            labels: Vec::new(),
            convention: None,
            rv_label: None,
            scar_image: None,
            scar_labels: Vec::new(),
            mirror: None,
            hints: Hints::default(),
            check_sides: true,
        }
    }
}

impl MeshSettings {
    pub fn import_options(&self) -> ImportOptions<'_> {
        ImportOptions {
            unit: self.unit,
            size_mm: self.size_mm,
            tags: self.tags.clone(),
            tag_array: self.tag_array.as_deref(),
            regions: self.regions.as_deref(),
            region_array: self.region_array.as_deref(),
            labels: &self.labels,
            convention: self.convention.as_deref(),
            rv_label: self.rv_label,
            mirror: self.mirror,
            hints: self.hints.clone(),
            check_sides: self.check_sides,
        }
    }
}

/// A built-in geometry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// A left ventricle between two truncated ellipsoids.
    Lv,
    /// Two ventricles, the right one a crescent.
    Biv,
    /// Four chambers, with valve plates and the stumps of their vessels.
    Heart,
    /// A block of wall.
    Slab,
    /// Half of an ellipsoidal wall, in hexahedra (Colli Franzone 2015).
    Wedge,
}
