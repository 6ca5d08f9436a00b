//! The import of a whole heart that is a solid already: a volume mesh, or closed surfaces.

use super::{File, ImportOptions, Origin, Tags, repair, solid, unit};
use crate::formats::RawMesh;
use crate::mesh::{Annotated, Cavity, Chamber, Mesh, PART_ARRAY, Part, Point};
use crate::meshing::remeshing;
use crate::meshing::tagging::Hints;
use crate::meshing::whole_heart::{self, Built, Segmentation, Solid, bodies};
use crate::{Error, Result, Silent};

/// A ventricle's openings have more than this share of the area of its lining. The aortic valve alone has less of a whole side.
const LEAST_OPENING_SHARE: f64 = 0.04;

/// Whether the options leave it to the shape to tell a whole heart from ventricles.
pub fn is_open_question(options: &ImportOptions) -> bool {
    options.regions.is_none() && options.tags == Tags::default() && options.hints == Hints::default()
}

/// The mesh of a whole heart if `solid` is one, and `true`; else that of the `ventricles`. What is plainly more than two
/// ventricles is tried as a whole heart first, and anything else only if it makes no sense as ventricles.
pub fn or_ventricles(
    solid: &Solid,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
    ventricles: impl FnOnce(&mut Origin) -> Result<Annotated>,
) -> Result<(Annotated, bool)> {
    let mut refused = None;
    if bodies::is_intricate(&solid.points, &solid.boundary) {
        match find(solid, options, origin, file) {
            Ok(found) => return Ok((build(&found, options, origin, file)?.into(), true)),
            Err(finding) => refused = Some(finding),
        }
    }
    let imported = ventricles(origin);
    let is_doubtful = match &imported {
        Ok(annotated) => !origin.tagging.is_empty() && has_narrow_openings(&annotated.mesh),
        Err(error) => matches!(error, Error::Input { .. }),
    };
    match (imported, refused) {
        (Err(Error::Input { problem, remedy }), Some(Some(finding))) => {
            let (found, reason) = *finding;
            origin.sketch = found.sketch();
            Err(Error::input(format!("{problem}\n  nor is it a whole heart: {reason}"), remedy))
        }
        (imported, None) if is_doubtful => match find(solid, options, origin, file) {
            Ok(found) => Ok((build(&found, options, origin, file)?.into(), true)),
            Err(_) => Ok((imported?, false)),
        },
        (imported, _) => Ok((imported?, false)),
    }
}

fn has_narrow_openings(mesh: &Mesh) -> bool {
    let cavities = mesh.cavities();
    let is_narrow = |cavity: &Cavity| {
        let fan = |&[a, b]: &[usize; 2]| mesh.points[a].cross(&mesh.points[b]) / 2.0;
        let open: f64 = cavity.rims.iter().map(|rim| rim.iter().map(fan).sum::<Point>().norm()).sum();
        open < LEAST_OPENING_SHARE * mesh.area_of(cavity.endocardium)
    };
    cavities.len() == Chamber::VENTRICLES.len() && cavities.iter().any(is_narrow)
}

/// The first of the solid's bodies that is a whole heart. The error has the one with the most blood, and why it is none.
fn find(
    solid: &Solid,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> std::result::Result<Segmentation, Option<Box<(Segmentation, String)>>> {
    let bodies = if solid.cells.is_empty() { bodies::of_shells(solid) } else { bodies::of_cells(solid) };
    let is_one_of_several = bodies.len() > 1;
    let mut likeliest = None;
    for mut body in bodies {
        let quietly = File { progress: &Silent, ..*file };
        if unit::convert_whole(&mut body.points, &body.boundary, options.unit, &quietly).is_err() {
            continue;
        }
        match body.segmentation() {
            (found, Ok(how)) => {
                origin.unit =
                    unit::convert_whole(&mut solid.points.clone(), &body.boundary, options.unit, file).ok();
                if is_one_of_several {
                    file.note("dropped the tissue that lies around the heart, apart from it");
                }
                file.note(&how);
                origin.tagging = vec![how];
                return Ok(found);
            }
            (found, Err(reason)) if likeliest.is_none() && !found.chambers().is_empty() => {
                likeliest = Some(Box::new((found, reason)));
            }
            _ => {}
        }
    }
    Err(likeliest)
}

/// Meshes four chambers, and records what was decided, or else what was found.
pub fn build(
    found: &Segmentation,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Mesh> {
    warn_of_unused(options, file);
    let built = whole_heart::build(found, options.size_mm, file.name, file.progress);
    if let Err(Error::Input { .. }) = built {
        origin.sketch = found.sketch();
    }
    let Built { mesh, summary, notes } = built?;
    notes.iter().for_each(|note| file.note(note));
    origin.tagging.extend(notes);
    origin.meshing = Some(summary);
    Ok(mesh)
}

/// Gives a whole heart the arrays of the mended mesh that it was made from.
pub fn with_arrays(heart: Mesh, mut raw: RawMesh, origin: &Origin, file: &File) -> Annotated {
    let in_mm = origin.unit.map_or(1.0, |unit| unit.in_mm());
    raw.points.iter_mut().for_each(|point| *point *= in_mm);
    remeshing::transfer(&solid::annotated(raw, Vec::new(), Vec::new(), file), heart)
}

fn warn_of_unused(options: &ImportOptions, file: &File) {
    for (setting, is_given) in [
        ("--tag", options.tags != Tags::default()),
        ("mesh.tag_array", options.tag_array.is_some()),
        ("mesh.hints", options.hints != Hints::default()),
        ("mesh.check_sides", !options.check_sides),
    ] {
        if is_given {
            file.warn(format!(
                "is a whole heart, whose patches follow from its parts, so {setting} has no effect"
            ));
        }
    }
}

/// Whether the cells have the array of parts, with more than ventricles in it.
pub fn has_parts(raw: &RawMesh) -> bool {
    Part::in_arrays(&raw.cells.arrays)
        .is_some_and(|parts| parts.iter().any(|part| Part::ATRIA.contains(part)))
}

/// Imports a mesh that [`has_parts`]. Its cells keep their order, unless a size is asked for.
pub fn of_parts(
    mut raw: RawMesh,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    warn_of_unused(options, file);
    let boundary = repair::mend(&mut raw, &mut origin.defects);
    origin.unit = Some(unit::convert_whole(&mut raw.points, &boundary, options.unit, file)?);
    origin.defects.judge(file)?;
    let mut annotated = solid::annotated(raw, Vec::new(), Vec::new(), file);
    let parts = Part::in_arrays(&annotated.cell_arrays).unwrap_or_default();
    let Mesh { points, cells, .. } = annotated.mesh;
    annotated.mesh = whole_heart::assemble(points, cells, parts).map_err(|problem| {
        file.refuse(
            problem,
            format!("correct its array `{PART_ARRAY}`, or remove that to have the chambers found"),
        )
    })?;
    let Some(size_mm) = options.size_mm else { return Ok(annotated) };
    let (remeshed, summary) = whole_heart::remesh(&annotated, size_mm, file.name, file.progress)?;
    origin.meshing = Some(summary);
    Ok(remeshed)
}
