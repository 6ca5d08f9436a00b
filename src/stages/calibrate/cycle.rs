//! The last beat of a trial, as functions of the time since its start.

use crate::mesh::{Mesh, Part, Point};
use crate::models::curve;
use crate::physics::ep::Excitation;
use crate::physics::ep::maps::{Maps, limited_to};
use crate::report::measures::{Intervals, SAME_MS};
use crate::simulation::record::{Sample, Snapshot};
use crate::workflow::heart_model::SimulatedBeats;

pub struct Cycle {
    pub period_ms: f64,
    pub samples: Vec<Sample>,
    pub qrs_ms: Option<f64>,
    /// The times of the frames, each with its index.
    frames: Vec<[f64; 2]>,
    shapes: Vec<Vec<Point>>,
}

/// The duration of the QRS complex in these samples, once the ventricles are all excited.
pub fn qrs_ms(samples: &[Sample], mesh: &Mesh, excitation: &Excitation) -> Option<f64> {
    let Maps { activation, repolarisation, .. } = &excitation.maps;
    // The vertices are the first of the nodes.
    let is_kept =
        if mesh.is_whole_heart() { mesh.touches(&Part::VENTRICLES) } else { vec![true; activation.len()] };
    Intervals::of(samples, &limited_to(activation, &is_kept), &limited_to(repolarisation, &is_kept)).qrs_ms
}

impl Cycle {
    pub fn last_of(beats: &SimulatedBeats, mesh: &Mesh, period_ms: f64) -> Self {
        let start = (beats.end.beats_done() - 1) as f64 * period_ms;
        let samples = beats.samples.iter().filter(|sample| sample.time_ms > start - SAME_MS);
        let samples = Vec::from_iter(
            samples.map(|sample| Sample { time_ms: sample.time_ms - start, ..sample.clone() }),
        );
        let snapshots = || beats.snapshots.iter().filter(|snapshot| snapshot.time_ms > start - SAME_MS);
        let shape = |snapshot: &Snapshot| {
            mesh.points.iter().zip(&snapshot.displacement).map(|(point, moved)| point + moved).collect()
        };
        Self {
            period_ms,
            qrs_ms: qrs_ms(&samples, mesh, &beats.end.heart.ep.excitation),
            samples,
            frames: snapshots()
                .zip(0..)
                .map(|(snapshot, index)| [snapshot.time_ms - start, f64::from(index)])
                .collect(),
            shapes: snapshots().map(shape).collect(),
        }
    }

    /// The value of a course through this beat, at a time that may lie in the one before or after.
    pub fn value_at(&self, course: &[[f64; 2]], time_ms: f64) -> f64 {
        self.instants(time_ms)
            .map(|(time, weight)| weight * curve::interpolate(course, time).unwrap_or(0.0))
            .sum()
    }

    /// The vertices at such a time.
    pub fn shape_at(&self, time_ms: f64) -> Vec<Point> {
        let mut shape = vec![Point::zeros(); self.shapes[0].len()];
        for (time, weight) in self.instants(time_ms) {
            let place = curve::interpolate(&self.frames, time).unwrap_or(0.0);
            for (frame, share) in [(place.floor(), 1.0 - place.fract()), (place.ceil(), place.fract())] {
                shape
                    .iter_mut()
                    .zip(&self.shapes[frame as usize])
                    .for_each(|(sum, point)| *sum += weight * share * point);
            }
        }
        shape
    }

    /// Times within the beat, and their weights. A beat that is not quite periodic is continued without a jump.
    fn instants(&self, time_ms: f64) -> impl Iterator<Item = (f64, f64)> {
        let laps = (time_ms / self.period_ms).floor();
        let instants = [(time_ms - laps * self.period_ms, 1.0), (self.period_ms, laps), (0.0, -laps)];
        instants.into_iter().filter(|&(_, weight)| weight != 0.0)
    }
}
