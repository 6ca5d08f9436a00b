//! Gmsh's MSH format, versions 2.2 and 4.1, as text and binary.

mod builder;
mod cursor;
#[cfg(test)]
mod tests;
mod version2;
mod version4;
mod views;
pub mod write;

use builder::Builder;
use cursor::{BinaryLayout, Cursor};

use super::detect::Reader;
use super::source::decode_name;
use super::stream::begins_with;
use super::{RawMesh, Source};
use crate::{Error, Result};

#[derive(Clone, Copy)]
enum MshVersion {
    Two,
    Four,
}

pub(super) const READER: Reader = Reader {
    name: "Gmsh MSH",
    recognises,
    parse: |source| parse(source).map(Into::into),
    companions: |_| Vec::new(),
};

fn recognises(source: &Source) -> bool {
    ["$MeshFormat", "$Comments", "$NOD"].into_iter().any(|mark| begins_with(source.opening(), mark))
}

fn parse(source: &Source) -> Result<RawMesh> {
    let mut cursor = Cursor::new(source);
    let mut builder = Builder::default();
    let mut entities = version4::Entities::new();
    let mut version = None;
    while let Some(section) = cursor.begin_section() {
        let (cursor, builder) = (&mut cursor, &mut builder);
        match (section.as_str(), version) {
            ("meshformat", _) => version = Some(read_format(cursor, source)?),
            ("nod", None) => return Err(unsupported_version(source, "1")),
            ("physicalnames", _) => read_names(cursor, &mut builder.raw)?,
            ("nodes", Some(MshVersion::Two)) => version2::read_nodes(cursor, builder, false)?,
            ("parametricnodes", Some(MshVersion::Two)) => version2::read_nodes(cursor, builder, true)?,
            ("elements", Some(MshVersion::Two)) => version2::read_elements(cursor, builder)?,
            ("entities", Some(MshVersion::Four)) => version4::read_entities(cursor, &mut entities, false)?,
            ("partitionedentities", Some(MshVersion::Four)) => {
                version4::read_entities(cursor, &mut entities, true)?
            }
            ("nodes", Some(MshVersion::Four)) => version4::read_nodes(cursor, builder)?,
            ("elements", Some(MshVersion::Four)) => version4::read_elements(cursor, builder, &entities)?,
            ("nodedata", _) => views::read_node_data(cursor, &mut builder.raw)?,
            ("elementdata", _) => views::read_element_data(cursor, &mut builder.raw)?,
            _ => cursor.skip_content()?,
        }
        cursor.end_section()?;
    }
    builder.finish().ok_or_else(|| source.damaged("it has no elements, so it may be cut off"))
}

fn read_format(cursor: &mut Cursor, source: &Source) -> Result<MshVersion> {
    let number = decode_name(cursor.word()?);
    let is_binary = cursor.int()? != 0;
    let size_width = cursor.int()?;
    let version = match number.parse() {
        Ok(2.0..=2.2) => MshVersion::Two,
        Ok(4.1) => MshVersion::Four,
        _ => return Err(unsupported_version(source, &number)),
    };
    if is_binary {
        let wide_sizes = match (version, size_width) {
            (MshVersion::Four, 8) => true,
            (MshVersion::Four, 4) | (MshVersion::Two, 8) => false,
            _ => return Err(cursor.fault(format!("numbers of {size_width} bytes cannot be read"))),
        };
        cursor.binary = Some(BinaryLayout { big_endian: false, wide_sizes });
        cursor.begin_data(true);
        let one = cursor.int()?;
        if one != 1 && one.swap_bytes() != 1 {
            return Err(cursor.fault("the mark of the byte order is missing"));
        }
        cursor.binary = Some(BinaryLayout { big_endian: one != 1, wide_sizes });
    }
    Ok(version)
}

fn unsupported_version(source: &Source, version: &str) -> Error {
    Error::input(
        format!("{} is in version {version:.10} of the MSH format; 2.2 and 4.1 can be read", source.name),
        format!("convert it with `gmsh {} -save -format msh41 -o converted.msh`", source.name),
    )
}

fn read_names(cursor: &mut Cursor, raw: &mut RawMesh) -> Result<()> {
    for _ in 0..cursor.count("names")? {
        let dimension = cursor.int()?;
        let tag = cursor.int()?;
        let name = cursor.name();
        match dimension {
            2 => raw.triangles.tag_names.insert(tag, name),
            3 => raw.cells.tag_names.insert(tag, name),
            _ => None,
        };
    }
    Ok(())
}
