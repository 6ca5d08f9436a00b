//! NRRD images, with the header attached or apart.

use nalgebra::Matrix3;

use super::header::Header;
use super::voxels::{Geometry, Packing, VoxelLayout, data_file};
use super::{Image, NO_ORIENTATION};
use crate::Result;
use crate::formats::Content;
use crate::formats::Source;
use crate::formats::detect::Reader;
use crate::formats::scalar::{ByteOrder, Parsed, Scalar};
use crate::formats::stream::{Stream, begins_with};
use crate::mesh::Point;

pub const READER: Reader = Reader {
    name: "NRRD",
    recognises: |source| begins_with(source.opening(), "NRRD000"),
    parse: |source| parse(source).map(Content::Image),
    companions: |source| split(source).0.data_file("data file", source).into_iter().flatten().collect(),
};

/// The header, and what follows the empty line after it.
fn split(source: &Source) -> (Header, &[u8]) {
    let mut stream = Stream::new(source.opening());
    let mut header = Header::default();
    while let line @ [_, ..] = stream.line().trim_ascii() {
        header.add(line, ':');
    }
    (header, stream.rest)
}

fn parse(source: &Source) -> Result<Image> {
    let damaged = |cause| source.damaged(cause);
    let (header, attached) = split(source);
    let layout = layout(&header).map_err(damaged)?;
    let path = header.data_file("data file", source).map_err(damaged)?;
    let detached = path.map(|path| data_file(source, &path)).transpose()?;
    let mut data = Stream::new(detached.as_deref().unwrap_or(attached));
    for _ in 0..header.skip("line skip").map_err(damaged)?.unwrap_or(0).min(data.rest.len()) {
        data.line();
    }
    let mut image = layout.image(source, data.rest)?;
    if header.text("space").is_some_and(is_left_handed) {
        image.mirror();
    }
    Ok(image)
}

/// The other spaces of the standard are right-handed.
fn is_left_handed(space: &str) -> bool {
    let space = space.to_lowercase().replace([' ', '_'], "-");
    ["las", "left-anterior-superior", "3d-left-handed"].iter().any(|name| space.starts_with(name))
}

fn layout(header: &Header) -> Parsed<VoxelLayout> {
    let axes = match header.numbers(&["space directions"], 9)? {
        Some(directions) => Matrix3::from_iterator(directions),
        None => {
            let spacings =
                header.numbers(&["spacings"], 3)?.ok_or("its header states no size of the voxels")?;
            Matrix3::from_diagonal(&Point::from_iterator(spacings))
        }
    };
    let origin = header.numbers(&["space origin"], 3)?.map_or(Point::zeros(), Point::from_iterator);
    let unit = header.words("space units").chain(header.words("units")).next().unwrap_or("mm");
    let to_mm = match unit.to_lowercase().as_str() {
        "m" => 1e3,
        "cm" => 10.0,
        "mm" | "millimeter" | "millimeters" => 1.0,
        "um" | "µm" | "micron" | "microns" => 1e-3,
        _ => return Err(format!("its unit `{unit:.20}` is none of m, cm, mm and um")),
    };
    Ok(VoxelLayout {
        geometry: Geometry {
            size: header.counts("sizes")?,
            origin: origin * to_mm,
            axes: axes * to_mm,
            doubt: header
                .text("space")
                .and(header.text("space directions"))
                .is_none()
                .then_some(NO_ORIENTATION),
        },
        kind: Scalar::named(header.required("type")?)?,
        order: if header.says("endian", "big") { ByteOrder::Big } else { ByteOrder::Little },
        packing: match header.required("encoding")?.to_lowercase().as_str() {
            "raw" => Packing::Raw,
            "gzip" | "gz" => Packing::Deflated,
            "ascii" | "text" | "txt" => Packing::Text,
            other => return Err(format!("its encoding `{other:.20}` is none of raw, gzip and ascii")),
        },
        skip: header.skip("byte skip")?,
        scale: [1.0, 0.0],
    })
}
