//! Decodes a `DataArray` element: base64, then blocks, then scalars.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::Read;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::read::ZlibDecoder;
use lzma_rust2::XzReader;
use roxmltree::Node;

use crate::base::{parallel, sort};
use crate::formats::scalar::{ByteOrder, Parsed, Scalar};
use crate::formats::source::{decode_name, parse_real};
use crate::formats::stream::{CUT_OFF, unexpected};
use crate::mesh::Storage;

/// The limit for all arrays of a file, 3 GB in memory. Twenty million tetrahedra take a third of it.
const MAX_NUMBERS: usize = 400_000_000;
/// Twice what the strongest preset needs.
const MAX_LZMA_MEMORY_KIB: u32 = 128 << 10;
const MAX_LZ4_RATIO: usize = 255;

/// What a file says of all its binary arrays.
pub struct Encoding<'a> {
    order: ByteOrder,
    header: Scalar,
    compressor: Option<&'a str>,
    appended: &'a [u8],
    /// Where `appended` is base64, the places at which its arrays begin, in ascending order.
    base64_offsets: Option<Vec<usize>>,
    numbers_left: Cell<usize>,
}

impl<'a> Encoding<'a> {
    pub fn of(root: Node<'a, 'a>, appended: &'a [u8]) -> Self {
        let is_base64 = root.children().any(|node| node.attribute("encoding") == Some("base64"));
        Self {
            order: if root.attribute("byte_order") == Some("BigEndian") {
                ByteOrder::Big
            } else {
                ByteOrder::Little
            },
            header: if root.attribute("header_type") == Some("UInt64") { Scalar::U64 } else { Scalar::U32 },
            compressor: root.attribute("compressor").filter(|name| !name.is_empty()),
            appended,
            base64_offsets: is_base64.then(|| sort::distinct(root.descendants().filter_map(offset))),
            numbers_left: Cell::new(MAX_NUMBERS),
        }
    }

    /// The first `count` numbers. Like VTK, it ignores any more, which ParaView sometimes writes.
    pub fn values(&self, array: Node, count: usize) -> Parsed<(Vec<f64>, Storage)> {
        let kind = Scalar::named(array.attribute("type").unwrap_or_default())?;
        let mut values = self.all_values(array, kind)?;
        if values.len() < count {
            return Err(format!("it has {} numbers where {count} are needed", values.len()));
        }
        values.truncate(count);
        Ok((values, kind.storage()))
    }

    /// The strings of an array, each stored as bytes and a zero.
    pub fn texts(&self, array: Node) -> Parsed<Vec<String>> {
        let bytes: Vec<_> =
            self.all_values(array, Scalar::U8)?.into_iter().map(|byte| byte as i16 as u8).collect();
        Ok(bytes.strip_suffix(&[0]).unwrap_or(&bytes).split(|&byte| byte == 0).map(decode_name).collect())
    }

    fn all_values(&self, array: Node, kind: Scalar) -> Parsed<Vec<f64>> {
        let texts = array.children().filter(Node::is_text).filter_map(|node| node.text());
        let words = texts.flat_map(str::split_ascii_whitespace).map(str::as_bytes);
        let binary = |bytes: &[u8]| self.unpack(bytes, kind);
        match array.attribute("format").unwrap_or("ascii") {
            "ascii" => {
                words.map(|word| parse_real(word).ok_or_else(|| unexpected(word, "a number"))).collect()
            }
            "binary" => binary(&decode_base64(&words.collect::<Vec<_>>().concat())?),
            "appended" => binary(&self.appended_from(offset(array).ok_or("its offset is missing")?)?),
            other => Err(format!("the format {other:?} cannot be read")),
        }
    }

    fn appended_from(&self, start: usize) -> Parsed<Cow<'a, [u8]>> {
        let Some(offsets) = &self.base64_offsets else {
            return Ok(self.appended.get(start..).ok_or(CUT_OFF)?.into());
        };
        let end = offsets.get(offsets.partition_point(|&offset| offset <= start));
        let text = self.appended.get(start..*end.unwrap_or(&self.appended.len())).ok_or(CUT_OFF)?;
        let text = text.split(|&byte| byte == b'<').next().unwrap_or_default();
        Ok(decode_base64(text.trim_ascii())?.into())
    }

    /// Decodes a header and the blocks that follow it.
    fn unpack(&self, mut bytes: &[u8], kind: Scalar) -> Parsed<Vec<f64>> {
        let Some(compressor) = self.compressor else {
            let length = self.lengths(&mut bytes, 1)?[0];
            self.spend(length / kind.width())?;
            return Ok(kind.all(bytes.get(..length).ok_or(CUT_OFF)?, self.order).collect());
        };
        let counts = self.lengths(&mut bytes, 3)?;
        let (block_count, full, last) = (counts[0], counts[1], counts[2]);
        let mut blocks = Vec::new();
        let mut total = 0_usize;
        for packed in self.lengths(&mut bytes, block_count)? {
            let length = if blocks.len() + 1 == block_count && last > 0 { last } else { full };
            blocks.push((bytes.split_off(..packed).ok_or(CUT_OFF)?, length));
            total = total.saturating_add(length);
        }
        self.spend(total / kind.width())?;
        let blocks = parallel::map(&blocks, |&(block, length)| inflate(compressor, block, length));
        let payload = blocks.into_iter().collect::<Parsed<Vec<_>>>()?.concat();
        Ok(kind.all(&payload, self.order).collect())
    }

    /// Counts numbers against the limit before unpacking, since a small file can claim, or even hold, any amount.
    fn spend(&self, numbers: usize) -> Parsed<()> {
        let left = self.numbers_left.get().checked_sub(numbers);
        self.numbers_left.set(left.ok_or_else(|| format!("a file may hold at most {MAX_NUMBERS} numbers"))?);
        Ok(())
    }

    /// Takes `count` lengths from the front of `bytes`.
    fn lengths(&self, bytes: &mut &[u8], count: usize) -> Parsed<Vec<usize>> {
        let header = bytes.split_off(..count.saturating_mul(self.header.width())).ok_or(CUT_OFF)?;
        Ok(self.header.all(header, self.order).map(|length| length as usize).collect())
    }
}

fn offset(array: Node) -> Option<usize> {
    array.attribute("offset")?.trim().parse().ok()
}

/// Header and data may be encoded apart, which leaves padding in the middle.
fn decode_base64(mut text: &[u8]) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    while !text.is_empty() {
        let end =
            text.iter().position(|&byte| byte == b'=').map_or(text.len(), |padding| padding / 4 * 4 + 4);
        let run = text.split_off(..end).ok_or(CUT_OFF)?;
        BASE64_STANDARD.decode_vec(run, &mut bytes).map_err(|cause| format!("bad base64: {cause}"))?;
    }
    Ok(bytes)
}

/// Allocates no more than the block really holds, and no more than `length`.
fn inflate(compressor: &str, block: &[u8], length: usize) -> Parsed<Vec<u8>> {
    let read = |reader: &mut dyn Read| {
        let mut bytes = Vec::new();
        // Asking for a byte more reaches the checksum.
        reader.take(length as u64 + 1).read_to_end(&mut bytes).map_err(|cause| cause.to_string())?;
        Ok(bytes)
    };
    let bytes = match compressor {
        "vtkZLibDataCompressor" => read(&mut ZlibDecoder::new(block)),
        "vtkLZMADataCompressor" => read(&mut XzReader::new_mem_limit(block, false, MAX_LZMA_MEMORY_KIB)),
        "vtkLZ4DataCompressor" => lz4_flex::block::decompress(block, length.min(block.len() * MAX_LZ4_RATIO))
            .map_err(|cause| cause.to_string()),
        other => Err(format!("the compressor {other:?} cannot be read")),
    }?;
    if bytes.len() == length { Ok(bytes) } else { Err("a compressed block has the wrong length".into()) }
}
