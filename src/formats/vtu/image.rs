//! VTK's image data, with labels on its points or on its cells.

use nalgebra::Matrix3;
use roxmltree::Node;

use super::encoding::Encoding;
use super::xml::children;
use crate::Result;
use crate::formats::image::Geometry;
use crate::formats::scalar::{Parsed, whole};
use crate::formats::source::parse_real;
use crate::formats::{Image, Source};
use crate::mesh::Point;

pub fn read(source: &Source, root: Node, encoding: &Encoding) -> Result<Image> {
    let damaged = |cause: String| source.damaged(cause);
    let (geometry, array) = describe(root).map_err(damaged)?;
    let count = geometry.voxel_count(source)?;
    geometry.image(source, encoding.values(array, count).map_err(damaged)?.0.into_iter())
}

/// The geometry and the array of labels, which is the one marked as the scalars, or else the first.
fn describe<'a>(root: Node<'a, 'a>) -> Parsed<(Geometry, Node<'a, 'a>)> {
    let set = children(root, "ImageData").next().ok_or("it has no ImageData")?;
    let [piece] = children(set, "Piece").collect::<Vec<_>>()[..] else {
        return Err("an image must be in one piece".into());
    };
    let labels_in = |section| {
        let section = children(piece, section).next()?;
        let arrays = || children(section, "DataArray");
        arrays().find(|array| array.attribute("Name") == section.attribute("Scalars")).or(arrays().next())
    };
    let on_points = labels_in("PointData");
    let array = on_points.or(labels_in("CellData")).ok_or("it has no array of labels")?;

    let extent: [f64; 6] = numbers(piece, "Extent")?.ok_or("its piece has no Extent")?;
    let (start, extra) = if on_points.is_some() { (0.0, 1.0) } else { (0.5, 0.0) };
    let mut size =
        extent.chunks(2).map(|ends| whole(ends[1] - ends[0] + extra)).collect::<Parsed<Vec<_>>>()?;
    size.extend(numbers(array, "NumberOfComponents")?.map(|[components]| whole(components)).transpose()?);
    let directions =
        numbers::<9>(set, "Direction")?.map_or(Matrix3::identity(), |rows| Matrix3::from_row_slice(&rows));
    let axes = directions * Matrix3::from_diagonal(&numbers(set, "Spacing")?.unwrap_or([1.0; 3]).into());
    let first = Point::from_fn(|axis, _| extent[2 * axis] + start);
    let origin = Point::from(numbers(set, "Origin")?.unwrap_or([0.0; 3])) + axes * first;
    Ok((Geometry { size, origin, axes, doubt: None }, array))
}

fn numbers<const COUNT: usize>(node: Node, key: &str) -> Parsed<Option<[f64; COUNT]>> {
    let parse = |text: &str| {
        let numbers: Option<Vec<_>> =
            text.split_ascii_whitespace().map(|word| parse_real(word.as_bytes())).collect();
        numbers
            .and_then(|numbers| numbers.try_into().ok())
            .ok_or_else(|| format!("its {key} is not {COUNT} numbers"))
    };
    node.attribute(key).map(parse).transpose()
}
