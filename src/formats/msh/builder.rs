//! Collects the nodes and elements of either version.

use std::collections::{BTreeMap, HashMap};

use super::cursor::Cursor;
use crate::Result;
use crate::formats::{RawMesh, Shape};
use crate::mesh::Point;

#[derive(Clone, Copy)]
pub struct ElementType {
    shape: Shape,
    nodes: usize,
}

impl ElementType {
    /// Gmsh's types 1 to 31, which reach the fifth order, and its cubic quadrilateral and hexahedron.
    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        use Shape::{Hexahedron, Line, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle, Vertex};
        const TYPES: [(Shape, &[(i32, usize)]); 8] = [
            (Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
            (Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
            (Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
            (Vertex, &[(15, 1)]),
            (Quadrilateral, &[(3, 4), (10, 9), (16, 8), (36, 16)]),
            (Hexahedron, &[(5, 8), (12, 27), (17, 20), (92, 64)]),
            (Prism, &[(6, 6), (13, 18), (18, 15)]),
            (Pyramid, &[(7, 5), (14, 14), (19, 13)]),
        ];
        let code = cursor.int()?;
        let found = TYPES.iter().find_map(|&(shape, orders)| {
            orders.iter().find(|order| order.0 == code).map(|&(_, nodes)| Self { shape, nodes })
        });
        found.ok_or_else(|| cursor.fault(format!("the element type {code} is unknown")))
    }
}

pub struct Membership<'a> {
    /// Gmsh's physical groups. A sign is an orientation, and 0 is none.
    pub groups: &'a [i32],
    /// Gmsh's elementary entity.
    pub entity: Option<i32>,
}

#[derive(Default)]
pub struct Builder {
    pub raw: RawMesh,
    node_indices: HashMap<u64, usize>,
    triangle_entities: Vec<Option<i32>>,
    /// The cells of each physical volume.
    volumes: BTreeMap<i32, Vec<usize>>,
    has_elements: bool,
    nodes: Vec<usize>,
}

impl Builder {
    pub fn read_node(&mut self, cursor: &mut Cursor, number: u64) -> Result<()> {
        if self.node_indices.insert(number, self.raw.points.len()).is_some() {
            return Err(cursor.fault(format!("node {number} is defined twice")));
        }
        if !self.raw.point_arrays.is_empty() {
            return Err(cursor.fault("nodes follow the data on them"));
        }
        self.raw.points.push(Point::new(cursor.real()?, cursor.real()?, cursor.real()?));
        self.raw.point_numbers.0.push(number);
        Ok(())
    }

    pub fn read_element(
        &mut self,
        cursor: &mut Cursor,
        number: u64,
        kind: ElementType,
        of: &Membership,
    ) -> Result<()> {
        if !self.raw.cells.arrays.is_empty() || !self.raw.triangles.arrays.is_empty() {
            return Err(cursor.fault("elements follow the data on them"));
        }
        self.nodes.clear();
        for _ in 0..kind.nodes {
            let node = cursor.size()?;
            let missing = || cursor.fault(format!("element {number} uses node {node}, which does not exist"));
            self.nodes.push(*self.node_indices.get(&node).ok_or_else(missing)?);
        }
        let groups = of.groups.iter().filter(|&&group| group != 0).map(|group| group.saturating_abs());
        self.raw.push_in_groups(kind.shape, number, &self.nodes, groups, &mut self.volumes);
        self.triangle_entities.resize(self.raw.triangles.tags.len(), of.entity);
        self.has_elements = true;
        Ok(())
    }

    /// The mesh, unless it has no elements. Where no surface is in a group and no data labels them, the entities are the tags.
    pub fn finish(mut self) -> Option<RawMesh> {
        let is_labels = |values: &[f64]| {
            values.iter().all(|value| value.fract() == 0.0) && values.iter().any(|&value| value != values[0])
        };
        let triangles = &mut self.raw.triangles;
        if triangles.tags.iter().all(Option::is_none)
            && !triangles.arrays.iter().any(|array| is_labels(&array.values))
        {
            triangles.tags = std::mem::take(&mut self.triangle_entities);
            triangles.tag_names.clear();
        }
        if self.volumes.len() > 1 {
            self.join_copies();
        }
        self.raw.settle_regions(self.volumes);
        self.has_elements.then_some(self.raw)
    }

    /// MSH 2.2 lists a cell once for each group that it is in. The first copy, which the import keeps, joins all of them.
    fn join_copies(&mut self) {
        let key = |(cell, &(mut corners)): (usize, &[usize; 4])| {
            corners.sort_unstable();
            (corners, cell)
        };
        let mut keys: Vec<_> = self.raw.cells.vertices.iter().enumerate().map(key).collect();
        keys.sort_unstable();
        let copies = keys
            .chunk_by(|a, b| a.0 == b.0)
            .flat_map(|same| same[1..].iter().map(|copy| (copy.1, same[0].1)));
        let firsts: HashMap<_, _> = copies.collect();
        self.volumes
            .values_mut()
            .flatten()
            .for_each(|cell| *cell = firsts.get(cell).copied().unwrap_or(*cell));
    }
}
