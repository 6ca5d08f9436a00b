//! Harmonic fields on linear tetrahedra, and their gradients at the vertices.

use crate::linalg::Csr;
use crate::linalg::Pattern;
use crate::linalg::cg::ConjugateGradients;
use crate::linalg::multigrid::Multigrid;
use crate::linalg::vector::add_scaled;
use crate::linalg::{NotConverged, Tolerance};
use crate::mesh::{Mesh, Point};

/// Tight, because directions are taken from gradients, which are tiny far from a point source.
const TOLERANCE: f64 = 1e-11;
/// A sound mesh of any size takes under 50 iterations.
const MAX_ITERATIONS: usize = 5_000;

/// The stiffness matrix, assembled once for any number of boundary conditions.
pub struct Laplacian(pub Csr);

impl Laplacian {
    pub fn new(mesh: &Mesh) -> Self {
        Self::weighted(mesh, |_| 1.0)
    }

    /// The stiffness matrix with a conductivity for each cell.
    pub fn weighted(mesh: &Mesh, weight: impl Fn(usize) -> f64) -> Self {
        let mut matrix = Csr::zeros(&Pattern::of_cells(mesh.points.len(), &mesh.cells));
        for (cell, vertices) in mesh.cells.iter().enumerate() {
            let gradients = weighted_shape_gradients(mesh, cell);
            let volume = mesh.cell_volume(cell, &mesh.points) / weight(cell);
            for (&row, row_gradient) in vertices.iter().zip(gradients.map(|gradient| gradient / volume)) {
                for (&column, column_gradient) in vertices.iter().zip(&gradients) {
                    matrix[[row, column]] += row_gradient.dot(column_gradient);
                }
            }
        }
        Self(matrix)
    }

    /// The problem with Dirichlet conditions at these vertices, and homogeneous Neumann conditions elsewhere.
    pub fn with_dirichlet(&self, is_dirichlet: impl Fn(usize) -> bool) -> Dirichlet {
        let free: Vec<_> = (0..self.0.height()).filter(|&vertex| !is_dirichlet(vertex)).collect();
        let mut unknowns = vec![None; self.0.height()];
        free.iter().enumerate().for_each(|(unknown, &vertex)| unknowns[vertex] = Some(unknown));
        let matrix = Csr::from_rows(free.len(), free.len(), |row| {
            self.0.row(free[row]).filter_map(|(vertex, value)| Some((unknowns[vertex]?, value)))
        });
        Dirichlet { stiffness: self.0.clone(), free, multigrid: Multigrid::new(&matrix), matrix }
    }
}

/// Laplace's problem reduced to its free degrees of freedom, for any Dirichlet values.
pub struct Dirichlet {
    stiffness: Csr,
    free: Vec<usize>,
    matrix: Csr,
    multigrid: Multigrid,
}

impl Dirichlet {
    /// The harmonic field that equals `field` on the Dirichlet vertices.
    pub fn harmonic(&mut self, field: Vec<f64>) -> Result<Vec<f64>, NotConverged> {
        self.relaxed(field, TOLERANCE)
    }

    /// The same from a good guess, whose residual need only shrink by this factor.
    pub fn relaxed(&mut self, mut field: Vec<f64>, tolerance: f64) -> Result<Vec<f64>, NotConverged> {
        let mut load = vec![0.0; field.len()];
        self.stiffness.multiply(&field, &mut load);
        add_scaled(&mut field, -1.0, &self.solve(&load, tolerance)?);
        Ok(field)
    }

    /// The solution for a nodal load, with homogeneous Dirichlet conditions.
    pub fn response(&mut self, load: &[f64]) -> Result<Vec<f64>, NotConverged> {
        self.solve(load, TOLERANCE)
    }

    fn solve(&mut self, load: &[f64], tolerance: f64) -> Result<Vec<f64>, NotConverged> {
        self.attempt(load, tolerance).or_else(|_| {
            self.multigrid.damp_further();
            self.attempt(load, tolerance)
        })
    }

    fn attempt(&mut self, load: &[f64], tolerance: f64) -> Result<Vec<f64>, NotConverged> {
        let Self { free, matrix, multigrid, .. } = self;
        let rhs: Vec<_> = free.iter().map(|&vertex| load[vertex]).collect();
        let mut solution = vec![0.0; rhs.len()];
        ConjugateGradients::new(rhs.len(), MAX_ITERATIONS).solve(
            &mut |x: &[f64], y: &mut [f64]| matrix.multiply(x, y),
            &mut |x: &[f64], y: &mut [f64]| multigrid.cycle(matrix, x, y),
            &rhs,
            &mut solution,
            Tolerance::relative(tolerance),
        )?;
        let mut field = vec![0.0; load.len()];
        free.iter().zip(solution).for_each(|(&vertex, value)| field[vertex] = value);
        Ok(field)
    }
}

/// The load whose response rises along `field` with as nearly unit slope as can be (Crane 2013).
pub fn unit_slope_load(mesh: &Mesh, field: &[f64]) -> Vec<f64> {
    let mut load = vec![0.0; field.len()];
    for (cell, vertices) in mesh.cells.iter().enumerate() {
        let shapes = weighted_shape_gradients(mesh, cell);
        let direction = gradient(field, vertices, &shapes).try_normalize(0.0).unwrap_or_default();
        for (&vertex, shape) in vertices.iter().zip(shapes) {
            load[vertex] += shape.dot(&direction);
        }
    }
    load
}

fn gradient(field: &[f64], vertices: &[usize; 4], shapes: &[Point; 4]) -> Point {
    vertices.iter().zip(shapes).map(|(&vertex, shape)| (field[vertex] - field[vertices[0]]) * shape).sum()
}

/// The direction in which `field` rises at each vertex: that of the mean gradient over the cells
/// around it. It is zero where the field is level.
pub fn rising_directions(mesh: &Mesh, field: &[f64]) -> Vec<Point> {
    let mut sums = vec![Point::zeros(); field.len()];
    for (cell, vertices) in mesh.cells.iter().enumerate() {
        let gradient = gradient(field, vertices, &weighted_shape_gradients(mesh, cell));
        for &vertex in vertices {
            sums[vertex] += gradient;
        }
    }
    sums.iter().map(|sum| sum.try_normalize(0.0).unwrap_or_default()).collect()
}

/// The gradients of a cell's four shape functions, times its volume.
fn weighted_shape_gradients(mesh: &Mesh, cell: usize) -> [Point; 4] {
    volume_gradients(mesh.cells[cell].map(|vertex| mesh.points[vertex]))
}

/// The derivatives of a tetrahedron's volume by its corners.
pub fn volume_gradients([origin, b, c, d]: [Point; 4]) -> [Point; 4] {
    let [b, c, d] = [b - origin, c - origin, d - origin];
    let [b, c, d] = [c.cross(&d), d.cross(&b), b.cross(&c)].map(|normal| normal / 6.0);
    [-(b + c + d), b, c, d]
}
