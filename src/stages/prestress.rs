//! The `prestress` stage: the wall in balance with the end-diastolic pressures.

use std::collections::BTreeMap;
use std::fs;

use serde::Serialize;

use super::job::Job;
use super::settings::Settings;
use super::stage::Stage;
use crate::cluster::Towards;
use crate::formats::Array;
use crate::formats::vtu::Grid;
use crate::mesh::Ventricle;
use crate::physics::mechanics::{Body, Element};
use crate::physics::prestress::{self, EndDiastole, Method, Outcome, RELOAD_LIMIT, Springs};
use crate::physics::wall::Wall;
use crate::solvers::vector::as_points;
use crate::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::{Error, Progress, Result};

const STATE: &str = "state";

#[derive(Serialize)]
pub struct Results {
    reload_error_mm: Option<f64>,
    /// The share of the stress that is added, and does not come from strain.
    additive_percent: f64,
    springs: Springs,
    cavities: BTreeMap<Ventricle, CavityResults>,
}

#[derive(Serialize)]
struct CavityResults {
    unloaded_volume_ml: f64,
    loaded_volume_ml: f64,
    pressure_mmhg: f64,
}

pub fn run(job: &mut Job) -> Result<Results> {
    job.settings().check_for_beats()?;
    let (settings, wall) = (job.settings(), super::wall::load(job)?);
    let mut body = Body::new(&wall, &settings.mechanics);
    let outcome = solve(&mut body, settings, job.progress())?;
    let pressures = settings.circulation.end_diastolic_pressures(body.pressure.cavities.len());
    let additive_percent = 100.0 * outcome.state.added_share(&mut body);
    warn_of_shortfalls(job, &outcome, additive_percent);
    job.record_times(body.effort.parts());
    save(job, &outcome.state, &mut body)?;

    let [unloaded, loaded] = [&outcome.state.stress_free, &outcome.state.positions]
        .map(|at| body.pressure.volumes(at) / MM3_PER_ML);
    let mut cavities = BTreeMap::new();
    for (k, cavity) in body.pressure.cavities.iter().enumerate() {
        let (unloaded_volume_ml, loaded_volume_ml, pressure_mmhg) =
            (unloaded[k], loaded[k], pressures[k] / KPA_PER_MMHG);
        job.progress().note(&format!(
            "{}: {unloaded_volume_ml:.1} mL unloaded, {loaded_volume_ml:.1} mL at {pressure_mmhg:.1} mmHg",
            cavity.ventricle.name()
        ));
        cavities
            .insert(cavity.ventricle, CavityResults { unloaded_volume_ml, loaded_volume_ml, pressure_mmhg });
    }
    Ok(Results {
        reload_error_mm: outcome.reload_error_mm,
        additive_percent,
        springs: outcome.state.springs,
        cavities,
    })
}

/// Leaves the state that it finds imposed on the body.
pub fn solve(body: &mut Body, settings: &Settings, progress: &dyn Progress) -> Result<Outcome> {
    let pressures = settings.circulation.end_diastolic_pressures(body.pressure.cavities.len());
    let solve = |body: &mut Body| prestress::solve(body, pressures, &settings.prestress, progress);
    let outcome = if (settings.mechanics.element, settings.prestress.method) == (Element::P2, Method::Unload)
        && pressures.norm() > 0.0
    {
        let linear = solve(&mut Body::new(&body.wall.in_linear_tetrahedra(), &settings.mechanics))?.state;
        prestress::unload_quadratic(body, &linear, pressures, &settings.prestress, progress)?
    } else {
        solve(body)?
    };
    outcome.state.impose_on(body);
    Ok(outcome)
}

/// The state as this stage found it, to the last bit; or as a fit of the stiffness found it anew.
pub fn load(job: &Job, wall: &Wall) -> Result<EndDiastole> {
    let path = job.input(Stage::Calibrate, STATE).or_else(|_| job.input(Stage::Prestress, STATE))?;
    let state = rmp_serde::from_slice(&fs::read(&path).map_err(|error| Error::reading(&path, &error))?).ok();
    let state = state.map(|state: EndDiastole| state.carried(&wall.solid.part, Towards::Part));
    state.filter(|state| state.positions.len() == wall.positions().len()).ok_or_else(|| {
        Error::input(
            format!("{} is not the end-diastolic state of this mesh", path.display()),
            "run `myobeat prestress` again with --force",
        )
    })
}

/// The strains and stresses at the vertices, for viewing. Only the leading rank gets any.
pub fn fields(body: &mut Body, positions: &[f64]) -> impl Iterator<Item = Array> + use<> {
    let names = ["fiber_strain", "jacobian", "fiber_stress", "sheet_stress"].into_iter();
    let fields = body.outputs(positions).map(|values| body.wall.part.collect(values, 1));
    names.zip(fields).map(|(name, values)| Array::scalars(name, values).single())
}

pub fn save(job: &mut Job, state: &EndDiastole, body: &mut Body) -> Result<()> {
    let (mesh, fields) = (&body.wall.mesh, fields(body, &state.positions));
    let state = &state.clone().carried(&body.wall.solid.part, Towards::Whole);
    if !job.ranks().leads() {
        return Ok(());
    }
    let stress_free = &as_points(&state.stress_free)[..mesh.points.len()];
    let moved: Vec<_> =
        as_points(&state.positions).iter().zip(stress_free).map(|(loaded, free)| loaded - free).collect();
    let arrays = [Array::vectors("displacement", &moved).single()].into_iter().chain(fields);
    arrays
        .fold(Grid::of(mesh, stress_free), Grid::with_point_array)
        .write(&job.output("unloaded", "unloaded.vtu")?)?;
    let path = job.output(STATE, "state.msgpack")?;
    let bytes = rmp_serde::to_vec_named(state).map_err(std::io::Error::other);
    bytes.and_then(|bytes| fs::write(&path, bytes)).map_err(|error| Error::writing(&path, error))
}

fn warn_of_shortfalls(job: &Job, outcome: &Outcome, additive_percent: f64) {
    if outcome.state.springs == Springs::SlackUnloaded {
        job.warn("the wall is too thin or flat to bear the end-diastolic pressure alone, so the pericardial springs share it");
    }
    if job.settings().prestress.method == Method::Unload && additive_percent > 0.0 {
        job.warn(format!(
            "no stress-free shape inflates stably to the mesh at the full pressure, as happens with thin, flat or dented walls; \
             an added stress makes up {additive_percent:.0} % of the whole"
        ));
    }
    if let Some(error) = outcome.reload_error_mm.filter(|&error| error > RELOAD_LIMIT) {
        job.warn(format!(
            "inflated to the end-diastolic pressure, the wall settles up to {error:.2} mm from the mesh"
        ));
    }
}
