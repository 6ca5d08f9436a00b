//! Steps that the readers of solvers' formats share.

use std::ops::Range;

use super::{Elements, RawMesh, Shape, Source};
use crate::mesh::Array;
use crate::{Error, Result};

impl Shape {
    /// The number of corners, which for a polygon is the least.
    pub(super) fn corner_count(self) -> usize {
        match self {
            Self::Vertex => 1,
            Self::Line => 2,
            Self::Triangle | Self::Polygon => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }
}

impl<const CORNERS: usize> Elements<CORNERS> {
    fn drop_last_array_if_blank(&mut self) {
        self.arrays.pop_if(|array| array.values.iter().all(|value| value.is_nan()));
    }

    fn drop_tags_if_zero(&mut self) {
        if self.tags.iter().all(|tag| tag.is_none_or(|tag| tag == 0)) {
            self.tags.fill(None);
        }
    }
}

impl RawMesh {
    /// Adds an array that covers only the first elements. Cells or triangles that it does not reach do not get it.
    pub(super) fn add_leading_array(&mut self, mut array: Array) {
        array.values.resize(self.pushed * array.components, f64::NAN);
        self.add_element_array(&array);
        self.cells.drop_last_array_if_blank();
        self.triangles.drop_last_array_if_blank();
    }

    pub(super) fn add_node_set(&mut self, name: &str, members: impl IntoIterator<Item = usize>) {
        self.point_arrays.push(super::groups::set_array(name, self.points.len(), members));
    }

    /// The index of a point that a file gives by a number from 1.
    pub(super) fn node_from_one(&self, source: &Source, number: f64) -> Result<usize> {
        let index = (number >= 1.0 && number <= self.points.len() as f64).then(|| number as usize - 1);
        index.ok_or_else(|| source.damaged(format!("it uses node {number}, which does not exist")))
    }

    /// Pushes the face of a solid with these `nodes`. `side` counts its corners from 1, as manuals do.
    pub(super) fn push_side(&mut self, number: u64, nodes: &[usize], side: &[usize], tag: i32) {
        let shape = if side.len() == 3 { Shape::Triangle } else { Shape::Quadrilateral };
        let corners: Vec<_> = side.iter().map(|corner| nodes[corner - 1]).collect();
        self.push(shape, number, &corners, Some(tag));
    }

    /// Drops markers that are 0 throughout, for formats in which everything has one.
    pub(super) fn without_blank_markers(mut self) -> Self {
        self.cells.drop_tags_if_zero();
        self.triangles.drop_tags_if_zero();
        self.point_arrays.retain(|array| array.values.iter().any(|&value| value != 0.0));
        self
    }
}

/// Elements that a reader has to look up again before it can push them.
#[derive(Default)]
pub(super) struct ElementList {
    /// The shape, and where the nodes lie in `nodes`.
    elements: Vec<(Shape, Range<usize>)>,
    nodes: Vec<usize>,
}

impl ElementList {
    pub fn len(&self) -> usize {
        self.elements.len()
    }

    /// Keeps only the corners.
    pub fn push(&mut self, shape: Shape, nodes: &[usize]) {
        let start = self.nodes.len();
        self.nodes.extend(if shape == Shape::Polygon { nodes } else { &nodes[..shape.corner_count()] });
        self.elements.push((shape, start..self.nodes.len()));
    }

    pub fn get(&self, index: usize) -> (Shape, &[usize]) {
        let (shape, nodes) = &self.elements[index];
        (*shape, &self.nodes[nodes.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = (Shape, &[usize])> {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// Refuses sets and variables whose arrays would be out of all proportion to the file.
pub(super) fn check_array_room(source: &Source, values: usize) -> Result<()> {
    const MAX_VALUES: usize = 1 << 28;
    if values <= MAX_VALUES {
        return Ok(());
    }
    Err(Error::input(
        format!("the sets and arrays of {} would take over {} GiB", source.name, MAX_VALUES >> 27),
        "save the mesh with only its surfaces, regions and fibers",
    ))
}
