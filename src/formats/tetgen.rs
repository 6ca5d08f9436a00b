//! TetGen's `.node`, `.ele` and `.face` files, which Chaste uses too.

use std::ops::Range;
use std::path::PathBuf;

use super::detect::Reader;
use super::scanner::{Scanner, to_whole};
use super::siblings::{Folder, Sibling};
use super::{RawMesh, Shape, Source};
use crate::mesh::Array;
use crate::{Error, Result};

pub(super) const READER: Reader =
    Reader { name: "TetGen", recognises, parse: |source| parse(source).map(Into::into), companions };

/// Edges and neighbours belong to the set, but say nothing new. The last two are Chaste's fibers.
const EXTENSIONS: [&str; 7] = ["node", "ele", "face", "edge", "neigh", "axi", "ortho"];

/// The files are bare numbers, and only their names lead from one to the next.
fn recognises(source: &Source) -> bool {
    EXTENSIONS.contains(&Sibling::of(&source.path).extension.as_str())
        && Scanner::new(source).flowing().real().is_ok()
}

fn companions(source: &Source) -> Vec<PathBuf> {
    let folder = Folder::around(&source.path);
    folder
        .companions(|file| file.stem == folder.given().stem && EXTENSIONS.contains(&file.extension.as_str()))
}

fn parse(source: &Source) -> Result<RawMesh> {
    let folder = Folder::around(&source.path);
    let stem = &folder.given().stem;
    let mut raw = RawMesh::default();
    let open = |extension| folder.find(stem, extension).map(Source::open).transpose();
    let numbers = read_nodes(&Source::open(folder.require(stem, "node")?)?, &mut raw)?;
    let faces = open("face")?;
    let mut arrays = Vec::new();
    if faces.is_none() || folder.find(stem, "ele").is_some() {
        arrays = read_cells(&Source::open(folder.require(stem, "ele")?)?, &numbers, &mut raw)?;
    }
    if let Some(fibers) = open("ortho")? {
        arrays.extend(read_fibers(&fibers, &["fiber", "sheet"], raw.pushed)?);
    } else if let Some(fibers) = open("axi")? {
        arrays.extend(read_fibers(&fibers, &["fiber"], raw.pushed)?);
    }
    faces.map_or(Ok(()), |faces| read_faces(&faces, &numbers, &mut raw))?;
    arrays.into_iter().for_each(|array| raw.add_leading_array(array));
    Ok(raw.without_blank_markers())
}

/// Gives the numbers of the nodes, which start at 0 or 1.
fn read_nodes(source: &Source, raw: &mut RawMesh) -> Result<Range<usize>> {
    let mut text = Scanner::new(source);
    text.row("nodes")?;
    let count = text.count("nodes")?;
    if text.optional::<usize>("the dimension")?.is_some_and(|dimension| dimension != 3) {
        return Err(Error::input(format!("{} is not in three dimensions", source.name), "give a solid mesh"));
    }
    let mut arrays = attributes(&mut text)?;
    if text.optional::<u8>("the count of markers")?.is_some_and(|markers| markers > 0) {
        arrays.push(Array::scalars("marker", []));
    }
    let mut first = 0;
    for index in 0..count {
        text.row("nodes")?;
        let number: usize = text.whole("the number of a node")?;
        if index == 0 {
            first = number;
        } else if number != first + index {
            return Err(text.fault(format!("expected node {} but found node {number}", first + index)));
        }
        raw.points.push(text.point()?);
        raw.point_numbers.0.push(number as u64);
        read_values(&mut text, &mut arrays)?;
    }
    raw.point_arrays = arrays;
    text.finish("nodes").map(|()| first..first + count)
}

fn attributes(text: &mut Scanner) -> Result<Vec<Array>> {
    let count: u8 = text.optional("the count of attributes")?.unwrap_or(0);
    Ok((1..=count).map(|number| Array::scalars(&format!("attribute_{number}"), [])).collect())
}

fn read_values(text: &mut Scanner, arrays: &mut [Array]) -> Result<()> {
    arrays.iter_mut().try_for_each(|array| text.real().map(|value| array.values.push(value)))
}

/// Reads the cells. Their last attribute is the region, if it is whole, and the others are returned.
fn read_cells(source: &Source, numbers: &Range<usize>, raw: &mut RawMesh) -> Result<Vec<Array>> {
    let mut text = Scanner::new(source);
    text.row("elements")?;
    let count = text.count("elements")?;
    let (shape, mut nodes) = match text.optional("the count of corners")?.unwrap_or(4_usize) {
        size @ (4 | 10) => (Shape::Tetrahedron, vec![0; size]),
        size @ (3 | 6) => (Shape::Triangle, vec![0; size]),
        size => return Err(text.fault(format!("an element cannot have {size} nodes"))),
    };
    let mut arrays = attributes(&mut text)?;
    for _ in 0..count {
        text.row("elements")?;
        let number = text.whole("the number of an element")?;
        for node in &mut nodes {
            *node = text.node(numbers)?;
        }
        read_values(&mut text, &mut arrays)?;
        raw.push(shape, number, &nodes, arrays.last().and_then(|array| to_whole(*array.values.last()?)));
    }
    if raw.cells.tags.contains(&None) {
        raw.cells.tags.fill(None);
    } else {
        arrays.pop();
    }
    text.finish("elements").map(|()| arrays)
}

fn read_faces(source: &Source, numbers: &Range<usize>, raw: &mut RawMesh) -> Result<()> {
    let mut text = Scanner::new(source);
    text.row("faces")?;
    let count = text.count("faces")?;
    let has_markers = text.optional::<u8>("the count of markers")?.is_some_and(|markers| markers > 0);
    for _ in 0..count {
        text.row("faces")?;
        let number = text.whole("the number of a face")?;
        let corners = [text.node(numbers)?, text.node(numbers)?, text.node(numbers)?];
        // The marker may follow three more nodes, and may be followed by two neighbours.
        let others = text.remainder().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
        if others > 3 {
            text.point()?;
        }
        let marker = has_markers.then(|| text.whole("a marker")).transpose()?;
        raw.push(Shape::Triangle, number, &corners, marker);
    }
    text.finish("faces")
}

fn read_fibers(source: &Source, names: &[&str], cells: usize) -> Result<Vec<Array>> {
    let mut text = Scanner::new(source);
    text.row("fibers")?;
    if text.count("fibers")? != cells {
        return Err(text.fault(format!("it should have a row for each of the {cells} elements")));
    }
    text.directions(names, cells)
}
