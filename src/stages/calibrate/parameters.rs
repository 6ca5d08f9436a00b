//! The parameters that a fit can vary, and what each does to the settings.

use serde_json::{Value, json};

use crate::mesh::{Cavity, Chamber, Mesh};
use crate::models::circulation::CirculationModel;
use crate::models::contraction::ContractionModel;
use crate::settings::{Settings, lookup, merge, nest, to_json};
use crate::solvers::least_squares::Unknown;

pub const STIFFNESS: &str = "passive stiffness";
pub const EXPONENTS: &str = "passive exponents";
pub const ATRIAL_STIFFNESS: &str = "atrial stiffness";
pub const VELOCITY: &str = "conduction velocity";
pub const IMAGE_DELAY: &str = "image delay";
pub const PRESSURE_DELAY: &str = "pressure delay";
pub const TENSIONS: &str = "regional tension";
pub const ONSETS: &str = "regional onset";

/// No cell can fire before the beat starts, so the onsets vary about this delay, which the delay of the images takes back.
const USUAL_DELAY_MS: f64 = 15.0;

/// A factor enters by its logarithm, and a time in ms.
#[derive(Debug, Clone, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub effect: Effect,
    pub unknown: Unknown,
    /// The standard deviation of its prior.
    pub deviation: f64,
    /// The power with which it would follow if all pressures and stresses were scaled, which leaves the motion as it is.
    pub stress_power: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Effect {
    /// It scales these settings, each by a power of the factor. `[0]` picks the first item of a list.
    Scales(Vec<(String, f64)>),
    /// It scales the AV delay, which is otherwise this long.
    AvDelay(f64),
    /// It scales the contraction of an AHA segment.
    Tension(u8),
    /// It delays a segment, or as 0 the right ventricle's free wall.
    Onset(u8),
    /// The time in the beat at which the images have their zero, beyond the one that lines them up with a first beat.
    ImageDelay,
    /// The same for the pressures.
    PressureDelay,
}

impl Parameter {
    fn factor(name: &str, effect: Effect, bounds: [f64; 2], deviation: f64) -> Self {
        let unknown = Unknown { bounds: bounds.map(f64::ln), longest_step: (1.5 * deviation).min(0.7) };
        Self { name: name.into(), effect, unknown, deviation, stress_power: 0.0 }
    }

    fn scaling(name: &str, keys: &[(&str, f64)], bounds: [f64; 2], deviation: f64) -> Self {
        let keys = keys.iter().map(|&(key, power)| (key.into(), power));
        Self::factor(name, Effect::Scales(keys.collect()), bounds, deviation)
    }

    fn time(name: &str, effect: Effect, deviation: f64) -> Self {
        let unknown = Unknown { bounds: [-100.0, 150.0], longest_step: 40.0 };
        Self { name: name.into(), effect, unknown, deviation, stress_power: 0.0 }
    }

    fn like_stress(self, stress_power: f64) -> Self {
        Self { stress_power, ..self }
    }

    pub fn is_factor(&self) -> bool {
        matches!(self.effect, Effect::Scales(_) | Effect::AvDelay(_) | Effect::Tension(_))
    }

    pub fn segment(&self) -> Option<u8> {
        if let Effect::Tension(segment) | Effect::Onset(segment) = self.effect { Some(segment) } else { None }
    }

    /// Whether it changes the whole heart's load or work, to which the circulation takes another beat to respond.
    pub fn moves_circulation(&self) -> bool {
        matches!(self.effect, Effect::Scales(_) | Effect::AvDelay(_))
    }

    /// The factor or the time that this unknown stands for.
    pub fn value_of(&self, unknown: f64) -> f64 {
        if self.is_factor() { unknown.exp() } else { unknown }
    }
}

/// What these values of the parameters change in the settings.
pub fn changes(settings: &Settings, parameters: &[Parameter], unknowns: &[f64]) -> Value {
    let tree = to_json(settings);
    let mut changes = json!({});
    let mut regions = Vec::<Value>::new();
    for (parameter, &unknown) in parameters.iter().zip(unknowns) {
        let value = parameter.value_of(unknown);
        let mut in_segment = |segment: u8, key: &str, value: f64| {
            let place =
                regions.iter().position(|region| region["segments"][0] == segment).unwrap_or(regions.len());
            regions.resize(regions.len().max(place + 1), json!({"segments": [segment]}));
            regions[place][key] = json!(value);
        };
        match &parameter.effect {
            Effect::Scales(keys) => {
                keys.iter().for_each(|(key, power)| scale(&tree, key, value.powf(*power), &mut changes))
            }
            Effect::AvDelay(usual) => {
                merge(&mut changes, nest("circulation.av_delay_ms", json!(value * usual)))
            }
            Effect::Tension(segment) => in_segment(*segment, "contraction_factor", value),
            Effect::Onset(segment) => in_segment(*segment, "delay_ms", USUAL_DELAY_MS + value),
            Effect::ImageDelay | Effect::PressureDelay => {}
        }
    }
    if !regions.is_empty() {
        // Later entries win, so a scar that is known keeps its own contraction.
        regions.extend(settings.regions.iter().map(to_json));
        changes["regions"] = regions.into();
    }
    changes
}

/// Adds to `changes` a setting times a factor, unless it has no value.
pub fn scale(settings: &Value, key: &str, factor: f64, changes: &mut Value) {
    let (key, items) = key.strip_suffix("[0]").map_or((key, usize::MAX), |list| (list, 1));
    let mut value = lookup(settings, key).clone();
    let scale = |value: &mut Value| *value = json!(value.as_f64().map(|number| number * factor));
    match &mut value {
        Value::Null => return,
        Value::Array(list) => list.iter_mut().take(items).for_each(scale),
        number => scale(number),
    }
    merge(changes, nest(key, value));
}

/// Every parameter that the model of these settings has, on a mesh with these AHA segments.
pub fn catalogue(settings: &Settings, mesh: &Mesh, segments: &[u8]) -> Vec<Parameter> {
    let ventricles = 1 + usize::from(Cavity::of(mesh, Chamber::Rv).is_some());
    let has_atria = mesh.is_whole_heart();
    let mut all = of_wall(settings, has_atria);
    let has_right = ventricles > 1 || settings.circulation.model == CirculationModel::ClosedLoop;
    for &side in &Chamber::VENTRICLES[..1 + usize::from(has_right)] {
        all.push(contractility(settings, side, ventricles));
        all.extend(of_circulation(settings, side, has_atria));
    }
    // A whole heart's delay times its cells, which the trials of a fit share.
    if settings.circulation.model == CirculationModel::ClosedLoop && !has_atria {
        let usual = settings.circulation.av_delay_in(settings.beat.duration_ms);
        all.push(Parameter::factor("av delay", Effect::AvDelay(usual), [0.4, 1.8], 0.25));
    }
    all.push(Parameter::time(IMAGE_DELAY, Effect::ImageDelay, 30.0));
    all.push(Parameter::time(PRESSURE_DELAY, Effect::PressureDelay, 30.0));
    let left = segments.iter().filter(|&&segment| segment > 0);
    all.extend(left.map(|&segment| Parameter::factor(TENSIONS, Effect::Tension(segment), [0.02, 4.0], 0.4)));
    if !settings.ep.diffuses() {
        all.extend(segments.iter().map(|&segment| Parameter::time(ONSETS, Effect::Onset(segment), 20.0)));
    }
    all.retain(|parameter| parameter.effect != Effect::Scales(Vec::new()));
    all
}

fn of_wall(settings: &Settings, has_atria: bool) -> Vec<Parameter> {
    let Settings { ep, activation, .. } = settings;
    let sheet =
        if ep.purkinje.tree { "ep.purkinje.velocity_mm_per_ms" } else { "ep.endocardial_velocity_mm_per_ms" };
    let velocities =
        Vec::from_iter(ep.conductivity_keys().iter().map(|&key| (key, 2.0)).chain([(sheet, 1.0)]));
    let supports =
        ["epicardium", "rv_epicardium"].into_iter().chain(has_atria.then_some("whole_heart.pericardium"));
    let atrial_moduli = has_atria.then(|| ("whole_heart.materials.atria.c_kpa".to_owned(), 1.0));
    let springs = supports.flat_map(|patch| {
        ["normal", "tangential"].map(|way| (format!("mechanics.{patch}.{way}_spring_kpa_per_mm"), 1.0))
    });
    let moduli = material_keys(settings, |key| key.ends_with("_kpa"));
    let exponents = material_keys(settings, |key| key == "b" || key.starts_with("b_"));
    // Sites that unblock sooner would also give more tension, which the second key takes back.
    let (rise, duration): (&[_], &[_]) = match activation.model {
        ContractionModel::Land => (
            &[("activation.land.rates_per_ms[0]", 1.0), ("activation.land.reference_kpa", -0.7)],
            &[("activation.land.half_calcium_um", -0.4)],
        ),
        ContractionModel::Rdq20 => {
            (&[("activation.rdq20.tropomyosin_per_ms", 1.0)], &[("activation.rdq20.dissociation_um", -0.4)])
        }
        ContractionModel::Rossi => {
            (&[("activation.viscosity_ms", -1.0), ("activation.viscosity_by_phase_ms", -1.0)], &[])
        }
        _ => (&[], &[]),
    };
    vec![
        Parameter::factor(STIFFNESS, Effect::Scales(moduli), [0.01, 100.0], 0.7).like_stress(1.0),
        Parameter::factor(EXPONENTS, Effect::Scales(exponents), [0.25, 4.0], 0.5),
        Parameter::factor(ATRIAL_STIFFNESS, Effect::Scales(Vec::from_iter(atrial_moduli)), [0.1, 20.0], 0.7)
            .like_stress(1.0),
        Parameter::factor("pericardium", Effect::Scales(springs.collect()), [0.05, 20.0], 0.7)
            .like_stress(1.0),
        Parameter::scaling(VELOCITY, &velocities, [0.25, 3.0], 0.5),
        Parameter::scaling("tension rise", rise, [0.1, 20.0], 0.7),
        Parameter::scaling("tension duration", duration, [0.4, 1.8], 0.2),
    ]
}

fn contractility(settings: &Settings, side: Chamber, ventricles: usize) -> Parameter {
    let (key, bounds, stress_power) = match side {
        Chamber::Lv if settings.activation.model == ContractionModel::Rossi => {
            ("activation.alpha", [0.1, 3.0], 0.0)
        }
        Chamber::Lv => ("activation.tension_factor", [0.1, 6.0], 1.0),
        _ if ventricles > 1 => ("activation.rv_factor", [0.1, 4.0], 0.0),
        _ => ("circulation.lumped_rv.active_mmhg_per_ml", [0.05, 10.0], 1.0),
    };
    Parameter::scaling(&format!("{} contractility", side.key()), &[(key, 1.0)], bounds, 0.6)
        .like_stress(stress_power)
}

fn of_circulation(settings: &Settings, side: Chamber, has_atria: bool) -> Vec<Parameter> {
    let own = side.key();
    let (vessels, atrium, valve) =
        if side.is_left() { ("systemic", "la", "mitral") } else { ("pulmonary", "ra", "tricuspid") };
    let of = |what: &str, keys: &[(&str, &str)], bounds, deviation| {
        let keys = keys.iter().map(|(table, key)| (format!("circulation.{table}.{key}"), 1.0));
        Parameter::factor(&format!("{own} {what}"), Effect::Scales(keys.collect()), bounds, deviation)
            .like_stress(1.0)
    };
    let filling = of("filling pressure", &[(own, "end_diastolic_pressure_mmhg")], [0.25, 4.0], 0.4);
    let mut all = match settings.circulation.model {
        CirculationModel::Prescribed => return Vec::new(),
        CirculationModel::Phases => {
            vec![of(
                "afterload",
                &[(own, "resistance_kpa_s_per_ml"), (own, "opening_pressure_mmhg")],
                [0.4, 3.0],
                0.4,
            )]
        }
        CirculationModel::Windkessel | CirculationModel::ClosedLoop => vec![
            of("afterload", &[(vessels, "resistances_mmhg_s_per_ml[0]")], [0.1, 10.0], 0.4),
            of("arterial compliance", &[(vessels, "compliances_ml_per_mmhg[0]")], [0.1, 8.0], 0.5)
                .like_stress(-1.0),
            of("inflow resistance", &[(valve, "resistance_mmhg_s_per_ml")], [0.1, 20.0], 0.7),
        ],
    };
    if has_atria && settings.models().atria_contract() {
        // The ventricles' factor of tension is the atria's too, so theirs does not follow the level of stress.
        let key = format!("whole_heart.contraction.{atrium}_factor");
        all.push(Parameter::scaling(&format!("{own} atrial contraction"), &[(&key, 1.0)], [0.02, 5.0], 0.6));
    } else if !has_atria && settings.circulation.model == CirculationModel::ClosedLoop {
        all.push(of("atrial contraction", &[(atrium, "active_mmhg_per_ml")], [0.02, 10.0], 0.6));
    }
    all.push(filling);
    all
}

fn material_keys(settings: &Settings, is_wanted: impl Fn(&str) -> bool) -> Vec<(String, f64)> {
    let tree = to_json(&settings.mechanics.material);
    let table = tree["law"].as_str().unwrap_or_default().replace('-', "_");
    let keys = tree[&table].as_object().into_iter().flatten().filter(|(key, _)| is_wanted(key));
    keys.map(|(key, _)| (format!("mechanics.material.{table}.{key}"), 1.0)).collect()
}
