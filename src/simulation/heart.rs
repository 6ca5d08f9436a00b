//! All the physics of a beat, and the fields that they hand each other.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::Failure;
use super::effort::{Clocks, Iterations};
use super::flow::{CoupledBlood, Valves};
use super::models::Models;
use super::prestress::EndDiastole;
use super::record::{CavitySample, Sample, Snapshot};
use super::recorded_cells::RecordedCells;
use super::schemes::LaggedFactor;
use crate::anatomy::myocardium::Myocardium;
use crate::base::parallel;
use crate::comm::{Ranks, Transfer};
use crate::fem::Field;
use crate::linalg::vector::{combine, dot};
use crate::mesh::{Chamber, PerChamber};
use crate::models::cells;
use crate::models::circulation::{Circulation, CirculationState};
use crate::models::contraction::{Active, input, tension};
use crate::physics::activation::{Activation, RateAdaptation};
use crate::physics::ep::{Electrophysiology, EpState};
use crate::physics::mechanics::{Mechanics, Motion, SolidProblem, Stabilisation};
use crate::physics::reaction_diffusion::ReactionDiffusion;
use crate::solvers::bdf::{History, Step};
use crate::solvers::bordered::Constraints;

/// All that the future depends on, between two steps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct HeartState {
    ep: EpState,
    activation: History,
    motion: Motion,
    pub circulation: CirculationState,
}

pub struct Heart<'a> {
    pub ep: Electrophysiology<'a>,
    pub activation: Activation<'a>,
    pub mechanics: Mechanics<'a>,
    pub circulation: Circulation,
    /// The left ventricle's blood in 3D. Without it, that cavity has one pressure like any other.
    pub flow: Option<CoupledBlood<'a>>,
    /// Whether its snapshots hold the displacement alone.
    pub shows_only_motion: bool,
    pub clocks: Clocks,
    pub(super) iterations: Iterations,
    pub(super) lagged_factor: Option<LaggedFactor>,
    /// The factors on the chambers' contraction that the settings give.
    given_factors: PerChamber<f64>,
    /// The squared fiber stretch at the start and at the end of the step.
    stretches: [Vec<f64>; 2],
    midway: Vec<f64>,
    field: Vec<f64>,
}

impl<'a> Heart<'a> {
    /// The heart relaxed and at rest, at end-diastole.
    pub fn new(wall: &'a Myocardium, start: EndDiastole, models: Models) -> crate::Result<Self> {
        Self::for_trial(wall, start, models, None, false)
    }

    /// The same, with any recording in place of its electrophysiology. One that `is_continued` is ready only for a checkpoint.
    pub fn for_trial(
        wall: &'a Myocardium,
        start: EndDiastole,
        models: Models,
        recorded: Option<&'a RecordedCells>,
        is_continued: bool,
    ) -> crate::Result<Self> {
        let regions = &models.regions_on(&wall.mesh);
        let mut body = SolidProblem::new(wall, models.mechanics);
        body.materials.set_contraction(wall, &models.mechanics.regions(regions));
        start.impose_on(&mut body);
        body.materials.active = models.activation.active();
        if matches!(body.materials.active, Active::Stress(_)) {
            body.materials.tension_measure = models.activation.tension_measure;
        }
        body.materials.scale_chambers(wall, models.activation.factors());
        let cavities: Vec<_> = body.pressure.cavities.iter().map(|cavity| cavity.chamber).collect();
        let field = vec![0.0; wall.elements.nodes()];
        body.stabilisation = models
            .activation
            .needs_stabilisation(regions)
            .then(|| Stabilisation { stiffness: field.clone(), positions: start.positions.clone() });
        let pressures = models.circulation.end_diastolic_pressures();
        let volumes = body.pressure.volumes(&start.positions);
        let paced = |period_ms| models.ep.paced_membrane(regions, period_ms);
        let (membrane, circulation) = parallel::join(
            || recorded.map_or_else(|| paced(models.period_ms), |cells| Ok(cells.membrane.clone())),
            || {
                Circulation::new(
                    models.circulation,
                    models.period_ms,
                    &cavities,
                    pressures,
                    volumes,
                    is_continued,
                )
            },
        );
        let membrane = membrane?;
        let calcium = models.activation.calcium_of(regions, &membrane.cell_types[0])?;
        let driver = calcium.map_or(0, |calcium| calcium.state);
        let (ep, adaptation) = match recorded {
            Some(cells) => (cells.tissue.replayed(wall.anatomy(), models.ep, regions), cells.adaptation),
            None => (
                Electrophysiology::new(wall, models.ep, regions, &membrane, driver)?,
                RateAdaptation::new(models.activation, &membrane, models.period_ms, &paced)?,
            ),
        };
        let activation =
            Activation::new(wall, &membrane, &ep.cell_types, models.activation, regions, adaptation)?;
        let pressures = body.pressure.of_blood(pressures);
        let mut heart = Self {
            ep,
            activation,
            midway: start.positions.clone(),
            circulation,
            mechanics: Mechanics::at_rest(body, start.positions, pressures),
            flow: None,
            shows_only_motion: false,
            clocks: Clocks::default(),
            iterations: Iterations::default(),
            lagged_factor: None,
            given_factors: models.activation.factors(),
            stretches: [(); 2].map(|()| vec![1.0; field.len()]),
            field,
        };
        heart.pass_deformation(1);
        heart.pass_stretch(1.0);
        heart.pass_calcium();
        heart.clocks = Clocks::default();
        Ok(heart)
    }

    /// Lets the contraction come to rest before a first beat. One that goes on from a checkpoint has no need of it.
    pub(super) fn start_first_beat(&mut self) {
        self.activation.settle();
        self.start_beat(0.0);
    }

    /// The state of each 3D chamber before the first step.
    pub fn initial_cavities(&self) -> Vec<CavitySample> {
        let Mechanics { body, state, .. } = &self.mechanics;
        let mut samples = self.circulation.samples(0.0, state.pressures, state.volumes);
        samples.retain(|sample| body.pressure.chambers.contains(&sample.chamber));
        samples
    }

    pub(super) fn start_beat(&mut self, time: f64) {
        self.ep.excitation.maps.start_beat(time);
        self.circulation.start_beat(time, self.mechanics.state.pressures, self.mechanics.state.volumes);
        self.pass_contraction_factors();
    }

    /// The factors on the chambers' contraction that give both ventricles their imaged volumes, if the circulation seeks those.
    pub(super) fn contraction_factors(&self) -> Option<PerChamber<f64>> {
        let matched = self.circulation.coupled.as_ref()?.contraction_factors()?;
        Some(PerChamber::from_fn(|chamber| matched[chamber] * self.given_factors[chamber]))
    }

    pub(super) fn pass_contraction_factors(&mut self) {
        if let Some(factors) = self.contraction_factors() {
            let body = &mut self.mechanics.body;
            body.materials.scale_chambers(body.wall, factors);
            self.activation.factors = factors;
        }
    }

    pub(super) fn state(&self) -> HeartState {
        HeartState {
            ep: self.ep.state(),
            activation: self.activation.system.history.clone(),
            motion: self.mechanics.state.clone(),
            circulation: self.circulation.state,
        }
    }

    pub(super) fn save(&self, state: &mut HeartState) {
        state.ep = self.ep.state();
        state.activation.copy_from(&self.activation.system.history);
        state.motion.copy_from(&self.mechanics.state);
        state.circulation = self.circulation.state;
    }

    /// Gathers this rank's state for a checkpoint, or scatters a checkpoint's.
    pub(super) fn transfer(&self, direction: Transfer, state: &mut HeartState) {
        let wall = self.mechanics.body.wall;
        self.ep.transfer(direction, &mut state.ep);
        self.activation.system.transfer(&wall.partition, direction, &mut state.activation);
        state.motion.transfer(&wall.space.partition, direction);
    }

    /// Restores all but the valves, so that a step can be repeated after one has acted.
    pub(super) fn roll_back_fields(&mut self, state: &HeartState) {
        self.ep.restore(&state.ep);
        self.activation.system.history.copy_from(&state.activation);
        self.mechanics.state.copy_from(&state.motion);
    }

    pub(super) fn pass_phases(&mut self) {
        self.activation.set_phases(PerChamber::from_fn(|chamber| self.circulation.phase(chamber).0));
    }

    /// Passes the wall's motion to its present unknowns on to the tissue, for mechano-electric feedback. The conductivities
    /// are fixed during a step, at the mean of the substeps' ends.
    pub(super) fn pass_deformation(&mut self, substeps: usize) {
        let start = Instant::now();
        let Mechanics { body, state, positions, .. } = &mut self.mechanics;
        let cells_feel_it =
            self.ep.integrator.equations().is_some_and(|cells| cells.has_input(cells::input::STRETCH));
        if cells_feel_it || self.activation.feels_stretch() {
            if substeps > 1 {
                body.fiber_stretch(Field::fixed(&state.positions.current), &mut self.stretches[0]);
            }
            body.fiber_stretch(Field::fixed(positions), &mut self.stretches[1]);
        }
        let share = (substeps + 1) as f64 / (2 * substeps) as f64;
        combine(&mut self.midway, 1.0 - share, &state.positions.current, share, positions);
        self.ep.integrator.deform(&self.midway);
        if let Some(stabilisation) = &mut body.stabilisation {
            stabilisation.positions.copy_from_slice(positions);
        }
        self.clocks.feedback.stop(start);
    }

    /// Takes a sub-cycled tissue through this step, with the wall half way to its present unknowns.
    pub(super) fn run_ahead(&mut self, step: &Step) -> Result<(), Failure> {
        let Mechanics { body, state, positions, .. } = &mut self.mechanics;
        let midway = &mut self.midway;
        combine(midway, 0.5, &state.positions.current, 0.5, positions);
        let stretch = &mut |field: &mut [f64]| body.fiber_stretch(Field::fixed(midway), field);
        self.clocks
            .electrophysiology
            .time(|| self.ep.integrator.run_ahead(&mut self.ep.excitation, step, midway, stretch))
            .map_err(Failure::in_cells)
    }

    /// Passes on the fiber stretch at `share` of the way through the step.
    pub(super) fn pass_stretch(&mut self, share: f64) {
        combine(&mut self.field, 1.0 - share, &self.stretches[0], share, &self.stretches[1]);
        self.activation.system.set_input(input::STRETCH, &self.field);
        if let Some(cells) =
            self.ep.integrator.equations().filter(|cells| cells.has_input(cells::input::STRETCH))
        {
            cells.set_input(cells::input::STRETCH, &self.field);
        }
    }

    pub(super) fn pass_calcium(&mut self) {
        self.ep.integrator.read_driver(&mut self.field);
        self.activation.system.set_input(input::CALCIUM, &self.field);
    }

    pub(super) fn pass_activation(&mut self) -> Result<(), Failure> {
        let system = &self.activation.system;
        let body = &mut self.mechanics.body;
        system.read(&system.unknowns, 0, &mut body.activation);
        if let Some(Stabilisation { stiffness, .. }) = &mut body.stabilisation {
            system.read(&system.unknowns, tension::STIFFNESS, stiffness);
        }
        let Active::Strain(law) = body.materials.active else { return Ok(()) };
        let limit = law.shortening_limit();
        let partition = &body.wall.partition;
        let strengths = body.materials.peak_strengths.iter().chain(std::iter::repeat(&1.0));
        let shortenings = self
            .activation
            .scaled(&body.activation)
            .zip(strengths)
            .map(|(shortening, strength)| shortening * strength);
        let found = shortenings.enumerate().find(|&(_, shortening)| shortening < limit);
        if !partition.ranks.any(found.is_some()) {
            return Ok(());
        }
        let (vertex, shortening) = found.unwrap_or_default();
        let (vertex, shortening) =
            partition.ranks.at_largest(-shortening, partition.node(vertex), shortening);
        Err(Failure::Collapsed { vertex, shortening })
    }

    pub(super) fn begin_tissue(&mut self, step: &Step) {
        self.ep.integrator.begin(&self.ep.excitation, step);
        self.activation.system.begin(step);
        self.pass_time(step);
    }

    /// Gives the contraction what depends on time alone, for the end of this part of the step in hand.
    pub(super) fn pass_time(&mut self, part: &Step) {
        self.ep.integrator.aim_at(part.end());
        let maps = &self.ep.excitation.maps;
        self.activation.prescribe(part.end() - maps.beat_start, &maps.activation);
    }

    pub(super) fn accept_tissue(&mut self, step: &Step) {
        self.ep.integrator.accept(&mut self.ep.excitation, step);
        self.activation.system.accept();
    }

    /// Times `work` as electrophysiology. A sub-cycled tissue has no equations for it.
    pub(super) fn with_cells<T>(&mut self, work: impl FnOnce(&mut ReactionDiffusion) -> T) -> Option<T> {
        self.ep.integrator.equations().map(|cells| self.clocks.electrophysiology.time(|| work(cells)))
    }

    pub(super) fn with_activation<T>(&mut self, work: impl FnOnce(&mut ReactionDiffusion) -> T) -> T {
        self.clocks.activation.time(|| work(&mut self.activation.system))
    }

    /// Solves for the positions and the cavities' pressures together, and for any flow. `tolerance` is in mm.
    pub(super) fn solve_mechanics(&mut self, step: &Step, tolerance: f64) -> Result<(), Failure> {
        if let Some(flow) = &mut self.flow {
            let Motion { pressures, volumes, .. } = self.mechanics.state;
            let faces_artery = self.circulation.samples(step.start, pressures, volumes)[0].faces_artery();
            let mut valves = ValvesInStep { circulation: &mut self.circulation, step };
            return self
                .clocks
                .mechanics
                .time(|| flow.solve(&mut self.mechanics, (&mut valves, faces_artery), step, tolerance));
        }
        let cavities =
            |rows: &[Chamber], pressures, volumes| self.circulation.equations(step, rows, pressures, volumes);
        self.clocks
            .mechanics
            .time(|| self.mechanics.solve(&cavities, tolerance))
            .map_err(Failure::in_mechanics)
    }

    pub(super) fn ranks(&self) -> Ranks {
        self.mechanics.body.wall.ranks()
    }

    pub(super) fn nodes(&self) -> usize {
        self.field.len()
    }

    /// The counts of the schemes and of any earlier run, together with those of the physics.
    pub(super) fn all_iterations(&self) -> Iterations {
        Iterations {
            quasi_newton: self.iterations.quasi_newton + self.mechanics.solver.iterations,
            conjugate_gradients: self.iterations.conjugate_gradients
                + self.ep.integrator.iterations()
                + self.activation.system.iterations(),
            multigrid: self.iterations.multigrid + self.mechanics.body.linear_iterations(),
            ..self.iterations
        }
    }

    fn sample(&self, time_ms: f64) -> Sample {
        let Mechanics { body, state, .. } = &self.mechanics;
        let coupled = self.circulation.coupled.as_ref();
        Sample {
            time_ms,
            cavities: self.circulation.samples(time_ms, state.pressures, state.volumes),
            wall_volume_mm3: body.wall_volume(&state.positions.current),
            blood_volume_mm3: coupled.and_then(|coupled| coupled.blood_volume(state.volumes)),
            ecg_mv: self.ep.ecg(),
            flow: None,
        }
    }

    /// Has any flow accept the step that the rest has, and samples its end at `time_ms`. Without a step it samples the start.
    pub(super) fn conclude(&mut self, step: Option<&Step>, time_ms: f64) -> Sample {
        let mut sample = self.sample(time_ms);
        if let Some(flow) = &mut self.flow {
            let left = &mut sample.cavities[0];
            sample.flow = Some(match step {
                Some(step) => flow.accept(step, left),
                None => flow.blood.sample(time_ms, left, left.outflows().unwrap_or_default()),
            });
            // The multiplier is the pressure at one orifice and then at the other, so it would jump.
            left.pressure_kpa += flow.course.mean_pressure;
        }
        sample
    }

    /// The mean over the vertices of each state of the cells, and then of the contraction.
    pub(super) fn mean_states(&self) -> Vec<f64> {
        let wall = self.mechanics.body.wall;
        let system = &self.activation.system;
        let mut field = vec![0.0; self.nodes()];
        let mut sums = Vec::new();
        for (state, &resting) in self.ep.excitation.cell.resting_state.iter().enumerate() {
            field.fill(resting);
            self.ep.integrator.read(state, &mut field);
            sums.push(dot(&field, &wall.elements.node_volumes));
        }
        for state in 0..system.states() {
            system.read(&system.history.current, state, &mut field);
            sums.push(dot(&field, &wall.elements.node_volumes));
        }
        sums.push(wall.elements.node_volumes.iter().sum());
        wall.ranks().sum_each(&mut sums);
        let volume = sums.pop().unwrap_or(1.0);
        sums.into_iter().map(|sum| sum / volume).collect()
    }

    pub(super) fn snapshot(&mut self, time_ms: f64) -> Snapshot {
        let Mechanics { body, state, .. } = &mut self.mechanics;
        if self.shows_only_motion {
            return Snapshot { time_ms, ..Snapshot::default() }.with_motion(body, &state.positions.current);
        }
        let ep = &self.ep;
        let electrical =
            Snapshot::electrical(time_ms, &ep.excitation, ep.integrator.sub_cycled(), |state| ep.read(state));
        let flow = self.flow.as_ref().map(|flow| flow.frame(time_ms, state.pressures[Chamber::Lv]));
        Snapshot { activation: body.activation.clone(), flow, ..electrical }
            .with_mechanics(body, &state.positions.current)
            .collected(&body.wall.partition)
    }
}

struct ValvesInStep<'a> {
    circulation: &'a mut Circulation,
    step: &'a Step,
}

impl Valves for ValvesInStep<'_> {
    fn equations(
        &self,
        rows: &[Chamber],
        pressures: PerChamber<f64>,
        volumes: PerChamber<f64>,
    ) -> Constraints {
        self.circulation.equations(self.step, rows, pressures, volumes)
    }

    fn set_orifice_pressures(&mut self, pressures: [f64; 2]) {
        self.circulation.coupled.iter_mut().for_each(|coupled| coupled.set_orifice_pressures(pressures));
    }

    fn outflows(&self, pressures: PerChamber<f64>) -> [f64; 2] {
        let left = self.circulation.coupled.as_ref().map(|coupled| coupled.left_after(self.step, pressures));
        left.and_then(|left| left.outflows()).unwrap_or_default()
    }
}
