//! The myocardium that the stages after `fibers` compute on, with the parts that the settings single out.

use crate::anatomy::fibers::FiberField;
use crate::anatomy::myocardium::{Annotations, Myocardium, SinusNode};
use crate::anatomy::regions::Region;
use crate::mesh::{Mesh, Point};
use crate::physics::mechanics::Element;
use crate::settings::{Settings, lookup, to_json};
use crate::workflow::job::Job;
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
    let annotations = annotations(job, &mesh, &fibers)?;
    let wall =
        Myocardium { annotations, ..Myocardium::shared(mesh, fibers, settings.element.kind(), job.ranks()) };
    for Region { selector, subject, is_built_in, .. } in settings.regions(&wall.annotations.regions) {
        if !is_built_in
            && !(0..wall.mesh.cells.len()).any(|cell| selector.contains_cell(wall.anatomy(), cell))
        {
            job.warn(format!("{subject} has no effect, because no cell lies in it"));
        }
    }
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

/// The myocardium with the activation times of any `ep` stage.
pub fn load_for_beats(job: &Job) -> Result<Myocardium> {
    let mut wall = load(job)?;
    crate::workflow::memory::check_electrophysiology(&wall.mesh, &job.settings().ep, job.ranks())?;
    if job.provenance.find(Stage::Ep).is_some() {
        check_sinus_time(job, &wall)?;
        wall.annotations.arrivals = Some(super::maps::load_arrivals(job, &wall.mesh)?);
        job.progress().note("the cells fire at the activation times of the ep stage");
    }
    Ok(wall)
}

/// The `ep` stage has timed a whole heart's atria from the end of its own beat.
fn check_sinus_time(job: &Job, wall: &Myocardium) -> Result<()> {
    let Some((stage, sinus)) = job.provenance.find(Stage::Ep).zip(wall.annotations.sinus_node) else {
        return Ok(());
    };
    let now = to_json(job.settings());
    let changed =
        Stage::SINUS_KEYS.into_iter().find(|key| lookup(&stage.manifest.settings, key) != lookup(&now, key));
    changed.map_or(Ok(()), |key| {
        Err(Error::input(
            format!(
                "{key} has changed since the ep stage, whose sinus node does not fire at {:.0} ms",
                sinus.start_ms
            ),
            "run `myobeat ep` again with this setting",
        ))
    })
}

/// What the physics needs besides the mesh and the fibers.
pub fn annotations(job: &Job, mesh: &Mesh, fibers: &FiberField) -> Result<Annotations> {
    let settings = job.settings();
    let regions = settings.models().regions_on(mesh);
    let selected = [settings.mechanics.regions(&regions), settings.ep.regions(&regions)].concat();
    Ok(Annotations {
        labels: super::labels::load(job, (mesh, fibers), &selected)?,
        regions,
        septum: septum(job).filter(|_| !is_septum_assumed(job)),
        arrivals: None,
        sinus_node: sinus_node(settings, fibers),
    })
}

pub fn sinus_node(settings: &Settings, fibers: &FiberField) -> Option<SinusNode> {
    let period_ms = settings.beat.duration_ms;
    let start_ms = (period_ms - settings.circulation.av_delay_in(period_ms)).max(0.0);
    fibers.sinus_node().map(|vertex| SinusNode { vertex, start_ms, period_ms })
}

/// The direction from the left cavity to the middle of the septum, if there is a left cavity.
pub fn septum(job: &Job) -> Option<Point> {
    Some(job.provenance.fibers.as_ref()?.septum?.direction.into())
}

pub fn is_septum_assumed(job: &Job) -> bool {
    job.provenance.fibers.as_ref().and_then(|fibers| fibers.septum).is_some_and(|septum| septum.is_assumed())
}
