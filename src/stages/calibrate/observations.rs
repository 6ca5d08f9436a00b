//! All that a beat is compared with, and the residuals and figures of that comparison.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::curves::{Curve, Quantity};
use super::cycle::Cycle;
use super::motion::{Motion, Pairing};
use super::noise::Group;
use super::targets::{self, Target};
use crate::anatomy::myocardium::Myocardium;
use crate::base::sort;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::mesh::Chamber;
use crate::models::curve;
use crate::report::measures::{AtriumMeasures, CavityMeasures, Deformation};
use crate::report::segments::{self, WallStrains};
use crate::report::table::trace;
use crate::settings::{lookup, to_json};
use crate::simulation::record::CavitySample;
use crate::solvers::posterior::Residual;
use crate::{Error, Result};

/// The nominal errors of the curves. Those of strains are along, around and across the wall.
const VOLUME_ML: f64 = 3.0;
const PRESSURE_MMHG: f64 = 3.0;
const STRAIN_PERCENT: [f64; 3] = [3.0, 3.0, 10.0];

/// The figures of each ventricle that get an interval.
const OF_VENTRICLE: [&str; 12] = [
    "edv_ml",
    "esv_ml",
    "stroke_volume_ml",
    "ef_percent",
    "peak_pressure_mmhg",
    "end_diastolic_pressure_mmhg",
    "arterial_systolic_mmhg",
    "arterial_diastolic_mmhg",
    "peak_dp_dt_mmhg_per_s",
    "peak_outflow_ml_per_s",
    "ejection_time_ms",
    "stroke_work_mj",
];
const OF_ATRIUM: [&str; 3] = ["max_volume_ml", "min_volume_ml", "ef_percent"];
const STRAINS: [&str; 2] = ["longitudinal_strain_percent", "circumferential_strain_percent"];

pub struct Observations<'a> {
    wall: &'a Myocardium,
    pub targets: Vec<Target>,
    pub curves: Vec<Curve>,
    pub motion: Option<Motion<'a>>,
    /// The directions of the left ventricle's cells in the imaged wall.
    axes: Deformation,
}

/// The times in the beat at which the images and the pressures have their zero.
#[derive(Debug, Clone, Copy, Default)]
pub struct Delays {
    pub images_ms: f64,
    pub pressures_ms: f64,
}

pub fn figure_names() -> impl Iterator<Item = String> {
    let of_ventricles = Chamber::VENTRICLES
        .into_iter()
        .flat_map(|side| OF_VENTRICLE.map(|name| format!("{}.{name}", side.key())));
    let of_atria =
        Chamber::ATRIA.into_iter().flat_map(|side| OF_ATRIUM.map(|name| format!("{}.{name}", side.key())));
    of_ventricles.chain(STRAINS.into_iter().chain(["qrs_ms"]).map(String::from)).chain(of_atria)
}

impl<'a> Observations<'a> {
    pub fn new(
        wall: &'a Myocardium,
        targets: Vec<Target>,
        curves: Vec<Curve>,
        motion: Option<Motion<'a>>,
    ) -> Self {
        let ventricles = wall.mesh.ventricles();
        let mesh = &ventricles.mesh;
        let axes =
            Deformation::between(mesh, &mesh.cavities()[0], &mesh.points, &mesh.points).in_whole(&ventricles);
        Self { wall, targets, curves, motion, axes }
    }

    /// Whether anything was measured over time.
    pub fn has_traces(&self) -> bool {
        !self.curves.is_empty() || self.motion.is_some()
    }

    /// Whether a pressure in systole or in the arteries was measured.
    pub fn has_pressure(&self) -> bool {
        self.targets.iter().any(|(name, _)| name.contains("_mmhg"))
            || self
                .curves
                .iter()
                .any(|curve| !curve.quantity.is_imaged() && curve.quantity.atrium().is_none())
    }

    /// The AHA segments that have a strain or a motion of their own.
    pub fn segments_seen(&self) -> BTreeSet<u8> {
        let of_curves = self.curves.iter().filter_map(|curve| match curve.quantity {
            Quantity::Strain { segment, .. } => segment,
            _ => None,
        });
        of_curves.chain(self.motion.iter().flat_map(|motion| motion.segments())).collect()
    }

    /// The figures of a beat, under the targets' names.
    pub fn figures(&self, cycle: &Cycle) -> Value {
        let mut figures = json!({ "qrs_ms": cycle.qrs_ms });
        for ventricle in Chamber::VENTRICLES {
            figures[ventricle.key()] = to_json(CavityMeasures::of(&cycle.samples, ventricle));
        }
        for atrium in Chamber::ATRIA {
            figures[atrium.key()] = to_json(AtriumMeasures::of(&cycle.samples, atrium));
        }
        if let Some(end_systole_ms) = figures["lv"]["end_systole_ms"].as_f64() {
            let [start, end] =
                [0.0, cycle.samples[0].time_ms + end_systole_ms].map(|time| self.strains_at(cycle, time));
            for (direction, name) in STRAINS.into_iter().enumerate() {
                figures[name] = json!(end.since(&start, None, direction));
            }
        }
        figures
    }

    /// The motion is compared at the places of a `pairing`, which may come from a similar beat.
    pub fn residuals(
        &self,
        cycle: &Cycle,
        figures: &Value,
        delays: Delays,
        pairing: &Pairing,
    ) -> Result<Vec<Residual>> {
        let mut residuals = self
            .targets
            .iter()
            .map(|target| targets::residual(target, figures))
            .collect::<Result<Vec<_>>>()?;
        let has_volume = |side| self.curves.iter().any(|curve| curve.quantity == Quantity::Volume(side));
        let has_volume =
            has_volume(Chamber::Lv) && (has_volume(Chamber::Rv) || self.wall.mesh.cavities().len() == 1);
        let usual = [0, 1, 2].map(|direction| self.usual_strain(direction));
        for (Curve { quantity, points }, simulated) in
            self.curves.iter().zip(self.courses(cycle, delays, None))
        {
            let misses = Vec::from_iter(
                points.iter().zip(simulated).map(|([time, value], [_, own])| [*time, own - value]),
            );
            let (group, deviation, course) = match *quantity {
                Quantity::Volume(_) => (Group::Volumes, VOLUME_ML, None),
                Quantity::Pressure(_) | Quantity::ArterialPressure(_) => {
                    (Group::Pressures, PRESSURE_MMHG, None)
                }
                Quantity::Strain { direction, .. } => {
                    let course =
                        points.iter().filter_map(|point| curve::interpolate(&usual[direction], point[0]));
                    (Group::Strains, STRAIN_PERCENT[direction], Some(Vec::from_iter(course)))
                }
            };
            residuals.extend(group.residuals(&misses, deviation, course.as_deref()));
        }
        residuals.extend(
            self.motion
                .iter()
                .flat_map(|motion| motion.residuals(cycle, delays.images_ms, pairing, has_volume)),
        );
        if residuals.iter().any(|residual| !residual.1.is_finite()) {
            return Err(Error::solver(
                "the beat cannot be compared with the measurements",
                "run `myobeat beat`, and see its warnings",
            ));
        }
        Ok(residuals)
    }

    /// The delays with which the measured ventricle is half emptied, and its pressure half risen, when this beat's is.
    /// The misfit has other minima a few frames from the true one.
    pub fn alignment(&self, cycle: &Cycle) -> Delays {
        let simulated = self.courses(cycle, Delays::default(), None);
        let of_curves = |is_imaged: bool| {
            let own = self.curves.iter().zip(&simulated).filter(|(curve, _)| {
                curve.quantity.is_imaged() == is_imaged && curve.quantity.atrium().is_none()
            });
            let mut delays = Vec::from_iter(
                own.filter_map(|(curve, course)| Some(half_way_ms(course)? - half_way_ms(&curve.points)?)),
            );
            sort::by_value(&mut delays, |&delay| delay);
            delays.get(delays.len() / 2).copied()
        };
        let of_motion = || {
            let volumes = Vec::from_iter(
                trace(&cycle.samples, Chamber::Lv).map(|(time, sample)| [time, sample.volume_mm3]),
            );
            Some(half_way_ms(&volumes)? - half_way_ms(&self.motion.as_ref()?.excursions())?)
        };
        Delays {
            images_ms: of_curves(true).or_else(of_motion).unwrap_or(0.0),
            pressures_ms: of_curves(false).unwrap_or(0.0),
        }
    }

    pub fn pairing(&self, cycle: &Cycle, delays: Delays) -> Pairing {
        self.motion.as_ref().map(|motion| motion.pairing(cycle, delays.images_ms)).unwrap_or_default()
    }

    /// What the beat gives for each curve, at the measured times or at these.
    pub fn courses(&self, cycle: &Cycle, delays: Delays, times: Option<&[f64]>) -> Vec<Vec<[f64; 2]>> {
        let times_of = |curve: &Curve| {
            times.map_or_else(|| curve.points.iter().map(|point| point[0]).collect(), <[f64]>::to_vec)
        };
        let strained = self.curves.iter().filter(|curve| matches!(curve.quantity, Quantity::Strain { .. }));
        let mut instants = Vec::from_iter(strained.flat_map(times_of));
        instants.extend((!instants.is_empty()).then_some(0.0));
        sort::by_value(&mut instants, |&time| time);
        instants.dedup();
        let strains =
            Vec::from_iter(instants.iter().map(|time| self.strains_at(cycle, time + delays.images_ms)));
        let strains_at = |time: f64| &strains[instants.partition_point(|&known| known < time)];
        let course = |curve: &Curve| {
            let of_cavity = |side, delay: f64, value: fn(CavitySample) -> f64| {
                let course =
                    Vec::from_iter(trace(&cycle.samples, side).map(|(time, sample)| [time, value(sample)]));
                times_of(curve)
                    .into_iter()
                    .map(|time| [time, cycle.value_at(&course, time + delay)])
                    .collect()
            };
            match curve.quantity {
                Quantity::Volume(side) => of_cavity(side, delays.images_ms, |it| it.volume_mm3 / MM3_PER_ML),
                Quantity::Pressure(side) => {
                    of_cavity(side, delays.pressures_ms, |it| it.pressure_kpa / KPA_PER_MMHG)
                }
                Quantity::ArterialPressure(side) => of_cavity(side, delays.pressures_ms, |it| {
                    it.blood.map_or(0.0, |blood| blood.arterial_kpa / KPA_PER_MMHG)
                }),
                Quantity::Strain { direction, segment } => {
                    let strain =
                        |time| strains_at(time).since(strains_at(0.0), segment, direction).unwrap_or(0.0);
                    times_of(curve).into_iter().map(|time| [time, strain(time)]).collect()
                }
            }
        };
        self.curves.iter().map(course).collect()
    }

    fn strains_at(&self, cycle: &Cycle, time_ms: f64) -> WallStrains {
        segments::strains_at(&self.axes, &self.wall.annotations.labels.segments, &cycle.shape_at(time_ms))
    }

    /// The root mean square of the measured strains in one direction, over time.
    fn usual_strain(&self, direction: usize) -> Vec<[f64; 2]> {
        let alike = |curve: &&Curve| matches!(curve.quantity, Quantity::Strain { direction: own, .. } if own == direction);
        let curves = Vec::from_iter(self.curves.iter().filter(alike));
        let at = |&[time, _]: &[f64; 2]| {
            let values = curves.iter().filter_map(|curve| curve::interpolate(&curve.points, time));
            [time, (values.map(|value| value * value).sum::<f64>() / curves.len() as f64).sqrt()]
        };
        curves
            .iter()
            .max_by_key(|curve| curve.points.len())
            .into_iter()
            .flat_map(|curve| curve.points.iter().map(at))
            .collect()
    }
}

/// The figures in the order of [`figure_names`]. One that the beat does not have is not a number.
pub fn listed(figures: &Value) -> Vec<f64> {
    figure_names().map(|name| lookup(figures, &name).as_f64().unwrap_or(f64::NAN)).collect()
}

/// When a course is first half as far from its start as it ever gets.
fn half_way_ms(course: &[[f64; 2]]) -> Option<f64> {
    let away = |point: &[f64; 2]| (point[1] - course[0][1]).abs();
    let half = course.iter().map(away).reduce(f64::max)? / 2.0;
    let pair = course.windows(2).find(|pair| away(&pair[1]) > half)?;
    curve::interpolate(&[0, 1].map(|end| [away(&pair[end]), pair[end][0]]), half)
}
