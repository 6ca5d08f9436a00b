//! Whether a wave has run as its settings say. A diffusing one is judged by the eikonal model's front on the same wall.

use super::cable::Cable;
use super::eikonal;
use super::maps::{NOT_YET, SCAR, limited_to};
use super::medium::ventricular_nodes;
use super::protocol::under_arrival;
use super::settings::EpSettings;
use crate::Result;
use crate::anatomy::myocardium::Anatomy;
use crate::fem::element::Kind;
use crate::fem::refined_mesh::RefinedMesh;
use crate::mesh::{Mesh, Part};
use crate::models::cells::Cell;
use crate::models::cells::pacing::Accuracy;

/// The wave may take this many times as long as the front, or this share, before it counts as wrong.
const TOLERATED_RATIO: f64 = 1.25;
/// The time in ms that a stimulus takes to fire its cells.
const LATENCY: f64 = 3.0;
/// Fewer vertices than this share that stay at rest are left to the warning of incomplete activation.
const BLOCKED_SHARE: f64 = 0.02;
/// The rest in ms below which a wave in human tissue slows down and soon blocks.
const LEAST_DIASTOLIC_INTERVAL: f64 = 80.0;

/// The warning about a wrong wave, if any. `activation` has the vertices' times after `elapsed_ms`, negative where none.
pub fn warning(
    anatomy: Anatomy,
    settings: &EpSettings,
    cable: &Cable,
    activation: &[f64],
    elapsed_ms: f64,
) -> Result<Option<String>> {
    let zones = settings.regions(&anatomy.annotations.regions);
    let vertices = RefinedMesh::new(anatomy.mesh, Kind::LinearTetrahedron, 1);
    let expected = eikonal::first_arrivals(anatomy, settings, zones, &vertices, cable)?;
    let is_ventricular = ventricular_nodes(anatomy.mesh, &vertices);
    let judged = (0..expected.len()).filter(|&vertex| is_ventricular[vertex] && expected[vertex].is_finite());
    let pairs = || judged.clone().map(|vertex| (expected[vertex], activation[vertex]));
    let first = pairs().map(|(expected, _)| expected).fold(f64::INFINITY, f64::min);
    let is_overdue =
        |expected: f64| first + LATENCY + 2.0 * TOLERATED_RATIO * (expected - first) < elapsed_ms;
    let blocked = pairs().filter(|&(expected, found)| found < 0.0 && is_overdue(expected)).count() as f64;
    let blocked_share = blocked / pairs().count() as f64;

    let [expected_ms, found_ms] = mean_delays(pairs().filter(|&(_, found)| found >= 0.0), first);
    let spacing = RefinedMesh::spacing_of(anatomy.mesh) / settings.divisions(anatomy.mesh);
    let remedy = format!(
        "cells of {spacing:.1} mm may be too coarse for its front, or the tissue has not recovered from the last beat; \
         lower ep.size_mm, or set ep.model = eikonal"
    );
    Ok(if blocked_share > BLOCKED_SHARE {
        Some(format!(
            "the wave was blocked, and left {:.0} % of the wall at rest: {remedy}",
            100.0 * blocked_share
        ))
    } else if found_ms > TOLERATED_RATIO * expected_ms + LATENCY {
        Some(format!(
            "the wave is slower than the settings say, and reached the wall after {found_ms:.0} ms on average in place of \
             {expected_ms:.0}: {remedy}"
        ))
    } else if TOLERATED_RATIO * found_ms + LATENCY < expected_ms {
        Some(format!(
            "the wave is faster than the settings say, and reached the wall after {found_ms:.0} ms on average in place of \
             {expected_ms:.0}: cells of {spacing:.1} mm are too coarse for its front; lower ep.size_mm, or set ep.model = eikonal"
        ))
    } else {
        None
    })
}

/// The warning about a whole heart's atria that the beat's end finds partly at rest. `activation` begins with the vertices.
pub fn atrial_warning(mesh: &Mesh, activation: &[f64]) -> Option<String> {
    let times = limited_to(activation, &mesh.touches(&Part::ATRIA));
    let living = times.iter().filter(|&&time| time != SCAR);
    let share = living.clone().filter(|&&time| time == NOT_YET).count() as f64 / living.count() as f64;
    (share > BLOCKED_SHARE).then(|| {
        format!(
            "{:.0} % of the atria had not been excited when the beat ended: their wave takes longer than circulation.av_delay_ms, \
             or is blocked on this mesh; run a second beat, or set ep.model = eikonal, or lower ep.size_mm",
            100.0 * share
        )
    })
}

/// The warning about too short a rest, for cells that are fired at given times whether or not they have recovered.
pub fn recovery_warning(cell: &Cell, period_ms: f64) -> Result<Option<String>> {
    let trace = under_arrival(cell).beat_from_rest(period_ms, Accuracy::ROUGH)?;
    let rest_ms = trace.span_above(trace.level_mv()).map_or(0.0, |[start, end]| period_ms - (end - start));
    Ok((rest_ms < LEAST_DIASTOLIC_INTERVAL).then(|| {
        format!(
            "the cells rest for only {rest_ms:.0} ms between beats, so a real wave would slow down or drop beats in a 2:1 \
             block, which fixed arrival times cannot show; lengthen beat.duration_ms, adapt the cells to this rate with \
             ep.prepacing_beats, or set ep.model = monodomain with a fine ep.size_mm"
        )
    }))
}

/// The means of both times, counted from `first`.
fn mean_delays(pairs: impl Iterator<Item = (f64, f64)>, first: f64) -> [f64; 2] {
    let (expected, found): (Vec<_>, Vec<_>) = pairs.unzip();
    [expected, found].map(|times| times.iter().sum::<f64>() / times.len() as f64 - first)
}
