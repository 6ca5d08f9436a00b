//! Cells in batches of SIMD lanes, with shape gradients in each point's material frame.
//!
//! Because the gradients are taken along fiber, sheet and normal, a kernel gets the deformation
//! gradient in that frame directly, and never needs the directions themselves.

use std::ops::Range;

use nalgebra::{Matrix3, Vector3};
use pulp::Scalar;

use super::cells::Place;
use super::element::{Kind, RulePoint};
use crate::base::bisection;
use crate::base::parallel;
use crate::simd::{LANES, Lanes, Mat3, Real};

/// The most quadrature points of batches in one task. Its nodes' sums then stay in the first-level cache.
const POINTS_PER_CHUNK: usize = 256;
const POINTS_PER_TASK: usize = 64;

/// A quadrature point as the mesh knows it.
#[derive(Debug, Clone, Copy)]
pub struct GaussPoint<'a> {
    pub cell: usize,
    /// The global index, counting through the points of each cell in turn.
    pub number: usize,
    pub point: &'a RulePoint,
}

/// Shape gradients and quadrature weights. Tables are ordered by batch, and then by point of the rule.
#[derive(Debug, Clone)]
pub struct ElementValues {
    pub kind: Kind,
    /// The connectivity: a row for each batch and local node.
    pub(super) nodes: Vec<[u32; LANES]>,
    /// Compact groups of batches. They do not depend on the thread count, so neither do the sums.
    pub(super) chunks: Vec<Range<usize>>,
    pub(super) rule: Vec<RulePoint>,
    /// The mesh's number for the cell in each lane.
    order: Vec<usize>,
    /// The shape gradients: a row for each quadrature point and local node.
    pub(super) gradients: Vec<[Lanes; 3]>,
    /// The quadrature weights in mm³, and 0 in the lanes that pad the last batch.
    pub weights: Vec<Lanes>,
    /// The lumped mass matrix of the mesh as given, in mm³.
    pub node_volumes: Vec<f64>,
}

impl ElementValues {
    /// `cells` has the nodes of one cell after another. `axes` gives the material frame as the columns of a rotation.
    pub fn new(
        kind: Kind,
        points: &[Vector3<f64>],
        cells: &[usize],
        axes: impl Fn(GaussPoint) -> Matrix3<f64> + Sync,
    ) -> Self {
        let (size, rule) = (kind.nodes(), kind.rule());
        let centres: Vec<Vector3<f64>> =
            cells.chunks(size).map(|cell| cell.iter().map(|&node| points[node]).sum()).collect();
        let mut order = Vec::from_iter(0..centres.len());
        let mut chunks = Vec::<Range<usize>>::new();
        bisection::order(&mut order, &centres, LANES, POINTS_PER_CHUNK / rule.len(), &mut |batches| {
            let start = chunks.last().map_or(0, |chunk| chunk.end);
            chunks.push(start..start + batches);
        });
        let rows = order.chunks(LANES).flat_map(|batch| {
            (0..size)
                .map(|node| std::array::from_fn(|lane| cells[batch[lane % batch.len()] * size + node] as u32))
        });
        let nodes = rows.collect();
        let count = order.len().div_ceil(LANES) * rule.len();
        let mut gradients = vec![[[0.0; LANES]; 3]; count * size];
        let mut weights = vec![[0.0; LANES]; count];
        let mut elements = Self {
            kind,
            nodes,
            chunks,
            rule,
            order,
            gradients: Vec::new(),
            weights: Vec::new(),
            node_volumes: Vec::new(),
        };
        for_each_point(&mut gradients, &mut weights, &|index, gradients, weights| {
            *weights = elements.measure(index, points, &axes, gradients)
        });
        let mut node_volumes = vec![0.0; points.len()];
        for (index, weights) in weights.iter().enumerate() {
            for (lane, weight) in weights.iter().enumerate() {
                for (local, node) in elements.nodes_at(index, lane).enumerate() {
                    node_volumes[node] +=
                        weight * kind.mass_share(elements.gauss_point(index, lane).point, local);
                }
            }
        }
        (elements.gradients, elements.weights, elements.node_volumes) = (gradients, weights, node_volumes);
        elements
    }

    pub fn nodes(&self) -> usize {
        self.node_volumes.len()
    }

    pub fn rule(&self) -> &[RulePoint] {
        &self.rule
    }

    pub fn gauss_points(&self) -> usize {
        self.order.len() * self.rule.len()
    }

    /// The quadrature point in one lane of a table's entry. Padding lanes repeat their batch's cells.
    pub fn gauss_point(&self, index: usize, lane: usize) -> GaussPoint<'_> {
        let first = index / self.rule.len() * LANES;
        let cell = self.order[first + lane % (self.order.len() - first).min(LANES)];
        let point = index % self.rule.len();
        GaussPoint { cell, number: cell * self.rule.len() + point, point: &self.rule[point] }
    }

    /// A value for each quadrature point.
    pub fn tabulate(&self, value: impl Fn(GaussPoint) -> f64 + Sync) -> Vec<Lanes> {
        let lanes = |index| std::array::from_fn(|lane| value(self.gauss_point(index, lane)));
        parallel::tabulate(self.weights.len(), POINTS_PER_TASK, &lanes)
    }

    /// Every quadrature point singly, padding included, for work that is too rare to vectorise.
    pub fn places(&self) -> impl Iterator<Item = Place<Scalar>> + use<> {
        (0..self.weights.len() * LANES).map(|slot| Place::new(Scalar, slot / LANES, slot % LANES))
    }

    /// The nodes at one lane of a quadrature point, each with its shape gradient.
    pub fn shape_gradients(&self, index: usize, lane: usize) -> impl Iterator<Item = (usize, Vector3<f64>)> {
        let rows = self.gradients[index * self.kind.nodes()..].iter();
        self.nodes_at(index, lane).zip(rows.map(move |row| row.map(|lanes| lanes[lane]).into()))
    }

    /// The gradient of a vector field. For positions it is the deformation gradient in the material frame.
    pub fn gradient(&self, index: usize, lane: usize, values: &[Vector3<f64>]) -> Matrix3<f64> {
        let origin = self.nodes_at(index, lane).next().map_or(Vector3::zeros(), |first| values[first]);
        self.shape_gradients(index, lane)
            .map(|(node, slope)| (values[node] - origin) * slope.transpose())
            .sum()
    }

    /// Makes `positions` the reference configuration, with material frames that turn into those of `loaded`
    /// when it is deformed back. Where a cell is inverted, the geometry is not finite.
    pub fn pull_back(&mut self, loaded: &Self, positions: &[Vector3<f64>]) {
        for_each_point(&mut self.gradients, &mut self.weights, &|index, gradients, weights| {
            for (lane, weight) in weights.iter_mut().enumerate() {
                let backward = Mat3(loaded.gradient(index, lane, positions).into());
                let factor = QrFactor::of(&backward);
                for (row, (_, slope)) in gradients.iter_mut().zip(loaded.shape_gradients(index, lane)) {
                    for (lanes, value) in row.iter_mut().zip(factor.solve_transposed(slope.into())) {
                        lanes[lane] = value;
                    }
                }
                let ratio = backward.determinant();
                *weight = if ratio < 0.0 { f64::NAN } else { ratio * loaded.weights[index][lane] };
            }
        });
    }

    /// Gives each Gauss point of the `loaded` configuration this deformation gradient, in its material frame.
    pub fn prestrain(&mut self, loaded: &Self, prestrain: impl Fn(GaussPoint) -> Matrix3<f64> + Sync) {
        for_each_point(&mut self.gradients, &mut self.weights, &|index, gradients, weights| {
            for (lane, weight) in weights.iter_mut().enumerate() {
                let prestrain = prestrain(loaded.gauss_point(index, lane));
                for (row, (_, slope)) in gradients.iter_mut().zip(loaded.shape_gradients(index, lane)) {
                    row.iter_mut()
                        .zip(&prestrain.tr_mul(&slope))
                        .for_each(|(lanes, &value)| lanes[lane] = value);
                }
                *weight = loaded.weights[index][lane] / prestrain.determinant();
            }
        });
    }

    /// The volume that each Gauss point stands for.
    pub fn gauss_point_volumes(&self) -> Vec<f64> {
        let mut volumes = vec![0.0; self.gauss_points()];
        for Place { index, first_lane, .. } in self.places() {
            volumes[self.gauss_point(index, first_lane).number] += self.weights[index][first_lane];
        }
        volumes
    }

    fn nodes_at(&self, index: usize, lane: usize) -> impl Iterator<Item = usize> {
        let size = self.kind.nodes();
        self.nodes[index / self.rule.len() * size..][..size].iter().map(move |row| row[lane] as usize)
    }

    /// Fills in the shape gradients of one quadrature point, and returns its weights.
    fn measure(
        &self,
        index: usize,
        points: &[Vector3<f64>],
        axes: impl Fn(GaussPoint) -> Matrix3<f64>,
        gradients: &mut [[Lanes; 3]],
    ) -> Lanes {
        std::array::from_fn(|lane| {
            let gauss_point = self.gauss_point(index, lane);
            let mapping = gauss_point.point.jacobian(self.nodes_at(index, lane), points);
            let to_frame = (mapping.try_inverse().unwrap_or_default() * axes(gauss_point)).transpose();
            for (row, derivative) in gradients.iter_mut().zip(&gauss_point.point.derivatives) {
                for (lanes, &value) in row.iter_mut().zip((to_frame * derivative).iter()) {
                    lanes[lane] = value;
                }
            }
            let is_padding = index / self.rule.len() * LANES + lane >= self.order.len();
            if is_padding { 0.0 } else { gauss_point.point.weight * mapping.determinant() }
        })
    }
}

/// The factor R of `A = Q R`. Gram-Schmidt on the pulled-back fiber and sheet is that Q.
struct QrFactor<T> {
    inverse_diagonal: [T; 3],
    /// The entries R01, R02 and R12.
    above: [T; 3],
}

impl<T: Real> QrFactor<T> {
    fn of(a: &Mat3<T>) -> Self {
        let first = a.gram(0, 0).sqrt().recip();
        let (r01, r02) = (a.gram(0, 1) * first, a.gram(0, 2) * first);
        let second = (a.gram(1, 1) - r01.squared()).sqrt().recip();
        let r12 = (a.gram(1, 2) - r01 * r02) * second;
        let third = (a.gram(2, 2) - r02.squared() - r12.squared()).sqrt().recip();
        Self { inverse_diagonal: [first, second, third], above: [r01, r02, r12] }
    }

    fn solve_transposed(&self, rhs: [T; 3]) -> [T; 3] {
        let [r01, r02, r12] = self.above;
        let x = rhs[0] * self.inverse_diagonal[0];
        let y = (rhs[1] - r01 * x) * self.inverse_diagonal[1];
        [x, y, (rhs[2] - r02 * x - r12 * y) * self.inverse_diagonal[2]]
    }
}

type Gradient = [Lanes; 3];

/// Calls `work` with the index, the shape gradients and the weights of each batch's Gauss points.
fn for_each_point(
    gradients: &mut [Gradient],
    weights: &mut [Lanes],
    work: &(dyn Fn(usize, &mut [Gradient], &mut Lanes) + Sync),
) {
    let nodes = gradients.len() / weights.len().max(1);
    let tasks = gradients.chunks_mut(nodes.max(1) * POINTS_PER_TASK).zip(weights.chunks_mut(POINTS_PER_TASK));
    parallel::for_each(tasks.enumerate(), |(task, (gradients, weights))| {
        for (offset, (gradients, weights)) in gradients.chunks_mut(nodes).zip(weights).enumerate() {
            work(task * POINTS_PER_TASK + offset, gradients, weights);
        }
    });
}
