//! Unstructured CGNS in HDF5. An element's groups are the boundary conditions that list it, or else its section.

use std::collections::HashMap;

use super::detect::Reader;
use super::groups::NamedGroups;
use super::hdf5::{Hdf5, mentions};
use super::source::decode_name;
use super::{RawMesh, Shape, Source};
use crate::mesh::Point;
use crate::{Error, Result};

pub(super) const READER: Reader = Reader {
    name: "CGNS",
    recognises: |source| mentions(source, "CGNSBase_t") || is_adf(source),
    parse: |source| parse(source).map(Into::into),
    companions: |_| Vec::new(),
};

/// The type of a section in which each element's type precedes its nodes.
const MIXED: f64 = 20.0;
/// The shapes, with the code and the number of nodes of each of their types.
const TYPES: [(Shape, &[(u8, usize)]); 8] = [
    (Shape::Vertex, &[(2, 1)]),
    (Shape::Line, &[(3, 2), (4, 3)]),
    (Shape::Triangle, &[(5, 3), (6, 6)]),
    (Shape::Quadrilateral, &[(7, 4), (8, 8), (9, 9)]),
    (Shape::Tetrahedron, &[(10, 4), (11, 10)]),
    (Shape::Pyramid, &[(12, 5), (13, 14), (21, 13)]),
    (Shape::Prism, &[(14, 6), (15, 15), (16, 18)]),
    (Shape::Hexahedron, &[(17, 8), (18, 20), (19, 27)]),
];

fn is_adf(source: &Source) -> bool {
    source.bytes.get(4..).is_some_and(|text| text.starts_with(b"ADF Database"))
}

fn unsupported(source: &Source, what: &str) -> Error {
    let remedy =
        "save an unstructured mesh of first or second order as CGNS with HDF5; adf2hdf converts older files";
    Error::input(format!("{} uses {what}, which cannot be read", source.name), remedy)
}

fn parse(source: &Source) -> Result<RawMesh> {
    if is_adf(source) {
        return Err(unsupported(source, "the ADF flavour of CGNS"));
    }
    let tree = CgnsTree { source, file: Hdf5::of(source)? };
    let (mut raw, mut groups) = (RawMesh::default(), NamedGroups::default());
    let [base] = &tree.children("", "CGNSBase_t")?[..] else {
        return Err(unsupported(source, "several bases"));
    };
    for zone in tree.children(base, "Zone_t")? {
        if tree.text(&format!("{zone}/ZoneType"))?.as_deref() != Some("Unstructured") {
            return Err(unsupported(source, "a structured zone"));
        }
        tree.add_zone(base, &zone, &mut raw, &mut groups)?;
    }
    Ok(groups.finish(raw))
}

/// A node is a group with a label, and its value is the dataset ` data` in it.
struct CgnsTree<'a> {
    source: &'a Source,
    file: Hdf5,
}

fn name_of(node: &str) -> String {
    node.rsplit('/').next().unwrap_or(node).to_owned()
}

impl CgnsTree<'_> {
    fn children(&self, node: &str, label: &str) -> Result<Vec<String>> {
        let paths = self.file.groups(node)?.into_iter().map(|name| format!("{node}/{name}"));
        Ok(paths.filter(|path| self.file.text_at(path, "label").as_deref() == Some(label)).collect())
    }

    fn numbers(&self, node: &str, count: Option<usize>) -> Result<Vec<f64>> {
        self.file.read(&format!("{node}/ data"), count)
    }

    fn text(&self, node: &str) -> Result<Option<String>> {
        Ok(self.file.bytes_if_there(&format!("{node}/ data"))?.as_deref().map(decode_name))
    }

    fn add_zone(&self, base: &str, zone: &str, raw: &mut RawMesh, groups: &mut NamedGroups) -> Result<()> {
        let along =
            |axis: char, count| self.numbers(&format!("{zone}/GridCoordinates/Coordinate{axis}"), count);
        let x = along('X', None)?;
        let first = raw.points.len();
        let (y, z) = (along('Y', Some(x.len()))?, along('Z', Some(x.len()))?);
        raw.points.extend((0..x.len()).map(|node| Point::new(x[node], y[node], z[node])));
        let sections = self
            .children(zone, "Elements_t")?
            .into_iter()
            .map(|section| Ok((self.numbers(&format!("{section}/ElementConnectivity"), None)?, section)));
        let sections = sections.collect::<Result<Vec<_>>>()?;
        let most = sections.iter().map(|(nodes, _)| nodes.len()).sum::<usize>().max(x.len());
        let listed = self.conditions(base, zone, (first, most), raw)?;
        for (nodes, section) in &sections {
            let kind = self.numbers(section, Some(2))?[0];
            let own_name = [name_of(section)];
            let mut rest = &nodes[..];
            let mut number = self.numbers(&format!("{section}/ElementRange"), Some(2))?[0] as usize;
            while !rest.is_empty() {
                let code = if kind == MIXED { rest.split_off_first().copied().unwrap_or(kind) } else { kind };
                let size_in = |sizes: &[(u8, usize)]| {
                    sizes.iter().find(|size| f64::from(size.0) == code).map(|size| size.1)
                };
                let found = TYPES.iter().find_map(|&(shape, sizes)| Some((shape, size_in(sizes)?)));
                let (shape, size) =
                    found.ok_or_else(|| unsupported(self.source, &format!("the element type {code}")))?;
                let own = rest
                    .split_off(..size)
                    .ok_or_else(|| self.source.damaged(format!("{section} is cut off")))?;
                let corners = own[..shape.corner_count()]
                    .iter()
                    .map(|&node| raw.node_from_one(self.source, node + first as f64));
                let corners = corners.collect::<Result<Vec<_>>>()?;
                groups.push(raw, shape, &corners, listed.get(&number).map_or(&own_name[..], Vec::as_slice));
                number = number.saturating_add(1);
            }
        }
        Ok(())
    }

    /// The names of the conditions on each element, by its number. Those on vertices become sets. The zone's vertices start at
    /// `first`, and no number in it exceeds `most`.
    fn conditions(
        &self,
        base: &str,
        zone: &str,
        (first, most): (usize, usize),
        raw: &mut RawMesh,
    ) -> Result<HashMap<usize, Vec<String>>> {
        let mut listed = HashMap::<_, Vec<_>>::new();
        for condition in self.children(&format!("{zone}/ZoneBC"), "BC_t")? {
            // Gmsh makes a family of each entity, whose children name its physical groups.
            let family = self.text(&format!("{condition}/FamilyName"))?;
            let parents =
                family.as_ref().map(|family| self.children(&format!("{base}/{family}"), "FamilyName_t"));
            let mut names: Vec<_> =
                parents.transpose()?.into_iter().flatten().map(|parent| name_of(&parent)).collect();
            if names.is_empty() {
                names.push(family.unwrap_or_else(|| name_of(&condition)));
            }
            let location = self.text(&format!("{condition}/GridLocation"))?;
            for key in ["PointList", "PointRange", "ElementList", "ElementRange"] {
                let Some(numbers) = self.file.read_if_there(&format!("{condition}/{key}/ data"), None)?
                else {
                    continue;
                };
                let members: Vec<_> = match numbers[..] {
                    [from, to] if key.ends_with("Range") => (from as usize..=most.min(to as usize)).collect(),
                    _ => numbers.into_iter().map(|number| number as usize).collect(),
                };
                if key.starts_with("Point") && location.as_deref().is_none_or(|location| location == "Vertex")
                {
                    let nodes = members
                        .into_iter()
                        .map(|node| raw.node_from_one(self.source, first as f64 + node as f64));
                    let nodes = nodes.collect::<Result<Vec<_>>>()?;
                    raw.add_node_set(&names[0], nodes);
                } else {
                    members
                        .into_iter()
                        .for_each(|member| listed.entry(member).or_default().extend_from_slice(&names));
                }
            }
        }
        Ok(listed)
    }
}
