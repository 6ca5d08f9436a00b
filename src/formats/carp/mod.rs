//! The text files of CARP and openCARP: `.pts`, `.elem` and `.lon`, with surfaces, node sets and data.

pub mod write;

use std::path::PathBuf;

use super::detect::Reader;
use super::filling::check_array_room;
use super::scanner::Scanner;
use super::siblings::{Folder, Sibling};
use super::source::decode_name;
use super::{RawMesh, Shape, Source};
use crate::base::sort;
use crate::mesh::Array;
use crate::{Error, Result};

pub(super) const READER: Reader =
    Reader { name: "CARP", recognises, parse: |source| parse(source).map(Into::into), companions };

const CORE: [&str; 3] = ["pts", "elem", "lon"];
/// The extensions of files named `MESH.PART.EXTENSION` or `MESH_PART.EXTENSION`. A `.neubc` only repeats its `.surf`.
const EXTRAS: [&str; 4] = ["surf", "vtx", "dat", "neubc"];

/// The files are bare numbers, and only their names lead from one to the next.
fn recognises(source: &Source) -> bool {
    let extension = Sibling::of(&source.path).extension;
    let is_named = CORE.contains(&extension.as_str())
        || extension == "surf"
        || EXTRAS.contains(&extension.as_str()) && {
            let folder = Folder::around(&source.path);
            membership(&folder, folder.given()).is_some()
        };
    is_named && Scanner::new(source).flowing().real().is_ok()
}

/// The name of the mesh that a file belongs to, and the name of the part that it holds.
fn membership<'a>(folder: &Folder, file: &'a Sibling) -> Option<(&'a str, &'a str)> {
    if CORE.contains(&file.extension.as_str()) {
        return Some((&file.stem, ""));
    }
    let stem = EXTRAS.contains(&file.extension.as_str()).then_some(file.stem.as_str())?;
    let splits = stem.rmatch_indices(['.', '_']).map(|(at, _)| (&stem[..at], &stem[at + 1..]));
    let (mesh, part) =
        [(stem, "")].into_iter().chain(splits).find(|split| folder.find(split.0, "pts").is_some())?;
    Some((mesh, part.trim_end_matches(".surf")))
}

/// The name of the part, if the file belongs to `mesh`.
fn part_of<'a>(mesh: &str, folder: &Folder, file: &'a Sibling) -> Option<&'a str> {
    let (owner, part) = file.stem.starts_with(mesh).then(|| membership(folder, file))??;
    (owner == mesh).then_some(part)
}

fn companions(source: &Source) -> Vec<PathBuf> {
    let folder = Folder::around(&source.path);
    let Some((mesh, _)) = membership(&folder, folder.given()) else { return Vec::new() };
    folder.companions(|file| part_of(mesh, &folder, file).is_some())
}

fn parse(source: &Source) -> Result<RawMesh> {
    let folder = Folder::around(&source.path);
    let Some((mesh, _)) = membership(&folder, folder.given()) else { return lone_surface(source, &folder) };
    let mut raw = read_points(&Source::open(folder.require(mesh, "pts")?)?)?;
    read_elements(&Source::open(folder.require(mesh, "elem")?)?, &mut raw)?;
    let fibers = folder.find(mesh, "lon").map(|path| read_fibers(&Source::open(path)?, raw.pushed));
    raw = raw.without_blank_markers();

    let parts = folder.0.iter().filter_map(|file| Some((file, part_of(mesh, &folder, file)?)));
    let mut parts: Vec<_> = parts.collect();
    // Surfaces come first, and are numbered alike whichever file was given.
    sort::by_key(&mut parts, |&(file, part)| (file.extension != "surf", &file.extension, part));
    parts.dedup_by_key(|&mut (file, part)| (&file.extension, part));
    check_array_room(source, parts.len() * raw.points.len())?;
    for (file, part) in parts {
        let is_surface = raw.triangles.tag_names.values().any(|name| name == part);
        let name = if part.is_empty() { mesh } else { part };
        match file.extension.as_str() {
            "surf" => read_surfaces(&Source::open(&file.path)?, part, &mut raw)?,
            "vtx" if !is_surface => read_node_set(&Source::open(&file.path)?, name, &mut raw)?,
            "dat" => read_data(&Source::open(&file.path)?, name, &mut raw),
            _ => {}
        }
    }
    fibers.transpose()?.into_iter().flatten().for_each(|array| raw.add_leading_array(array));
    Ok(raw)
}

/// A `.surf` that is not named after its mesh takes the only points in its folder.
fn lone_surface(source: &Source, folder: &Folder) -> Result<RawMesh> {
    let mut meshes = folder.0.iter().filter(|file| file.extension == "pts");
    let name = &folder.given().stem;
    let Some(points) = meshes.next().filter(|first| meshes.all(|other| other.stem == first.stem)) else {
        return Err(Error::input(
            format!("{} holds no points, and its folder has no single .pts to take them from", source.name),
            format!("put it beside MESH.pts and name it MESH.{name}.surf"),
        ));
    };
    let mut raw = read_points(&Source::open(&points.path)?)?;
    read_surfaces(source, name, &mut raw).map(|()| raw)
}

fn read_points(source: &Source) -> Result<RawMesh> {
    let mut text = Scanner::new(source);
    let mut raw = RawMesh::default();
    text.row("points")?;
    for _ in 0..text.count("points")? {
        text.row("points")?;
        raw.points.push(text.point()?);
    }
    text.finish("points").map(|()| raw)
}

/// Reads a row's shape and nodes, and leaves its tag.
fn read_element(text: &mut Scanner, points: usize) -> Result<(Shape, [usize; 8])> {
    const SHAPES: [(&[u8], Shape); 8] = [
        (b"Tt", Shape::Tetrahedron),
        (b"Tr", Shape::Triangle),
        (b"Hx", Shape::Hexahedron),
        (b"Qd", Shape::Quadrilateral),
        (b"Pr", Shape::Prism),
        (b"Py", Shape::Pyramid),
        (b"Ln", Shape::Line),
        (b"cH", Shape::Line),
    ];
    text.row("elements")?;
    let word = text.word();
    let found = SHAPES.iter().find(|(code, _)| word.is_some_and(|word| word.eq_ignore_ascii_case(code)));
    let &(_, shape) = found.ok_or_else(|| text.unexpected(word, "a type of element, such as Tt,"))?;
    let mut nodes = [0; 8];
    for node in &mut nodes[..shape.corner_count()] {
        *node = text.node(&(0..points))?;
    }
    if shape == Shape::Hexahedron {
        // CARP goes round the two ends in opposite senses.
        nodes.swap(1, 3);
    }
    Ok((shape, nodes))
}

fn read_elements(source: &Source, raw: &mut RawMesh) -> Result<()> {
    let mut text = Scanner::new(source);
    text.row("elements")?;
    for number in 0..text.count("elements")? {
        let (shape, nodes) = read_element(&mut text, raw.points.len())?;
        raw.push(shape, number as u64, &nodes, text.optional("a tag")?);
    }
    text.finish("elements")
}

fn read_fibers(source: &Source, elements: usize) -> Result<Vec<Array>> {
    let words = |line: &[u8]| line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
    let mut text = Scanner::new(source);
    let directions = match text.next_line().map(words) {
        // Old files have no header.
        Some(numbers @ (3 | 6)) => {
            text = Scanner::new(source);
            numbers / 3
        }
        _ => text.whole("the count of directions")?,
    };
    let names = ["fiber", "sheet"].get(..directions).filter(|names| !names.is_empty());
    text.directions(names.ok_or_else(|| text.fault("there must be 1 or 2 directions"))?, elements)
}

/// Reads one or more blocks of faces, each with a count and perhaps a name.
fn read_surfaces(source: &Source, part: &str, raw: &mut RawMesh) -> Result<()> {
    let mut text = Scanner::new(source);
    let mut tag = raw.triangles.tags.iter().flatten().copied().max().unwrap_or(0);
    while text.next_line().is_some() {
        let count = text.count("faces")?;
        let name = Some(decode_name(text.remainder())).filter(|name| !name.is_empty()).unwrap_or(part.into());
        tag = tag.checked_add(1).ok_or_else(|| text.fault("no number is left for this surface"))?;
        for number in 0..count {
            let (shape, nodes) = read_element(&mut text, raw.points.len())?;
            if shape.is_solid() {
                return Err(text.fault("a surface cannot hold a solid"));
            }
            raw.push(shape, number as u64, &nodes, (!name.is_empty()).then_some(tag));
        }
        if !name.is_empty() {
            raw.triangles.tag_names.insert(tag, name);
        }
    }
    Ok(())
}

fn read_node_set(source: &Source, name: &str, raw: &mut RawMesh) -> Result<()> {
    let mut text = Scanner::new(source);
    text.row("nodes")?;
    let count = text.count("nodes")?;
    let mut members = Vec::new();
    while let Some(line) = text.next_line() {
        // The header may go on with `intra` or `extra`.
        if !(members.is_empty() && line[0].is_ascii_alphabetic()) {
            members.push(text.node(&(0..raw.points.len()))?);
        }
    }
    if members.len() != count {
        return Err(source.damaged(format!("it announces {count} nodes but lists {}", members.len())));
    }
    raw.add_node_set(name, members);
    Ok(())
}

/// Reads a `.dat`. Simulations leave all kinds of them about, so one without a number for each point is no error.
fn read_data(source: &Source, name: &str, raw: &mut RawMesh) {
    let mut text = Scanner::new(source).flowing();
    let values: Result<Vec<_>> = raw.points.iter().map(|_| text.real()).collect();
    match values {
        Ok(values) if text.word().is_none() => raw.point_arrays.push(Array::scalars(name, values)),
        _ => raw.partial_arrays.push(name.into()),
    }
}
