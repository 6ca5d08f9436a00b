//! The imaged wall as every physics sees it: its mesh, elements and material frames.

use super::fibers::FiberField;
use super::function_space::Solid;
use crate::comm::{Part, Ranks};
use crate::fem::Domain;
use crate::fem::element::Kind;
use crate::linalg::sparse::Pattern;
use crate::linalg::vector::as_flat;
use crate::mesh::{Mesh, Point, Ventricle, nearest_ventricle};

/// The mesh, its regions, fibers and marks are whole. The rest is this rank's part.
pub struct Wall {
    pub mesh: Mesh,
    pub part: Part,
    /// Linear tetrahedra, for the fields on the vertices.
    pub domain: Domain,
    pub pattern: Pattern,
    /// The elements of mechanics.
    pub solid: Solid,
    /// The ventricle of each vertex.
    pub territory: Vec<Ventricle>,
    /// For each tetrahedron, its place in `mechanics.regions`. May be empty.
    pub regions: Vec<Option<usize>>,
    pub fibers: FiberField,
    pub marks: Marks,
}

/// What earlier stages have found out about a mesh.
#[derive(Debug, Clone, Default)]
pub struct Marks {
    /// For each of `ep.zones` that names a region, whether each tetrahedron is in it.
    pub zone_regions: Vec<Option<Vec<bool>>>,
    /// From the left cavity to the middle of the septum, unless that was merely assumed.
    pub septum: Option<Point>,
    /// The times in a beat at which the `ep` stage found vertices activated, if it has run.
    pub arrivals: Option<Vec<(f64, usize)>>,
}

/// The wall without the elements of mechanics.
#[derive(Clone, Copy)]
pub struct Anatomy<'a> {
    pub mesh: &'a Mesh,
    pub fibers: &'a FiberField,
    pub marks: &'a Marks,
    pub ranks: Ranks,
}

impl Wall {
    /// All of it.
    pub fn new(mesh: Mesh, fibers: FiberField, kind: Kind) -> Self {
        Self::shared(mesh, fibers, kind, Ranks::ALONE)
    }

    pub fn shared(mesh: Mesh, fibers: FiberField, kind: Kind, ranks: Ranks) -> Self {
        let linear = Solid::new(&mesh, &fibers, Kind::LinearTetrahedron, ranks);
        let (domain, pattern, part) = (linear.domain.clone(), linear.pattern.clone(), linear.part.clone());
        let solid = if kind == domain.kind { linear } else { Solid::new(&mesh, &fibers, kind, ranks) };
        Self {
            territory: part.take(nearest_ventricle(&mesh), 1),
            part,
            mesh,
            domain,
            pattern,
            solid,
            regions: Vec::new(),
            fibers,
            marks: Marks::default(),
        }
    }

    /// The same wall with that element for mechanics too.
    pub fn in_linear_tetrahedra(&self) -> Self {
        Self {
            regions: self.regions.clone(),
            ..Self::shared(self.mesh.clone(), self.fibers.clone(), Kind::LinearTetrahedron, self.ranks())
        }
    }

    pub fn ranks(&self) -> Ranks {
        self.part.ranks
    }

    pub fn anatomy(&self) -> Anatomy<'_> {
        Anatomy { mesh: &self.mesh, fibers: &self.fibers, marks: &self.marks, ranks: self.ranks() }
    }

    /// x, y, z of each node of the solid in turn. The vertices come first.
    pub fn positions(&self) -> &[f64] {
        as_flat(&self.solid.points)
    }
}

#[cfg(test)]
impl Wall {
    pub fn with_default_fibers(mesh: Mesh) -> Self {
        Self::with_helix(mesh, 60.0, Kind::LinearTetrahedron)
    }

    /// Of a slab.
    pub fn with_fibers_along_x(mesh: Mesh) -> Self {
        Self::with_helix(mesh, 0.0, Kind::LinearTetrahedron)
    }

    pub fn with_helix(mesh: Mesh, degrees: f64, kind: Kind) -> Self {
        let settings = super::fibers::FiberSettings {
            helix_endo_deg: degrees,
            helix_epi_deg: -degrees,
            ..Default::default()
        };
        let fibers = FiberField::new(&mesh, &settings).unwrap();
        Self::new(mesh, fibers, kind)
    }
}
