//! The parameters of a fit: factors on a few settings each.

use serde_json::{Value, json};

use crate::models::circulation::CirculationModel;
use crate::models::contraction::ContractionModel;
use crate::settings::{Settings, lookup, merge, nest, to_json};
use crate::{Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct Parameter {
    pub name: String,
    /// The settings that it scales, each with the power of the factor that it takes. `[0]` picks the first item of a list.
    keys: Vec<(String, f64)>,
    /// The least and the largest factor.
    pub bounds: [f64; 2],
}

impl Parameter {
    fn new(name: &str, keys: &[(&str, f64)], bounds: [f64; 2]) -> Self {
        Self {
            name: name.into(),
            keys: keys.iter().map(|&(key, power)| (key.into(), power)).collect(),
            bounds,
        }
    }

    /// The moduli of the passive law.
    pub fn stiffness(settings: &Settings) -> Self {
        let keys = material_keys(settings, |key| key.ends_with("_kpa"));
        Self { name: "passive stiffness".into(), keys, bounds: [0.01, 100.0] }
    }

    /// The exponents of the passive law, which say how soon it stiffens.
    pub fn stiffening(settings: &Settings) -> Self {
        let keys = material_keys(settings, |key| key == "b" || key.starts_with("b_"));
        Self { name: "passive exponents".into(), keys, bounds: [0.25, 4.0] }
    }

    pub fn has_keys(&self) -> bool {
        !self.keys.is_empty()
    }

    /// The parameter that a target of a beat is fitted by, on a mesh with this many ventricles.
    pub fn for_target(target: &str, settings: &Settings, ventricles: usize) -> Result<Self> {
        let model = settings.circulation.model;
        let refuse = |why: &str, remedy: &str| {
            Err(Error::input(format!("{target} cannot be fitted, because {why}"), remedy))
        };
        let Some((side, figure)) = target.split_once('.') else {
            let diffusivities =
                ["fiber", "cross", "normal"].map(|axis| format!("ep.{axis}_diffusivity_mm2_per_ms"));
            let mut keys = vec![("ep.intracellular_s_per_m", 2.0), ("ep.extracellular_s_per_m", 2.0)];
            keys.extend(
                diffusivities
                    .iter()
                    .filter(|_| settings.ep.intracellular_s_per_m.is_none())
                    .map(|key| (&key[..], 2.0)),
            );
            keys.push((
                if settings.ep.purkinje.tree {
                    "ep.purkinje.velocity_mm_per_ms"
                } else {
                    "ep.endocardial_velocity_mm_per_ms"
                },
                1.0,
            ));
            return Ok(Self::new("conduction velocity", &keys, [0.25, 3.0]));
        };
        let is_left = side == "lv";
        let is_lumped = side == "rv" && ventricles < 2;
        let name = |what: &str| format!("{side} {what}");
        let vessels = if is_left { "circulation.systemic" } else { "circulation.pulmonary" };
        let [resistance, opening] = ["resistance_kpa_s_per_ml", "opening_pressure_mmhg"]
            .map(|key| format!("circulation.{side}.{key}"));
        Ok(match figure {
            _ if model == CirculationModel::Prescribed => {
                return refuse("the pressures are prescribed", "choose another circulation.model");
            }
            _ if is_lumped && model != CirculationModel::ClosedLoop => {
                return refuse(
                    "there is no right ventricle",
                    "use circulation.model = closed-loop, which has a lumped one",
                );
            }
            "ef_percent" if is_lumped => Self::new(
                &name("contractility"),
                &[("circulation.lumped_rv.active_mmhg_per_ml", 1.0)],
                [0.05, 10.0],
            ),
            "ef_percent" if !is_left => {
                Self::new(&name("contractility"), &[("activation.rv_factor", 1.0)], [0.1, 4.0])
            }
            "ef_percent" if settings.activation.model == ContractionModel::Rossi => {
                Self::new(&name("contractility"), &[("activation.alpha", 1.0)], [0.1, 3.0])
            }
            "ef_percent" => {
                Self::new(&name("contractility"), &[("activation.tension_factor", 1.0)], [0.1, 6.0])
            }
            "peak_pressure_mmhg" if model == CirculationModel::Phases => {
                Self::new(&name("afterload"), &[(&resistance, 1.0), (&opening, 1.0)], [0.4, 3.0])
            }
            _ if model == CirculationModel::Phases => {
                return refuse(
                    "the four phases have no arteries between beats",
                    "use --preset human, or circulation.model = windkessel",
                );
            }
            "arterial_diastolic_mmhg" => Self::new(
                &name("arterial compliance"),
                &[(&format!("{vessels}.compliances_ml_per_mmhg[0]"), 1.0)],
                [0.1, 8.0],
            ),
            _ => Self::new(
                &name("afterload"),
                &[(&format!("{vessels}.resistances_mmhg_s_per_ml[0]"), 1.0)],
                [0.1, 10.0],
            ),
        })
    }

    /// Adds to `changes` what these settings become with this factor.
    pub fn apply(&self, settings: &Value, factor: f64, changes: &mut Value) {
        for (key, power) in &self.keys {
            let (key, items) = key.strip_suffix("[0]").map_or((&key[..], usize::MAX), |list| (list, 1));
            let mut value = lookup(settings, key).clone();
            let scale =
                |value: &mut Value| *value = json!(value.as_f64().map(|number| number * factor.powf(*power)));
            match &mut value {
                Value::Null => continue,
                Value::Array(list) => list.iter_mut().take(items).for_each(scale),
                number => scale(number),
            }
            merge(changes, nest(key, value));
        }
    }
}

fn material_keys(settings: &Settings, is_wanted: impl Fn(&str) -> bool) -> Vec<(String, f64)> {
    let tree = to_json(&settings.mechanics.material);
    let table = tree["law"].as_str().unwrap_or_default().replace('-', "_");
    let keys = tree[&table].as_object().into_iter().flatten().filter(|(key, _)| is_wanted(key));
    keys.map(|(key, _)| (format!("mechanics.material.{table}.{key}"), 1.0)).collect()
}
