//! The parts of a whole heart, and the meshes that some of them make alone.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::topology::{Sides, triangle_key};
use super::{Array, Chamber, Face, Mesh, Patch};
use crate::base::sort;

/// The cell array that holds the numbers of the parts.
pub const PART_ARRAY: &str = "heart_part";

/// A part of a whole heart. Only the four muscles conduct and contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    /// The left ventricle's muscle, with the septum.
    Lv = 1,
    /// The right ventricle's free wall.
    Rv = 2,
    /// The left atrium's muscle.
    La = 3,
    /// The right atrium's muscle.
    Ra = 4,
    /// The stump of the aorta.
    Aorta = 5,
    /// The stump of the pulmonary artery.
    PulmonaryArtery = 6,
    /// The plate that closes the mitral orifice.
    MitralValve = 7,
    /// The plate that closes the tricuspid orifice.
    TricuspidValve = 8,
    /// The plate that closes the aortic orifice.
    AorticValve = 9,
    /// The plate that closes the pulmonary orifice.
    PulmonaryValve = 10,
    /// The fibrous layer that keeps the atria's muscle from touching the ventricles'.
    Annulus = 11,
    /// The rings and caps of the left pulmonary veins.
    LeftPulmonaryVeins = 12,
    /// The rings and caps of the right pulmonary veins.
    RightPulmonaryVeins = 13,
    /// The ring and cap of the superior vena cava.
    SuperiorCava = 14,
    /// The ring and cap of the inferior vena cava.
    InferiorCava = 15,
}

impl Part {
    pub const VENTRICLES: [Self; 2] = [Self::Lv, Self::Rv];
    pub const ATRIA: [Self; 2] = [Self::La, Self::Ra];
    pub const ARTERIES: [Self; 2] = [Self::Aorta, Self::PulmonaryArtery];
    pub const VALVES: [Self; 4] =
        [Self::MitralValve, Self::TricuspidValve, Self::AorticValve, Self::PulmonaryValve];
    pub const VEINS: [Self; 4] =
        [Self::LeftPulmonaryVeins, Self::RightPulmonaryVeins, Self::SuperiorCava, Self::InferiorCava];

    /// Every part, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> {
        [&Self::VENTRICLES[..], &Self::ATRIA, &Self::ARTERIES, &Self::VALVES, &[Self::Annulus], &Self::VEINS]
            .concat()
            .into_iter()
    }

    /// The chamber whose muscle it is.
    pub fn chamber(self) -> Option<Chamber> {
        Chamber::ALL.into_iter().find(|chamber| chamber.muscle() == self)
    }

    /// The parts in a mesh's arrays, if one of those is [`PART_ARRAY`] and has only their numbers.
    pub fn in_arrays(cell_arrays: &[Array]) -> Option<Vec<Self>> {
        let known = Vec::from_iter(Self::all());
        let numbered = |&number: &f64| known.iter().copied().find(|&part| f64::from(part as i32) == number);
        let array = cell_arrays.iter().find(|array| array.name == PART_ARRAY && array.components == 1)?;
        array.values.iter().map(numbered).collect()
    }
}

/// Some cells of a mesh, as a mesh without parts.
#[derive(Debug, Clone, PartialEq)]
pub struct Submesh {
    pub mesh: Mesh,
    /// The numbers that its vertices and its cells have in the whole, in ascending order.
    pub vertices: Vec<usize>,
    pub cells: Vec<usize>,
}

impl Submesh {
    /// Values on its vertices, spread over the `count` vertices of the whole. The others get `elsewhere`.
    pub fn spread<T: Clone>(&self, values: Vec<T>, count: usize, elsewhere: T) -> Vec<T> {
        let mut all = vec![elsewhere; count];
        self.vertices.iter().zip(values).for_each(|(&vertex, value)| all[vertex] = value);
        all
    }

    /// The values on its vertices, out of those on the whole's.
    pub fn pick<T: Copy>(&self, all: &[T]) -> Vec<T> {
        self.vertices.iter().map(|&vertex| all[vertex]).collect()
    }
}

impl Mesh {
    pub fn is_whole_heart(&self) -> bool {
        !self.parts.is_empty()
    }

    /// The ventricles' muscle, whose base is where the rest of the heart was. A mesh without atria is all of that.
    pub fn ventricles(&self) -> Submesh {
        if !self.is_whole_heart() {
            let [vertices, cells] = [self.points.len(), self.cells.len()].map(|count| (0..count).collect());
            return Submesh { mesh: self.clone(), vertices, cells };
        }
        self.submesh(&Part::VENTRICLES, &[Patch::Epi, Patch::EndoLv, Patch::EndoRv])
    }

    /// The faces of [`Self::ventricles`] with no cells, on all points and in their numbers.
    pub fn ventricular_surface(&self) -> Self {
        let Submesh { mesh, vertices, .. } = self.ventricles();
        let in_whole = |face: &Face| Face { vertices: face.vertices.map(|own| vertices[own]), ..*face };
        Self {
            points: self.points.clone(),
            faces: mesh.faces.iter().map(in_whole).collect(),
            ..Self::default()
        }
    }

    /// The cells of these parts. Their faces keep the `kept` patches, and all others become the base.
    pub fn submesh(&self, parts: &[Part], kept: &[Patch]) -> Submesh {
        self.submesh_of(
            (0..self.parts.len()).filter(|&cell| parts.contains(&self.parts[cell])).collect(),
            kept,
        )
    }

    /// The same for any cells, in ascending order.
    pub fn submesh_of(&self, cells: Vec<usize>, kept: &[Patch]) -> Submesh {
        let corners = Vec::from_iter(cells.iter().map(|&cell| self.cells[cell]));
        let vertices = sort::distinct(corners.as_flattened().iter().copied());
        let own = |vertex: usize| vertices.partition_point(|&other| other < vertex);
        let patches: std::collections::HashMap<_, _> =
            self.faces.iter().map(|face| (triangle_key(face.vertices), face.patch)).collect();
        let face = |triangle: [usize; 3]| {
            let patch = patches.get(&triangle_key(triangle)).copied().filter(|patch| kept.contains(patch));
            Face { vertices: triangle.map(own), patch: patch.unwrap_or(Patch::Base) }
        };
        let mesh = Mesh {
            points: vertices.iter().map(|&vertex| self.points[vertex]).collect(),
            faces: Sides::of(&corners).boundary(&corners).into_iter().map(face).collect(),
            cells: corners.into_iter().map(|cell| cell.map(own)).collect(),
            ..Mesh::default()
        };
        Submesh { mesh, vertices, cells }
    }

    /// Whether a cell is of the ventricles' muscle, as all are in a mesh without atria.
    pub fn is_ventricular(&self, cell: usize) -> bool {
        self.parts.get(cell).is_none_or(|part| Part::VENTRICLES.contains(part))
    }

    /// The [`PART_ARRAY`] of a whole heart.
    pub fn part_array(&self) -> Option<Array> {
        self.is_whole_heart().then(|| Array::integers(PART_ARRAY, self.parts.iter().map(|&part| part as i32)))
    }

    /// Whether each vertex is a corner of a cell of one of these parts.
    pub fn touches(&self, parts: &[Part]) -> Vec<bool> {
        let mut touches = vec![false; self.points.len()];
        for (cell, _) in self.cells.iter().zip(&self.parts).filter(|(_, part)| parts.contains(part)) {
            cell.iter().for_each(|&vertex| touches[vertex] = true);
        }
        touches
    }
}
