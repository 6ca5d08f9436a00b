//! The figures of a mesh, for the mesh stage and for `mesh check`.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::Progress;
use crate::base::units::MM3_PER_ML;
use crate::mesh::{Chamber, Mesh, Part, Patch, Quality, SLIVER_DEG, Thickness};

/// With more vertices than this, a beat takes more than a few minutes. A whole heart does so with half as many.
const SLOW_VERTICES: usize = 40_000;

#[derive(Debug, Serialize)]
pub struct MeshFigures {
    vertices: usize,
    cells: usize,
    hexahedral: bool,
    wall_volume_ml: f64,
    cavities: BTreeMap<Chamber, CavityFigures>,
    patches: BTreeMap<&'static str, PatchFigures>,
    /// The parts of a whole heart.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    parts: BTreeMap<Part, PartFigures>,
    quality: Quality,
}

#[derive(Debug, Serialize)]
struct CavityFigures {
    volume_ml: f64,
    openings: usize,
    wall_thickness: Thickness,
}

#[derive(Debug, Serialize)]
struct PatchFigures {
    faces: usize,
    area_mm2: f64,
}

#[derive(Debug, Default, Serialize)]
struct PartFigures {
    cells: usize,
    volume_ml: f64,
}

impl MeshFigures {
    pub fn of(mesh: &Mesh) -> Self {
        let cavities = mesh.cavities().into_iter().map(|cavity| {
            let volume_ml = cavity.volume(&mesh.points) / MM3_PER_ML;
            let wall_thickness = Thickness::of(mesh, cavity.endocardium, &mesh.points);
            (cavity.chamber, CavityFigures { volume_ml, openings: cavity.rims.len(), wall_thickness })
        });
        let patches = Patch::ALL.map(|patch| {
            (patch.key(), PatchFigures { faces: mesh.faces_of(patch).count(), area_mm2: mesh.area_of(patch) })
        });
        let mut parts = BTreeMap::<_, PartFigures>::new();
        for (cell, &part) in mesh.parts.iter().enumerate() {
            let figures = parts.entry(part).or_default();
            figures.cells += 1;
            figures.volume_ml += mesh.cell_volume(cell, &mesh.points) / MM3_PER_ML;
        }
        Self {
            vertices: mesh.points.len(),
            cells: if mesh.hexahedra.is_empty() { mesh.cells.len() } else { mesh.hexahedra.len() },
            hexahedral: !mesh.hexahedra.is_empty(),
            wall_volume_ml: mesh.wall_volume(&mesh.points) / MM3_PER_ML,
            cavities: cavities.collect(),
            patches: patches.into_iter().filter(|(_, patch)| patch.faces > 0).collect(),
            parts,
            quality: Quality::of(mesh),
        }
    }

    pub fn report(&self, progress: &dyn Progress) {
        let Quality { mean_edge_mm, min_dihedral_deg, max_dihedral_deg, slivers, worst_cell, .. } =
            self.quality;
        progress.note(&format!(
            "mesh: {} vertices, {} cells, mean edge {mean_edge_mm:.2} mm, dihedral angles \
             {min_dihedral_deg:.0} to {max_dihedral_deg:.0} degrees, wall {:.1} mL",
            self.vertices, self.cells, self.wall_volume_ml
        ));
        for (ventricle, CavityFigures { volume_ml, wall_thickness, .. }) in &self.cavities {
            let name = ventricle.name();
            let thickness = wall_thickness.mean_mm;
            progress.note(&format!(
                "mesh: {name} {volume_ml:.1} mL, its wall {thickness:.1} mm thick on average"
            ));
        }
        let (slow, size_mm) = if self.parts.is_empty() { (SLOW_VERTICES, 4) } else { (SLOW_VERTICES / 2, 5) };
        if self.vertices > slow && !self.cavities.is_empty() {
            progress.note(&format!(
                "mesh: this is finer than a beat needs, and will be slow; --size {size_mm} would remesh it"
            ));
        }
        if slivers > 0 {
            progress.warn(&format!(
                "slivers may slow the solvers: {slivers} of the cells have a dihedral angle under {SLIVER_DEG} \
                 degrees, and the worst is cell {worst_cell} of mesh.vtu, with {min_dihedral_deg:.2}"
            ));
        }
    }
}
