//! The `fibers` section of the settings.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frame::Angles;

/// How the muscle's fibers and sheets are laid out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FiberSettings {
    /// The rule that gives the directions.
    pub rule: Rule,
    /// The helix angle on the endocardium, from the circumferential direction (anticlockwise seen
    /// from the base) towards the base.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub helix_endo_deg: f64,
    /// The helix angle on the epicardium.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub helix_epi_deg: f64,
    /// The sheet angle on the endocardium. At 0 the sheet direction points out through the wall;
    /// a positive angle tilts it about the fiber towards the base.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub sheet_endo_deg: f64,
    /// The sheet angle on the epicardium.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub sheet_epi_deg: f64,
    /// Other angles for the right ventricle's free wall.
    pub rv: RegionAngles,
    /// Other angles for the septum, as a wall of the left ventricle: `endo` is its left face and `epi`
    /// its right one.
    pub septum: RegionAngles,
    /// How the rule `ellipsoid` measures the depth in the wall.
    pub ellipsoid_depth: EllipsoidDepth,
    /// A mesh file that holds the directions. By default they are those that came with the mesh.
    pub file: Option<PathBuf>,
    /// The array of fibers, if it has no usual name.
    pub array: Option<String>,
    /// The array of sheets, if it has no usual name.
    pub sheet_array: Option<String>,
    /// For a lone left ventricle, a vector from its cavity towards the middle of the septum. It places
    /// the AHA segments.
    #[schemars(inner(range(min = -1e6, max = 1e6)))]
    pub septum_direction: Option<[f64; 3]>,
}

/// The angles of one part of the wall. Those left out are the common ones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RegionAngles {
    /// The helix angle on the inner face.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub helix_endo_deg: Option<f64>,
    /// The helix angle on the outer face.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub helix_epi_deg: Option<f64>,
    /// The sheet angle on the inner face.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub sheet_endo_deg: Option<f64>,
    /// The sheet angle on the outer face.
    #[schemars(range(min = -180.0, max = 180.0))]
    pub sheet_epi_deg: Option<f64>,
}

impl RegionAngles {
    /// The angles on the inner and the outer face, with these as defaults.
    pub(super) fn or(&self, [endo, epi]: [Angles; 2]) -> [Angles; 2] {
        [(self.helix_endo_deg, self.sheet_endo_deg, endo), (self.helix_epi_deg, self.sheet_epi_deg, epi)].map(
            |(helix, sheet, usual)| Angles {
                helix: helix.unwrap_or(usual.helix),
                sheet: sheet.unwrap_or(usual.sheet),
            },
        )
    }
}

impl FiberSettings {
    /// Naming a file or an array chooses the rule `file`, unless another was asked for.
    pub fn fit_defaults(&mut self, is_rule_given: bool) {
        if !is_rule_given && (self.file.is_some() || self.array.is_some()) {
            self.rule = Rule::File;
        }
    }

    /// The angles on the endocardium and the epicardium.
    pub(super) fn common(&self) -> [Angles; 2] {
        [
            Angles { helix: self.helix_endo_deg, sheet: self.sheet_endo_deg },
            Angles { helix: self.helix_epi_deg, sheet: self.sheet_epi_deg },
        ]
    }

    /// The angles in a free wall. `side` runs from 0 in the left one to 1 in the right one.
    pub(super) fn in_free_wall(&self, side: f64, depth: f64) -> Angles {
        let [left, right] =
            [self.common(), self.rv.or(self.common())].map(|[endo, epi]| endo.towards(epi, depth));
        left.towards(right, side)
    }
}

impl Default for FiberSettings {
    fn default() -> Self {
        Self {
            rule: Rule::Bayer,
            helix_endo_deg: 60.0,
            helix_epi_deg: -60.0,
            sheet_endo_deg: 0.0,
            sheet_epi_deg: 0.0,
            rv: RegionAngles::default(),
            septum: RegionAngles::default(),
            ellipsoid_depth: EllipsoidDepth::Geometric,
            file: None,
            array: None,
            sheet_array: None,
            septum_direction: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// The Laplace-Dirichlet rule of Bayer 2012, for one or two ventricles.
    Bayer,
    /// The rule of Rossi 2014 (Quarteroni 2017), for one or two ventricles.
    Rossi,
    /// The analytic rule for one ventricle between two spheroids.
    Ellipsoid,
    /// The directions that came with the mesh, or those in `fibers.file`.
    File,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EllipsoidDepth {
    /// By the spheroid through the point, with semi-axes linear in the depth, as in Land 2015.
    Geometric,
    /// By the Laplace field, as in Arostica 2025.
    Laplace,
}
