//! The two files of the mesh stage: the volume and its tagged surface.

use crate::formats::RawMesh;
use crate::formats::vtu::{self, Grid};
use crate::mesh::{Annotated, Array, Face, Mesh, PART_ARRAY, Part, Patch};
use crate::workflow::job::Job;
use crate::workflow::provenance::Provenance;
use crate::workflow::stage::Stage;
use crate::{Error, Result};

pub const MESH_ROLE: &str = "mesh";
pub const SURFACE_ROLE: &str = "surface";
const PATCH_ARRAY: &str = "patch";

/// The mesh as its stage made it, to the last bit, with the arrays that came with it.
pub fn load(provenance: &Provenance) -> Result<Annotated> {
    let volume = vtu::read(&provenance.file(Stage::Mesh, MESH_ROLE)?)?;
    let surface_path = provenance.file(Stage::Mesh, SURFACE_ROLE)?;
    let surface = vtu::read(&surface_path)?;
    let faces =
        faces(&surface).filter(|_| surface.points == volume.points && !volume.cells.vertices.is_empty());
    let faces = faces.ok_or_else(|| {
        Error::input(
            format!("{} is not the tagged surface of the mesh beside it", surface_path.display()),
            "run `myobeat mesh` again with --force",
        )
    })?;
    let hexahedra = volume.whole_hexahedra().unwrap_or_default();
    let has_atria = faces.iter().any(|face| face.patch == Patch::EndoLa);
    let parts = Part::in_arrays(&volume.cells.arrays).filter(|_| has_atria).unwrap_or_default();
    let mesh = Mesh { points: volume.points, cells: volume.cells.vertices, faces, hexahedra, parts };
    Ok(Annotated { mesh, point_arrays: volume.point_arrays, cell_arrays: volume.cells.arrays })
}

fn faces(surface: &RawMesh) -> Option<Vec<Face>> {
    let numbers = surface.triangles.arrays.iter().find(|array| array.name == PATCH_ARRAY)?;
    let face = |(&vertices, &number)| {
        let patch = Patch::ALL.into_iter().find(|&patch| f64::from(patch as i32) == number)?;
        Some(Face { vertices, patch })
    };
    surface.triangles.vertices.iter().zip(&numbers.values).map(face).collect()
}

pub fn save(Annotated { mesh, point_arrays, mut cell_arrays }: Annotated, job: &mut Job) -> Result<()> {
    if mesh.is_whole_heart() {
        cell_arrays.retain(|array| array.name != PART_ARRAY);
        cell_arrays.insert(0, Array::integers(PART_ARRAY, mesh.parts.iter().map(|&part| part as i32)));
    }
    let volume = point_arrays.into_iter().fold(Grid::of(&mesh, &mesh.points), Grid::with_point_array);
    cell_arrays.into_iter().fold(volume, Grid::with_cell_array).write(&job.output(MESH_ROLE, "mesh.vtu")?)?;

    // The surface keeps every point, so that a vertex has one number in both files.
    let triangles: Vec<_> = mesh.faces.iter().map(|face| face.vertices).collect();
    Grid::triangles(&mesh.points, &triangles)
        .with_cell_array(Array::integers(PATCH_ARRAY, mesh.faces.iter().map(|face| face.patch as i32)))
        .write(&job.output(SURFACE_ROLE, "surface.vtu")?)
}
