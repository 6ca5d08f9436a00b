//! Text on a canvas, in DejaVu Sans Condensed, which is about as wide as the Helvetica of the SVG files.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, PxScale, PxScaleFont, ScaleFont};

use super::canvas::SAMPLES;
use super::{Canvas, Colour, Spot};

/// The usual height of an em.
pub const SIZE_PX: f32 = 15.0;

static FONTS: LazyLock<[FontRef<'static>; 2]> = LazyLock::new(|| {
    [dejavu::sans_condensed::regular(), dejavu::sans_condensed::bold()]
        .map(|bytes| FontRef::try_from_slice(bytes).expect("the fonts that are built in are valid"))
});

fn scaled(is_bold: bool, em_px: f32) -> PxScaleFont<&'static FontRef<'static>> {
    let font = &FONTS[usize::from(is_bold)];
    font.as_scaled(PxScale::from(em_px * font.height_unscaled() / font.units_per_em().unwrap_or(1.0)))
}

/// At the usual size.
pub fn width_px(text: &str, is_bold: bool) -> f32 {
    let font = scaled(is_bold, SIZE_PX);
    text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
}

/// Writes from the left end of the baseline.
pub fn write(canvas: &mut Canvas, at: Spot, text: &str, colour: Colour) {
    write_along(canvas, at, Spot::x(), false, text, colour);
}

/// `along` points along one of the canvas's edges, and its length magnifies the text.
pub fn write_along(canvas: &mut Canvas, at: Spot, along: Spot, is_bold: bool, text: &str, colour: Colour) {
    let (font, right) = (scaled(is_bold, SAMPLES as f32 * SIZE_PX * along.norm()), along.normalize());
    let (origin, down, mut pen) =
        (at.map(|pixel| (pixel * SAMPLES as f32).round()), Spot::z().cross(&right), 0.0);
    for mut glyph in text.chars().map(|letter| font.scaled_glyph(letter)) {
        glyph.position.x = pen;
        pen += font.h_advance(glyph.id);
        let Some(outline) = font.outline_glyph(glyph) else { continue };
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, cover| {
            let sample = origin + (corner.x + x as f32) * right + (corner.y + y as f32) * down;
            canvas.blend([sample.x.round() as isize, sample.y.round() as isize], colour, cover.min(1.0));
        });
    }
}
