//! The myocardium in its imaged configuration: mesh, elements and material frames.

use super::fibers::FiberField;
use super::function_space::FunctionSpace;
use super::regions::Region;
use super::selector::MeshLabels;
use crate::comm::{Partition, Ranks};
use crate::fem::ElementValues;
use crate::fem::element::Kind;
use crate::linalg::Pattern;
use crate::linalg::vector::as_flat;
use crate::mesh::{Chamber, Mesh, Point, nearest_chamber};

/// The mesh, fibers and annotations are global. The other fields cover this rank's partition.
pub struct Myocardium {
    pub mesh: Mesh,
    pub partition: Partition,
    /// Linear tetrahedra, for the fields on the vertices.
    pub elements: ElementValues,
    pub pattern: Pattern,
    /// The elements of mechanics.
    pub space: FunctionSpace,
    /// The chamber of each vertex.
    pub chamber_labels: Vec<Chamber>,
    pub fibers: FiberField,
    pub annotations: Annotations,
}

/// What earlier stages have found out about a mesh.
#[derive(Debug, Clone, Default)]
pub struct Annotations {
    /// A whole heart's own tissues and the setting `regions`, as the stage has them. A beat takes its own.
    pub regions: Vec<Region>,
    pub labels: MeshLabels,
    /// The direction from the left cavity to the middle of the septum, unless that was merely assumed.
    pub septum: Option<Point>,
    /// The times in a beat at which the `ep` stage found vertices activated, if it has run.
    pub arrivals: Option<Vec<(f64, usize)>>,
    pub sinus_node: Option<SinusNode>,
}

/// Where and when a whole heart's atria are excited. A beat starts with the ventricles, so that is near its end.
#[derive(Debug, Clone, Copy)]
pub struct SinusNode {
    pub vertex: usize,
    pub start_ms: f64,
    pub period_ms: f64,
}

/// The myocardium without its finite elements.
#[derive(Clone, Copy)]
pub struct Anatomy<'a> {
    pub mesh: &'a Mesh,
    pub fibers: &'a FiberField,
    pub annotations: &'a Annotations,
    pub ranks: Ranks,
}

impl Myocardium {
    /// The myocardium on a single rank.
    pub fn new(mesh: Mesh, fibers: FiberField, kind: Kind) -> Self {
        Self::shared(mesh, fibers, kind, Ranks::SERIAL)
    }

    pub fn shared(mesh: Mesh, fibers: FiberField, kind: Kind, ranks: Ranks) -> Self {
        let linear = FunctionSpace::new(&mesh, &fibers, Kind::LinearTetrahedron, ranks);
        let elements = linear.elements.clone();
        let pattern = linear.pattern.clone();
        let partition = linear.partition.clone();
        let space =
            if kind == elements.kind { linear } else { FunctionSpace::new(&mesh, &fibers, kind, ranks) };
        Self {
            chamber_labels: partition.scatter(nearest_chamber(&mesh), 1),
            partition,
            mesh,
            elements,
            pattern,
            space,
            fibers,
            annotations: Annotations::default(),
        }
    }

    /// The same myocardium with linear tetrahedra for mechanics too.
    pub fn in_linear_tetrahedra(&self) -> Self {
        Self {
            annotations: self.annotations.clone(),
            ..Self::shared(self.mesh.clone(), self.fibers.clone(), Kind::LinearTetrahedron, self.ranks())
        }
    }

    /// For each of this rank's vertices, the largest value of the tetrahedra around it. Values must not be negative.
    pub fn largest_around_vertices(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut largest = vec![0.0; self.mesh.points.len()];
        for (cell, corners) in self.mesh.cells.iter().enumerate() {
            corners.iter().for_each(|&vertex| largest[vertex] = value(cell).max(largest[vertex]));
        }
        self.partition.scatter(largest, 1)
    }

    pub fn ranks(&self) -> Ranks {
        self.partition.ranks
    }

    pub fn anatomy(&self) -> Anatomy<'_> {
        Anatomy {
            mesh: &self.mesh,
            fibers: &self.fibers,
            annotations: &self.annotations,
            ranks: self.ranks(),
        }
    }

    /// The coordinates of the nodes of mechanics, interleaved. The vertices come first.
    pub fn positions(&self) -> &[f64] {
        as_flat(&self.space.points)
    }
}

#[cfg(test)]
impl Myocardium {
    pub fn with_default_fibers(mesh: Mesh) -> Self {
        Self::with_helix(mesh, 60.0, Kind::LinearTetrahedron)
    }

    /// A slab with a helix angle of zero.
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
