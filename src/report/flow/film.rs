//! A long-axis slice of the blood, coloured by speed, beside the loop at the same instant.

use nalgebra::{Matrix3, Vector2};

use crate::base::{parallel, sort};
use crate::linalg::vector::as_points;
use crate::mesh::locate::weights_in_triangle;
use crate::mesh::{Chamber, Mesh, Point};
use crate::report::charts::{PRESSURE, VOLUME, ink};
use crate::report::drawing::{Drawing, INK, PAPER, Style, colour, ramp};
use crate::report::markup::fixed;
use crate::report::picture::{Canvas, Spot, font, section};
use crate::report::plot::{Axis, Curve, Plot, WIDTH};
use crate::report::reel::{encode, indexed, palette};
use crate::report::scene::spread;
use crate::simulation::flow::{Frame, Sample};

/// The slice's part of a picture, in pixels.
const VIEW: [f64; 2] = [420.0, 480.0];
const SIZE: [f64; 2] = [VIEW[0] + WIDTH, VIEW[1]];
const ARROW_SPACING_PX: f64 = 15.0;
const MOST_PICTURES: usize = 81;
const STILLS: usize = 8;
const SLOWED: f64 = 5.0;
/// The colours end at this quantile of the slices' peak speeds, so that a brief jet does not darken all the rest.
const TOP_QUANTILE: f64 = 0.7;

#[derive(Clone, Copy)]
struct SliceVertex {
    /// The position along the first and the last of the axes.
    at: Vector2<f64>,
    velocity: Point,
}

pub struct Film<'a> {
    mesh: &'a Mesh,
    orifices: [&'a [f64]; 2],
    axes: Matrix3<f64>,
    beat: &'a [Sample],
    /// The slices, each with its time from the start of the beat.
    slices: Vec<(f64, Vec<[SliceVertex; 3]>)>,
}

struct FilmView {
    centre: Vector2<f64>,
    px_per_mm: f64,
    top_speed: f64,
}

impl<'a> Film<'a> {
    pub fn new(mesh: &'a Mesh, orifices: [&'a [f64]; 2], axes: Matrix3<f64>, beat: &'a [Sample]) -> Self {
        Self { mesh, orifices, axes, beat, slices: Vec::new() }
    }

    /// Slices a frame through its orifices, if it belongs to the beat.
    pub fn add(&mut self, frame: &Frame) {
        if frame.time_ms < self.beat[0].time_ms {
            return;
        }
        let turned =
            |values| as_points(values).iter().map(|vector| self.axes.tr_mul(vector)).collect::<Vec<_>>();
        let (points, velocities) = (turned(&frame.positions), turned(&frame.velocity));
        let depth = |shares: &[f64]| {
            shares.iter().zip(&points).map(|(share, at)| share * at.y).sum::<f64>()
                / shares.iter().sum::<f64>()
        };
        let plane = depth(self.orifices[0]).midpoint(depth(self.orifices[1]));
        let (heights, mut triangles): (Vec<_>, _) =
            (points.iter().map(|point| point.y - plane).collect(), Vec::new());
        for ring in self.mesh.cells.iter().map(|&cell| section::of_cell(cell, &heights)) {
            let corner = |index: usize| {
                let (from, to, share) = ring[index];
                let velocity = velocities[from].lerp(&velocities[to], share);
                SliceVertex { at: points[from].lerp(&points[to], share).xz(), velocity }
            };
            triangles.extend((2..ring.len()).map(|next| [0, next - 1, next].map(corner)));
        }
        self.slices.push((frame.time_ms - self.beat[0].time_ms, triangles));
    }

    /// The pictures as PNG files.
    pub fn pictures(&self) -> Vec<Vec<u8>> {
        parallel::map(&self.indexed(), |picture| encode(std::slice::from_ref(picture), SIZE, &palette(), 0.0))
    }

    pub fn times_in_beat_ms(&self) -> Vec<f64> {
        spread(self.slices.len(), MOST_PICTURES).map(|index| self.slices[index].0).collect()
    }

    pub fn animation(&self) -> Vec<u8> {
        let pictures = self.indexed();
        let period = self.beat[self.beat.len() - 1].time_ms - self.beat[0].time_ms;
        encode(&pictures, SIZE, &palette(), SLOWED * period / pictures.len() as f64)
    }

    /// Some slices in two rows, as a PNG.
    pub fn stills(&self, width_px: usize) -> Vec<u8> {
        let view = self.view();
        let columns = STILLS / 2;
        let mut backdrop = Drawing::new("", [VIEW[0] * columns as f64, 2.0 * VIEW[1]]);
        key(&mut backdrop, view.top_speed);
        let mut canvas = backdrop.canvas(width_px);
        let zoom = width_px as f64 / backdrop.size[0];
        for (place, index) in spread(self.slices.len(), STILLS + 1).skip(1).enumerate() {
            let corner = Vector2::new(VIEW[0] * (place % columns) as f64, VIEW[1] * (place / columns) as f64);
            view.draw(&mut canvas, &self.slices[index], corner, zoom);
        }
        canvas.png()
    }

    fn indexed(&self) -> Vec<Vec<u8>> {
        let points = self.beat.iter().map(|sample| [sample.volume_ml, sample.pressure_mmhg]).collect();
        let plot = Plot {
            title: "Pressure-volume loop".into(),
            x: Axis::new(VOLUME),
            y: Axis { from_zero: true, ..Axis::new(PRESSURE) },
            curves: vec![Curve { name: None, colour: ink(Chamber::Lv), opacity: 1.0, points }],
            markers: Vec::new(),
        };
        let view = self.view();
        let panel = plot.panel([VIEW[0], 0.0], VIEW[1]);
        let mut backdrop = Drawing::new("", SIZE);
        panel.draw(&mut backdrop);
        key(&mut backdrop, view.top_speed);
        let backdrop = backdrop.canvas(SIZE[0] as usize);
        let palette = palette();
        let picture = |index: usize| {
            let mut canvas = backdrop.clone();
            let slice = &self.slices[index];
            view.draw(&mut canvas, slice, Vector2::zeros(), 1.0);
            let now = self.beat[self
                .beat
                .partition_point(|sample| sample.time_ms < self.beat[0].time_ms + slice.0)
                .min(self.beat.len() - 1)];
            let [x, y] = panel.place([now.volume_ml, now.pressure_mmhg]);
            canvas.disc(Spot::new(x as f32, y as f32, 1.0), 6.0, colour(INK));
            indexed(&canvas.pixels(), &palette)
        };
        parallel::map(&Vec::from_iter(spread(self.slices.len(), MOST_PICTURES)), |&index| picture(index))
    }

    fn view(&self) -> FilmView {
        let places = self.slices.iter().flat_map(|slice| slice.1.as_flattened()).map(|corner| corner.at);
        let (low, high) = places
            .fold((Vector2::repeat(f64::MAX), Vector2::repeat(f64::MIN)), |(low, high), at| {
                (low.inf(&at), high.sup(&at))
            });
        let peak = |slice: &(f64, Vec<[SliceVertex; 3]>)| {
            slice.1.as_flattened().iter().map(|corner| corner.velocity.norm()).fold(0.0, f64::max)
        };
        let mut peaks: Vec<_> = self.slices.iter().map(peak).collect();
        sort::by_value(&mut peaks, |&peak| peak);
        FilmView {
            centre: (low + high) / 2.0,
            px_per_mm: 0.86 * Vector2::from(VIEW).component_div(&(high - low)).min(),
            top_speed: (10.0 * peaks[(TOP_QUANTILE * peaks.len() as f64) as usize]).ceil().max(1.0) / 10.0,
        }
    }
}

impl FilmView {
    fn draw(
        &self,
        canvas: &mut Canvas,
        (time_ms, triangles): &(f64, Vec<[SliceVertex; 3]>),
        corner: Vector2<f64>,
        zoom: f64,
    ) {
        let flipped = |vector: Vector2<f64>| Vector2::new(vector.x, -vector.y);
        let pixel =
            |place: Vector2<f64>| flipped(place - self.centre) * self.px_per_mm + Vector2::from(VIEW) / 2.0;
        let spot = |pixel: Vector2<f64>, height: f32| (zoom * (corner + pixel)).cast::<f32>().push(height);
        for triangle in triangles {
            let pixels @ [a, b, c] = triangle.map(|corner| pixel(corner.at));
            canvas.triangle(
                pixels.map(|at| spot(at, 1.0)),
                triangle.map(|corner| ramp(corner.velocity.norm() / self.top_speed)),
            );
            let [low, high] = [a.inf(&b).inf(&c), a.sup(&b).sup(&c)]
                .map(|at| (at / ARROW_SPACING_PX).map(|at| at.ceil() as i32));
            for (x, y) in (low.x..high.x).flat_map(|x| (low.y..high.y).map(move |y| (x, y))) {
                let at = Vector2::new(x, y).cast::<f64>() * ARROW_SPACING_PX;
                let weights = weights_in_triangle(pixels.map(|corner| corner.push(0.0)), at.push(0.0));
                if !weights.iter().all(|&weight| weight >= 0.0) {
                    continue;
                }
                let velocity: Point =
                    triangle.iter().zip(weights).map(|(corner, weight)| weight * corner.velocity).sum();
                let share = (velocity.xz().norm() / self.top_speed).min(1.0);
                // Lengths go with the root of the speed, or slow eddies would not show.
                let half = flipped(velocity.xz()).try_normalize(0.0).unwrap_or_default()
                    * share.sqrt()
                    * 0.6
                    * ARROW_SPACING_PX;
                let side = Vector2::new(-half.y, half.x) * 0.35;
                let ink = colour(if velocity.norm() > 0.7 * self.top_speed { INK } else { PAPER });
                canvas.rod(spot(at - half, 2.0), spot(at + 0.3 * half, 2.0), zoom as f32, ink);
                canvas.polygon(
                    &[at + half, at + 0.2 * half + side, at + 0.2 * half - side].map(|tip| spot(tip, 2.0)),
                    ink,
                );
            }
        }
        font::write(canvas, spot(Vector2::new(12.0, 22.0), 3.0), &format!("{time_ms:.0} ms"), colour(INK));
    }
}

fn key(drawing: &mut Drawing, top_speed: f64) {
    let bottom = drawing.size[1] - 8.0;
    let style = Style { size: 16.0, ..Style::NOTE };
    for step in (0..30).map(f64::from) {
        drawing.rectangle([150.0 + 4.0 * step, bottom - 8.0], [270.0, bottom], ramp(step / 29.0));
    }
    drawing.text([138.0, bottom], style, "0");
    drawing.text([318.0, bottom], style, &format!("{} cm/s", fixed(100.0 * top_speed, 0)));
}
