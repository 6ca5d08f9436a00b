//! Robin conditions (springs and dashpots), Dirichlet conditions, and the inertia of the lumped mass.

use std::collections::BTreeMap;

use nalgebra::Matrix3;

use super::settings::{Constraint, MechanicsSettings};
use super::supports::Supports;
use crate::anatomy::myocardium::Myocardium;
use crate::fem::FacetPoint;
use crate::linalg::Block;
use crate::linalg::Pattern;
use crate::linalg::vector::{as_points, as_points_mut};
use crate::mesh::Chamber;

/// A sliding node is fixed along each principal direction of its normals that has this share of the first's weight.
/// That fixes it on a crease, and not on a surface that is merely curved.
const CREASE: f64 = 0.05;

#[derive(Debug, Clone, Copy, Default)]
struct RobinBlock {
    stiffness: Matrix3<f64>,
    damping: Matrix3<f64>,
}

#[derive(Clone)]
pub struct BoundaryConditions {
    /// The lumped masses in kPa ms² mm, since 1 g/mL is 1 kPa ms²/mm².
    masses: Vec<f64>,
    density: f64,
    /// The blocks of the Robin conditions, each with its row and column.
    robin: Vec<([usize; 2], RobinBlock)>,
    /// Without springs, a static problem need not read those blocks.
    has_springs: bool,
    /// Whether each node of the boundary belongs to the right heart.
    is_on_right: Vec<bool>,
    /// Each node that cannot move freely, with the projection on the directions that are left to it.
    pub constrained: BTreeMap<usize, Matrix3<f64>>,
    /// The positions at which the springs are slack.
    pub rest: Vec<f64>,
    /// Forces from outside on each node. May be empty.
    pub external: Vec<f64>,
    /// The velocity is `leading x + known_velocity`, the acceleration `inertia v + known_acceleration`.
    /// All are zero for a static problem.
    pub leading: f64,
    pub inertia: f64,
    pub known_velocity: Vec<f64>,
    pub known_acceleration: Vec<f64>,
}

impl BoundaryConditions {
    pub fn new(wall: &Myocardium, settings: &MechanicsSettings) -> Self {
        let space = &wall.space;
        let mut robin = BTreeMap::<_, RobinBlock>::new();
        let rule = FacetPoint::rule(space.elements.kind);
        let supports = Supports::new(&wall.mesh, settings);
        let mut dirichlet_normals = vec![Matrix3::zeros(); space.points.len()];
        let mut right_area = vec![0.0; space.points.len()];
        for (facet, point) in
            space.facets.iter().flat_map(|facet| rule.iter().map(move |point| (facet, point)))
        {
            let weighted = || facet.nodes.iter().copied().zip(point.shapes.iter().copied());
            let corners = weighted().filter(|&(node, _)| node < wall.chamber_labels.len());
            let side = corners
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(Chamber::Lv, |(node, _)| wall.chamber_labels[node]);
            let area_normal = point.area_normal(&facet.nodes, &space.points);
            let along = area_normal * area_normal.transpose() / area_normal.norm_squared();
            let place = weighted().map(|(node, shape)| shape * space.points[node]).sum();
            let shapes = || weighted().filter(|&(_, shape)| shape != 0.0);
            for (row, _) in shapes().filter(|_| !side.is_left()) {
                right_area[row] += area_normal.norm();
            }
            for (support, factor) in supports.at(facet.patch, side, place) {
                let tensor = |normal: f64, tangential: f64| {
                    factor
                        * area_normal.norm()
                        * (normal * along + tangential * (Matrix3::identity() - along))
                };
                let stiffness =
                    tensor(support.normal_spring_kpa_per_mm, support.tangential_spring_kpa_per_mm);
                let damping =
                    tensor(support.normal_dashpot_kpa_ms_per_mm, support.tangential_dashpot_kpa_ms_per_mm);
                for (row, first) in shapes() {
                    match support.constraint {
                        Constraint::Fixed => dirichlet_normals[row] += Matrix3::identity(),
                        Constraint::Sliding => dirichlet_normals[row] += along,
                        Constraint::Free => {}
                    }
                    for (column, second) in shapes() {
                        let block = robin.entry([row, column]).or_default();
                        block.stiffness += first * second * stiffness;
                        block.damping += first * second * damping;
                    }
                }
            }
        }
        space.partition.add_shared(bytemuck::cast_slice_mut(&mut dirichlet_normals), 9);
        space.partition.add_shared(&mut right_area, 1);
        let dirichlet_normals =
            dirichlet_normals.into_iter().enumerate().filter(|(_, normals)| normals.trace() > 0.0);
        let zeros = vec![0.0; wall.positions().len()];
        Self {
            masses: space
                .elements
                .node_volumes
                .iter()
                .map(|volume| volume * settings.density_g_per_ml)
                .collect(),
            density: settings.density_g_per_ml,
            has_springs: robin.values().any(|block| block.stiffness != Matrix3::zeros()),
            robin: robin.into_iter().collect(),
            is_on_right: right_area.into_iter().map(|area| area > 0.0).collect(),
            constrained: dirichlet_normals.map(|(node, normals)| (node, freedom(normals))).collect(),
            rest: wall.positions().to_vec(),
            external: Vec::new(),
            leading: 0.0,
            inertia: 0.0,
            known_velocity: zeros.clone(),
            known_acceleration: zeros,
        }
    }

    /// A copy whose springs on the left heart are multiplied by `factor`.
    pub fn with_left_springs(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        for (nodes, block) in &mut scaled.robin {
            // Scaling rows and columns alike keeps the springs' matrix positive.
            let on_left = nodes.iter().filter(|&&node| !self.is_on_right[node]).count();
            block.stiffness *= factor.powf(on_left as f64 / 2.0);
        }
        scaled
    }

    pub fn add_forces(&self, positions: &[f64], forces: &mut [f64]) {
        forces.iter_mut().zip(&self.external).for_each(|(force, external)| *force -= external);
        let x = as_points(positions);
        let forces = as_points_mut(forces);
        let known = as_points(&self.known_velocity).iter().zip(as_points(&self.known_acceleration));
        for (((force, x), mass), (velocity, acceleration)) in
            forces.iter_mut().zip(x).zip(&self.masses).zip(known)
        {
            *force += *mass * (self.inertia * (self.leading * x + velocity) + acceleration);
        }
        if !self.has_springs && self.leading == 0.0 {
            return;
        }
        for &([row, column], RobinBlock { stiffness, damping }) in &self.robin {
            let velocity = self.leading * x[column] + as_points(&self.known_velocity)[column];
            forces[row] += stiffness * (x[column] - as_points(&self.rest)[column]) + damping * velocity;
        }
    }

    /// The kinetic energy and that of the springs on this rank, in µJ.
    pub fn energy(&self, positions: &[f64], velocities: &[f64]) -> f64 {
        let moving = self.masses.iter().zip(as_points(velocities)).map(|(mass, v)| mass * v.norm_squared());
        let stretch = |node: usize| as_points(positions)[node] - as_points(&self.rest)[node];
        let sprung = self
            .robin
            .iter()
            .map(|&([row, column], block)| stretch(row).dot(&(block.stiffness * stretch(column))));
        moving.chain(sprung).sum::<f64>() / 2.0
    }

    /// The power that its dashpots take, in µJ/ms.
    pub fn dissipation(&self, velocities: &[f64]) -> f64 {
        let velocities = as_points(velocities);
        self.robin
            .iter()
            .map(|&([row, column], block)| velocities[row].dot(&(block.damping * velocities[column])))
            .sum()
    }

    /// What inertia adds to the tangent, in kPa/mm².
    pub fn inertial_stiffness(&self) -> f64 {
        self.density * self.leading * self.inertia
    }

    /// The forces' derivative by the positions, in parts that add up.
    fn tangents(&self) -> impl Iterator<Item = ([usize; 2], Matrix3<f64>)> {
        let inertia =
            self.masses.iter().map(|mass| Matrix3::from_diagonal_element(mass * self.leading * self.inertia));
        let robin =
            self.robin.iter().map(|(nodes, block)| (*nodes, block.stiffness + self.leading * block.damping));
        (0..).map(|node| [node; 2]).zip(inertia).chain(robin)
    }

    pub fn add_tangent(&self, pattern: &Pattern, blocks: &mut [Block]) {
        for ([row, column], tangent) in self.tangents() {
            add_block(&mut blocks[pattern.position(row, column)], tangent);
        }
    }

    pub fn add_force_change(&self, movement: &[f64], change: &mut [f64]) {
        for ([row, column], tangent) in self.tangents() {
            as_points_mut(change)[row] += tangent * as_points(movement)[column];
        }
    }

    /// Projects out the directions that Dirichlet conditions fix.
    pub fn absorb(&self, vector: &mut [f64]) {
        for (&node, freedom) in &self.constrained {
            let entry = &mut as_points_mut(vector)[node];
            *entry = freedom * *entry;
        }
    }

    /// Replaces the rows and columns of the constrained directions by the identity's.
    pub fn decouple(&self, pattern: &Pattern, blocks: &mut [Block]) {
        for (&node, freedom) in &self.constrained {
            for other in pattern.columns(node).iter().map(|&other| other as usize) {
                let [row, column] = [pattern.position(node, other), pattern.position(other, node)];
                blocks[row] = bytemuck::cast(freedom * Matrix3::from_column_slice(&blocks[row]));
                blocks[column] = bytemuck::cast(Matrix3::from_column_slice(&blocks[column]) * freedom);
            }
            add_block(&mut blocks[pattern.position(node, node)], Matrix3::identity() - freedom);
        }
    }
}

/// The projection on a node's free directions, from the sum of those on the directions that its facets fix.
fn freedom(dirichlet_normals: Matrix3<f64>) -> Matrix3<f64> {
    let eigen = dirichlet_normals.symmetric_eigen();
    let free = (0..3).filter(|&axis| eigen.eigenvalues[axis] < CREASE * eigen.eigenvalues.max());
    free.map(|axis| eigen.eigenvectors.column(axis) * eigen.eigenvectors.column(axis).transpose()).sum()
}

pub fn add_block(block: &mut Block, term: Matrix3<f64>) {
    for (entry, term) in block.iter_mut().zip(term.as_slice()) {
        *entry += term;
    }
}
