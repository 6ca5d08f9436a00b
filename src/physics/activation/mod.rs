//! The shortening or the tension of the fibers, driven by the cells and held back by their stretch.

mod settings;

use std::sync::Arc;

pub use self::settings::ActivationSettings;
use super::reaction_diffusion::{Diffusion, ReactionDiffusion};
use crate::Result;
use crate::anatomy::myocardium::Myocardium;
use crate::anatomy::regions::{Region, by_cell};
use crate::fem::{Cells, Kernel, MatrixAssembler, Sums, pair};
use crate::linalg::Csr;
use crate::mesh::{Chamber, PerChamber};
use crate::models::cells::pacing::Accuracy;
use crate::models::cells::{Affine, Calcium, Cell, Membrane};
use crate::models::circulation::Phase;
use crate::models::contraction::tension::{NashPanfilov, Prescribed};
use crate::models::contraction::{ContractionModel, Land, LandSettings, Mixture, Nhs, Rossi, input};
use crate::models::curve;
use crate::models::reaction::{Reaction, vectorised};
use crate::simd::{Mat3, Pack, Simd};
use crate::solvers::bdf::Step;

/// Before the first beat, a model of tension rests for this many steps of 1 ms at the end-diastolic stretch.
const SETTLING_STEPS: usize = 500;

pub struct Activation<'a> {
    pub system: ReactionDiffusion,
    /// The factor on the shortening or the tension of each chamber's wall.
    pub factors: PerChamber<f64>,
    settings: ActivationSettings,
    chamber_labels: &'a [Chamber],
    /// The models that occur in the wall.
    models: Vec<ContractionModel>,
    schedule: Vec<f64>,
}

impl<'a> Activation<'a> {
    /// `cell_types` has the index of each vertex's cell in the membrane.
    pub fn new(
        wall: &'a Myocardium,
        membrane: &Membrane,
        cell_types: &[u16],
        settings: &ActivationSettings,
        regions: &[Region],
    ) -> Result<Self> {
        let diffusion =
            (settings.diffusion_mm2 > 0.0 && settings.model == ContractionModel::Rossi).then(|| {
                let mut volumes = wall.elements.node_volumes.clone();
                wall.partition.add_shared(&mut volumes, 1);
                let mut stiffness = Csr::zeros(&wall.pattern);
                let kernel = LaplaceKernel(settings.diffusion_mm2);
                MatrixAssembler::new(&wall.elements, &wall.pattern).assemble(
                    &wall.elements,
                    &kernel,
                    &mut stiffness.values,
                );
                Diffusion::new("activation", &wall.partition, &stiffness, &volumes)
            });
        let mut models = vec![(settings.model, settings.land)];
        let mut places = vec![None; regions.len()];
        for (region, place) in regions.iter().zip(&mut places) {
            if let Some(model) = region.contraction_model {
                *place = Some(models.len());
                models.push((model, region.land.unwrap_or(settings.land)));
            }
        }
        // A model's drive is scaled to the cell's own transient, so each pair of the two has its kinetics.
        let drivers =
            &membrane.cell_types[..if membrane.mixes_models { membrane.cell_types.len() } else { 1 }];
        let mut kinetics = Vec::new();
        for cell in drivers {
            for &(model, land) in &models {
                kinetics.push(reaction(model, land, settings, cell)?);
            }
        }
        let nodes = wall.elements.nodes();
        let is_mixed = kinetics.len() > 1;
        let model = if is_mixed { Arc::new(Mixture::new(&kinetics)) } else { Arc::clone(&kinetics[0]) };
        let resting = model.resting_state();
        let mut system = ReactionDiffusion::new(model, &resting, nodes, diffusion);
        if is_mixed {
            let cells = by_cell(wall.anatomy(), regions, |index, _| places[index]);
            let mut chosen = wall.largest_around_vertices(|cell| cells[cell].unwrap_or(0) as f64);
            for (chosen, &cell_type) in chosen.iter_mut().zip(cell_types).filter(|_| membrane.mixes_models) {
                *chosen += (usize::from(cell_type) * models.len()) as f64;
            }
            system.start_by_model(
                input::MODEL,
                &chosen,
                &Vec::from_iter(kinetics.iter().map(|model| model.resting_state())),
            );
        }
        Ok(Self {
            system,
            factors: settings.factors(),
            settings: settings.clone(),
            chamber_labels: &wall.chamber_labels,
            models: settings.models(regions).collect(),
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
        if self.models.contains(&ContractionModel::Prescribed) {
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
        let has_memory = self.models.iter().any(|model| model.remembers_stretch());
        for _ in 0..if has_memory { SETTLING_STEPS } else { 0 } {
            self.system.begin(&Step { start: 0.0, length: 1.0, previous_length: 1.0, second_order: false });
            self.system.solve_in_turn().expect("without diffusion there is no iteration that could fail");
            self.system.accept();
        }
    }
}

fn reaction(
    model: ContractionModel,
    land: LandSettings,
    settings: &ActivationSettings,
    cell: &Cell,
) -> Result<Arc<dyn Reaction>> {
    let factor = settings.tension_factor;
    let drive = cell.calcium.map(|calcium| calcium.to_um).unwrap_or_default();
    Ok(match model {
        ContractionModel::Rossi => {
            vectorised(Rossi::new(settings.alpha, settings.calcium_threshold, as_gate(cell)?))
        }
        ContractionModel::NashPanfilov => {
            let mv_per_unit = cell.potential.mv_per_unit;
            let drive =
                Affine { offset: -cell.resting_state[0] * mv_per_unit / 100.0, factor: mv_per_unit / 100.0 };
            vectorised(NashPanfilov { drive, amplitude_kpa: factor * NashPanfilov::AMPLITUDE_KPA })
        }
        ContractionModel::Nhs => vectorised(Nhs { drive, reference_kpa: factor * Nhs::REFERENCE_KPA }),
        ContractionModel::Land => vectorised(Land::new(drive, factor, land)),
        ContractionModel::Prescribed => vectorised(Prescribed),
    })
}

/// Rossi's constants belong to Bueno-Orovio's gate, so a real transient is scaled to the range of that.
fn as_gate(cell: &Cell) -> Result<Affine> {
    const GATE: [f64; 2] = [0.0216, 0.75];
    const UNTIL_PEAK_MS: f64 = 300.0;
    let Some(Calcium { state, to_um, to_gate: None }) = cell.calcium else {
        return Ok(cell.calcium.and_then(|calcium| calcium.to_gate).unwrap_or(Affine::IDENTITY));
    };
    let peak_um = cell.beat_from_rest(UNTIL_PEAK_MS, Accuracy::ROUGH)?.peak_calcium_um();
    let rest = cell.resting_state[state];
    let peak = (peak_um - to_um.offset) / to_um.factor;
    let slope = (GATE[1] - GATE[0]) / (peak - rest).max(0.1 * rest);
    Ok(Affine { offset: GATE[0] - slope * rest, factor: slope })
}

struct LaplaceKernel(f64);

impl Kernel<1> for LaplaceKernel {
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

    /// The largest error of the tension as a share of its peak, driven by the calcium and the stretch of a trace.
    fn error(model: Arc<dyn Reaction>, lag_gains: &[f64], trace: &[[f64; 4]]) -> f64 {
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
            let drive = Affine::IDENTITY;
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
