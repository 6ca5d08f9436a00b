//! Settings that have no effect with the chosen models or on the given mesh.

use serde_json::Value;

use super::tree::{lookup, matches};

/// What the rules need to know besides the settings.
pub struct Context {
    /// The number of ventricles, which is unknown until the mesh stage has run.
    pub ventricles: Option<usize>,
    /// Whether the mesh is a whole heart, which is unknown likewise.
    pub has_atria: Option<bool>,
    pub is_imported: bool,
    /// Whether electrophysiology takes steps of its own.
    pub is_ep_apart: bool,
    /// Whether this is the stage in which the wall does not move.
    pub is_still: bool,
}

pub enum When {
    /// The setting has this value.
    Is(&'static str, &'static str),
    IsNot(&'static str, &'static str),
    /// The setting names another table than the one that the key is in.
    NotChosenBy(&'static str),
    /// Neither the wall nor any region has one of these models.
    NoContractionModel(&'static [&'static str]),
    IsGiven(&'static str),
    IsMissing(&'static str),
    IsZero(&'static str),
    NoRightVentricle,
    RightVentricle,
    NoVentricle,
    NoAtria,
    Atria,
    Imported,
    EpStepsWithBeat,
    Still,
    BuiltIn,
    /// It holds within the setting's own table.
    Sibling(&'static When),
    /// Both hold, and the first is the reason.
    Both(&'static When, &'static When),
}

const OPEN_LOOP: When = When::IsNot("circulation.model", "closed-loop");
const NO_FLOWS: When = When::Both(&OPEN_LOOP, &When::IsNot("circulation.model", "windkessel"));

/// The keys on the left, and all under them, are ignored under the condition on the right.
pub const RULES: &[(&str, When)] = &[
    ("mesh.shape", When::Imported),
    ("mesh.unit", When::BuiltIn),
    ("mesh.tags", When::BuiltIn),
    ("mesh.tag_array", When::BuiltIn),
    ("mesh.region*", When::BuiltIn),
    ("mesh.labels", When::BuiltIn),
    ("mesh.convention", When::BuiltIn),
    ("mesh.hints", When::BuiltIn),
    ("mesh.rv_label", When::BuiltIn),
    ("mesh.scar_labels", When::IsMissing("mesh.scar_image")),
    ("mesh.check_sides", When::BuiltIn),
    ("mesh.slab_mm", When::Imported),
    ("mesh.slab_mm", When::IsNot("mesh.shape", "slab")),
    ("fibers.*_deg", When::Is("fibers.rule", "file")),
    ("fibers.*.*_deg", When::Is("fibers.rule", "file")),
    ("fibers.rv", When::NoRightVentricle),
    ("fibers.septum", When::NoRightVentricle),
    ("fibers.ellipsoid_depth", When::IsNot("fibers.rule", "ellipsoid")),
    ("fibers.file", When::IsNot("fibers.rule", "file")),
    ("fibers.*array", When::IsNot("fibers.rule", "file")),
    ("fibers.septum_direction", When::RightVentricle),
    ("fibers.septum_direction", When::NoVentricle),
    ("mesh.hexahedra", When::Imported),
    ("mesh.hexahedra", When::IsNot("mesh.shape", "slab")),
    ("mechanics.base.*_per_mm", When::Is("mechanics.base.constraint", "fixed")),
    ("mechanics.rv_endocardium", When::NoRightVentricle),
    ("mechanics.material.*.*", When::NotChosenBy("mechanics.material.law")),
    ("activation.tension*", When::Is("activation.model", "rossi")),
    ("activation.tension_curve_ms_kpa", When::NoContractionModel(&["prescribed"])),
    ("activation.tension_stabilised", When::NoContractionModel(&["nhs", "land", "rdq20"])),
    ("activation.cross_fiber_factor", When::IsNot("activation.strain_form", "transmural")),
    ("load.alpha*", When::Is("load.stepping", "static")),
    ("load.rv_pressure_mmhg", When::NoRightVentricle),
    ("load.la_pressure_mmhg", When::NoAtria),
    ("load.ra_pressure_mmhg", When::NoAtria),
    ("activation.alpha", When::IsNot("activation.model", "rossi")),
    ("activation.calcium_threshold", When::IsNot("activation.model", "rossi")),
    ("activation.viscosity*", When::IsNot("activation.model", "rossi")),
    ("activation.diffusion_mm2", When::IsNot("activation.model", "rossi")),
    ("activation.cross_fiber_factor", When::IsNot("activation.model", "rossi")),
    ("activation.strain_form", When::IsNot("activation.model", "rossi")),
    ("load.duration_ms", When::IsGiven("load.file")),
    ("load.*pressure_mmhg", When::IsGiven("load.file")),
    ("load.tension_kpa", When::IsGiven("load.file")),
    ("mechanics.rv_epicardium", When::NoRightVentricle),
    ("ep.stretch_reversal_mv", When::IsZero("ep.stretch_conductance_per_ms")),
    ("ep.endocardial_velocity_mm_per_ms", When::NoVentricle),
    ("ep.endocardial_velocity_mm_per_ms", When::Is("ep.purkinje.tree", "true")),
    ("ep.purkinje", When::NoVentricle),
    ("ep.purkinje.conducts_in_block", When::Is("ep.purkinje.tree", "false")),
    ("ep.purkinje.*_m*", When::Is("ep.purkinje.tree", "false")),
    ("ep.purkinje.fascicles", When::Is("ep.purkinje.tree", "false")),
    ("ep.purkinje.cover_percent", When::Is("ep.purkinje.tree", "false")),
    ("ep.block", When::NoVentricle),
    ("ep.block", When::IsGiven("ep.stimuli")),
    ("ep.block", When::Both(&When::NoRightVentricle, &When::Is("ep.block", "right"))),
    ("ep.*dt_ms", When::EpStepsWithBeat),
    ("ep.tolerance", When::EpStepsWithBeat),
    ("ep.max_dt_ms", When::Both(&When::IsNot("ep.scheme", "rush-larsen"), &When::IsNot("ep.scheme", "auto"))),
    ("ep.preconditioner", When::IsNot("ep.model", "bidomain")),
    (
        "ep.preconditioner",
        When::Both(&When::IsMissing("ep.size_mm"), &When::IsNot("ep.preconditioner", "block-jacobi")),
    ),
    ("ep.tolerance", When::Is("ep.model", "eikonal")),
    ("ep.ionic_current", When::Is("ep.model", "eikonal")),
    ("ep.velocity_correction", When::Is("ep.model", "eikonal")),
    ("ep.velocity_correction", When::IsNot("ep.ionic_current", "lumped")),
    ("ep.*feedback*", When::Is("ep.model", "eikonal")),
    ("ep.*feedback*", When::Still),
    ("ep.stretch*", When::Still),
    ("ep.feedback*", When::Is("ep.deformation_feedback", "false")),
    ("ep.volume_feedback", When::Is("ep.deformation_feedback", "false")),
    ("ep.feedback_theta", When::IsNot("ep.feedback_law", "arens-11")),
    ("ep.capacitance_uf_per_mm3", When::IsMissing("ep.intracellular_s_per_m")),
    ("ep.*diffusivity*", When::IsGiven("ep.intracellular_s_per_m")),
    (
        "activation.viscosity_ms",
        When::Both(
            &When::IsGiven("activation.viscosity_by_phase_ms"),
            &When::IsNot("circulation.model", "prescribed"),
        ),
    ),
    ("activation.viscosity_by_phase_ms", When::Is("circulation.model", "prescribed")),
    ("beat.max_dt_ms", When::Is("circulation.model", "prescribed")),
    ("beat.max_dt_ms", When::NoVentricle),
    ("beat.coarse_run_in", When::IsMissing("beat.periodic_percent")),
    ("beat.coarse_run_in", When::IsMissing("beat.max_dt_ms")),
    ("beat.imex_tableau", When::IsNot("beat.scheme", "imex")),
    (
        "beat.bdf_order",
        When::Both(&When::Is("beat.scheme", "imex"), &When::Is("circulation.model", "prescribed")),
    ),
    ("circulation.rv", When::NoRightVentricle),
    ("circulation.filling_end_ms", When::IsNot("circulation.model", "phases")),
    ("circulation.*.opening_pressure_mmhg", When::IsNot("circulation.model", "phases")),
    ("circulation.*.filling_pressure_mmhg", When::IsNot("circulation.model", "phases")),
    ("circulation.*.resistance_kpa_s_per_ml", When::IsNot("circulation.model", "phases")),
    ("circulation.*.compliance_ml_per_kpa", When::IsNot("circulation.model", "phases")),
    ("circulation.*.pressure_curve_ms_mmhg", When::IsNot("circulation.model", "prescribed")),
    ("circulation", When::NoVentricle),
    ("circulation.size_ml", NO_FLOWS),
    ("circulation.emulator*", NO_FLOWS),
    ("circulation.emulator_rest_share", When::Is("circulation.emulator", "false")),
    ("circulation.systemic", NO_FLOWS),
    ("circulation.pulmonary", NO_FLOWS),
    ("circulation.mitral", NO_FLOWS),
    ("circulation.aortic", NO_FLOWS),
    ("circulation.tricuspid", NO_FLOWS),
    ("circulation.pulmonic", NO_FLOWS),
    ("circulation.pulmonary", When::Both(&When::NoRightVentricle, &OPEN_LOOP)),
    ("circulation.tricuspid", When::Both(&When::NoRightVentricle, &OPEN_LOOP)),
    ("circulation.pulmonic", When::Both(&When::NoRightVentricle, &OPEN_LOOP)),
    ("circulation.blood_volume_ml", OPEN_LOOP),
    ("circulation.matched_volumes", OPEN_LOOP),
    ("circulation.matched_volumes", When::IsGiven("circulation.blood_volume_ml")),
    ("circulation.matched_volumes", When::Is("circulation.emulator", "false")),
    ("circulation.follows_rate", NO_FLOWS),
    ("circulation.av_delay_ms", When::Both(&OPEN_LOOP, &When::NoAtria)),
    ("circulation.la", OPEN_LOOP),
    ("circulation.ra", OPEN_LOOP),
    ("circulation.lumped_rv", OPEN_LOOP),
    ("circulation.*.inertances*", OPEN_LOOP),
    ("circulation.lumped_rv", When::RightVentricle),
    ("circulation.*.bypass*", When::Sibling(&When::IsZero("impedance_mmhg_s_per_ml"))),
    ("circulation.*.*area_mm2", When::Sibling(&When::Is("model", "diode"))),
    ("circulation.*.length_mm", When::Sibling(&When::Is("model", "diode"))),
    ("circulation.*.*_per_kpa_ms", When::Sibling(&When::IsNot("model", "dynamic"))),
    ("calibrate.withheld_slices", When::IsMissing("calibrate.motion")),
    ("flow.period_ms", When::IsMissing("flow.motion")),
    ("activation.land", When::NoContractionModel(&["land"])),
    ("activation.rdq20", When::NoContractionModel(&["rdq20"])),
    ("activation.follows_rate", When::NoContractionModel(&["nhs", "land", "rdq20", "prescribed"])),
    ("activation.rv_factor", When::NoRightVentricle),
    ("whole_heart", When::NoAtria),
    ("whole_heart.contraction", OPEN_LOOP),
    ("whole_heart.contraction", When::Is("activation.model", "rossi")),
    ("whole_heart.contraction", When::Is("activation.model", "nash-panfilov")),
    ("mechanics.whole_heart", When::NoAtria),
    ("mechanics.base", When::Atria),
    ("circulation.whole_heart", When::NoAtria),
    ("circulation.whole_heart.*_per_ml", OPEN_LOOP),
];

/// Why `key` has no effect, if it has none.
pub fn reason(key: &str, settings: &Value, context: &Context) -> Option<String> {
    let mut rules = RULES.iter().filter(|(pattern, _)| matches(pattern, key));
    rules.find_map(|(_, condition)| condition.explain(key, settings, context))
}

impl When {
    fn explain(&self, key: &str, settings: &Value, context: &Context) -> Option<String> {
        let Context { ventricles, has_atria, is_imported, is_ep_apart, is_still } = *context;
        let is = |key, value: &str| {
            lookup(settings, key) == value
                || value.parse::<bool>().is_ok_and(|truth| lookup(settings, key) == truth)
        };
        let is_given = |key| {
            !lookup(settings, key).is_null()
                && lookup(settings, key).as_array().is_none_or(|items| !items.is_empty())
        };
        let (holds, reason) = match *self {
            Self::Is(key, value) => (is(key, value), format!("{key} is {value}")),
            Self::IsNot(key, value) => (!is(key, value), format!("{key} is not {value}")),
            Self::NotChosenBy(choice) => {
                let table = key.rsplit('.').nth(1)?.replace('_', "-");
                (!is(choice, &table), format!("{choice} is not {table}"))
            }
            Self::NoContractionModel(models) => {
                let of_regions = settings["regions"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .map(|region| &region["contraction_model"]);
                let mut chosen = of_regions.chain([lookup(settings, "activation.model")]);
                (
                    !chosen.any(|own| models.iter().any(|model| own == model)),
                    format!("activation.model is not {}", models.join(" or ")),
                )
            }
            Self::IsGiven(key) => (is_given(key), format!("{key} is given")),
            Self::IsMissing(key) => (!is_given(key), format!("{key} is not given")),
            Self::EpStepsWithBeat => {
                (!is_ep_apart, "ep.scheme is auto, and the cells take the steps of beat.substeps".into())
            }
            Self::Still => (is_still, "the wall does not move in the ep stage".into()),
            Self::IsZero(key) => (lookup(settings, key) == 0.0, format!("{key} is 0")),
            Self::Both(first, second) => {
                (second.explain(key, settings, context).is_some(), first.explain(key, settings, context)?)
            }
            Self::Sibling(inner) => {
                let table = key.rsplit_once('.')?.0;
                return inner
                    .explain(key, lookup(settings, table), context)
                    .map(|reason| format!("{table}.{reason}"));
            }
            Self::NoRightVentricle => {
                (matches!(ventricles, Some(0 | 1)), "the mesh has no right ventricle".into())
            }
            Self::RightVentricle => (ventricles == Some(2), "the mesh has a right ventricle".into()),
            Self::NoVentricle => (ventricles == Some(0), "the mesh has no ventricle".into()),
            Self::NoAtria => (has_atria == Some(false), "the mesh has no atria".into()),
            Self::Atria => (has_atria == Some(true), "the mesh is a whole heart".into()),
            Self::Imported => (is_imported, "the mesh is imported from a file".into()),
            Self::BuiltIn => (!is_imported, "the mesh is a built-in shape".into()),
        };
        holds.then_some(reason)
    }
}
