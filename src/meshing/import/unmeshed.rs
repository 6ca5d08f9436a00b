//! The import of surfaces and label images, which have yet to be filled with cells.

use std::collections::BTreeMap;

use nalgebra::Matrix3;

use super::labelled_heart::Census;
use super::patch_files::PatchFiles;
use super::{
    File, ImportOptions, Origin, Unit, labelled_heart, labels, repair, septum, solid, solid_heart, unit,
};
use crate::formats::{Image, RawMesh};
use crate::mesh::{Annotated, Surface};
use crate::meshing::whole_heart::{CHOICES, bodies};
use crate::meshing::{isosurface, remeshing};
use crate::{Error, Result};

pub fn import_surfaces(
    files: Vec<(String, RawMesh)>,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    let is_whole = files.len() == 1;
    let PatchFiles { mut surface, mut names, used_array, arrays } =
        PatchFiles::join(files, options.tag_array, 0, file);
    if let Some(name) = options.tag_array.filter(|_| !used_array) {
        return Err(labels::no_such_array(name, "mesh.tag_array", &arrays, file));
    }
    // A whole heart in `lv.stl` is no endocardium.
    if is_whole && surface.tags.iter().all(|tag| *tag == surface.tags[0]) {
        surface.tags.fill(None);
        names.clear();
    }
    let solid = solid_heart::is_open_question(options).then(|| bodies::welded(&surface));
    let ventricles = |origin: &mut Origin| {
        origin.unit = Some(unit::convert(&mut surface.points, &surface.triangles, options.unit, file)?);
        fill(surface, names, options, origin, file)
    };
    match solid {
        Some(solid) => Ok(solid_heart::or_ventricles(&solid, options, origin, file, ventricles)?.0),
        None => ventricles(origin),
    }
}

pub fn import_image(
    mut image: Image,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    match (options.mirror, image.doubt) {
        (Some(true), _) => image.mirror(),
        (None, Some(doubt)) => file.warn(format!(
            "{doubt}, so other programs may show its mirror image, in which the fibers wind the wrong way; compare \
             patches.png with the scan, and set mesh.mirror = true or false"
        )),
        _ => {}
    }
    let census = Census::of(&image);
    let convention = match (options.convention, options.labels) {
        (Some(_), [_, ..]) => {
            return Err(file.refuse("cannot be read by both --labels and --label", "leave one of them out"));
        }
        (Some(name), []) => Some(labelled_heart::named(name, &image, &census, file)?),
        (None, []) => labelled_heart::proven(&image, &census).inspect(|convention| {
            file.note(format!(
                "the labels lie as a heart's do only by the convention of {}",
                convention.name
            ));
        }),
        (None, _) => None,
    };
    if let Some(convention) = convention {
        if options.rv_label.is_some() {
            file.warn("has its right ventricle meshed, so mesh.rv_label has no effect");
        }
        image.transform(Matrix3::identity() * origin.unit.insert(options.unit.unwrap_or(Unit::Mm)).in_mm());
        origin.convention = Some(convention.name.clone());
        return labelled_heart::import(&image, &convention, options, origin, file);
    }
    let wall = wall_labels(&image, &census, options.labels, file)?;
    let mut surface = outline(&image, &wall, file)?;
    let stated = options.unit.or(Some(Unit::Mm));
    let unit = *origin.unit.insert(unit::convert(&mut surface.points, &surface.triangles, stated, file)?);
    let mut annotated = fill(surface, BTreeMap::new(), options, origin, file)?;
    image.transform(Matrix3::identity() * unit.in_mm());
    septum::mark(&mut annotated, &image, &wall, options.rv_label, file)?;
    Ok(annotated)
}

/// The surface of the voxels with these labels.
pub fn outline(image: &Image, wall: &[u16], file: &File) -> Result<Surface> {
    let outline = isosurface::of_labels(image, wall).map_err(|error| match error {
        Error::Input { problem, remedy } => Error::input(format!("{}: {problem}", file.name), remedy),
        other => other,
    })?;
    outline.notes().iter().for_each(|note| file.progress.warn(&format!("{}: {note}", file.name)));
    Ok(outline.surface)
}

fn wall_labels(image: &Image, census: &Census, given: &[u16], file: &File) -> Result<Vec<u16>> {
    let present = census.present();
    let problem = match (given.iter().find(|&&label| !census.has(label)), given, &present[..]) {
        (_, _, []) => return Err(file.refuse("has no label but 0", "give the segmentation of the wall")),
        (Some(label), ..) => format!("has no label {label}"),
        (None, [], [_]) => return Ok(present),
        (None, [], _) => "has several labels, which lie as a heart's do by no known convention".into(),
        (None, ..) => return Ok(given.to_vec()),
    };
    Err(file.refuse(
        format!("{problem}\n  {}", census.inventory(image)),
        format!(
            "name those of the ventricles' wall, without the blood, with --label N; or have walls grown around its \
             blood with {CHOICES}"
        ),
    ))
}

pub fn fill(
    surface: Surface,
    names: BTreeMap<i32, String>,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    let remeshing::Filled { mut raw, summary } =
        remeshing::fill(surface, options.size_mm, file.name, file.progress)?;
    origin.meshing = Some(summary);
    raw.triangles.tag_names = names;
    let boundary = repair::mend(&mut raw, &mut origin.defects);
    origin.defects.judge(file)?;
    solid::tag(raw, &boundary, options, origin, file)
}
