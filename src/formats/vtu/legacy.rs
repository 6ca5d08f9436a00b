//! Legacy VTK files, versions 2.0 to 5.1, as text and binary.

use super::other_data_set;
use super::piece::{CellBlock, POLY_LINE, POLY_VERTEX, POLYGON, Piece, STRIP, assemble, indices};
use crate::Result;
use crate::formats::groups::sets_of_texts;
use crate::formats::scalar::{ByteOrder, Parsed, Scalar};
use crate::formats::source::decode_name;
use crate::formats::stream::{CUT_OFF, Stream, unexpected};
use crate::formats::{RawMesh, Source};
use crate::mesh::Array;

/// The sections that hold cells, in the order in which cell arrays count them, with their cell type.
const BLOCKS: [(&str, Option<usize>); 5] = [
    ("cells", None),
    ("vertices", Some(POLY_VERTEX)),
    ("lines", Some(POLY_LINE)),
    ("polygons", Some(POLYGON)),
    ("triangle_strips", Some(STRIP)),
];

pub fn recognises(source: &Source) -> bool {
    let mut stream = Stream::new(source.opening());
    ["#", "vtk", "DataFile"].into_iter().all(|word| stream.accept(word))
}

pub fn parse(source: &Source) -> Result<RawMesh> {
    let piece = Stream::parse(source, |stream| {
        let kind = header(stream)?;
        Ok(if kind == "unstructured_grid" || kind == "polydata" { Ok(body(stream)?) } else { Err(kind) })
    })?;
    assemble(vec![piece.map_err(|kind| other_data_set(source, &kind))?])
        .map_err(|cause| source.damaged(cause))
}

/// Gives the kind of data set.
fn header(stream: &mut Stream) -> Parsed<String> {
    stream.line();
    // The title may be empty, or begin with a keyword.
    let begins_here = |stream: &Stream| {
        let mut ahead = stream.clone();
        (ahead.accept("ASCII") || ahead.accept("BINARY")) && ahead.accept("DATASET")
    };
    if !begins_here(stream) {
        stream.rest = stream.rest.trim_ascii_start();
        stream.line();
    }
    if stream.accept("BINARY") {
        stream.binary = Some(ByteOrder::Big);
    } else {
        stream.expect("ASCII")?;
    }
    stream.expect("DATASET")?;
    Ok(stream.keyword())
}

fn body(stream: &mut Stream) -> Parsed<Piece> {
    let mut piece = Piece { blocks: BLOCKS.map(|_| CellBlock::default()).into(), ..Piece::default() };
    // Until the first POINT_DATA or CELL_DATA, arrays describe the file as a whole.
    let mut arrays = &mut Vec::new();
    let mut items = 0;
    loop {
        let keyword = stream.keyword();
        if let Some(block) = BLOCKS.iter().position(|&(name, _)| name == keyword) {
            // meshtool writes the types first.
            let mut read = cells(stream, BLOCKS[block].1)?;
            if block == 0 {
                read.types = std::mem::take(&mut piece.blocks[0].types);
            }
            piece.blocks[block] = read;
            continue;
        }
        match keyword.as_str() {
            "" if piece.points.is_empty() => return Err("there are no POINTS".into()),
            "" => return Ok(piece),
            "points" => {
                let count = stream.count()?;
                let kind = stream.keyword();
                let points = array(stream, keyword, &kind, count, 3)?.first().and_then(Array::to_vectors);
                piece.points = points.ok_or("the points are no numbers")?;
            }
            "cell_types" => {
                let count = stream.count()?;
                piece.blocks[0].types = indices(numbers(stream, Scalar::I32, count)?)?;
            }
            "point_data" => (arrays, items) = (&mut piece.point_arrays, stream.count()?),
            "cell_data" => (arrays, items) = (&mut piece.cell_arrays, stream.count()?),
            "field" => arrays.extend(field(stream)?.into_iter().filter(|array| array.items() == items)),
            "lookup_table" => {
                stream.word();
                let colours = stream.count()?;
                numbers(stream, Scalar::U8, colours.saturating_mul(4))?;
            }
            comment if comment.starts_with('#') => _ = stream.line(),
            _ => arrays.extend(attribute(stream, &keyword, items)?),
        }
    }
}

fn cells(stream: &mut Stream, code: Option<usize>) -> Parsed<CellBlock> {
    let (count, size) = (stream.count()?, stream.count()?);
    let mut cells = CellBlock::default();
    if stream.accept("OFFSETS") {
        // From version 5 on, `count` includes the leading 0.
        let kind = Scalar::named(&stream.keyword())?;
        cells.ends = indices(numbers(stream, kind, count)?)?.into_iter().skip(1).collect();
        stream.expect("CONNECTIVITY")?;
        let kind = Scalar::named(&stream.keyword())?;
        cells.connectivity = indices(numbers(stream, kind, size)?)?;
    } else {
        let list = indices(numbers(stream, Scalar::I32, size)?)?;
        let mut list = list.as_slice();
        for cell in 0..count {
            let nodes = list.split_off_first().and_then(|&length| list.split_off(..length));
            cells
                .connectivity
                .extend(nodes.ok_or_else(|| format!("the list of cells ends within cell {cell}"))?);
            cells.ends.push(cells.connectivity.len());
        }
    }
    cells.types = code.map_or(Vec::new(), |code| vec![code; cells.ends.len()]);
    Ok(cells)
}

fn attribute(stream: &mut Stream, keyword: &str, items: usize) -> Parsed<Vec<Array>> {
    let mut line = stream.clone();
    let name = unescape(line.word());
    let (components, kind) = match keyword {
        "scalars" => {
            let kind = line.keyword();
            let has_count = !line.clone().line().trim_ascii().is_empty();
            let components = if has_count { line.count()? } else { 1 };
            if line.accept("LOOKUP_TABLE") {
                line.word();
            }
            (components, kind)
        }
        "color_scalars" => (line.count()?, if stream.binary.is_some() { "uchar" } else { "float" }.into()),
        "texture_coordinates" => (line.count()?, line.keyword()),
        "global_ids" | "pedigree_ids" | "edge_flags" => (1, line.keyword()),
        "vectors" | "normals" => (3, line.keyword()),
        "tensors6" => (6, line.keyword()),
        "tensors" => (9, line.keyword()),
        _ => return Err(unexpected(keyword.as_bytes(), "a keyword")),
    };
    *stream = line;
    let mut array = array(stream, name, &kind, items, components)?;
    if let (Some(colours), "color_scalars", "float") = (array.first_mut(), keyword, kind.as_str()) {
        // VTK writes any scalars of one byte in this way, tags too, and as text divides them by 255.
        *colours = Array {
            components,
            ..Array::integers(
                &colours.name,
                colours.values.iter().map(|value| (value * 255.0).round() as i32),
            )
        };
    }
    Ok(array)
}

fn field(stream: &mut Stream) -> Parsed<Vec<Array>> {
    stream.word();
    let mut arrays = Vec::new();
    for _ in 0..stream.count()? {
        if !stream.accept("NULL_ARRAY") {
            let name = unescape(stream.word());
            let components = stream.count()?;
            let items = stream.count()?;
            let kind = stream.keyword();
            arrays.extend(array(stream, name, &kind, items, components)?);
        }
    }
    Ok(arrays)
}

/// Reads one array of numbers, or a set for each text of strings. Other types are skipped.
fn array(
    stream: &mut Stream,
    name: String,
    kind: &str,
    items: usize,
    components: usize,
) -> Parsed<Vec<Array>> {
    let count = items.saturating_mul(components);
    let arrays = match kind {
        "string" | "utf8_string" | "variant" => {
            stream.line();
            let texts = (0..count).map(|_| string(stream, kind)).collect::<Parsed<Vec<_>>>()?;
            if components == 1 && kind != "variant" { sets_of_texts(&texts) } else { Vec::new() }
        }
        "bit" => {
            let stored = if stream.binary.is_some() { count.div_ceil(8) } else { count };
            numbers(stream, Scalar::U8, stored)?;
            Vec::new()
        }
        _ => {
            let kind = Scalar::named(kind)?;
            let values = data(stream, kind, count).map_err(|cause| format!("in {name:.30}, {cause}"))?;
            Vec::from_iter((components > 0).then_some(Array {
                name,
                components,
                values,
                storage: kind.storage(),
            }))
        }
    };
    skip_metadata(stream, components);
    Ok(arrays)
}

fn numbers(stream: &mut Stream, kind: Scalar, count: usize) -> Parsed<Vec<f64>> {
    data(stream, kind, count).inspect(|_| skip_metadata(stream, 1))
}

/// Binary data begins on the next line.
fn data(stream: &mut Stream, kind: Scalar, count: usize) -> Parsed<Vec<f64>> {
    if stream.binary.is_some() {
        stream.line();
    }
    stream.numbers(kind, count)
}

fn string(stream: &mut Stream, kind: &str) -> Parsed<String> {
    let first = *stream.rest.first().ok_or(CUT_OFF)?;
    if stream.binary.is_none() || kind == "variant" {
        return Ok(unescape(stream.line()));
    }
    // The top two bits tell how many bytes the length takes.
    let more = &stream.bytes(8 >> (first >> 6))?[1..];
    let length = more.iter().fold(usize::from(first & 0x3f), |length, &byte| length << 8 | usize::from(byte));
    stream.bytes(length).map(decode_name)
}

fn skip_metadata(stream: &mut Stream, components: usize) {
    if !stream.accept("METADATA") {
        return;
    }
    if stream.accept("COMPONENT_NAMES") {
        (0..components.min(stream.rest.len())).for_each(|_| _ = stream.line());
    }
    stream.line();
    if stream.accept("INFORMATION") {
        stream.line();
        // An empty line ends it.
        while !stream.line().trim_ascii().is_empty() {}
    }
}

/// Spaces and other awkward bytes are written as in `%20`.
fn unescape(word: &[u8]) -> String {
    let mut parts = word.split(|&byte| byte == b'%');
    let mut bytes = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        match part.get(..2).and_then(|code| u8::from_str_radix(str::from_utf8(code).ok()?, 16).ok()) {
            Some(byte) => bytes.extend([&[byte], &part[2..]].concat()),
            None => bytes.extend([b"%", part].concat()),
        }
    }
    decode_name(&bytes)
}
