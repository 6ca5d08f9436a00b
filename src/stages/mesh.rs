//! The mesh stage: a user's file or a built-in shape becomes a checked, tagged mesh in mm.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::mesh_results::Figures;
use crate::base::progress::reached;
use crate::formats::vtu::{self, Grid};
use crate::formats::{self, RawMesh};
use crate::mesh::{Annotated, Array, Face, MAX_CELLS, Mesh, Patch};
use crate::meshing::{Origin, ideal, import, remeshing};
use crate::report::picture;
use crate::settings::mesh::{MeshSettings, Shape};
use crate::workflow::job::Job;
use crate::workflow::stage::Stage;
use crate::{Error, Progress, Result};

pub const MESH_ROLE: &str = "mesh";
pub const SURFACE_ROLE: &str = "surface";
const PATCH_ARRAY: &str = "patch";

#[derive(Debug, Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub figures: Option<Figures>,
    /// Of an imported mesh.
    #[serde(flatten)]
    pub origin: Option<Origin>,
}

pub fn run(job: &mut Job) -> Result<Results> {
    let settings = &job.settings().mesh;
    let progress = job.progress();
    let mut origin = None;
    progress.start("mesh");
    let mut annotated = match job.sources() {
        [] => built_in(settings, progress)?,
        sources => from_files(sources, settings, origin.insert(Origin::default()), progress)?,
    };
    check_cell_count(annotated.mesh.cells.len() as f64, settings)?;
    if settings.refine > 0 && !annotated.mesh.hexahedra.is_empty() {
        return Err(Error::input(
            "--refine cannot split hexahedra",
            "give a built-in shape a smaller --size, or refine the file in its mesher",
        ));
    }
    let path = job.output("picture", "patches.png")?;
    fs::write(&path, picture::tags(&annotated.mesh)).map_err(|error| Error::writing(&path, error))?;
    if origin.as_ref().is_some_and(|origin| !origin.tagging.is_empty()) {
        progress.note("mesh: the patches were found from the shape; look at them in patches.png");
    }
    for _ in 0..settings.refine {
        reached(progress, 0.3)?;
        annotated = annotated.refined();
    }
    reached(progress, 0.5)?;
    let figures = Figures::of(&annotated.mesh);
    save(annotated, job)?;
    figures.report(progress);
    Ok(Results { figures: Some(figures), origin })
}

/// The mesh as this stage made it, to the last bit, for any later stage.
pub fn load(job: &Job) -> Result<Mesh> {
    Ok(load_annotated(job)?.mesh)
}

/// The same, with the arrays that came with it.
pub fn load_annotated(job: &Job) -> Result<Annotated> {
    read_annotated(&job.input(Stage::Mesh, MESH_ROLE)?, &job.input(Stage::Mesh, SURFACE_ROLE)?)
}

/// From the two files that this stage wrote.
pub fn read_annotated(volume_path: &Path, surface_path: &Path) -> Result<Annotated> {
    let (volume, surface) = (vtu::read(volume_path)?, vtu::read(surface_path)?);
    let faces =
        faces(&surface).filter(|_| surface.points == volume.points && !volume.cells.vertices.is_empty());
    let faces = faces.ok_or_else(|| {
        Error::input(
            format!("{} is not the tagged surface of the mesh beside it", surface_path.display()),
            "run `myobeat mesh` again with --force",
        )
    })?;
    let hexahedra = volume.whole_hexahedra().unwrap_or_default();
    let mesh = Mesh { points: volume.points, cells: volume.cells.vertices, faces, hexahedra };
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

fn save(Annotated { mesh, point_arrays, cell_arrays }: Annotated, job: &mut Job) -> Result<()> {
    let volume = point_arrays.into_iter().fold(Grid::of(&mesh, &mesh.points), Grid::with_point_array);
    cell_arrays.into_iter().fold(volume, Grid::with_cell_array).write(&job.output(MESH_ROLE, "mesh.vtu")?)?;

    // The surface keeps every point, so that a vertex has one number in both files.
    let triangles: Vec<_> = mesh.faces.iter().map(|face| face.vertices).collect();
    Grid::triangles(&mesh.points, &triangles)
        .with_cell_array(Array::integers(PATCH_ARRAY, mesh.faces.iter().map(|face| face.patch as i32)))
        .write(&job.output(SURFACE_ROLE, "surface.vtu")?)
}

pub fn built_in(settings: &MeshSettings, progress: &dyn Progress) -> Result<Annotated> {
    match (settings.shape, settings.size_mm) {
        (Shape::Lv, size_mm) => {
            let size_mm = size_mm.unwrap_or(ideal::LV_SIZE_MM);
            check_cell_count(ideal::lv_cell_estimate(size_mm), settings)?;
            Ok(ideal::lv(size_mm).into())
        }
        (Shape::Slab, size_mm) => {
            let size_mm = size_mm.unwrap_or(ideal::SLAB_SIZE_MM);
            check_cell_count(ideal::slab_cell_estimate(settings.slab_mm, size_mm), settings)?;
            Ok(if settings.hexahedra { ideal::hexahedral_slab } else { ideal::slab }(
                settings.slab_mm,
                size_mm,
            )
            .into())
        }
        (Shape::Wedge, size_mm) => {
            let size_mm = size_mm.unwrap_or(ideal::WEDGE_SIZE_MM);
            check_cell_count(ideal::slab_cell_estimate(ideal::WEDGE_EXTENT_MM, size_mm), settings)?;
            Ok(ideal::wedge(size_mm).into())
        }
        (Shape::Biv, None) => Ok(ideal::biv().into()),
        (Shape::Biv, Some(size_mm)) => {
            Ok(remeshing::remesh(&ideal::biv().into(), size_mm, "the built-in biventricle", progress)?.0)
        }
    }
}

/// Each of the user's files, with the companions that it names. A file that is another's companion is not read
/// by itself, so that `heart.*` works.
pub fn file_sets(sources: &[PathBuf]) -> Vec<(PathBuf, Vec<PathBuf>)> {
    let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut sets: Vec<(PathBuf, Vec<PathBuf>)> = Vec::new();
    for source in sources.iter().map(|path| formats::mesh_in(path)) {
        let is_source = |path: &PathBuf| identity(path) == identity(&source);
        if !sets.iter().any(|(first, companions)| is_source(first) || companions.iter().any(is_source)) {
            let companions: Vec<_> =
                formats::companions(&source).into_iter().filter(|path| !is_source(path)).collect();
            sets.retain(|(first, _)| companions.iter().all(|path| identity(path) != identity(first)));
            sets.push((source, companions));
        }
    }
    sets
}

pub fn from_files(
    sources: &[PathBuf],
    settings: &MeshSettings,
    origin: &mut Origin,
    progress: &dyn Progress,
) -> Result<Annotated> {
    let read = |path: &PathBuf| {
        Ok((Path::new(path.file_name().unwrap_or_default()).display().to_string(), formats::read(path)?))
    };
    let files = match sources {
        [lone] => vec![read(&formats::mesh_in(lone))?],
        _ => file_sets(sources).iter().map(|(path, _)| read(path)).collect::<Result<_>>()?,
    };
    import(files, &settings.import_options(), origin, progress)
}

/// Refuses a mesh that would be too large once refined, before it is made.
fn check_cell_count(unrefined: f64, settings: &MeshSettings) -> Result<()> {
    let cells = unrefined * 8_f64.powf(settings.refine.into());
    if cells <= MAX_CELLS as f64 {
        return crate::workflow::memory::check_mesh(cells);
    }
    Err(Error::input(
        format!("the mesh would have about {cells:.1e} cells, and the limit is {MAX_CELLS}"),
        if unrefined > MAX_CELLS as f64 { "choose a larger --size" } else { "choose a smaller --refine" },
    ))
}
