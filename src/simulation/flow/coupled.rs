//! The blood of a left ventricle that pushes back on its wall, and its part of the energy balance.

use serde::{Deserialize, Serialize};

use super::blood::{Blood, BloodState, UJ_PER_MJ};
use super::interaction::{Interaction, Outlets, Valves};
use super::orifices::Orifices;
use super::{Frame, Sample};
use crate::base::stopwatch::Stopwatch;
use crate::linalg::vector::{as_flat, as_points};
use crate::mesh::Chamber;
use crate::meshing::fluid_domain::FluidDomain;
use crate::models::circulation::CavitySample;
use crate::physics::fluid::FlowSettings;
use crate::physics::fluid::extension::{
    HarmonicExtension, MeshFollower, most_squeezed, scale_to, stuck, untangle,
};
use crate::physics::mechanics::Mechanics;
use crate::simulation::Failure;
use crate::solvers::bdf::{History, Step};

/// What has been learnt and summed over the steps so far.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Course {
    /// Through the mitral and the aortic orifice in the last step, in mm³/ms.
    outflows: [f64; 2],
    /// By how many kPa the cavity's mean pressure exceeds that at the leading orifice.
    pub mean_pressure: f64,
    /// In µJ: the kinetic energy, what the orifices have carried out beyond the multiplier's work, and what viscosity and the
    /// unresolved scales have taken.
    pub energies: [f64; 3],
    /// The rates of the last two.
    powers: [f64; 2],
    pub sweeps: usize,
    pub least_volume_ratio: f64,
    /// The largest gap between the flux of the fluid's boundary and that of the valves, in mm³/ms.
    pub flux_mismatch: f64,
    /// The most by which a vertex was moved to keep its cells from tangling.
    #[serde(default)]
    pub untangled_mm: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CoupledState {
    blood: BloodState,
    course: Course,
}

pub struct CoupledBlood<'a> {
    pub blood: Blood<'a>,
    pub course: Course,
    follower: MeshFollower<'a>,
    interaction: Interaction<'a>,
    outlets: Outlets,
    volume_ratio: f64,
    untangled_mm: f64,
    moving: Stopwatch,
}

impl<'a> CoupledBlood<'a> {
    /// The blood at rest in the wall as it is now.
    pub fn new(
        (domain, extension): (&'a FluidDomain, &HarmonicExtension<'a>),
        settings: &FlowSettings,
        mechanics: &Mechanics,
    ) -> crate::Result<Self> {
        let mut follower = extension.follower();
        let volume = mechanics.state.volumes[Chamber::Lv];
        let displacements = domain.boundary_displacements(as_points(&mechanics.state.positions.current));
        let mut points = follower.extend(&displacements, None).map_err(stuck)?;
        scale_to(&domain.mesh, &mut points, volume);
        Ok(Self {
            blood: Blood::at_rest(domain, settings, History::at_rest(as_flat(&points).to_vec()), volume),
            course: Course { least_volume_ratio: 1.0, ..Course::default() },
            follower,
            interaction: Interaction::new(&domain.attachment, settings.density_g_per_ml),
            outlets: Outlets::default(),
            volume_ratio: 1.0,
            untangled_mm: 0.0,
            moving: Stopwatch::default(),
        })
    }

    /// Solves the step that `mechanics` has begun, with the blood. Nothing changes until that is [accepted](Self::accept).
    pub fn solve(
        &mut self,
        mechanics: &mut Mechanics,
        (valves, faces_artery): (&mut dyn Valves, bool),
        step: &Step,
        tolerance: f64,
    ) -> Result<(), Failure> {
        let start = std::time::Instant::now();
        let Blood { domain, fluid, state: BloodState { fluid: state, .. }, .. } = &mut self.blood;
        let mut guess = vec![0.0; state.positions.current.len()];
        state.positions.extrapolate(step, &mut guess);
        let displacements = domain.boundary_displacements(as_points(&mechanics.positions));
        let mut points =
            self.follower.extend(&displacements, Some(as_points(&guess))).map_err(Failure::in_blood)?;
        self.untangled_mm = untangle(&domain.mesh, &mut points);
        scale_to(
            &domain.mesh,
            &mut points,
            mechanics.body.pressure.volumes(&mechanics.positions)[Chamber::Lv],
        );
        self.volume_ratio = match most_squeezed(&domain.mesh, &points) {
            (_, ratio) if ratio > 0.0 => ratio,
            (cell, ratio) => return Err(Failure::Tangled { cell, ratio }),
        };
        let orifices = Orifices::at(domain, &points);
        self.interaction.tether.keep_volume(mechanics, &points, &orifices.areas);
        self.outlets =
            Outlets { orifices, leading: usize::from(faces_artery), outflows: self.course.outflows };
        self.moving.stop(start);
        let outcome = self.interaction.solve(
            mechanics,
            (fluid, state, points),
            (&mut self.outlets, valves),
            step,
            tolerance,
        );
        self.course.sweeps += std::mem::take(&mut self.interaction.sweeps);
        outcome.map_err(Failure::in_blood)
    }

    /// Accepts the solved step, which the wall has ended as `cavity`, and returns its sample.
    pub fn accept(&mut self, step: &Step, cavity: &CavitySample) -> Sample {
        let Self { blood, course, outlets, .. } = self;
        self.interaction.accept(&mut blood.fluid, &mut blood.state.fluid);
        let through_vertices = blood.carry_tracer(step, &outlets.orifices.jets(outlets.outflows));
        let outflows = cavity.outflows().unwrap_or(outlets.outflows);
        let sample = blood.sample(step.end(), cavity, outflows);

        let unresolved = blood.density * blood.fluid.unresolved_dissipation(&blood.state.fluid, step);
        let mean_pressure = -blood.pressure_over(outlets.orifices.weights[outlets.leading].iter().copied());
        let state = &blood.state.fluid;
        let heads = state.pressure.iter().zip(as_points(&state.velocity.current));
        let heads = heads.map(|(pressure, velocity)| {
            mean_pressure + blood.density * (pressure + velocity.norm_squared() / 2.0)
        });
        let powers = [
            heads.zip(through_vertices).map(|(head, outflow)| head * outflow).sum(),
            sample.dissipation_mw + unresolved,
        ];
        let [carried, dissipated] = [0, 1]
            .map(|term| course.energies[term + 1] + step.length * course.powers[term].midpoint(powers[term]));
        let mismatch = (outflows[outlets.leading] - outlets.outflows[outlets.leading]).abs();
        *course = Course {
            outflows,
            mean_pressure,
            energies: [UJ_PER_MJ * sample.kinetic_energy_mj, carried, dissipated],
            powers,
            sweeps: course.sweeps,
            least_volume_ratio: course.least_volume_ratio.min(self.volume_ratio),
            flux_mismatch: course.flux_mismatch.max(mismatch),
            untangled_mm: course.untangled_mm.max(self.untangled_mm),
        };
        sample
    }

    /// `multiplier` is the pressure of the cavity in the wall's equations.
    pub fn frame(&self, time_ms: f64, multiplier: f64) -> Frame {
        self.blood.frame(time_ms, multiplier + self.course.mean_pressure)
    }

    pub fn state(&self) -> CoupledState {
        CoupledState { blood: self.blood.state.clone(), course: self.course }
    }

    pub fn restore(&mut self, state: CoupledState) {
        (self.blood.state, self.course) = (state.blood, state.course);
    }

    pub fn times(&self) -> [(&'static str, Stopwatch); 5] {
        let [assembly, solves, tracer] = self.blood.times().map(|(_, time)| time);
        [
            ("blood.mesh", self.moving),
            ("blood.assembly", assembly),
            ("blood.solves", solves),
            ("blood.added_mass", self.interaction.added_mass),
            ("blood.tracer", tracer),
        ]
    }
}
