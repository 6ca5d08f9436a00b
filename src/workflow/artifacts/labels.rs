//! Looks up on the mesh what the settings' selectors name.

use super::myocardium::is_septum_assumed;
use crate::anatomy::fibers::FiberField;
use crate::anatomy::regions::Region;
use crate::anatomy::selector::MeshLabels;
use crate::anatomy::whole_heart::BACHMANN_FIELD;
use crate::formats::groups::members_of_set;
use crate::mesh::{Annotated, Array, Mesh};
use crate::meshing::scar::SCAR;
use crate::workflow::job::Job;
use crate::workflow::results::RegionSummary;
use crate::{Error, Result};

pub fn load(job: &Job, (mesh, fibers): (&Mesh, &FiberField), regions: &[Region]) -> Result<MeshLabels> {
    let mut labels = MeshLabels::default();
    if mesh.is_whole_heart() {
        let bundle = fibers.bachmann_bundle().iter().map(|&is_in_it| f64::from(is_in_it));
        labels.fields.insert(BACHMANN_FIELD.into(), bundle.collect());
    }
    let of_regions = regions.iter().find(|region| !region.selector.segments.is_empty());
    let of_leads = job.settings().ep.pacing.iter().any(|lead| lead.segment.is_some()).then_some("ep.pacing");
    if let Some(subject) = of_regions.map(|region| &region.subject[..]).or(of_leads) {
        if mesh.cavities().is_empty() {
            return Err(Error::input(
                format!("{subject} names AHA segments, and the mesh has no left ventricle"),
                "say where it lies in mm instead",
            ));
        }
        if is_septum_assumed(job) {
            job.warn(format!("{subject} names AHA segments, and where the septum lies was only assumed; set fibers.septum_direction"));
        }
        labels.segments = super::fibers::load_segments(job, mesh)?;
    }
    if job.settings().mesh.scar_image.is_some()
        && regions.iter().all(|region| region.selector.field.as_deref() != Some(SCAR))
    {
        job.warn(format!(
            "the mesh's scar has no effect, because no region names its field; add --set \
             'regions=[{{field=\"{SCAR}\",field_range=[0.5,1],stiffness_factor=5,velocity_factor=0}}]'"
        ));
    }
    let is_known = |Region { selector, .. }: &Region| {
        selector.region.is_none()
            && selector.field.as_ref().is_none_or(|name| labels.fields.contains_key(name))
    };
    if regions.iter().all(is_known) {
        return Ok(labels);
    }
    let annotated = super::mesh::load(job.provenance)?;
    for Region { selector, subject, .. } in regions {
        if let Some(name) = &selector.region {
            labels.regions.insert(name.clone(), members(job, &annotated.cell_arrays, subject, name)?);
        }
        if let Some(name) = selector.field.as_ref().filter(|&name| !labels.fields.contains_key(name)) {
            labels.fields.insert(name.clone(), cell_means(&annotated, subject, name)?);
        }
    }
    Ok(labels)
}

/// Whether each tetrahedron is in the mesh's region with this number or name.
fn members(job: &Job, arrays: &[Array], subject: &str, name: &str) -> Result<Vec<bool>> {
    let known = job.provenance.mesh.iter().flat_map(|mesh| &mesh.regions);
    let is_meant = |(number, region): &(&i32, &RegionSummary)| {
        number.to_string() == name
            || region.name.as_ref().is_some_and(|known| known.eq_ignore_ascii_case(name))
    };
    let meant = known.clone().find(is_meant);
    // A group that holds smaller ones is meant whole.
    let group = members_of_set(arrays, meant.and_then(|(_, region)| region.name.as_deref()).unwrap_or(name));
    let region = || {
        let number = f64::from(*meant?.0);
        let numbers = &arrays.iter().find(|array| array.name == "region")?.values;
        Some(numbers.iter().map(|&own| own == number).collect())
    };
    group.or_else(region).ok_or_else(|| {
        let numbers: Vec<_> = known.map(|(number, _)| number.to_string()).collect();
        Error::input(
            format!("{subject} names `{name}`, and the mesh's regions are [{}]", numbers.join(", ")),
            "name one of those, or import the mesh with mesh.region_array",
        )
    })
}

fn cell_means(
    Annotated { mesh, point_arrays, cell_arrays }: &Annotated,
    subject: &str,
    name: &str,
) -> Result<Vec<f64>> {
    let is_meant = |array: &&Array| array.components == 1 && array.name == name;
    if let Some(array) = cell_arrays.iter().find(is_meant) {
        return Ok(array.values.clone());
    }
    let array = point_arrays.iter().find(is_meant).ok_or_else(|| {
        let scalars = cell_arrays.iter().chain(point_arrays).filter(|array| array.components == 1);
        let names: Vec<_> = scalars.map(|array| array.name.as_str()).collect();
        Error::input(
            format!(
                "{subject} names the field `{name}`, and the mesh's arrays of numbers are [{}]",
                names.join(", ")
            ),
            "name one of those, or import a mesh that has it",
        )
    })?;
    Ok(mesh
        .cells
        .iter()
        .map(|cell| cell.iter().map(|&vertex| array.values[vertex]).sum::<f64>() / 4.0)
        .collect())
}
