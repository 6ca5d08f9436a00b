//! The twelve leads of the pseudo-ECG, as a table and as a chart.

use std::io::Write;
use std::ops::Range;

use super::drawing::{Drawing, INK, Mark, Pixel, Style, colour};
use super::measures::{Intervals, Measures};
use crate::simulation::record::Sample;

const NAMES: [&str; 12] = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
/// The size of one lead's panel in pixels.
const PANEL: [f64; 2] = [240.0, 108.0];
const GAP: f64 = 10.0;
const FOOTER: f64 = 24.0;
const GRID_MS: f64 = 100.0;
/// The leads in which a P wave is usually read: II, V1, I and aVF.
const OF_P_WAVE: [usize; 4] = [1, 6, 0, 5];
/// Its close-up begins this long before it.
const LEAD_IN_MS: f64 = 30.0;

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

/// A time, and the twelve leads.
type Instant = (f64, [f64; 12]);

/// The measured beat, with the leads in 2 or 4 columns. Limb and chest leads each share a scale. A P wave is magnified in one more
/// row. `None` without an ECG.
pub fn chart(samples: &[Sample], measures: &Measures, columns: usize) -> Option<Drawing> {
    let beat: Vec<_> = measures
        .beat(samples)
        .iter()
        .map(|sample| Some((sample.time_ms, leads(sample)?)))
        .collect::<Option<_>>()?;
    let span = [beat.first()?.0, beat.get(1..)?.last()?.0];
    let Intervals { qrs_ms, qt_ms, onset_ms, pr_interval_ms, p_wave_ms } = measures.intervals;
    // The P wave belongs to the next beat's QRS complex, which begins one period after this one's.
    let p_onset_ms = pr_interval_ms.map(|lead| onset_ms + span[1] - span[0] - lead);
    let bands = [
        (Some(onset_ms), qt_ms, "#fdf6f0"),
        (Some(onset_ms), qrs_ms, "#dfe4ea"),
        (p_onset_ms, p_wave_ms, "#e6f2e8"),
    ];
    let bands = Vec::from_iter(
        bands.into_iter().filter_map(|(start, length, shade)| Some(([start?, start? + length?], shade))),
    );
    let close_up =
        p_onset_ms.map(|onset| from_baseline(&beat, onset - LEAD_IN_MS)).filter(|part| part.len() > 1);

    let rows = NAMES.len() / columns;
    let height = PANEL[1] * (rows + usize::from(close_up.is_some())) as f64 + FOOTER;
    let mut drawing = Drawing::new("Twelve-lead pseudo-ECG", [PANEL[0] * columns as f64, height]);
    let squares = [0, 6].map(|first| square_mv(&beat, first..first + 6));
    for (lead, name) in NAMES.into_iter().enumerate() {
        let panel = Panel { course: &beat, lead, square_mv: squares[lead / 6], bands: &bands };
        let pixels = panel.draw(&mut drawing, [lead / rows, lead % rows], name);
        let height = 3.0 * panel.square_mv;
        let (values, units) = ([[span[0], -height], [span[1], height]], ["ms", "mV"].map(String::from));
        drawing.marks.push(Mark::Axes { pixels, values, units });
    }
    for (course, column) in
        close_up.iter().flat_map(|course| (0..columns).map(move |column| (course, column)))
    {
        let lead = OF_P_WAVE[column];
        let panel = Panel { course, lead, square_mv: square_mv(course, lead..lead + 1), bands: &bands };
        let pixels @ [[left, bottom], _] = panel.draw(&mut drawing, [column, rows], NAMES[lead]);
        let note = format!("P wave, {} mV a square", panel.square_mv as f32);
        drawing.text([left.midpoint(pixels[1][0]), bottom - 4.0], Style::NOTE, &note);
    }
    let [limb, chest] = squares.map(|square| square as f32);
    let shaded = if close_up.is_some() { "QRS, QT, next P" } else { "QRS and QT" };
    let caption =
        format!("A square is {GRID_MS} ms by {limb} mV, or {chest} mV in V1 to V6. Shaded: {shaded}.");
    drawing.text([drawing.size[0] / 2.0, drawing.size[1] - 8.0], Style::NOTE, &caption);
    Some(drawing)
}

/// The leads from a time on, less their values then.
fn from_baseline(beat: &[Instant], start_ms: f64) -> Vec<Instant> {
    let part = &beat[beat.partition_point(|(time, _)| *time < start_ms)..];
    part.iter()
        .map(|(time, leads)| (*time, std::array::from_fn(|lead| leads[lead] - part[0].1[lead])))
        .collect()
}

/// The mV of a square, such that three hold the largest deflection of these leads.
fn square_mv(course: &[Instant], among: Range<usize>) -> f64 {
    let values = course.iter().flat_map(|(_, leads)| &leads[among.clone()]);
    let largest = values.fold(1e-6, |largest, lead| lead.abs().max(largest));
    let decade = 10f64.powf((largest / 3.0).log10().floor());
    let mut squares = [1.0, 2.0, 5.0].map(|step| step * decade).into_iter();
    squares.find(|square| 3.0 * square >= largest).unwrap_or(10.0 * decade)
}

/// One lead on its grid.
struct Panel<'a> {
    course: &'a [Instant],
    lead: usize,
    square_mv: f64,
    /// The spans of time that are shaded.
    bands: &'a [([f64; 2], &'a str)],
}

impl Panel<'_> {
    /// Returns its lower left and upper right corners.
    fn draw(&self, drawing: &mut Drawing, [column, row]: [usize; 2], name: &str) -> [Pixel; 2] {
        let (from, to) = (self.course[0].0, self.course[self.course.len() - 1].0);
        let left = PANEL[0] * column as f64 + GAP / 2.0;
        let top = PANEL[1] * row as f64 + GAP / 2.0;
        let (right, bottom) = (left + PANEL[0] - GAP, top + PANEL[1] - GAP);
        let across = |time: f64| left + (right - left) * (time - from) / (to - from);
        let up = |squares: f64| top.midpoint(bottom) - (bottom - top) * squares / 6.0;
        for &([start, end], shade) in self.bands.iter().filter(|([start, _], _)| *start >= from) {
            drawing.rectangle([across(start), top], [across(end.min(to)), bottom], colour(shade));
        }
        for time in (0..=((to - from) / GRID_MS) as u32).map(|line| from + GRID_MS * f64::from(line)) {
            drawing.line([top, bottom].map(|y| [across(time), y]), colour("#f3cfcb"), 1.0);
        }
        for line in -3..=3 {
            drawing.line([left, right].map(|x| [x, up(line.into())]), colour("#f3cfcb"), 1.0);
        }
        let trace =
            self.course.iter().map(|(time, leads)| [across(*time), up(leads[self.lead] / self.square_mv)]);
        drawing.line(trace.collect::<Vec<_>>(), colour(INK), 1.4);
        drawing.text([right - 30.0, top + 13.0], Style { bold: true, ..Style::PLAIN }, name);
        [[left, bottom], [right, top]]
    }
}
