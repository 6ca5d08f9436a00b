//! The measured beat as the viewer and the animation show it: upright, and of bounded size.

use std::collections::HashMap;

use nalgebra::Matrix3;

use super::drawing::{DIVERGING, Ramp, SEQUENTIAL, bar_for};
use super::limits::ColourLimits;
use super::measures::{Measures, Snapshots};
use super::picture::upright;
use crate::Result;
use crate::base::parallel;
use crate::mesh::{Chamber, Face, Landmarks, Mesh, Part, Point};
use crate::models::contraction::Active;
use crate::simulation::record::Snapshot;

/// A finer mesh is coarsened for display.
const MOST_VERTICES: usize = 20_000;
/// The limit on vertices times frames. The viewer takes about 20 bytes for each before compression.
const MOST_STATES: usize = 420_000;
const MOST_FRAMES: usize = 101;
const ACTIVATION: &str = "Activation time";

#[derive(Clone, Copy)]
pub struct Colouring {
    pub name: &'static str,
    pub unit: &'static str,
    pub ramp: &'static Ramp,
    /// The ends of the colour bar, if the user has set them.
    limits: Option<[f64; 2]>,
    values: fn(&Snapshot) -> &[f64],
    shown: fn(f64) -> f64,
}

fn fields(active: Active, limits: &ColourLimits) -> [Colouring; 8] {
    let field = |name, unit, limits, values| Colouring {
        name,
        unit,
        ramp: &SEQUENTIAL,
        limits,
        values,
        shown: f64::from,
    };
    let time = |name, limits, values| Colouring { shown: known, ..field(name, "ms", limits, values) };
    [
        field("Potential", "mV", limits.potential_mv, |all| &all.potential_mv),
        time(ACTIVATION, limits.activation_time_ms, |all| &all.activation_time_ms),
        match active {
            Active::Strain(_) => Colouring {
                shown: |change| -100.0 * change,
                ..field("Active shortening", "%", None, |all| &all.activation)
            },
            Active::Stress(_) => field("Active tension", "kPa", None, |all| &all.activation),
        },
        Colouring {
            ramp: &DIVERGING,
            ..field("Fiber strain", "", limits.fiber_strain, |all| &all.fiber_strain)
        },
        field("Fiber stress", "kPa", limits.fiber_stress_kpa, |all| &all.fiber_stress_kpa),
        field("Volume ratio", "", None, |all| &all.jacobian),
        time("Repolarisation time", limits.repolarisation_time_ms, |all| &all.repolarisation_time_ms),
        field("Extracellular potential", "mV", None, |all| &all.extracellular_mv),
    ]
}

fn known(time: f64) -> f64 {
    if time < 0.0 { f64::NAN } else { time }
}

/// x points from the septum to the left free wall, y to the base, and z is 0 on the long axis or in the plane of all four chambers.
pub struct Scene {
    pub mesh: Mesh,
    pub fibers: Vec<Point>,
    /// The fields, in the order of a frame's values.
    pub fields: Vec<Colouring>,
    pub frames: Vec<SceneFrame>,
    pub is_coarsened: bool,
    pub is_whole_heart: bool,
}

pub struct SceneFrame {
    /// The time from the start of the beat.
    pub time_ms: f64,
    pub points: Vec<Point>,
    /// The values of each field, with NaN where it has none yet, and in what is no muscle.
    pub fields: Vec<Vec<f64>>,
}

impl Scene {
    pub fn of(
        mesh: &Mesh,
        fibers: &[Point],
        septum: Option<Point>,
        snapshots: &(impl Snapshots + Sync),
        measures: &Measures,
        (active, limits): (Active, &ColourLimits),
    ) -> Result<Self> {
        let (axes, origin) = match mesh.is_whole_heart() {
            true => four_chamber_view(mesh),
            false => (upright(mesh, septum), Landmarks::of(mesh).base_centre),
        };
        let (kept, mut shown) = coarsened(mesh, MOST_VERTICES);
        shown.points.iter_mut().for_each(|point| *point = axes * (*point - origin));
        let first = if snapshots.times_ms().is_empty() { Snapshot::default() } else { snapshots.read(0)? };
        let present: Vec<_> =
            fields(active, limits).into_iter().filter(|field| !(field.values)(&first).is_empty()).collect();
        let [is_atrial, is_ventricular] = [Part::ATRIA, Part::VENTRICLES].map(|parts| mesh.touches(&parts));
        let is_muscle = |vertex: usize| !mesh.is_whole_heart() || is_atrial[vertex] || is_ventricular[vertex];
        let period_ms = measures.measured_to_ms - measures.measured_from_ms;
        let frame = |index: usize| {
            let snapshot = snapshots.read(index)?;
            let pick = |field: &Colouring| {
                let value = |&vertex: &usize| match (field.shown)((field.values)(&snapshot)[vertex]) {
                    _ if !is_muscle(vertex) => f64::NAN,
                    // The atria fire ahead of the next beat. Counted back from that, they leave the ventricles their share of the bar.
                    time if field.name == ACTIVATION && is_atrial[vertex] && time > period_ms / 2.0 => {
                        time - period_ms
                    }
                    value => value,
                };
                kept.iter().map(value).collect()
            };
            let shift = |vertex: usize| {
                snapshot.displacement.get(vertex).map_or(Point::zeros(), |shift| axes * shift)
            };
            let moved = kept.iter().zip(&shown.points).map(|(&vertex, point)| point + shift(vertex));
            Ok(SceneFrame {
                time_ms: snapshot.time_ms - measures.measured_from_ms,
                points: moved.collect(),
                fields: present.iter().map(pick).collect(),
            })
        };
        let span = measures.snapshots(snapshots.times_ms());
        let chosen: Vec<_> = spread(span.len(), MOST_FRAMES.min(MOST_STATES / kept.len())).collect();
        let frames =
            parallel::map(&chosen, |index| frame(span.start + index)).into_iter().collect::<Result<_>>()?;
        let fibers =
            kept.iter().map(|&vertex| f64::from(is_muscle(vertex)) * axes * fibers[vertex]).collect();
        Ok(Self {
            fibers,
            fields: present,
            frames,
            is_coarsened: kept.len() < mesh.points.len(),
            is_whole_heart: mesh.is_whole_heart(),
            mesh: shown,
        })
    }

    /// The corners of the box that holds the whole motion.
    pub fn bounds(&self) -> [Point; 2] {
        let points = self.frames.iter().flat_map(|frame| &frame.points).chain(&self.mesh.points);
        points.fold([self.mesh.points[0]; 2], |[low, high], point| [low.inf(point), high.sup(point)])
    }

    /// The ends of a field's colour bar. The extreme hundredths are left out, as a few cells would set them.
    pub fn range(&self, field: usize) -> [f64; 2] {
        let values = self.frames.iter().flat_map(|frame| &frame.fields[field]).copied();
        let mut values: Vec<_> = values.filter(|value| value.is_finite()).collect();
        let Some(last) = values.len().checked_sub(1) else { return [0.0, 1.0] };
        let [low, high] = [last / 100, last - last / 100]
            .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
        let Colouring { limits, ramp, .. } = self.fields[field];
        limits.unwrap_or(bar_for(ramp, [low, high.max(low + 0.01)]))
    }
}

/// Axes whose plane z = 0 runs through the apex and the middle of both atria, and a point in it.
fn four_chamber_view(mesh: &Mesh) -> (Matrix3<f64>, Point) {
    let apex = mesh.points[Landmarks::of(mesh).apex];
    let [left, right] = Chamber::ATRIA.map(|atrium| mesh.centre_of(atrium.endocardium()) - apex);
    let (up, front) = ((left + right).normalize(), left.cross(&right).normalize());
    (Matrix3::from_columns(&[up.cross(&front), up, front]).transpose(), apex)
}

/// Picks up to `most` of the indices below `count`, evenly spaced, with the first and the last.
pub fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    (0..taken).map(move |step| step * (count - 1) / (taken - 1).max(1))
}

/// Merges the vertices in each box of a grid (Rossignac and Borrel 1993). Returns those that remain too.
fn coarsened(mesh: &Mesh, most: usize) -> (Vec<usize>, Mesh) {
    let mut kept: Vec<_> = (0..mesh.points.len()).collect();
    let mut merged = kept.clone();
    let mut spacing = (mesh.wall_volume(&mesh.points) / most as f64).cbrt();
    while kept.len() > most {
        let mut boxes = HashMap::new();
        kept.clear();
        // The boundary comes first, so that it stays where it is.
        for vertex in mesh.faces.iter().flat_map(|face| face.vertices).chain(0..mesh.points.len()) {
            merged[vertex] = *boxes
                .entry(mesh.points[vertex].map(|x| (x / spacing).floor() as i64))
                .or_insert_with(|| {
                    kept.push(vertex);
                    kept.len() - 1
                });
        }
        spacing *= 1.1;
    }
    let is_whole =
        |corners: &[usize]| (1..corners.len()).all(|next| !corners[..next].contains(&corners[next]));
    let cells = mesh.cells.iter().map(|cell| cell.map(|vertex| merged[vertex])).filter(|cell| is_whole(cell));
    let faces =
        mesh.faces.iter().map(|face| Face { vertices: face.vertices.map(|vertex| merged[vertex]), ..*face });
    let mesh = Mesh {
        points: kept.iter().map(|&vertex| mesh.points[vertex]).collect(),
        cells: cells.collect(),
        faces: faces.filter(|face| is_whole(&face.vertices)).collect(),
        ..Mesh::default()
    };
    (kept, mesh)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::meshing::ideal;

    #[test]
    fn a_coarsened_mesh_keeps_its_shape_within_the_limit() {
        let mesh = ideal::lv(2.0);
        let most = mesh.points.len() / 3;
        let (kept, coarse) = coarsened(&mesh, most);
        assert!((most / 2..=most).contains(&kept.len()) && coarse.cells.len() < mesh.cells.len() / 2);
        assert!((coarse.wall_volume(&coarse.points) / mesh.wall_volume(&mesh.points) - 1.0).abs() < 0.03);
    }
}
