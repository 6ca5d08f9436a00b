//! The shortening or the tension of the fibers, driven by the cells and held back by their stretch.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::reaction_diffusion::{Diffusion, ReactionDiffusion};
use crate::anatomy::myocardium::Myocardium;
use crate::fem::{Cells, Kernel, MatrixAssembler, Sums, pair};
use crate::linalg::Csr;
use crate::mesh::{Chamber, PerChamber};
use crate::models::cells::pacing::{Accuracy, Pacer};
use crate::models::cells::{Calcium, Cell};
use crate::models::circulation::Phase;
use crate::models::contraction::tension::{Drive, NashPanfilov, Prescribed};
use crate::models::contraction::{Active, ActiveStrain, Land, LandSettings, Nhs, Rossi, StrainForm, input};
use crate::models::curve;
use crate::models::reaction::vectorised;
use crate::simd::{Mat3, Pack, Simd};
use crate::solvers::bdf::Step;
use crate::{Error, Result};

/// Before the first beat, a model of tension rests for this many steps of 1 ms at the end-diastolic stretch.
const SETTLING_STEPS: usize = 500;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ContractionModel {
    /// Active strain, by the activation equation of Rossi 2014.
    Rossi,
    /// A tension that follows the potential (Nash and Panfilov 2004).
    NashPanfilov,
    /// The tension of Niederer, Hunter and Smith 2006.
    Nhs,
    /// The tension of Land 2017.
    Land,
    /// The tension of `tension_curve_ms_kpa`.
    Prescribed,
}

/// How the cells make the fibers shorten or pull.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ActivationSettings {
    /// The model of contraction.
    pub model: ContractionModel,
    /// The strength of contraction, alpha. It is negative, since the fibers shorten.
    #[schemars(range(min = -1000, max = 0))]
    pub alpha: f64,
    /// The calcium below which there is no contraction, c0.
    #[schemars(range(min = 0, max = 10))]
    pub calcium_threshold: f64,
    /// The viscosity of shortening, mu.
    #[schemars(range(min = 1, max = 1e7))]
    pub viscosity_ms: f64,
    /// The viscosities in isovolumic contraction, ejection, isovolumic relaxation and filling, instead
    /// of one for the whole beat. Each part of the wall follows its nearest ventricle.
    #[schemars(inner(range(min = 1, max = 1e7)))]
    pub viscosity_by_phase_ms: Option<[f64; 4]>,
    /// The diffusion of the shortening, epsilon, which smooths it.
    #[schemars(range(min = 0, max = 1e4))]
    pub diffusion_mm2: f64,
    /// The factor k' from fiber to cross-fiber shortening, which makes the wall thicken. With 1, the
    /// endocardium is transversely isotropic.
    #[schemars(range(min = -20, max = 1))]
    pub cross_fiber_factor: f64,
    /// How the fibers' shortening strains the two other directions.
    pub strain_form: StrainForm,
    /// The factor on the published tension, or on the curve.
    #[schemars(range(min = 0, max = 100))]
    pub tension_factor: f64,
    /// The shares of the tension that also act along the sheet and along the normal.
    #[schemars(inner(range(min = 0, max = 1)))]
    pub tension_across: [f64; 2],
    /// Pairs of a time since the wave reached a place, and the tension there.
    pub tension_curve_ms_kpa: Vec<[f64; 2]>,
    /// Whether mechanics allows for the tension's change with the stretch during a step. Without that, the split
    /// schemes are unstable.
    pub tension_stabilised: bool,
    /// The constants of `land`.
    pub land: LandSettings,
    /// The factor on the shortening or the tension of the right ventricle's part of the wall.
    #[schemars(range(min = 0, max = 10))]
    pub rv_factor: f64,
}

impl Default for ActivationSettings {
    fn default() -> Self {
        Self {
            model: ContractionModel::Rossi,
            alpha: -10.0,
            calcium_threshold: 0.05,
            viscosity_ms: 6000.0,
            viscosity_by_phase_ms: None,
            diffusion_mm2: 0.0,
            cross_fiber_factor: ActiveStrain::default().cross_fiber_factor,
            strain_form: StrainForm::Transmural,
            tension_factor: 1.0,
            tension_across: [0.0; 2],
            tension_curve_ms_kpa: vec![[0.0, 0.0], [120.0, 80.0], [220.0, 80.0], [320.0, 0.0]],
            tension_stabilised: true,
            land: LandSettings::default(),
            rv_factor: 1.0,
        }
    }
}

impl ActivationSettings {
    pub fn check(&self) -> Result<()> {
        if self.land.rates_per_ms[2] > self.land.rates_per_ms[1] {
            return Err(Error::input(
                "the last of activation.land.rates_per_ms is above the one before, which makes another rate negative",
                "lower it",
            ));
        }
        curve::check(&self.tension_curve_ms_kpa, "activation.tension_curve_ms_kpa")
    }

    /// The calcium that drives the contraction, or `None` for a model that does not follow calcium.
    pub fn calcium_of(&self, cell: &Cell) -> Result<Option<Calcium>> {
        if matches!(self.model, ContractionModel::NashPanfilov | ContractionModel::Prescribed) {
            return Ok(None);
        }
        cell.calcium.map(Some).ok_or_else(|| {
            Error::input(
                "activation.model needs calcium, and the model of ep.cell has no state that is known to be that",
                "set activation.model to nash-panfilov or prescribed; or in a CellML file, name that state Cai or annotate it as cytosolic_calcium_concentration",
            )
        })
    }

    pub fn active(&self) -> Active {
        match self.model {
            ContractionModel::Rossi => Active::Strain(ActiveStrain {
                form: self.strain_form,
                cross_fiber_factor: self.cross_fiber_factor,
            }),
            _ => Active::Stress(self.tension_across),
        }
    }

    /// The factor on the contraction of each chamber's wall.
    pub fn factors(&self) -> PerChamber<f64> {
        PerChamber::from_fn(|chamber| if chamber == Chamber::Rv { self.rv_factor } else { 1.0 })
    }

    pub fn needs_stabilisation(&self) -> bool {
        self.tension_stabilised && matches!(self.model, ContractionModel::Nhs | ContractionModel::Land)
    }

    fn viscosity(&self, phase: Phase) -> f64 {
        let index = [Phase::Contraction, Phase::Ejection, Phase::Relaxation, Phase::Filling]
            .iter()
            .position(|&known| known == phase);
        self.viscosity_by_phase_ms
            .zip(index)
            .map_or(self.viscosity_ms, |(viscosities, index)| viscosities[index])
    }
}

pub struct Activation<'a> {
    pub system: ReactionDiffusion,
    /// The cell's state that drives it.
    pub driver: usize,
    /// The factor on the shortening or the tension of each chamber's wall.
    pub factors: PerChamber<f64>,
    settings: ActivationSettings,
    chamber_labels: &'a [Chamber],
    schedule: Vec<f64>,
}

impl<'a> Activation<'a> {
    pub fn new(wall: &'a Myocardium, cell: &Cell, settings: &ActivationSettings) -> Result<Self> {
        let diffusion =
            (settings.diffusion_mm2 > 0.0 && settings.model == ContractionModel::Rossi).then(|| {
                let mut volumes = wall.elements.node_volumes.clone();
                wall.partition.add_shared(&mut volumes, 1);
                let mut stiffness = Csr::zeros(&wall.pattern);
                let kernel = Laplacian(settings.diffusion_mm2);
                MatrixAssembler::new(&wall.elements, &wall.pattern).assemble(
                    &wall.elements,
                    &kernel,
                    &mut stiffness.values,
                );
                Diffusion::new("activation", &wall.partition, &stiffness, &volumes)
            });
        let calcium = settings.calcium_of(cell)?;
        let factor = settings.tension_factor;
        let (driver, drive) =
            calcium.map_or((0, Drive([0.0; 2])), |calcium| (calcium.state, Drive(calcium.to_um)));
        let model = match settings.model {
            ContractionModel::Rossi => {
                vectorised(Rossi::new(settings.alpha, settings.calcium_threshold, as_gate(cell)?))
            }
            ContractionModel::NashPanfilov => {
                let drive = Drive(
                    [-cell.resting_state[0], 1.0].map(|term| term * cell.potential.mv_per_unit / 100.0),
                );
                vectorised(NashPanfilov { drive, amplitude_kpa: factor * NashPanfilov::AMPLITUDE_KPA })
            }
            ContractionModel::Nhs => vectorised(Nhs { drive, reference_kpa: factor * Nhs::REFERENCE_KPA }),
            ContractionModel::Land => vectorised(Land::new(drive, factor, settings.land)),
            ContractionModel::Prescribed => vectorised(Prescribed),
        };
        let resting = model.resting_state();
        let nodes = wall.elements.nodes();
        let system = ReactionDiffusion::new(model, &resting, nodes, diffusion);
        Ok(Self {
            system,
            driver,
            factors: settings.factors(),
            settings: settings.clone(),
            chamber_labels: &wall.chamber_labels,
            schedule: vec![0.0; nodes],
        })
    }

    /// What the wall gets of this shortening or tension at each vertex.
    pub fn scaled(&self, field: &[f64]) -> impl Iterator<Item = f64> {
        field.iter().zip(self.chamber_labels).map(|(value, &chamber)| value * self.factors[chamber])
    }

    /// Gives each chamber's wall the viscosity of its phase.
    pub fn set_phases(&mut self, phases: PerChamber<Phase>) {
        let viscosities = PerChamber::from_fn(|chamber| self.settings.viscosity(phases[chamber]));
        for (viscosity, &chamber) in self.schedule.iter_mut().zip(self.chamber_labels) {
            *viscosity = viscosities[chamber];
        }
        self.system.set_input(input::SCHEDULE, &self.schedule);
    }

    /// Sets up a step. The `arrivals` count from `beat_start`, and are negative where the wave has not been.
    pub fn begin(&mut self, step: &Step, beat_start: f64, arrivals: &[f64]) {
        self.system.begin(step);
        if self.settings.model == ContractionModel::Prescribed {
            for (tension, &arrival) in self.schedule.iter_mut().zip(arrivals) {
                let since = curve::interpolate(
                    &self.settings.tension_curve_ms_kpa,
                    step.end() - beat_start - arrival,
                );
                *tension = self.settings.tension_factor * since.filter(|_| arrival >= 0.0).unwrap_or(0.0);
            }
            self.system.set_input(input::SCHEDULE, &self.schedule);
        }
    }

    /// Lets a model that remembers its stretch come to rest under its present inputs.
    pub fn settle(&mut self) {
        let has_memory = matches!(self.settings.model, ContractionModel::Nhs | ContractionModel::Land);
        for _ in 0..if has_memory { SETTLING_STEPS } else { 0 } {
            self.system.begin(&Step { start: 0.0, length: 1.0, previous_length: 1.0, second_order: false });
            self.system.solve_in_turn().expect("without diffusion there is no iteration that could fail");
            self.system.accept();
        }
    }
}

/// Rossi's constants belong to Bueno-Orovio's gate, so a real transient is scaled to the range of that.
fn as_gate(cell: &Cell) -> Result<Drive> {
    const GATE: [f64; 2] = [0.0216, 0.75];
    const UNTIL_PEAK_MS: f64 = 300.0;
    let Some(Calcium { state, to_um: [offset, factor], is_gate: false }) = cell.calcium else {
        return Ok(Drive([0.0, 1.0]));
    };
    let peak_um = Pacer::new(cell, &cell.resting_state).beat(UNTIL_PEAK_MS, Accuracy::ROUGH)?.peaks()[1];
    let rest = cell.resting_state[state];
    let peak = (peak_um - offset) / factor;
    let slope = (GATE[1] - GATE[0]) / (peak - rest).max(0.1 * rest);
    Ok(Drive([GATE[0] - slope * rest, slope]))
}

struct Laplacian(f64);

impl Kernel<1> for Laplacian {
    const ONLY_LINEAR_TETRAHEDRA: bool = true;

    #[inline(always)]
    fn integrate<S: Simd, const N: usize>(&self, cells: Cells<S, N>, sums: &mut Sums<1>) {
        for point in cells.points() {
            for column in 0..N {
                for row in 0..=column {
                    let product: Pack<S> = Mat3::dot(point.shape_gradient(row), point.shape_gradient(column));
                    sums.add(pair(row, column), [point.weight() * product * self.0]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::reaction::Reaction;

    /// The largest error of the tension as a share of its peak, driven by the calcium and the stretch of a trace.
    fn error(model: std::sync::Arc<dyn Reaction>, lag_gains: &[f64], trace: &[[f64; 4]]) -> f64 {
        const SUBSTEPS: usize = 25;
        let mut state = model.resting_state();
        for (lag, gain) in state.iter_mut().rev().zip(lag_gains.iter().rev()) {
            *lag = gain * (1.0 - trace[0][2]);
        }
        let mut system = ReactionDiffusion::new(model, &state, 1, None);
        let mut worst = 0.0f64;
        for pair in trace.windows(2) {
            let length = (pair[1][0] - pair[0][0]) / SUBSTEPS as f64;
            for index in 1..=SUBSTEPS {
                let at = |column: usize| {
                    pair[0][column] + (pair[1][column] - pair[0][column]) * index as f64 / SUBSTEPS as f64
                };
                system.set_input(input::CALCIUM, &[at(1)]);
                system.set_input(input::STRETCH, &[at(2).powi(2)]);
                system.begin(&Step { start: 0.0, length, previous_length: length, second_order: true });
                system.solve_in_turn().unwrap();
                system.accept();
            }
            worst = worst.max((system.unknowns[0] - pair[1][3]).abs());
        }
        worst / trace.iter().map(|row| row[3]).fold(0.0, f64::max)
    }

    #[test]
    fn both_models_of_tension_follow_their_reference_traces() {
        let Some(shared) = crate::formats::testing::shared_data() else { return };
        for protocol in ["stretch_1.0", "stretch_1.1", "cosine"] {
            let drive = Drive([0.0, 1.0]);
            for (name, model, gains) in [
                ("land_2017", vectorised(Land::new(drive, 1.0, LandSettings::default())), &[10.0, 10.0][..]),
                (
                    "nhs_2006",
                    vectorised(Nhs { drive, reference_kpa: Nhs::REFERENCE_KPA }),
                    &[-29.0, 138.0, 129.0],
                ),
            ] {
                let mut table = csv::Reader::from_path(
                    shared.join(format!("cells/traces/contraction/{name}_{protocol}.csv")),
                )
                .unwrap();
                let rows = table
                    .records()
                    .map(|row| [0, 1, 2, 3].map(|column| row.as_ref().unwrap()[column].parse().unwrap()));
                let error = error(model, gains, &rows.collect::<Vec<_>>());
                assert!(error < 2e-3, "{name}, {protocol}: {error}");
            }
        }
    }
}
