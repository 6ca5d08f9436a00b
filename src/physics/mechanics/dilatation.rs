//! How each element keeps its volume without locking.
//!
//! A mesh has about five tetrahedra for each vertex, so one constraint for each would leave the vertices hardly any
//! freedom. Linear tetrahedra therefore take most of the penalty on the volume around each vertex (Bonet and Burton
//! 1998). A small share stays with each cell and stabilises the pressure, as in Puso and Solberg 2006.

use super::fields::VolumeRatio;
use super::material_table::MaterialTable;
use super::prestrain::volume_ratio;
use super::settings::MechanicsSettings;
use crate::comm::Partition;
use crate::fem::element::Kind;
use crate::fem::{Assembler, ElementValues, Field};
use crate::simd::Dual;

/// The share of the volumetric penalty that acts on single cells. With less they swell and collapse; with more they lock.
const LOCAL_SHARE: f64 = 0.2;
/// The share never gives more than this, about the stress of contracting muscle, so that no penalty makes it lock.
const LARGEST_LOCAL_MODULUS_KPA: f64 = 70.0;
/// This changes only the number of iterations.
const STAND_IN_SHARE: f64 = 0.4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum AtVertices {
    Nothing,
    Penalty,
    /// The linear pressure of the Taylor-Hood element. The penalty then only augments the Lagrangian.
    Multipliers,
}

pub struct Dilatation<'a> {
    partition: &'a Partition,
    at_vertices: AtVertices,
    pub local_share: f64,
    /// What the factor has of the bulk modulus beyond the local share.
    pub stand_in_share: f64,
    /// The mean Cauchy stress at the vertices that the cells add to their own.
    pub stress: Vec<f64>,
    change: Vec<f64>,
    ratios: Vec<f64>,
    /// The deformed and the reference volume around each node.
    volumes: Vec<[f64; 2]>,
}

impl<'a> Dilatation<'a> {
    pub fn new(
        partition: &'a Partition,
        elements: &ElementValues,
        vertices: usize,
        settings: &MechanicsSettings,
    ) -> Self {
        let (at_vertices, local_share, stand_in_share) = match elements.kind {
            Kind::LinearTetrahedron => (
                AtVertices::Penalty,
                LOCAL_SHARE.min(LARGEST_LOCAL_MODULUS_KPA / settings.bulk_kpa),
                STAND_IN_SHARE,
            ),
            _ if settings.incompressible => (AtVertices::Multipliers, 1.0, 0.0),
            _ => (AtVertices::Nothing, 1.0, 0.0),
        };
        let field = vec![0.0; vertices];
        let volumes = vec![[0.0; 2]; elements.nodes()];
        Self {
            partition,
            at_vertices,
            local_share,
            stand_in_share,
            stress: field.clone(),
            change: field.clone(),
            ratios: field,
            volumes,
        }
    }

    /// Brings the stress at the vertices up to date, and its change if the positions have one.
    pub fn follow(
        &mut self,
        nodes: &mut Assembler,
        elements: &ElementValues,
        materials: &MaterialTable,
        positions: Field,
    ) {
        if self.at_vertices != AtVertices::Penalty {
            return;
        }
        self.measure(nodes, elements, positions.values);
        let modulus = (1.0 - self.local_share) * materials.bulk;
        for (stress, &ratio) in self.stress.iter_mut().zip(&self.ratios) {
            *stress = modulus * materials.volumetric.stress(ratio);
        }
        if positions.change.is_some() {
            self.sum_volumes(nodes, elements, positions);
            for ((change, &value), [growth, volume]) in
                self.change.iter_mut().zip(&self.ratios).zip(&self.volumes)
            {
                *change = modulus * materials.volumetric.stress(Dual { value, slope: growth / volume }).slope;
            }
        }
    }

    /// Follows the prestrain that a field stands for. That field is the change of the imaged positions.
    pub fn follow_prestrain(
        &mut self,
        nodes: &mut Assembler,
        elements: &ElementValues,
        materials: &MaterialTable,
        field: Field,
    ) {
        if self.at_vertices != AtVertices::Penalty {
            return;
        }
        self.sum_volumes(nodes, elements, field);
        let modulus = (1.0 - self.local_share) * materials.bulk;
        for (stress, [growth, volume]) in self.stress.iter_mut().zip(&self.volumes) {
            *stress = modulus * materials.volumetric.stress(volume_ratio(growth / volume));
        }
    }

    pub fn field(&self, with_change: bool) -> Option<Field<'_>> {
        let field = Field { values: &self.stress, change: with_change.then_some(&self.change[..]) };
        (self.at_vertices != AtVertices::Nothing).then_some(field)
    }

    /// The energy of the penalty at the vertices, where it was last followed.
    pub fn energy(&self, materials: &MaterialTable) -> f64 {
        let terms = self
            .ratios
            .iter()
            .zip(&self.volumes)
            .map(|(&ratio, [_, volume])| volume * materials.volumetric.energy(ratio));
        if self.at_vertices == AtVertices::Penalty {
            (1.0 - self.local_share) * materials.bulk * self.partition.sum_over_nodes(terms)
        } else {
            0.0
        }
    }

    pub fn has_multipliers(&self) -> bool {
        self.at_vertices == AtVertices::Multipliers
    }

    /// The volume ratio around each vertex.
    pub fn measure(&mut self, nodes: &mut Assembler, elements: &ElementValues, positions: &[f64]) -> &[f64] {
        self.sum_volumes(nodes, elements, Field::fixed(positions));
        for (ratio, [deformed, reference]) in self.ratios.iter_mut().zip(&self.volumes) {
            *ratio = deformed / reference;
        }
        &self.ratios
    }

    fn sum_volumes(&mut self, nodes: &mut Assembler, elements: &ElementValues, positions: Field) {
        nodes.assemble(elements, &VolumeRatio::of(positions), self.volumes.as_flattened_mut());
        self.partition.add_shared(self.volumes.as_flattened_mut(), 2);
    }
}
