//! ITK's MetaImage: `.mha`, or `.mhd` with its data file.

use nalgebra::Matrix3;

use super::header::Header;
use super::voxels::{Geometry, Packing, VoxelLayout, data_file};
use super::{Image, NO_ORIENTATION};
use crate::Result;
use crate::formats::detect::Reader;
use crate::formats::scalar::{ByteOrder, Parsed, Scalar};
use crate::formats::stream::{Stream, begins_with};
use crate::formats::{Content, Source};
use crate::mesh::Point;

/// The key that ends the header.
const DATA_KEY: &str = "ElementDataFile";

pub const READER: Reader = Reader {
    name: "MetaImage",
    recognises: |source| {
        let opening = source.opening();
        let first_lines = opening[..opening.len().min(1024)].split(|byte| b"\r\n".contains(byte));
        first_lines.take(8).any(|line| begins_with(line.trim_ascii(), "NDims") && line.contains(&b'='))
    },
    parse: |source| parse(source).map(Content::Image),
    companions: |source| split(source).0.data_file(DATA_KEY, source).into_iter().flatten().collect(),
};

fn split(source: &Source) -> (Header, &[u8]) {
    let mut stream = Stream::new(source.opening());
    let mut header = Header::default();
    while !stream.rest.is_empty() && header.text(DATA_KEY).is_none() {
        header.add(stream.line(), '=');
    }
    (header, stream.rest)
}

fn parse(source: &Source) -> Result<Image> {
    let (header, attached) = split(source);
    let layout = layout(&header).map_err(|cause| source.damaged(cause))?;
    match header.data_file(DATA_KEY, source).map_err(|cause| source.damaged(cause))? {
        Some(path) => layout.image(source, &data_file(source, &path)?),
        None => layout.image(source, attached),
    }
}

fn layout(header: &Header) -> Parsed<VoxelLayout> {
    header.required(DATA_KEY)?;
    let mut size = header.counts("DimSize")?;
    let dimensions = size.len();
    size.extend(header.counts("ElementNumberOfChannels").unwrap_or_default());
    // An image with fewer than three axes is refused later, by its size.
    let spatial = |numbers: &[f64]| Point::from_fn(|axis, _| numbers.get(axis).copied().unwrap_or(0.0));
    let vector = |keys| header.numbers(keys, dimensions).map(|numbers| numbers.as_deref().map(spatial));
    let spacing = vector(&["ElementSpacing", "ElementSize"])?.ok_or("its header has no `ElementSpacing`")?;
    let matrix = header.numbers(&["TransformMatrix", "Rotation", "Orientation"], dimensions.pow(2))?;
    let matrix = matrix
        .filter(|_| dimensions >= 3)
        .map(|it| Matrix3::from_fn(|row, axis| it[axis * dimensions + row]));
    let lettered = header.text("AnatomicalOrientation").and_then(directions_of);
    let (directions, doubt) = match (matrix, lettered) {
        (Some(matrix), Some(lettered)) if matrix.determinant() * lettered.determinant() < 0.0 => {
            (matrix, Some("has a TransformMatrix and an AnatomicalOrientation that mirror each other"))
        }
        (Some(matrix), _) => (matrix, None),
        // ITK reads only the matrix.
        (None, Some(lettered)) if lettered.determinant() < 0.0 => {
            (lettered, Some("states its orientation only in letters"))
        }
        (None, Some(_)) => (Matrix3::identity(), None),
        (None, None) => (Matrix3::identity(), Some(NO_ORIENTATION)),
    };
    let is_big = ["BinaryDataByteOrderMSB", "ElementByteOrderMSB"].iter().any(|key| header.says(key, "True"));
    Ok(VoxelLayout {
        geometry: Geometry {
            size,
            origin: vector(&["Offset", "Origin", "Position"])?.unwrap_or_default(),
            axes: directions * Matrix3::from_diagonal(&spacing),
            doubt,
        },
        kind: Scalar::named(header.required("ElementType")?)?,
        order: if is_big { ByteOrder::Big } else { ByteOrder::Little },
        packing: match (header.says("BinaryData", "False"), header.says("CompressedData", "True")) {
            (true, _) => Packing::Text,
            (_, true) => Packing::Deflated,
            _ => Packing::Raw,
        },
        skip: header.skip("HeaderSize")?,
        scale: [1.0, 0.0],
    })
}

/// Each letter names the side that an axis starts from, so `RAI` is the identity in ITK's LPS.
fn directions_of(letters: &str) -> Option<Matrix3<f64>> {
    let direction = |letter: char| {
        let place = "RLAPIS".find(letter.to_ascii_uppercase())?;
        Some(Point::ith(place / 2, if place.is_multiple_of(2) { 1.0 } else { -1.0 }))
    };
    let columns: [Point; 3] =
        letters.chars().take(3).map(direction).collect::<Option<Vec<_>>>()?.try_into().ok()?;
    Some(Matrix3::from_columns(&columns)).filter(|directions| directions.determinant() != 0.0)
}
