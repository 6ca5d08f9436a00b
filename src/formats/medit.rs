//! Medit's `.mesh` and its binary twin `.meshb`, as Mmg, FreeFEM and LifeV write them.

use super::detect::Reader;
use super::scanner::Scanner;
use super::{RawMesh, Shape, Source};
use crate::mesh::{Array, Point};
use crate::{Error, Result};

pub(super) const READER: Reader = Reader {
    name: "Medit",
    recognises: |source| BinaryNumbers::open(source).is_some() || is_text(source),
    parse: |source| {
        let text =
            || parse(source, TextNumbers { words: Scanner::new(source).flowing(), is_skipping: false });
        BinaryNumbers::open(source).map_or_else(text, |binary| parse(source, binary)).map(Into::into)
    },
    companions: |_| Vec::new(),
};

#[derive(Clone, Copy)]
enum Section {
    Dimension,
    Vertices,
    /// Elements of a shape, with the number of nodes of each.
    Elements(Shape, usize),
    End,
}

/// The keywords that matter, with their codes in binary files.
const SECTIONS: [(&str, i64, Section); 14] = [
    ("Dimension", 3, Section::Dimension),
    ("Vertices", 4, Section::Vertices),
    ("Triangles", 6, Section::Elements(Shape::Triangle, 3)),
    ("Quadrilaterals", 7, Section::Elements(Shape::Quadrilateral, 4)),
    ("Tetrahedra", 8, Section::Elements(Shape::Tetrahedron, 4)),
    ("Prisms", 9, Section::Elements(Shape::Prism, 6)),
    ("Hexahedra", 10, Section::Elements(Shape::Hexahedron, 8)),
    ("Hexaedra", 10, Section::Elements(Shape::Hexahedron, 8)),
    ("TrianglesP2", 24, Section::Elements(Shape::Triangle, 6)),
    ("QuadrilateralsQ2", 27, Section::Elements(Shape::Quadrilateral, 9)),
    ("TetrahedraP2", 30, Section::Elements(Shape::Tetrahedron, 10)),
    ("HexahedraQ2", 33, Section::Elements(Shape::Hexahedron, 27)),
    ("Pyramids", 49, Section::Elements(Shape::Pyramid, 5)),
    ("End", 54, Section::End),
];

fn is_text(source: &Source) -> bool {
    let first = Scanner::new(source).flowing().word();
    first.is_some_and(|word| word.eq_ignore_ascii_case(b"MeshVersionFormatted"))
}

/// What text and binary files have in common.
trait Numbers {
    /// Moves into the next section that matters.
    fn section(&mut self) -> Result<Section>;
    fn dimension(&mut self) -> Result<i64>;
    fn integer(&mut self) -> Result<i64>;
    fn coordinate(&mut self) -> Result<f64>;
    fn error(&self, cause: String) -> Error;

    /// How many nodes each of the elements ahead has, if the keyword says `stated`.
    fn nodes_of(&self, _: Shape, stated: usize) -> usize {
        stated
    }

    fn narrow<T: TryFrom<i64>>(&mut self, wanted: &str) -> Result<T> {
        let number = self.integer()?;
        number.try_into().map_err(|_| self.error(format!("{number} cannot be {wanted}")))
    }
}

fn parse(source: &Source, mut file: impl Numbers) -> Result<RawMesh> {
    let (mut raw, mut references) = (RawMesh::default(), Vec::new());
    loop {
        match file.section()? {
            Section::Dimension if file.dimension()? == 3 => {}
            Section::Dimension => {
                let problem = format!("{} is not in three dimensions", source.name);
                return Err(Error::input(problem, "give a solid mesh"));
            }
            Section::Vertices => {
                for _ in 0..file.narrow::<usize>("a count")? {
                    raw.points.push(Point::new(file.coordinate()?, file.coordinate()?, file.coordinate()?));
                    references.push(file.narrow("a reference")?);
                }
            }
            Section::Elements(shape, size) => read_elements(&mut file, shape, size, &mut raw)?,
            Section::End if raw.pushed == 0 => return Err(source.damaged("it has no elements")),
            Section::End => break,
        }
    }
    let mut corners = raw.cells.vertices.as_flattened().iter().chain(raw.triangles.vertices.as_flattened());
    if let Some(vertex) = corners.find(|&&vertex| vertex >= raw.points.len()) {
        return Err(source.damaged(format!("an element uses vertex {}, which does not exist", vertex + 1)));
    }
    raw.point_numbers.0 = (1..=raw.points.len() as u64).collect();
    raw.point_arrays.push(Array::integers("reference", references));
    Ok(raw.without_blank_markers())
}

fn read_elements(file: &mut impl Numbers, shape: Shape, size: usize, raw: &mut RawMesh) -> Result<()> {
    let count = file.narrow("a count")?;
    let mut nodes = vec![0; file.nodes_of(shape, size)];
    for number in 1..=count {
        for node in &mut nodes {
            let vertex: usize = file.narrow("a vertex")?;
            // The vertices may follow the elements.
            if vertex == 0 || !raw.points.is_empty() && vertex > raw.points.len() {
                return Err(
                    file.error(format!("element {number} uses vertex {vertex}, which does not exist"))
                );
            }
            *node = vertex - 1;
        }
        raw.push(shape, number, &nodes, Some(file.narrow("a reference")?));
    }
    Ok(())
}

struct TextNumbers<'a> {
    words: Scanner<'a>,
    /// Whether the words before the next keyword are of no concern.
    is_skipping: bool,
}

impl Numbers for TextNumbers<'_> {
    fn section(&mut self) -> Result<Section> {
        while let Some(word) = self.words.word() {
            if word[0].is_ascii_alphabetic() {
                let known = SECTIONS.iter().find(|section| word.eq_ignore_ascii_case(section.0.as_bytes()));
                self.is_skipping = known.is_none();
                if let Some(&(.., section)) = known {
                    return Ok(section);
                }
            } else if !self.is_skipping {
                return Err(self.words.unexpected(Some(word), "a keyword, as the count is used up,"));
            }
        }
        // Many writers leave out the keyword.
        Ok(Section::End)
    }

    fn dimension(&mut self) -> Result<i64> {
        self.integer()
    }

    fn integer(&mut self) -> Result<i64> {
        self.words.whole("a whole number")
    }

    fn coordinate(&mut self) -> Result<f64> {
        self.words.real()
    }

    fn error(&self, cause: String) -> Error {
        self.words.fault(cause)
    }

    /// Gmsh 4.8 lists elements of second order under the plain keywords, one on a line.
    fn nodes_of(&self, shape: Shape, stated: usize) -> usize {
        let line =
            self.words.clone().next_line().filter(|_| self.words.remainder().is_empty()).unwrap_or_default();
        match (shape, line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count()) {
            (Shape::Triangle, 7) => 6,
            (Shape::Tetrahedron, 11) => 10,
            _ => stated,
        }
    }
}

struct BinaryNumbers<'a> {
    source: &'a Source,
    at: usize,
    next_section: usize,
    is_big_endian: bool,
    /// Version 2 widens the coordinates, 3 the places in the file, and 4 the integers.
    version: u8,
}

impl<'a> BinaryNumbers<'a> {
    fn open(source: &'a Source) -> Option<Self> {
        let (is_big_endian, version) = match *source.bytes.first_chunk()? {
            [1, 0, 0, 0, version @ 1..=4, 0, 0, 0] => (false, version),
            [0, 0, 0, 1, 0, 0, 0, version @ 1..=4] => (true, version),
            _ => return None,
        };
        Some(Self { source, at: 8, next_section: 8, is_big_endian, version })
    }

    /// Takes a number's bytes, in little-endian order.
    fn take<const WIDTH: usize>(&mut self) -> Result<[u8; WIDTH]> {
        let bytes = self.source.bytes.get(self.at..).and_then(<[u8]>::first_chunk);
        let mut bytes = *bytes.ok_or_else(|| self.source.damaged("it is cut off"))?;
        self.at += WIDTH;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn whole(&mut self, is_wide: bool) -> Result<i64> {
        Ok(if is_wide { i64::from_le_bytes(self.take()?) } else { i32::from_le_bytes(self.take()?).into() })
    }
}

impl Numbers for BinaryNumbers<'_> {
    fn section(&mut self) -> Result<Section> {
        while self.next_section != 0 {
            if self.next_section < self.at {
                return Err(self.error("its sections overlap".into()));
            }
            self.at = self.next_section;
            let code = self.whole(false)?;
            self.next_section = self.whole(self.version >= 3)? as usize;
            if let Some(&(.., section)) = SECTIONS.iter().find(|section| section.1 == code) {
                return Ok(section);
            }
        }
        Ok(Section::End)
    }

    fn dimension(&mut self) -> Result<i64> {
        self.whole(false)
    }

    fn integer(&mut self) -> Result<i64> {
        self.whole(self.version >= 4)
    }

    fn coordinate(&mut self) -> Result<f64> {
        let is_wide = self.version >= 2;
        Ok(if is_wide { f64::from_le_bytes(self.take()?) } else { f32::from_le_bytes(self.take()?).into() })
    }

    fn error(&self, cause: String) -> Error {
        self.source.damaged(format!("byte {}: {cause}", self.at))
    }
}
