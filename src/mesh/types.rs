//! A mesh in mm, with every boundary face assigned to a patch.

use nalgebra::Vector3;

use super::locate::Primitive;
use super::topology::determinant;
use super::{Cavity, Chamber, Part};
use crate::base::sort;

pub type Point = Vector3<f64>;

/// The most cells that a mesh may have: far beyond what mechanics can use, and about 5 GB to check and write.
pub const MAX_CELLS: usize = 20_000_000;

/// A part of the boundary. The numbers are those of the `patch` array in surface files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Patch {
    /// Free of load and support, such as the sides of a slab.
    Other = 0,
    Base = 1,
    Epi = 2,
    EndoLv = 3,
    EndoRv = 4,
    EndoLa = 5,
    EndoRa = 6,
    /// The outer faces of the veins' rings and caps, by which a whole heart is held.
    Veins = 7,
    /// The faces of the arterial stumps.
    Arteries = 8,
}

impl Patch {
    pub const ALL: [Self; 9] = [
        Self::Base,
        Self::Epi,
        Self::EndoLv,
        Self::EndoRv,
        Self::EndoLa,
        Self::EndoRa,
        Self::Veins,
        Self::Arteries,
        Self::Other,
    ];
    /// Those that a mesh without atria can have.
    pub const OF_VENTRICLES: [Self; 5] = [Self::Base, Self::Epi, Self::EndoLv, Self::EndoRv, Self::Other];

    /// Its name in flags, settings and results.
    pub fn key(self) -> &'static str {
        match self {
            Self::Other => "other",
            Self::Base => "base",
            Self::Epi => "epi",
            Self::EndoLv => "endo-lv",
            Self::EndoRv => "endo-rv",
            Self::EndoLa => "endo-la",
            Self::EndoRa => "endo-ra",
            Self::Veins => "veins",
            Self::Arteries => "arteries",
        }
    }

    /// Its name in sentences.
    pub fn name(self) -> &'static str {
        match self {
            Self::Other => "free surface",
            Self::Base => "base",
            Self::Epi => "epicardium",
            Self::EndoLv => "left endocardium",
            Self::EndoRv => "right endocardium",
            Self::EndoLa => "left atrial endocardium",
            Self::EndoRa => "right atrial endocardium",
            Self::Veins => "veins",
            Self::Arteries => "arteries",
        }
    }
}

/// A boundary triangle, anticlockwise seen from outside the wall.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Face {
    pub vertices: [usize; 3],
    pub patch: Patch,
}

impl Face {
    pub fn centre(&self, points: &[Point]) -> Point {
        self.vertices.iter().map(|&vertex| points[vertex]).sum::<Point>() / 3.0
    }

    /// The outward normal, as long as the face's area.
    pub fn area_normal(&self, points: &[Point]) -> Point {
        let [a, b, c] = self.vertices.map(|vertex| points[vertex]);
        (b - a).cross(&(c - a)) / 2.0
    }
}

/// Every vertex is used, every cell has a positive volume, and `faces` is the whole boundary.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mesh {
    pub points: Vec<Point>,
    pub cells: Vec<[usize; 4]>,
    pub faces: Vec<Face>,
    /// Empty, or one for each six of the cells, which are its [parts](super::hexahedra).
    pub hexahedra: Vec<[usize; 8]>,
    /// The part of each cell in a whole heart. Ventricles without atria have none.
    pub parts: Vec<Part>,
}

impl Mesh {
    pub fn faces_of(&self, patch: Patch) -> impl Iterator<Item = &Face> {
        self.faces.iter().filter(move |face| face.patch == patch)
    }

    /// The area of a patch in mm².
    pub fn area_of(&self, patch: Patch) -> f64 {
        self.faces_of(patch).map(|face| face.area_normal(&self.points).norm()).sum()
    }

    /// The centroid of a patch, by area.
    pub fn centre_of(&self, patch: Patch) -> Point {
        let moment = |face: &Face| face.area_normal(&self.points).norm() * face.centre(&self.points);
        self.faces_of(patch).map(moment).sum::<Point>() / self.area_of(patch)
    }

    /// The vertices of a patch, in ascending order.
    pub fn vertices_of(&self, patch: Patch) -> Vec<usize> {
        sort::distinct(self.faces_of(patch).flat_map(|face| face.vertices))
    }

    /// The signed volume of a cell with its vertices moved to `points`, in mm³.
    pub fn cell_volume(&self, cell: usize, points: &[Point]) -> f64 {
        determinant(points, self.cells[cell]) / 6.0
    }

    pub fn cell_centre(&self, cell: usize) -> Point {
        self.cells[cell].iter().map(|&vertex| self.points[vertex]).sum::<Point>() / 4.0
    }

    /// The barycentric coordinates of a point in a cell.
    pub fn weights_at(&self, cell: usize, point: Point) -> [f64; 4] {
        Primitive { index: cell, corners: self.cells[cell].map(|vertex| self.points[vertex]) }.weights(point)
    }

    /// The volume of the wall with its vertices moved to `points`, in mm³.
    pub fn wall_volume(&self, points: &[Point]) -> f64 {
        let origin = points[0];
        let cone = |face: &Face| face.area_normal(points).dot(&(points[face.vertices[0]] - origin));
        self.faces.iter().map(cone).sum::<f64>() / 3.0
    }

    /// The cavities that the mesh encloses, in the order of [`Chamber::ALL`]. A slab has none.
    pub fn cavities(&self) -> Vec<Cavity> {
        Chamber::ALL.into_iter().filter_map(|chamber| Cavity::of(self, chamber)).collect()
    }
}
