//! The `mechanics` settings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::anatomy::regions::Region;
use crate::anatomy::selector::Selector;
use crate::fem::element::Kind;
use crate::models::curve;
use crate::models::materials::{MaterialSettings, Volumetric};
use crate::{Error, Result};

/// Above this size, a factor takes more memory than a laptop can spare, and its set-up eats up what its solves gain.
const MOST_DIRECT_NODES: usize = 150_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Element {
    /// Linear tetrahedra, with a stabilised pressure at the vertices.
    P1,
    /// Quadratic tetrahedra.
    P2,
    /// Trilinear hexahedra, with one pressure each. The default on a mesh of hexahedra.
    Q1,
}

impl Element {
    pub fn kind(self) -> Kind {
        match self {
            Self::P1 => Kind::LinearTetrahedron,
            Self::P2 => Kind::QuadraticTetrahedron,
            Self::Q1 => Kind::Hexahedron,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PressureLoad {
    /// The pressure follows the moving wall, and also pulls on the rims through the valve plane.
    Follower,
    /// The pressure follows the endocardium and acts on nothing else, as in Arostica 2025.
    Endocardium,
    /// The pressure acts along the imaged normals of the endocardium, as in Dede 2020.
    Dead,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Constraint {
    /// Only springs and dashpots act.
    #[default]
    Free,
    /// No movement along the imaged normal.
    Sliding,
    /// No movement at all.
    Fixed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LinearSolver {
    /// Whichever is quicker at the mesh's size.
    Auto,
    /// A Cholesky factor.
    Direct,
    /// Conjugate gradients with smoothed aggregation.
    Multigrid,
}

/// The wall's material, supports and load.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MechanicsSettings {
    /// The finite element. By default `q1` on hexahedra, and `p2` on a heart that was imported with under 2,000 vertices.
    pub element: Element,
    /// Makes `p2` the Taylor-Hood element, which keeps the volume exactly. Only the `load` stage has it.
    pub incompressible: bool,
    /// For the wall's tangent.
    pub linear_solver: LinearSolver,
    /// The passive law.
    pub material: MaterialSettings,
    /// The parts of the wall that differ.
    pub regions: Vec<MechanicsRegion>,
    /// The penalty on a change of volume.
    #[schemars(range(min = 1, max = 1e5))]
    pub bulk_kpa: f64,
    /// The form of that penalty.
    pub volumetric: Volumetric,
    /// The second Piola stress for a unit rate of the Green strain.
    #[schemars(range(min = 0, max = 1e5))]
    pub viscosity_kpa_ms: f64,
    /// The density of the wall. With 0, the motion is quasi-static.
    #[schemars(range(min = 0, max = 100))]
    pub density_g_per_ml: f64,
    /// How the blood pressure loads the wall.
    pub pressure_load: PressureLoad,
    /// The support of the base.
    pub base: Boundary,
    /// The support of the epicardium, standing in for the pericardium.
    pub epicardium: Boundary,
    /// That of the right ventricle's epicardium, where it differs.
    pub rv_epicardium: Option<Boundary>,
    /// Pairs of a height, from 0 at the apex to 1 at the base, and a factor on the epicardium's springs and dashpots there.
    pub epicardium_profile: Vec<[f64; 2]>,
    /// The support of the left endocardium.
    pub lv_endocardium: Boundary,
    /// The support of the right endocardium.
    pub rv_endocardium: Boundary,
    /// The support of the patch `other`, such as the sides of a slab.
    pub other: Boundary,
    /// The supports of a whole heart, beyond those of its ventricles.
    pub whole_heart: WholeHeartSupports,
}

/// What holds a whole heart in the chest.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WholeHeartSupports {
    /// What the pericardium adds to the support of the ventricles' epicardium. Without tangential springs, they slide in it.
    pub pericardium: Boundary,
    /// Pairs of a height, from 0 at the apex to 1 at the valves, and a factor on its springs and dashpots there.
    pub pericardium_profile: Vec<[f64; 2]>,
    /// The support of the atria's epicardium.
    pub atria: Boundary,
    /// The support of the veins' rings and caps.
    pub veins: Boundary,
    /// The support of the arterial stumps.
    pub arteries: Boundary,
}

impl Default for WholeHeartSupports {
    fn default() -> Self {
        let springs = |normal, tangential, dashpot| Boundary {
            normal_spring_kpa_per_mm: normal,
            tangential_spring_kpa_per_mm: tangential,
            normal_dashpot_kpa_ms_per_mm: dashpot,
            ..Boundary::default()
        };
        Self {
            pericardium: springs(0.2, 0.0, 5.0),
            pericardium_profile: vec![[0.0, 3.0], [0.3, 0.7], [0.6, 0.35], [1.0, 0.0]],
            atria: springs(0.0, 0.0, 10.0),
            veins: springs(0.1, 0.05, 1.0),
            arteries: springs(0.002, 0.002, 1.0),
        }
    }
}

/// A part of the wall with tissue of its own.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MechanicsRegion {
    #[serde(flatten)]
    pub selector: Selector,
    /// The factor on its passive stress.
    #[serde(default = "one")]
    #[schemars(range(min = 0.001, max = 1e4))]
    pub stiffness_factor: f64,
    /// The factor on its shortening or tension. It may change at the beat.
    #[serde(default = "one")]
    #[schemars(range(min = 0, max = 10))]
    pub contraction_factor: f64,
    /// A table like `mechanics.material`, in its place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub material: Option<MaterialSettings>,
}

fn one() -> f64 {
    1.0
}

/// A constraint; and springs, at rest in the imaged state, and dashpots, along and across the imaged normal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Boundary {
    /// What movement is ruled out.
    pub constraint: Constraint,
    /// The springs along the normal.
    #[schemars(range(min = 0, max = 1e6))]
    pub normal_spring_kpa_per_mm: f64,
    /// The springs across the normal.
    #[schemars(range(min = 0, max = 1e6))]
    pub tangential_spring_kpa_per_mm: f64,
    /// The dashpots along the normal.
    #[schemars(range(min = 0, max = 1e6))]
    pub normal_dashpot_kpa_ms_per_mm: f64,
    /// The dashpots across the normal.
    #[schemars(range(min = 0, max = 1e6))]
    pub tangential_dashpot_kpa_ms_per_mm: f64,
}

impl Default for MechanicsSettings {
    fn default() -> Self {
        Self {
            element: Element::P1,
            incompressible: false,
            linear_solver: LinearSolver::Auto,
            material: MaterialSettings::default(),
            regions: Vec::new(),
            bulk_kpa: 350.0,
            volumetric: Volumetric::Logarithmic,
            viscosity_kpa_ms: 0.0,
            density_g_per_ml: 1.0,
            pressure_load: PressureLoad::Follower,
            base: Boundary::default(),
            epicardium: Boundary {
                constraint: Constraint::Free,
                normal_spring_kpa_per_mm: 0.05,
                tangential_spring_kpa_per_mm: 0.005,
                normal_dashpot_kpa_ms_per_mm: 10.0,
                tangential_dashpot_kpa_ms_per_mm: 1.0,
            },
            rv_epicardium: None,
            epicardium_profile: Vec::new(),
            lv_endocardium: Boundary::default(),
            rv_endocardium: Boundary::default(),
            other: Boundary::default(),
            whole_heart: WholeHeartSupports::default(),
        }
    }
}

impl MechanicsSettings {
    pub fn uses_multigrid(&self, nodes: usize) -> bool {
        match self.linear_solver {
            LinearSolver::Auto => nodes > MOST_DIRECT_NODES,
            chosen => chosen == LinearSolver::Multigrid,
        }
    }

    /// Its own regions, and then those of the `shared` ones that differ mechanically.
    pub fn regions(&self, shared: &[Region]) -> Vec<Region> {
        let whole = |own: &MechanicsRegion| Region {
            selector: own.selector.clone(),
            stiffness_factor: Some(own.stiffness_factor),
            contraction_factor: Some(own.contraction_factor),
            material: own.material.clone().or_else(|| Some(self.material.clone())),
            ..Region::default()
        };
        let own = Region::listed("mechanics.regions", &Vec::from_iter(self.regions.iter().map(whole)));
        Region::merged(own, shared.iter().filter(|region| region.is_mechanical()))
    }

    pub fn check(&self) -> Result<()> {
        if self.incompressible && self.element != Element::P2 {
            return Err(Error::input(
                "mechanics.incompressible needs the Taylor-Hood element",
                "set mechanics.element = p2",
            ));
        }
        for region in self.regions(&[]) {
            region.check()?;
            if region.selector == Selector::default() {
                return Err(Error::input(
                    format!("{} does not say where it is", region.subject),
                    "give it a region, a ball_mm or segments",
                ));
            }
        }
        curve::check(&self.whole_heart.pericardium_profile, "mechanics.whole_heart.pericardium_profile")?;
        curve::check(&self.epicardium_profile, "mechanics.epicardium_profile")
    }

    /// For the stages of a heartbeat.
    pub fn check_for_beats(&self) -> Result<()> {
        if self.incompressible {
            return Err(Error::input(
                "mechanics.incompressible works only in the load stage",
                "leave it out, and raise mechanics.bulk_kpa",
            ));
        }
        Ok(())
    }
}
