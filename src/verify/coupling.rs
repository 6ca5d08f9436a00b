//! The order of every scheme on a freely contracting ventricle (Dede 2020, 3.5.2).
//!
//! Errors are against two fine monolithic runs on the same mesh, extrapolated to a step of zero. They are root mean squares
//! over the wall and over all frames: at any one time, the potential's error is that of the few vertices
//! which happen to be firing.

use std::iter::zip;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Serialize;

use super::{Check, Kind, Size, Verification};
use crate::anatomy::fibers::FiberField;
use crate::anatomy::myocardium::Myocardium;
use crate::base::parallel;
use crate::meshing::ideal;
use crate::physics::mechanics::SolidProblem;
use crate::settings::Settings;
use crate::settings::{Overrides, to_json};
use crate::simulation::record::Snapshot;
use crate::simulation::{BeatSettings, SchemeName, prestress};
use crate::workflow::heart_model::HeartModel;
use crate::workflow::resolved::Resolved;
use crate::{Progress, Result, Silent};

const CASE: &str = include_str!("../../pipelines/cases/dede-2020-free-contraction.toml");

/// The finer step of the reference in ms. The other is twice as long.
const REFERENCE_STEP: f64 = 0.005;

/// The longest step of mechanics, so that every run has a step at every frame.
const FRAME_INTERVAL: f64 = 1.28;
const TOLERANCE: f64 = 1e-5;
const ORDER_TOLERANCE: f64 = 0.25;

const SPLIT_SCHEMES: [SchemeName; 4] =
    [SchemeName::ImplicitSplit, SchemeName::SemiImplicitSplit, SchemeName::Segregated, SchemeName::Iterated];

/// Runs that differ only in their step.
#[derive(Debug, Clone, Copy, Serialize)]
struct Series {
    scheme: SchemeName,
    bdf_order: u8,
    substeps: usize,
}

#[derive(Debug, Clone, Copy, Serialize)]
struct SchemeRun {
    #[serde(flatten)]
    series: Series,
    substep_ms: f64,
    rejected_steps: usize,
    potential_error_mv: f64,
    displacement_error_mm: f64,
}

pub fn run(size: Size, progress: &dyn Progress) -> Result<Verification> {
    let (mesh_size, duration_ms) = match size {
        Size::Quick => (14.0, 25.6),
        Size::Normal => (10.0, 96.0),
        Size::Full => (ideal::LV_SIZE_MM, 96.0),
    };
    let mut overrides = Overrides::default();
    overrides.embed("the free contraction case", CASE);
    let resolved = Resolved::new(&overrides, &[])?;
    let settings = resolved.settings();
    let mesh = ideal::lv(mesh_size);
    let fibers = FiberField::new(&mesh, &settings.fibers)?;
    let wall = Myocardium::new(mesh, fibers, settings.mechanics.element.kind());
    let pressures = settings.circulation.end_diastolic_pressures();
    let start = prestress::solve(
        &mut SolidProblem::new(&wall, &settings.mechanics),
        pressures,
        &settings.prestress,
        &Silent,
    )?
    .state;

    let model = HeartModel::new(wall, start);
    let wall = &model.wall;

    let reference = Series { scheme: SchemeName::Monolithic, bdf_order: 2, substeps: 1 };
    let runs: Vec<_> = all_series().flat_map(|series| series.steps().map(|step| (series, step))).collect();
    let finished = AtomicUsize::new(0);
    progress.start("comparing the schemes");
    let frames_of = |(Series { scheme, bdf_order, substeps }, step): (Series, f64)| -> Result<KeptFields> {
        let dt_ms = step * substeps as f64;
        let frame_interval_ms = FRAME_INTERVAL;
        let tolerance_mm_per_ms = TOLERANCE;
        let beat = BeatSettings {
            scheme,
            dt_ms,
            substeps,
            bdf_order,
            duration_ms,
            frame_interval_ms,
            tolerance_mm_per_ms,
            ..Default::default()
        };
        let beats = model.beat(&Settings { beat, ..settings.clone() }, None, &Silent)?;
        let needed = |Snapshot { displacement, potential_mv, .. }| Snapshot {
            displacement,
            potential_mv,
            ..Snapshot::default()
        };
        let snapshots = beats.snapshots.into_iter().map(needed).collect();
        let frames = KeptFields { snapshots, rejected_steps: beats.totals.solver.rejected_steps };
        progress.advance((finished.fetch_add(1, Ordering::Relaxed) + 1) as f64 / (runs.len() + 2) as f64);
        Ok(frames)
    };
    let references = [REFERENCE_STEP, 2.0 * REFERENCE_STEP].map(|step| (reference, step));
    let all_runs: Vec<_> = references.into_iter().chain(runs.iter().copied()).collect();
    let frames = parallel::map(&all_runs, |&run| frames_of(run)).into_iter().collect::<Result<Vec<_>>>()?;
    let exact = frames[0].extrapolated(&frames[1]);

    let measure = |(&(series, substep_ms), run): (&(Series, f64), &KeptFields)| SchemeRun {
        series,
        substep_ms,
        rejected_steps: run.rejected_steps,
        potential_error_mv: run.error(&exact, wall, |a, b, node| a.potential_mv[node] - b.potential_mv[node]),
        displacement_error_mm: run
            .error(&exact, wall, |a, b, node| (a.displacement[node] - b.displacement[node]).norm()),
    };
    let runs: Vec<_> = runs.iter().zip(&frames[2..]).map(measure).collect();
    progress.note(
        "the cell is bueno-orovio-smooth: the published one's step functions would limit every order to 1",
    );
    // A halved step would make a run more accurate than its nominal step.
    let rejected = frames.iter().map(|run| run.rejected_steps).sum::<usize>() as f64;
    let steady = Check::near(Kind::OwnRun, "rejected steps".into(), rejected, 0.0, 0.0);
    let checks = runs.chunks(2).flat_map(checks).chain([steady]).collect();
    Ok(Verification { checks, runs: to_json(runs) })
}

impl Series {
    /// Two steps of the cells, in ms. An order shows only while the wave is late by less than its upstroke lasts, since the
    /// potential's error cannot grow beyond that. The schemes that err more therefore need shorter steps.
    fn steps(self) -> [f64; 2] {
        let is_semi_implicit = matches!(self.scheme, SchemeName::SemiImplicitSplit | SchemeName::Segregated);
        let finer = match (self.bdf_order, is_semi_implicit) {
            (1, true) => 0.0025,
            (1, false) | (_, true) => 0.005,
            // The wall's steps are as many times longer as there are substeps, and must resolve the start of its motion.
            (_, false) if self.substeps > 4 => 0.01,
            (_, false) => 0.02,
        };
        [finer, 2.0 * finer]
    }
}

fn all_series() -> impl Iterator<Item = Series> {
    let monolithic =
        [1, 2].map(|bdf_order| Series { scheme: SchemeName::Monolithic, bdf_order, substeps: 1 });
    let variants = |scheme| {
        [(1, 16), (2, 4), (2, 16)].map(|(bdf_order, substeps)| Series { scheme, bdf_order, substeps })
    };
    monolithic.into_iter().chain(SPLIT_SCHEMES.into_iter().flat_map(variants))
}

/// The orders of one series, between its two steps.
fn checks(runs: &[SchemeRun]) -> [Check; 2] {
    let fine = runs[0];
    let coarse = runs[runs.len() - 1];
    let Series { scheme, bdf_order, substeps } = runs[0].series;
    let order = |error: fn(SchemeRun) -> f64| {
        (error(coarse) / error(fine)).ln() / (coarse.substep_ms / fine.substep_ms).ln()
    };
    let orders = [
        ("potential", order(|run| run.potential_error_mv)),
        ("displacement", order(|run| run.displacement_error_mm)),
    ];
    orders.map(|(field, order)| {
        let scheme = to_json(scheme).as_str().unwrap_or_default().to_owned();
        let name = format!("order of the {field}, {scheme}, BDF{bdf_order}, substeps {substeps}");
        Check::at_least(Kind::OwnRun, name, order, bdf_order.into(), ORDER_TOLERANCE)
    })
}

/// Keeps the potential and the displacement.
#[derive(Default)]
struct KeptFields {
    snapshots: Vec<Snapshot>,
    rejected_steps: usize,
}

impl KeptFields {
    /// Richardson's extrapolation of a run of second order, with the same run at twice the step.
    fn extrapolated(&self, coarser: &Self) -> Self {
        let extrapolate = |(fine, coarse): (&Snapshot, &Snapshot)| Snapshot {
            displacement: zip(&fine.displacement, &coarse.displacement)
                .map(|(a, b)| a + (a - b) / 3.0)
                .collect(),
            potential_mv: zip(&fine.potential_mv, &coarse.potential_mv)
                .map(|(a, b)| a + (a - b) / 3.0)
                .collect(),
            ..Snapshot::default()
        };
        Self {
            snapshots: zip(&self.snapshots, &coarser.snapshots).map(extrapolate).collect(),
            rejected_steps: 0,
        }
    }

    fn error(
        &self,
        reference: &Self,
        wall: &Myocardium,
        difference: impl Fn(&Snapshot, &Snapshot, usize) -> f64,
    ) -> f64 {
        let volumes = &wall.elements.node_volumes;
        let squared = |(frame, reference)| -> f64 {
            volumes
                .iter()
                .enumerate()
                .map(|(node, volume)| volume * difference(frame, reference, node).powi(2))
                .sum()
        };
        (self.snapshots.iter().zip(&reference.snapshots).map(squared).sum::<f64>()
            / (volumes.iter().sum::<f64>() * self.snapshots.len() as f64))
            .sqrt()
    }
}
