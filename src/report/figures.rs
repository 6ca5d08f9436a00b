//! The clinical figures as tables, beside those of healthy adults.

use super::markup::{fixed, lines, shown};
use super::measures::{AtriumMeasures, CavityMeasures, Measures, WholeHeartMeasures};
use crate::mesh::Chamber;

/// A label, a unit, the decimals to show, where to find the value, and any normal ranges: the left chamber's, and the right one's.
type Figure<Source> = (&'static str, &'static str, usize, fn(&Source) -> Option<f64>, &'static [[f64; 2]]);

/// A ventricle's figures. The first [`HEADLINES`] of them head the page.
#[rustfmt::skip]
const CAVITY_FIGURES: [Figure<CavityMeasures>; 18] = [
    ("Ejection fraction", "%", 1, |it| Some(it.ef_percent), &[[57.0, 77.0], [51.0, 72.0]]),
    ("Peak pressure", "mmHg", 0, |it| Some(it.peak_pressure_mmhg), &[[90.0, 140.0], [15.0, 30.0]]),
    ("Stroke volume", "mL", 1, |it| Some(it.stroke_volume_ml), &[[57.0, 144.0], [48.0, 144.0]]),
    ("End-diastolic volume", "mL", 1, |it| Some(it.edv_ml), &[[86.0, 214.0], [77.0, 250.0]]),
    ("End-systolic volume", "mL", 1, |it| Some(it.esv_ml), &[[22.0, 82.0], [24.0, 117.0]]),
    ("End-diastolic pressure", "mmHg", 0, |it| Some(it.end_diastolic_pressure_mmhg), &[[4.0, 12.0], [0.0, 8.0]]),
    ("End-systolic pressure", "mmHg", 0, |it| Some(it.end_systolic_pressure_mmhg), &[]),
    ("Stroke work", "mJ", 0, |it| it.stroke_work_mj, &[]),
    ("Peak dP/dt", "mmHg/s", 0, |it| it.peak_dp_dt_mmhg_per_s, &[[1200.0, 2000.0], [200.0, 500.0]]),
    ("Least dP/dt", "mmHg/s", 0, |it| it.least_dp_dt_mmhg_per_s, &[[-2644.0, -1084.0]]),
    ("Time constant of relaxation", "ms", 0, |it| it.tau_ms, &[[17.0, 49.0]]),
    ("Peak outflow", "mL/s", 0, |it| it.peak_outflow_ml_per_s, &[]),
    ("Ejection time", "ms", 0, |it| it.ejection_time_ms, &[[248.0, 336.0]]),
    ("Ejection starts", "ms", 0, |it| it.ejection_start_ms, &[]),
    ("Ejection ends", "ms", 0, |it| it.ejection_end_ms, &[]),
    ("Filling starts", "ms", 0, |it| it.filling_start_ms, &[]),
    ("Isovolumic contraction", "ms", 0, |it| it.isovolumic_contraction_ms, &[[20.0, 59.0]]),
    ("Isovolumic relaxation", "ms", 0, |it| it.isovolumic_relaxation_ms, &[[59.0, 134.0]]),
];
#[rustfmt::skip]
const FLOW_FIGURES: [Figure<CavityMeasures>; 11] = [
    ("Arterial pressure, systolic", "mmHg", 0, |it| Some(it.flows?.arterial_systolic_mmhg), &[[90.0, 140.0], [15.0, 30.0]]),
    ("Arterial pressure, diastolic", "mmHg", 0, |it| Some(it.flows?.arterial_diastolic_mmhg), &[[60.0, 90.0], [4.0, 12.0]]),
    ("Mean atrial pressure", "mmHg", 1, |it| Some(it.flows?.mean_atrial_pressure_mmhg), &[[4.0, 12.0], [2.0, 6.0]]),
    ("Peak outflow gradient", "mmHg", 0, |it| Some(it.flows?.outflow_gradient_mmhg), &[]),
    ("Output", "L/min", 1, |it| Some(it.flows?.output_l_per_min), &[]),
    ("Regurgitant volume", "mL", 1, |it| Some(it.flows?.regurgitant_volume_ml), &[]),
    ("Regurgitant fraction", "%", 0, |it| Some(it.flows?.regurgitant_fraction_percent), &[]),
    ("Early filling, E", "mL/s", 0, |it| Some(it.flows?.early_filling_ml_per_s), &[]),
    ("Atrial filling, A", "mL/s", 0, |it| Some(it.flows?.atrial_filling_ml_per_s), &[]),
    ("E/A", "", 1, |it| it.flows.map(|it| it.early_filling_ml_per_s / it.atrial_filling_ml_per_s).filter(|ratio| ratio.is_normal()), &[]),
    ("Atrial share of filling", "%", 0, |it| Some(it.flows?.atrial_filling_percent), &[[15.0, 35.0]]),
];
const HEADLINES: usize = 2;
const CAVITY_NOTE: &str = "Under each value is its own chamber's normal range. Volumes and ejection fraction: MRI, two \
                           standard deviations around the means of women and men (Kawel-Boehm 2015). Pressures and peak dP/dt: \
                           the textbook ranges of catheterisation at rest. Least dP/dt and relaxation: two standard \
                           deviations around the means of Hirota 1980. Ejection and the isovolumic times: Alhakak 2023.";
const HEART_RATE: Figure<f64> =
    ("Heart rate", "/min", 0, |period_ms| Some(6e4 / period_ms), &[[60.0, 100.0]]);

#[rustfmt::skip]
const ATRIAL_FIGURES: [Figure<AtriumMeasures>; 7] = [
    ("Emptying fraction", "%", 1, |it| Some(it.ef_percent), &[[45.0, 75.0], [25.0, 65.0]]),
    ("Greatest volume", "mL", 1, |it| Some(it.max_volume_ml), &[[30.0, 110.0], [35.0, 145.0]]),
    ("Least volume", "mL", 1, |it| Some(it.min_volume_ml), &[]),
    ("Mean pressure", "mmHg", 1, |it| Some(it.mean_pressure_mmhg), &[[4.0, 12.0], [2.0, 6.0]]),
    ("Peak pressure", "mmHg", 1, |it| Some(it.peak_pressure_mmhg), &[]),
    ("Work of the a loop", "mJ", 1, |it| Some(it.a_loop_mj), &[]),
    ("Work of the v loop", "mJ", 1, |it| Some(it.v_loop_mj), &[]),
];
const ATRIAL_NOTE: &str = "Contraction draws the a loop, anticlockwise at small volumes. Filling and passive emptying draw the \
                           v loop, clockwise at large ones. The ranges are rounded ones of healthy adults at rest: by MRI for \
                           the volumes, and by catheter for the pressures.";
#[rustfmt::skip]
const VALVE_PLANE_FIGURES: [Figure<WholeHeartMeasures>; 4] = [
    ("Descent of the mitral ring", "mm", 1, |it| Some(it.mitral_descent_mm), &[[10.0, 18.0]]),
    ("Descent of the tricuspid ring", "mm", 1, |it| Some(it.tricuspid_descent_mm), &[]),
    ("Motion of the apex", "mm", 1, |it| Some(it.apex_motion_mm), &[]),
    ("Change of the heart's volume", "%", 1, |it| Some(it.total_volume_change_percent), &[[4.8, 10.6]]),
];
const VALVE_PLANE_NOTE: &str = "Motion is along the left ventricle's long axis, and that of a ring is its mean. So the tricuspid \
                                one is less than TAPSE, which follows the ring's lateral side, where it moves most. \
                                The heart's volume is that of all cavities and walls; its range is from Carlsson 2004.";

const WALL_FIGURES: [Figure<Measures>; 5] = [
    ("Longitudinal strain", "%", 1, |beat| beat.longitudinal_strain_percent, &[[-22.1, -15.9]]),
    ("Circumferential strain", "%", 1, |beat| beat.circumferential_strain_percent, &[[-27.8, -20.9]]),
    ("Wall thickening", "%", 1, |beat| beat.wall_thickening_percent, &[[35.1, 59.0]]),
    ("Twist", "°", 1, |beat| beat.twist_deg, &[[5.9, 21.7]]),
    ("Shortening of the long axis", "%", 1, |beat| beat.longitudinal_shortening_percent, &[]),
];
const WALL_NOTE: &str = "The left ventricle, from end-diastole to end-systole. Twist is positive when the apex turns \
                         anticlockwise against the base, seen from the apex. Normal strains, and radial strain for \
                         thickening: the range of the means of 24 echocardiographic studies (Yingchoncharoen 2013). \
                         Normal peak twist: one standard deviation around the mean of 39 volunteers (Andrade 2011). \
                         A dash marks a figure that this run does not determine.";

const ELECTRICAL_FIGURES: [Figure<Measures>; 3] = [
    ("Total activation time", "ms", 0, |beat| beat.total_activation_ms, &[]),
    ("QRS duration", "ms", 0, |beat| beat.intervals.qrs_ms, &[]),
    ("QT interval", "ms", 0, |beat| beat.intervals.qt_ms, &[]),
];

const P_WAVE_FIGURES: [Figure<Measures>; 2] = [
    ("PR interval", "ms", 0, |beat| beat.intervals.pr_interval_ms, &[[120.0, 200.0]]),
    ("P wave", "ms", 0, |beat| beat.intervals.p_wave_ms, &[[60.0, 120.0]]),
];

/// One column of figures: its heading, where they are found, and which of their ranges holds.
struct FigureColumn<'a, Source> {
    heading: &'a str,
    source: &'a Source,
    side: Chamber,
}

/// A value as it is shown, its normal range, and whether it is outside that.
struct Reading {
    value: String,
    range: String,
    is_abnormal: bool,
}

impl<Source> FigureColumn<'_, Source> {
    fn read(&self, &(_, _, decimals, value, ranges): &Figure<Source>) -> Reading {
        let value = value(self.source);
        let range = ranges.get(usize::from(!self.side.is_left()));
        // A value is judged as it is shown, so that 12.2 is not outside a range that ends at 12.
        let scale = 10f64.powi(decimals as i32);
        let is_outside = |(value, &[low, high]): (f64, &[f64; 2])| {
            !(low..=high).contains(&((value * scale).round() / scale))
        };
        Reading {
            value: shown(value, decimals),
            range: range.map_or_else(String::new, |&[low, high]| {
                format!("{}&#160;to&#160;{}", fixed(low, 0), fixed(high, 0))
            }),
            is_abnormal: value.zip(range).is_some_and(is_outside),
        }
    }

    fn tile(&self, figure @ &(label, unit, ..): &Figure<Source>) -> String {
        let Reading { value, range, is_abnormal } = self.read(figure);
        let (class, verdict) = if is_abnormal { ("tile doubtful", "outside") } else { ("tile", "normal:") };
        let range = if range.is_empty() { range } else { format!("<small>{verdict} {range}</small>") };
        let side = if self.heading.is_empty() {
            String::new()
        } else {
            format!(", {}", self.heading.to_lowercase())
        };
        format!(
            "<div class='{class}'><span>{label}{side}</span><b>{value} <small>{unit}</small></b>{range}</div>"
        )
    }

    fn cell(&self, figure: &Figure<Source>) -> String {
        let Reading { value, range, is_abnormal } = self.read(figure);
        let (class, verdict) = if is_abnormal { (" class='doubtful'", "outside ") } else { ("", "") };
        let range = if range.is_empty() { range } else { format!("<br/><small>{verdict}{range}</small>") };
        format!("<td{class}>{value}{range}</td>")
    }
}

fn whole<'a, Source>(heading: &'a str, source: &'a Source) -> FigureColumn<'a, Source> {
    FigureColumn { heading, source, side: Chamber::Lv }
}

fn ventricles(measures: &Measures) -> Vec<FigureColumn<'_, CavityMeasures>> {
    let column = |(&side, source)| FigureColumn {
        heading: measures.name_of(side).trim_end_matches(" ventricle"),
        source,
        side,
    };
    measures.cavities.iter().map(column).collect()
}

pub fn headlines(measures: &Measures, period_ms: f64) -> String {
    let columns = ventricles(measures);
    let pumping = columns
        .iter()
        .flat_map(|column| CAVITY_FIGURES[..HEADLINES].iter().map(|figure| column.tile(figure)));
    // A run that ends before the ventricles fill again has no rate.
    let is_whole = columns.first().is_some_and(|left| left.source.filling_start_ms.is_some());
    tiles(pumping.chain(is_whole.then(|| whole("", &period_ms).tile(&HEART_RATE))))
}

pub fn electrical(measures: &Measures) -> String {
    let of_atria = P_WAVE_FIGURES.iter().filter(|_| measures.intervals.p_wave_ms.is_some());
    tiles(of_atria.chain(&ELECTRICAL_FIGURES).map(|figure| whole("", measures).tile(figure)))
}

fn tiles(tiles: impl Iterator<Item = String>) -> String {
    format!("<div class='tiles'>\n{}</div>", lines(tiles))
}

/// The table of pump function, or `None` without a cavity.
pub fn pump(measures: &Measures) -> Option<String> {
    let columns = ventricles(measures);
    let has_flows = columns.iter().any(|column| column.source.flows.is_some());
    let figures = [&CAVITY_FIGURES[..], if has_flows { &FLOW_FIGURES } else { &[] }].concat();
    (!columns.is_empty()).then(|| table(&figures, &columns, CAVITY_NOTE))
}

/// The table of a whole heart's atria.
pub fn atria(measures: &Measures) -> Option<String> {
    let column = |(&side, source)| FigureColumn {
        heading: measures.name_of(side).trim_end_matches(" atrium"),
        source,
        side,
    };
    let columns = Vec::from_iter(measures.cavities.atria.iter().map(column));
    (!columns.is_empty()).then(|| table(&ATRIAL_FIGURES, &columns, ATRIAL_NOTE))
}

/// The table of how a whole heart moves within its outline.
pub fn valve_plane(measures: &Measures) -> Option<String> {
    Some(table(&VALVE_PLANE_FIGURES, &[whole("This beat", measures.whole_heart.as_ref()?)], VALVE_PLANE_NOTE))
}

pub fn wall(measures: &Measures) -> String {
    table(&WALL_FIGURES, &[whole("This beat", measures)], WALL_NOTE)
}

fn table<Source>(figures: &[Figure<Source>], columns: &[FigureColumn<Source>], note: &str) -> String {
    let headings = columns.iter().map(|column| format!("<th scope='col'>{}</th>", column.heading));
    let rows = figures.iter().map(|figure @ (label, unit, ..)| {
        let cells = lines(columns.iter().map(|column| column.cell(figure)));
        format!("<tr><th scope='row'>{label} <small>({unit})</small></th>{cells}</tr>")
    });
    format!(
        "<table>\n<tr><td></td>{}</tr>\n{}</table>\n<p><small>{note}</small></p>",
        lines(headings),
        lines(rows)
    )
}
