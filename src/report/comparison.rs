//! Several runs in one table and one plot.

use serde_json::Value;

use super::charts::{PRESSURE, TIME, VOLUME, on_loop};
use super::drawing::Drawing;
use super::measures::Measures;
use super::plot::{Axis, Plot, grid};
use super::table::trace;
use crate::mesh::Chamber;
use crate::simulation::record::Sample;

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

const LOOP: Row = ([VOLUME, PRESSURE], |_, state| state);
const COURSES: [Row; 2] =
    [([TIME, PRESSURE], |time, state| [time, state[1]]), ([TIME, VOLUME], |time, state| [time, state[0]])];

pub fn loops(runs: &[Run]) -> Drawing {
    let plots = overlay(runs, &[LOOP]);
    grid("Pressure-volume loops", &plots, plots.len().clamp(1, 2))
}

pub fn time_courses(runs: &[Run]) -> Drawing {
    let plots = overlay(runs, &COURSES);
    grid("Pressures and volumes over time", &plots, (plots.len() / COURSES.len()).clamp(1, 2))
}

/// The plots of both of those.
pub fn loops_and_courses(runs: &[Run]) -> Vec<Plot> {
    overlay(runs, &[LOOP, COURSES[0], COURSES[1]])
}

/// A plot for each chamber in each row.
fn overlay(runs: &[Run], rows: &[Row]) -> Vec<Plot> {
    let is_present = |&side: &Chamber| runs.iter().any(|(_, samples)| trace(samples, side).next().is_some());
    let mut plots = Vec::new();
    for &([x, y], point) in rows {
        for side in Chamber::ALL.into_iter().filter(is_present) {
            let series = runs.iter().map(|&(name, samples)| {
                let points = trace(samples, side)
                    .map(|(time, state)| point(time - samples[0].time_ms, on_loop(&state)));
                (name.to_owned(), points.collect())
            });
            let title = Measures::default().name_of(side);
            let axes = [Axis::new(x), Axis { from_zero: y == PRESSURE, ..Axis::new(y) }];
            plots.push(Plot::of_series(title, axes, series.collect()));
        }
    }
    plots
}
