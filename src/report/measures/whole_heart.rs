//! How a whole heart's valve plane moves within its outline.

use serde::Serialize;

use super::Snapshots;
use crate::Result;
use crate::mesh::{Landmarks, Mesh, Part, Point};
use crate::simulation::record::Sample;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct WholeHeartMeasures {
    /// The range of each ring's motion along the left ventricle's long axis.
    pub mitral_descent_mm: f64,
    pub tricuspid_descent_mm: f64,
    /// The range of the apex's motion along that axis.
    pub apex_motion_mm: f64,
    /// The range of the volume of the four cavities and all walls, over its largest.
    pub total_volume_change_percent: f64,
}

impl WholeHeartMeasures {
    /// `frames` are the indices of the beat's snapshots.
    pub fn of(
        mesh: &Mesh,
        beat: &[Sample],
        snapshots: &impl Snapshots,
        frames: impl Iterator<Item = usize>,
    ) -> Result<Self> {
        let Landmarks { apex, long_axis, .. } = Landmarks::of(mesh);
        let followed = [ring(mesh, Part::MitralValve), ring(mesh, Part::TricuspidValve), vec![apex]];
        let mut heights = [const { Vec::new() }; 3];
        for frame in frames {
            let displacement = snapshots.read(frame)?.displacement;
            for (heights, vertices) in heights.iter_mut().zip(&followed) {
                let sum: Point = vertices.iter().map(|&vertex| displacement[vertex]).sum();
                heights.push(sum.dot(&long_axis) / vertices.len().max(1) as f64);
            }
        }
        let [mitral_descent_mm, tricuspid_descent_mm, apex_motion_mm] = heights.map(|heights| {
            let [lowest, highest] = range(heights);
            highest - lowest
        });
        let total = |sample: &Sample| {
            sample.wall_volume_mm3 + sample.cavities.iter().map(|cavity| cavity.volume_mm3).sum::<f64>()
        };
        let [least, most] = range(beat.iter().map(total));
        let total_volume_change_percent = 100.0 * (1.0 - least / most);
        Ok(Self { mitral_descent_mm, tricuspid_descent_mm, apex_motion_mm, total_volume_change_percent })
    }
}

/// The vertices at which a plate meets the muscle or the annulus. Its middle bulges, and so would not do.
fn ring(mesh: &Mesh, plate: Part) -> Vec<usize> {
    let [on_plate, on_wall] =
        [&[plate][..], &[Part::Lv, Part::Rv, Part::Annulus]].map(|parts| mesh.touches(parts));
    (0..mesh.points.len()).filter(|&vertex| on_plate[vertex] && on_wall[vertex]).collect()
}

fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let widened = |[low, high]: [f64; 2], [value, _]: [f64; 2]| [low.min(value), high.max(value)];
    values.into_iter().map(|value| [value; 2]).reduce(widened).unwrap_or_default()
}
