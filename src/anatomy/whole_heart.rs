//! The tissues of a whole heart beyond its ventricles. They become regions, and so share the ventricles' equations.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::regions::Region;
use super::selector::Selector;
use crate::mesh::Part;
use crate::models::contraction::{ContractionModel, LandSettings};
use crate::models::materials::{Guccione, Law, MaterialSettings, NeoHookean};

/// The field of a whole heart that is 1 in Bachmann's bundle, and 0 elsewhere.
pub const BACHMANN_FIELD: &str = "bachmann";

/// The atria, valve plates and vessels of a whole heart.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WholeHeartSettings {
    /// The passive tissues.
    pub materials: Materials,
    /// The atria's excitation.
    pub excitation: AtrialExcitation,
    /// The atria's contraction.
    pub contraction: AtrialContraction,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Materials {
    /// The law of the atria's muscle.
    pub atria: Guccione,
    /// The factor on the right atrium's passive stress.
    #[schemars(range(min = 0.001, max = 1e4))]
    pub ra_factor: f64,
    /// The shear modulus of the annulus between atria and ventricles.
    #[schemars(range(min = 0.001, max = 1e4))]
    pub annulus_kpa: f64,
    /// That of the valve plates.
    #[schemars(range(min = 0.001, max = 1e4))]
    pub valves_kpa: f64,
    /// That of the arterial stumps.
    #[schemars(range(min = 0.001, max = 1e4))]
    pub arteries_kpa: f64,
    /// That of the veins' rings and caps.
    #[schemars(range(min = 0.001, max = 1e4))]
    pub veins_kpa: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AtrialExcitation {
    /// The atria's ionic model, a built-in one.
    pub cell: String,
    /// Their conduction velocity over that of the ventricles' muscle.
    #[schemars(range(min = 0.01, max = 10))]
    pub velocity_factor: f64,
    /// The same in Bachmann's bundle.
    #[schemars(range(min = 0, max = 10))]
    pub bachmann_velocity_factor: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AtrialContraction {
    /// The atria's constants of Land's model. `activation.tension_factor` multiplies their tension too.
    pub land: LandSettings,
    /// The factor on the left atrium's tension. With 0 it does not contract.
    #[schemars(range(min = 0, max = 10))]
    pub la_factor: f64,
    /// The same for the right atrium.
    #[schemars(range(min = 0, max = 10))]
    pub ra_factor: f64,
}

impl Default for Materials {
    fn default() -> Self {
        Self {
            atria: Guccione { c_kpa: 1.0, b_f: 3.5, b_t: 2.5, b_fs: 1.5 },
            ra_factor: 0.6,
            annulus_kpa: 5.0,
            valves_kpa: 200.0,
            arteries_kpa: 30.0,
            veins_kpa: 5.0,
        }
    }
}

impl Default for AtrialExcitation {
    fn default() -> Self {
        Self { cell: "courtemanche".into(), velocity_factor: 2.0, bachmann_velocity_factor: 3.5 }
    }
}

impl Default for AtrialContraction {
    fn default() -> Self {
        let land = LandSettings {
            reference_kpa: 10.0,
            half_calcium_um: 0.72,
            length_shift_um: -1.2,
            length_gain: 0.7,
            rates_per_ms: [1.0, 0.182, 0.072],
            ..LandSettings::default()
        };
        Self { land, la_factor: 1.0, ra_factor: 0.75 }
    }
}

impl WholeHeartSettings {
    /// The regions of all parts but the ventricles' muscle. Unless `atria_contract`, the atria are only excited.
    pub fn regions(&self, atria_contract: bool) -> Vec<Region> {
        let Self { materials, excitation, contraction } = self;
        let of = |parts: &[Part]| Region {
            selector: Selector { parts: parts.to_vec(), ..Selector::default() },
            subject: "whole_heart".into(),
            is_built_in: true,
            ..Region::default()
        };
        // One law with a factor for each part lets a batch of cells that holds several evaluate it once.
        let passive = |parts: &[Part], shear_kpa: f64| Region {
            material: Some(MaterialSettings {
                law: Law::NeoHookean,
                neo_hookean: NeoHookean { mu_kpa: 1.0 },
                ..MaterialSettings::default()
            }),
            stiffness_factor: Some(shear_kpa),
            velocity_factor: Some(0.0),
            contraction_factor: Some(0.0),
            ..of(parts)
        };
        let atrium = |part: Part, stiffness: f64, strength: f64| Region {
            stiffness_factor: Some(stiffness),
            contraction_factor: Some(if atria_contract { strength } else { 0.0 }),
            ..of(&[part])
        };
        let muscle = Region {
            material: Some(MaterialSettings {
                law: Law::Guccione,
                guccione: materials.atria.clone(),
                ..MaterialSettings::default()
            }),
            cell: Some(excitation.cell.clone()),
            velocity_factor: Some(excitation.velocity_factor),
            contraction_model: atria_contract.then_some(ContractionModel::Land),
            land: atria_contract.then_some(contraction.land),
            ..of(&Part::ATRIA)
        };
        let mut bundle =
            Region { velocity_factor: Some(excitation.bachmann_velocity_factor), ..of(&Part::ATRIA) };
        (bundle.selector.field, bundle.selector.field_range) =
            (Some(BACHMANN_FIELD.into()), Some([0.5, 1.0]));
        vec![
            passive(&[Part::Annulus], materials.annulus_kpa),
            passive(&Part::VALVES, materials.valves_kpa),
            passive(&Part::ARTERIES, materials.arteries_kpa),
            passive(&Part::VEINS, materials.veins_kpa),
            muscle,
            atrium(Part::La, 1.0, contraction.la_factor),
            atrium(Part::Ra, materials.ra_factor, contraction.ra_factor),
            bundle,
        ]
    }
}
