//! A flat picture, described once and written as SVG or painted on a canvas.

use super::markup::{escape, lines};
use super::picture::{Canvas, Colour, Spot, font};

pub const INK: &str = "#1f2933";
pub const FAINT_INK: &str = "#52606d";
pub const PAPER: &str = "#ffffff";

/// Pixels to the right of and below the top left corner.
pub type Pixel = [f64; 2];

pub enum Mark {
    Line {
        points: Vec<Pixel>,
        colour: Colour,
        width: f64,
    },
    /// The area between two lines of as many points.
    Strip {
        edges: [Vec<Pixel>; 2],
        colour: Colour,
    },
    Dot {
        at: Pixel,
        radius: f64,
        colour: Colour,
    },
    Text {
        at: Pixel,
        text: String,
        style: Style,
    },
    /// An invisible mark that tells the report's script the corners of a plot, in pixels and in the data's units.
    Axes {
        pixels: [Pixel; 2],
        values: [[f64; 2]; 2],
        units: [String; 2],
    },
    /// An invisible area, with what the report shows when it is pointed at.
    Hint {
        outline: Vec<Pixel>,
        text: String,
    },
}

#[derive(Clone, Copy)]
pub struct Style {
    pub size: f64,
    pub colour: &'static str,
    pub anchor: Anchor,
    pub bold: bool,
    /// Whether the text reads upwards.
    pub turned: bool,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

impl Style {
    pub const PLAIN: Self =
        Self { size: 12.0, colour: INK, anchor: Anchor::Start, bold: false, turned: false };
    pub const CENTRED: Self = Self { anchor: Anchor::Middle, ..Self::PLAIN };
    pub const TITLE: Self = Self { size: 14.0, bold: true, ..Self::PLAIN };
    pub const NOTE: Self = Self { size: 11.0, colour: FAINT_INK, ..Self::CENTRED };
}

/// Parses `#rrggbb`.
pub fn colour(code: &str) -> Colour {
    let hue = |index: usize| u8::from_str_radix(code.get(1 + 2 * index..3 + 2 * index)?, 16).ok();
    Colour::from_fn(|index, _| hue(index).unwrap_or(0).into())
}

pub fn code(colour: Colour) -> String {
    format!("#{:02x}{:02x}{:02x}", colour.x as u8, colour.y as u8, colour.z as u8)
}

/// Colours at even steps from 0 to 1.
pub type Ramp = [&'static str; 5];

/// Viridis (van der Walt and Smith 2015): even in lightness, also to the colour-blind.
pub const SEQUENTIAL: Ramp = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
/// ColorBrewer's RdBu from blue to red, for signed values.
pub const DIVERGING: Ramp = ["#2166ac", "#67a9cf", "#f7f7f7", "#ef8a62", "#b2182b"];

pub fn shade(ramp: &Ramp, share: f64) -> Colour {
    let place = share.clamp(0.0, 1.0) * (ramp.len() - 1) as f64;
    let index = (place as usize).min(ramp.len() - 2);
    colour(ramp[index]).lerp(&colour(ramp[index + 1]), (place - index as f64) as f32)
}

pub fn ramp(share: f64) -> Colour {
    shade(&SEQUENTIAL, share)
}

/// The ends of a colour bar that holds these values. A diverging one has zero in its middle.
pub fn bar_for(ramp: &Ramp, [low, high]: [f64; 2]) -> [f64; 2] {
    if *ramp == DIVERGING { [low.min(-high), high.max(-low)] } else { [low, high] }
}

pub struct Drawing {
    pub description: String,
    pub size: Pixel,
    pub marks: Vec<Mark>,
}

impl Drawing {
    pub fn new(description: &str, size: Pixel) -> Self {
        Self { description: description.to_owned(), size, marks: Vec::new() }
    }

    pub fn line(&mut self, points: impl Into<Vec<Pixel>>, colour: Colour, width: f64) {
        self.marks.push(Mark::Line { points: points.into(), colour, width });
    }

    pub fn rectangle(&mut self, [left, top]: Pixel, [right, bottom]: Pixel, colour: Colour) {
        self.marks.push(Mark::Strip { edges: [top, bottom].map(|y| vec![[left, y], [right, y]]), colour });
    }

    pub fn text(&mut self, at: Pixel, style: Style, text: &str) {
        self.marks.push(Mark::Text { at, text: text.to_owned(), style });
    }

    /// The drawing as SVG, which can stand alone or inside HTML.
    pub fn svg(&self) -> String {
        let [width, height] = self.size;
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' role='img' width='{width}' height='{height}' \
             viewBox='0 0 {width} {height}' font-family='Helvetica, Arial, sans-serif' stroke-linejoin='round'>\n\
             <title>{}</title>\n<rect width='{width}' height='{height}' fill='white'/>\n{}</svg>\n",
            escape(&self.description),
            lines(self.marks.iter().map(Mark::svg)),
        )
    }

    pub fn canvas(&self, width_px: usize) -> Canvas {
        let scale = width_px as f64 / self.size[0];
        let mut canvas = Canvas::new(width_px, (scale * self.size[1]).round() as usize, colour(PAPER));
        self.marks.iter().for_each(|mark| mark.paint(&mut canvas, scale as f32));
        canvas
    }
}

impl Mark {
    fn svg(&self) -> String {
        match self {
            Self::Line { points, colour, width } => format!(
                "<polyline fill='none' stroke='{}' stroke-width='{width}' points='{}'/>",
                code(*colour),
                listed(points.iter())
            ),
            Self::Strip { edges: [first, second], colour } => {
                format!(
                    "<polygon fill='{}' points='{}'/>",
                    code(*colour),
                    listed(first.iter().chain(second.iter().rev()))
                )
            }
            Self::Dot { at: [x, y], radius, colour } => {
                format!("<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' fill='{}'/>", code(*colour))
            }
            Self::Text { at: [x, y], text, style: Style { size, colour, anchor, bold, turned } } => format!(
                "<text transform='translate({x:.1} {y:.1}){}' font-size='{size}' fill='{colour}' text-anchor='{}'{}>{}</text>",
                if *turned { " rotate(-90)" } else { "" },
                ["start", "middle", "end"][*anchor as usize],
                if *bold { " font-weight='bold'" } else { "" },
                escape(text)
            ),
            Self::Axes { pixels, values, units } => {
                format!("<g data-axes='[{pixels:?}, {values:?}]' data-units='{}'/>", escape(&units.join(",")))
            }
            Self::Hint { outline, text } => format!(
                "<polygon fill='none' pointer-events='all' data-hint='{}' points='{}'/>",
                escape(text),
                listed(outline.iter())
            ),
        }
    }

    fn paint(&self, canvas: &mut Canvas, scale: f32) {
        let spot = |[x, y]: Pixel| scale * Spot::new(x as f32, y as f32, 0.0);
        match self {
            Self::Line { points, colour, width } => {
                canvas.line(points.iter().copied().map(spot), scale * *width as f32, *colour);
            }
            Self::Strip { edges: [first, second], colour } => {
                canvas.area(first.iter().chain(second.iter().rev()).copied().map(spot), *colour);
            }
            Self::Dot { at, radius, colour } => canvas.disc(spot(*at), scale * *radius as f32, *colour),
            Self::Text { at, text, style } => {
                let zoom = scale * style.size as f32 / font::SIZE_PX;
                let along = zoom * if style.turned { -Spot::y() } else { Spot::x() };
                let start = spot(*at)
                    - along * font::width_px(text, style.bold) * f32::from(style.anchor as u8) / 2.0;
                font::write_along(canvas, start, along, style.bold, text, colour(style.colour));
            }
            Self::Axes { .. } | Self::Hint { .. } => {}
        }
    }
}

fn listed<'a>(points: impl Iterator<Item = &'a Pixel>) -> String {
    let mut points: Vec<_> = points.map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
    points.dedup();
    points.join(" ")
}
