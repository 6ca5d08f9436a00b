//! Tells a mesh file's format from its content.

use std::path::{Path, PathBuf};

use super::{Image, RawMesh, Source, image, msh, obj, ply, stl, vtu};
use crate::{Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub enum Content {
    Mesh(Box<RawMesh>),
    Image(Image),
}

impl From<RawMesh> for Content {
    fn from(raw: RawMesh) -> Self {
        Self::Mesh(Box::new(raw))
    }
}

pub(super) struct Reader {
    pub name: &'static str,
    pub recognises: fn(&Source) -> bool,
    pub parse: fn(&Source) -> Result<Content>,
    /// The other files that `parse` reads, as far as they exist.
    pub companions: fn(&Source) -> Vec<PathBuf>,
}

/// Formats with a signature come before those that are only numbers.
const READERS: &[Reader] = &[
    msh::READER,
    vtu::XML_READER,
    vtu::LEGACY_READER,
    ply::READER,
    image::NIFTI_READER,
    image::NRRD_READER,
    image::METAIMAGE_READER,
    stl::READER,
    obj::READER,
    super::med::READER,
    super::cgns::READER,
    super::fluent::READER,
    super::exodus::READER,
    super::xdmf::READER,
    super::dolfin::READER,
    super::medit::READER,
    super::abaqus::READER,
    super::carp::READER,
    super::tetgen::READER,
];

pub fn read(path: &Path) -> Result<Content> {
    parse(&Source::open(path)?)
}

pub fn parse(source: &Source) -> Result<Content> {
    (reader_of(source)?.parse)(source)
}

/// The files that belong with this one, such as the `.elem` of a `.pts`.
pub fn companions(path: &Path) -> Vec<PathBuf> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pvd")) {
        let frames = super::pvd::read(path).unwrap_or_default().into_iter();
        return frames.map(|(_, file)| file).filter(|file| file.exists()).collect();
    }
    let of_mesh = Source::open(path).and_then(|source| Ok((reader_of(&source)?.companions)(&source)));
    of_mesh.unwrap_or_else(|_| super::cellml::imports(path))
}

fn reader_of(source: &Source) -> Result<&'static Reader> {
    if source.opening().is_empty() {
        return Err(Error::input(format!("{} is empty", source.name), "copy or export the mesh again"));
    }
    READERS.iter().find(|reader| (reader.recognises)(source)).ok_or_else(|| {
        let names: Vec<_> = READERS.iter().map(|reader| reader.name).collect();
        Error::input(
            format!("{} is in no mesh format that can be imported", source.name),
            format!("save it, for instance with Gmsh or meshio, as one of: {}", names.join(", ")),
        )
    })
}

#[cfg(test)]
impl Content {
    pub fn unwrap_mesh(self) -> RawMesh {
        match self {
            Self::Mesh(raw) => *raw,
            Self::Image(_) => panic!("an image is no mesh"),
        }
    }
}

/// Each of the user's files, with the companions that it names. A file that is another's companion is not read
/// by itself, so that `heart.*` works.
pub fn file_sets(sources: &[PathBuf]) -> Vec<(PathBuf, Vec<PathBuf>)> {
    let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut sets: Vec<(PathBuf, Vec<PathBuf>)> = Vec::new();
    for source in sources.iter().map(|path| super::mesh_in(path)) {
        let is_source = |path: &PathBuf| identity(path) == identity(&source);
        if !sets.iter().any(|(first, companions)| is_source(first) || companions.iter().any(is_source)) {
            let companions: Vec<_> =
                self::companions(&source).into_iter().filter(|path| !is_source(path)).collect();
            sets.retain(|(first, _)| companions.iter().all(|path| identity(path) != identity(first)));
            sets.push((source, companions));
        }
    }
    sets
}
