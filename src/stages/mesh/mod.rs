//! The mesh stage: a user's file or a built-in shape becomes a checked, tagged mesh in mm.

pub mod figures;

use std::path::{Path, PathBuf};

use serde::Serialize;

use self::figures::MeshFigures;
use crate::base::progress::reached;
use crate::formats::{self, Content, Image, file_sets};
use crate::mesh::{Annotated, MAX_CELLS};
use crate::meshing::scar::{self, ScarVolumes};
use crate::meshing::{Origin, ideal, import, remeshing, whole_heart};
use crate::report::picture;
use crate::settings::mesh::{MeshSettings, Shape};
use crate::workflow::job::Job;
use crate::workflow::{artifacts, memory};
use crate::{Error, Progress, Result};

/// The picture of what was found in a heart that is refused.
pub const FOUND_ROLE: &str = "found";

#[derive(Debug, Serialize)]
pub struct MeshResults {
    #[serde(flatten)]
    pub figures: Option<MeshFigures>,
    /// What the import decided. A built-in shape has no origin.
    #[serde(flatten)]
    pub origin: Option<Origin>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scar: Option<ScarVolumes>,
}

pub fn run(job: &mut Job) -> Result<MeshResults> {
    let settings = &job.settings().mesh;
    let progress = job.progress();
    let mut origin = None;
    progress.start("mesh");
    let mask = settings.scar_image.as_deref().map(|path| read_mask(path, settings)).transpose()?;
    let mut annotated = match job.sources() {
        [] => built_in(settings, progress)?,
        sources => {
            let origin = origin.insert(Origin::default());
            let imported = from_files(sources, settings, origin, progress);
            if imported.is_err() && !origin.sketch.is_empty() {
                job.write(FOUND_ROLE, "found.png", &picture::sketch(&origin.sketch))?;
            }
            imported?
        }
    };
    check_cell_count(annotated.mesh.cells.len() as f64, settings)?;
    if settings.refine > 0 && !annotated.mesh.hexahedra.is_empty() {
        return Err(Error::input(
            "--refine cannot split hexahedra",
            "give a built-in shape a smaller --size, or refine the file in its mesher",
        ));
    }
    job.write("picture", "patches.png", &picture::tags(&annotated.mesh))?;
    if origin.as_ref().is_some_and(|origin| !origin.tagging.is_empty() || origin.convention.is_some()) {
        progress.note("mesh: the patches were found from the shape; look at them in patches.png");
    }
    for _ in 0..settings.refine {
        reached(progress, 0.3)?;
        annotated = annotated.refined();
    }
    reached(progress, 0.5)?;
    let scar = mask
        .map(|(name, image)| scar::mark(&mut annotated, (&name, image), &settings.scar_labels, progress))
        .transpose()?;
    let figures = MeshFigures::of(&annotated.mesh);
    artifacts::mesh::save(annotated, job)?;
    figures.report(progress);
    Ok(MeshResults { figures: Some(figures), origin, scar })
}

/// The scar's image with its name. It is mirrored like the wall's.
fn read_mask(path: &Path, settings: &MeshSettings) -> Result<(String, Image)> {
    let name = name_of(path);
    let Content::Image(mut image) = formats::read(path)? else {
        return Err(Error::input(
            format!("mesh.scar_image {name} is no image"),
            "give a mask as NIfTI, NRRD or MetaImage; a region can name an array of the mesh itself as its field",
        ));
    };
    if settings.mirror == Some(true) {
        image.mirror();
    }
    Ok((name, image))
}

fn name_of(path: &Path) -> String {
    Path::new(path.file_name().unwrap_or_default()).display().to_string()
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
        (Shape::Heart, None) => Ok(ideal::heart().into()),
        (Shape::Heart, Some(size_mm)) => {
            Ok(whole_heart::remesh(&ideal::heart().into(), size_mm, "the built-in heart", progress)?.0)
        }
        (Shape::Biv, None) => Ok(ideal::biv().into()),
        (Shape::Biv, Some(size_mm)) => {
            Ok(remeshing::remesh(&ideal::biv().into(), size_mm, "the built-in biventricle", progress)?.0)
        }
    }
}

pub fn from_files(
    sources: &[PathBuf],
    settings: &MeshSettings,
    origin: &mut Origin,
    progress: &dyn Progress,
) -> Result<Annotated> {
    let read = |path: &PathBuf| Ok((name_of(path), formats::read(path)?));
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
        return memory::check_mesh(cells);
    }
    Err(Error::input(
        format!("the mesh would have about {cells:.1e} cells, and the limit is {MAX_CELLS}"),
        if unrefined > MAX_CELLS as f64 { "choose a larger --size" } else { "choose a smaller --refine" },
    ))
}
