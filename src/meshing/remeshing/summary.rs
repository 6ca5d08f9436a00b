//! What meshing did, for the manifest and for people.

use serde::Serialize;

use super::geometry::volume;
use super::gmsh::Gmsh;
use super::repair::SurfaceRepairs;
use super::{LEAST_DIHEDRAL_DEG, VOLUME_TOLERANCE};
use crate::Progress;
use crate::base::sort;
use crate::mesh::{Cavity, Chamber, Face, Mesh, Patch, Surface};

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Summary {
    pub size_mm: f64,
    pub repairs: SurfaceRepairs,
    pub smoothing_rounds: usize,
    /// The wall, then each tagged cavity.
    pub volumes: Vec<VolumeChange>,
    pub min_dihedral_deg: f64,
    pub gmsh: Gmsh,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct VolumeChange {
    pub of: String,
    pub before_ml: f64,
    pub after_ml: f64,
}

impl VolumeChange {
    pub fn new(of: impl Into<String>, before_mm3: f64, after_mm3: f64) -> Self {
        Self { of: of.into(), before_ml: before_mm3 / 1e3, after_ml: after_mm3 / 1e3 }
    }

    /// The changes of the wall, and of each tag that lines a cavity with at least a twentieth of the wall's volume.
    pub(super) fn between(before: &Surface, after: &Surface) -> Vec<Self> {
        let wall = volume(before);
        let cavity = |tag: i32| {
            let old = hollow(before, tag).filter(|&hollow| hollow > wall / 20.0)?;
            Some(Self::new(format!("cavity of surface {tag}"), old, hollow(after, tag).unwrap_or(0.0)))
        };
        let tags = sort::distinct(before.tags.iter().flatten().copied());
        [Self::new("wall", wall, volume(after))]
            .into_iter()
            .chain(tags.into_iter().filter_map(cavity))
            .collect()
    }

    /// Whether it is more than a mesh should change.
    pub fn is_large(&self) -> bool {
        self.relative().abs() > VOLUME_TOLERANCE
    }

    pub(super) fn relative(&self) -> f64 {
        self.after_ml / self.before_ml - 1.0
    }
}

fn hollow(surface: &Surface, tag: i32) -> Option<f64> {
    let lining = surface.triangles.iter().zip(&surface.tags).filter(|(_, own)| **own == Some(tag));
    let faces = lining.map(|(&vertices, _)| Face { vertices, patch: Patch::EndoLv }).collect();
    let mesh = Mesh { points: surface.points.clone(), faces, ..Mesh::default() };
    Some(Cavity::of(&mesh, Chamber::Lv)?.volume(&mesh.points))
}

impl Summary {
    pub fn report(&self, name: &str, progress: &dyn Progress) {
        self.repairs.report(progress);
        if self.smoothing_rounds > 0 {
            progress.note("mesh: the surface was rough, and is smoothed");
        }
        progress.note(&format!(
            "mesh: filled by Gmsh {} at a size of {:.2} mm; the wall's volume changed by {:+.1} %",
            self.gmsh.version,
            self.size_mm,
            100.0 * self.volumes[0].relative()
        ));
        for change in self.volumes.iter().filter(|change| change.is_large()) {
            progress.warn(&format!(
                "meshing {name} changed the {} from {:.1} to {:.1} mL; a smaller --size follows the shape better",
                change.of, change.before_ml, change.after_ml
            ));
        }
        if self.min_dihedral_deg < LEAST_DIHEDRAL_DEG {
            progress.warn(&format!(
                "meshing {name} left a dihedral angle of {:.1} degrees, as at a knife edge; try a smaller --size",
                self.min_dihedral_deg
            ));
        }
    }
}
