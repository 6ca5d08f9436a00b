//! The import of a whole heart that is a solid already: a volume mesh, or closed surfaces.

use super::{File, ImportOptions, Origin};
use crate::Result;
use crate::mesh::Mesh;
use crate::meshing::whole_heart::{self, Built, Segmentation};

/// Meshes four chambers, and records what was decided.
pub fn build(
    found: &Segmentation,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Mesh> {
    let Built { mesh, summary, notes } =
        whole_heart::build(found, options.size_mm, file.name, file.progress)?;
    notes.iter().for_each(|note| file.note(note));
    origin.tagging.extend(notes);
    origin.meshing = Some(summary);
    Ok(mesh)
}
