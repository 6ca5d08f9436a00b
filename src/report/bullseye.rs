//! The left ventricle's 17 segments (Cerqueira 2002), seen from the apex.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::drawing::{DIVERGING, Drawing, INK, Mark, PAPER, Ramp, SEQUENTIAL, Style, bar_for, colour, shade};
use super::fit::Estimate;
use super::limits::ColourLimits;
use super::markup::{fixed, shown};
use super::measures::{CellStrain, Measures};
use super::segments::SegmentWork;
use crate::mesh::Mesh;
use crate::physics::ep::maps::SCAR;

const SIDE: f64 = 320.0;
const RADIUS: f64 = 132.0;
/// The first segment and the number of segments of each ring, from the base inwards.
const RINGS: [(u8, u8); 4] = [(1, 6), (7, 6), (13, 4), (17, 1)];
/// A segment with a larger share of scar is marked.
const NOTABLE_SCAR: f64 = 0.1;

pub struct Bullseye {
    title: &'static str,
    /// The segments' values, from segment 1 on.
    values: [Option<f64>; 17],
    scar_shares: [Option<f64>; 17],
    /// The 95 % intervals of the values, if they are estimates.
    intervals: [Option<[f64; 2]>; 17],
    ramp: &'static Ramp,
    limits: Option<[f64; 2]>,
}

/// The two strains, the work and the times of activation and repolarisation, as far as the run has them, from each vertex's segment.
pub fn bullseyes(
    mesh: &Mesh,
    segments: &[u8],
    measures: &Measures,
    work: &[SegmentWork],
    limits: &ColourLimits,
) -> Vec<Bullseye> {
    let means = |pieces: Vec<(usize, f64, f64)>| {
        let pieces = pieces.into_iter().map(|(vertex, weight, value)| (vertex, weight, [value]));
        super::segments::means(segments, pieces).map(|mean| mean.map(|[value]| value))
    };
    let strains = |strain: fn(&CellStrain) -> f64| {
        let cells = measures.deformation.cells.iter();
        cells.flat_map(|cell| cell.vertices.map(|vertex| (vertex, cell.weight, strain(cell)))).collect()
    };
    let muscle = mesh.cells.iter().enumerate().filter(|&(cell, _)| mesh.is_ventricular(cell));
    let corners = muscle.flat_map(|(cell, vertices)| {
        let volume = mesh.cell_volume(cell, &mesh.points);
        vertices.map(|vertex| (vertex, volume))
    });
    let times = |times: &[f64]| {
        corners
            .clone()
            .filter_map(|(vertex, volume)| {
                Some((vertex, volume, *times.get(vertex).filter(|&&time| time >= 0.0)?))
            })
            .collect()
    };
    let is_scar = |vertex: usize| f64::from(measures.activation_time_ms.get(vertex) == Some(&SCAR));
    let scar_shares =
        means(corners.clone().map(|(vertex, volume)| (vertex, volume, is_scar(vertex))).collect());
    let of = |title, ramp, limits, pieces| Bullseye {
        title,
        values: means(pieces),
        scar_shares,
        intervals: [None; 17],
        ramp,
        limits,
    };
    let mechanical = [
        of(
            "Longitudinal strain (%)",
            &DIVERGING,
            limits.strain_percent,
            strains(|cell| cell.longitudinal_percent),
        ),
        of(
            "Circumferential strain (%)",
            &DIVERGING,
            limits.strain_percent,
            strains(|cell| cell.circumferential_percent),
        ),
    ];
    let electrical = [
        of(
            "Activation time (ms)",
            &SEQUENTIAL,
            limits.activation_time_ms,
            times(&measures.activation_time_ms),
        ),
        of(
            "Repolarisation time (ms)",
            &SEQUENTIAL,
            limits.repolarisation_time_ms,
            times(&measures.repolarisation_time_ms),
        ),
    ];
    let work_index =
        |index: usize| Some(work.iter().find(|own| own.segment == index + 1)?.work_index_mmhg_percent);
    let work = (!work.is_empty()).then(|| Bullseye {
        values: std::array::from_fn(work_index),
        ..of("Work index (mmHg %)", &SEQUENTIAL, None, Vec::new())
    });
    mechanical.into_iter().filter(|_| measures.has_mechanics).chain(work).chain(electrical).collect()
}

pub fn side_by_side(eyes: &[Bullseye]) -> Drawing {
    let mut drawing =
        Drawing::new("Bull's-eyes of the left ventricle", [SIDE * eyes.len() as f64, SIDE + 66.0]);
    eyes.iter().enumerate().for_each(|(index, eye)| eye.draw(&mut drawing, SIDE * (index as f64 + 0.5)));
    drawing
}

impl Bullseye {
    /// Estimates for the segments from 1 on. With `limits`, the colours diverge from the middle of those.
    pub(super) fn of_estimates(
        title: &'static str,
        estimates: [Option<Estimate>; 17],
        limits: Option<[f64; 2]>,
    ) -> Self {
        Self {
            title,
            values: estimates.map(|own| Some(own?.value)),
            scar_shares: [None; 17],
            intervals: estimates.map(|own| own.map(|own| [own.low, own.high])),
            ramp: if limits.is_some() { &DIVERGING } else { &SEQUENTIAL },
            limits,
        }
    }

    fn draw(&self, drawing: &mut Drawing, x: f64) {
        let y = SIDE / 2.0 + 24.0;
        let values = || self.values.into_iter().flatten();
        let low = values().reduce(f64::min).unwrap_or(0.0).floor();
        let high = values().fold(low + 1.0, f64::max).ceil();
        let [low, high] = self.limits.unwrap_or(bar_for(self.ramp, [low, high]));
        let mut hints = Vec::new();
        let at = |radius: f64, angle: f64| [x + radius * angle.cos(), y - radius * angle.sin()];
        for (ring, (first, count)) in RINGS.into_iter().enumerate() {
            let [outer, middle, inner] =
                [0.0, 0.5, 1.0].map(|step| RADIUS * (1.0 - (ring as f64 + step) / 4.0));
            for index in 0..count {
                let angle =
                    |share: f64| FRAC_PI_2 + TAU * (f64::from(index) + share - 0.5) / f64::from(count);
                let arc = |radius| {
                    (0..=32).map(|step| at(radius, angle(f64::from(step) / 32.0))).collect::<Vec<_>>()
                };
                let segment = usize::from(first + index);
                let value = self.values[segment - 1];
                let scar = self.scar_shares[segment - 1].unwrap_or(0.0);
                let fill =
                    value.map_or(colour("#e1e5ea"), |value| shade(self.ramp, (value - low) / (high - low)));
                drawing.marks.push(Mark::Strip { edges: [arc(outer), arc(inner)], colour: fill });
                let scar_note =
                    if scar > 0.0 { format!(", {:.0} % scar", 100.0 * scar) } else { String::new() };
                hints.push(Mark::Hint {
                    outline: arc(outer).into_iter().chain(arc(inner).into_iter().rev()).step_by(4).collect(),
                    text: format!("Segment {segment}: {}{scar_note}", shown(value, 1)),
                });
                drawing.line(arc(outer), colour(PAPER), 2.0);
                if count > 1 {
                    for side in [0.0, 1.0] {
                        drawing.line(
                            [inner, outer].map(|radius| at(radius, angle(side))),
                            colour(PAPER),
                            2.0,
                        );
                    }
                }
                let [x, y] = at(if count > 1 { middle } else { 0.0 }, angle(0.5));
                let style = Style { colour: if fill.y < 150.0 { PAPER } else { INK }, ..Style::CENTRED };
                if let Some([low, high]) = self.intervals[segment - 1] {
                    drawing.text([x, y - 1.0], Style { bold: true, ..style }, &shown(value, 0));
                    drawing.text(
                        [x, y + 8.0],
                        Style { size: 7.5, ..style },
                        &format!("{}…{}", fixed(low, 0), fixed(high, 0)),
                    );
                } else if scar > NOTABLE_SCAR {
                    drawing.text([x, y - 1.0], style, &shown(value, 0));
                    drawing.text([x, y + 9.0], Style { size: 10.0, bold: true, ..style }, "scar");
                } else {
                    drawing.text([x, y + 4.0], style, &shown(value, 0));
                }
            }
        }
        drawing.marks.extend(hints);
        let turned = Style { turned: true, ..Style::NOTE };
        drawing.text([x, 20.0], Style { size: 14.0, bold: true, ..Style::CENTRED }, self.title);
        drawing.text([x, y - RADIUS - 6.0], Style::NOTE, "anterior");
        drawing.text([x, y + RADIUS + 14.0], Style::NOTE, "inferior");
        drawing.text([x - RADIUS - 6.0, y], turned, "septal");
        drawing.text([x + RADIUS + 14.0, y], turned, "lateral");
        let top = y + RADIUS + 30.0;
        for step in (0..40).map(f64::from) {
            drawing.rectangle(
                [x - 80.0 + 4.0 * step, top],
                [x + 80.0, top + 10.0],
                shade(self.ramp, step / 39.0),
            );
        }
        for (offset, value) in [(-98.0, low), (98.0, high)] {
            drawing.text([x + offset, top + 9.0], Style::NOTE, &fixed(value, 0));
        }
    }
}
