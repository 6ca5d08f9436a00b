//! The pseudo-ECG: what the heart's currents give at the electrodes in an unbounded, uniform conductor (Gima and Rudy 2002).
//!
//! The sources are isotropic. The tissue's own anisotropy in an isotropic conductor would make currents along the fibers
//! count nine times as much as those through the wall, and turn the limb leads over.

use std::f64::consts::PI;

use nalgebra::{Matrix3, SMatrix, SVector};

use super::medium::Medium;
use super::sites::HeartAxes;
use crate::anatomy::myocardium::Anatomy;
use crate::comm::Ranks;
use crate::mesh::Point;
use crate::{Error, Result};

/// The conductivity of the sources over that of the conductor. An upstroke of 100 mV is then a double layer of 40.
const SOURCE_RATIO: f64 = 0.4;

/// The heart's axes in a usual adult, with x to the left, y to the back and z to the head: from apex to base, and from the left
/// cavity to the right one.
const HEART_AXES: [[f64; 3]; 2] = [[-0.65, 0.55, 0.52], [-0.62, -0.78, 0.05]];
/// RA, LA, LL and V1 to V6, from the ventricles' centre, in units of the distance from there to their farthest point.
const ELECTRODES: [[f64; 3]; 9] = [
    [-3.3, 0.2, 3.0],
    [2.3, 0.2, 3.0],
    [0.8, 0.2, -5.0],
    [-0.9, -1.25, 0.25],
    [-0.1, -1.35, 0.25],
    [0.4, -1.35, -0.1],
    [0.9, -1.2, -0.4],
    [1.6, -0.65, -0.4],
    [2.0, 0.25, -0.4],
];

/// I, II and V1 to V6. The other four leads follow from the first two.
pub type Leads = SVector<f64, 8>;

/// What a unit of potential at each node adds to the leads.
pub struct LeadField {
    pub weights: Vec<Leads>,
    ranks: Ranks,
}

impl LeadField {
    /// The lead field, or `None` for a mesh that is no ventricle unless the electrodes are given.
    pub fn new(medium: &Medium, mv_per_unit: f64) -> Result<Option<Self>> {
        let (settings, points) = (&medium.settings, &medium.ep_mesh.points);
        let given = settings.electrodes_mm.map(|places| places.map(Point::from));
        let Some(electrodes) = given.or_else(|| usual_electrodes(medium.anatomy)) else { return Ok(None) };
        let mut field = vec![Leads::zeros(); points.len()];
        for sub_element in medium.living() {
            let scale = -mv_per_unit * medium.factor(sub_element) * SOURCE_RATIO / (4.0 * PI);
            let centre = sub_element.centre(points);
            let [right, left, foot, chest @ ..] =
                electrodes.map(|place| scale * (place - centre) / (place - centre).norm().powi(3));
            let [v1, v2, v3, v4, v5, v6] = chest.map(|slope| slope - (right + left + foot) / 3.0);
            let pickups =
                SMatrix::<f64, 3, 8>::from_columns(&[left - right, foot - right, v1, v2, v3, v4, v5, v6])
                    .transpose();
            for simplex in sub_element.simplices(points) {
                simplex
                    .nodes
                    .iter()
                    .zip(simplex.gradients)
                    .for_each(|(&node, gradient)| field[node] += pickups * (simplex.volume * gradient));
            }
        }
        if medium.anatomy.ranks.any(field.iter().flatten().any(|weight| !weight.is_finite())) {
            return Err(Error::input(
                "an entry of ep.electrodes_mm lies in the wall",
                "place the electrodes outside the heart",
            ));
        }
        Ok(Some(Self { weights: field, ranks: medium.anatomy.ranks }))
    }

    /// The leads of this potential, in mV.
    pub fn leads(&self, potential: &[f64]) -> Vec<f64> {
        let mut leads: Leads =
            self.weights.iter().zip(potential).map(|(weights, &potential)| weights * potential).sum();
        self.ranks.sum_each(leads.as_mut_slice());
        leads.as_slice().into()
    }
}

/// Where the electrodes would lie on a usual adult with this heart.
pub fn usual_electrodes(anatomy: Anatomy) -> Option<[Point; 9]> {
    let mesh = &anatomy.mesh.ventricles().mesh;
    let axes = HeartAxes::of(anatomy)?;
    let frame = |up: Point, rightwards: Point| {
        let (up, front) = (up.normalize(), up.cross(&rightwards).normalize());
        Matrix3::from_columns(&[up, front.cross(&up), front])
    };
    let turn =
        frame(axes.up, axes.rightwards) * frame(HEART_AXES[0].into(), HEART_AXES[1].into()).transpose();
    let moments =
        (0..mesh.cells.len()).map(|cell| mesh.cell_volume(cell, &mesh.points) * mesh.cell_centre(cell));
    let centre = moments.sum::<Point>() / mesh.wall_volume(&mesh.points);
    let radius = mesh.points.iter().map(|point| (point - centre).norm()).fold(0.0, f64::max);
    Some(ELECTRODES.map(|place| centre + radius * (turn * Point::from(place))))
}
