//! Line plots.

mod axis;
mod grid;

pub use axis::Axis;
use axis::Scale;
pub use grid::{Series, grid};

use super::drawing::{Anchor, Drawing, FAINT_INK, INK, Mark, PAPER, Pixel, Style, colour};
use super::picture::Colour;

/// A panel's size in pixels.
pub const WIDTH: f64 = 480.0;
pub const HEIGHT: f64 = 360.0;
/// A longer curve is thinned, which bounds the size of a file.
const MOST_POINTS: usize = 8000;
/// A generous mean width of a letter, since the reader's font is not known.
const LETTER: f64 = 7.0;
const LINE_HEIGHT: f64 = 13.0;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Plot {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub curves: Vec<Curve>,
    pub markers: Vec<Marker>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    /// Its entry in the legend, if it is to have one.
    pub name: Option<String>,
    pub colour: &'static str,
    pub opacity: f64,
    pub points: Vec<[f64; 2]>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Marker {
    pub at: [f64; 2],
    /// The label, which may have several lines.
    pub label: String,
    pub side: LabelSide,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LabelSide {
    Left,
    Right,
}

/// One SVG picture of the plots side by side. It can stand alone or inside HTML.
pub fn svg(description: &str, plots: &[Plot]) -> String {
    side_by_side(description, plots).svg()
}

pub fn side_by_side(description: &str, plots: &[Plot]) -> Drawing {
    in_rows(description, plots, plots.len().max(1))
}

/// The plots in rows of at most this many.
pub fn in_rows(description: &str, plots: &[Plot], columns: usize) -> Drawing {
    let size =
        [WIDTH * plots.len().min(columns) as f64, HEIGHT * plots.len().div_ceil(columns).max(1) as f64];
    let mut drawing = Drawing::new(description, size);
    for (index, plot) in plots.iter().enumerate() {
        let corner = [WIDTH * (index % columns) as f64, HEIGHT * (index / columns) as f64];
        plot.panel(corner, HEIGHT).draw(&mut drawing);
    }
    drawing
}

impl Plot {
    pub fn panel(&self, [x, y]: Pixel, height: f64) -> Panel<'_> {
        let points = || self.curves.iter().flat_map(|curve| &curve.points);
        Panel {
            plot: self,
            x: self.x.fit(points().map(|point| point[0])),
            y: self.y.fit(points().map(|point| point[1])),
            left: x + 60.0,
            right: x + WIDTH - 20.0,
            top: y + 40.0,
            bottom: y + height - if self.x.label.is_empty() { 20.0 } else { 50.0 },
        }
    }
}

/// A plot at its place in a drawing, with the edges of the area inside its axes.
pub struct Panel<'a> {
    plot: &'a Plot,
    x: Scale,
    y: Scale,
    left: f64,
    right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Panel<'_> {
    pub fn place(&self, [x, y]: [f64; 2]) -> Pixel {
        [self.across(self.x.share(x)), self.up(self.y.share(y))]
    }

    pub fn draw(&self, drawing: &mut Drawing) {
        let Plot { title, x, y, curves, markers } = self.plot;
        self.grid(drawing);
        drawing.text([self.left, self.top - 16.0], Style::TITLE, title);
        drawing.text([self.across(0.5), self.bottom + 38.0], Style::CENTRED, &x.label);
        drawing.text([self.left - 44.0, self.up(0.5)], Style { turned: true, ..Style::CENTRED }, &y.label);
        self.legend(drawing);
        for curve in curves {
            let stride = curve.points.len().div_ceil(MOST_POINTS).max(1);
            let points = curve.points.iter().step_by(stride).chain(curve.points.last());
            drawing.line(points.map(|&point| self.place(point)).collect::<Vec<_>>(), curve.ink(), 2.0);
            // A study of convergence has few points, and each is a run.
            let dot = |&point| Mark::Dot { at: self.place(point), radius: 3.0, colour: curve.ink() };
            drawing.marks.extend(curve.points.iter().filter(|_| x.is_logarithmic || x.is_discrete).map(dot));
        }
        markers.iter().for_each(|marker| self.marker(drawing, marker));
        let (x, y) = (self.x.ends(), self.y.ends());
        let pixels = [[self.left, self.bottom], [self.right, self.top]];
        // Panels that share the time axis of the one below have no label on it.
        let unit = |axis: &Axis| {
            axis.label.rsplit_once('(').map_or("ms", |(_, unit)| unit.trim_end_matches(')')).to_owned()
        };
        let units = [&self.plot.x, &self.plot.y].map(unit);
        drawing.marks.push(Mark::Axes { pixels, values: [[x[0], y[0]], [x[1], y[1]]], units });
    }

    /// Draws the legend above the axes, where it hides no data.
    fn legend(&self, drawing: &mut Drawing) {
        let mut start = self.right;
        for curve in self.plot.curves.iter().rev() {
            let Some(name) = &curve.name else { continue };
            start -= LETTER * name.chars().count() as f64 + 26.0;
            drawing.line([start, start + 16.0].map(|x| [x, self.top - 20.0]), curve.ink(), 2.0);
            drawing.text([start + 21.0, self.top - 16.0], Style::PLAIN, name);
        }
    }

    fn marker(&self, drawing: &mut Drawing, marker: &Marker) {
        let at @ [x, y] = self.place(marker.at);
        let (label_x, anchor) = match marker.side {
            LabelSide::Left => (x - 8.0, Anchor::End),
            LabelSide::Right => (x + 8.0, Anchor::Start),
        };
        let dots = [(4.25, INK), (2.75, PAPER)];
        drawing.marks.extend(dots.map(|(radius, code)| Mark::Dot { at, radius, colour: colour(code) }));
        let height = LINE_HEIGHT * marker.label.lines().count() as f64;
        let top = (y - height / 2.0).min(self.bottom - height - 3.0).max(self.top);
        for (line, number) in marker.label.lines().zip(1..) {
            drawing.text(
                [label_x, top + LINE_HEIGHT * f64::from(number) - 2.0],
                Style { anchor, ..Style::NOTE },
                line,
            );
        }
    }

    fn grid(&self, drawing: &mut Drawing) {
        let &Self { left, right, top, bottom, .. } = self;
        let rule = colour("#e8ebee");
        for (share, label) in self.x.ticks() {
            drawing.line([top, bottom].map(|y| [self.across(share), y]), rule, 1.0);
            drawing.text([self.across(share), bottom + 17.0], Style::NOTE, &label);
        }
        for (share, label) in self.y.ticks() {
            drawing.line([left, right].map(|x| [x, self.up(share)]), rule, 1.0);
            drawing.text(
                [left - 7.0, self.up(share) + 4.0],
                Style { anchor: Anchor::End, ..Style::NOTE },
                &label,
            );
        }
        drawing.line([[left, top], [left, bottom], [right, bottom]], colour(FAINT_INK), 1.0);
    }

    fn across(&self, share: f64) -> f64 {
        self.left + share * (self.right - self.left)
    }

    fn up(&self, share: f64) -> f64 {
        self.bottom + share * (self.top - self.bottom)
    }
}

impl Curve {
    pub fn ink(&self) -> Colour {
        colour(PAPER).lerp(&colour(self.colour), self.opacity as f32)
    }
}
