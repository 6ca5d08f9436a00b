//! The clinical figures as tables, beside those of healthy adults.

use super::charts::heading;
use super::markup::{fixed, lines, shown};
use super::measures::{CavityMeasures, Measures};
use crate::mesh::Ventricle;

/// A label, a unit, the decimals to show, where to find the value, and the left ventricle's normal range.
type Figure<Source> = (&'static str, &'static str, usize, fn(&Source) -> Option<f64>, Option<[f64; 2]>);

/// The first [`HEADLINES`] of them head the page.
const CAVITY_FIGURES: [Figure<CavityMeasures>; 13] = [
    ("Ejection fraction", "%", 1, |cavity| Some(cavity.ef_percent), Some([57.0, 77.0])),
    ("Peak pressure", "mmHg", 0, |cavity| Some(cavity.peak_pressure_mmhg), None),
    ("Stroke volume", "mL", 1, |cavity| Some(cavity.stroke_volume_ml), Some([57.0, 144.0])),
    ("End-diastolic volume", "mL", 1, |cavity| Some(cavity.edv_ml), Some([86.0, 214.0])),
    ("End-systolic volume", "mL", 1, |cavity| Some(cavity.esv_ml), Some([22.0, 82.0])),
    ("Stroke work", "mJ", 0, |cavity| cavity.stroke_work_mj, None),
    ("Peak dP/dt", "mmHg/s", 0, |cavity| cavity.peak_dp_dt_mmhg_per_s, None),
    ("Ejection time", "ms", 0, |cavity| cavity.ejection_time_ms, None),
    ("Ejection starts", "ms", 0, |cavity| cavity.ejection_start_ms, None),
    ("Ejection ends", "ms", 0, |cavity| cavity.ejection_end_ms, None),
    ("Filling starts", "ms", 0, |cavity| cavity.filling_start_ms, None),
    ("Isovolumic contraction", "ms", 0, |cavity| cavity.isovolumic_contraction_ms, None),
    ("Isovolumic relaxation", "ms", 0, |cavity| cavity.isovolumic_relaxation_ms, None),
];
const FLOW_FIGURES: [Figure<CavityMeasures>; 9] = [
    ("Arterial pressure, systolic", "mmHg", 0, |cavity| Some(cavity.flows?.arterial_systolic_mmhg), None),
    ("Arterial pressure, diastolic", "mmHg", 0, |cavity| Some(cavity.flows?.arterial_diastolic_mmhg), None),
    ("Mean atrial pressure", "mmHg", 1, |cavity| Some(cavity.flows?.mean_atrial_pressure_mmhg), None),
    ("Peak outflow gradient", "mmHg", 0, |cavity| Some(cavity.flows?.outflow_gradient_mmhg), None),
    ("Output", "L/min", 1, |cavity| Some(cavity.flows?.output_l_per_min), None),
    ("Regurgitant volume", "mL", 1, |cavity| Some(cavity.flows?.regurgitant_volume_ml), None),
    ("Regurgitant fraction", "%", 0, |cavity| Some(cavity.flows?.regurgitant_fraction_percent), None),
    ("Early filling, E", "mL/s", 0, |cavity| Some(cavity.flows?.early_filling_ml_per_s), None),
    ("Atrial filling, A", "mL/s", 0, |cavity| Some(cavity.flows?.atrial_filling_ml_per_s), None),
];
const HEADLINES: usize = 4;
const CAVITY_NOTE: &str = "Normal ranges are the left ventricle's. Volumes and ejection fraction: MRI, two standard \
                           deviations around the means of women and men (Kawel-Boehm 2015).";

const WALL_FIGURES: [Figure<Measures>; 5] = [
    ("Longitudinal strain", "%", 1, |beat| beat.longitudinal_strain_percent, Some([-22.1, -15.9])),
    ("Circumferential strain", "%", 1, |beat| beat.circumferential_strain_percent, Some([-27.8, -20.9])),
    ("Wall thickening", "%", 1, |beat| beat.wall_thickening_percent, Some([35.1, 59.0])),
    ("Twist", "°", 1, |beat| beat.twist_deg, Some([5.9, 21.7])),
    ("Shortening of the long axis", "%", 1, |beat| beat.longitudinal_shortening_percent, None),
];
const WALL_NOTE: &str = "The left ventricle, from end-diastole to end-systole. Twist is positive when the apex turns \
                         anticlockwise against the base, seen from the apex. Normal strains, and radial strain for \
                         thickening: the range of the means of 24 echocardiographic studies (Yingchoncharoen 2013). \
                         Normal peak twist: one standard deviation around the mean of 39 volunteers (PubMed 20817692). \
                         A dash marks a figure that this run does not determine.";

const ELECTRICAL_FIGURES: [Figure<Measures>; 3] = [
    ("Total activation time", "ms", 0, |beat| beat.total_activation_ms, None),
    ("QRS duration", "ms", 0, |beat| beat.intervals.qrs_ms, None),
    ("QT interval", "ms", 0, |beat| beat.intervals.qt_ms, None),
];

pub fn headlines(measures: &Measures) -> String {
    let left = measures.cavities.get(&Ventricle::Left);
    left.map_or_else(String::new, |left| tiles(&CAVITY_FIGURES[..HEADLINES], left, ", left"))
}

pub fn electrical(measures: &Measures) -> String {
    tiles(&ELECTRICAL_FIGURES, measures, "")
}

fn tiles<Source>(figures: &[Figure<Source>], source: &Source, suffix: &str) -> String {
    let tiles = figures.iter().map(|&(label, unit, decimals, value, _)| {
        let value = shown(value(source), decimals);
        format!("<div class='tile'><span>{label}{suffix}</span><b>{value} <small>{unit}</small></b></div>")
    });
    format!("<div class='tiles'>\n{}</div>", lines(tiles))
}

/// `None` without a cavity.
pub fn pump(measures: &Measures) -> Option<String> {
    let columns: Vec<_> = measures
        .cavities
        .iter()
        .map(|(&side, figures)| (heading(side).trim_end_matches(" ventricle"), figures))
        .collect();
    let has_flows = columns.iter().any(|(_, figures)| figures.flows.is_some());
    let figures = [&CAVITY_FIGURES[..], if has_flows { &FLOW_FIGURES } else { &[] }].concat();
    (!columns.is_empty()).then(|| table(&figures, &columns, CAVITY_NOTE))
}

pub fn wall(measures: &Measures) -> String {
    table(&WALL_FIGURES, &[("This beat", measures)], WALL_NOTE)
}

/// Values of the first column are marked where they leave the normal range.
fn table<Source>(figures: &[Figure<Source>], columns: &[(&str, &Source)], note: &str) -> String {
    let headings = columns
        .iter()
        .map(|column| column.0)
        .chain(["Normal"])
        .map(|name| format!("<th scope='col'>{name}</th>"));
    let rows = figures.iter().map(|&(label, unit, decimals, value, normal)| {
        let cells = lines(columns.iter().map(|(_, source)| format!("<td>{}</td>", shown(value(source), decimals))));
        let range = normal.map_or_else(String::new, |[low, high]| {
            let is_outside = value(columns[0].1).is_some_and(|value| !(low..=high).contains(&value));
            let mark = if is_outside { " <span class='doubtful'>outside</span>" } else { "" };
            format!("{}&#160;to&#160;{}{mark}", fixed(low, 0), fixed(high, 0))
        });
        format!("<tr><th scope='row'>{label} <small>({unit})</small></th>{cells}<td><small>{range}</small></td></tr>")
    });
    format!(
        "<table>\n<tr><td></td>{}</tr>\n{}</table>\n<p><small>{note}</small></p>",
        lines(headings),
        lines(rows)
    )
}
