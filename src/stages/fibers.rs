//! The `fibers` stage: Laplace solves, then fiber, sheet and normal directions, and coordinates.

use serde::Serialize;

use crate::anatomy::fibers::{
    BoundRule, Coordinates, FiberField, Given, Potentials, Rule, Septum, usual_fibers,
};
use crate::base::progress::reached;
use crate::formats::{self, Content};
use crate::mesh::{Annotated, Array, Landmarks, Mesh, Part};
use crate::meshing::RV_CONTACT;
use crate::workflow::artifacts;
use crate::workflow::job::Job;
use crate::{Error, Result};

#[derive(Debug, Serialize)]
pub struct FiberResults {
    /// The index of the apex, counted from 0.
    apex_vertex: usize,
    apex_mm: [f64; 3],
    base_centre_mm: [f64; 3],
    long_axis: [f64; 3],
    #[serde(skip_serializing_if = "Option::is_none")]
    septum: Option<Septum>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sinus_node_mm: Option<[f64; 3]>,
}

pub fn run(job: &mut Job) -> Result<FiberResults> {
    let settings = &job.settings().fibers;
    let progress = job.progress();
    let annotated = artifacts::mesh::load(job.provenance)?;
    let contact = annotated
        .point_arrays
        .iter()
        .find(|array| array.name == RV_CONTACT && array.components == 1)
        .map(|array| array.values.clone());
    let (mesh, given) = with_given_directions(annotated, job)?;
    progress.start("fibers");
    let rule = BoundRule::new(&mesh, settings, given.clone())?;
    let potentials = Potentials::solve(&mesh)?;
    reached(progress, 0.6)?;
    let field = FiberField::from_potentials(&mesh, settings, rule, &potentials)?;
    let landmarks = Landmarks::of(&mesh);
    let (coordinates, septum) =
        Coordinates::of(&mesh, &landmarks, &potentials, &field, settings, contact.as_deref())?.unzip();
    if septum.is_some_and(|septum| septum.is_assumed()) {
        progress
            .note("fibers: the septum's side is assumed for the AHA segments; set fibers.septum_direction");
    }
    if mesh.is_whole_heart() {
        warn_of_atria(job, &mesh, &field);
    }

    artifacts::fibers::save(job, &mesh, &field, potentials, coordinates, given)?;

    let Landmarks { apex, base_centre, long_axis } = landmarks;
    Ok(FiberResults {
        apex_vertex: apex,
        apex_mm: mesh.points[apex].into(),
        base_centre_mm: base_centre.into(),
        long_axis: long_axis.into(),
        septum,
        sinus_node_mm: field.sinus_node().map(|vertex| mesh.points[vertex].into()),
    })
}

fn warn_of_atria(job: &Job, mesh: &Mesh, field: &FiberField) {
    let names = ["left pulmonary veins", "right pulmonary veins", "superior cava", "inferior cava"];
    for (_, name) in Part::VEINS.iter().zip(names).filter(|(veins, _)| !mesh.parts.contains(veins)) {
        job.warn(format!("the mesh has no {name}, so the atrial fibers take the usual place for granted"));
    }
    if !field.bachmann_bundle().contains(&true) {
        job.warn("the muscles of the atria do not touch, so there is no Bachmann's bundle between them");
    }
}

/// The bare mesh, and under the rule `file` the directions on it.
fn with_given_directions(annotated: Annotated, job: &Job) -> Result<(Mesh, Option<Given>)> {
    let settings = &job.settings().fibers;
    let Annotated { mesh, point_arrays, cell_arrays } = annotated;
    if settings.rule != Rule::File {
        if let Some((_, Array { name, .. })) = usual_fibers(&point_arrays, &cell_arrays) {
            job.progress().note(&format!(
                "fibers: the mesh came with the array {name:?}, but a rule is used; --rule file uses the array"
            ));
        }
        return Ok((mesh, None));
    }
    let (file, name) = if let Some(path) = &settings.file {
        let Content::Mesh(file) = formats::read(path)? else {
            return Err(Error::input(
                format!("fibers.file {} is an image", path.display()),
                "give a mesh with a vector on each point or cell",
            ));
        };
        (*file, path.display().to_string())
    } else {
        (artifacts::fibers::as_file(&mesh, point_arrays, cell_arrays), "the mesh".into())
    };
    let given = Given::matched(&mesh, &file, &name, settings, job.progress())?;
    if given.is_uniform() && !mesh.cavities().is_empty() {
        job.warn(format!("all fibers of {name} are parallel, like placeholders; --rule bayer gives a helix"));
    }
    Ok((mesh, Some(given)))
}
