//! What a mesh file holds, in no format's terms and before any judgement of it.

use std::collections::BTreeMap;

use crate::mesh::{Array, Point, hexahedra};

/// Every reader fills one. Its indices are in range and its arrays have the right lengths; nothing else is
/// promised. Cells of higher order are reduced to their corners.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RawMesh {
    /// In the file's unit.
    pub points: Vec<Point>,
    pub point_numbers: Numbering,
    pub point_arrays: Vec<Array>,
    /// Their tags are the regions of the wall.
    pub cells: Elements<4>,
    /// Their tags are the surfaces. A triangle in two surfaces is listed twice.
    pub triangles: Elements<3>,
    /// By their place among all elements. Their parts are among the cells.
    pub hexahedra: BTreeMap<usize, [usize; 8]>,
    /// The same for the corners of prisms and pyramids, until they are settled.
    pub mixed_solids: BTreeMap<usize, Vec<usize>>,
    /// Of every shape, so far.
    pub pushed: usize,
    /// The names of arrays that were left out, since they cover only part of the mesh.
    pub partial_arrays: Vec<String>,
}

/// The elements of one shape.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Elements<const CORNERS: usize> {
    pub vertices: Vec<[usize; CORNERS]>,
    pub numbers: Numbering,
    /// One for each element.
    pub tags: Vec<Option<i32>>,
    pub tag_names: BTreeMap<i32, String>,
    pub arrays: Vec<Array>,
    /// For each element, its place among all that were pushed to the mesh.
    pub(super) places: Vec<usize>,
}

impl<const CORNERS: usize> Elements<CORNERS> {
    /// `nodes` begins with the corners.
    fn push(&mut self, place: usize, number: u64, nodes: &[usize], tag: Option<i32>) {
        self.places.push(place);
        self.vertices.push(std::array::from_fn(|corner| nodes[corner]));
        self.numbers.0.push(number);
        self.tags.push(tag);
    }

    /// Drops all elements but those at `indices`.
    pub fn keep(&mut self, indices: &[usize]) {
        let indices = || indices.iter().copied();
        self.vertices = indices().map(|index| self.vertices[index]).collect();
        self.numbers = Numbering(indices().map(|index| self.numbers.of(index)).collect());
        self.places = indices().map(|index| self.places[index]).collect();
        self.tags = indices().map(|index| self.tags[index]).collect();
        self.arrays = self.arrays.iter().map(|array| array.pick(indices())).collect();
    }
}

/// The file's own numbers, by which messages name things. Empty where the file counts from 0.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Numbering(pub Vec<u64>);

impl Numbering {
    pub fn of(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(index as u64)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Vertex,
    Line,
    Triangle,
    Quadrilateral,
    Polygon,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl Shape {
    pub fn is_solid(self) -> bool {
        self >= Self::Tetrahedron
    }
}

impl RawMesh {
    /// Files an element under its shape. `nodes` holds at least that shape's corners, and those first, in
    /// VTK's order. Quadrilaterals and polygons become triangles, and every solid becomes tetrahedra.
    pub fn push(&mut self, shape: Shape, number: u64, nodes: &[usize], tag: Option<i32>) {
        match shape {
            Shape::Vertex | Shape::Line => {}
            Shape::Triangle => self.triangles.push(self.pushed, number, nodes, tag),
            Shape::Quadrilateral => {
                for half in hexahedra::halves(std::array::from_fn(|corner| nodes[corner])) {
                    self.triangles.push(self.pushed, number, &half, tag);
                }
            }
            Shape::Polygon => {
                for side in nodes[1..].windows(2) {
                    self.triangles.push(self.pushed, number, &[nodes[0], side[0], side[1]], tag);
                }
            }
            Shape::Hexahedron => {
                let corners = std::array::from_fn(|corner| nodes[corner]);
                hexahedra::split(&corners)
                    .iter()
                    .for_each(|part| self.cells.push(self.pushed, number, part, tag));
                self.hexahedra.insert(self.pushed, corners);
            }
            Shape::Tetrahedron => self.cells.push(self.pushed, number, nodes, tag),
            Shape::Prism | Shape::Pyramid => {
                let corners = &nodes[..shape.corner_count()];
                super::solids::split(corners)
                    .iter()
                    .for_each(|part| self.cells.push(self.pushed, number, part, tag));
                self.mixed_solids.insert(self.pushed, corners.to_vec());
            }
        }
        self.pushed += 1;
    }

    /// Shares out an array that has an item for each element pushed.
    pub fn add_element_array(&mut self, array: &Array) {
        self.cells.arrays.push(array.pick(self.cells.places.iter().copied()));
        self.triangles.arrays.push(array.pick(self.triangles.places.iter().copied()));
    }

    /// The hexahedra that the cells are the parts of, or `None` if some cell is not part of a whole one.
    pub fn whole_hexahedra(&self) -> Option<Vec<[usize; 8]>> {
        let whole = |parts: &[usize]| {
            self.hexahedra.get(&parts[0]).copied().filter(|_| parts.len() == hexahedra::TETRAHEDRA)
        };
        if self.hexahedra.is_empty() {
            Some(Vec::new())
        } else {
            self.cells.places.chunk_by(|a, b| a == b).map(whole).collect()
        }
    }

    pub fn point_array(&self, name: &str) -> Option<&Array> {
        self.point_arrays.iter().find(|array| array.name == name)
    }
}
