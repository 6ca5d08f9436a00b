//! Energies, volumes, strains and stresses of the wall in a given configuration.

use std::sync::Mutex;

use nalgebra::Matrix3;
use pulp::Scalar;

use super::fields::{Energy, FiberStretch, Outputs, StrainRate, Stresses};
use super::problem::{SolidProblem, strained};
use super::strained::Strained;
use crate::fem::{Field, Place};
use crate::linalg::Block;
use crate::linalg::vector::as_points;

impl SolidProblem<'_> {
    /// The strain energy in µJ, and its change along a change of the activation.
    pub fn energy(&mut self, positions: &[f64], activation: Field) -> [f64; 2] {
        let strained = Strained { activation, ..strained!(self, Field::fixed(positions)) };
        self.nodes.assemble(&self.elements, &Energy(strained), self.sums.as_flattened_mut());
        let [energy, change] =
            [0, 1].map(|term| self.wall.ranks().sum(self.sums.iter().map(|sums| sums[term]).sum()));
        [energy + self.dilatation.energy(&self.materials), change]
    }

    /// The power that the viscosity and the dashpots take, in µJ/ms.
    pub fn dissipation(&mut self, positions: &[f64], velocities: &[f64]) -> f64 {
        let mut power = self.boundary.dissipation(velocities);
        if self.materials.viscosity > 0.0 {
            self.nodes.assemble(
                &self.elements,
                &StrainRate([positions, velocities]),
                self.sums.as_flattened_mut(),
            );
            power += self.materials.viscosity * self.sums.iter().map(|sums| sums[0]).sum::<f64>();
        }
        self.wall.ranks().sum(power)
    }

    /// The myocardium's volume in mm³.
    pub fn wall_volume(&self, positions: &[f64]) -> f64 {
        self.surface.volume(as_points(positions))
    }

    /// The volume ratio J around each vertex.
    pub fn volume_ratios(&mut self, positions: &[f64]) -> &[f64] {
        self.dilatation.measure(&mut self.nodes, &self.elements, positions)
    }

    /// The squared fiber stretch at the vertices, or its change if the positions have one.
    pub fn fiber_stretch(&mut self, positions: Field, stretch: &mut [f64]) {
        self.nodes.assemble(&self.elements, &FiberStretch::of(positions), self.sums.as_flattened_mut());
        self.wall.space.partition.add_shared(self.sums.as_flattened_mut(), 2);
        for (stretch, [sum, volume]) in stretch.iter_mut().zip(&self.sums) {
            *stretch = sum / volume;
        }
    }

    /// Fiber strain, J, fiber stress and sheet stress at the vertices.
    pub fn outputs(&mut self, positions: &[f64]) -> [Vec<f64>; 4] {
        let mut sums = vec![[0.0; 5]; self.elements.nodes()];
        let strained = strained!(self, Field::fixed(positions));
        self.nodes.assemble(&self.elements, &Outputs(strained), sums.as_flattened_mut());
        self.wall.space.partition.add_shared(sums.as_flattened_mut(), 5);
        let vertices = &sums[..self.activation.len()];
        std::array::from_fn(|field| vertices.iter().map(|sums| sums[field] / sums[4]).collect())
    }

    /// The first Piola stress at each Gauss point, prestress included.
    pub fn gauss_point_stresses(&mut self, positions: &[f64]) -> Vec<Block> {
        let table: Vec<_> = self.elements.weights.iter().map(|_| Mutex::default()).collect();
        let strained = strained!(self, Field::fixed(positions));
        self.nodes.assemble(&self.elements, &Stresses(strained, &table), self.sums.as_flattened_mut());
        self.at_gauss_points(|place| {
            table[place.index].lock().map_or([f64::NAN; 9], |lanes| lanes[place.first_lane])
        })
    }

    /// The deformation gradient at each Gauss point, in the material frame.
    pub fn gauss_point_deformations(&self, positions: &[f64]) -> Vec<Block> {
        let positions = as_points(positions);
        self.at_gauss_points(|place| {
            bytemuck::cast(self.elements.gradient(place.index, place.first_lane, positions))
        })
    }

    pub fn at_gauss_points<T: Clone + Default>(&self, value: impl Fn(Place<Scalar>) -> T) -> Vec<T> {
        let mut values = vec![T::default(); self.elements.gauss_points()];
        for place in self.elements.places() {
            values[self.elements.gauss_point(place.index, place.first_lane).number] = value(place);
        }
        values
    }

    /// The cell whose volume is farthest from its reference volume, by ratio, and that ratio.
    pub fn most_distorted_cell(&self, positions: &[f64]) -> (usize, f64) {
        let deformations = self.gauss_point_deformations(positions);
        let ratios = deformations.iter().map(|f| Matrix3::from_column_slice(f).determinant()).enumerate();
        let distortion = |ratio: f64| ratio.max(0.0).ln().abs();
        let (gauss_point, ratio) =
            ratios.max_by(|a, b| distortion(a.1).total_cmp(&distortion(b.1))).unwrap_or((0, 1.0));
        let cell = self.wall.space.partition.cell(gauss_point / self.elements.rule().len());
        self.wall.ranks().at_largest(distortion(ratio), cell, ratio)
    }
}
