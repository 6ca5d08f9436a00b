//! VTK's formats for unstructured grids, surfaces and images: XML and legacy files are read and written.

mod encoding;
pub mod export;
mod image;
mod legacy;
mod piece;
#[cfg(test)]
mod tests;
mod write;
mod xml;

use std::path::Path;

pub use write::Grid;

use self::piece::assemble;
use super::detect::Reader;
use super::{RawMesh, Source};
use crate::{Error, Result};

pub(super) const XML_READER: Reader = Reader {
    name: "VTU, VTP, PVTU, VTI",
    recognises: xml::recognises,
    parse: xml::parse,
    companions: xml::companions,
};

pub(super) const LEGACY_READER: Reader = Reader {
    name: "legacy VTK",
    recognises: legacy::recognises,
    parse: |source| legacy::parse(source).map(Into::into),
    companions: |_| Vec::new(),
};

pub fn read(path: &Path) -> Result<RawMesh> {
    let source = Source::open(path)?;
    assemble(xml::pieces_of(&source)?).map_err(|cause| source.damaged(cause))
}

fn other_data_set(source: &Source, kind: &str) -> Error {
    Error::input(
        format!(
            "{} holds VTK data of the kind `{kind:.30}`; unstructured grids and polygonal data can be read",
            source.name
        ),
        "in ParaView, save a mesh as one .vtu file (after Merge Blocks), or a label image as .vti",
    )
}
