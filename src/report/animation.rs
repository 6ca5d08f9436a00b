//! The heart cut open and coloured by potential, beside its loops, as an animated PNG.

use super::charts::{atrial_loops, chambers, ink, overlaid_loops, state_at};
use super::drawing::{Drawing, INK, Style, colour, ramp};
use super::markup::fixed;
use super::measures::Measures;
use super::picture::section::{self, EdgePoint};
use super::picture::{Camera, Canvas, Spot, font};
use super::plot::{HEIGHT, WIDTH};
use super::reel::{encode, indexed, palette};
use super::scene::{Scene, SceneFrame, spread};
use crate::base::parallel;
use crate::mesh::Point;
use crate::simulation::record::Sample;

const MOST_FRAMES: usize = 41;
const SLOWED: f64 = 4.0;
/// The width of the heart's part of the picture.
const VIEW: f64 = 360.0;
/// The colour of what is no muscle.
const PASSIVE: &str = "#b4b8bb";
const POTENTIAL: usize = 0;
const EYE: Point = Point::new(-0.25, 0.25, 1.0);

pub fn animation(scene: &Scene, samples: &[Sample], measures: &Measures) -> Vec<u8> {
    let (beat, range) = (measures.beat(samples), scene.range(POTENTIAL));
    let plot = overlaid_loops(beat, measures);
    let of_atria = atrial_loops(beat, measures);
    // A whole heart has a second plot below the first, and grows with them.
    let scale = if of_atria.is_some() { 1.4 } else { 1.0 };
    let (view, height) = (scale * VIEW, scale * HEIGHT);
    let plots = Vec::from_iter([&plot].into_iter().chain(&of_atria));
    let row = height / plots.len() as f64;
    let panels = Vec::from_iter(
        plots.iter().zip(0..).map(|(plot, index)| plot.panel([view, row * f64::from(index)], row)),
    );
    let mut backdrop = Drawing::new("", [view + WIDTH, height]);
    panels.iter().for_each(|panel| panel.draw(&mut backdrop));
    let bar = view / 2.0 - 60.0;
    for step in (0..30).map(f64::from) {
        backdrop.rectangle(
            [bar + 4.0 * step, height - 20.0],
            [bar + 120.0, height - 12.0],
            ramp(step / 29.0),
        );
    }
    for (x, value) in [bar - 30.0, bar + 150.0].into_iter().zip(range) {
        backdrop.text([x, height - 12.0], Style::NOTE, &format!("{} mV", fixed(value, 0)));
    }
    let backdrop = backdrop.canvas((view + WIDTH) as usize);

    let heights: Vec<_> = scene.mesh.points.iter().map(|point| point.z - 1e-4).collect();
    let behind: Vec<_> = scene
        .frames
        .iter()
        .flat_map(|frame| frame.points.iter().zip(&heights))
        .filter(|(_, z)| **z < 0.0)
        .map(|(point, _)| *point)
        .collect();
    let px_per_mm = 0.82 * height / Camera::extent(EYE, Point::y(), &behind);
    let camera =
        Camera::new(EYE, Point::y(), &behind, Spot::new(view as f32, height as f32, 0.0) / 2.0, px_per_mm);
    let chosen: Vec<_> = spread(scene.frames.len(), MOST_FRAMES).map(|index| &scene.frames[index]).collect();
    let palette = palette();
    let pictures = parallel::map(&chosen, |frame| {
        let mut canvas = backdrop.clone();
        draw_heart(&mut canvas, &camera, scene, frame, &heights, range);
        font::write(
            &mut canvas,
            Spot::new(12.0, 22.0, 0.0),
            &format!("{:.0} ms", frame.time_ms),
            colour(INK),
        );
        for side in chambers(measures) {
            let panel = &panels[usize::from(!side.is_ventricle())];
            if let Some([x, y]) = state_at(beat, side, frame.time_ms).map(|state| panel.place(state)) {
                canvas.disc(Spot::new(x as f32, y as f32, 1.0), 6.0, colour(ink(side)));
            }
        }
        indexed(&canvas.pixels(), &palette)
    });
    let delay_ms = SLOWED * (measures.measured_to_ms - measures.measured_from_ms) / chosen.len() as f64;
    encode(&pictures, [view + WIDTH, height], &palette, delay_ms)
}

fn draw_heart(
    canvas: &mut Canvas,
    camera: &Camera,
    scene: &Scene,
    frame: &SceneFrame,
    heights: &[f64],
    [low, high]: [f64; 2],
) {
    let paint =
        |value: &f64| if value.is_nan() { colour(PASSIVE) } else { ramp((value - low) / (high - low)) };
    let paints: Vec<_> = frame.fields[POTENTIAL].iter().map(paint).collect();
    let mut normals = vec![Point::zeros(); frame.points.len()];
    for face in &scene.mesh.faces {
        face.vertices.iter().for_each(|&vertex| normals[vertex] += face.area_normal(&frame.points));
    }
    let mut fill = |ring: Vec<EdgePoint>, normal: &dyn Fn(usize) -> Point| {
        for next in 2..ring.len() {
            let corners = [ring[0], ring[next - 1], ring[next]];
            let spots = corners
                .map(|(from, to, share)| camera.spot(frame.points[from].lerp(&frame.points[to], share)));
            let lit = corners.map(|(from, to, share)| {
                paints[from].lerp(&paints[to], share as f32)
                    * camera.brightness(normal(from).lerp(&normal(to), share))
            });
            canvas.triangle(spots, lit);
        }
    };
    scene
        .mesh
        .faces
        .iter()
        .for_each(|face| fill(section::of_face(face.vertices, heights), &|vertex| normals[vertex]));
    // The cut face takes the full light, which sets it off from the cavity behind.
    scene.mesh.cells.iter().for_each(|&cell| fill(section::of_cell(cell, heights), &|_| Point::zeros()));
}
