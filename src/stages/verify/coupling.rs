//! The order of every scheme on a freely contracting ventricle (Dede 2020, 3.5.2).
//!
//! Errors are against a monolithic run with a much finer step on the same mesh. They are root mean squares
//! over the wall and over all frames: at any one time, the potential's error is that of the few vertices
//! which happen to be firing.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::Serialize;

use super::{Check, Size, Verification};
use crate::coupling::record::{Recorder, Sample, Snapshot};
use crate::coupling::{BeatSettings, Heart, SchemeName, simulate};
use crate::mesh::ideal;
use crate::physics::fibers::FiberField;
use crate::physics::mechanics::Body;
use crate::physics::prestress;
use crate::physics::wall::Wall;
use crate::stages::settings::{Overrides, Resolved};
use crate::stages::stage::to_json;
use crate::{Progress, Result, Silent};

const CASE: &str = include_str!("../../../pipelines/cases/dede-2020-free-contraction.toml");

/// The steps of the cells, in ms.
const REFERENCE_STEP: f64 = 0.01;
const STEPS: [f64; 3] = [0.02, 0.04, 0.08];

/// First-order runs take this share of those steps. With longer ones their wave is late by more than its
/// upstroke lasts, and an error of that size no longer grows with the step.
const FIRST_ORDER_SHARE: f64 = 0.25;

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
struct Run {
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
    let (settings, mesh) = (resolved.settings(), ideal::lv(mesh_size));
    let fibers = FiberField::new(&mesh, &settings.fibers)?;
    let wall = Wall::new(mesh, fibers, settings.mechanics.element.kind());
    let pressures = settings.circulation.end_diastolic_pressures(1);
    let start = prestress::solve(
        &mut Body::new(&wall, &settings.mechanics),
        pressures,
        &settings.prestress,
        &Silent,
    )?
    .state;

    let reference = Series { scheme: SchemeName::Monolithic, bdf_order: 2, substeps: 1 };
    let share = |series: Series| if series.bdf_order == 1 { FIRST_ORDER_SHARE } else { 1.0 };
    let runs: Vec<_> =
        all_series().flat_map(|series| STEPS.map(|step| (series, share(series) * step))).collect();
    let finished = AtomicUsize::new(0);
    progress.start("comparing the schemes");
    let frames_of = |(Series { scheme, bdf_order, substeps }, step): (Series, f64)| -> Result<Frames> {
        let (dt_ms, frame_interval_ms, tolerance_mm_per_ms) =
            (step * substeps as f64, FRAME_INTERVAL, TOLERANCE);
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
        let mut frames = Frames::default();
        let mut heart = Heart::new(&wall, start.clone(), settings.models())?;
        frames.rejected_steps = simulate(&mut heart, &beat, &mut frames, &Silent)?.solver.rejected_steps;
        progress.advance((finished.fetch_add(1, Ordering::Relaxed) + 1) as f64 / (runs.len() + 1) as f64);
        Ok(frames)
    };
    let all_runs: Vec<_> = [(reference, REFERENCE_STEP)].into_iter().chain(runs.iter().copied()).collect();
    let frames = all_runs.into_par_iter().with_max_len(1).map(frames_of).collect::<Result<Vec<_>>>()?;

    let measure = |(&(series, substep_ms), run): (&(Series, f64), &Frames)| Run {
        series,
        substep_ms,
        rejected_steps: run.rejected_steps,
        potential_error_mv: run
            .error(&frames[0], &wall, |a, b, node| a.potential_mv[node] - b.potential_mv[node]),
        displacement_error_mm: run
            .error(&frames[0], &wall, |a, b, node| (a.displacement[node] - b.displacement[node]).norm()),
    };
    let runs: Vec<_> = runs.iter().zip(&frames[1..]).map(measure).collect();
    progress.note(
        "the cell is bueno-orovio-smooth: the published one's step functions would limit every order to 1",
    );
    // A halved step would make a run more accurate than its nominal step.
    let rejected = frames.iter().map(|run| run.rejected_steps).sum::<usize>() as f64;
    let steady = Check::near("rejected steps".into(), rejected, 0.0, 0.0);
    let checks = runs.chunks(STEPS.len()).flat_map(checks).chain([steady]).collect();
    Ok(Verification { checks, runs: to_json(runs) })
}

fn all_series() -> impl Iterator<Item = Series> {
    let monolithic =
        [1, 2].map(|bdf_order| Series { scheme: SchemeName::Monolithic, bdf_order, substeps: 1 });
    let variants = |scheme| {
        [(1, 16), (2, 1), (2, 4), (2, 16)].map(|(bdf_order, substeps)| Series { scheme, bdf_order, substeps })
    };
    monolithic.into_iter().chain(SPLIT_SCHEMES.into_iter().flat_map(variants))
}

/// The orders of one series, between its finest and its coarsest step.
fn checks(runs: &[Run]) -> [Check; 2] {
    let (fine, coarse, Series { scheme, bdf_order, substeps }) =
        (runs[0], runs[runs.len() - 1], runs[0].series);
    let order = |error: fn(Run) -> f64| {
        (error(coarse) / error(fine)).ln() / (coarse.substep_ms / fine.substep_ms).ln()
    };
    let orders = [
        ("potential", order(|run| run.potential_error_mv)),
        ("displacement", order(|run| run.displacement_error_mm)),
    ];
    orders.map(|(field, order)| {
        let name =
            format!("order of the {field}, {}, BDF{bdf_order}", to_json(scheme).as_str().unwrap_or_default());
        match scheme {
            SchemeName::Monolithic => Check::near(name, order, bdf_order.into(), ORDER_TOLERANCE),
            _ => Check::at_least(format!("{name}, substeps {substeps}"), order, 1.0, ORDER_TOLERANCE),
        }
    })
}

/// Keeps the potential and the displacement.
#[derive(Default)]
struct Frames {
    snapshots: Vec<Snapshot>,
    rejected_steps: usize,
}

impl Frames {
    fn error(
        &self,
        reference: &Self,
        wall: &Wall,
        difference: impl Fn(&Snapshot, &Snapshot, usize) -> f64,
    ) -> f64 {
        let volumes = &wall.domain.node_volumes;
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

impl Recorder for Frames {
    fn sample(&mut self, _: &Sample) -> Result<()> {
        Ok(())
    }

    fn snapshot(&mut self, snapshot: &Snapshot) -> Result<()> {
        let (displacement, potential_mv) = (snapshot.displacement.clone(), snapshot.potential_mv.clone());
        self.snapshots.push(Snapshot { displacement, potential_mv, ..Snapshot::default() });
        Ok(())
    }
}
