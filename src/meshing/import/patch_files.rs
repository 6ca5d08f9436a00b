//! Surfaces that come in files of their own.

use std::collections::BTreeMap;
use std::path::Path;

use super::tags::patch_named;
use super::{File, labels};
use crate::Result;
use crate::formats::{RawMesh, Shape};
use crate::mesh::locate::TriangleLocator;
use crate::mesh::{Face, Patch, Surface};

/// A face lies in a surface if its centre is closer than these shares of its size, through and along it.
const THROUGH: f64 = 0.7;
const ALONG: f64 = 0.1;
/// The cosine between their normals must also be at least this.
const PARALLEL: f64 = 0.7;

/// The triangles of one or more files, in the files' unit.
#[derive(Debug, Default)]
pub struct PatchFiles {
    pub surface: Surface,
    pub names: BTreeMap<i32, String>,
    /// Whether any took its tags from an array.
    pub used_array: bool,
    pub arrays: Vec<String>,
}

impl PatchFiles {
    /// A file without tags of its own is one surface, named as the file is. Tags above `taken` are free.
    pub fn join(mut files: Vec<(String, RawMesh)>, array: Option<&str>, taken: i32, file: &File) -> Self {
        let mut joined = Self::default();
        for (name, raw) in &mut files {
            joined.arrays.extend(labels::names(raw.triangles.arrays.iter().chain(&raw.point_arrays)));
            let file = &File { name, ..*file };
            let triangles = raw.triangles.vertices.clone();
            joined.used_array |= labels::find_on_faces(raw, array, file)
                || (array.is_some() || !labels::is_tagged(&raw.triangles))
                    && labels::find_on_points(raw, &triangles, array, file);
        }
        let own_tags = files.iter().filter(|(_, raw)| labels::is_tagged(&raw.triangles));
        let mut next =
            own_tags.flat_map(|(_, raw)| raw.triangles.tags.iter().flatten().copied()).fold(taken, i32::max);
        for (name, RawMesh { points, mut triangles, .. }) in files {
            if !labels::is_tagged(&triangles) {
                next = next.saturating_add(1);
                triangles.tags.fill(Some(next));
                triangles.tag_names.clear();
                triangles.tag_names.insert(next, surface_name(&name));
            }
            let first = joined.surface.points.len();
            let surface = &mut joined.surface;
            surface
                .triangles
                .extend(triangles.vertices.iter().map(|corners| corners.map(|corner| first + corner)));
            surface.points.extend(points);
            surface.tags.extend(triangles.tags);
            joined.names.extend(triangles.tag_names);
        }
        joined
    }

    /// Tags the faces of `boundary` that lie in these surfaces, whether or not the triangles are the same.
    pub fn lay_over(self, raw: &mut RawMesh, boundary: &[[usize; 3]], file: &File) -> Result<()> {
        let Surface { points, triangles, tags } = &self.surface;
        let locator = TriangleLocator::new(points, triangles);
        let before = raw.triangles.vertices.len();
        let face = |vertices| Face { vertices, patch: Patch::Other };
        for &vertices in boundary {
            let centre = face(vertices).centre(&raw.points);
            let area_normal = face(vertices).area_normal(&raw.points);
            let size = area_normal.norm().sqrt();
            let normal = |index: usize| face(triangles[index]).area_normal(points).normalize();
            let is_parallel = |index| normal(index).dot(&area_normal.normalize()).abs() >= PARALLEL;
            if let Some((index, at)) = locator.nearest(centre, THROUGH * size, is_parallel)
                && (at - centre).cross(&normal(index)).norm() <= ALONG * size
            {
                raw.push(Shape::Triangle, 0, &vertices, tags[index]);
            }
        }
        if raw.triangles.vertices.len() == before {
            return Err(file.refuse(
                "has no boundary face that lies in the surfaces given with it",
                "give files of the same heart, in the same unit and pose",
            ));
        }
        raw.triangles.tag_names.extend(self.names);
        Ok(())
    }
}

/// The file's stem; or the longest run of words in it that names a patch, as in `case07_endo_lv.smooth.stl`.
fn surface_name(file: &str) -> String {
    let stem = file.strip_suffix(".gz").unwrap_or(file);
    let stem = Path::new(stem).file_stem().map_or(stem.into(), |stem| stem.to_string_lossy());
    let words: Vec<_> =
        stem.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let runs =
        (1..=words.len()).rev().flat_map(|length| words.windows(length).rev()).map(|run| run.join("_"));
    let named = patch_named(&stem).is_none().then(|| runs.into_iter().find(|run| patch_named(run).is_some()));
    named.flatten().unwrap_or(stem.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_patch_is_found_anywhere_in_a_file_name() {
        for (file, patch) in [
            ("heart_endo_rv.ply", Some(Patch::EndoRv)),
            ("case07-LV-endo.smooth.stl.gz", Some(Patch::EndoLv)),
            ("p3_lv_epi.obj", Some(Patch::Epi)),
            ("lv_patient2_base.vtp", Some(Patch::Base)),
            ("part1.stl", None),
        ] {
            assert_eq!(patch_named(&surface_name(file)), patch, "{file}");
        }
    }
}
