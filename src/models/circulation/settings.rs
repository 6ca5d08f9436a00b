//! The `circulation` settings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::valve::Valve;
use super::vessels::{Elastance, Vessels};
use super::whole_heart::WholeHeartBlood;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML, MS_PER_S};
use crate::mesh::{Chamber, PerChamber};
use crate::models::heart_rate::{USUAL_PERIOD_MS, atrial_factor, relative_period, systolic_factor};
use crate::{Error, Result};

/// The vessels' resistance goes with this power of the beat's length. At one stroke volume, the mean arterial pressure then rises
/// by a sixth from 75 to 170 a minute.
const VASODILATION: f64 = 0.8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum CirculationModel {
    /// Each ventricle goes through the four phases of the cycle on its own.
    Phases,
    /// No valves: the pressure follows `pressure_curve_ms_mmhg`.
    Prescribed,
    /// Each ventricle fills through a valve from an atrium at its end-diastolic pressure, and ejects into a Windkessel.
    Windkessel,
    /// Both sides in one loop, with atria that contract (Regazzoni 2022).
    ClosedLoop,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MatchedVolumes {
    /// The blood's volume is chosen for the left one, and the stronger ventricle is weakened until the right one fits too.
    Both,
    /// The blood's volume is chosen for the left one.
    Lv,
    /// The blood's volume is what would fill a typical left ventricle.
    None,
}

/// What the blood does to the cavities.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CirculationSettings {
    /// How the cavities' pressures are found.
    pub model: CirculationModel,
    /// When in the beat the filling pressure is back at its end-diastolic value. If several beats are shorter than the default,
    /// it is seven eighths of a beat.
    #[schemars(range(min = 1, max = 10_000))]
    pub filling_end_ms: f64,
    /// The left ventricle.
    pub lv: VentricleSettings,
    /// The right ventricle.
    pub rv: VentricleSettings,
    /// The end-diastolic volume of the left ventricle that the vessels and the lumped chambers are scaled to; by default the
    /// mesh's. With 124 they are as given.
    #[schemars(range(min = 0.01, max = 2000))]
    pub size_ml: Option<f64>,
    /// The blood under pressure in the closed loop. By default it follows from `matched_volumes`.
    #[schemars(range(min = 0.1, max = 1e5))]
    pub blood_volume_ml: Option<f64>,
    /// The ventricles that the closed loop's periodic beat fills to their volumes in the mesh. By default only `lv` if
    /// `activation.rv_factor` is changed.
    pub matched_volumes: MatchedVolumes,
    /// Whether the circulation jumps, after each beat, to the limit cycle of lumped ventricles that are fitted to that beat.
    pub emulator: bool,
    /// The volume at which those have no active pressure, as a share of the beat's least. It changes how soon the beats become
    /// periodic, and not that beat: about 0.6 suits an active strain, and less a tension.
    #[schemars(range(min = 0, max = 0.9))]
    pub emulator_rest_share: f64,
    /// Whether the lumped parts adapt to the heart rate. Their settings are then those at 75 a minute. As the rate
    /// rises, the chambers' times shorten and the vessels widen.
    pub follows_rate: bool,
    /// The time from the start of the left atrium's contraction to the ventricles' first excitation. By default it follows from
    /// `la.timing`. The right atrium keeps its lead or lag. In a whole heart, it counts from the firing of the sinus node.
    #[schemars(range(min = 0, max = 1000))]
    pub av_delay_ms: Option<f64>,
    /// What differs if all four chambers are meshed.
    pub whole_heart: WholeHeartBlood,
    /// The vessels of the body.
    pub systemic: Vessels,
    /// The vessels of the lungs.
    pub pulmonary: Vessels,
    /// The left atrium.
    pub la: Elastance,
    /// The right atrium.
    pub ra: Elastance,
    /// The right ventricle, if the mesh has none.
    pub lumped_rv: Elastance,
    /// The left inflow valve.
    pub mitral: Valve,
    /// The left outflow valve.
    pub aortic: Valve,
    /// The right inflow valve.
    pub tricuspid: Valve,
    /// The right outflow valve.
    pub pulmonic: Valve,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VentricleSettings {
    /// The pressure at which the beat starts: the preload.
    #[schemars(range(min = 0, max = 60))]
    pub end_diastolic_pressure_mmhg: f64,
    /// The arterial pressure at which the outflow valve opens.
    #[schemars(range(min = 1, max = 400))]
    pub opening_pressure_mmhg: f64,
    /// The pressure at which the inflow valve opens.
    #[schemars(range(min = 0, max = 60))]
    pub filling_pressure_mmhg: f64,
    /// The resistance of the Windkessel of the four phases.
    #[schemars(range(min = 1e-4, max = 100))]
    pub resistance_kpa_s_per_ml: f64,
    /// Its compliance.
    #[schemars(range(min = 0.01, max = 1000))]
    pub compliance_ml_per_kpa: f64,
    /// For the prescribed model: points `[ms, mmHg]`, joined by lines from the end-diastolic pressure at
    /// time 0. Without points, the pressure stays there.
    pub pressure_curve_ms_mmhg: Vec<[f64; 2]>,
}

/// A ventricle's settings in kPa, mm³ and ms.
pub(super) struct LoadingConditions<'a> {
    pub end_diastolic_pressure: f64,
    pub opening_pressure: f64,
    pub filling_pressure: f64,
    pub resistance: f64,
    pub compliance: f64,
    pub pressure_curve: &'a [[f64; 2]],
}

impl Default for CirculationSettings {
    fn default() -> Self {
        Self {
            model: CirculationModel::Phases,
            filling_end_ms: 700.0,
            lv: VentricleSettings {
                end_diastolic_pressure_mmhg: 10.0,
                opening_pressure_mmhg: 85.0,
                filling_pressure_mmhg: 5.0,
                resistance_kpa_s_per_ml: 0.026,
                compliance_ml_per_kpa: 5.0,
                pressure_curve_ms_mmhg: Vec::new(),
            },
            rv: VentricleSettings {
                end_diastolic_pressure_mmhg: 5.0,
                opening_pressure_mmhg: 15.0,
                filling_pressure_mmhg: 3.0,
                resistance_kpa_s_per_ml: 0.007,
                compliance_ml_per_kpa: 15.0,
                pressure_curve_ms_mmhg: Vec::new(),
            },
            size_ml: None,
            blood_volume_ml: None,
            matched_volumes: MatchedVolumes::Both,
            emulator: true,
            emulator_rest_share: 0.6,
            follows_rate: false,
            av_delay_ms: None,
            whole_heart: WholeHeartBlood::default(),
            systemic: Vessels::new([0.8, 0.26], [1.2, 60.0], [5e-3, 5e-4]),
            pulmonary: Vessels::new([0.1625; 2], [10.0, 16.0], [5e-4; 2]),
            la: Elastance::new(0.07, 0.09, 4.0, [0.8, 0.17, 0.17]),
            ra: Elastance::new(0.06, 0.07, 4.0, [0.8, 0.17, 0.17]),
            lumped_rv: Elastance::new(0.55, 0.05, 10.0, [0.0, 0.34, 0.17]),
            mitral: Valve::healthy(770.0, [0.3, 0.4]),
            aortic: Valve::healthy(680.0, [0.12; 2]),
            tricuspid: Valve::healthy(800.0, [0.3, 0.4]),
            pulmonic: Valve::healthy(710.0, [0.2; 2]),
        }
    }
}

impl CirculationSettings {
    /// The pressure in kPa that each chamber's relaxed wall bears at its end-diastolic volume.
    pub fn end_diastolic_pressures(&self) -> PerChamber<f64> {
        let share = |chamber: Chamber| {
            if chamber.is_ventricle() { 1.0 } else { self.whole_heart.atrial_passive_share }
        };
        PerChamber::from_fn(|chamber| share(chamber) * self.of(chamber).end_diastolic_pressure)
    }

    /// Leaves the right ventricle's contractility to a user who has changed it.
    pub fn fit_defaults(&mut self, matching_is_given: bool, rv_factor: f64) {
        if !matching_is_given && rv_factor != 1.0 && self.model == CirculationModel::ClosedLoop {
            self.matched_volumes = MatchedVolumes::Lv;
        }
    }

    /// Ends the filling within beats that would otherwise be too short for it.
    pub fn fit_filling_to(&mut self, period_ms: f64) {
        if self.filling_end_ms > period_ms {
            self.filling_end_ms *= period_ms / USUAL_PERIOD_MS;
        }
    }

    /// A lumped ventricle in beats of this length.
    pub(super) fn at_rate(&self, ventricle: Elastance, period_ms: f64) -> Elastance {
        self.adapted(ventricle, systolic_factor(period_ms), period_ms)
    }

    fn adapted(&self, chamber: Elastance, factor: f64, period_ms: f64) -> Elastance {
        if self.follows_rate {
            chamber.with_times_scaled(factor / relative_period(period_ms))
        } else {
            chamber
        }
    }

    /// The left and the right atrium in beats of this length.
    pub(super) fn atria(&self, period_ms: f64) -> [Elastance; 2] {
        let mut atria =
            [self.la, self.ra].map(|atrium| self.adapted(atrium, atrial_factor(period_ms), period_ms));
        if let Some(delay_ms) = self.av_delay_ms {
            let shift = 1.0 - delay_ms / period_ms - atria[0].timing[0];
            atria.iter_mut().for_each(|atrium| atrium.timing[0] += shift);
        }
        atria
    }

    /// The time by which the left atrium's contraction leads the ventricles' excitation.
    pub fn av_delay_in(&self, period_ms: f64) -> f64 {
        (1.0 - self.atria(period_ms)[0].timing[0]) * period_ms
    }

    /// The factor on the vessels' resistances in beats of this length.
    pub(super) fn resistance_factor(&self, period_ms: f64) -> f64 {
        if self.follows_rate { relative_period(period_ms).powf(VASODILATION) } else { 1.0 }
    }

    /// The volumes that are matched in fact.
    pub fn matching(&self) -> MatchedVolumes {
        let can_match =
            self.model == CirculationModel::ClosedLoop && self.emulator && self.blood_volume_ml.is_none();
        if can_match { self.matched_volumes } else { MatchedVolumes::None }
    }

    /// Whether the valves carry flows.
    pub fn has_flows(&self) -> bool {
        matches!(self.model, CirculationModel::Windkessel | CirculationModel::ClosedLoop)
    }

    pub fn check(&self) -> Result<()> {
        for (name, valve) in [
            ("mitral", self.mitral),
            ("aortic", self.aortic),
            ("tricuspid", self.tricuspid),
            ("pulmonic", self.pulmonic),
        ] {
            if valve.leak_area_mm2 > valve.area_mm2 {
                return Err(Error::input(
                    format!("circulation.{name}.leak_area_mm2 is more than its area_mm2"),
                    "give a shut valve the smaller orifice",
                ));
            }
        }
        for (name, Elastance { timing: [_, rise, fall], .. }) in
            [("la", self.la), ("ra", self.ra), ("lumped_rv", self.lumped_rv)]
        {
            if rise + fall > 1.0 {
                return Err(Error::input(
                    format!("circulation.{name}.timing takes longer than a beat"),
                    "give shares of the beat, the last two at most 1 together",
                ));
            }
        }
        for ventricle in Chamber::VENTRICLES {
            let key = format!("circulation.{}", ventricle.key());
            let loading = self.of(ventricle);
            let diastolic = loading.end_diastolic_pressure.max(loading.filling_pressure);
            if self.model == CirculationModel::Phases && loading.opening_pressure <= diastolic {
                return Err(Error::input(
                    format!(
                        "{key}.opening_pressure_mmhg is not above the end-diastolic and filling pressures"
                    ),
                    "raise it: the outflow valve must be shut while the ventricle fills",
                ));
            }
            let times = || [0.0].into_iter().chain(loading.pressure_curve.iter().map(|point| point[0]));
            if !times().is_sorted() {
                return Err(Error::input(
                    format!("the times in {key}.pressure_curve_ms_mmhg do not rise from 0"),
                    "give the points as [ms, mmHg], in order of time",
                ));
            }
        }
        Ok(())
    }

    /// The conditions of the ventricle on this chamber's side.
    pub(super) fn of(&self, chamber: Chamber) -> LoadingConditions<'_> {
        let settings = if chamber.is_left() { &self.lv } else { &self.rv };
        LoadingConditions {
            end_diastolic_pressure: settings.end_diastolic_pressure_mmhg * KPA_PER_MMHG,
            opening_pressure: settings.opening_pressure_mmhg * KPA_PER_MMHG,
            filling_pressure: settings.filling_pressure_mmhg * KPA_PER_MMHG,
            resistance: settings.resistance_kpa_s_per_ml * MS_PER_S / MM3_PER_ML,
            compliance: settings.compliance_ml_per_kpa * MM3_PER_ML,
            pressure_curve: &settings.pressure_curve_ms_mmhg,
        }
    }
}
