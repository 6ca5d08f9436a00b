//! The types of binary numbers, under the names that formats give them.

use crate::mesh::Storage;

/// The error is the cause alone; the caller knows the file and the place.
pub type Parsed<T> = Result<T, String>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    /// Parses a type's name in VTK, PLY, NRRD or MetaImage.
    pub fn named(name: &str) -> Parsed<Self> {
        let plain = name.to_ascii_lowercase().replace(['_', ' '], "").replace("unsigned", "u");
        let plain = ["vtktype", "met", "signed"].iter().fold(&*plain, |name, it| name.trim_start_matches(it));
        Ok(match plain {
            "int8" | "int8t" | "char" => Self::I8,
            "uint8" | "uint8t" | "uchar" => Self::U8,
            "int16" | "int16t" | "short" | "shortint" => Self::I16,
            "uint16" | "uint16t" | "ushort" | "ushortint" => Self::U16,
            "int32" | "int32t" | "int" | "vtkidtype" => Self::I32,
            "uint32" | "uint32t" | "uint" => Self::U32,
            "long" if name.eq_ignore_ascii_case("MET_LONG") => Self::I32,
            "ulong" if name.eq_ignore_ascii_case("MET_ULONG") => Self::U32,
            "int64" | "int64t" | "long" | "longlong" | "longlongint" => Self::I64,
            "uint64" | "uint64t" | "ulong" | "ulonglong" | "ulonglongint" => Self::U64,
            "float32" | "float" => Self::F32,
            "float64" | "double" => Self::F64,
            _ => return Err(format!("numbers of the type `{name:.30}` cannot be read")),
        })
    }

    /// The width in bytes.
    pub fn width(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// The smallest storage that loses nothing.
    pub fn storage(self) -> Storage {
        match self {
            Self::F32 => Storage::F32,
            Self::U32 | Self::I64 | Self::U64 | Self::F64 => Storage::F64,
            _ => Storage::I32,
        }
    }

    /// The number that `bytes` begins with.
    #[inline]
    pub fn first(self, bytes: &[u8], order: ByteOrder) -> f64 {
        fn little<const WIDTH: usize>(bytes: &[u8], order: ByteOrder) -> [u8; WIDTH] {
            let mut word = *bytes.first_chunk().expect("the caller has checked the length");
            if order == ByteOrder::Big {
                word.reverse();
            }
            word
        }
        match self {
            Self::I8 => (bytes[0] as i8).into(),
            Self::U8 => bytes[0].into(),
            Self::I16 => i16::from_le_bytes(little(bytes, order)).into(),
            Self::U16 => u16::from_le_bytes(little(bytes, order)).into(),
            Self::I32 => i32::from_le_bytes(little(bytes, order)).into(),
            Self::U32 => u32::from_le_bytes(little(bytes, order)).into(),
            Self::I64 => i64::from_le_bytes(little(bytes, order)) as f64,
            Self::U64 => u64::from_le_bytes(little(bytes, order)) as f64,
            Self::F32 => f32::from_le_bytes(little(bytes, order)).into(),
            Self::F64 => f64::from_le_bytes(little(bytes, order)),
        }
    }

    pub fn all(self, bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = f64> {
        bytes.chunks_exact(self.width()).map(move |word| self.first(word, order))
    }
}

/// Decodes numbers of the kind `int`, `uint` or `float`, unless there are none of this many bytes.
pub fn decode(bytes: &[u8], kind: &str, width: usize, is_big_endian: bool) -> Option<Vec<f64>> {
    let order = if is_big_endian { ByteOrder::Big } else { ByteOrder::Little };
    Some(Scalar::named(&format!("{kind}{}", width.checked_mul(8)?)).ok()?.all(bytes, order).collect())
}

/// A number that stands for a count or an index.
pub fn whole(value: f64) -> Parsed<usize> {
    let index = value as usize;
    if index as f64 == value { Ok(index) } else { Err(format!("{value:?} is no count or index")) }
}
