//! The conducting tissue on a refinement of the imaged mesh: which cell each node has, and how each element conducts.

use nalgebra::Matrix3;

use super::settings::{EpSettings, IonicCurrent};
use crate::anatomy::myocardium::Anatomy;
use crate::anatomy::regions::Region;
use crate::base::parallel;
use crate::fem::element::Kind;
use crate::fem::refined_mesh::{RefinedMesh, SubElement};
use crate::mesh::{Mesh, Part, Point, hexahedra};
use crate::{Error, Result};

/// The limit on the mesh: about 20 million vertices, and 12 GB with a detailed cell.
const MAX_TETRAHEDRA: f64 = 1.2e8;
/// State-variable interpolation has this many cells for each vertex.
const CELLS_PER_VERTEX: f64 = 25.0;
/// The number of elements whose results are buffered at a time.
const ELEMENTS_PER_ROUND: usize = 4096;

pub struct Medium<'a> {
    pub anatomy: Anatomy<'a>,
    pub settings: EpSettings,
    pub ep_mesh: RefinedMesh,
    /// The lumped mass of the living muscle, in mm³; and 1 where there is none.
    pub volumes: Vec<f64>,
    /// The index of each node's cell type in the membrane. Inside a scar there is none.
    pub cell_types: Vec<Option<u16>>,
    /// The nodal factors on the diffusivities that make up for a coarse mesh. May be empty.
    pub conductivity_scalings: Vec<[f64; 3]>,
    /// The regions with their own cells or conductivity, and whether each holds anything.
    pub zones: Vec<Region>,
    pub is_zone_used: Vec<bool>,
    delayed: Vec<Region>,
}

/// The conductivity of one element.
#[derive(Debug, Clone, Copy)]
pub struct Conductivity {
    /// The fiber, sheet and normal directions, as columns.
    pub axes: Matrix3<f64>,
    /// The zone's factor on the diffusivities.
    pub factor: f64,
    pub conductivity_scaling: [f64; 3],
}

/// The number of tetrahedra that `ep.size_mm` asks for, unless that is beyond the limit.
pub fn tetrahedra_for(mesh: &Mesh, settings: &EpSettings) -> Result<f64> {
    let divisions = settings.divisions(mesh);
    let is_dense = settings.ionic_current == IonicCurrent::StateVariable;
    let count = mesh.cells.len() as f64 * divisions.powi(3);
    let limit = MAX_TETRAHEDRA / if is_dense { CELLS_PER_VERTEX } else { 1.0 };
    if count > limit {
        return Err(Error::input(
            format!(
                "electrophysiology would have {count:.1e} tetrahedra, and with this ep.ionic_current the limit is {limit:.1e}"
            ),
            "choose a larger ep.size_mm, or a coarser mesh",
        ));
    }
    Ok(count)
}

/// The refined mesh that `ep.size_mm` asks for, with the mesh's own element type.
pub fn ep_mesh_for(mesh: &Mesh, settings: &EpSettings) -> Result<RefinedMesh> {
    tetrahedra_for(mesh, settings)?;
    let kind = if mesh.hexahedra.is_empty() { Kind::LinearTetrahedron } else { Kind::Hexahedron };
    Ok(RefinedMesh::new(mesh, kind, settings.divisions(mesh) as usize))
}

/// Whether each node lies in the ventricles' muscle, as all do unless the mesh is a whole heart.
pub fn ventricular_nodes(mesh: &Mesh, ep_mesh: &RefinedMesh) -> Vec<bool> {
    let mut is_ventricular = vec![!mesh.is_whole_heart(); ep_mesh.points.len()];
    for sub_element in ep_mesh.sub_elements().filter(|_| mesh.is_whole_heart()) {
        if Part::VENTRICLES.contains(&mesh.parts[sub_element.parent]) {
            sub_element.as_ref().iter().for_each(|&node| is_ventricular[node] = true);
        }
    }
    is_ventricular
}

impl<'a> Medium<'a> {
    pub fn new(
        anatomy: Anatomy<'a>,
        settings: &EpSettings,
        mut zones: Vec<Region>,
        ep_mesh: RefinedMesh,
    ) -> Self {
        let delayed = zones.iter().filter(|region| region.delay_ms.is_some()).cloned().collect();
        zones.retain(Region::is_zone);
        let mut cell_types = vec![None; ep_mesh.points.len()];
        let mut is_zone_used = vec![false; zones.len()];
        let medium = Self {
            anatomy,
            settings: settings.clone(),
            ep_mesh,
            volumes: Vec::new(),
            cell_types: Vec::new(),
            conductivity_scalings: Vec::new(),
            zones: zones.clone(),
            is_zone_used: Vec::new(),
            delayed,
        };
        for sub_element in medium.ep_mesh.sub_elements() {
            if let Some(zone) = medium.conducting_zone(sub_element) {
                is_zone_used[zone] = true;
            }
            if medium.factor(sub_element) == 0.0 {
                continue;
            }
            for &node in sub_element.as_ref() {
                let zone = medium
                    .zones_at(sub_element, medium.ep_mesh.points[node])
                    .rfind(|&zone| zones[zone].cell.is_some());
                zone.into_iter().for_each(|zone| is_zone_used[zone] = true);
                let kind =
                    zone.map_or(0, |zone| zones[..=zone].iter().filter(|zone| zone.cell.is_some()).count());
                cell_types[node] = cell_types[node].max(Some(kind as u16));
            }
        }
        let mut volumes = medium.ep_mesh.volumes_of(medium.living());
        volumes.iter_mut().filter(|volume| **volume == 0.0).for_each(|volume| *volume = 1.0);
        Self { volumes, cell_types, is_zone_used, ..medium }
    }

    /// Keeps only this rank's partition.
    pub fn cut(&mut self) {
        self.ep_mesh.cut(self.anatomy.mesh, self.anatomy.ranks);
        self.volumes = self.ep_mesh.partition.scatter(std::mem::take(&mut self.volumes), 1);
        self.cell_types = self.ep_mesh.partition.scatter(std::mem::take(&mut self.cell_types), 1);
    }

    pub fn nodes(&self) -> usize {
        self.ep_mesh.points.len()
    }

    /// The regions' delay at each node. One on the border of several takes the largest.
    pub fn delays_ms(&self) -> Vec<f64> {
        let mut delays = vec![None; self.nodes()];
        for sub_element in self.ep_mesh.sub_elements().filter(|_| !self.delayed.is_empty()) {
            for &node in sub_element.as_ref() {
                let place = self.ep_mesh.points[node];
                let (cell, weights) = self.locate(sub_element, place);
                let holds = |region: &&Region| region.selector.contains(self.anatomy, cell, weights, place);
                if let Some(own) = self.delayed.iter().rfind(holds).and_then(|region| region.delay_ms) {
                    delays[node] = Some(own.max(delays[node].unwrap_or(own)));
                }
            }
        }
        delays.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// The zone's factor on an element's diffusivities. It is 0 in a scar.
    pub fn factor(&self, sub_element: SubElement) -> f64 {
        self.conducting_zone(sub_element)
            .and_then(|zone| self.zones[zone].velocity_factor)
            .map_or(1.0, |factor| factor * factor)
    }

    /// The elements that are no scar.
    pub fn living(&self) -> impl Iterator<Item = SubElement> {
        self.ep_mesh.sub_elements().filter(|&sub_element| self.factor(sub_element) > 0.0)
    }

    pub fn conductivity(&self, sub_element: SubElement) -> Conductivity {
        let Anatomy { mesh, fibers, .. } = self.anatomy;
        let nodes = sub_element.as_ref();
        let (cell, weights) = self.locate(sub_element, sub_element.centre(&self.ep_mesh.points));
        let mean = |axis: usize| {
            nodes.iter().map(|&node| self.conductivity_scalings[node][axis]).sum::<f64>() / nodes.len() as f64
        };
        let conductivity_scaling =
            if self.conductivity_scalings.is_empty() { [1.0; 3] } else { [0, 1, 2].map(mean) };
        Conductivity {
            axes: fibers.frame(mesh, cell, weights).axes,
            factor: self.factor(sub_element),
            conductivity_scaling,
        }
    }

    /// The mesh's tetrahedron at a place in an element, and the weights of its corners there.
    pub fn locate(&self, sub_element: SubElement, place: Point) -> (usize, [f64; 4]) {
        match self.ep_mesh.kind() {
            Kind::Hexahedron => hexahedra::tetrahedron_at(self.anatomy.mesh, sub_element.parent, place),
            _ => (sub_element.parent, self.anatomy.mesh.weights_at(sub_element.parent, place)),
        }
    }

    /// Computes items for each element and its number on all threads, and hands them to `take` in order.
    pub fn sweep<T: Send, I: Iterator<Item = T>>(
        &self,
        items: impl Fn(usize, SubElement) -> I + Sync,
        mut take: impl FnMut(&T),
    ) {
        const TASK: usize = ELEMENTS_PER_ROUND / 16;
        let size = self.ep_mesh.size();
        for first in (0..size).step_by(ELEMENTS_PER_ROUND) {
            let task = |start: usize| {
                let mut found = Vec::with_capacity(TASK);
                (start..size.min(start + TASK))
                    .for_each(|index| found.extend(items(index, self.ep_mesh.sub_element(index))));
                found
            };
            let tasks = (size - first).min(ELEMENTS_PER_ROUND).div_ceil(TASK);
            parallel::tabulate(tasks, 1, &|index| task(first + index * TASK))
                .iter()
                .flatten()
                .for_each(&mut take);
        }
    }

    fn conducting_zone(&self, sub_element: SubElement) -> Option<usize> {
        let zones = &self.zones;
        self.zones_at(sub_element, sub_element.centre(&self.ep_mesh.points))
            .rfind(|&zone| zones[zone].velocity_factor.is_some())
    }

    fn zones_at(&self, sub_element: SubElement, place: Point) -> impl DoubleEndedIterator<Item = usize> {
        let zones = &self.zones;
        let (cell, weights) =
            if zones.is_empty() { Default::default() } else { self.locate(sub_element, place) };
        (0..zones.len())
            .filter(move |&zone| zones[zone].selector.contains(self.anatomy, cell, weights, place))
    }
}

impl Conductivity {
    /// The principal diffusivities, with the zone's factor and the conductivity scaling.
    pub fn diffusivities(&self, healthy: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| healthy[axis] * self.factor * self.conductivity_scaling[axis])
    }
}
