//! PLY surfaces, as text and binary. Further properties of vertices and faces become arrays.

use super::detect::Reader;
use super::scalar::{ByteOrder, Parsed, Scalar, whole};
use super::source::decode_name;
use super::stream::{Stream, unexpected};
use super::{RawMesh, Shape};
use crate::mesh::{Array, Point};

pub(super) const READER: Reader = Reader {
    name: "PLY",
    recognises: |source| Stream::new(source.opening()).accept("ply"),
    parse: |source| Stream::parse(source, parse).map(Into::into),
    companions: |_| Vec::new(),
};

struct PlyElement {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

struct Property {
    name: String,
    kind: Scalar,
    /// The type of its length, if it is a list.
    length_kind: Option<Scalar>,
    values: Vec<f64>,
    lengths: Vec<usize>,
}

fn parse(stream: &mut Stream) -> Parsed<RawMesh> {
    let mut elements = header(stream)?;
    elements.iter_mut().try_for_each(|element| element.read(stream))?;
    let mut take = |name: &str| {
        let at = elements.iter().position(|element| element.name == name);
        at.map(|at| elements.remove(at)).ok_or_else(|| format!("the header has no element {name}"))
    };
    let (mut vertices, mut faces) = (take("vertex")?, take("face")?);

    let [x, y, z] = ["x", "y", "z"].map(|axis| vertices.take(&[axis], false));
    let coordinates = x?.values.into_iter().zip(y?.values).zip(z?.values);
    let points = coordinates.map(|((x, y), z)| Point::new(x, y, z)).collect();
    let mut raw = RawMesh { points, point_arrays: vertices.into_arrays().collect(), ..RawMesh::default() };

    let corners = faces.take(&["vertex_indices", "vertex_index"], true)?;
    let mut indices = corners.values.into_iter().map(whole);
    for (face, length) in corners.lengths.into_iter().enumerate() {
        let nodes = indices.by_ref().take(length).collect::<Parsed<Vec<_>>>()?;
        if length < 3 || nodes.iter().any(|&node| node >= raw.points.len()) {
            return Err(format!("face {face} lacks a vertex"));
        }
        raw.push(Shape::Polygon, face as u64, &nodes, None);
    }
    faces.into_arrays().for_each(|array| raw.add_element_array(&array));
    Ok(raw)
}

fn header(stream: &mut Stream) -> Parsed<Vec<PlyElement>> {
    let mut elements = Vec::new();
    let mut binary = None;
    loop {
        match stream.keyword().as_str() {
            "format" => {
                binary = match stream.keyword().as_str() {
                    "ascii" => None,
                    "binary_little_endian" => Some(ByteOrder::Little),
                    "binary_big_endian" => Some(ByteOrder::Big),
                    other => return Err(unexpected(other.as_bytes(), "a format")),
                }
            }
            "element" => elements.push(PlyElement {
                name: stream.keyword(),
                count: stream.count()?,
                properties: Vec::new(),
            }),
            "property" => {
                let length_kind =
                    stream.accept("list").then(|| Scalar::named(&stream.keyword())).transpose()?;
                let kind = Scalar::named(&stream.keyword())?;
                let name = decode_name(stream.word());
                let property = Property { name, kind, length_kind, values: Vec::new(), lengths: Vec::new() };
                elements.last_mut().ok_or("a property comes before any element")?.properties.push(property);
            }
            "end_header" => break,
            "" => return Err("end_header is missing".into()),
            _ => {}
        }
        stream.line();
    }
    stream.line();
    stream.binary = binary;
    Ok(elements)
}

impl PlyElement {
    fn read(&mut self, stream: &mut Stream) -> Parsed<()> {
        // Without properties nothing is consumed, so the end of the file would not stop an absurd count.
        for _ in 0..if self.properties.is_empty() { 0 } else { self.count } {
            for property in &mut self.properties {
                let length = property.length_kind.map(|kind| whole(stream.number(kind)?)).transpose()?;
                property.lengths.extend(length);
                for _ in 0..length.unwrap_or(1) {
                    property.values.push(stream.number(property.kind)?);
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, names: &[&str], is_list: bool) -> Parsed<Property> {
        let at = self.properties.iter().position(|property| {
            property.length_kind.is_some() == is_list
                && names.iter().any(|name| name.eq_ignore_ascii_case(&property.name))
        });
        let missing = || format!("the element {} has no property {}", self.name, names[0]);
        let at = at.ok_or_else(missing)?;
        Ok(self.properties.remove(at))
    }

    fn into_arrays(self) -> impl Iterator<Item = Array> {
        self.properties.into_iter().filter(|property| property.length_kind.is_none()).map(
            |Property { name, kind, values, .. }| Array {
                name,
                components: 1,
                values,
                storage: kind.storage(),
            },
        )
    }
}
