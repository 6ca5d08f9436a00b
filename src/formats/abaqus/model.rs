//! What a deck has defined, and how its sets become regions and surfaces.

use std::collections::{BTreeMap, HashMap, HashSet};

use nalgebra::IsometryMatrix3;

use super::keyword::sides;
use crate::base::sort;
use crate::formats::filling::{ElementList, check_array_room};
use crate::formats::{RawMesh, Shape, Source};
use crate::mesh::Point;
use crate::{Error, Result};

/// A part, and the number of a node or an element in it.
pub type Label = (usize, u64);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum SetKind {
    Nodes,
    Elements,
    Faces,
}

/// How a surface is made of others.
#[derive(Clone, Copy, PartialEq)]
pub enum Combination {
    Union,
    Intersection,
    Difference,
}

impl Combination {
    /// Parses a name in lower case.
    pub fn named(name: &str) -> Option<Self> {
        let all =
            [("union", Self::Union), ("intersection", Self::Intersection), ("difference", Self::Difference)];
        all.into_iter().find(|(known, _)| known.starts_with(name)).map(|(_, combination)| combination)
    }
}

pub struct Set {
    pub kind: SetKind,
    name: String,
    /// Whether it only serves to define something else.
    is_internal: bool,
    pub members: Vec<Label>,
    /// The side of each solid member, if the set is a surface.
    pub sides: Vec<Option<usize>>,
}

impl Set {
    /// Whether it is one of the sets that Gmsh writes for its entities, beside those of the user's groups.
    fn is_entity(&self) -> bool {
        let stem = self.name.trim_end_matches(|letter: char| letter.is_ascii_digit());
        stem.len() < self.name.len() && ["volume", "surface"].contains(&stem.to_lowercase().as_str())
    }
}

#[derive(Default)]
pub struct DeckModel {
    points: Vec<Point>,
    node_labels: Vec<Label>,
    nodes: HashMap<Label, usize>,
    list: ElementList,
    element_labels: Vec<Label>,
    elements: HashMap<Label, usize>,
    pub sets: Vec<Set>,
    set_indices: HashMap<(SetKind, usize, String), usize>,
    /// Where its instance puts a part.
    pub placements: HashMap<usize, IsometryMatrix3<f64>>,
}

impl DeckModel {
    /// The index of a set, which is made if it is new.
    pub fn set(&mut self, kind: SetKind, part: usize, name: &str, is_internal: bool) -> usize {
        *self.set_indices.entry((kind, part, name.to_lowercase())).or_insert_with(|| {
            self.sets.push(Set {
                kind,
                name: name.into(),
                is_internal,
                members: Vec::new(),
                sides: Vec::new(),
            });
            self.sets.len() - 1
        })
    }

    /// The members of the set `name`, in lower case. Elements that are gathered to give a surface their faces are no region.
    pub fn members_of(&mut self, wanted_by: SetKind, part: usize, name: &str) -> Option<Vec<Label>> {
        let kind = if wanted_by == SetKind::Faces { SetKind::Elements } else { wanted_by };
        let set = &mut self.sets[*self.set_indices.get(&(kind, part, name.into()))?];
        set.is_internal |= wanted_by == SetKind::Faces;
        Some(set.members.clone())
    }

    /// Applies the surface of this name, in lower case, to `set`. Returns how many faces it has.
    pub fn combine(
        &mut self,
        set: usize,
        combination: Combination,
        part: usize,
        name: &str,
    ) -> Option<usize> {
        let faces =
            |set: &Set| set.members.iter().copied().zip(set.sides.iter().copied()).collect::<Vec<_>>();
        let other = faces(&self.sets[*self.set_indices.get(&(SetKind::Faces, part, name.into()))?]);
        let mut own = faces(&self.sets[set]);
        let in_other = HashSet::<_>::from_iter(&other);
        let is_first = own.is_empty();
        own.retain(|face| in_other.contains(face) == (combination == Combination::Intersection));
        if is_first || combination == Combination::Union {
            own.extend(&other);
        }
        (self.sets[set].members, self.sets[set].sides) = own.into_iter().unzip();
        Some(other.len())
    }

    pub fn add_nodes_of(&mut self, set: usize, elements: &[Label]) {
        let corners =
            elements.iter().filter_map(|label| self.elements.get(label)).flat_map(|&at| self.list.get(at).1);
        self.sets[set].members.extend(corners.map(|&node| self.node_labels[node]));
    }

    /// Drops the parts that an assembly has no instance of, since they are not analysed.
    pub fn drop_parts_without_instance(&mut self, instanced: &[usize]) {
        self.elements.retain(|(part, _), _| instanced.is_empty() || *part == 0 || instanced.contains(part));
    }

    pub fn add_node(
        &mut self,
        label: Label,
        point: Point,
        set: Option<usize>,
    ) -> std::result::Result<(), String> {
        if self.nodes.insert(label, self.points.len()).is_some() {
            return Err(format!("node {} is defined twice", label.1));
        }
        self.points.push(point);
        self.node_labels.push(label);
        set.into_iter().for_each(|set| self.sets[set].members.push(label));
        Ok(())
    }

    pub fn add_element(
        &mut self,
        label @ (part, number): Label,
        shape: Shape,
        nodes: &[u64],
        set: Option<usize>,
    ) -> std::result::Result<(), String> {
        let mut corners = [0; 8];
        for (corner, &node) in corners[..shape.corner_count()].iter_mut().zip(nodes) {
            let missing = || format!("element {number} uses node {node}, which is not defined before it");
            *corner = *self.nodes.get(&(part, node)).ok_or_else(missing)?;
        }
        if self.elements.insert(label, self.list.len()).is_some() {
            return Err(format!("element {number} is defined twice"));
        }
        self.list.push(shape, &corners);
        self.element_labels.push(label);
        set.into_iter().for_each(|set| self.sets[set].members.push(label));
        Ok(())
    }

    pub fn finish(self, source: &Source) -> Result<RawMesh> {
        if self.elements.is_empty() {
            let problem = format!("{} has no solid or shell elements", source.name);
            return Err(Error::input(problem, "give the deck that holds or includes the whole mesh"));
        }
        let mut raw = RawMesh::default();
        for (&point, (part, number)) in self.points.iter().zip(&self.node_labels) {
            raw.points
                .push(self.placements.get(part).map_or(point, |to| to.transform_point(&point.into()).coords));
            raw.point_numbers.0.push(*number);
        }
        self.push_elements(&mut raw);
        for (set, tag) in self.sets_of(SetKind::Faces) {
            self.push_surface(set, tag, source, &mut raw)?;
        }
        let node_sets = || self.sets_of(SetKind::Nodes).filter(|(set, _)| !set.is_internal);
        check_array_room(source, node_sets().count() * raw.points.len())?;
        for (set, _) in node_sets() {
            raw.add_node_set(
                &set.name,
                set.members.iter().filter_map(|label| self.nodes.get(label).copied()),
            );
        }
        Ok(raw)
    }

    /// The sets of a kind, each with its tag, which is its index among all sets from 1.
    fn sets_of(&self, kind: SetKind) -> impl Iterator<Item = (&Set, i32)> {
        self.sets.iter().zip(1..).filter(move |(set, _)| set.kind == kind)
    }

    /// A solid's region is the smallest set that holds it. A shell is in every set that holds only shells.
    fn push_elements(&self, raw: &mut RawMesh) {
        let mut sets: Vec<_> = self.sets_of(SetKind::Elements).filter(|(set, _)| !set.is_internal).collect();
        sort::by_key(&mut sets, |(set, _)| (set.is_entity(), set.members.len()));
        let mut tags = vec![None; self.list.len()];
        let mut repeats = Vec::new();
        let mut regions = BTreeMap::new();
        for (set, tag) in sets {
            let members: Vec<_> =
                set.members.iter().filter_map(|label| self.elements.get(label).copied()).collect();
            let is_solid = |element: usize| self.list.get(element).0.is_solid();
            let is_region = members.iter().any(|&element| is_solid(element));
            let mut is_used = is_region && !set.is_entity();
            regions.extend(is_used.then(|| (tag, members.clone())));
            for element in members.into_iter().filter(|&element| is_solid(element) == is_region) {
                if tags[element].is_none() {
                    tags[element] = Some(tag);
                    is_used = true;
                } else if !is_region && !set.is_entity() && tags[element] != Some(tag) {
                    repeats.push((element, Some(tag)));
                    is_used = true;
                }
            }
            let names = if is_region { &mut raw.cells.tag_names } else { &mut raw.triangles.tag_names };
            names.extend(is_used.then(|| (tag, set.name.clone())));
        }
        let mut cells = vec![0..0; self.list.len()];
        for (element, tag) in tags.into_iter().enumerate().chain(repeats) {
            let (shape, nodes) = self.list.get(element);
            let label = self.element_labels[element];
            let first = raw.cells.tags.len();
            if self.elements.contains_key(&label) {
                raw.push(shape, label.1, nodes, tag);
                cells[element] = first..raw.cells.tags.len();
            }
        }
        for members in regions.values_mut() {
            *members = members.iter().flat_map(|&element| cells[element].clone()).collect();
        }
        raw.settle_regions(regions);
    }

    fn push_surface(&self, set: &Set, tag: i32, source: &Source, raw: &mut RawMesh) -> Result<()> {
        for (label @ &(_, number), &side) in set.members.iter().zip(&set.sides) {
            let Some(&element) = self.elements.get(label) else { continue };
            let (shape, nodes) = self.list.get(element);
            match side.map(|side| sides(shape).get(side)) {
                _ if !shape.is_solid() => raw.push(shape, number, nodes, Some(tag)),
                Some(Some(side)) => raw.push_side(number, nodes, side, tag),
                Some(None) if shape == Shape::Tetrahedron => {
                    let cause = format!("the surface {} uses a face that element {number} lacks", set.name);
                    return Err(source.damaged(cause));
                }
                // With no side, it is the whole outside, which tells no patch from another.
                _ => continue,
            }
            raw.triangles.tag_names.entry(tag).or_insert_with(|| set.name.clone());
        }
        Ok(())
    }
}
