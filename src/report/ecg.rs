//! The twelve leads of the pseudo-ECG, as a table and as a chart.

use std::io::Write;

use super::drawing::{Drawing, INK, Mark, Style, colour};
use super::measures::{Intervals, Measures};
use crate::simulation::record::Sample;

const NAMES: [&str; 12] = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
/// The size of one lead's panel in pixels.
const PANEL: [f64; 2] = [240.0, 108.0];
const GAP: f64 = 10.0;
const FOOTER: f64 = 24.0;
const GRID_MS: f64 = 100.0;

/// The twelve leads in mV, from the eight that are recorded.
fn leads(sample: &Sample) -> Option<[f64; 12]> {
    let [one, two, v1, v2, v3, v4, v5, v6] = sample.ecg_mv[..] else { return None };
    Some([one, two, two - one, -(one + two) / 2.0, one - two / 2.0, two - one / 2.0, v1, v2, v3, v4, v5, v6])
}

pub fn write_csv(samples: &[Sample], sink: impl Write) -> std::io::Result<()> {
    let mut table = csv::Writer::from_writer(sink);
    table.write_record(
        ["time_ms".to_owned()].into_iter().chain(NAMES.map(|name| name.to_lowercase() + "_mv")),
    )?;
    for sample in samples {
        table.write_record(
            [sample.time_ms]
                .into_iter()
                .chain(leads(sample).into_iter().flatten())
                .map(|value| format!("{value:.6}")),
        )?;
    }
    table.flush()
}

/// The measured beat, with the leads in 2 or 4 columns. Limb and chest leads each share a scale. `None` without an ECG.
pub fn chart(samples: &[Sample], measures: &Measures, columns: usize) -> Option<Drawing> {
    let beat: Vec<_> = measures
        .beat(samples)
        .iter()
        .map(|sample| Some((sample.time_ms, leads(sample)?)))
        .collect::<Option<_>>()?;
    let from = beat.first()?.0;
    let to = beat.get(1..)?.last()?.0;
    // The P wave is that of the next beat, whose QRS complex begins as long after this one's end as this one's after its start.
    let Intervals { pr_interval_ms, p_wave_ms, .. } = measures.intervals;
    let next_onset_ms = measures.intervals.onset_ms + to - from;
    let p_wave = pr_interval_ms
        .zip(p_wave_ms)
        .map(|(lead, length)| [next_onset_ms - lead, next_onset_ms - lead + length]);
    let rows = NAMES.len() / columns;
    // The mV of a square, such that three hold the largest deflection.
    let squares = [0, 6].map(|first| {
        let largest = beat
            .iter()
            .flat_map(|(_, leads)| &leads[first..first + 6])
            .fold(1e-6, |largest, lead| lead.abs().max(largest));
        let decade = 10f64.powf((largest / 3.0).log10().floor());
        [1.0, 2.0, 5.0]
            .map(|step| step * decade)
            .into_iter()
            .find(|square| 3.0 * square >= largest)
            .unwrap_or(10.0 * decade)
    });
    let mut drawing =
        Drawing::new("Twelve-lead pseudo-ECG", [PANEL[0] * columns as f64, PANEL[1] * rows as f64 + FOOTER]);
    for (lead, name) in NAMES.into_iter().enumerate() {
        let left = PANEL[0] * (lead / rows) as f64 + GAP / 2.0;
        let top = PANEL[1] * (lead % rows) as f64 + GAP / 2.0;
        let (right, bottom) = (left + PANEL[0] - GAP, top + PANEL[1] - GAP);
        let across = |time: f64| left + (right - left) * (time - from) / (to - from);
        let up = |squares: f64| top.midpoint(bottom) - (bottom - top) * squares / 6.0;
        let Intervals { qrs_ms, qt_ms, onset_ms, .. } = measures.intervals;
        for (length, shade) in [(qt_ms, "#fdf6f0"), (qrs_ms, "#dfe4ea")] {
            length.into_iter().for_each(|length| {
                drawing.rectangle([across(onset_ms), top], [across(onset_ms + length), bottom], colour(shade))
            });
        }
        if let Some([start, end]) = p_wave {
            drawing.rectangle([across(start), top], [across(end.min(to)), bottom], colour("#e6f2e8"));
        }
        for time in (0..=((to - from) / GRID_MS) as u32).map(|line| from + GRID_MS * f64::from(line)) {
            drawing.line([top, bottom].map(|y| [across(time), y]), colour("#f3cfcb"), 1.0);
        }
        (-3..=3).for_each(|line| {
            drawing.line([left, right].map(|x| [x, up(line.into())]), colour("#f3cfcb"), 1.0)
        });
        drawing.line(
            beat.iter()
                .map(|(time, leads)| [across(*time), up(leads[lead] / squares[lead / 6])])
                .collect::<Vec<_>>(),
            colour(INK),
            1.4,
        );
        drawing.text([right - 30.0, top + 13.0], Style { bold: true, ..Style::PLAIN }, name);
        let height = 3.0 * squares[lead / 6];
        let units = ["ms", "mV"].map(String::from);
        let pixels = [[left, bottom], [right, top]];
        let values = [[from, -height], [to, height]];
        drawing.marks.push(Mark::Axes { pixels, values, units });
    }
    let [limb, chest] = squares.map(|square| square as f32);
    let shaded = if p_wave.is_some() { "QRS, QT and the next P wave" } else { "QRS and QT" };
    let caption =
        format!("A square is {GRID_MS} ms by {limb} mV, or {chest} mV in V1 to V6. Shaded: {shaded}.");
    drawing.text([drawing.size[0] / 2.0, drawing.size[1] - 8.0], Style::NOTE, &caption);
    Some(drawing)
}
