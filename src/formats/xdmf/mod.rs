//! XDMF 2 and 3, with inline, HDF5 or raw binary data.

mod data;
mod grids;
pub mod markers;
mod topology;
mod tree;
pub mod write;

use std::path::PathBuf;

use super::detect::Reader;
use super::siblings::{Folder, referred_to};
use super::stream::begins_with;
use super::{RawMesh, Source, hdf5};
use crate::base::sort;
use crate::{Error, Result};

pub(super) const READER: Reader = Reader {
    name: "XDMF",
    recognises: |source| has_root(source, "Xdmf") || source.bytes.starts_with(hdf5::SIGNATURE),
    parse: |source| with_description(source, parse).map(Into::into),
    companions: |source| {
        let mut files = with_description(source, files).unwrap_or_default();
        files.retain(|file| *file != source.path);
        files
    },
};

/// Whether the file is XML with this outermost element.
pub(super) fn has_root(source: &Source, name: &str) -> bool {
    let tags = source.opening().split(|&byte| byte == b'<');
    let is_xml = source.opening().starts_with(b"<");
    // A declaration, a document type and comments may come first.
    is_xml && tags.take(64).any(|tag| begins_with(tag, name))
}

/// An HDF5 file stands for the XDMF file of the same name that refers to it, so that both can be given as `heart.*`.
fn with_description<T>(source: &Source, read: fn(&Source) -> Result<T>) -> Result<T> {
    if !source.bytes.starts_with(hdf5::SIGNATURE) {
        return read(source);
    }
    let folder = Folder::around(&source.path);
    let found = ["xdmf", "xmf"].iter().find_map(|extension| folder.find(&folder.given().stem, extension));
    let found = found.filter(|&path| path != source.path).map(Source::open).transpose()?;
    let refers = |description: &Source| {
        files(description)
            .is_ok_and(|files| files.iter().any(|file| file.file_name() == source.path.file_name()))
    };
    read(&found.filter(refers).ok_or_else(|| {
        Error::input(
            format!("{} is an HDF5 file that no XDMF file beside it describes", source.name),
            "give the .xdmf file that describes it, and keep the two in one folder; save VTKHDF as .vtu",
        )
    })?)
}

fn parse(source: &Source) -> Result<RawMesh> {
    let mut raw = grids::read(source, &super::xml::parse(source, &super::xml::text(source))?)?;
    markers::beside(source).map_or(Ok(()), |path| markers::name_tags(&mut raw, &path)).map(|()| raw)
}

fn files(source: &Source) -> Result<Vec<PathBuf>> {
    let text = super::xml::text(source);
    let document = super::xml::parse(source, &text)?;
    let names = sort::distinct(document.descendants().filter_map(data::file_name));
    let files = names.iter().map(|name| referred_to(&source.path, name)).filter(|path| path.is_file());
    Ok([source.path.clone()].into_iter().chain(files).chain(markers::beside(source)).collect())
}
