//! Several runs in one table and one plot.

use serde_json::Value;

use super::charts::{PRESSURE, TIME, VOLUME, on_loop};
use super::drawing::{Drawing, Style};
use super::plot::{Axis, Curve, HEIGHT, Plot, WIDTH};
use super::table::trace;
use crate::mesh::Chamber;
use crate::simulation::record::Sample;

/// Colours for colour-blind readers (Okabe and Ito 2008; Tol 2021).
const COLOURS: [&str; 9] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255", "#999933"];
const LEGEND_LINE: f64 = 18.0;

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
pub fn csv(rows: &[Vec<Value>]) -> String {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let mut table = csv::Writer::from_writer(Vec::new());
    for row in rows {
        table.write_record(row.iter().map(cell)).expect("the rows are equally long");
    }
    String::from_utf8_lossy(&table.into_inner().expect("memory takes every write")).into_owned()
}

/// A run's name, and the samples of its measured beat.
pub type Run<'a> = (&'a str, &'a [Sample]);

/// A row of panels: the labels of its axes, and its point for a time in the beat and a point of the loop.
type Row = ([&'static str; 2], fn(f64, [f64; 2]) -> [f64; 2]);

pub fn loops(runs: &[Run]) -> Drawing {
    overlay("Pressure-volume loops", runs, &[([VOLUME, PRESSURE], |_, state| state)])
}

pub fn time_courses(runs: &[Run]) -> Drawing {
    let rows: [Row; 2] = [
        ([TIME, PRESSURE], |time, state| [time, state[1]]),
        ([TIME, VOLUME], |time, state| [time, state[0]]),
    ];
    overlay("Pressures and volumes over time", runs, &rows)
}

/// A column for each ventricle, above a legend that has room for any number of runs.
fn overlay(description: &str, runs: &[Run], rows: &[Row]) -> Drawing {
    let runs: Vec<_> = runs.iter().filter(|(_, samples)| !samples.is_empty()).collect();
    let curve = |index: usize, points| Curve {
        name: None,
        colour: COLOURS[index % COLOURS.len()],
        opacity: 1.0 / (1 + index / COLOURS.len()).min(3) as f64,
        points,
    };
    let is_present = |&side: &Chamber| runs.iter().any(|(_, samples)| trace(samples, side).next().is_some());
    let sides = Vec::from_iter(Chamber::VENTRICLES.into_iter().filter(is_present));
    let height = HEIGHT * rows.len() as f64;
    let size = [WIDTH * sides.len().max(1) as f64, height + LEGEND_LINE * (runs.len() + 1) as f64];
    let mut drawing = Drawing::new(description, size);
    for (row, &([x, y], point)) in rows.iter().enumerate() {
        for (column, &side) in sides.iter().enumerate() {
            let curves = runs.iter().enumerate().map(|(index, (_, samples))| {
                curve(
                    index,
                    trace(samples, side)
                        .map(|(time, state)| point(time - samples[0].time_ms, on_loop(&state)))
                        .collect(),
                )
            });
            let plot = Plot {
                title: if side == Chamber::Lv { "Left ventricle" } else { "Right ventricle" }.to_owned(),
                x: Axis::new(x),
                y: Axis { from_zero: y == PRESSURE, ..Axis::new(y) },
                curves: curves.filter(|curve| !curve.points.is_empty()).collect(),
                ..Plot::default()
            };
            plot.panel([WIDTH * column as f64, HEIGHT * row as f64], HEIGHT).draw(&mut drawing);
        }
    }
    for (index, (name, _)) in runs.iter().enumerate() {
        let y = height + LEGEND_LINE * (index as f64 + 0.5);
        drawing.line([[60.0, y], [80.0, y]], curve(index, Vec::new()).ink(), 3.0);
        drawing.text([88.0, y + 4.0], Style::PLAIN, name);
    }
    drawing
}
