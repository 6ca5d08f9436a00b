//! The Wiggers diagram: pressure, volume and flow of the measured beat, over the left ventricle's phases. A whole heart's
//! atria have two more panels.

use super::charts::{PRESSURE, TIME, VOLUME, atrial_courses, course, over_time};
use super::drawing::{Drawing, INK, Style, colour};
use super::measures::Measures;
use super::plot::{Axis, Curve, WIDTH};
use super::table::trace;
use crate::base::units::KPA_PER_MMHG;
use crate::mesh::Chamber;
use crate::models::circulation::Blood;
use crate::simulation::record::Sample;

const PANEL_HEIGHT: f64 = 215.0;
/// The shades of isovolumic contraction, ejection and isovolumic relaxation.
const SHADES: [&str; 3] = ["#dfe4ea", "#fdf0e6", "#dfe4ea"];
const EVENTS: [&str; 4] = ["MC", "AO", "AC", "MO"];

/// The diagram, or `None` without a cavity.
pub fn wiggers(samples: &[Sample], measures: &Measures) -> Option<Drawing> {
    let beat = measures.beat(samples);
    let left = measures.cavities.values().next()?;
    let mut plots = vec![
        over_time("Pressure", Axis { from_zero: true, ..Axis::new(PRESSURE) }, measures, |side| {
            course(beat, side, 1)
        }),
        over_time("Volume", Axis::new(VOLUME), measures, |side| course(beat, side, 0)),
        over_time("Flow", Axis::new("Outflow (mL/s)"), measures, |side| outflow(&course(beat, side, 0))),
    ];
    for (name, pressure, opacity) in [
        ("artery", (|blood| blood.arterial_kpa) as fn(Blood) -> f64, 0.55),
        ("atrium", |blood| blood.atrial_kpa, 0.3),
    ] {
        let points: Vec<_> = trace(beat, Chamber::Lv)
            .filter_map(|(time, state)| Some([time, pressure(state.blood?) / KPA_PER_MMHG]))
            .collect();
        if !points.is_empty() {
            plots[0].curves.push(Curve { name: Some(name.into()), colour: INK, opacity, points });
            plots[0].curves.iter_mut().for_each(|curve| {
                curve.name = curve.name.as_ref().map(|name| name.replace(" ventricle", ""))
            });
        }
    }
    plots.extend(atrial_courses(beat, measures));
    let last = plots.len() - 1;
    let starts = [left.closing_ms(), left.ejection_start_ms, left.ejection_end_ms, left.filling_start_ms];
    let events: Vec<_> =
        starts.into_iter().map_while(|time_ms| Some(measures.measured_from_ms + time_ms?)).collect();

    let mut drawing = Drawing::new("Wiggers diagram", [WIDTH, plots.len() as f64 * PANEL_HEIGHT + 30.0]);
    for (index, plot) in plots.iter_mut().enumerate() {
        let (label, footer) = if index == last { (TIME, 30.0) } else { ("", 0.0) };
        plot.x = Axis::new(label);
        if index > 0 {
            plot.curves.iter_mut().for_each(|curve| curve.name = None);
        }
        let panel = plot.panel([0.0, PANEL_HEIGHT * index as f64], PANEL_HEIGHT + footer);
        let edges: Vec<_> = events
            .iter()
            .chain([&measures.measured_to_ms])
            .map(|&time| panel.place([time, 0.0])[0])
            .collect();
        for (band, shade) in edges.windows(2).zip(SHADES) {
            drawing.rectangle([band[0], panel.top], [band[1], panel.bottom], colour(shade));
        }
        for (&x, name) in edges[..events.len()].iter().zip(EVENTS) {
            drawing.text([x, panel.top - 3.0], Style { size: 9.0, ..Style::NOTE }, name);
        }
        panel.draw(&mut drawing);
    }
    Some(drawing)
}

/// The mean over each step, at its middle.
fn outflow(volumes: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let step = |pair: &[[f64; 2]]| {
        [pair[0][0].midpoint(pair[1][0]), 1e3 * (pair[0][1] - pair[1][1]) / (pair[1][0] - pair[0][0])]
    };
    volumes.windows(2).map(step).collect()
}
