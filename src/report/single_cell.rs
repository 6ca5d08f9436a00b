//! The table and the plot of a single cell's beat. Samples hold the time, the potential and the calcium.

use super::charts::TIME;
use super::drawing::{Drawing, INK};
use super::plot::{Axis, Curve, Plot, side_by_side};
use crate::models::cells::pacing::CellSample;

pub const WIDTH_PX: usize = 1440;

pub fn table(samples: &[CellSample], has_calcium: bool) -> String {
    let line = |cells: [String; 3]| cells[..2 + usize::from(has_calcium)].join(",") + "\n";
    let rows =
        samples.iter().map(|CellSample { time_ms: time, potential_mv: potential, calcium_um: calcium }| {
            [format!("{time:.1}"), format!("{potential:.4}"), format!("{calcium:.6}")]
        });
    [["time_ms", "potential_mv", "calcium_um"].map(String::from)].into_iter().chain(rows).map(line).collect()
}

pub fn plot(samples: &[CellSample], has_calcium: bool, restitution: &[[f64; 2]]) -> Drawing {
    let course = |value: fn(&CellSample) -> f64| {
        samples.iter().map(|sample| [sample.time_ms, value(sample)]).collect()
    };
    let panels = [
        ("Action potential", TIME, "Potential (mV)", course(|sample| sample.potential_mv)),
        (
            "Calcium",
            TIME,
            "Calcium (micromolar)",
            if has_calcium { course(|sample| sample.calcium_um) } else { Vec::new() },
        ),
        ("Restitution", "Diastolic interval (ms)", "APD90 (ms)", restitution.to_vec()),
    ];
    let panels =
        panels.into_iter().filter(|(.., points)| !points.is_empty()).map(|(title, x, y, points)| Plot {
            title: title.into(),
            x: Axis::new(x),
            y: Axis::new(y),
            curves: vec![Curve { name: None, colour: INK, opacity: 1.0, points }],
            markers: Vec::new(),
        });
    side_by_side("A single cell", &panels.collect::<Vec<_>>())
}
