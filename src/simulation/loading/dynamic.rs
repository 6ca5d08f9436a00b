//! The generalised-alpha method (Chung and Hulbert 1993), with the balance at the intermediate state.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::LoadSettings;
use crate::linalg::vector::add_scaled;
use crate::physics::mechanics::SolidProblem;

const PREDICTOR_POINTS: usize = 3;

#[derive(Clone, Serialize, Deserialize)]
pub struct GeneralisedAlpha {
    alpha_m: f64,
    alpha_f: f64,
    velocities: Vec<f64>,
    accelerations: Vec<f64>,
    /// Where the intermediate state would be without the new acceleration.
    coasting: Vec<f64>,
    intermediate: Vec<f64>,
    /// The last intermediate states, newest first, each with its time from the start of the next step. They predict
    /// far better than the accelerations, which ring.
    past: VecDeque<(f64, Vec<f64>)>,
}

impl GeneralisedAlpha {
    pub fn at_rest(settings: &LoadSettings, size: usize) -> Self {
        let zeros = vec![0.0; size];
        let alpha_m = settings.alpha_m;
        let alpha_f = settings.alpha_f;
        Self {
            alpha_m,
            alpha_f,
            velocities: zeros.clone(),
            accelerations: zeros.clone(),
            coasting: zeros.clone(),
            intermediate: zeros,
            past: VecDeque::new(),
        }
    }

    /// Its vectors, which have three values for each node.
    pub fn fields(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let own = [&mut self.velocities, &mut self.accelerations, &mut self.coasting, &mut self.intermediate];
        own.into_iter().chain(self.past.iter_mut().map(|(_, state)| state))
    }

    /// Takes one step, or changes nothing if it fails. `solve` finds the equilibrium at a share of the way through it.
    pub fn step(
        &mut self,
        body: &mut SolidProblem,
        positions: &mut [f64],
        dt: f64,
        solve: impl FnOnce(&mut SolidProblem, &mut [f64], f64) -> bool,
    ) -> bool {
        let share = 1.0 - self.alpha_f;
        let gamma = 0.5 - self.alpha_m + self.alpha_f;
        let beta = (gamma + 0.5).powi(2) / 4.0;
        let boundary = &mut body.boundary;
        // The new acceleration, for each mm that the intermediate state lies beyond coasting.
        let gain = 1.0 / (share * beta * dt * dt);
        boundary.leading = gamma / (beta * dt);
        boundary.inertia = (1.0 - self.alpha_m) * gain / boundary.leading;
        for (index, x) in positions.iter().enumerate() {
            let v = self.velocities[index];
            let a = self.accelerations[index];
            let coasting = x + share * dt * (v + dt * (0.5 - beta) * a);
            let velocity = v + share * dt * (1.0 - gamma) * a;
            boundary.known_velocity[index] = velocity - boundary.leading * coasting;
            boundary.known_acceleration[index] = self.alpha_m * a - boundary.inertia * velocity;
            self.coasting[index] = coasting;
        }
        self.predict(positions, share * dt);
        if !solve(body, &mut self.intermediate, share) {
            self.past.truncate(self.past.len().saturating_sub(1));
            return false;
        }
        for (index, x) in positions.iter_mut().enumerate() {
            let new = gain * (self.intermediate[index] - self.coasting[index]);
            let old = std::mem::replace(&mut self.accelerations[index], new);
            self.velocities[index] += dt * ((1.0 - gamma) * old + gamma * new);
            *x += (self.intermediate[index] - *x) / share;
        }
        self.past.truncate(PREDICTOR_POINTS - 1);
        self.past.push_front((share * dt, self.intermediate.clone()));
        self.past.iter_mut().for_each(|(time, _)| *time -= dt);
        true
    }

    /// Predicts the intermediate state by the polynomial through the past states.
    fn predict(&mut self, positions: &[f64], time: f64) {
        self.intermediate.copy_from_slice(positions);
        for (own, state) in &self.past {
            let others = self.past.iter().map(|(other, _)| other).filter(|&other| other != own);
            let weight: f64 = others.map(|other| (time - other) / (own - other)).product();
            add_scaled(&mut self.intermediate, weight, state);
            add_scaled(&mut self.intermediate, -weight, positions);
        }
    }
}
