//! How a reference cell is divided.
//!
//! Grid points have integer coordinates in a cube. A hexahedron is all of that cube, and a tetrahedron its part with
//! x >= y >= z, which divides into copies of six shapes however fine it gets (Freudenthal 1942).

use crate::fem::element::{CUBE, Kind};

pub type GridPoint = [usize; 3];

/// The orders in which a path can take the three axes. The first three give tetrahedra of positive volume.
const PATHS: [[usize; 3]; 6] = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [2, 1, 0], [1, 0, 2]];

#[derive(Debug, Clone)]
pub struct Template {
    pub kind: Kind,
    pub divisions: usize,
    /// The grid points in the cell, in ascending order.
    pub places: Vec<GridPoint>,
    /// The corners of one sub-element after another, as indices into `places`.
    pub sub_elements: Vec<usize>,
}

impl Template {
    pub fn new(kind: Kind, divisions: usize) -> Self {
        let is_inside = |&[x, y, z]: &GridPoint| kind == Kind::Hexahedron || x >= y && y >= z;
        let places = cube(divisions + 1).filter(is_inside).collect();
        let mut template = Self { kind, divisions, places, sub_elements: Vec::new() };
        for origin in cube(divisions) {
            if kind == Kind::Hexahedron {
                template.sub_elements.extend(template.box_at(origin));
                continue;
            }
            for (index, path) in PATHS.into_iter().enumerate() {
                let mut corners = walk(origin, path);
                if index >= 3 {
                    corners.swap(0, 1);
                }
                if corners.iter().all(is_inside) {
                    template.sub_elements.extend(corners.map(|place| template.index(place)));
                }
            }
        }
        template
    }

    pub fn index(&self, place: GridPoint) -> usize {
        self.places.partition_point(|&other| other < place)
    }

    /// The integer weights of the cell's corners at a grid point.
    pub fn weights(&self, place @ [x, y, z]: GridPoint) -> [usize; 8] {
        let all = self.divisions;
        if self.kind != Kind::Hexahedron {
            return [all - x, x - y, y - z, z, 0, 0, 0, 0];
        }
        CUBE.map(|corner| {
            (0..3).map(|axis| if corner[axis] { place[axis] } else { all - place[axis] }).product()
        })
    }

    /// The grid points and weights that interpolate at a point of a template that is `ratio` times finer.
    pub fn interpolating(&self, fine: GridPoint, ratio: usize) -> Vec<(usize, f64)> {
        let origin = fine.map(|at| (at / ratio).min(self.divisions - 1));
        let shares = [0, 1, 2].map(|axis| fine[axis] as f64 / ratio as f64 - origin[axis] as f64);
        let terms: Vec<_> = if self.kind == Kind::Hexahedron {
            self.box_at(origin).into_iter().zip(self.kind.at(shares.into()).shapes).collect()
        } else {
            let mut path = [0, 1, 2];
            path.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
            let [a, b, c] = path.map(|axis| shares[axis]);
            walk(origin, path)
                .map(|place| self.index(place))
                .into_iter()
                .zip([1.0 - a, a - b, b - c, c])
                .collect()
        };
        terms.into_iter().filter(|&(_, weight)| weight > 1e-9).collect()
    }

    fn box_at(&self, origin: GridPoint) -> [usize; 8] {
        CUBE.map(|corner| self.index([0, 1, 2].map(|axis| origin[axis] + usize::from(corner[axis]))))
    }
}

fn cube(side: usize) -> impl Iterator<Item = GridPoint> {
    (0..side.pow(3)).map(move |index| [index / (side * side), index / side % side, index % side])
}

fn walk(origin: GridPoint, path: [usize; 3]) -> [GridPoint; 4] {
    let mut corners = [origin; 4];
    for (step, axis) in path.into_iter().enumerate() {
        corners[step + 1..].iter_mut().for_each(|corner| corner[axis] += 1);
    }
    corners
}
