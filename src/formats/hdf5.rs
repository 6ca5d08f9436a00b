//! Guarded access to HDF5 files.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hdf5_reader::group::Group;
use hdf5_reader::{ByteOrder, Datatype, FilterRegistry, Hdf5File, OpenOptions};

use super::Source;
use super::scalar::decode;
use super::source::MAX_FILE_BYTES;
use crate::Result;
use crate::base::sort;

pub const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The number that h5py gives its LZF filter.
const LZF_FILTER: u16 = 32000;

/// The most that one array in this file can unpack to. Deflate packs no better than 1032 to 1.
pub fn read_limit(source: &Source) -> usize {
    source.bytes.len().saturating_mul(1032).min(MAX_FILE_BYTES as usize)
}

/// Whether it is an HDF5 file that has this word in it, by which its format is known.
pub fn mentions(source: &Source, word: &str) -> bool {
    source.bytes.starts_with(SIGNATURE)
        && source.bytes.windows(word.len()).any(|text| text == word.as_bytes())
}

/// Runs another crate's parser, whose errors and panics both mean that the file is damaged.
pub fn guarded<T, E: Display>(
    source: &Source,
    read: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(read)) {
        Ok(outcome) => outcome.map_err(|cause| source.damaged(cause)),
        Err(_) => Err(source.damaged("its structure is inconsistent")),
    }
}

pub struct Hdf5 {
    /// The source for messages. `file` has taken its bytes.
    source: Source,
    file: Hdf5File,
}

impl Hdf5 {
    pub fn new(mut source: Source) -> Result<Self> {
        let limit = read_limit(&source);
        let mut filters = FilterRegistry::new();
        let damaged = || hdf5_reader::error::Error::InvalidData("an LZF block is damaged".into());
        filters.register(LZF_FILTER, Box::new(move |_, packed, _| unpack_lzf(packed).ok_or_else(damaged)));
        let options = OpenOptions {
            max_read_bytes: limit,
            max_chunk_bytes: limit,
            filter_registry: Some(filters),
            ..OpenOptions::default()
        };
        let bytes = std::mem::take(&mut source.bytes);
        Ok(Self { file: guarded(&source, || Hdf5File::from_vec_with_options(bytes, options))?, source })
    }

    /// Opens a copy of the source.
    pub fn of(source: &Source) -> Result<Self> {
        Self::new(Source {
            name: source.name.clone(),
            path: source.path.clone(),
            bytes: source.bytes.clone(),
        })
    }

    fn group(&self, path: &str) -> Option<Group> {
        guarded(&self.source, || if path.is_empty() { self.file.root_group() } else { self.file.group(path) })
            .ok()
    }

    /// The sorted names of a group's subgroups, or none if it is missing.
    pub fn groups(&self, path: &str) -> Result<Vec<String>> {
        let Some(group) = self.group(path) else { return Ok(Vec::new()) };
        Ok(sort::distinct(guarded(&self.source, || group.member_names())?.0))
    }

    pub fn number_at(&self, path: &str, name: &str) -> Option<f64> {
        self.group(path).and_then(|group| guarded(&self.source, || group.attribute(name)?.read_as_f64()).ok())
    }

    pub fn text_at(&self, path: &str, name: &str) -> Option<String> {
        self.group(path).and_then(|group| guarded(&self.source, || group.attribute(name)?.read_string()).ok())
    }

    pub fn bytes_if_there(&self, path: &str) -> Result<Option<Vec<u8>>> {
        let dataset = guarded(&self.source, || self.file.dataset(path)).ok();
        dataset.map(|dataset| guarded(&self.source, || dataset.read_raw_bytes())).transpose()
    }

    pub fn read_if_there(&self, path: &str, expected: Option<usize>) -> Result<Option<Vec<f64>>> {
        guarded(&self.source, || self.file.dataset(path)).ok().map(|_| self.read(path, expected)).transpose()
    }

    /// The values of a dataset, which is refused unread unless it has as many as `expected`.
    pub fn read(&self, path: &str, expected: Option<usize>) -> Result<Vec<f64>> {
        let dataset = guarded(&self.source, || self.file.dataset(path))?;
        let count = guarded(&self.source, || dataset.num_elements())?;
        if let Some(expected) = expected.filter(|&expected| expected as u64 != count) {
            return Err(self
                .source
                .damaged(format!("{path} has {count} numbers, where {expected} are expected")));
        }
        let not_numbers = || self.source.damaged(format!("{path} holds no plain numbers"));
        let (kind, width, order) = match *dataset.dtype() {
            Datatype::FixedPoint { size, signed: true, byte_order } => ("int", size, byte_order),
            Datatype::FixedPoint { size, byte_order, .. } => ("uint", size, byte_order),
            Datatype::FloatingPoint { size, byte_order } => ("float", size, byte_order),
            _ => return Err(not_numbers()),
        };
        let bytes = guarded(&self.source, || dataset.read_raw_bytes())?;
        decode(&bytes, kind, width.into(), order == ByteOrder::BigEndian).ok_or_else(not_numbers)
    }
}

/// A byte below 32 announces plain bytes, and any other a copy of earlier ones. It packs no better than 88 to 1.
fn unpack_lzf(mut packed: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(control) = packed.split_off_first().map(|&byte| usize::from(byte)) {
        if control < 32 {
            bytes.extend(packed.split_off(..=control)?);
            continue;
        }
        let mut next = || packed.split_off_first().map(|&byte| usize::from(byte));
        let length = 2 + (control >> 5) + if control >> 5 == 7 { next()? } else { 0 };
        let start = bytes.len().checked_sub(((control & 31) << 8) + next()? + 1)?;
        (start..start + length).for_each(|from| bytes.push(bytes[from]));
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return None;
        }
    }
    Some(bytes)
}
