//! The places of `load.probes_mm`.

use super::LoadSettings;
use crate::anatomy::myocardium::Myocardium;
use crate::linalg::vector::as_points;
use crate::mesh::Point;
use crate::{Error, Result};

/// A probe may lie outside the wall by this share of a cell's size, as one on a curved surface does.
const PROBE_REACH: f64 = 0.5;

/// Places in the wall whose displacement is followed.
pub struct Probes<'a> {
    wall: &'a Myocardium,
    /// The nodes and interpolation weights of each probe.
    weights: Vec<Vec<(usize, f64)>>,
}

impl<'a> Probes<'a> {
    pub fn new(wall: &'a Myocardium, settings: &LoadSettings) -> Result<Self> {
        let places: Vec<Point> = settings.probes_mm.iter().map(|&place| place.into()).collect();
        let probes = wall.space.probes(&wall.mesh, &places);
        for (place, probe) in places.iter().zip(&probes) {
            let at =
                |index: usize| probe.get(index).map_or(Point::zeros(), |&(node, _)| wall.space.points[node]);
            let mut nearest: Point =
                probe.iter().map(|&(node, weight)| weight * wall.space.points[node]).sum();
            wall.ranks().sum_each(nearest.as_mut_slice());
            if (nearest - place).norm() > PROBE_REACH * wall.ranks().sum((at(0) - at(2)).norm()) {
                return Err(Error::input(
                    format!("the entry {:?} of load.probes_mm lies outside the wall", place.as_slice()),
                    format!(
                        "give it on the imported mesh, in mm; the nearest point is {:.1?}",
                        nearest.as_slice()
                    ),
                ));
            }
        }
        Ok(Self { wall, weights: probes })
    }

    pub fn displacements(&self, positions: &[f64]) -> Vec<Point> {
        let moved = |&(node, weight): &(usize, f64)| {
            weight * (as_points(positions)[node] - self.wall.space.points[node])
        };
        let mut moved: Vec<Point> = self.weights.iter().map(|probe| probe.iter().map(moved).sum()).collect();
        self.wall.ranks().sum_each(bytemuck::cast_slice_mut(&mut moved));
        moved
    }
}
