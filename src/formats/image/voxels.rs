//! Turns the stored values of an image into labels, alike for every format.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use flate2::read::{MultiGzDecoder, ZlibDecoder};
use nalgebra::Matrix3;

use super::Image;
use crate::formats::Source;
use crate::formats::scalar::{ByteOrder, Scalar};
use crate::formats::source::{MAX_FILE_BYTES, parse_real};
use crate::mesh::Point;
use crate::{Error, Result};

/// 1024 × 1024 × 512.
const MAX_VOXELS: usize = 1 << 29;
/// A segmentation of the whole body has about 120.
const MAX_LABELS: usize = 200;
/// The number of values above which an image that changes at every other voxel is taken for a scan.
const FEW_LABELS: usize = 16;
/// Labels that were scaled into a byte come back slightly off.
const LABEL_TOLERANCE: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Raw,
    /// gzip or zlib.
    Deflated,
    Text,
}

pub struct Geometry {
    /// The number of voxels along each axis, time and channels included.
    pub size: Vec<usize>,
    pub origin: Point,
    pub axes: Matrix3<f64>,
    pub doubt: Option<&'static str>,
}

/// How a file stores its voxels, as its header says.
pub struct VoxelLayout {
    pub geometry: Geometry,
    pub kind: Scalar,
    pub order: ByteOrder,
    pub packing: Packing,
    /// The bytes before the first voxel, after unpacking. `None` puts the voxels at the end.
    pub skip: Option<usize>,
    /// The slope and intercept that turn stored values into labels.
    pub scale: [f64; 2],
}

impl VoxelLayout {
    pub fn image(&self, source: &Source, data: &[u8]) -> Result<Image> {
        let geometry = &self.geometry;
        let scaled = |value: f64| value * self.scale[0] + self.scale[1];
        let count = geometry.voxel_count(source)?;
        if self.packing == Packing::Text {
            let words = data.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            geometry.image(source, words.map_while(parse_real).take(count).map(scaled))
        } else {
            let length = count * self.kind.width();
            let end = self.skip.unwrap_or(0).saturating_add(length);
            if end as u64 > MAX_FILE_BYTES {
                return Err(too_large(source, &geometry.size));
            }
            let data = match self.packing {
                Packing::Deflated => Cow::from(inflate(data, end).map_err(|cause| source.damaged(cause))?),
                _ => data.into(),
            };
            let start = self.skip.unwrap_or(data.len().saturating_sub(length));
            let voxels = data.get(start..start + length).ok_or_else(|| cut_off(source, count))?;
            geometry.image(source, self.kind.all(voxels, self.order).map(scaled))
        }
    }
}

impl Geometry {
    /// Refuses what is no volume, or too large a one.
    pub fn voxel_count(&self, source: &Source) -> Result<usize> {
        self.checked_size(source).map(|size| size.iter().product())
    }

    pub fn image(&self, source: &Source, values: impl Iterator<Item = f64>) -> Result<Image> {
        let size = self.checked_size(source)?;
        let labels = Self::labels(source, values)?;
        if labels.len() < size.iter().product() {
            return Err(cut_off(source, size.iter().product()));
        }
        Ok(Image { size, origin: self.origin, axes: self.axes, doubt: self.doubt, labels })
    }

    fn checked_size(&self, source: &Source) -> Result<[usize; 3]> {
        let size = match self.size[..] {
            [i, j, k, ref more @ ..] if i.min(j).min(k) > 1 && more.iter().all(|&length| length == 1) => {
                [i, j, k]
            }
            _ => {
                return Err(Error::input(
                    format!(
                        "{} has {} voxels, and so is not a single volume",
                        source.name,
                        describe(&self.size)
                    ),
                    "save one three-dimensional frame, with one label a voxel",
                ));
            }
        };
        if size.into_iter().fold(1, usize::saturating_mul) > MAX_VOXELS {
            return Err(too_large(source, &size));
        }
        let box_volume: f64 = self.axes.column_iter().map(|axis| axis.norm()).product();
        let spans_space = box_volume.is_normal() && self.axes.determinant().abs() > 0.1 * box_volume;
        if !spans_space || !self.origin.norm().is_finite() {
            return Err(source.damaged("its spacing, orientation or origin is zero or no number"));
        }
        Ok(size)
    }

    fn labels(source: &Source, stored: impl Iterator<Item = f64>) -> Result<Vec<u16>> {
        let grey = |sign: String| {
            Error::input(
                format!("{} is a grey-value image and not a segmentation: it holds {sign}", source.name),
                "segment the wall first, for instance in 3D Slicer or ITK-SNAP, and give the label image",
            )
        };
        let mut labels = Vec::with_capacity(stored.size_hint().0);
        let mut seen = vec![false; 1 << u16::BITS];
        let (mut previous, mut changes, mut filled) = (0, 0, 0);
        for value in stored {
            // Masks mark the background with NaN, which becomes 0.
            let label = (value + 0.5) as u16;
            if (value - f64::from(label)).abs() > LABEL_TOLERANCE {
                return Err(grey(format!(
                    "the value {value:?}, where labels are whole numbers from 0 to 65535"
                )));
            }
            seen[usize::from(label)] = true;
            changes += usize::from(label != previous);
            filled += usize::from(label != 0);
            previous = label;
            labels.push(label);
        }
        let distinct = seen.iter().filter(|&&seen| seen).count();
        if distinct > MAX_LABELS || (distinct > FEW_LABELS && 2 * changes > filled) {
            return Err(grey(format!("{distinct} different values")));
        }
        Ok(labels)
    }
}

fn cut_off(source: &Source, count: usize) -> Error {
    source.damaged(format!("its data ends before all {count} voxels"))
}

fn describe(size: &[usize]) -> String {
    size.iter().take(8).map(usize::to_string).collect::<Vec<_>>().join(" x ")
}

fn too_large(source: &Source, size: &[usize]) -> Error {
    let name = &source.name;
    let size = describe(size);
    let gib = MAX_FILE_BYTES >> 30;
    Error::input(
        format!("{name} has {size} voxels; the limits are {MAX_VOXELS} voxels and {gib} GiB"),
        "crop the image to the heart",
    )
}

/// Decompresses at most one byte more than `length`.
fn inflate(data: &[u8], length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let limit = length as u64 + 1;
    let outcome = match data {
        [0x1f, 0x8b, ..] => MultiGzDecoder::new(data).take(limit).read_to_end(&mut bytes),
        _ => ZlibDecoder::new(data).take(limit).read_to_end(&mut bytes),
    };
    outcome.map(|_| bytes)
}

/// The bytes of a file of voxels, untouched: they could pass for UTF-16 or a byte-order mark.
pub fn data_file(source: &Source, path: &Path) -> Result<Vec<u8>> {
    let unusable = |cause: String| {
        Error::input(
            format!("{} keeps its voxels in {}, which cannot be read: {cause}", source.name, path.display()),
            "keep the header and its data file together",
        )
    };
    let facts = path.metadata().map_err(|cause| unusable(cause.to_string()))?;
    if !facts.is_file() || facts.len() > MAX_FILE_BYTES {
        return Err(unusable(format!("it is no file of at most {} GiB", MAX_FILE_BYTES >> 30)));
    }
    std::fs::read(path).map_err(|cause| unusable(cause.to_string()))
}
