//! NIfTI-1 and NIfTI-2 images, in one file or as a pair of `.hdr` and `.img`.

use std::path::PathBuf;

use nalgebra::{Matrix3, Matrix4x3, Quaternion, UnitQuaternion};

use super::voxels::{Geometry, Packing, VoxelLayout, data_file};
use super::{Image, NO_ORIENTATION};
use crate::Result;
use crate::formats::detect::Reader;
use crate::formats::scalar::Scalar::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
use crate::formats::scalar::{ByteOrder, Parsed, whole};
use crate::formats::siblings::{Folder, Sibling};
use crate::formats::{Content, Source};
use crate::mesh::Point;

pub const READER: Reader = Reader {
    name: "NIfTI",
    recognises: |source| NiftiHeader::of(header_beside(source).as_ref().unwrap_or(source)).is_some(),
    parse: |source| parse(header_beside(source).as_ref().unwrap_or(source)).map(Content::Image),
    companions: |source| match header_beside(source) {
        Some(header) => vec![header.path],
        None => NiftiHeader::of(source).and_then(|header| header.data_path(source)).into_iter().collect(),
    },
};

/// The place and type of a field's first number.
type Offset = (usize, Scalar);

/// The header's layout in one version, with the standard's field names.
struct Version {
    length: usize,
    magic: usize,
    dim: Offset,
    datatype: Offset,
    pixdim: Offset,
    vox_offset: Offset,
    /// Slope and intercept.
    scl: Offset,
    xyzt_units: Offset,
    /// The codes of the qform and the sform.
    codes: Offset,
    /// Three components of the quaternion, and three of the offset.
    quatern: Offset,
    srow: Offset,
}

const VERSIONS: [Version; 2] = [
    Version {
        length: 348,
        magic: 344,
        dim: (40, I16),
        datatype: (70, I16),
        pixdim: (76, F32),
        vox_offset: (108, F32),
        scl: (112, F32),
        xyzt_units: (123, U8),
        codes: (252, I16),
        quatern: (256, F32),
        srow: (280, F32),
    },
    Version {
        length: 540,
        magic: 4,
        dim: (16, I64),
        datatype: (12, I16),
        pixdim: (104, F64),
        vox_offset: (168, I64),
        scl: (176, F64),
        xyzt_units: (500, I32),
        codes: (344, I32),
        quatern: (352, F64),
        srow: (400, F64),
    },
];

const DATATYPES: [(u16, Scalar); 10] = [
    (2, U8),
    (4, I16),
    (8, I32),
    (16, F32),
    (64, F64),
    (256, I8),
    (512, U16),
    (768, U32),
    (1024, I64),
    (1280, U64),
];

struct NiftiHeader<'a> {
    bytes: &'a [u8],
    version: &'static Version,
    order: ByteOrder,
}

/// The `.hdr` that belongs to an `.img`.
fn header_beside(source: &Source) -> Option<Source> {
    let folder = (Sibling::of(&source.path).extension == "img").then(|| Folder::around(&source.path))?;
    Source::open(folder.find(&folder.given().stem, "hdr")?).ok()
}

fn parse(source: &Source) -> Result<Image> {
    let header = NiftiHeader::of(source).expect("it was recognised");
    let mut layout = header.layout().map_err(|cause| source.damaged(cause))?;
    let Some(path) = header.data_path(source) else {
        layout.skip = layout.skip.max(Some(header.version.length + 4));
        return layout.image(source, &source.bytes);
    };
    if path.extension().is_some_and(|ending| ending == "gz") {
        layout.packing = Packing::Deflated;
    }
    layout.image(source, &data_file(source, &path)?)
}

impl<'a> NiftiHeader<'a> {
    fn of(source: &'a Source) -> Option<Self> {
        VERSIONS.iter().find_map(|version| {
            let bytes = source.bytes.get(..version.length)?;
            let states_length = |&order: &ByteOrder| I32.first(bytes, order) == version.length as f64;
            let order = [ByteOrder::Little, ByteOrder::Big].into_iter().find(states_length)?;
            matches!(bytes[version.magic..], [b'n', b'+' | b'i', b'1' | b'2', 0, ..]).then_some(Self {
                bytes,
                version,
                order,
            })
        })
    }

    fn numbers<const COUNT: usize>(&self, (place, kind): Offset) -> [f64; COUNT] {
        std::array::from_fn(|index| kind.first(&self.bytes[place + index * kind.width()..], self.order))
    }

    /// The path of the voxels, or `None` if they follow the header.
    fn data_path(&self, source: &Source) -> Option<PathBuf> {
        let is_packed = source.path.extension().is_some_and(|ending| ending == "gz");
        let header = if is_packed { source.path.with_extension("") } else { source.path.clone() };
        let paths = ["img", "img.gz", "IMG"].map(|ending| header.with_extension(ending));
        let is_pair = self.bytes[self.version.magic + 1] == b'i';
        is_pair.then(|| paths.iter().find(|path| path.exists()).unwrap_or(&paths[0]).clone())
    }

    fn layout(&self) -> Parsed<VoxelLayout> {
        let version = self.version;
        let [dimensions, size @ ..] = self.numbers::<8>(version.dim);
        let ([code], [skip]) = (self.numbers(version.datatype), self.numbers(version.vox_offset));
        let kind = DATATYPES.iter().find(|&&(known, _)| f64::from(known) == code);
        let to_mm = match self.numbers::<1>(version.xyzt_units)[0] as u8 & 7 {
            1 => 1e3,
            3 => 1e-3,
            _ => 1.0,
        };
        let (sform, qform) = (self.sform(), self.qform());
        let doubt = match (sform, qform) {
            (None, None) => Some(NO_ORIENTATION),
            (Some(sform), Some(qform)) if sform.1.determinant() * qform.1.determinant() < 0.0 => {
                Some("has an sform and a qform that mirror each other")
            }
            _ => None,
        };
        let [_, i, j, k] = self.numbers(version.pixdim);
        let (origin, axes) =
            sform.or(qform).unwrap_or((Point::zeros(), Matrix3::from_diagonal(&Point::new(i, j, k))));
        let size = size.into_iter().take(whole(dimensions)?).map(whole).collect::<Parsed<_>>()?;
        let [slope, intercept] = self.numbers(version.scl);
        Ok(VoxelLayout {
            geometry: Geometry { size, origin: origin * to_mm, axes: axes * to_mm, doubt },
            kind: kind.ok_or_else(|| format!("its datatype {code} holds no labels"))?.1,
            order: self.order,
            packing: Packing::Raw,
            skip: Some(whole(skip)?),
            scale: if slope.is_normal() && intercept.is_finite() { [slope, intercept] } else { [1.0, 0.0] },
        })
    }

    /// The origin and the axes, if it is in use.
    fn sform(&self) -> Option<(Point, Matrix3<f64>)> {
        let affine = Matrix4x3::from_iterator(self.numbers::<12>(self.version.srow)).transpose();
        let [_, code] = self.numbers(self.version.codes);
        (code > 0.0).then(|| (affine.column(3).into(), affine.fixed_columns::<3>(0).into()))
    }

    fn qform(&self) -> Option<(Point, Matrix3<f64>)> {
        let [code] = self.numbers(self.version.codes);
        let [handedness, i, j, k] = self.numbers(self.version.pixdim);
        let [b, c, d, x, y, z] = self.numbers(self.version.quatern);
        let a = (1.0 - b * b - c * c - d * d).max(0.0).sqrt();
        let rotation = UnitQuaternion::from_quaternion(Quaternion::new(a, b, c, d)).to_rotation_matrix();
        let spacing = Point::new(i, j, if handedness < 0.0 { -k } else { k });
        (code > 0.0).then(|| (Point::new(x, y, z), rotation * Matrix3::from_diagonal(&spacing)))
    }
}
