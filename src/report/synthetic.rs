//! A made-up beat whose figures are known exactly.

use std::f64::consts::PI;

use crate::Result;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::mesh::{Chamber, Mesh};
use crate::models::circulation::Phase;
use crate::report::measures::Snapshots;
use crate::simulation::record::{CavitySample, Sample, Snapshot};

pub const PERIOD_MS: f64 = 800.0;

/// Samples every 2 ms. The left ventricle ejects from 95 to 233 ms, from 140 to 63 mL, and fills from 277 ms. The right one has a
/// fifth of its pressure. The wall swells by 2 % in the first beat, 4 % in the second.
pub fn samples(duration_ms: f64, ventricles: &[Chamber]) -> Vec<Sample> {
    let sample = |step: u32| {
        let time_ms = 2.0 * f64::from(step);
        let beat = ((time_ms / PERIOD_MS).ceil() - 1.0).max(0.0);
        let swelling = 0.02 * (beat + 1.0) * (PI * time_ms / PERIOD_MS).sin().abs();
        let cavities = ventricles.iter().map(|&side| cavity(side, beat * PERIOD_MS, time_ms)).collect();
        Sample { time_ms, cavities, wall_volume_mm3: 1e5 * (1.0 + swelling), ..Sample::default() }
    };
    (0..=(duration_ms / 2.0) as u32).map(sample).collect()
}

fn cavity(ventricle: Chamber, beat_start_ms: f64, time_ms: f64) -> CavitySample {
    // When each phase starts, with the pressure in mmHg and the volume in mL.
    let corners = [
        (Phase::Contraction, 0.0, 10.0, 140.0),
        (Phase::Ejection, 95.0, 85.0, 140.0),
        (Phase::Relaxation, 233.0, 85.0, 63.0),
        (Phase::Filling, 277.0, 5.0, 63.0),
        (Phase::Contraction, PERIOD_MS, 10.0, 140.0),
    ];
    let time_ms = time_ms - beat_start_ms;
    let index = corners.partition_point(|corner| corner.1 < time_ms).max(1);
    let (phase, start_ms, pressure, volume) = corners[index - 1];
    let next = corners[index];
    let share = (time_ms - start_ms) / (next.1 - start_ms);
    let arch = if phase == Phase::Ejection { 35.0 * (PI * share).sin() } else { 0.0 };
    let scale = if ventricle == Chamber::Lv { 1.0 } else { 0.2 };
    CavitySample {
        chamber: ventricle,
        pressure_kpa: scale * KPA_PER_MMHG * (pressure + share * (next.2 - pressure) + arch),
        volume_mm3: MM3_PER_ML * (volume + share * (next.3 - volume)),
        phase,
        phase_start_ms: beat_start_ms + start_ms,
        blood: None,
    }
}

/// Snapshots every 10 ms. The mesh shrinks evenly, by 0.1 % a ms until 400 ms, and drifts. Activation runs through the vertices
/// from 5 to 75 ms.
pub struct Shrinking<'a> {
    mesh: &'a Mesh,
    times_ms: Vec<f64>,
}

impl<'a> Shrinking<'a> {
    pub fn new(mesh: &'a Mesh, duration_ms: f64) -> Self {
        Self {
            mesh,
            times_ms: (0..=(duration_ms / 10.0) as u32).map(|step| 10.0 * f64::from(step)).collect(),
        }
    }
}

impl Snapshots for Shrinking<'_> {
    fn times_ms(&self) -> &[f64] {
        &self.times_ms
    }

    fn read(&self, index: usize) -> Result<Snapshot> {
        let time_ms = self.times_ms[index];
        let points = &self.mesh.points;
        let in_beat_ms = time_ms % PERIOD_MS;
        let shrinkage = 1e-3 * in_beat_ms.min(PERIOD_MS - in_beat_ms);
        let arrivals = (0..points.len()).map(|vertex| 5.0 + 70.0 * vertex as f64 / (points.len() - 1) as f64);
        let level = |value: f64| vec![value; points.len()];
        Ok(Snapshot {
            time_ms,
            displacement: points
                .iter()
                .map(|point| (-shrinkage * point).add_scalar(0.01 * time_ms))
                .collect(),
            potential_mv: level(-80.0),
            calcium: level(0.25),
            activation: level(-0.125),
            activation_time_ms: arrivals
                .map(|arrival| if arrival <= in_beat_ms { arrival } else { -1.0 })
                .collect(),
            fiber_strain: level(0.5),
            jacobian: level(1.0),
            fiber_stress_kpa: level(30.0),
            sheet_stress_kpa: level(3.0),
            ..Snapshot::default()
        })
    }
}
