//! Fluent's `.msh` and `.cas`, as text and binary. A cell is known only by the faces that name it as their neighbour.

use std::collections::{BTreeMap, HashMap};

use super::detect::Reader;
use super::groups::NamedGroups;
use super::scalar::{ByteOrder, Parsed, Scalar, whole};
use super::source::{decode_name, parse_real};
use super::stream::{CUT_OFF, unexpected};
use super::{RawMesh, Shape, Source};
use crate::Result;
use crate::mesh::{Point, determinant};

pub(super) const READER: Reader = Reader {
    name: "Fluent",
    recognises: |source| matches!(source.opening(), [b'(', b'0'..=b'9', ..]),
    parse: |source| parse(source).map(Into::into),
    companions: |_| Vec::new(),
};

const BINARY_END: &[u8] = b"End of Binary Section";

#[derive(Default)]
struct Sections {
    /// Runs of nodes, by the number of their first node.
    nodes: BTreeMap<usize, Vec<Point>>,
    faces: Vec<ZoneFace>,
    /// The zones, by the number of their first cell.
    cell_zones: BTreeMap<usize, usize>,
    /// meshio lists the nodes of cells in place of their faces.
    listed_cells: Vec<(Shape, Vec<usize>)>,
    names: HashMap<usize, String>,
}

struct ZoneFace {
    zone: usize,
    nodes: Vec<usize>,
    /// The cells on its two sides, where 0 is none.
    sides: [usize; 2],
}

fn parse(source: &Source) -> Result<RawMesh> {
    let is_meshios = source.opening().starts_with(b"(1 \"meshio");
    let mut sections = Sections::default();
    let mut cursor = Tokens { rest: source.opening(), binary: None, is_meshios };
    while cursor.accept(b'(') {
        let index = cursor
            .word()
            .and_then(|word| whole(parse_real(word).unwrap_or(0.0)))
            .map_err(|it| source.damaged(it))?;
        sections
            .read(index, &mut cursor)
            .map_err(|cause| source.damaged(format!("section {index}: {cause}")))?;
    }
    let Sections { nodes, faces, cell_zones, listed_cells, names } = sections;
    let mut raw = RawMesh { points: nodes.into_values().flatten().collect(), ..RawMesh::default() };
    let mut groups = NamedGroups::default();
    let mut cells = BTreeMap::<_, Vec<_>>::new();
    let name = |zone: usize| [names.get(&zone).cloned().unwrap_or_else(|| format!("zone {zone}"))];
    let indices = |raw: &RawMesh, nodes: &[usize]| -> Result<Vec<_>> {
        nodes.iter().map(|&node| raw.node_from_one(source, node as f64)).collect()
    };
    for ZoneFace { zone, nodes, sides } in faces {
        // Every face is cut through its lowest-numbered vertex, so that the cells on both its sides agree.
        let mut corners = indices(&raw, &nodes)?;
        let lowest = (0..corners.len()).min_by_key(|&corner| corners[corner]).unwrap_or(0);
        corners.rotate_left(lowest);
        if sides.contains(&0) {
            groups.push(&mut raw, Shape::Polygon, &corners, &name(zone));
        }
        for cell in sides.into_iter().filter(|&cell| cell > 0) {
            cells.entry(cell).or_default().push(corners.clone());
        }
    }
    for (cell, faces) in cells {
        let zone = cell_zones.range(..=cell).next_back().map(|(_, &zone)| name(zone));
        let tip = faces.iter().map(|face| face[0]).min().unwrap_or(0);
        for face in faces.iter().filter(|face| face[0] != tip) {
            for side in face[1..].windows(2) {
                let mut corners = [tip, face[0], side[0], side[1]];
                if determinant(&raw.points, corners) < 0.0 {
                    corners.swap(2, 3);
                }
                groups.push(&mut raw, Shape::Tetrahedron, &corners, zone.iter().flatten());
            }
        }
    }
    for (shape, nodes) in listed_cells {
        let corners = indices(&raw, &nodes)?;
        groups.push(&mut raw, shape, &corners, []);
    }
    if raw.pushed == 0 {
        return Err(source.damaged("it has no faces or cells"));
    }
    Ok(groups.finish(raw))
}

impl Sections {
    /// Reads a section from after its index. The thousands of the index tell the precision of binary numbers.
    fn read(&mut self, index: usize, cursor: &mut Tokens) -> Parsed<()> {
        let mut open = 1;
        if matches!(index % 1000, 10 | 12 | 13) && cursor.accept(b'(') {
            let mut header = Vec::new();
            while !cursor.accept(b')') {
                header.push(cursor.integer(Scalar::I32)?);
            }
            let [zone, first, last, _, ref kind @ ..] = header[..] else {
                return Err("its header is too short".into());
            };
            let count = last.saturating_add(1).saturating_sub(first);
            let kind = kind.first().copied();
            if index % 1000 == 12 && zone > 0 {
                self.cell_zones.insert(first, zone);
            }
            // The zone 0 only announces the totals.
            if zone > 0 && cursor.accept(b'(') {
                open = 2;
                cursor.binary = (index > 1000).then_some(ByteOrder::Little);
                if cursor.is_meshios {
                    cursor.rest = cursor.rest.strip_prefix(b"\n").unwrap_or(cursor.rest);
                }
                self.read_data(index, [zone, first, count], kind, cursor)?;
            }
        } else if matches!(index, 39 | 45) && cursor.accept(b'(') {
            let (zone, _kind, name) = (cursor.word()?, cursor.word()?, cursor.word()?);
            self.names.insert(
                whole(parse_real(zone).ok_or_else(|| unexpected(zone, "a zone"))?)?,
                decode_name(name),
            );
            open = 2;
        }
        cursor.close(open, index > 1000)
    }

    fn read_data(
        &mut self,
        index: usize,
        [zone, first, count]: [usize; 3],
        kind: Option<usize>,
        cursor: &mut Tokens,
    ) -> Parsed<()> {
        let (real, wide) = if index > 3000 { (Scalar::F64, Scalar::I64) } else { (Scalar::F32, Scalar::I32) };
        match (index % 1000, kind) {
            (10, None | Some(3)) => {
                let points = (0..count)
                    .map(|_| Ok(Point::new(cursor.real(real)?, cursor.real(real)?, cursor.real(real)?)));
                self.nodes.insert(first, points.collect::<Parsed<_>>()?);
            }
            (10, _) => return Err("the mesh is not in three dimensions".into()),
            (13, Some(kind)) => {
                for _ in 0..count {
                    let corners = if matches!(kind, 3 | 4) { kind } else { cursor.integer(Scalar::I32)? };
                    if corners < 3 {
                        return Err(format!("a face has {corners} nodes"));
                    }
                    let nodes = cursor.integers(corners, Scalar::I32)?;
                    let sides = [cursor.integer(Scalar::I32)?, cursor.integer(Scalar::I32)?];
                    self.faces.push(ZoneFace { zone, nodes, sides });
                }
            }
            (12, Some(kind @ (2 | 4..=6))) if !cursor.is_at_end() => {
                let shape =
                    [Shape::Tetrahedron, Shape::Hexahedron, Shape::Pyramid, Shape::Prism][kind.max(3) - 3];
                for _ in 0..count {
                    self.listed_cells.push((shape, cursor.integers(shape.corner_count(), wide)?));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

struct Tokens<'a> {
    rest: &'a [u8],
    /// The byte order, while within binary data.
    binary: Option<ByteOrder>,
    /// meshio starts binary data on a new line, where Fluent starts it right after the bracket.
    is_meshios: bool,
}

impl<'a> Tokens<'a> {
    fn accept(&mut self, mark: u8) -> bool {
        self.rest.trim_ascii_start().strip_prefix(&[mark]).inspect(|rest| self.rest = rest).is_some()
    }

    fn is_at_end(&self) -> bool {
        self.binary.is_none() && self.rest.trim_ascii_start().starts_with(b")")
    }

    fn word(&mut self) -> Parsed<&'a [u8]> {
        self.rest = self.rest.trim_ascii_start();
        let length = self.rest.iter().position(|byte| byte.is_ascii_whitespace() || b"()".contains(byte));
        self.rest.split_off(..length.ok_or(CUT_OFF)?).ok_or_else(|| CUT_OFF.into())
    }

    fn real(&mut self, kind: Scalar) -> Parsed<f64> {
        if let Some(order) = self.binary {
            return Ok(kind.first(self.rest.split_off(..kind.width()).ok_or(CUT_OFF)?, order));
        }
        self.word().and_then(|word| parse_real(word).ok_or_else(|| unexpected(word, "a number")))
    }

    /// Reads an integer, which in text is hexadecimal.
    fn integer(&mut self, kind: Scalar) -> Parsed<usize> {
        if self.binary.is_some() {
            return whole(self.real(kind)?);
        }
        let word = self.word()?;
        let number = str::from_utf8(word).ok().and_then(|text| usize::from_str_radix(text, 16).ok());
        number.ok_or_else(|| unexpected(word, "a hexadecimal number"))
    }

    fn integers(&mut self, count: usize, kind: Scalar) -> Parsed<Vec<usize>> {
        (0..count).map(|_| self.integer(kind)).collect()
    }

    /// Moves past the end of a section in which so many brackets are `open`.
    fn close(&mut self, mut open: usize, is_binary: bool) -> Parsed<()> {
        self.binary = None;
        if is_binary
            && let Some(end) = self.rest.windows(BINARY_END.len()).position(|text| text == BINARY_END)
        {
            (self.rest, open) = (&self.rest[end..], 1);
        }
        let mut is_quoted = false;
        while open > 0 {
            match self.rest.split_off_first().ok_or(CUT_OFF)? {
                b'"' => is_quoted = !is_quoted,
                b'(' if !is_quoted => open += 1,
                b')' if !is_quoted => open -= 1,
                _ => {}
            }
        }
        Ok(())
    }
}
