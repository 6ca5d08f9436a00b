//! Fills a raw surface with good tetrahedra: repair, smooth, remesh, fill, improve.

mod crossings;
mod fit;
mod gaps;
mod geometry;
mod gmsh;
mod isotropic;
mod repair;
mod ridges;
mod shell;
mod slivers;
mod smooth;
mod stuffing;
mod summary;
mod target;
#[cfg(test)]
pub mod tests;
mod transfer;

pub use geometry::orient;
pub use repair::solid_angle;
pub use stuffing::stuff;
pub use summary::{Summary, VolumeChange};
pub use transfer::transfer;

use self::geometry::{centre, place, total_area, volume};
use self::gmsh::{Gmsh, Tetrahedra};
use self::target::{Sizing, TargetShape};
use crate::base::progress;
use crate::formats::{self, RawMesh};
use crate::mesh::locate::TriangleLocator;
use crate::mesh::topology::Sides;
use crate::mesh::{Annotated, Face, MAX_CELLS, Mesh, Patch, Point, Quality, Surface};
use crate::{Error, Progress, Result};

/// The quality that a mesh should have. Missing either limit is a warning.
const LEAST_DIHEDRAL_DEG: f64 = 8.0;
const VOLUME_TOLERANCE: f64 = 0.03;
/// The default size is the side of a cube as large as the wall, over this: 3.8 mm for 150 mL.
const SIZES_PER_SIDE: f64 = 14.0;
/// Each attempt has shorter edges where the one before failed.
const ATTEMPTS: usize = 6;

#[derive(Debug)]
pub struct Filled {
    /// The tetrahedra, and the boundary's triangles with their tags.
    pub raw: RawMesh,
    pub summary: Summary,
}

/// Tetrahedra, whose points are those of their boundary.
struct VolumeMesh {
    boundary: Surface,
    cells: Vec<[usize; 4]>,
}

/// Meshes the inside of `surface`, with edges of about `size_mm` and shorter where the shape needs it.
/// Messages call the surface `name`.
pub fn fill(surface: Surface, size_mm: Option<f64>, name: &str, progress: &dyn Progress) -> Result<Filled> {
    let (VolumeMesh { boundary, cells }, summary) = mesh_inside(surface, size_mm, name, progress)?;
    let mut raw = RawMesh { points: boundary.points, ..RawMesh::default() };
    for cell in &cells {
        raw.push(formats::Shape::Tetrahedron, raw.pushed as u64, cell, None);
    }
    for (triangle, tag) in boundary.triangles.iter().zip(boundary.tags) {
        raw.push(formats::Shape::Triangle, raw.pushed as u64, triangle, tag);
    }
    Ok(Filled { raw, summary })
}

/// Remeshes a heart at another size, with its patches and arrays.
pub fn remesh(
    original: &Annotated,
    size_mm: f64,
    name: &str,
    progress: &dyn Progress,
) -> Result<(Annotated, Summary)> {
    let (solid, summary) = mesh_inside(boundary_of(&original.mesh), Some(size_mm), name, progress)?;
    Ok((transfer(original, solid.into_mesh()), summary))
}

/// Meshes between closed shells that need neither repair nor smoothing, and whose tags are the numbers of patches. The summary
/// has the wall's volume alone, and is left to the caller to report.
pub fn fill_shells(
    surface: &Surface,
    size: f64,
    name: &str,
    progress: &dyn Progress,
) -> Result<(Mesh, Summary)> {
    progress.start("meshing");
    check_size(surface, size, volume(surface).cbrt() / SIZES_PER_SIDE, name)?;
    let gmsh = Gmsh::find(name)?;
    let solid = best_attempt(surface, size, &gmsh, name, progress)?;
    let volumes = vec![VolumeChange::new("wall", volume(surface), volume(&solid.boundary))];
    let mesh = solid.into_mesh();
    let min_dihedral_deg = Quality::of(&mesh).min_dihedral_deg;
    let repairs = repair::SurfaceRepairs::default();
    Ok((mesh, Summary { size_mm: size, repairs, smoothing_rounds: 0, volumes, min_dihedral_deg, gmsh }))
}

pub fn boundary_of(mesh: &Mesh) -> Surface {
    let (triangles, tags) = mesh.faces.iter().map(|face| (face.vertices, Some(face.patch as i32))).unzip();
    Surface { points: mesh.points.clone(), triangles, tags }
}

fn mesh_inside(
    mut surface: Surface,
    size_mm: Option<f64>,
    name: &str,
    progress: &dyn Progress,
) -> Result<(VolumeMesh, Summary)> {
    progress.start("meshing");
    let repairs = repair::repair(&mut surface, name)?;
    let default_size = volume(&surface).cbrt() / SIZES_PER_SIDE;
    let size = size_mm.unwrap_or(default_size);
    check_size(&surface, size, default_size, name)?;
    let gmsh = Gmsh::find(name)?;
    let given = surface.clone();
    smooth::absorb_islands(&mut surface, size * size);
    let smoothing_rounds = smooth::denoise(&mut surface, default_size);
    let solid = best_attempt(&surface, size, &gmsh, name, progress)?;
    let cells = Mesh { points: solid.boundary.points.clone(), cells: solid.cells.clone(), ..Mesh::default() };
    let summary = Summary {
        size_mm: size,
        repairs,
        smoothing_rounds,
        volumes: VolumeChange::between(&given, &solid.boundary),
        min_dihedral_deg: Quality::of(&cells).min_dihedral_deg,
        gmsh,
    };
    summary.report(name, progress);
    Ok((solid, summary))
}

fn check_size(surface: &Surface, size: f64, default_size: f64, name: &str) -> Result<()> {
    let remedy = format!("leave --size out, which gives {default_size:.2} mm, or choose one nearer to that");
    let coarsest = 6.0 * default_size;
    if !(size > 0.0 && size <= coarsest) {
        let problem = format!(
            "a size of {size} mm cannot follow {name}: it must be above 0 and at most {coarsest:.1} mm"
        );
        return Err(Error::input(problem, remedy));
    }
    // Gmsh makes about 4.7 cells in a cube of the size, and the layer at the surface adds to that.
    let cells = 4.7 * volume(surface) / size.powi(3) + 2.0 * total_area(surface) / size.powi(2);
    if cells > MAX_CELLS as f64 {
        let problem = format!(
            "at a size of {size} mm, {name} would have about {cells:.1e} cells, and the limit is {MAX_CELLS}"
        );
        return Err(Error::input(problem, remedy));
    }
    Ok(())
}

/// The first mesh without slivers, or else the one whose worst cell is best.
fn best_attempt(
    surface: &Surface,
    size: f64,
    gmsh: &Gmsh,
    name: &str,
    progress: &dyn Progress,
) -> Result<VolumeMesh> {
    let mut sizing = Sizing::uniform(size);
    let mut best: Option<(f64, VolumeMesh)> = None;
    let mut failure = String::new();
    for attempt in 0..ATTEMPTS {
        // Creases that crowd each other can be the cause, so the later attempts let them go.
        let ridges = ridges::find(surface, size, attempt < ATTEMPTS / 2);
        let shape = TargetShape::new(surface, &ridges);
        let mut even = isotropic::remesh(surface, &ridges, &shape, &mut sizing, progress)?;
        fit::fit(&mut even, &shape);
        let crossings = crossings::crossings(&even);
        if let Some(&first) = crossings.first() {
            failure = format!("its surface passes through itself near {}", place(first));
            sizing.refine(&crossings, 0.6);
            continue;
        }
        let filled = gmsh.fill(&even, size)?;
        progress::reached(progress, 1.0)?;
        let solid = match filled {
            Ok(tetrahedra) => VolumeMesh::improved(tetrahedra, &even),
            Err(cause) => {
                failure = format!("Gmsh {} failed ({cause})", gmsh.version);
                sizing.size *= 0.97;
                continue;
            }
        };
        let (worst, slivers) = solid.slivers();
        if slivers.is_empty() {
            return Ok(solid);
        }
        sizing.refine(&slivers, 0.6);
        if worst > best.as_ref().map_or(0.0, |best| best.0) {
            best = Some((worst, solid));
        }
    }
    best.map(|(_, solid)| solid).ok_or_else(|| {
        Error::input(
            format!("{name} cannot be meshed: {failure}"),
            "repair the surface where it crosses itself; if the wall is only very thin there, choose a smaller --size",
        )
    })
}

impl VolumeMesh {
    /// `tetrahedra` fill `surface`, which gives the tags.
    fn improved((points, mut cells): Tetrahedra, surface: &Surface) -> Self {
        let locator = TriangleLocator::new(&surface.points, &surface.triangles);
        let triangles = Sides::of(&cells).boundary(&cells);
        let tag = |triangle: &[usize; 3]| {
            let (found, _) =
                locator.nearest(centre(triangle.map(|at| points[at])), f64::INFINITY, |_| true)?;
            surface.tags[found]
        };
        let mut boundary = Surface { tags: triangles.iter().map(tag).collect(), points, triangles };
        slivers::improve(&mut boundary, &mut cells);
        Self { boundary, cells }
    }

    /// Its tags are the numbers of patches.
    fn into_mesh(self) -> Mesh {
        let Self { boundary, cells } = self;
        let face = |(&vertices, tag): (&[usize; 3], Option<i32>)| {
            let patch = Patch::ALL.into_iter().find(|&patch| tag == Some(patch as i32));
            Face { vertices, patch: patch.unwrap_or(Patch::Other) }
        };
        let faces = boundary.triangles.iter().zip(boundary.tags).map(face).collect();
        Mesh { points: boundary.points, cells, faces, ..Mesh::default() }
    }

    /// The least quality of a cell, and the centres of those that are too flat.
    fn slivers(&self) -> (f64, Vec<Point>) {
        let cells = || self.cells.iter().map(|cell| cell.map(|vertex| self.boundary.points[vertex]));
        let flat = cells().filter(|&cell| slivers::quality(cell) < LEAST_DIHEDRAL_DEG.to_radians().sin());
        (cells().map(slivers::quality).fold(1.0, f64::min), flat.map(centre).collect())
    }
}
