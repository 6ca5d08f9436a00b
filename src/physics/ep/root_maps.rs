//! The activation from each of many places where a fascicle might end, and the ECG that a map of activation gives.
//!
//! The wave from several roots is the earliest of theirs, so a search for the roots needs no further solve. A fast layer
//! stands in for the Purkinje tree, which grows anew for each set of roots.

use super::cable::Cable;
use super::ecg::{LeadField, Leads};
use super::eikonal;
use super::fascicles::Fascicle;
use super::layer;
use super::medium::Medium;
use super::protocol::under_arrival;
use super::settings::EpSettings;
use super::sites::HeartAxes;
use crate::Result;
use crate::anatomy::myocardium::Anatomy;
use crate::base::parallel;
use crate::base::sort::{best, distinct};
use crate::fem::element::Kind;
use crate::fem::refined_mesh::RefinedMesh;
use crate::mesh::{Chamber, Mesh, Point};
use crate::models::cells::Cell;
use crate::models::cells::pacing::{Accuracy, STIMULUS_START};

/// The number of places on both endocardia, which puts them about 10 mm apart.
const PLACES: usize = 120;
/// The maps are solved on about this many tetrahedra, or on the mesh if that has more.
const TETRAHEDRA: f64 = 4e4;

/// The wall's conduction and its ECG, for any sites and velocities of excitation.
pub struct Conduction<'a> {
    medium: Medium<'a>,
    cell: Cell,
    cable: Cable,
}

pub struct RootMap {
    /// It is `None` where the wave comes from a ventricle that the mesh lacks.
    pub fascicle: Option<Fascicle>,
    pub place: Point,
    /// The arrival time at each vertex, for each of two velocities of the layer.
    pub times_ms: [Vec<f64>; 2],
}

impl<'a> Conduction<'a> {
    pub fn new(anatomy: Anatomy<'a>, settings: &EpSettings, period_ms: f64) -> Result<Self> {
        let regions = &anatomy.annotations.regions;
        let cell = settings.paced_membrane(regions, period_ms)?.cell_types.swap_remove(0);
        let ep_mesh = RefinedMesh::new(anatomy.mesh, Kind::LinearTetrahedron, 1);
        let medium = Medium::new(anatomy, settings, settings.regions(regions), ep_mesh);
        Ok(Self { cable: Cable::measure(&cell)?, cell, medium })
    }

    /// What a mV at each vertex adds to the leads.
    pub fn lead_field(&self) -> Result<Vec<Leads>> {
        Ok(LeadField::new(&self.medium, 1.0)?.map(|field| field.weights).unwrap_or_default())
    }

    /// A cell's potential above rest at these times after the wave's arrival, in mV.
    pub fn action_potential(&self, times_ms: &[f64]) -> Result<Vec<f64>> {
        let until = STIMULUS_START + times_ms.last().unwrap_or(&0.0);
        let trace = under_arrival(&self.cell).beat_from_rest(until, Accuracy::ROUGH)?;
        let at = |time: f64| trace.at(STIMULUS_START + time).potential_mv;
        Ok(times_ms.iter().map(|&time| at(time) - at(0.0)).collect())
    }

    /// When the wave of these settings reaches each vertex, as in a beat.
    pub fn arrivals(&self, settings: &EpSettings) -> Result<Vec<f64>> {
        let Medium { anatomy, zones, ep_mesh, .. } = &self.medium;
        eikonal::first_arrivals(*anatomy, settings, zones.clone(), ep_mesh, &self.cable)
    }

    /// The maps from places all over the endocardium of each ventricle that these settings do not block.
    pub fn root_maps(&self, settings: &EpSettings, velocities: [f64; 2]) -> Result<Vec<RootMap>> {
        let anatomy @ Anatomy { mesh, .. } = self.medium.anatomy;
        let spared =
            layer::linings(mesh, &self.medium.ep_mesh).filter(|(side, _)| settings.block.spares(*side));
        let lining = spared.flat_map(|(ventricle, faces)| {
            let vertices = distinct(faces.iter().flat_map(|face| face.vertices));
            vertices.into_iter().map(move |vertex| (ventricle, vertex))
        });
        let lining = Vec::from_iter(lining.filter(|&(_, vertex)| self.medium.cell_types[vertex].is_some()));
        let Some(axes) = HeartAxes::of(anatomy).filter(|_| !lining.is_empty()) else {
            let times = self.arrivals(settings)?;
            return Ok(vec![RootMap {
                fascicle: None,
                place: Point::zeros(),
                times_ms: [times.clone(), times],
            }]);
        };
        let divisions = (TETRAHEDRA / mesh.cells.len() as f64).cbrt().round().max(1.0) as usize;
        let ep_mesh = RefinedMesh::new(mesh, Kind::LinearTetrahedron, divisions);
        let medium = Medium::new(anatomy, settings, self.medium.zones.clone(), ep_mesh);
        let sheet = layer::living_endocardium(&medium, |ventricle| {
            settings.purkinje.conducts_in_block || settings.block.spares(ventricle)
        });
        let solvers = velocities.map(|velocity| eikonal::solver(&medium, &self.cable, &sheet, velocity));
        let map = |&(ventricle, vertex): &(Chamber, usize)| {
            let fascicle = Fascicle::ending_at(&axes, ventricle, vertex);
            let root = (fascicle.vertex(&axes), settings.purkinje.junction_delay_ms);
            let times_ms = solvers.each_ref().map(|solver| {
                let mut times = vec![f64::INFINITY; medium.nodes()];
                solver.spread(&mut times, [root]);
                times[..mesh.points.len()].to_vec()
            });
            RootMap { fascicle: Some(fascicle), place: mesh.points[root.0], times_ms }
        };
        Ok(parallel::map(&spread_out(mesh, &axes, &lining), map))
    }
}

/// Picks vertices farthest first from the apex. The two sides of the septum do not count as near each other.
fn spread_out(mesh: &Mesh, axes: &HeartAxes, lining: &[(Chamber, usize)]) -> Vec<(Chamber, usize)> {
    let place = |index: usize| mesh.points[lining[index].1];
    let mut gaps = Vec::from_iter((0..lining.len()).map(|index| 1e3 - (place(index) - axes.apex).norm()));
    let pick = |_| {
        let picked = best(0..lining.len(), |index| gaps[index]);
        for (index, gap) in
            gaps.iter_mut().enumerate().filter(|(index, _)| lining[*index].0 == lining[picked].0)
        {
            *gap = gap.min((place(index) - place(picked)).norm());
        }
        lining[picked]
    };
    (0..PLACES.min(lining.len())).map(pick).collect()
}
