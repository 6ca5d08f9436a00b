//! The XML format of legacy DOLFIN, with markers inside or in the files that `dolfin-convert` leaves.

use std::path::PathBuf;

use quick_xml::events::{BytesStart, Event};

use super::detect::Reader;
use super::scalar::Parsed;
use super::scanner::{parse_number, to_whole};
use super::siblings::Folder;
use super::{RawMesh, Shape, Source};
use crate::base::sort;
use crate::mesh::Point;
use crate::{Error, Result};

pub(super) const READER: Reader = Reader {
    name: "DOLFIN XML",
    recognises: |source| super::xdmf::has_root(source, "dolfin"),
    parse: |source| parse(source).map(Into::into),
    companions,
};

const MARKER_FILES: [&str; 2] = ["_facet_region", "_physical_region"];

fn mesh_name(stem: &str) -> &str {
    MARKER_FILES.iter().find_map(|suffix| stem.strip_suffix(suffix)).unwrap_or(stem)
}

fn companions(source: &Source) -> Vec<PathBuf> {
    let folder = Folder::around(&source.path);
    folder.companions(|file| {
        file.extension == "xml" && mesh_name(&file.stem) == mesh_name(&folder.given().stem)
    })
}

fn parse(source: &Source) -> Result<RawMesh> {
    let folder = Folder::around(&source.path);
    let name = mesh_name(&folder.given().stem);
    let mut document = DolfinFile::read(source)?;
    if document.raw.pushed == 0 && name != folder.given().stem {
        document = DolfinFile::read(&Source::open(folder.require(name, "xml")?)?)?;
    }
    let DolfinFile { mut raw, markers } = document;
    if raw.pushed == 0 {
        return Err(Error::input(
            format!("{} holds no mesh", source.name),
            "give MESH.xml; markers beside it are read from MESH_facet_region.xml and MESH_physical_region.xml",
        ));
    }
    markers.iter().try_for_each(|markers| markers.apply(source, &mut raw))?;
    for path in MARKER_FILES.iter().filter_map(|suffix| folder.find(&format!("{name}{suffix}"), "xml")) {
        let source = Source::open(path)?;
        DolfinFile::read(&source)?.markers.iter().try_for_each(|markers| markers.apply(&source, &mut raw))?;
    }
    Ok(raw.without_blank_markers())
}

#[derive(Default)]
struct DolfinFile {
    raw: RawMesh,
    markers: Vec<MeshFunction>,
}

struct MeshFunction {
    dimension: usize,
    values: Vec<EntityMarker>,
}

struct EntityMarker {
    /// The index of a cell if there is a corner, else of the marked entity itself.
    index: usize,
    /// The facet lies opposite this one of the cell's vertices, in ascending order.
    corner: Option<usize>,
    /// `None` for the huge number that stands for no value.
    value: Option<i32>,
}

impl DolfinFile {
    /// The file has a tag for each cell, so it is streamed: a tree would take many times its size.
    fn read(source: &Source) -> Result<Self> {
        let mut xml = quick_xml::Reader::from_reader(&source.bytes[..]);
        let mut document = Self::default();
        loop {
            let outcome = match xml.read_event() {
                Ok(Event::Start(tag) | Event::Empty(tag)) => document.add(&tag),
                Ok(Event::End(tag)) if tag.name().as_ref().eq_ignore_ascii_case(b"dolfin") => {
                    return Ok(document);
                }
                Ok(Event::Eof) => Err("it is cut off".into()),
                Ok(_) => Ok(()),
                Err(cause) => Err(cause.to_string()),
            };
            outcome.map_err(|cause| {
                let read = source.bytes.iter().take(xml.buffer_position() as usize);
                source.damaged(format!("line {}: {cause}", 1 + read.filter(|&&byte| byte == b'\n').count()))
            })?;
        }
    }

    fn add(&mut self, tag: &BytesStart) -> Parsed<()> {
        let raw = &mut self.raw;
        match tag.name().as_ref().to_ascii_lowercase().as_slice() {
            b"vertex" => {
                let [index, x, y, z] = numbers(tag, ["index", "x", "y", "z"])?;
                if index != raw.points.len() as f64 {
                    return Err(format!("expected vertex {} but found vertex {index}", raw.points.len()));
                }
                raw.points.push(Point::new(x, y, z));
            }
            b"tetrahedron" => {
                add_cell(raw, Shape::Tetrahedron, &numbers(tag, ["index", "v0", "v1", "v2", "v3"])?)?
            }
            b"triangle" => add_cell(raw, Shape::Triangle, &numbers(tag, ["index", "v0", "v1", "v2"])?)?,
            b"hexahedron" => {
                // DOLFIN counts the corners along x, then y, then z.
                let names = ["index", "v0", "v1", "v3", "v2", "v4", "v5", "v7", "v6"];
                add_cell(raw, Shape::Hexahedron, &numbers(tag, names)?)?;
            }
            // A function that only wraps a collection has no dimension.
            b"mesh_value_collection" | b"mesh_function" | b"meshfunction" => {
                let dimension = numbers(tag, ["dim"]).map_or(0, |[dimension]| dimension as usize);
                self.markers.push(MeshFunction { dimension, values: Vec::new() });
            }
            b"value" => {
                let [cell, corner, value] = numbers(tag, ["cell_index", "local_entity", "value"])?;
                self.mark(cell, Some(index(corner)?), value)?;
            }
            b"entity" => {
                let [entity, value] = numbers(tag, ["index", "value"])?;
                self.mark(entity, None, value)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn mark(&mut self, entity: f64, corner: Option<usize>, value: f64) -> Parsed<()> {
        let markers = self.markers.last_mut().ok_or("a marker stands outside any collection")?;
        markers.values.push(EntityMarker { index: index(entity)?, corner, value: to_whole(value) });
        Ok(())
    }
}

fn numbers<const COUNT: usize>(tag: &BytesStart, names: [&str; COUNT]) -> Parsed<[f64; COUNT]> {
    let mut found = [None; COUNT];
    find_numbers(tag, &names, &mut found).map(|()| found.map(Option::unwrap_or_default))
}

fn find_numbers(tag: &BytesStart, names: &[&str], found: &mut [Option<f64>]) -> Parsed<()> {
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|cause| cause.to_string())?;
        if let Some(at) =
            names.iter().position(|name| attribute.key.as_ref().eq_ignore_ascii_case(name.as_bytes()))
        {
            found[at] = parse_number(attribute.value.trim_ascii());
        }
    }
    match found.iter().position(Option::is_none) {
        Some(at) => Err(format!("`{}` is missing or no number", names[at])),
        None => Ok(()),
    }
}

fn index(number: f64) -> Parsed<usize> {
    to_whole(number).ok_or_else(|| format!("{number} is no index"))
}

/// `numbers` holds the cell's own, and then those of its vertices.
fn add_cell(raw: &mut RawMesh, shape: Shape, numbers: &[f64]) -> Parsed<()> {
    let number = index(numbers[0])?;
    let mut nodes = [0; 8];
    if number != raw.pushed {
        return Err(format!("expected cell {} but found cell {number}", raw.pushed));
    }
    for (node, &vertex) in nodes.iter_mut().zip(&numbers[1..]) {
        let known = to_whole(vertex).filter(|&vertex| vertex < raw.points.len());
        *node = known.ok_or_else(|| format!("cell {number} uses vertex {vertex}, which does not exist"))?;
    }
    raw.push(shape, number as u64, &nodes, None);
    Ok(())
}

impl MeshFunction {
    fn apply(&self, source: &Source, raw: &mut RawMesh) -> Result<()> {
        let tags = match (self.dimension, raw.cells.vertices.is_empty()) {
            (2, false) => return self.apply_to_facets(source, raw),
            (3, false) => &mut raw.cells.tags,
            (2, true) if raw.pushed == raw.triangles.tags.len() => &mut raw.triangles.tags,
            _ => return Ok(()),
        };
        for marker in &self.values {
            *tags.get_mut(marker.index).ok_or_else(|| marker.astray(source))? = marker.value;
        }
        Ok(())
    }

    fn apply_to_facets(&self, source: &Source, raw: &mut RawMesh) -> Result<()> {
        // DOLFIN numbers facets in the order of their sorted vertices.
        let mut facets = Vec::new();
        if self.values.iter().any(|marker| marker.corner.is_none()) {
            facets = sort::distinct(
                raw.cells.vertices.iter().flat_map(|&cell| [0, 1, 2, 3].map(|at| facet(cell, at))),
            );
            if facets.len() != self.values.len() {
                let (found, wanted) = (self.values.len(), facets.len());
                return Err(source.damaged(format!("it marks {found} facets, but the mesh has {wanted}")));
            }
        }
        // Where every facet is listed, 0 stands for those that nobody marked.
        let lists_all = self.values.len() > 2 * raw.cells.vertices.len();
        for (number, marker) in self.values.iter().enumerate() {
            let corners = match marker.corner {
                Some(corner @ 0..4) => raw.cells.vertices.get(marker.index).map(|&cell| facet(cell, corner)),
                Some(_) => None,
                None => facets.get(marker.index).copied(),
            };
            let corners = corners.ok_or_else(|| marker.astray(source))?;
            if marker.value.is_some_and(|value| value != 0 || !lists_all) {
                raw.push(Shape::Triangle, number as u64, &corners, marker.value);
            }
        }
        Ok(())
    }
}

impl EntityMarker {
    fn astray(&self, source: &Source) -> Error {
        source.damaged(format!("the marker with index {} is on nothing that the mesh has", self.index))
    }
}

fn facet(mut cell: [usize; 4], opposite: usize) -> [usize; 3] {
    cell.sort_unstable();
    std::array::from_fn(|corner| cell[corner + usize::from(corner >= opposite)])
}
