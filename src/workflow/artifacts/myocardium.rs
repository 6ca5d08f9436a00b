//! The myocardium that the stages after `fibers` compute on, with the parts that the settings single out.

use crate::anatomy::myocardium::{Annotations, Myocardium};
use crate::formats::groups::members_of_set;
use crate::mesh::{Array, Mesh, Point};
use crate::physics::mechanics::{Element, MechanicsSettings};
use crate::workflow::job::Job;
use crate::workflow::results::RegionSummary;
use crate::workflow::stage::Stage;
use crate::{Error, Result};

/// With fewer cells, a rank might own no node.
const LEAST_CELLS_PER_RANK: usize = 50;

pub fn load(job: &Job) -> Result<Myocardium> {
    let settings = &job.settings().mechanics;
    let (mesh, fibers) = super::fibers::load(job)?;
    if settings.element == Element::Q1 && mesh.hexahedra.is_empty() {
        return Err(Error::input(
            "mechanics.element = q1 needs a mesh of hexahedra, and this one has tetrahedra",
            "use p1 or p2; or import hexahedra, or give that setting to `mesh ideal slab`",
        ));
    }
    check_sharing(job, &mesh)?;
    crate::workflow::memory::check(&mesh, settings, job.ranks())?;
    if !job.ranks().is_serial() && settings.linear_solver != MechanicsSettings::default().linear_solver {
        job.warn("mechanics.linear_solver has no effect under MPI, where PETSC_OPTIONS chooses the solver");
    }
    let mut regions = Vec::new();
    let mut known = MeshRegions::new(job);
    for (index, region) in settings.regions.iter().enumerate() {
        regions.resize(mesh.cells.len(), None);
        let named =
            region.region.as_ref().map(|name| known.members("mechanics.regions", name)).transpose()?;
        for (cell, corners) in mesh.cells.iter().enumerate() {
            let centre = corners.iter().map(|&vertex| mesh.points[vertex]).sum::<Point>() / 4.0;
            let is_in_ball = region
                .ball_mm
                .is_none_or(|[x, y, z, radius]| (centre - Point::new(x, y, z)).norm() <= radius);
            if is_in_ball && named.as_ref().is_none_or(|members| members[cell]) {
                regions[cell] = Some(index);
            }
        }
        if !regions.contains(&Some(index)) {
            job.warn(format!(
                "entry {} of mechanics.regions has no effect, because no cell lies in it",
                index + 1
            ));
        }
    }
    let wall =
        Myocardium { regions, ..Myocardium::shared(mesh, fibers, settings.element.kind(), job.ranks()) };
    job.announce("the wall", &wall.space.partition);
    Ok(wall)
}

pub fn check_sharing(job: &Job, mesh: &Mesh) -> Result<()> {
    let ranks = job.ranks().count();
    let most = (mesh.element_count() / LEAST_CELLS_PER_RANK).max(1);
    if ranks > most {
        return Err(Error::input(
            format!("the mesh's {} cells are too few for {ranks} ranks", mesh.element_count()),
            format!("start at most {most}, or refine it with `mesh import --refine`"),
        ));
    }
    Ok(())
}

/// The myocardium with its annotations, and with the activation times of any `ep` stage.
pub fn load_for_beats(job: &Job) -> Result<Myocardium> {
    let mut wall = Myocardium { annotations: annotations(job)?, ..load(job)? };
    crate::workflow::memory::check_electrophysiology(&wall.mesh, &job.settings().ep, job.ranks())?;
    if job.provenance.find(Stage::Ep).is_some() {
        wall.annotations.arrivals = Some(super::maps::load_arrivals(job, &wall.mesh)?);
        job.progress().note("the cells fire at the activation times of the ep stage");
    }
    Ok(wall)
}

/// What electrophysiology needs besides the mesh and the fibers.
pub fn annotations(job: &Job) -> Result<Annotations> {
    let mut known = MeshRegions::new(job);
    let named = job
        .settings()
        .ep
        .zones
        .iter()
        .map(|zone| zone.region.as_ref().map(|name| known.members("ep.zones", name)).transpose());
    Ok(Annotations {
        zone_regions: named.collect::<Result<_>>()?,
        septum: septum(job).filter(|_| !is_septum_assumed(job)),
        arrivals: None,
    })
}

/// The direction from the left cavity to the middle of the septum, if there is a left cavity.
pub fn septum(job: &Job) -> Option<Point> {
    Some(job.provenance.fibers.as_ref()?.septum?.direction.into())
}

pub fn is_septum_assumed(job: &Job) -> bool {
    job.provenance.fibers.as_ref().and_then(|fibers| fibers.septum).is_some_and(|septum| septum.is_assumed())
}

struct MeshRegions<'a> {
    job: &'a Job<'a>,
    /// The arrays on the tetrahedra. They are read when first needed.
    arrays: Option<Vec<Array>>,
}

impl<'a> MeshRegions<'a> {
    fn new(job: &'a Job) -> Self {
        Self { job, arrays: None }
    }

    /// Whether each tetrahedron is in the region with this number or name.
    fn members(&mut self, setting: &str, name: &str) -> Result<Vec<bool>> {
        let arrays = match &mut self.arrays {
            Some(arrays) => arrays,
            unread => unread.insert(super::mesh::load(self.job.provenance)?.cell_arrays),
        };
        let known = self.job.provenance.mesh.iter().flat_map(|mesh| &mesh.regions);
        let is_meant = |(number, region): &(&i32, &RegionSummary)| {
            number.to_string() == name
                || region.name.as_ref().is_some_and(|known| known.eq_ignore_ascii_case(name))
        };
        let meant = known.clone().find(is_meant);
        // A group that holds smaller ones is meant whole.
        let group =
            members_of_set(arrays, meant.and_then(|(_, region)| region.name.as_deref()).unwrap_or(name));
        let region = || {
            let number = f64::from(*meant?.0);
            Some(
                arrays
                    .iter()
                    .find(|array| array.name == "region")?
                    .values
                    .iter()
                    .map(|&own| own == number)
                    .collect(),
            )
        };
        group.or_else(region).ok_or_else(|| {
            let numbers: Vec<_> = known.map(|(number, _)| number.to_string()).collect();
            Error::input(
                format!("{setting} names `{name}`, and the mesh's regions are [{}]", numbers.join(", ")),
                "name one of those, or import the mesh with mesh.region_array",
            )
        })
    }
}
