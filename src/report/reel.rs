//! Small PNG files, still or animated, in a fixed palette.

use super::charts::ink;
use super::drawing::{INK, PAPER, Pixel, colour, ramp};
use super::picture::Colour;
use crate::mesh::Chamber;

/// The colour ramp in every light, then the plot's inks fading into the paper.
pub fn palette() -> Vec<Colour> {
    let lit = (0..20).flat_map(|level| {
        (0..11).map(move |shade| ramp(f64::from(level) / 19.0) * (1.0 - 0.055 * shade as f32))
    });
    let inks = [INK, ink(Chamber::Lv), ink(Chamber::Rv)].into_iter();
    lit.chain(
        inks.flat_map(|ink| (0..10).map(move |step| colour(PAPER).lerp(&colour(ink), step as f32 / 9.0))),
    )
    .collect()
}

pub fn indexed(pixels: &[u8], palette: &[Colour]) -> Vec<u8> {
    let mut known = vec![None; 1 << 18];
    let index = |pixel: &[u8]| {
        let key = pixel.iter().fold(0, |key, hue| key << 6 | usize::from(hue >> 2));
        *known[key].get_or_insert_with(|| {
            let colour = Colour::from_fn(|hue, _| (pixel[hue] | 3).into());
            (0..palette.len())
                .min_by_key(|&entry| (palette[entry] - colour).norm_squared() as u32)
                .unwrap_or(0) as u8
        })
    };
    pixels.chunks(3).map(index).collect()
}

/// A single picture makes a plain PNG.
pub fn encode(pictures: &[Vec<u8>], size: Pixel, palette: &[Colour], delay_ms: f64) -> Vec<u8> {
    write(pictures, size, palette, delay_ms).expect("the pixels fit the header, and memory takes every write")
}

fn write(
    pictures: &[Vec<u8>],
    [width, height]: Pixel,
    palette: &[Colour],
    delay_ms: f64,
) -> Result<Vec<u8>, png::EncodingError> {
    const CLEAR: u8 = 255;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    let mut hues: Vec<_> = palette.iter().flatten().map(|&hue| hue as u8).collect();
    hues.resize(3 * 256, 255);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(hues);
    encoder.set_trns((0..=CLEAR).map(|entry| if entry == CLEAR { 0 } else { 255 }).collect::<Vec<u8>>());
    encoder.set_filter(png::Filter::NoFilter);
    if pictures.len() > 1 {
        encoder.set_animated(pictures.len() as u32, 0)?;
        encoder.set_frame_delay(delay_ms.max(20.0) as u16, 1000)?;
        encoder.set_blend_op(png::BlendOp::Over)?;
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pictures[0])?;
    for pair in pictures.windows(2) {
        let changes =
            pair[0].iter().zip(&pair[1]).map(|(before, &now)| if *before == now { CLEAR } else { now });
        writer.write_image_data(&changes.collect::<Vec<_>>())?;
    }
    writer.finish()?;
    Ok(file)
}
