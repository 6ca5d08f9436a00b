//! The heart in 3D: its controls, its data and the script that draws it.

use std::io::Write;

use base64::Engine;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::json;

use super::charts::{chambers, course, ink};
use super::markup::escape;
use super::measures::Measures;
use super::scene::{Scene, spread};
use crate::simulation::record::Sample;

const CONTROLS: &str = include_str!("controls.html");
const SCRIPT: &str = concat!(
    include_str!("model.js"),
    include_str!("painter.js"),
    include_str!("pointing.js"),
    include_str!("viewer.js")
);
/// Positions are rounded to this many steps across the heart: far less than a pixel.
const STEPS: f64 = 4095.0;
/// A field's values run from 0 to this, and the next stands for none.
const LEVELS: f64 = 254.0;
const MOST_SAMPLES: usize = 2000;

pub fn markup(scene: &Scene, beat: &[Sample], measures: &Measures) -> String {
    let [low, high] = scene.bounds();
    let step = (high - low).max() / STEPS;
    let ranges: Vec<_> = (0..scene.fields.len()).map(|field| scene.range(field)).collect();
    let beat: Vec<_> = spread(beat.len(), MOST_SAMPLES).map(|index| beat[index].clone()).collect();
    let loops = chambers(measures).map(|side| {
        json!({ "colour": ink(side), "volume": course(&beat, side, 0), "pressure": course(&beat, side, 1) })
    });
    let fields = scene
        .fields
        .iter()
        .zip(&ranges)
        .map(|(field, range)| json!({ "name": field.name, "unit": field.unit, "range": range, "ramp": field.ramp }));
    let header = json!({
        "vertices": scene.mesh.points.len(),
        "cells": scene.mesh.cells.len(),
        "faces": scene.mesh.faces.len(),
        "times": scene.frames.iter().map(|frame| frame.time_ms).collect::<Vec<_>>(),
        "size": ((high - low) / step).as_slice(),
        "axisDepth": -low.z / step,
        "fields": fields.collect::<Vec<_>>(),
        "loops": loops.collect::<Vec<_>>(),
        "endSystole": measures.cavities.values().next().map(|cavity| cavity.end_systole_ms),
        "top": if scene.is_whole_heart { "atria" } else { "base" },
        "isVentricle": !scene.mesh.cavities().is_empty(),
    });

    // Rows of 16-bit numbers, in the order in which model.js reads them.
    let faces =
        scene.mesh.faces.iter().flat_map(|face| face.vertices.into_iter().chain([face.patch as usize]));
    let mut numbers: Vec<_> =
        scene.mesh.cells.iter().flatten().copied().chain(faces).map(|number| number as u16).collect();
    numbers.extend(scene.fibers.iter().flatten().map(|part| (100.0 * (part + 1.0)).round() as u16));
    let mut before = vec![0; (3 + ranges.len()) * scene.mesh.points.len()];
    for frame in &scene.frames {
        let positions = frame.points.iter().flat_map(|point| <[f64; 3]>::from((point - low) / step));
        let levels = frame.fields.iter().zip(&ranges).flat_map(|(values, [low, high])| {
            values.iter().map(move |value| {
                if value.is_nan() {
                    LEVELS + 1.0
                } else {
                    LEVELS * ((value - low) / (high - low)).clamp(0.0, 1.0)
                }
            })
        });
        for (before, now) in before.iter_mut().zip(positions.chain(levels)) {
            // Changes are small and compress well, with the sign in the lowest bit.
            let change = now.round() as i16 - *before;
            *before += change;
            numbers.push(((change << 1) ^ (change >> 15)) as u16);
        }
    }
    let note =
        if scene.is_coarsened { "<p><small>The mesh is coarsened for this view.</small></p>" } else { "" };
    format!(
        "<div id='viewer' data-header='{}' data-numbers='{}'>\n{CONTROLS}{note}</div>",
        escape(&header.to_string()),
        packed(&numbers)
    )
}

/// The script, which goes after the viewer and the plots.
pub fn script() -> String {
    format!("<script>//<![CDATA[\n'use strict';\n{SCRIPT}//]]></script>")
}

/// The low bytes, then the high bytes, deflated and in Base64.
fn packed(numbers: &[u16]) -> String {
    let bytes: Vec<_> = [0, 8]
        .into_iter()
        .flat_map(|shift| numbers.iter().map(move |number| (number >> shift) as u8))
        .collect();
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    let deflated =
        encoder.write_all(&bytes).and_then(|()| encoder.finish()).expect("memory takes every write");
    base64::engine::general_purpose::STANDARD.encode(deflated)
}
