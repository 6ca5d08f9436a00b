//! Which parameters the measurements and the user choose, and their prior.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};

use super::curves::Quantity;
use super::noise::Group;
use super::observations::Observations;
use super::parameters::{
    ATRIAL_STIFFNESS, Effect, IMAGE_DELAY, ONSETS, PRESSURE_DELAY, Parameter, STIFFNESS, TENSIONS, VELOCITY,
};
use super::targets::Target;
use crate::formats::table::words;
use crate::mesh::{Chamber, Point};
use crate::models::circulation::CirculationModel;
use crate::settings::Settings;
use crate::solvers::least_squares::Space;
use crate::solvers::posterior::ErrorModel;
use crate::{Error, Result};

/// The name of the sites and velocities that an ECG fits.
pub const EXCITATION: &str = "excitation";
/// Segments this far apart have 1/e of their prior's variance in common.
const CORRELATION_MM: f64 = 30.0;
/// The mean logarithm of the segments' tension is held this near to zero, since the global factor stands for it.
const MEAN_TENSION: f64 = 0.01;

/// The names in `calibrate.fit` and `calibrate.hold`.
pub struct Choice {
    pub added: BTreeSet<String>,
    held: BTreeSet<String>,
}

impl Choice {
    pub fn of(settings: &Settings, catalogue: &[Parameter]) -> Result<Self> {
        let mut known =
            Vec::from_iter(catalogue.iter().map(|parameter| &parameter.name[..]).chain([EXCITATION]));
        known.dedup();
        let names = |key: &str, given: &[String]| {
            let name = |given: &String| {
                Some(words(given).join(" ")).filter(|name| known.contains(&&name[..])).ok_or_else(|| {
                    Error::input(
                        format!("calibrate.{key} names `{given}`, which is no parameter of this model"),
                        format!("choose among {}", known.join(", ").replace(' ', "-").replace(",-", ", ")),
                    )
                })
            };
            given.iter().map(name).collect::<Result<BTreeSet<_>>>()
        };
        let (added, held) =
            (names("fit", &settings.calibrate.fit)?, names("hold", &settings.calibrate.hold)?);
        match added.intersection(&held).next() {
            Some(name) => Err(Error::input(
                format!("{name} is in both calibrate.fit and calibrate.hold"),
                "take it out of one",
            )),
            None => Ok(Self { added, held }),
        }
    }

    pub fn holds(&self, name: &str) -> bool {
        self.held.contains(name)
    }

    /// The parameters that have these names, but for those that the user holds.
    pub fn pick(&self, catalogue: &[Parameter], names: &BTreeSet<String>) -> Vec<Parameter> {
        let is_wanted =
            |parameter: &&Parameter| names.contains(&parameter.name) && !self.holds(&parameter.name);
        catalogue.iter().filter(is_wanted).cloned().collect()
    }
}

/// The parameter that a single figure is fitted by. A left end-diastolic volume needs none.
pub fn for_target(
    target: &str,
    targets: &[Target],
    settings: &Settings,
    catalogue: &[Parameter],
) -> Result<Option<String>> {
    let has = |name: &str| catalogue.iter().any(|parameter| parameter.name == name);
    let (side, figure) = target.split_once('.').unwrap_or(("lv", target));
    let fixes_ejection = targets.iter().any(|(name, _)| name == "lv.ef_percent" || name == "lv.esv_ml");
    if let Some(atrium) = Chamber::ATRIA.into_iter().find(|atrium| atrium.key() == side) {
        let name = atrial_contraction(atrium);
        return if has(&name) && has(ATRIAL_STIFFNESS) {
            Ok(Some(name))
        } else {
            Err(Error::input(
                format!("{target} cannot be fitted, because the mesh has no atria that contract"),
                "give a whole heart, with --preset human",
            ))
        };
    }
    let name = match figure {
        "qrs_ms" => return Ok(Some(VELOCITY.into())),
        "edv_ml" if side == "lv" => return Ok(None),
        "longitudinal_strain_percent" | "circumferential_strain_percent" if fixes_ejection => {
            "pericardium".into()
        }
        "peak_dp_dt_mmhg_per_s" => "tension rise".into(),
        "arterial_diastolic_mmhg" => format!("{side} arterial compliance"),
        "peak_pressure_mmhg" | "arterial_systolic_mmhg" => format!("{side} afterload"),
        _ => format!("{side} contractility"),
    };
    let (why, remedy) = match settings.circulation.model {
        CirculationModel::Prescribed => ("the pressures are prescribed", "choose another circulation.model"),
        _ if !has(&format!("{side} contractility")) => {
            ("there is no right ventricle", "use circulation.model = closed-loop, which has a lumped one")
        }
        CirculationModel::Phases if figure.starts_with("arterial") => (
            "the four phases have no arteries between beats",
            "use --preset human, or circulation.model = windkessel",
        ),
        _ if !has(&name) => ("this activation.model has no rate to vary", "use --preset human"),
        _ => return Ok(Some(name)),
    };
    Err(Error::input(format!("{target} cannot be fitted, because {why}"), remedy))
}

/// That parameter bears the name of the ventricle which it helps to fill.
fn atrial_contraction(atrium: Chamber) -> String {
    format!("{} atrial contraction", if atrium.is_left() { "lv" } else { "rv" })
}

/// The parameters that curves and motion bear on.
pub fn for_traces(observations: &Observations) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for quantity in observations.curves.iter().map(|curve| curve.quantity) {
        let delay = if quantity.is_imaged() { IMAGE_DELAY } else { PRESSURE_DELAY };
        let of = |atrium| [atrial_contraction(atrium), ATRIAL_STIFFNESS.into(), delay.into()];
        names.extend(quantity.atrium().into_iter().flat_map(of));
    }
    let mut add = |side: Chamber, own: &[&str], shared: &[&str]| {
        names.extend(
            ["contractility", "afterload"].iter().chain(own).map(|what| format!("{} {what}", side.key())),
        );
        names.extend(["tension rise", "tension duration"].iter().chain(shared).map(|&name| name.to_owned()));
        names.extend(side.is_left().then(|| "lv arterial compliance".to_owned()));
    };
    const FILLING: &[&str] = &["atrial contraction", "inflow resistance"];
    const OF_IMAGES: &[&str] = &["av delay", IMAGE_DELAY, STIFFNESS];
    for curve in observations.curves.iter().filter(|curve| curve.quantity.atrium().is_none()) {
        match curve.quantity {
            Quantity::Volume(side) => add(side, FILLING, OF_IMAGES),
            Quantity::Pressure(side) => {
                add(side, &["arterial compliance", "filling pressure"], &[PRESSURE_DELAY])
            }
            Quantity::ArterialPressure(side) => add(side, &["arterial compliance"], &[PRESSURE_DELAY]),
            Quantity::Strain { .. } => add(Chamber::Lv, FILLING, &[OF_IMAGES, &["pericardium"]].concat()),
        }
    }
    for side in observations.motion.iter().flat_map(|motion| motion.ventricles()) {
        add(side, FILLING, &[OF_IMAGES, &["pericardium"]].concat());
    }
    if !observations.segments_seen().is_empty() {
        names.extend([TENSIONS, ONSETS].map(String::from));
    }
    names
}

/// Independent priors for the global parameters, and smooth ones for the segments, which have these centres.
pub fn space(parameters: &[Parameter], centres: &[Point]) -> Space {
    let row = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
        let mut row = DVector::zeros(parameters.len());
        entries.for_each(|(index, value)| row[index] = value);
        row
    };
    let global = parameters.iter().enumerate().filter(|(_, parameter)| parameter.segment().is_none());
    let mut prior = Vec::from_iter(global.map(|(index, parameter)| {
        (Group::Stated as usize, row(&mut std::iter::once((index, parameter.deviation.recip()))))
    }));
    for (name, group) in [(TENSIONS, Group::RegionalTension), (ONSETS, Group::RegionalOnset)] {
        let members = Vec::from_iter((0..parameters.len()).filter(|&index| parameters[index].name == name));
        let Some(first) = members.first().map(|&index| &parameters[index]) else { continue };
        let centre = |member: usize| centres[usize::from(parameters[members[member]].segment().unwrap_or(0))];
        let covariance = DMatrix::from_fn(members.len(), members.len(), |a, b| {
            first.deviation.powi(2) * (-(centre(a) - centre(b)).norm() / CORRELATION_MM).exp()
        });
        let root = covariance.cholesky().and_then(|factor| factor.l().try_inverse());
        let root = root.expect("an exponential covariance of distinct places is positive definite");
        prior.extend(
            root.row_iter()
                .map(|own| (group as usize, row(&mut members.iter().copied().zip(own.iter().copied())))),
        );
        if matches!(first.effect, Effect::Tension(_)) {
            let weight = (MEAN_TENSION * members.len() as f64).recip();
            prior.push((Group::Stated as usize, row(&mut members.iter().map(|&index| (index, weight)))));
        }
    }
    let unknowns = parameters.iter().map(|parameter| parameter.unknown).collect();
    Space { unknowns, errors: ErrorModel { limits: Group::limits(), prior } }
}
