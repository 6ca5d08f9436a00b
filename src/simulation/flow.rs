//! The blood in a ventricle whose motion is given. In each step the valves say how much flows through each orifice, then the
//! mesh moves, then the fluid follows, and then the tracer.

use serde::{Deserialize, Serialize};

use super::time_loop::{Clock, RecorderOf, Simulation};
use crate::base::stopwatch::Stopwatch;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::linalg::vector::{as_flat, as_points, dot};
use crate::mesh::Point;
use crate::meshing::fluid_domain::{FluidDomain, area_normals};
use crate::models::circulation::{CirculationSettings, DENSITY, Driven, NetworkState};
use crate::physics::fluid::{FlowSettings, Fluid, FluidState, MeshMotion, Tracer, WallMotion};
use crate::solvers::bdf::{History, Step};
use crate::solvers::parts;
use crate::{Error, Result};

const UJ_PER_MJ: f64 = 1e3;

/// The scalars at the start, and after every step.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub time_ms: f64,
    /// The volume of the wall's cavity.
    pub volume_ml: f64,
    /// Just inside the orifice that carries the flow.
    pub pressure_mmhg: f64,
    pub arterial_pressure_mmhg: f64,
    /// Both are positive forward.
    pub mitral_flow_ml_per_s: f64,
    pub aortic_flow_ml_per_s: f64,
    pub kinetic_energy_mj: f64,
    pub dissipation_mw: f64,
    /// The base's pressure less the apex's.
    pub base_to_apex_mmhg: f64,
    pub peak_velocity_m_per_s: f64,
    /// How much of the first blood is still there, and how much has left through the orifices.
    pub tracer_left_percent: f64,
    pub tracer_gone_percent: f64,
}

/// The fields at the vertices, with velocities in m/s.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Frame {
    pub time_ms: f64,
    pub positions: Vec<f64>,
    pub velocity: Vec<f64>,
    pub pressure_mmhg: Vec<f64>,
    pub tracer: Vec<f64>,
}

/// All that the future depends on.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FlowState {
    pub fluid: FluidState,
    circuit: NetworkState,
    tracer: Vec<f64>,
    /// The tracer that has left, in mm³.
    tracer_gone: f64,
}

pub struct FlowSimulation<'a> {
    pool: &'a FluidDomain,
    wall: &'a WallMotion,
    motion: &'a MeshMotion<'a>,
    circuit: Driven<'a>,
    pub fluid: Fluid<'a>,
    tracer: Tracer,
    pub tracing: Stopwatch,
    ends: [Vec<usize>; 2],
    steps_per_beat: usize,
    settings: &'a FlowSettings,
    pub state: FlowState,
}

impl<'a> FlowSimulation<'a> {
    pub fn new(
        pool: &'a FluidDomain,
        (wall, motion): (&'a WallMotion, &'a MeshMotion),
        circulation: &CirculationSettings,
        settings: &'a FlowSettings,
    ) -> Result<Self> {
        let fluid = Fluid::new(&pool.mesh, settings.kinematic_viscosity(), settings.tolerance);
        let circuit = Driven::new(circulation, &wall.volume, &wall.pressure);
        let steps_per_beat = parts(wall.volume.period, settings.dt_ms);
        // The valves and the Windkessel start out periodic.
        let periodic = circuit.periodic(steps_per_beat).0;
        let volume = circuit.sample(&periodic).volume_mm3;
        let at = |time: f64| {
            motion
                .at(time, volume + wall.volume.at(time) - wall.volume.at(0.0))
                .map(|points| as_flat(&points).to_vec())
        };
        let positions =
            History { current: at(0.0)?, previous: at(-(wall.volume.period / steps_per_beat as f64))? };
        let state = FlowState {
            tracer: vec![1.0; pool.mesh.points.len()],
            fluid: FluidState::at_rest(positions),
            circuit: periodic,
            tracer_gone: 0.0,
        };
        Ok(Self {
            pool,
            wall,
            motion,
            circuit,
            tracer: Tracer::new(&fluid),
            tracing: Stopwatch::default(),
            fluid,
            ends: pool.ends(),
            steps_per_beat,
            settings,
            state,
        })
    }

    fn time_at(&self, step: usize) -> f64 {
        let period = self.wall.volume.period;
        let steps = self.steps_per_beat;
        period * (step / steps) as f64 + period * (step % steps) as f64 / steps as f64
    }

    fn step(&mut self) -> Result<()> {
        let length = self.time_at(1);
        let step = Step {
            start: self.time_at(self.state.fluid.steps),
            length,
            previous_length: length,
            second_order: true,
        };
        self.state.circuit = self.circuit.advance(&self.state.circuit, &step);
        let positions = self.motion.at(step.end(), self.circuit.sample(&self.state.circuit).volume_mm3)?;
        let areas = area_normals(&self.pool.mesh, &positions);
        let mut jets = vec![Point::zeros(); positions.len()];
        // A flat profile along the orifice's normal brings in no tangential flow, whichever way it runs.
        for (orifice, outflow) in self.pool.orifices(&positions).iter().zip(self.outflows()) {
            let open: Point = orifice.iter().map(|&(vertex, share)| share * areas[vertex]).sum();
            orifice
                .iter()
                .for_each(|&(vertex, share)| jets[vertex] += share * outflow / open.norm_squared() * open);
        }
        self.fluid
            .advance(&mut self.state.fluid, &step, &positions, |vertex, moving| moving + jets[vertex])
            .map_err(|cause| {
                Error::solver(
                    format!("the flow gave up at {:.1} ms: {cause}", step.start),
                    "lower flow.dt_ms",
                )
            })?;
        let mut outflows = vec![0.0; jets.len()];
        for face in &self.pool.mesh.faces {
            let weight = face.area_normal(&positions) / 12.0;
            let sum = face.vertices.iter().map(|&at| jets[at]).sum::<Point>();
            face.vertices.iter().for_each(|&at| outflows[at] += weight.dot(&(jets[at] + sum)));
        }
        self.state.tracer_gone += self.tracing.time(|| {
            self.tracer.advance(&mut self.fluid, &self.state.fluid, &step, &outflows, &mut self.state.tracer)
        });
        Ok(())
    }

    /// Through the mitral and the aortic orifice, in mm³/ms.
    fn outflows(&self) -> [f64; 2] {
        let blood = self.circuit.sample(&self.state.circuit).blood;
        blood.map_or([0.0; 2], |blood| [-blood.inflow_ml_per_s, blood.outflow_ml_per_s])
    }

    fn record(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        let FluidState { positions, velocity, pressure, steps, .. } = &self.state.fluid;
        let outflows = self.outflows();
        let fields = self.fluid.fields(&positions.current, &velocity.current);
        let reading = self.circuit.sample(&self.state.circuit);
        let mean = |weights: &mut dyn Iterator<Item = (usize, f64)>| {
            let sums = weights
                .fold([0.0; 2], |[sum, total], (at, weight)| [sum + weight * pressure[at], total + weight]);
            DENSITY * sums[0] / sums[1] / KPA_PER_MMHG
        };
        let [base, apex] =
            self.ends.each_ref().map(|end| mean(&mut end.iter().map(|&at| (at, fields.volumes[at]))));
        let time_ms = self.time_at(*steps);
        let whole = self.wall.volume.at(0.0);
        recorder.sample(Sample {
            time_ms,
            volume_ml: self.wall.volume.at(time_ms) / MM3_PER_ML,
            pressure_mmhg: reading.pressure_kpa / KPA_PER_MMHG,
            arterial_pressure_mmhg: reading.blood.map_or(0.0, |blood| blood.arterial_kpa) / KPA_PER_MMHG,
            mitral_flow_ml_per_s: -outflows[0],
            aortic_flow_ml_per_s: outflows[1],
            kinetic_energy_mj: DENSITY * fields.kinetic_energy / UJ_PER_MJ,
            dissipation_mw: DENSITY * fields.dissipation,
            base_to_apex_mmhg: base - apex,
            peak_velocity_m_per_s: as_points(&velocity.current).iter().map(Point::norm).fold(0.0, f64::max),
            tracer_left_percent: 100.0 * dot(&self.state.tracer, &fields.volumes) / whole,
            tracer_gone_percent: 100.0 * self.state.tracer_gone / whole,
        })?;
        let stride = ((self.settings.frame_interval_ms / self.time_at(1)).round() as usize).max(1);
        if !(steps % self.steps_per_beat).is_multiple_of(stride) {
            return Ok(());
        }
        // The valves' pressure is that of the orifices, each by its flow; and by a trickle, for when both are shut.
        let orifices = self.pool.orifices(as_points(&positions.current));
        let mut weights = orifices.iter().zip(outflows).flat_map(|(orifice, flow)| {
            orifice.iter().map(move |&(at, share)| (at, share * (flow.abs() + 1.0) / orifice.len() as f64))
        });
        let level = reading.pressure_kpa / KPA_PER_MMHG - mean(&mut weights);
        recorder.frame(Frame {
            time_ms,
            positions: positions.current.clone(),
            velocity: velocity.current.clone(),
            pressure_mmhg: pressure
                .iter()
                .map(|pressure| level + DENSITY * pressure / KPA_PER_MMHG)
                .collect(),
            tracer: self.state.tracer.clone(),
        })
    }
}

impl Simulation for FlowSimulation<'_> {
    type Sample = Sample;
    type Frame = Frame;
    type Checkpoint = FlowState;

    const TASK: &'static str = "flowing";

    fn begin(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        self.record(recorder)
    }

    fn restore(&mut self, state: FlowState) -> Result<()> {
        self.state = state;
        Ok(())
    }

    fn advance(&mut self, recorder: &mut RecorderOf<Self>) -> Result<()> {
        self.step()?;
        self.record(recorder)
    }

    fn clock(&self) -> Clock {
        Clock {
            now_ms: self.time_at(self.state.fluid.steps),
            end_ms: self.time_at(self.settings.beats * self.steps_per_beat),
        }
    }

    fn checkpoint(&self) -> Option<FlowState> {
        Some(self.state.clone())
    }
}
