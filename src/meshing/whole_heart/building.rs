//! From a segmentation to a whole heart's mesh, and from one such mesh to another of a different size.

use super::assembly::{assemble, has_joined_atria};
use super::bearings::Bearings;
use super::segmentation::{Flaw, Segmentation};
use super::shapes::Pools;
use super::territories::territories;
use super::tidying::{commonest, tidy};
use super::valves::Valves;
use super::veins;
use crate::base::{parallel, progress};
use crate::mesh::locate::CellLocator;
use crate::mesh::{Annotated, Cavity, Chamber, Mesh, Part, Patch, PerChamber, Point, Surface};
use crate::meshing::remeshing::{self, Summary, VolumeChange};
use crate::{Progress, Result};

/// The default length of edges for an adult. Twice an atrium's wall is the most that leaves its one layer of cells in good shape.
const SIZE_MM: f64 = 5.0;

/// A mesh with what was done and decided to get it.
pub struct Built {
    pub mesh: Mesh,
    pub summary: Summary,
    pub notes: Vec<String>,
}

/// The segmentation has all four chambers. Messages call it `name`.
pub fn build(
    found: &Segmentation,
    size_mm: Option<f64>,
    name: &str,
    progress: &dyn Progress,
) -> Result<Built> {
    progress.start("growing walls");
    let mut notes = Vec::new();
    let pools = Pools::of(found);
    progress::reached(progress, 0.3)?;
    let bearings = Bearings::of(found);
    let valves = Valves::find(found, &pools, &bearings, &mut notes).map_err(|flaw| flaw.of_file(name))?;
    let mut parts = territories(found, &pools, &valves);
    veins::mark(&mut parts, found, &pools, &bearings, &mut notes);
    progress::reached(progress, 0.6)?;
    let surface = shells(found, &pools, &valves).map_err(|flaw| flaw.of_file(name))?;
    let grid = &found.grid;
    let size_mm = size_mm.unwrap_or(SIZE_MM * grid.scale);
    let volumes = PerChamber::from_fn(|chamber| found.volumes[chamber] * grid.scale.powi(3));
    let part_at = |point| parts.at(grid.to_place(point));
    let (mesh, summary) = fill(&surface, size_mm, &part_at, volumes, name, progress)?;
    Ok(Built { mesh, summary, notes })
}

/// Remeshes a whole heart at another size, with its parts and arrays.
pub fn remesh(
    original: &Annotated,
    size_mm: f64,
    name: &str,
    progress: &dyn Progress,
) -> Result<(Annotated, Summary)> {
    let old = &original.mesh;
    // The borders between the outer patches zigzag along the old cells, and would hold the new ones to that.
    let mut surface = remeshing::boundary_of(old);
    let linings = Chamber::ALL.map(|chamber| Some(chamber.endocardium() as i32));
    surface
        .tags
        .iter_mut()
        .filter(|tag| !linings.contains(tag))
        .for_each(|tag| *tag = Some(Patch::Epi as i32));
    let volumes = old.cavities().iter().map(|cavity| (cavity.chamber, cavity.volume(&old.points))).collect();
    let locator = CellLocator::new(old);
    let part_at = |point| old.parts[locator.locate(point).cell];
    let (mesh, summary) = fill(&surface, size_mm, &part_at, volumes, name, progress)?;
    Ok((remeshing::transfer(original, mesh), summary))
}

/// The outside and the four cavities, all facing out of the wall and tagged with their patches.
fn shells(found: &Segmentation, pools: &Pools, valves: &Valves) -> std::result::Result<Surface, Flaw> {
    let chambers = [None].into_iter().chain(Chamber::ALL.map(Some)).collect::<Vec<_>>();
    let shells = parallel::map(&chambers, |&chamber| match chamber {
        Some(chamber) => found.grid.surface(&pools.cavities[chamber as usize], Some(found.volumes[chamber])),
        None => found.grid.surface(&pools.envelope(found, &valves.outlets), None),
    });
    let mut all = Surface::default();
    for (chamber, shell) in chambers.into_iter().zip(shells) {
        let shell = shell.ok_or_else(|| {
            let problem = format!("has no solid shape for its {}", chamber.map_or("walls", Chamber::name));
            Flaw::new(problem, "check that each pool of blood is a solid body, and more than a slit")
        })?;
        let first = all.points.len();
        let turned = |&[a, b, c]: &[usize; 3]| if chamber.is_some() { [a, c, b] } else { [a, b, c] };
        all.triangles
            .extend(shell.triangles.iter().map(|triangle| turned(triangle).map(|vertex| first + vertex)));
        all.tags.resize(all.triangles.len(), Some(chamber.map_or(Patch::Epi, Chamber::endocardium) as i32));
        all.points.extend(shell.points);
    }
    Ok(all)
}

/// Meshes between the shells. `volumes` are those that the cavities should have.
fn fill(
    surface: &Surface,
    size_mm: f64,
    part_at: &(dyn Fn(Point) -> Part + Sync),
    volumes: PerChamber<f64>,
    name: &str,
    progress: &dyn Progress,
) -> Result<(Mesh, Summary)> {
    let (mut mesh, mut summary) = remeshing::fill_shells(surface, size_mm, name, progress)?;
    mesh.parts = parallel::tabulate(mesh.cells.len(), 1, &|cell| {
        let centre = mesh.cell_centre(cell);
        let towards_corners = mesh.cells[cell].map(|vertex| centre.lerp(&mesh.points[vertex], 0.4));
        commonest(towards_corners.into_iter().chain([centre]).map(part_at)).map_or(Part::Lv, |(part, _)| part)
    });
    tidy(&mut mesh);
    let mesh = assemble(mesh.points, mesh.cells, mesh.parts).map_err(|problem| {
        Flaw::new(problem, "choose a smaller --size, or check its chambers").of_file(name)
    })?;
    if !has_joined_atria(&mesh) {
        progress.warn(&format!(
            "{name} has atria that lie too far apart to share a septum, so no wave passes between them"
        ));
    }
    summary.volumes.extend(cavity_changes(&mesh, volumes));
    summary.report(name, progress);
    Ok((mesh, summary))
}

/// Each cavity's volume in the input and in the mesh.
pub fn cavity_changes(mesh: &Mesh, before_mm3: PerChamber<f64>) -> Vec<VolumeChange> {
    let change = |cavity: &Cavity| {
        VolumeChange::new(cavity.chamber.name(), before_mm3[cavity.chamber], cavity.volume(&mesh.points))
    };
    mesh.cavities().iter().map(change).collect()
}
