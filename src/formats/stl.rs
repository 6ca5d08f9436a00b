//! STL surfaces, as text and binary. Equal vertices are merged, and several solids become tags.

use std::collections::HashMap;

use super::detect::Reader;
use super::scalar::{ByteOrder, Parsed, Scalar};
use super::source::decode_name;
use super::stream::{Stream, begins_with, unexpected};
use super::{RawMesh, Shape, Source};
use crate::Result;
use crate::mesh::Point;

const HEADER_BYTES: usize = 84;
const FACET_BYTES: usize = 50;

pub(super) const READER: Reader = Reader {
    name: "STL",
    recognises: |source| {
        let name = source.name.to_lowercase();
        begins_with(source.opening(), "solid")
            || announced_facets(source).is_some_and(|(count, facets)| {
                // A binary file has no signature, so one that is cut off is known by its name alone.
                (count > 0 && facets.len() == count * FACET_BYTES) || name.ends_with(".stl")
            })
    },
    parse: |source| parse(source).map(Into::into),
    companions: |_| Vec::new(),
};

/// The count and what follows it, unless the file is text. A binary header may begin with `solid` too, but
/// the last byte of any count within reason is a control character.
fn announced_facets(source: &Source) -> Option<(usize, &[u8])> {
    let (header, facets) = source.bytes.split_first_chunk::<HEADER_BYTES>()?;
    let count = u32::from_le_bytes(*header.last_chunk()?);
    (count >> 24 < b'\t'.into()).then_some((count as usize, facets))
}

fn parse(source: &Source) -> Result<RawMesh> {
    let Some((count, facets)) = announced_facets(source) else { return Stream::parse(source, parse_text) };
    let held = facets.len() / FACET_BYTES;
    if held != count && count != 0 && (held < count || facets.len() % FACET_BYTES == 0) {
        return Err(source.damaged(format!("it announces {count} triangles but holds {held}")));
    }
    let mut soup = Soup::default();
    // Some programs leave the count at 0, and some pad the end.
    for facet in facets.chunks_exact(FACET_BYTES).take(if count == 0 { held } else { count }) {
        let corner =
            |at: usize| Point::from_iterator(Scalar::F32.all(&facet[at..at + 12], ByteOrder::Little));
        soup.push(&[12, 24, 36].map(corner), None);
    }
    Ok(soup.raw)
}

fn parse_text(stream: &mut Stream) -> Parsed<RawMesh> {
    let (mut soup, mut names) = (Soup::default(), HashMap::new());
    while stream.accept("solid") {
        let next = names.len() as i32 + 1;
        let tag = *names.entry(decode_name(stream.line())).or_insert(next);
        while stream.accept("facet") {
            soup.push(&facet(stream)?, Some(tag));
        }
        if !stream.accept("end") {
            stream.expect("endsolid")?;
        }
        stream.line();
    }
    let rest = stream.word();
    if rest.iter().any(u8::is_ascii_alphanumeric) {
        return Err(unexpected(rest, "solid"));
    }
    let triangles = &mut soup.raw.triangles;
    if names.len() > 1 {
        triangles.tag_names.extend(names.into_iter().map(|(name, tag)| (tag, name)));
    } else {
        triangles.tags.fill(None);
    }
    Ok(soup.raw)
}

fn facet(stream: &mut Stream) -> Parsed<Vec<Point>> {
    // The normal is not needed, and that of a flat triangle is often no number.
    if stream.accept("normal") {
        (0..3).for_each(|_| _ = stream.word());
    }
    stream.expect("outer")?;
    stream.expect("loop")?;
    let mut corners = Vec::new();
    while stream.accept("vertex") {
        corners.push(Point::new(stream.real()?, stream.real()?, stream.real()?));
    }
    if corners.len() < 3 {
        return Err(unexpected(stream.word(), "vertex"));
    }
    stream.expect("endloop")?;
    stream.expect("endfacet")?;
    Ok(corners)
}

#[derive(Default)]
struct Soup {
    raw: RawMesh,
    known: HashMap<[u64; 3], usize>,
}

impl Soup {
    fn push(&mut self, corners: &[Point], tag: Option<i32>) {
        let vertex = |&point: &Point| {
            // Adding 0 turns -0 into 0.
            *self.known.entry(point.map(|value| (value + 0.0).to_bits()).into()).or_insert_with(|| {
                self.raw.points.push(point);
                self.raw.points.len() - 1
            })
        };
        let nodes: Vec<_> = corners.iter().map(vertex).collect();
        self.raw.push(Shape::Polygon, self.raw.pushed as u64, &nodes, tag);
    }
}
