//! The folders of cardiac-geometries, whose `markers.json` names the tags of `mesh.xdmf`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::formats::{Elements, RawMesh, Source};

pub const STEM: &str = "mesh";
pub const FILE: &str = "markers.json";
/// The names of the grids and of their arrays.
pub const CELL_TAGS: &str = "Cell tags";
pub const FACET_TAGS: &str = "Facet tags";

/// The tag and the dimension of each name.
pub type Markers = BTreeMap<String, (i32, u8)>;

/// The mesh in such a folder, or else the path itself.
pub fn mesh_in(path: &Path) -> PathBuf {
    Some(path.join(STEM).with_extension("xdmf"))
        .filter(|mesh| mesh.is_file())
        .unwrap_or_else(|| path.to_owned())
}

pub fn beside(source: &Source) -> Option<PathBuf> {
    Some(source.path.with_file_name(FILE))
        .filter(|path| source.path.file_stem() == Some(STEM.as_ref()) && path.is_file())
}

pub fn name_tags(raw: &mut RawMesh, path: &Path) -> Result<()> {
    let source = Source::open(path)?;
    let markers = serde_json::from_slice(&source.bytes).map_err(|cause| source.damaged(cause))?;
    take_tags(&mut raw.triangles, FACET_TAGS, &markers);
    take_tags(&mut raw.cells, CELL_TAGS, &markers);
    Ok(())
}

fn take_tags<const CORNERS: usize>(elements: &mut Elements<CORNERS>, array: &str, markers: &Markers) {
    let Some(array) = elements.arrays.iter().find(|it| it.name == array && it.components == 1) else {
        return;
    };
    elements.tags = array.values.iter().map(|&tag| tag.is_finite().then_some(tag as i32)).collect();
    let own = markers.iter().filter(|(_, (_, dimension))| usize::from(*dimension) + 1 == CORNERS);
    elements.tag_names.clear();
    elements.tag_names.extend(own.map(|(name, (tag, _))| (*tag, name.clone())));
}
