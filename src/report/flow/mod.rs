//! The blood's flow in figures, plots and pictures.

mod film;
mod measures;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub use self::film::Film;
pub use self::measures::{FlowMeasures, last_beat};
use super::charts::{PRESSURE, TIME, ink};
use super::drawing::{Drawing, INK};
use super::html;
use super::markup::{fixed, lines, wide};
use super::plot::{Axis, Curve, Plot, WIDTH};
use crate::mesh::Chamber;
use crate::simulation::flow::Sample;

const PANEL_HEIGHT: f64 = 250.0;
const SCRIPT: &str = include_str!("player.js");
const NOTE: &str = "A slice through both orifices, with the mitral one on the left. Dissipation is that of the resolved scales, \
                    and so a lower bound.";

/// A name for the legend, and where to find the value.
type Course = (&'static str, fn(&Sample) -> f64);

/// Plots the last beat, and the tracer over all beats.
pub fn curves(samples: &[Sample], beat: &[Sample]) -> Drawing {
    let panels: [(&str, &str, &[Course]); 6] = [
        (
            "Flow",
            "Flow (mL/s)",
            &[("mitral", |at| at.mitral_flow_ml_per_s), ("aortic", |at| at.aortic_flow_ml_per_s)],
        ),
        (
            "Pressure",
            PRESSURE,
            &[("ventricle", |at| at.pressure_mmhg), ("artery", |at| at.arterial_pressure_mmhg)],
        ),
        ("Kinetic energy", "Energy (mJ)", &[("", |at| at.kinetic_energy_mj)]),
        ("Viscous dissipation", "Power (mW)", &[("", |at| at.dissipation_mw)]),
        ("Base less apex", PRESSURE, &[("", |at| at.base_to_apex_mmhg)]),
        ("Washout", "First blood left (%)", &[("", |at| at.tracer_left_percent)]),
    ];
    let start_ms = beat.first().map_or(0.0, |first| first.time_ms);
    let mut drawing = Drawing::new("The flow over time", [2.0 * WIDTH, 3.0 * PANEL_HEIGHT]);
    for (index, (title, label, courses)) in panels.into_iter().enumerate() {
        let shown = if index + 1 == panels.len() { samples } else { beat };
        let curve = |(&(name, value), colour): (&Course, _)| Curve {
            name: (!name.is_empty()).then(|| name.into()),
            colour,
            opacity: 1.0,
            points: shown.iter().map(|sample| [sample.time_ms - start_ms, value(sample)]).collect(),
        };
        let plot = Plot {
            title: title.into(),
            x: Axis::new(TIME),
            y: Axis { from_zero: true, ..Axis::new(label) },
            curves: courses.iter().zip([ink(Chamber::Lv), INK]).map(curve).collect(),
            markers: Vec::new(),
        };
        plot.panel([WIDTH * (index % 2) as f64, PANEL_HEIGHT * (index / 2) as f64], PANEL_HEIGHT)
            .draw(&mut drawing);
    }
    drawing
}

/// The flow's section of the report.
pub fn section(film: &Film, curves: &Drawing, measures: &FlowMeasures) -> String {
    let pictures = film.pictures();
    let image = |(index, png): (usize, &Vec<u8>)| {
        let hidden = if index > 0 { " hidden=''" } else { "" };
        format!(
            "<img alt='A slice of the blood, and the loop'{hidden} src='data:image/png;base64,{}'/>",
            BASE64_STANDARD.encode(png)
        )
    };
    let player = format!(
        "<div id='blood' data-times='{:?}'>\n{}<div class='controls'><button type='button'>Play</button>\
         <input type='range' min='0' max='{}' value='0' autocomplete='off' aria-label='Time in the flow'/></div></div>\n<p><small>{NOTE}</small></p>",
        film.times_in_beat_ms(),
        lines(pictures.iter().enumerate().map(image)),
        pictures.len() - 1
    );
    let FlowMeasures { peak_kinetic_energy_mj: energy, peak_dissipation_mw: power, .. } = measures;
    let figures: [(&str, &[f64], usize); 9] = [
        ("Ejected volume (mL)", &[measures.ejected_volume_ml], 1),
        ("Regurgitant volume (mL)", &[measures.regurgitant_volume_ml], 1),
        ("Regurgitant fraction (%)", &[measures.regurgitant_fraction_percent], 1),
        ("Peak velocity (m/s)", &[measures.peak_velocity_m_per_s], 2),
        ("Peak kinetic energy in systole, diastole (mJ)", &[energy.systole, energy.diastole], 1),
        ("Peak dissipation in systole, diastole (mW)", &[power.systole, power.diastole], 2),
        ("Least and largest pressure of the base less the apex's (mmHg)", &measures.base_to_apex_mmhg, 1),
        ("First blood left after each beat (%)", &measures.tracer_left_percent, 1),
        ("Net outflow against the change of volume, largest error (%)", &[measures.volume_error_percent], 2),
    ];
    let rows = figures.map(|(name, values, decimals)| {
        let values: Vec<_> = values.iter().map(|&value| fixed(value, decimals)).collect();
        format!("<tr><th scope='row'>{name}</th><td>{}</td></tr>", values.join(", "))
    });
    let script = format!("<script>//<![CDATA[\n{SCRIPT}//]]></script>");
    html::section(
        "The blood",
        &lines([player, format!("<table>\n{}</table>", lines(rows)), wide(&curves.svg()), script]),
    )
}
