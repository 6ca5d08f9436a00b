//! Validates and repairs what files hold, so that it keeps the invariants of [`Mesh`](crate::mesh::Mesh).

mod anatomy;
mod findings;
mod labelled_heart;
mod labels;
mod patch_files;
mod regions;
mod repair;
mod septum;
mod solid;
mod solid_heart;
mod surfaces;
mod tags;
#[cfg(test)]
mod tests;
mod unit;
mod unmeshed;

use std::collections::BTreeMap;

pub use findings::Findings;
use regions::FileRegion;
pub use septum::RV_CONTACT;
use serde::Serialize;
pub use tags::Tags;
pub use unit::Unit;

use super::remeshing::Summary;
use super::tagging::Hints;
use super::whole_heart::Sketch;
use crate::formats::Content;
use crate::mesh::Annotated;
use crate::{Error, Progress, Result};

/// The settings of these names tell what each means.
#[derive(Debug, Clone, Default)]
pub struct ImportOptions<'a> {
    pub unit: Option<Unit>,
    pub size_mm: Option<f64>,
    pub tags: Tags,
    pub tag_array: Option<&'a str>,
    pub regions: Option<&'a str>,
    pub region_array: Option<&'a str>,
    pub labels: &'a [u16],
    pub convention: Option<&'a str>,
    pub rv_label: Option<u16>,
    pub mirror: Option<bool>,
    pub hints: Hints,
    pub check_sides: bool,
}

/// What was decided on the way from the files to a mesh in mm. It is filled as far as the import got.
#[derive(Debug, Default, Serialize)]
pub struct Origin {
    pub unit: Option<Unit>,
    pub defects: Findings,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub regions: BTreeMap<i32, FileRegion>,
    /// What automatic tagging decided.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tagging: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub meshing: Option<Summary>,
    /// The convention that an image's labels were read by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub convention: Option<String>,
    /// The chambers that were found in a heart which is refused.
    #[serde(skip)]
    pub sketch: Sketch,
}

/// `files` hold one volume mesh with any surfaces for its tags, or surfaces alone, or one image. Each comes with
/// the name that messages give it.
pub fn import(
    files: Vec<(String, Content)>,
    options: &ImportOptions,
    origin: &mut Origin,
    progress: &dyn Progress,
) -> Result<Annotated> {
    let (mut solids, mut surfaces, mut images) = (Vec::new(), Vec::new(), Vec::new());
    for (name, content) in files {
        match content {
            Content::Image(image) => images.push((name, image)),
            Content::Mesh(mut raw) => {
                let file = File { name: &name, progress };
                repair::check_content(&raw, &file)?;
                if let cut @ 1.. = raw.settle_mixed_solids() {
                    file.note(format!("cut {cut} prisms, pyramids or hexahedra into tetrahedra"));
                }
                if raw.cells.vertices.is_empty() { &mut surfaces } else { &mut solids }.push((name, *raw));
            }
        }
    }
    let walls: Vec<_> = solids
        .iter()
        .map(|solid| solid.0.clone())
        .chain(images.iter().map(|image| image.0.clone()))
        .collect();
    let surface_names = || surfaces.iter().map(|surface| surface.0.clone());
    if walls.len() > 1 || !images.is_empty() && !surfaces.is_empty() {
        return Err(Error::input(
            format!("{} cannot be one heart", list(walls.into_iter().chain(surface_names()))),
            "give one volume mesh with any files of its tagged surfaces, or surfaces alone, or one label image",
        ));
    }
    let name = walls.into_iter().next().unwrap_or_else(|| match surfaces.len() {
        1 => list(surface_names()),
        _ => format!("the surface in {}", list(surface_names())),
    });
    let file = File { name: &name, progress };
    for (flag, is_given, applies, kind) in [
        ("--label", !options.labels.is_empty(), !images.is_empty(), "label image"),
        ("--labels", options.convention.is_some(), !images.is_empty(), "label image"),
        ("mesh.rv_label", options.rv_label.is_some(), !images.is_empty(), "label image"),
        ("mesh.mirror", options.mirror.is_some(), !images.is_empty(), "label image"),
        ("--region", options.regions.or(options.region_array).is_some(), !solids.is_empty(), "volume mesh"),
        ("mesh.tag_array", options.tag_array.is_some(), images.is_empty(), "mesh"),
    ] {
        if is_given && !applies {
            return Err(file.refuse(format!("is no {kind}, so {flag} does not apply"), "leave that out"));
        }
    }
    match (solids.pop(), images.pop()) {
        (Some((_, raw)), _) => solid::import(raw, surfaces, options, origin, &file),
        (None, Some((_, image))) => unmeshed::import_image(image, options, origin, &file),
        (None, None) => unmeshed::import_surfaces(surfaces, options, origin, &file),
    }
}

/// Makes the messages about one file. Problems and warnings continue a sentence that begins with its name.
#[derive(Clone, Copy)]
struct File<'a> {
    name: &'a str,
    progress: &'a dyn Progress,
}

impl File<'_> {
    fn refuse(&self, problem: impl AsRef<str>, remedy: impl Into<String>) -> Error {
        Error::input(format!("{} {}", self.name, problem.as_ref()), remedy)
    }

    fn warn(&self, text: impl AsRef<str>) {
        self.progress.warn(&format!("{} {}", self.name, text.as_ref()));
    }

    fn note(&self, text: impl AsRef<str>) {
        self.progress.note(&format!("mesh: {}", text.as_ref()));
    }
}

/// Joins items as "a, b and c", cut short after a dozen.
fn list(items: impl IntoIterator<Item = String>) -> String {
    list_up_to(12, Vec::from_iter(items))
}

fn list_up_to(longest: usize, mut items: Vec<String>) -> String {
    if items.len() > longest {
        let rest = items.split_off(longest - 1).len();
        items.push(format!("{rest} more"));
    }
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}
