//! The stressed state at end-diastole. A scan shows the heart under pressure, not at rest.

mod additive;
mod continuation;
mod inflate;
#[cfg(test)]
mod tests;
mod unload;

use nalgebra::Vector2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::mechanics::{Body, Constraint, MechanicsSettings, PressureLoad};
use crate::cluster::{Part, Towards};
use crate::solvers::Block;
use crate::solvers::vector::{add_scaled, as_points};
use crate::{Error, Progress, Result};

/// A wall that reloads farther from the mesh than this, in mm, has found another equilibrium.
pub const RELOAD_LIMIT: f64 = 0.1;

/// Tried in turn, as multiples of the miss. A dent that can snap through has a stable state on each side.
const CORRECTIONS: [f64; 6] = [-0.7, 2.0, 1.0, -1.5, -0.35, 1.5];

/// A wall that misses by more than this, in mm, has buckled and not merely snapped through a dent.
const LARGEST_DENT: f64 = 1.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Finds the stress-free shape that inflates to the mesh (Quarteroni 2017, 6.3).
    Unload,
    /// Keeps the mesh unstrained, and adds a stress that balances the pressure (Azzolin 2018).
    Additive,
    /// Takes the mesh as stress-free, and inflates it.
    Inflate,
}

/// How the wall comes to carry the end-diastolic pressure.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PrestressSettings {
    /// What the mesh is taken to be.
    pub method: Method,
    /// The iterations stop when no vertex moves by more than this.
    #[schemars(range(min = 1e-8, max = 0.1))]
    pub tolerance_mm: f64,
}

impl Default for PrestressSettings {
    fn default() -> Self {
        Self { method: Method::Unload, tolerance_mm: 1e-3 }
    }
}

impl PrestressSettings {
    pub fn check(&self, mechanics: &MechanicsSettings) -> Result<()> {
        if self.method == Method::Unload
            && mechanics.pressure_load != PressureLoad::Follower
            && mechanics.base.constraint != Constraint::Fixed
        {
            return Err(Error::input(
                "prestress.method = unload does not go with mechanics.pressure_load = dead or endocardium on a base that is not fixed: \
                 that load has a net force, which springs at rest cannot bear",
                "set prestress.method = additive, as the papers do, or mechanics.base.constraint = fixed",
            ));
        }
        Ok(())
    }
}

/// Where the springs that support the wall bear no load.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Springs {
    SlackAsImaged,
    /// They then share the end-diastolic load, as a real pericardium does with the thin right wall.
    SlackUnloaded,
}

/// The wall in equilibrium with the end-diastolic pressures.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EndDiastole {
    pub stress_free: Vec<f64>,
    pub positions: Vec<f64>,
    /// The added second Piola stress at each site, in the material frame, or none.
    pub prestress: Vec<Block>,
    pub springs: Springs,
}

impl EndDiastole {
    pub fn carried(mut self, part: &Part, towards: Towards) -> Self {
        part.carry(towards, &mut self.stress_free, 3);
        part.carry(towards, &mut self.positions, 3);
        part.carry_cells(towards, &mut self.prestress);
        self
    }

    pub fn impose_on(&self, body: &mut Body) {
        body.set_stress_free_shape(&self.stress_free);
        body.set_prestress(&self.prestress);
        body.support.rest.copy_from_slice(self.springs_rest(body.wall.positions()));
    }

    fn springs_rest<'a>(&'a self, imaged: &'a [f64]) -> &'a [f64] {
        match self.springs {
            Springs::SlackAsImaged => imaged,
            Springs::SlackUnloaded => &self.stress_free,
        }
    }

    /// The added stress over the whole stress, as root mean squares. This state must be imposed on `body`.
    pub fn added_share(&self, body: &mut Body) -> f64 {
        let ranks = body.wall.ranks();
        let added = ranks.norm(self.prestress.as_flattened());
        if added > 0.0 { added / ranks.norm(body.site_stresses(&self.positions).as_flattened()) } else { 0.0 }
    }
}

pub struct Outcome {
    pub state: EndDiastole,
    /// The largest distance from the mesh to where the pressure really takes the wall. `None` where
    /// the mesh is not meant to be that place.
    pub reload_error_mm: Option<f64>,
}

pub fn solve(
    body: &mut Body,
    pressures: Vector2<f64>,
    settings: &PrestressSettings,
    progress: &dyn Progress,
) -> Result<Outcome> {
    let (imaged, task) =
        (body.wall.positions(), Task { pressures, tolerance: settings.tolerance_mm, progress });
    let mut state = EndDiastole {
        stress_free: imaged.to_vec(),
        positions: imaged.to_vec(),
        prestress: Vec::new(),
        springs: Springs::SlackAsImaged,
    };
    if pressures == Vector2::zeros() {
        return Ok(Outcome { state, reload_error_mm: Some(0.0) });
    }
    match settings.method {
        Method::Unload => unload_and_reload(body, state, &task),
        Method::Additive => {
            (state.prestress, state.positions) = additive::solve(body, imaged, &task)?;
            Ok(Outcome { reload_error_mm: Some(largest_distance(body, &state.positions, imaged)), state })
        }
        Method::Inflate => {
            state.positions = inflate::solve(body, &state, &task)?;
            Ok(Outcome { state, reload_error_mm: None })
        }
    }
}

#[derive(Clone, Copy)]
struct Task<'a> {
    pressures: Vector2<f64>,
    /// In mm.
    tolerance: f64,
    progress: &'a dyn Progress,
}

/// A thin, flat wall can bear its pressure alone only from a crumpled shape, if at all. It is then unloaded with
/// the springs' help; and what even that leaves of the pressure, an added stress bears.
fn unload_and_reload(body: &mut Body, start: EndDiastole, task: &Task) -> Result<Outcome> {
    let (mut attempts, mut furthest) = (Vec::<Outcome>::new(), start.clone());
    let error = |outcome: &Outcome| outcome.reload_error_mm.unwrap_or(f64::INFINITY);
    for springs in [Springs::SlackAsImaged, Springs::SlackUnloaded] {
        let (stress_free, share) = unload::solve(body, springs, None, task)?;
        furthest = EndDiastole { stress_free, springs, ..start.clone() };
        if share == 1.0 {
            attempts.extend(unless_given_up(reload(body, furthest.clone(), task))?);
        }
        if attempts.iter().any(|outcome| error(outcome) <= LARGEST_DENT) {
            break;
        }
    }
    if let Some(best) = attempts.into_iter().min_by(|a, b| error(a).total_cmp(&error(b))) {
        return Ok(best);
    }
    furthest.impose_on(body);
    (furthest.prestress, furthest.positions) = additive::solve(body, &furthest.stress_free, task)?;
    Ok(Outcome {
        reload_error_mm: Some(largest_distance(body, &furthest.positions, &start.positions)),
        state: furthest,
    })
}

/// Starts from what linear elements on the same mesh have found. Quadratic ones bend so much more easily that a thin
/// wall buckles on the way through the low pressures.
pub fn unload_quadratic(
    body: &mut Body,
    linear: &EndDiastole,
    pressures: Vector2<f64>,
    settings: &PrestressSettings,
    progress: &dyn Progress,
) -> Result<Outcome> {
    let (task, springs) = (&Task { pressures, tolerance: settings.tolerance_mm, progress }, linear.springs);
    let (positions, mut stress_free) =
        (body.wall.positions().to_vec(), body.wall.solid.with_middles(&linear.stress_free));
    unload::settle_stiff_modes(body, &mut stress_free, task);
    let (stress_free, share) = unload::solve(body, springs, Some(&stress_free), task)?;
    let state = EndDiastole { stress_free, positions, prestress: Vec::new(), springs };
    let reloaded = if share == 1.0 { unless_given_up(reload(body, state, task))? } else { None };
    reloaded.map_or_else(|| solve(body, pressures, settings, progress), Ok)
}

fn unless_given_up<T>(attempt: Result<T>) -> Result<Option<T>> {
    match attempt {
        Err(Error::Solver { .. }) => Ok(None),
        other => other.map(Some),
    }
}

/// Unloading makes the image an equilibrium, but not always a stable one: a dent in a thin wall may snap
/// through. So the shape is inflated again from rest, and corrected if it misses the image.
fn reload(body: &mut Body, mut state: EndDiastole, task: &Task) -> Result<Outcome> {
    let (imaged, reloaded) = (body.wall.positions(), inflate::solve(body, &state, task)?);
    let mut error = largest_distance(body, &reloaded, imaged);
    let missed = EndDiastole { positions: reloaded, ..state.clone() };
    for reach in CORRECTIONS {
        if error <= RELOAD_LIMIT || error > LARGEST_DENT || state.springs == Springs::SlackUnloaded {
            break;
        }
        if let Some(other) = unless_given_up(corrected(body, &missed, reach, task))?
            && largest_distance(body, &other.positions, imaged) <= RELOAD_LIMIT
        {
            (error, state) = (largest_distance(body, &other.positions, imaged), other);
        }
    }
    Ok(Outcome { state, reload_error_mm: Some(error) })
}

/// Moves the shape back by `reach` times the miss, which gives the image the strains of the stable state
/// nearby. A small added stress takes up what that leaves unbalanced.
fn corrected(body: &mut Body, missed: &EndDiastole, reach: f64, task: &Task) -> Result<EndDiastole> {
    let mut state = missed.clone();
    add_scaled(&mut state.stress_free, -reach, &missed.positions);
    add_scaled(&mut state.stress_free, reach, body.wall.positions());
    unload::settle_stiff_modes(body, &mut state.stress_free, task);
    state.prestress = additive::solve(body, &state.stress_free, task)?.0;
    state.positions = inflate::solve(body, &state, task)?;
    Ok(state)
}

fn largest_distance(body: &Body, a: &[f64], b: &[f64]) -> f64 {
    let distances = as_points(a).iter().zip(as_points(b)).map(|(a, b)| (a - b).norm());
    body.wall.ranks().max(distances.fold(0.0, f64::max))
}

fn gave_up(task: &str, body: &Body, positions: &[f64], share: f64) -> Error {
    let (cell, ratio) = body.most_distorted_cell(positions);
    Error::solver(
        format!(
            "{task} gave up at {:.0} % of the end-diastolic pressure; element {cell} is the most distorted, with J = {ratio:.3}",
            100.0 * share
        ),
        "lower circulation.lv.end_diastolic_pressure_mmhg, stiffen mechanics.material, or improve the mesh there",
    )
}
