//! Makes the imaged balance a stable one.
//!
//! A dent or a thin rim in an image may be in balance and yet ready to snap through, although the heart that was scanned did
//! not. So each unstable mode of the tangent gets a neo-Hookean modulus where it shears the wall. That material is unstrained
//! in the image, and so leaves the balance as it is. Its modulus vanishes with the instability, so results do not jump.

use nalgebra::Matrix3;

use super::{EndDiastole, LoadCase, RELOAD_LIMIT, inflate, largest_distance, unless_given_up};
use crate::Result;
use crate::base::progress::reached;
use crate::linalg::gmres::Preconditioned;
use crate::linalg::lobpcg::{Lobpcg, Mode};
use crate::linalg::vector::{add_scaled, as_flat, as_points};
use crate::mesh::Point;
use crate::physics::mechanics::SolidProblem;
use crate::solvers::quasi_newton::System;

/// The modes that tell whether the wall is stable, and those that are braced at a time if it is not.
const PROBING_MODES: usize = 2;
const BRACED_MODES: usize = 8;
const MAX_ROUNDS: usize = 20;
/// A rigid motion of a wall without springs has no stiffness, which round-off can make negative by this many kPa/mm².
const NEUTRAL: f64 = 1e-6;
/// An unstable mode gains this many times the stiffness that it lacks.
const OVERSHOOT: f64 = 3.0;
/// Moduli in kPa, tried in turn where the wall snaps through at a lower pressure. The first is about a filling pressure.
const SNAP_MODULI: [f64; 4] = [2.0, 8.0, 32.0, 128.0];

/// Adds to the bracing of a state that is imposed on `body`. Returns whether the state is then stable.
pub fn stabilise(body: &mut SolidProblem, state: &mut EndDiastole, task: &LoadCase) -> Result<bool> {
    task.progress.start("checking the stability");
    let wall = body.wall;
    let pressures = task.pressures;
    let masses: Vec<_> = wall.space.elements.node_volumes.iter().flat_map(|&volume| [volume; 3]).collect();
    let eigensolver = Lobpcg { ranks: wall.ranks(), masses: &masses, resolution: NEUTRAL };
    let mut modes = Vec::<Mode>::new();
    let mut count = PROBING_MODES;
    for round in 0..MAX_ROUNDS {
        if round != 1 && body.factor(wall.positions(), pressures).is_err() {
            break;
        }
        let mut tangent = ExactTangent { body, pressures };
        let mut guesses: Vec<_> = modes.into_iter().map(|mode| mode.shape).collect();
        guesses.extend((guesses.len()..count).map(|index| tangent.guess(index, &masses)));
        modes = eigensolver.lowest_modes(&mut tangent, guesses);
        match modes.first() {
            None => break,
            Some(lowest) if lowest.value >= -NEUTRAL => return Ok(true),
            Some(_) if count == PROBING_MODES => count = BRACED_MODES,
            Some(_) => {
                state.bracing.resize(state.prestrain.len(), 0.0);
                modes
                    .iter()
                    .filter(|mode| mode.value < 0.0)
                    .for_each(|mode| brace(body, mode, &mut state.bracing));
                body.set_bracing(&state.bracing, &state.prestrain);
            }
        }
        reached(task.progress, round as f64 / MAX_ROUNDS as f64)?;
    }
    Ok(false)
}

/// Braces what snaps through as the ventricles start to fill, and does not come back. Returns how far, in mm, the refilled wall
/// then ends from the image, unless it cannot be refilled.
pub fn hold_while_refilling(
    body: &mut SolidProblem,
    state: &mut EndDiastole,
    task: &LoadCase,
) -> Result<Option<f64>> {
    let mut moduli = SNAP_MODULI.into_iter();
    loop {
        let Some(mut miss) = unless_given_up(inflate::refill(body, state, task))? else { return Ok(None) };
        let error = largest_distance(body, &miss, &state.positions);
        let Some(modulus) = moduli.next().filter(|_| error > RELOAD_LIMIT) else { return Ok(Some(error)) };
        add_scaled(&mut miss, -1.0, &state.positions);
        let shears = squared_shears(body, &miss);
        let largest = body.wall.ranks().max(shears.iter().copied().fold(0.0, f64::max));
        state.bracing.resize(state.prestrain.len(), 0.0);
        state.bracing.iter_mut().zip(shears).for_each(|(sum, shear)| *sum += modulus * shear / largest);
        body.set_bracing(&state.bracing, &state.prestrain);
    }
}

/// Adds the moduli of least square that stiffen this mode enough.
fn brace(body: &SolidProblem, mode: &Mode, moduli: &mut [f64]) {
    let shears = squared_shears(body, &mode.shape);
    let volumes = body.wall.space.elements.gauss_point_volumes();
    let norm = shears.iter().zip(volumes).map(|(shear, volume)| volume * shear * shear).sum();
    let norm = body.wall.ranks().sum(norm);
    for (modulus, shear) in moduli.iter_mut().zip(shears) {
        *modulus -= OVERSHOOT * mode.value * shear / norm;
    }
}

/// Twice the square of a movement's deviatoric strain at each Gauss point, which is its stiffness there for a unit shear modulus.
fn squared_shears(body: &SolidProblem, movement: &[f64]) -> Vec<f64> {
    let space = &body.wall.space;
    body.at_gauss_points(|place| {
        let [frame, gradient] = [&space.points[..], as_points(movement)]
            .map(|values| space.elements.gradient(place.index, place.first_lane, values));
        let strain = frame.tr_mul(&gradient).symmetric_part();
        2.0 * (strain - Matrix3::from_diagonal_element(strain.trace() / 3.0)).norm_squared()
    })
}

/// The tangent of the imaged balance. The factor only approximates it, and is too stiff to tell its stability.
struct ExactTangent<'a, 'b> {
    body: &'a mut SolidProblem<'b>,
    pressures: &'a [f64],
}

impl ExactTangent<'_, '_> {
    /// The wall's response to a rough load, in which its softest modes stand out. Every rank makes the same load.
    fn guess(&mut self, index: usize, masses: &[f64]) -> Vec<f64> {
        let waves = Matrix3::new(0.9, 2.3, -1.7, -2.1, 0.7, 1.3, 1.1, -1.9, 2.9) * (index + 1) as f64;
        let load: Vec<Point> =
            self.body.wall.space.points.iter().map(|at| (waves * at).map(f64::sin)).collect();
        let mut load: Vec<_> = as_flat(&load).iter().zip(masses).map(|(load, mass)| load * mass).collect();
        self.body.boundary.absorb(&mut load);
        let mut response = vec![0.0; load.len()];
        self.precondition(&load, &mut response);
        response
    }
}

impl Preconditioned for ExactTangent<'_, '_> {
    fn multiply(&mut self, movement: &[f64], change: &mut [f64]) {
        let imaged = self.body.wall.positions();
        let relaxed = vec![0.0; self.body.activation.len()];
        self.body.residual_change((imaged, self.pressures), movement, &relaxed, change);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        self.body.precondition(residual, correction);
    }
}
