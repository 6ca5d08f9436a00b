//! Text on a canvas, in DejaVu Sans Condensed, which is about as wide as the Helvetica of the SVG files.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, OutlineCurve};
use tiny_skia::{PathBuilder, Transform};

use super::{Canvas, Colour, Spot};

/// The usual height of an em.
pub const SIZE_PX: f32 = 15.0;

static FONTS: LazyLock<[FontRef<'static>; 2]> = LazyLock::new(|| {
    [dejavu::sans_condensed::regular(), dejavu::sans_condensed::bold()]
        .map(|bytes| FontRef::try_from_slice(bytes).expect("the fonts that are built in are valid"))
});

fn px_per_unit(font: &FontRef) -> f32 {
    SIZE_PX / font.units_per_em().unwrap_or(1.0)
}

pub fn width_px(text: &str, is_bold: bool) -> f32 {
    let font = &FONTS[usize::from(is_bold)];
    px_per_unit(font) * text.chars().map(|letter| font.h_advance_unscaled(font.glyph_id(letter))).sum::<f32>()
}

/// Writes from the left end of the baseline.
pub fn write(canvas: &mut Canvas, at: Spot, text: &str, colour: Colour) {
    write_along(canvas, at, Spot::x(), false, text, colour);
}

/// `along` is the direction of the baseline, and its length magnifies the text.
pub fn write_along(canvas: &mut Canvas, at: Spot, along: Spot, is_bold: bool, text: &str, colour: Colour) {
    let font = &FONTS[usize::from(is_bold)];
    let right = along * px_per_unit(font);
    let mut to_pixels = Transform::from_row(right.x, right.y, right.y, -right.x, at.x, at.y);
    for glyph in text.chars().map(|letter| font.glyph_id(letter)) {
        let mut path = PathBuilder::new();
        let mut pen = None;
        for curve in font.outline(glyph).into_iter().flat_map(|outline| outline.curves) {
            let (OutlineCurve::Line(start, end)
            | OutlineCurve::Quad(start, _, end)
            | OutlineCurve::Cubic(start, .., end)) = curve;
            if pen.replace(end) != Some(start) {
                path.move_to(start.x, start.y);
            }
            match curve {
                OutlineCurve::Line(..) => path.line_to(end.x, end.y),
                OutlineCurve::Quad(_, a, _) => path.quad_to(a.x, a.y, end.x, end.y),
                OutlineCurve::Cubic(_, a, b, _) => path.cubic_to(a.x, a.y, b.x, b.y, end.x, end.y),
            }
        }
        canvas.fill(path.finish(), to_pixels, colour);
        to_pixels = to_pixels.pre_translate(font.h_advance_unscaled(glyph), 0.0);
    }
}
