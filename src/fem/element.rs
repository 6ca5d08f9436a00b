//! Reference elements: shape functions, and the points of a quadrature rule.

use nalgebra::{Matrix3, Vector3};

pub const MAX_NODES: usize = 10;

/// The corners of the edges whose middles are a quadratic tetrahedron's later nodes.
pub const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];

/// The corners of the reference hexahedron, in VTK's order.
pub const CUBE: [[bool; 3]; 8] = {
    let (o, x) = (false, true);
    [[o, o, o], [x, o, o], [x, x, o], [o, x, o], [o, o, x], [x, o, x], [x, x, x], [o, x, x]]
};

/// The two Gauss points between 0 and 1.
pub const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// The element type. The corners come first among its nodes, and reference coordinates run from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    LinearTetrahedron,
    QuadraticTetrahedron,
    Hexahedron,
}

/// The number of corners of the element with this many nodes.
pub const fn corners(nodes: usize) -> usize {
    if nodes == 8 { 8 } else { 4 }
}

/// A quadrature point with the shape functions there. Entries beyond the element's nodes are zero.
#[derive(Debug, Clone, Copy, Default)]
pub struct RulePoint {
    pub weight: f64,
    pub shapes: [f64; MAX_NODES],
    /// The shape functions of the linear element on the same corners, which carries the scalar fields.
    pub corner_shapes: [f64; MAX_NODES],
    /// The derivatives of the shape functions by the reference coordinates.
    pub derivatives: [Vector3<f64>; MAX_NODES],
}

impl RulePoint {
    /// The position of this point in the element with these nodes.
    pub fn position(&self, nodes: &[usize], points: &[Vector3<f64>]) -> Vector3<f64> {
        nodes.iter().zip(self.shapes).map(|(&node, shape)| shape * points[node]).sum()
    }

    /// The derivative of that position by the reference coordinates.
    pub fn jacobian(&self, nodes: impl Iterator<Item = usize>, points: &[Vector3<f64>]) -> Matrix3<f64> {
        nodes.zip(&self.derivatives).map(|(node, derivative)| points[node] * derivative.transpose()).sum()
    }
}

impl Kind {
    pub fn nodes(self) -> usize {
        match self {
            Self::LinearTetrahedron => 4,
            Self::QuadraticTetrahedron => 10,
            Self::Hexahedron => 8,
        }
    }

    /// The fewest points that integrate the linear stiffness exactly.
    pub fn rule(self) -> Vec<RulePoint> {
        let near = (5.0 + 3.0 * 5f64.sqrt()) / 20.0;
        let far = (5.0 - 5f64.sqrt()) / 20.0;
        let (volume, places): (_, Vec<[f64; 3]>) = match self {
            Self::LinearTetrahedron => (1.0 / 6.0, vec![[0.25; 3]]),
            Self::QuadraticTetrahedron => {
                (1.0 / 6.0, vec![[far; 3], [near, far, far], [far, near, far], [far, far, near]])
            }
            Self::Hexahedron => {
                (1.0, CUBE.map(|corner| corner.map(|is_far| GAUSS[usize::from(is_far)])).into())
            }
        };
        places
            .iter()
            .map(|&place| RulePoint { weight: volume / places.len() as f64, ..self.at(place.into()) })
            .collect()
    }

    pub fn at(self, place: Vector3<f64>) -> RulePoint {
        let mut point = RulePoint::default();
        if self == Self::Hexahedron {
            for (node, corner) in CUBE.into_iter().enumerate() {
                let factor =
                    |axis: usize| if corner[axis % 3] { place[axis % 3] } else { 1.0 - place[axis % 3] };
                let sign = |axis: usize| if corner[axis] { 1.0 } else { -1.0 };
                point.shapes[node] = factor(0) * factor(1) * factor(2);
                point.derivatives[node] =
                    Vector3::from_fn(|axis, _| sign(axis) * factor(axis + 1) * factor(axis + 2));
            }
            return RulePoint { corner_shapes: point.shapes, ..point };
        }
        let linear = [1.0 - place.sum(), place.x, place.y, place.z];
        let slopes = [Vector3::repeat(-1.0), Vector3::x(), Vector3::y(), Vector3::z()];
        point.corner_shapes[..4].copy_from_slice(&linear);
        point.shapes = point.corner_shapes;
        point.derivatives[..4].copy_from_slice(&slopes);
        if self == Self::QuadraticTetrahedron {
            for (node, shape) in linear.into_iter().enumerate() {
                point.shapes[node] = shape * (2.0 * shape - 1.0);
                point.derivatives[node] *= 4.0 * shape - 1.0;
            }
            for (node, [a, b]) in (4..).zip(EDGES) {
                point.shapes[node] = 4.0 * linear[a] * linear[b];
                point.derivatives[node] = 4.0 * (linear[a] * slopes[b] + linear[b] * slopes[a]);
            }
        }
        point
    }

    /// A node's share of a point's lumped mass. Row sums would be negative at a quadratic tetrahedron's corners, so that
    /// takes the scaled diagonal (Hinton, Rock and Zienkiewicz 1976).
    pub fn mass_share(self, point: &RulePoint, node: usize) -> f64 {
        match self {
            Self::QuadraticTetrahedron if node < 4 => 1.0 / 36.0,
            Self::QuadraticTetrahedron => 4.0 / 27.0,
            _ => point.shapes[node],
        }
    }
}
