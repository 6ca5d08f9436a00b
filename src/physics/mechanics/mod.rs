//! The motion of the wall under contraction and blood pressure.

mod balance;
mod boundary_conditions;
mod dilatation;
mod fields;
mod guide;
mod kernels;
mod loaded;
mod material_table;
mod postprocessing;
mod pressure;
mod prestrain;
mod problem;
mod settings;
mod strained;
mod supports;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::balance::{EnergyAccount, EnergyBalance};
pub use self::guide::{Guide, Misses};
use self::loaded::Loaded;
pub use self::prestrain::PrestrainProblem;
pub use self::problem::{Factored, SolidProblem, Stabilisation};
pub use self::settings::{Constraint, Element, MechanicsSettings, PressureLoad};
use crate::comm::{Partition, Transfer};
use crate::linalg::NotConverged;
use crate::linalg::vector::{add_scaled, as_points, combine};
use crate::mesh::{Chamber, PerChamber};
use crate::solvers::bdf::{History, Step};
use crate::solvers::bordered::Constraints;
use crate::solvers::quasi_newton::QuasiNewton;

/// A factor is of no use once the weight of inertia in it is off by more than the square of this.
const STEP_CHANGE: f64 = 1.6;

/// Gives the equations of the listed chambers at their pressures and volumes.
pub type CavityEquations<'a> = &'a dyn Fn(&[Chamber], PerChamber<f64>, PerChamber<f64>) -> Constraints;

/// All that the next step needs of the past.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Motion {
    pub positions: History,
    pub velocities: History,
    /// Only Runge-Kutta steps keep them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub accelerations: Vec<f64>,
    pub pressures: PerChamber<f64>,
    pub volumes: PerChamber<f64>,
}

impl Motion {
    pub fn transfer(&mut self, partition: &Partition, direction: Transfer) {
        self.positions.transfer(partition, direction, 3);
        self.velocities.transfer(partition, direction, 3);
        partition.transfer(direction, &mut self.accelerations, 3);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.positions.copy_from(&other.positions);
        self.velocities.copy_from(&other.velocities);
        self.accelerations.clone_from(&other.accelerations);
        self.pressures = other.pressures;
        self.volumes = other.volumes;
    }
}

pub struct Mechanics<'a> {
    pub body: SolidProblem<'a>,
    pub state: Motion,
    /// The unknowns of the step in hand.
    pub positions: Vec<f64>,
    pub pressures: Vec<f64>,
    pub solver: QuasiNewton,
    pub guide: Option<Guide<'a>>,
    velocities: Vec<f64>,
    predicted: Vec<f64>,
}

impl<'a> Mechanics<'a> {
    pub fn at_rest(body: SolidProblem<'a>, positions: Vec<f64>, pressures: Vec<f64>) -> Self {
        let velocities = vec![0.0; positions.len()];
        Self {
            state: Motion {
                positions: History::at_rest(positions.clone()),
                velocities: History::at_rest(velocities.clone()),
                accelerations: Vec::new(),
                pressures: PerChamber::of(&body.pressure.chambers, &pressures),
                volumes: body.pressure.volumes(&positions),
            },
            solver: QuasiNewton::new(body.wall.ranks(), positions.len(), body.pressure.count()),
            body,
            guide: None,
            predicted: positions.clone(),
            positions,
            pressures,
            velocities,
        }
    }

    /// Sets up the equations of a step, and guesses their solution from the parabola through the last
    /// three positions.
    pub fn begin(&mut self, step: &Step) {
        self.set_leading(step.derivative()[0]);
        let Motion { positions, velocities, .. } = &self.state;
        let boundary = &mut self.body.boundary;
        positions.known_derivative(step, &mut boundary.known_velocity);
        velocities.known_derivative(step, &mut boundary.known_acceleration);
        let bend = (step.length / step.previous_length).powi(2);
        combine(&mut self.positions, 1.0 - bend, &positions.current, bend, &positions.previous);
        add_scaled(&mut self.positions, step.length + bend * step.previous_length, &velocities.current);
        self.predicted.copy_from_slice(&self.positions);
        if let Some(guide) = &mut self.guide {
            guide.improve(step, [&mut self.positions, &mut self.pressures]);
        }
    }

    /// The same for a Runge-Kutta stage this long after the step's start. The velocity is `leading` times what the positions
    /// have beyond their `known` part, and the acceleration likewise.
    pub fn begin_stage(&mut self, leading: f64, known: [&[f64]; 2], elapsed: f64) {
        self.set_leading(leading);
        let boundary = &mut self.body.boundary;
        for (rate, known) in
            [&mut boundary.known_velocity, &mut boundary.known_acceleration].into_iter().zip(known)
        {
            rate.iter_mut().zip(known).for_each(|(rate, known)| *rate = -leading * known);
        }
        let Motion { positions, velocities, accelerations, .. } = &self.state;
        combine(&mut self.positions, 1.0, &positions.current, elapsed, &velocities.current);
        add_scaled(&mut self.positions, elapsed * elapsed / 2.0, accelerations);
        self.predicted.copy_from_slice(&self.positions);
    }

    /// Sets the weight of the new value in a time derivative, and starts from the last pressures.
    fn set_leading(&mut self, leading: f64) {
        let boundary = &mut self.body.boundary;
        if !(1.0 / STEP_CHANGE..STEP_CHANGE).contains(&(boundary.leading / leading)) {
            self.solver.forget();
        }
        boundary.leading = leading;
        boundary.inertia = leading;
        self.pressures = self.state.pressures.select(&self.body.pressure.chambers);
    }

    /// Solves the step for the positions and the pressures, at the present activation.
    pub fn solve(&mut self, circulation: CavityEquations, tolerance: f64) -> Result<(), NotConverged> {
        self.solve_loaded(circulation, &mut |_, _| {}, tolerance)
    }

    /// The same with a further `load`, which adds its part to the residual at any positions. BFGS learns its stiffness.
    pub fn solve_loaded(
        &mut self,
        circulation: CavityEquations,
        load: &mut dyn FnMut(&[f64], &mut [f64]),
        tolerance: f64,
    ) -> Result<(), NotConverged> {
        let rows = &self.body.pressure.chambers.clone();
        let constraints = |pressures: &[f64], volumes: &[f64]| {
            circulation(rows, PerChamber::of(rows, pressures), PerChamber::of(rows, volumes))
        };
        let mut system = Loaded { body: &mut self.body, load };
        self.solver.solve(&mut system, &constraints, (&mut self.positions, &mut self.pressures), tolerance)
    }

    pub fn accept(&mut self) {
        if let Some(guide) = &mut self.guide {
            guide.record([&self.positions, &self.pressures]);
        }
        let boundary = &self.body.boundary;
        combine(&mut self.velocities, boundary.leading, &self.positions, 1.0, &boundary.known_velocity);
        self.state.positions.push(&self.positions);
        self.state.velocities.push(&self.velocities);
        self.state.pressures = PerChamber::of(&self.body.pressure.chambers, &self.pressures);
        self.state.volumes = self.body.pressure.volumes(&self.positions);
    }

    /// The root mean square of the distances by which the step missed its first guess, in mm.
    pub fn predictor_error(&self) -> f64 {
        let partition = &self.body.wall.space.partition;
        let found = as_points(&self.positions);
        let squares = found
            .iter()
            .zip(as_points(&self.predicted))
            .map(|(found, guessed)| (found - guessed).norm_squared());
        (partition.sum_over_nodes(squares) / partition.sum_over_nodes(found.iter().map(|_| 1.0))).sqrt()
    }
}
