//! The `prestress` stage: the wall in balance with the end-diastolic pressures.

use std::collections::BTreeMap;
use std::fs;

use serde::Serialize;

use crate::anatomy::myocardium::Myocardium;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::comm::Transfer;
use crate::fem::Field;
use crate::formats::vtu::Grid;
use crate::linalg::vector::as_points;
use crate::mesh::{Array, Cavity, Chamber, Mesh, one_layer_share};
use crate::physics::mechanics::{Element, SolidProblem};
use crate::settings::Settings;
use crate::simulation::prestress::{self, EndDiastole, Method, Outcome, RELOAD_LIMIT, Springs};
use crate::workflow::artifacts::myocardium;
use crate::workflow::job::Job;
use crate::workflow::recording::write_msgpack;
use crate::workflow::stage::Stage;
use crate::{Error, Progress, Result};

const STATE: &str = "state";

/// Less bracing than this, in kPa, changes little. It is about the shear modulus of the passive wall.
const NOTABLE_BRACING: f64 = 1.0;
/// Beyond these shares, the state is no longer just the strained wall of the image.
const LARGEST_ADDED_PERCENT: f64 = 10.0;
const LARGEST_BRACED_PERCENT: f64 = 10.0;
const LARGEST_ONE_LAYER_SHARE: f64 = 0.5;

#[derive(Serialize)]
pub struct PrestressResults {
    reload_error_mm: Option<f64>,
    /// The share of the stress that is added, and does not come from strain.
    additive_percent: f64,
    /// The share of the wall that is stiffened against buckling.
    braced_percent: f64,
    mean_fiber_stretch: f64,
    springs: Springs,
    cavities: BTreeMap<Chamber, PrestressedCavity>,
}

#[derive(Serialize)]
struct PrestressedCavity {
    unloaded_volume_ml: Option<f64>,
    loaded_volume_ml: f64,
    pressure_mmhg: f64,
    /// The mean over the part of the wall that is nearest to this cavity.
    mean_fiber_stretch: f64,
}

pub fn run(job: &mut Job) -> Result<PrestressResults> {
    job.settings().check_for_beats()?;
    if job.settings().beat.blood == crate::simulation::BloodModel::Flow {
        super::flow::refuse_whole_heart(job, "beat.blood = flow")?;
    }
    let settings = job.settings();
    let wall = myocardium::load(job)?;
    warn_of_one_layer(job, &wall.mesh);
    let mut body = SolidProblem::new(&wall, &settings.mechanics);
    let outcome = solve(&mut body, settings, job.progress())?;
    let results = assess(job, settings, &outcome, &mut body);
    job.record_times(body.effort.parts());
    save(job, &outcome, &mut body)?;
    Ok(results)
}

/// Reports the figures of an outcome that is imposed on `body`, and warns of its shortfalls.
pub fn assess(
    job: &Job,
    settings: &Settings,
    outcome: &Outcome,
    body: &mut SolidProblem,
) -> PrestressResults {
    let state = &outcome.state;
    let wall = body.wall;
    let pressures = settings.circulation.end_diastolic_pressures();
    let mut squared_stretches = vec![0.0; wall.elements.nodes()];
    body.fiber_stretch(Field::fixed(&state.positions), &mut squared_stretches);
    let mean_stretch = |ventricle: Option<Chamber>| {
        let vertices = wall.elements.node_volumes.iter().zip(&squared_stretches).zip(&wall.chamber_labels);
        let own = vertices.filter(|(_, side)| ventricle.is_none_or(|wanted| wanted == **side));
        wall.ranks()
            .weighted_mean(own.map(|((&volume, squared), _)| (volume, squared.sqrt())))
            .unwrap_or(f64::NAN)
    };

    let unloaded = outcome.unloaded.as_deref().map(|positions| body.pressure.volumes(positions));
    let loaded = body.pressure.volumes(&state.positions);
    let mut cavities = BTreeMap::new();
    for cavity in &body.pressure.cavities {
        let figures = PrestressedCavity {
            unloaded_volume_ml: unloaded.map(|volumes| volumes[cavity.chamber] / MM3_PER_ML),
            loaded_volume_ml: loaded[cavity.chamber] / MM3_PER_ML,
            pressure_mmhg: pressures[cavity.chamber] / KPA_PER_MMHG,
            mean_fiber_stretch: mean_stretch(Some(cavity.chamber)),
        };
        job.progress().note(&format!(
            "{}: {}{:.1} mL at {:.1} mmHg, fibers stretched by {:.1} %",
            cavity.chamber.name(),
            figures.unloaded_volume_ml.map_or(String::new(), |volume| format!("{volume:.1} mL unloaded, ")),
            figures.loaded_volume_ml,
            figures.pressure_mmhg,
            100.0 * (figures.mean_fiber_stretch - 1.0),
        ));
        cavities.insert(cavity.chamber, figures);
    }
    let is_braced =
        |gauss_point: usize| state.bracing.get(gauss_point).is_some_and(|&modulus| modulus > NOTABLE_BRACING);
    let gauss_points = wall.space.elements.gauss_point_volumes().into_iter().enumerate();
    let results = PrestressResults {
        reload_error_mm: outcome.reload_error_mm,
        additive_percent: 100.0 * state.added_share(body),
        braced_percent: wall
            .ranks()
            .weighted_mean(
                gauss_points.map(|(gauss_point, volume)| (volume, 100.0 * f64::from(is_braced(gauss_point)))),
            )
            .unwrap_or(0.0),
        mean_fiber_stretch: mean_stretch(None),
        springs: state.springs,
        cavities,
    };
    warn_of_shortfalls(job, settings.prestress.method, outcome, &results);
    results
}

/// Finds the end-diastolic state, and leaves it imposed on the body.
pub fn solve(body: &mut SolidProblem, settings: &Settings, progress: &dyn Progress) -> Result<Outcome> {
    let pressures = settings.circulation.end_diastolic_pressures();
    let solve = |body: &mut SolidProblem| prestress::solve(body, pressures, &settings.prestress, progress);
    let outcome = if (settings.mechanics.element, settings.prestress.method) == (Element::P2, Method::Unload)
        && body.pressure.of_blood(pressures).iter().any(|&pressure| pressure > 0.0)
    {
        let linear =
            solve(&mut SolidProblem::new(&body.wall.in_linear_tetrahedra(), &settings.mechanics))?.state;
        prestress::unload_quadratic(body, &linear, pressures, &settings.prestress, progress)?
    } else {
        solve(body)?
    };
    outcome.state.impose_on(body);
    Ok(outcome)
}

/// The state as this stage found it, to the last bit; or as a fit of the stiffness found it anew.
pub fn load(job: &Job, wall: &Myocardium) -> Result<EndDiastole> {
    let path = job.input(Stage::Calibrate, STATE).or_else(|_| job.input(Stage::Prestress, STATE))?;
    let state = rmp_serde::from_slice(&fs::read(&path).map_err(|error| Error::reading(&path, &error))?).ok();
    let state = state.map(|state: EndDiastole| state.transferred(&wall.space.partition, Transfer::Scatter));
    state.filter(|state| state.positions.len() == wall.positions().len()).ok_or_else(|| {
        Error::input(
            format!("{} is not the end-diastolic state of this mesh", path.display()),
            "run `myobeat prestress` again with --force",
        )
    })
}

/// The strains and stresses at the vertices, for viewing. Only the root rank gets any.
fn fields(body: &mut SolidProblem, positions: &[f64]) -> impl Iterator<Item = Array> + use<> {
    let names = ["fiber_strain", "jacobian", "fiber_stress", "sheet_stress"].into_iter();
    let fields = body.outputs(positions).map(|values| body.wall.partition.gather(values, 1));
    names.zip(fields).map(|(name, values)| Array::scalars(name, values).single())
}

pub fn save(job: &mut Job, outcome: &Outcome, body: &mut SolidProblem) -> Result<()> {
    let mesh = &body.wall.mesh;
    let partition = &body.wall.space.partition;
    let fields = fields(body, &outcome.state.positions);
    let unloaded = partition.gather(outcome.unloaded.as_ref().unwrap_or(&outcome.state.positions).clone(), 3);
    let state = &outcome.state.clone().transferred(partition, Transfer::Gather);
    if !job.ranks().is_root() {
        return Ok(());
    }
    let unloaded = &as_points(&unloaded)[..mesh.points.len()];
    let moved: Vec<_> = as_points(&state.positions)
        .iter()
        .zip(unloaded)
        .map(|(loaded, unloaded)| loaded - unloaded)
        .collect();
    let arrays = [Array::vectors("displacement", &moved).single()].into_iter().chain(fields);
    arrays
        .fold(Grid::of(mesh, unloaded), Grid::with_point_array)
        .write(&job.output("unloaded", "unloaded.vtu")?)?;
    let path = job.output(STATE, "state.msgpack")?;
    let mut bytes = Vec::new();
    write_msgpack(&mut bytes, state)
        .and_then(|()| fs::write(&path, bytes))
        .map_err(|error| Error::writing(&path, error))
}

fn warn_of_shortfalls(job: &Job, method: Method, outcome: &Outcome, results: &PrestressResults) {
    const STIFFEN: &str = "check the mesh for dents and knife-edged rims, or stiffen mechanics.material";
    let &PrestressResults { additive_percent, braced_percent, .. } = results;
    let remedy =
        if method == Method::Unload { "prestress.method = prestrain needs no such shape" } else { STIFFEN };
    if outcome.state.springs == Springs::SlackUnloaded {
        job.warn(format!(
            "the wall is too thin or flat for a stress-free shape to bear the end-diastolic pressure alone, so the \
             pericardial springs share it; {remedy}"
        ));
    }
    if method == Method::Unload && additive_percent > 0.0 {
        job.warn(format!(
            "no stress-free shape inflates stably to the mesh at the full pressure, as happens with thin, flat or dented walls, \
             so an added stress makes up {additive_percent:.0} % of the whole; {remedy}"
        ));
    }
    if method == Method::Prestrain && additive_percent > LARGEST_ADDED_PERCENT {
        job.warn(format!(
            "the prestrain is so large that an added stress makes up {additive_percent:.0} % of the whole; {remedy}"
        ));
    }
    if braced_percent > LARGEST_BRACED_PERCENT {
        job.warn(format!(
            "the imaged wall would buckle under its pressure, so {braced_percent:.0} % of it has been stiffened; {remedy}"
        ));
    }
    if !outcome.is_stable {
        job.warn(format!("the imaged wall is an unstable balance, and will buckle in the beat; {remedy}"));
    }
    if outcome.unloaded.is_none() {
        job.warn(format!(
            "the wall collapses before its pressure is gone, so there is no unloaded volume, and unloaded.vtu holds the \
             loaded shape; {remedy}"
        ));
    }
    match outcome.reload_error_mm {
        Some(error) if error > RELOAD_LIMIT => job.warn(format!(
            "when its pressure is lowered and raised again, the wall settles up to {error:.2} mm from the mesh; {remedy}"
        )),
        None if method != Method::Inflate => {
            job.warn(format!("the wall finds no balance when its pressure is lowered and raised again; {remedy}"));
        }
        _ => {}
    }
}

/// Linear elements cannot bend within one layer. The built-in left ventricle is smooth enough not to need it.
fn warn_of_one_layer(job: &Job, mesh: &Mesh) {
    let is_thin = |cavity: &&Cavity| one_layer_share(mesh, cavity.endocardium) > LARGEST_ONE_LAYER_SHARE;
    let cavities = mesh.ventricles().mesh.cavities();
    let names: Vec<_> = cavities.iter().filter(is_thin).map(|cavity| cavity.chamber.name()).collect();
    let is_smooth = !job.provenance.is_imported() && cavities.len() == 1;
    if job.settings().mechanics.element == Element::P1 && !is_smooth && !names.is_empty() {
        job.warn(format!(
            "the wall of the {} is mostly one cell thick, where linear elements bend too stiffly, and ejection fractions \
             can be several points off; check them with --refine 1 or mechanics.element = p2, which take ten times as long or more",
            names.join(" and the ")
        ));
    }
}
