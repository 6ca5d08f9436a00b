//! The clinical figures of one beat. A figure that the run does not determine is `None`.

mod atrium;
mod cavity;
mod deformation;
mod flows;
mod intervals;
mod pressure;
pub mod rhythm;
#[cfg(test)]
mod tests;
mod whole_heart;

use std::collections::BTreeMap;
use std::ops::{Deref, Range};

use serde::Serialize;

pub use atrium::AtriumMeasures;
pub use cavity::CavityMeasures;
pub use deformation::{CellStrain, Deformation};
pub use intervals::Intervals;
pub use whole_heart::WholeHeartMeasures;

use super::shape;
use crate::Result;
use crate::base::units::MM3_PER_ML;
use crate::mesh::{Cavity, Chamber, Landmarks, Mesh, Part, Patch, Point, Thickness, opening_centre};
use crate::physics::ep::maps::{SCAR, limited_to};
use crate::simulation::record::{Sample, Snapshot};

/// Times this close are the same instant, reached by different sums of steps.
pub const SAME_MS: f64 = 1e-6;
/// Across a longer gap between snapshots, the end-systolic shape would be a guess.
const LONGEST_GAP_MS: f64 = 50.0;

/// Snapshots that are fetched one at a time.
pub trait Snapshots {
    /// Their times, in ascending order.
    fn times_ms(&self) -> &[f64];
    fn read(&self, index: usize) -> Result<Snapshot>;
}

/// The figures of each chamber. As a table, it holds the ventricles'.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Cavities {
    #[serde(flatten)]
    pub ventricles: BTreeMap<Chamber, CavityMeasures>,
    /// Only a whole heart has any.
    #[serde(flatten)]
    pub atria: BTreeMap<Chamber, AtriumMeasures>,
}

impl Deref for Cavities {
    type Target = BTreeMap<Chamber, CavityMeasures>;

    fn deref(&self) -> &Self::Target {
        &self.ventricles
    }
}

/// Changes are relative to the end-diastolic state at the start of the measured beat.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Measures {
    /// The last complete beat, or all of a run that is shorter than one.
    pub measured_from_ms: f64,
    pub measured_to_ms: f64,
    pub cavities: Cavities,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub whole_heart: Option<WholeHeartMeasures>,
    /// The change of largest magnitude, with its sign.
    pub wall_volume_change_percent: f64,
    /// A closed loop's blood volume, and its largest relative drift during the beat.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blood_volume_ml: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blood_volume_drift: Option<f64>,
    /// The left ventricle's shortening at end-systole.
    pub longitudinal_shortening_percent: Option<f64>,
    /// How far the apex and the centre of the left ventricle's opening have moved by then.
    pub apex_displacement_mm: Option<f64>,
    pub base_displacement_mm: Option<f64>,
    /// The left ventricle's thickening at end-systole.
    pub wall_thickening_percent: Option<f64>,
    /// Means over the left ventricle's wall at end-systole, negative in shortening.
    pub longitudinal_strain_percent: Option<f64>,
    pub circumferential_strain_percent: Option<f64>,
    /// Apical less basal rotation at end-systole, anticlockwise seen from the apex.
    pub twist_deg: Option<f64>,
    /// The time from the ventricles' first vertex to their last, if the wave reached all that are no scar.
    pub total_activation_ms: Option<f64>,
    #[serde(flatten)]
    pub intervals: Intervals,
    /// False for electrophysiology alone.
    #[serde(skip)]
    pub has_mechanics: bool,
    /// Whether the circulation has a right ventricle that the mesh lacks.
    #[serde(skip)]
    pub has_lumped_rv: bool,
    #[serde(skip)]
    pub deformation: Deformation,
    /// The time at each vertex, which is negative where the wave did not arrive.
    #[serde(skip)]
    pub activation_time_ms: Vec<f64>,
    /// The time at each vertex too, if the run has it.
    #[serde(skip)]
    pub repolarisation_time_ms: Vec<f64>,
}

impl Measures {
    /// Beats start at multiples of `period_ms`.
    pub fn of(mesh: &Mesh, samples: &[Sample], snapshots: &impl Snapshots, period_ms: f64) -> Result<Self> {
        let beat = last_beat(samples, period_ms);
        let (Some(first), Some(last)) = (beat.first(), beat.last()) else { return Ok(Self::default()) };
        let ventricles = Chamber::VENTRICLES.map(|side| Some((side, CavityMeasures::of(beat, side)?)));
        let atria = Chamber::ATRIA.map(|side| Some((side, AtriumMeasures::of(beat, side)?)));
        let wall_changes =
            beat.iter().map(|sample| change_percent(first.wall_volume_mm3, sample.wall_volume_mm3));
        let mut measures = Self {
            measured_from_ms: first.time_ms,
            measured_to_ms: last.time_ms,
            cavities: Cavities {
                ventricles: ventricles.into_iter().flatten().collect(),
                atria: atria.into_iter().flatten().collect(),
            },
            wall_volume_change_percent: wall_changes
                .max_by(|a, b| a.abs().total_cmp(&b.abs()))
                .unwrap_or(0.0),
            blood_volume_ml: last.blood_volume_mm3.map(|volume| volume / MM3_PER_ML),
            blood_volume_drift: last.blood_volume_mm3.map(|volume| {
                // The first sample ends the beat before, after which blood may have been added.
                beat[1..]
                    .iter()
                    .filter_map(|sample| sample.blood_volume_mm3)
                    .map(|other| (other / volume - 1.0).abs())
                    .fold(0.0, f64::max)
            }),
            ..Self::default()
        };
        measures.has_lumped_rv =
            measures.cavities.contains_key(&Chamber::Rv) && Cavity::of(mesh, Chamber::Rv).is_none();
        measures.has_mechanics =
            snapshots.times_ms().is_empty() || !snapshots.read(0)?.displacement.is_empty();
        measures.measure_activation(snapshots)?;
        measures.measure_intervals(mesh, beat, period_ms);
        measures.measure_shape(mesh, snapshots)?;
        if mesh.is_whole_heart() && measures.has_mechanics {
            let frames = measures.snapshots(snapshots.times_ms());
            measures.whole_heart = Some(WholeHeartMeasures::of(mesh, beat, snapshots, frames)?);
        }
        Ok(measures)
    }

    fn measure_intervals(&mut self, mesh: &Mesh, beat: &[Sample], period_ms: f64) {
        let is_atrial = mesh.touches(&Part::ATRIA);
        let is_ventricular = Vec::from_iter(is_atrial.iter().map(|is_atrial| !is_atrial));
        let [activation, repolarisation] = [&self.activation_time_ms, &self.repolarisation_time_ms]
            .map(|times| limited_to(times, &is_ventricular));
        self.total_activation_ms = span(&activation).map(|[first, last]| last - first);
        self.intervals = Intervals::of(beat, &activation, &repolarisation).with_p_wave(
            beat,
            &limited_to(&self.activation_time_ms, &is_atrial),
            period_ms,
        );
    }

    fn measure_shape(&mut self, whole: &Mesh, snapshots: &impl Snapshots) -> Result<()> {
        let left = Chamber::Lv;
        let ventricles = whole.ventricles();
        let mesh = &ventricles.mesh;
        let Some((figures, cavity)) = self.cavities.get(&left).zip(Cavity::of(mesh, left)) else {
            return Ok(());
        };
        let diastole = points_at(whole, snapshots, self.measured_from_ms)?;
        let systole = points_at(whole, snapshots, self.measured_from_ms + figures.end_systole_ms)?;
        if let Some((diastole, systole)) = diastole.zip(systole) {
            let [diastole, systole] = [diastole, systole].map(|points| ventricles.pick(&points));
            let change = |size: &dyn Fn(&[Point]) -> f64| {
                Some(change_percent(size(&diastole), size(&systole))).filter(|change| change.is_finite())
            };
            self.longitudinal_shortening_percent =
                change(&|points| shape::length(mesh, &cavity, points)).map(|growth| 0.0 - growth);
            self.wall_thickening_percent =
                change(&|points| Thickness::of(mesh, Patch::EndoLv, points).mean_mm);
            let apex = Landmarks::of(mesh).apex;
            let base = |points| opening_centre(mesh, &cavity, points);
            self.apex_displacement_mm = Some((systole[apex] - diastole[apex]).norm());
            self.base_displacement_mm =
                Some((base(&systole) - base(&diastole)).norm()).filter(|way| way.is_finite());
            self.deformation = Deformation::between(mesh, &cavity, &diastole, &systole).in_whole(&ventricles);
            self.longitudinal_strain_percent = self.deformation.mean(|cell| cell.longitudinal_percent);
            self.circumferential_strain_percent = self.deformation.mean(|cell| cell.circumferential_percent);
            self.twist_deg = self.deformation.twist_deg;
        }
        Ok(())
    }

    fn measure_activation(&mut self, snapshots: &impl Snapshots) -> Result<()> {
        let reached = |times: &[f64]| times.iter().filter(|&&time| time >= 0.0).count();
        // The snapshot at the very end may already belong to the next beat, so try the one before too.
        for index in self.snapshots(snapshots.times_ms()).skip(1).rev().take(2) {
            let Snapshot { activation_time_ms, repolarisation_time_ms, .. } = snapshots.read(index)?;
            if reached(&activation_time_ms) > reached(&self.activation_time_ms) {
                (self.activation_time_ms, self.repolarisation_time_ms) =
                    (activation_time_ms, repolarisation_time_ms);
            }
        }
        Ok(())
    }

    /// The indices of the measured beat's snapshots, from the last one that is not after its start.
    pub fn snapshots(&self, times_ms: &[f64]) -> Range<usize> {
        let until = |time_ms: f64| times_ms.partition_point(|&time| time <= time_ms + SAME_MS);
        until(self.measured_from_ms).saturating_sub(1)..until(self.measured_to_ms)
    }

    pub fn beat<'a>(&self, samples: &'a [Sample]) -> &'a [Sample] {
        between(samples, self.measured_from_ms, self.measured_to_ms)
    }

    /// The measures and samples on a clock that starts with the measured beat. Earlier beats have negative times.
    pub fn on_beats_clock(&self, samples: &[Sample]) -> (Self, Vec<Sample>) {
        let start = self.measured_from_ms;
        let mut measures = self.clone();
        for time in
            [&mut measures.measured_from_ms, &mut measures.measured_to_ms, &mut measures.intervals.onset_ms]
        {
            *time -= start;
        }
        (
            measures,
            samples
                .iter()
                .map(|sample| Sample { time_ms: sample.time_ms - start, ..sample.clone() })
                .collect(),
        )
    }

    /// A chamber's name as a heading.
    pub fn name_of(&self, ventricle: Chamber) -> &'static str {
        match ventricle {
            Chamber::Lv => "Left ventricle",
            Chamber::Rv if self.has_lumped_rv => "Lumped right ventricle",
            Chamber::Rv => "Right ventricle",
            Chamber::La => "Left atrium",
            Chamber::Ra => "Right atrium",
        }
    }

    /// Why figures are missing or do not mean what they usually do.
    pub fn warnings(&self) -> Vec<String> {
        let cavities = self.cavities.iter().filter_map(|(&ventricle, figures)| figures.warning(ventricle));
        let activation = self.total_activation_ms.is_none().then(|| {
            let end = self.measured_to_ms;
            format!(
                "part of the wall was not activated by {end:.0} ms, so there is no total activation time: the beat is too short \
                 for the wave, or scar or refractory tissue blocks it; raise beat.duration_ms, and look at maps.vtu"
            )
        });
        cavities.chain(activation).collect()
    }
}

/// The first and the last of the times outside scars, if all those are known.
fn span(times: &[f64]) -> Option<[f64; 2]> {
    let living = || times.iter().copied().filter(|&time| time != SCAR);
    let first = living().reduce(f64::min).filter(|&first| first >= 0.0)?;
    Some([first, living().fold(first, f64::max)])
}

fn change_percent(from: f64, to: f64) -> f64 {
    100.0 * (to / from - 1.0)
}

fn last_beat(samples: &[Sample], period_ms: f64) -> &[Sample] {
    let complete = samples.last().map_or(0.0, |last| ((last.time_ms + SAME_MS) / period_ms).floor());
    if complete < 1.0 {
        samples
    } else {
        between(samples, (complete - 1.0) * period_ms, complete * period_ms)
    }
}

fn between(samples: &[Sample], from_ms: f64, to_ms: f64) -> &[Sample] {
    let until = |time_ms: f64| samples.partition_point(|sample| sample.time_ms <= time_ms + SAME_MS);
    &samples[until(from_ms).saturating_sub(1)..until(to_ms)]
}

/// The vertices at any time, interpolated between the snapshots around it.
fn points_at(mesh: &Mesh, snapshots: &impl Snapshots, time_ms: f64) -> Result<Option<Vec<Point>>> {
    let times = snapshots.times_ms();
    let after = times.partition_point(|&time| time < time_ms - SAME_MS);
    let Some(&after_ms) = times.get(after) else { return Ok(None) };
    let mut displacement = snapshots.read(after)?.displacement;
    if after_ms > time_ms + SAME_MS {
        if after == 0 || after_ms - times[after - 1] > LONGEST_GAP_MS + SAME_MS {
            return Ok(None);
        }
        let share = (after_ms - time_ms) / (after_ms - times[after - 1]);
        for (later, earlier) in displacement.iter_mut().zip(snapshots.read(after - 1)?.displacement) {
            *later = later.lerp(&earlier, share);
        }
    }
    Ok(Some(mesh.points.iter().zip(displacement).map(|(point, shift)| point + shift).collect()))
}
