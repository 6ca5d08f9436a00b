//! Wavefront OBJ surfaces. Groups, objects or materials become tags, whichever first divides the faces.

use std::collections::HashMap;

use super::detect::Reader;
use super::raw::Numbering;
use super::scalar::Parsed;
use super::source::decode_name;
use super::stream::{Stream, unexpected};
use super::{RawMesh, Shape, Source};
use crate::mesh::Point;

const GROUPINGS: [&str; 3] = ["g", "o", "usemtl"];

pub(super) const READER: Reader = Reader {
    name: "OBJ",
    recognises,
    parse: |source| Stream::parse(source, parse).map(Into::into),
    companions: |_| Vec::new(),
};

fn recognises(source: &Source) -> bool {
    let mut stream = Stream::new(source.opening());
    loop {
        match stream.keyword().as_str() {
            "v" => return stream.real().is_ok(),
            "g" | "o" | "s" | "mtllib" | "usemtl" | "vn" | "vt" => {}
            comment if comment.starts_with('#') => {}
            _ => return false,
        }
        stream.line();
    }
}

fn parse(stream: &mut Stream) -> Parsed<RawMesh> {
    let mut raw = RawMesh::default();
    let mut groupings = <[Grouping; 3]>::default();
    while !stream.rest.is_empty() {
        let statement = statement(stream);
        let mut words = Stream::new(&statement);
        let keyword = words.keyword();
        if keyword == "v" {
            raw.points.push(Point::new(words.real()?, words.real()?, words.real()?));
        } else if keyword == "f" {
            let corners = words.rest.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            let nodes = corners.map(|word| vertex(word, raw.points.len())).collect::<Parsed<Vec<_>>>()?;
            if nodes.len() < 3 {
                return Err("a face has fewer than three vertices".into());
            }
            raw.push(Shape::Polygon, raw.pushed as u64 + 1, &nodes, None);
            groupings.iter_mut().for_each(|grouping| grouping.extend_to(raw.triangles.vertices.len()));
        } else if let Some(kind) = GROUPINGS.iter().position(|&kind| kind == keyword) {
            groupings[kind].pending = Some(decode_name(words.rest));
        }
    }
    if let Some(beyond) = raw.triangles.vertices.iter().flatten().find(|&&node| node >= raw.points.len()) {
        return Err(format!("a face uses vertex {}, but there are {}", beyond + 1, raw.points.len()));
    }
    raw.point_numbers = Numbering((1..=raw.points.len() as u64).collect());
    let divides = |grouping: &Grouping| grouping.tags.windows(2).any(|pair| pair[0] != pair[1]);
    if let Some(Grouping { tags, numbers, .. }) = groupings.into_iter().find(divides) {
        raw.triangles.tag_names.extend(numbers.into_iter().map(|(name, tag)| (tag, name)));
        raw.triangles.tags = tags;
    }
    Ok(raw)
}

/// A line without its comment, joined to the next where it ends in a backslash.
fn statement(stream: &mut Stream) -> Vec<u8> {
    let mut text = Vec::new();
    loop {
        let line = stream.line().split(|&byte| byte == b'#').next().unwrap_or_default().trim_ascii_end();
        let continued = line.strip_suffix(b"\\");
        text.extend(continued.unwrap_or(line));
        if continued.is_none() {
            return text;
        }
        text.push(b' ');
    }
}

/// Parses `v`, `v/vt`, `v//vn` or `v/vt/vn`. Negative numbers count back from the latest vertex.
fn vertex(word: &[u8], so_far: usize) -> Parsed<usize> {
    let number = str::from_utf8(word).ok().and_then(|text| text.split('/').next()?.parse::<isize>().ok());
    let index = number.and_then(|number| match usize::try_from(number) {
        Ok(from_one) => from_one.checked_sub(1),
        Err(_) => so_far.checked_add_signed(number),
    });
    index.ok_or_else(|| unexpected(word, "the number of a vertex"))
}

#[derive(Default)]
struct Grouping {
    /// The name in force, until a face uses it.
    pending: Option<String>,
    numbers: HashMap<String, i32>,
    /// The tag of each triangle.
    tags: Vec<Option<i32>>,
}

impl Grouping {
    fn extend_to(&mut self, triangles: usize) {
        let next = self.numbers.len() as i32 + 1;
        let begun = self.pending.take().map(|name| *self.numbers.entry(name).or_insert(next));
        self.tags.resize(triangles, begun.or(self.tags.last().copied().flatten()));
    }
}
