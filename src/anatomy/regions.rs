//! Parts of the myocardium with a material, cells or a contraction of their own.
//!
//! The list `regions` can give all of these. The entries of `mechanics.regions` and `ep.zones` each give some, and become regions too.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::myocardium::Anatomy;
use super::selector::Selector;
use crate::models::contraction::{ContractionModel, LandSettings, Rdq20Settings};
use crate::models::materials::MaterialSettings;
use crate::{Error, Result};

/// A part of the wall, and what differs there.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Region {
    #[serde(flatten)]
    pub selector: Selector,
    /// The factor on its passive stress.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.001, max = 1e4))]
    pub stiffness_factor: Option<f64>,
    /// A table like `mechanics.material`, in its place.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub material: Option<MaterialSettings>,
    /// A built-in ionic model, in place of `ep.cell`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<String>,
    /// The factor on the conduction velocity: about 0.5 in a border zone, and 0 in a scar.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 10))]
    pub velocity_factor: Option<f64>,
    /// By how much its cells fire after the wave has reached them, in the eikonal model. None fires before the beat starts.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -200, max = 300))]
    pub delay_ms: Option<f64>,
    /// The factor on its shortening or tension. It may change at the beat.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 10))]
    pub contraction_factor: Option<f64>,
    /// A model of tension, in place of `activation.model`. It may change at the beat.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contraction_model: Option<ContractionModel>,
    /// A table like `activation.land`, for the `contraction_model` of this entry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub land: Option<LandSettings>,
    /// A table like `activation.rdq20`, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rdq20: Option<Rdq20Settings>,
    /// What messages call it, such as "entry 2 of ep.zones".
    #[serde(skip)]
    pub subject: String,
    /// Whether it is one of a whole heart's own tissues, which come before all that the user lists.
    #[serde(skip)]
    pub is_built_in: bool,
}

impl Region {
    /// The keys that only the passive material, only electrophysiology and only contraction use.
    pub const PASSIVE_KEYS: &[&str] = &["stiffness_factor", "material"];
    pub const ELECTRICAL_KEYS: &[&str] = &["cell", "velocity_factor", "delay_ms"];
    pub const CONTRACTION_KEYS: [&str; 4] = ["contraction_factor", "contraction_model", "land", "rdq20"];

    /// The entries of the list with this key, each with its subject.
    pub fn listed<T: Clone + Into<Self>>(key: &str, entries: &[T]) -> Vec<Self> {
        let named = |(entry, number): (&T, usize)| Self {
            subject: format!("entry {number} of {key}"),
            ..entry.clone().into()
        };
        entries.iter().zip(1..).map(named).collect()
    }

    /// The entries of one physics' own list among the `shared` ones, in the order in which later ones win.
    pub fn merged<'a>(own: Vec<Self>, shared: impl Iterator<Item = &'a Self>) -> Vec<Self> {
        let (built_in, listed): (Vec<_>, Vec<_>) = shared.cloned().partition(|region| region.is_built_in);
        [built_in, own, listed].concat()
    }

    pub fn is_mechanical(&self) -> bool {
        self.stiffness_factor.is_some()
            || self.material.is_some()
            || self.contraction_factor.is_some()
            || self.contraction_model.is_some()
    }

    pub fn is_electrical(&self) -> bool {
        self.is_zone() || self.delay_ms.is_some()
    }

    /// Whether the wave meets other cells or another conductivity in it.
    pub fn is_zone(&self) -> bool {
        self.cell.is_some() || self.velocity_factor.is_some()
    }

    pub fn check(&self) -> Result<()> {
        let subject = &self.subject;
        for (name, is_given, model) in [
            ("land", self.land.is_some(), ContractionModel::Land),
            ("rdq20", self.rdq20.is_some(), ContractionModel::Rdq20),
        ] {
            if is_given && self.contraction_model != Some(model) {
                return Err(Error::input(
                    format!("{subject} has the constants of `{name}`, but not that model"),
                    format!("give it contraction_model = {name}"),
                ));
            }
        }
        self.rdq20.iter().try_for_each(|constants| constants.check(subject))?;
        if !self.is_mechanical() && !self.is_electrical() {
            return Err(Error::input(
                format!("{subject} changes nothing"),
                "give it a value of its own, such as a cell or a velocity_factor",
            ));
        }
        self.selector.check(subject)
    }

    /// Refuses values for a law that the material does not have.
    pub fn check_material(&self) -> Result<()> {
        let Some(table) = self.material.as_ref().and_then(MaterialSettings::unused_table) else {
            return Ok(());
        };
        Err(Error::input(
            format!("{} has values in material.{table}, but another law", self.subject),
            format!("give it material.law = {}", table.replace('_', "-")),
        ))
    }
}

/// The value in each tetrahedron of the last region that contains it and gives one.
pub fn by_cell<T: Copy>(
    anatomy: Anatomy,
    regions: &[Region],
    value: impl Fn(usize, &Region) -> Option<T>,
) -> Vec<Option<T>> {
    let mut values = vec![None; anatomy.mesh.cells.len()];
    for (index, region) in regions.iter().enumerate() {
        let Some(own) = value(index, region) else { continue };
        for cell in (0..values.len()).filter(|&cell| region.selector.contains_cell(anatomy, cell)) {
            values[cell] = Some(own);
        }
    }
    values
}
