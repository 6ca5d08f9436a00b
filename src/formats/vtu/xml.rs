//! The structure of VTU and VTP files, and of the parallel ones that list them.

use std::path::PathBuf;

use roxmltree::Node;

use super::encoding::Encoding;
use super::other_data_set;
use super::piece::{CellBlock, POLY_LINE, POLY_VERTEX, POLYGON, Piece, STRIP, assemble, indices};
use crate::formats::groups::sets_of_texts;
use crate::formats::scalar::Parsed;
use crate::formats::siblings::{open_referred, referred_to};
use crate::formats::source::MAX_FILE_BYTES;
use crate::formats::{Content, Source, xml};
use crate::mesh::Array;
use crate::{Error, Result};

/// The sections that hold cells, in the order in which cell arrays count them, with their cell type.
const BLOCKS: [(&str, Option<usize>); 5] = [
    ("Cells", None),
    ("Verts", Some(POLY_VERTEX)),
    ("Lines", Some(POLY_LINE)),
    ("Polys", Some(POLYGON)),
    ("Strips", Some(STRIP)),
];

pub fn recognises(source: &Source) -> bool {
    let opening = source.opening();
    opening.starts_with(b"<") && find(&opening[..opening.len().min(1 << 16)], "<VTKFile").is_some()
}

pub fn parse(source: &Source) -> Result<Content> {
    with_root(source, |root, encoding| {
        let pieces = match kind_of(root) {
            "ImageData" => return super::image::read(source, root, encoding).map(Content::Image),
            "PUnstructuredGrid" | "PPolyData" => listed_pieces(source, root)?,
            _ => own_pieces(source, root, encoding)?,
        };
        assemble(pieces).map(Into::into).map_err(|cause| source.damaged(cause))
    })
}

/// The pieces of a file that is not parallel.
pub fn pieces_of(source: &Source) -> Result<Vec<Piece>> {
    with_root(source, |root, encoding| own_pieces(source, root, encoding))
}

pub fn companions(source: &Source) -> Vec<PathBuf> {
    // Only a parallel file has any, and the others need not be parsed twice.
    let opening = &source.opening()[..source.opening().len().min(1 << 16)];
    if ["<PUnstructuredGrid", "<PPolyData"].iter().all(|mark| find(opening, mark).is_none()) {
        return Vec::new();
    }
    let paths = |root: Node| {
        piece_names(root).map(|name| referred_to(&source.path, name)).filter(|path| path.is_file()).collect()
    };
    with_root(source, |root, _| Ok(paths(root))).unwrap_or_default()
}

fn with_root<T>(
    source: &Source,
    read: impl for<'a> FnOnce(Node<'a, 'a>, &'a Encoding<'a>) -> Result<T>,
) -> Result<T> {
    let (text, appended) = split_off_appended(source.opening()).map_err(|cause| source.damaged(cause))?;
    let document = xml::parse(source, &text)?;
    let root = document.root_element();
    read(root, &Encoding::of(root, appended))
}

fn kind_of<'a>(root: Node<'a, 'a>) -> &'a str {
    root.attribute("type").unwrap_or_default()
}

fn piece_nodes<'a>(root: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    children(root, kind_of(root)).flat_map(|set| children(set, "Piece"))
}

fn piece_names<'a>(root: Node<'a, 'a>) -> impl Iterator<Item = &'a str> {
    piece_nodes(root).filter_map(|piece| piece.attribute("Source"))
}

fn own_pieces<'a>(source: &Source, root: Node<'a, 'a>, encoding: &'a Encoding<'a>) -> Result<Vec<Piece>> {
    if !["UnstructuredGrid", "PolyData"].contains(&kind_of(root)) {
        return Err(other_data_set(source, kind_of(root)));
    }
    let pieces = piece_nodes(root).map(|node| PieceReader { node, encoding }.read());
    pieces.collect::<Parsed<_>>().map_err(|cause| source.damaged(cause))
}

fn listed_pieces<'a>(source: &Source, root: Node<'a, 'a>) -> Result<Vec<Piece>> {
    let mut pieces = Vec::new();
    let mut bytes = 0;
    for name in piece_names(root) {
        let file = open_referred(source, name)?;
        let own = pieces_of(&file)?;
        bytes += own.iter().map(Piece::bytes).sum::<usize>().max(file.bytes.len()) as u64;
        if bytes > MAX_FILE_BYTES {
            let problem = format!(
                "the pieces of {} hold more than the limit of {} GiB",
                source.name,
                MAX_FILE_BYTES >> 30
            );
            return Err(Error::input(problem, "use a coarser mesh, or save fewer arrays"));
        }
        pieces.extend(own);
    }
    Ok(pieces)
}

fn find(bytes: &[u8], mark: &str) -> Option<usize> {
    bytes.windows(mark.len()).position(|text| text[0] == b'<' && text == mark.as_bytes())
}

/// Appended data is not XML, so the document is closed before it.
fn split_off_appended(bytes: &[u8]) -> Parsed<(String, &[u8])> {
    let (text, appended) = match find(bytes, "<AppendedData") {
        Some(tag) => {
            let start = bytes[tag..].iter().position(|&byte| byte == b'_').ok_or("it is cut off")? + tag;
            (String::from_utf8_lossy(&bytes[..start]) + "</AppendedData></VTKFile>", &bytes[start + 1..])
        }
        None => (String::from_utf8_lossy(bytes), &[][..]),
    };
    Ok((text.into_owned(), appended))
}

struct PieceReader<'a> {
    node: Node<'a, 'a>,
    encoding: &'a Encoding<'a>,
}

impl<'a> PieceReader<'a> {
    fn read(&self) -> Parsed<Piece> {
        let point_count = self.count("Points")?;
        if point_count == 0 {
            return Ok(Piece::default());
        }
        let points = self.arrays("Points", point_count)?.first().and_then(Array::to_vectors);
        let blocks = BLOCKS.iter().map(|&(name, code)| self.cells(name, code)).collect::<Parsed<Vec<_>>>()?;
        Ok(Piece {
            points: points.ok_or("it has no points with three coordinates")?,
            point_arrays: self.arrays("PointData", point_count)?,
            cell_arrays: self.arrays("CellData", blocks.iter().map(|block| block.ends.len()).sum())?,
            blocks,
        })
    }

    fn count(&self, things: &str) -> Parsed<usize> {
        let key = format!("NumberOf{things}");
        let text = self.node.attribute(key.as_str()).unwrap_or("0");
        text.trim().parse().map_err(|_| format!("{key} is `{text:.20}`, which is no count"))
    }

    fn array_nodes(&self, section: &'a str) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
        children(self.node, section).flat_map(|section| children(section, "DataArray"))
    }

    /// An array of texts gives a set for each.
    fn arrays(&self, section: &'a str, items: usize) -> Parsed<Vec<Array>> {
        let mut arrays = Vec::new();
        for node in children(self.node, section).flat_map(|section| section.children()) {
            match (node.tag_name().name(), node.attribute("type")) {
                ("DataArray" | "Array", Some("String")) => {
                    let texts = self.encoding.texts(node).ok().filter(|texts| texts.len() == items);
                    arrays.extend(texts.as_deref().map(sets_of_texts).unwrap_or_default());
                }
                ("DataArray", kind) if kind != Some("Bit") => arrays.push(self.array(node, items)?),
                _ => {}
            }
        }
        Ok(arrays)
    }

    fn array(&self, node: Node, items: usize) -> Parsed<Array> {
        let name = node.attribute("Name").unwrap_or_default().to_owned();
        let components = node.attribute("NumberOfComponents").map(str::trim).filter(|text| !text.is_empty());
        let Ok(components @ 1..) = components.map_or(Ok(1), str::parse::<usize>) else {
            return Err(format!("array {name:?} has no valid NumberOfComponents"));
        };
        let values = self.encoding.values(node, items.saturating_mul(components));
        let (values, storage) = values.map_err(|cause| format!("array {name:?}: {cause}"))?;
        Ok(Array { name, components, values, storage })
    }

    fn cells(&self, section: &'a str, code: Option<usize>) -> Parsed<CellBlock> {
        let count = self.count(section)?;
        if count == 0 {
            return Ok(CellBlock::default());
        }
        let list = |name: &str, length: usize| {
            let node = self.array_nodes(section).find(|node| node.attribute("Name") == Some(name));
            let node = node.ok_or_else(|| format!("its {section} have no {name}"))?;
            let values = self.encoding.values(node, length).and_then(|(values, _)| indices(values));
            values.map_err(|cause| format!("array {name:?}: {cause}"))
        };
        let ends = list("offsets", count)?;
        Ok(CellBlock {
            connectivity: list("connectivity", ends[count - 1])?,
            types: code.map_or_else(|| list("types", count), |code| Ok(vec![code; count]))?,
            ends,
        })
    }
}

pub fn children<'a>(parent: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}
