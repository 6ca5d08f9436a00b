//! How cells meet: the boundary, and the connected components.

use super::{Face, Mesh, Patch, Point};
use crate::base::parallel;

/// The corners of each side of a cell of positive volume, anticlockwise seen from outside.
const SIDES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

/// A key that is equal for every order of a triangle's vertices.
pub fn triangle_key(mut vertices: [usize; 3]) -> [usize; 3] {
    vertices.sort_unstable();
    vertices
}

/// One of the four triangles of a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    key: [u32; 3],
    index: u32,
}

impl Side {
    pub fn cell(self) -> usize {
        self.index as usize / 4
    }

    /// Its vertices, anticlockwise seen from outside its cell.
    pub fn vertices(self, cells: &[[usize; 4]]) -> [usize; 3] {
        SIDES[self.index as usize % 4].map(|corner| cells[self.cell()][corner])
    }
}

/// The sides of all cells, sorted so that those which coincide are neighbours.
pub struct Sides(Vec<Side>);

impl Sides {
    pub fn of(cells: &[[usize; 4]]) -> Self {
        let side = |index| {
            let side = Side { key: [0; 3], index };
            Side { key: triangle_key(side.vertices(cells)).map(|vertex| vertex as u32), index }
        };
        let mut sides: Vec<_> = (0..4 * cells.len() as u32).map(side).collect();
        parallel::sort(&mut sides);
        Self(sides)
    }

    /// The sides at each triangle of the mesh: one on the boundary, two inside.
    pub fn coinciding(&self) -> impl Iterator<Item = &[Side]> {
        self.0.chunk_by(|first, second| first.key == second.key)
    }

    /// The outward boundary triangles, in ascending order of [`triangle_key`].
    pub fn boundary(&self, cells: &[[usize; 4]]) -> Vec<[usize; 3]> {
        self.coinciding().filter(|sides| sides.len() == 1).map(|sides| sides[0].vertices(cells)).collect()
    }
}

/// Six times the signed volume of a cell.
pub fn determinant(points: &[Point], cell: [usize; 4]) -> f64 {
    let [a, b, c, d] = cell.map(|vertex| points[vertex]);
    (b - a).cross(&(c - a)).dot(&(d - a))
}

/// Gives every cell a positive volume, and counts those that had to be turned.
pub fn orient(points: &[Point], cells: &mut [[usize; 4]]) -> usize {
    let mut turned = 0;
    for cell in cells.iter_mut().filter(|cell| determinant(points, **cell) < 0.0) {
        cell.swap(2, 3);
        turned += 1;
    }
    turned
}

/// A mesh of conforming cells in any orientation, with the patch of each boundary triangle from `patch_of`.
pub fn enclose(
    points: Vec<Point>,
    mut cells: Vec<[usize; 4]>,
    patch_of: impl Fn([usize; 3]) -> Patch,
) -> Mesh {
    orient(&points, &mut cells);
    let boundary = Sides::of(&cells).boundary(&cells);
    let faces = boundary.into_iter().map(|vertices| Face { vertices, patch: patch_of(vertices) }).collect();
    Mesh { points, cells, faces, ..Mesh::default() }
}

/// Disjoint sets of the items that chains of links connect.
pub struct UnionFind(Vec<usize>);

impl UnionFind {
    pub fn new(items: usize) -> Self {
        Self((0..items).collect())
    }

    /// The lowest item of the set that holds `item`.
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    pub fn link(&mut self, first: usize, second: usize) {
        let (first, second) = (self.root(first), self.root(second));
        self.0[first.max(second)] = first.min(second);
    }
}
