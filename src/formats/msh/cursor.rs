//! Numbers and lines from an MSH file, alike for text and binary.

use std::fmt::Display;

use crate::formats::Source;
use crate::formats::source::{decode_name, parse_real};
use crate::{Error, Result};

/// How a binary file lays out its numbers.
#[derive(Debug, Clone, Copy)]
pub struct BinaryLayout {
    pub big_endian: bool,
    /// Whether sizes have eight bytes rather than four.
    pub wide_sizes: bool,
}

pub struct Cursor<'a> {
    source: &'a Source,
    rest: &'a [u8],
    /// The section being read, without its `$`.
    section: String,
    pub binary: Option<BinaryLayout>,
    /// Whether the cursor is in text, of which even a binary file has stretches.
    in_text: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, rest: &source.bytes, section: String::new(), binary: None, in_text: true }
    }

    pub fn fault(&self, cause: impl Display) -> Error {
        let read = &self.source.bytes[..self.source.bytes.len() - self.rest.len()];
        let place = match self.binary {
            Some(_) => format!("byte {}", read.len()),
            None => format!("line {}", 1 + read.iter().filter(|&&byte| byte == b'\n').count()),
        };
        self.source.damaged(format!("{place}, in ${}: {cause}", self.section))
    }

    fn cut_off(&self) -> Error {
        self.source.damaged(format!("it is cut off in ${}", self.section))
    }

    /// Moves into the next section, and gives its name in lower case. Like Gmsh, skips what lies between.
    pub fn begin_section(&mut self) -> Option<String> {
        self.rest = &self.rest[self.rest.iter().position(|&byte| byte == b'$')? + 1..];
        self.section = decode_name(self.line()).chars().take(40).collect();
        Some(self.section.to_lowercase())
    }

    pub fn end_section(&mut self) -> Result<()> {
        self.in_text = true;
        let expected = format!("$End{}", self.section);
        let word = self.word()?;
        if word.eq_ignore_ascii_case(expected.as_bytes()) {
            return Ok(());
        }
        Err(self.unexpected(word, &format!("{expected}, as the section's counts are used up,")))
    }

    /// Moves to just before the section's last line.
    pub fn skip_content(&mut self) -> Result<()> {
        let end = format!("$End{}", self.section);
        let found = self.rest.windows(end.len()).position(|text| text.eq_ignore_ascii_case(end.as_bytes()));
        self.rest = &self.rest[found.ok_or_else(|| self.cut_off())?..];
        Ok(())
    }

    /// What follows is binary if the file is. `after_text` says that a line of text has to be ended first.
    pub fn begin_data(&mut self, after_text: bool) {
        if self.binary.is_some() {
            self.in_text = false;
            if after_text {
                self.line();
            }
        }
    }

    fn line(&mut self) -> &'a [u8] {
        let length = self.rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(self.rest.len());
        let (line, rest) = self.rest.split_at(length);
        self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
        line
    }

    /// A name that ends its line, without its quotes.
    pub fn name(&mut self) -> String {
        self.rest = self.rest.trim_ascii_start();
        decode_name(self.line()).trim_matches(['"', '\'']).trim().into()
    }

    pub fn word(&mut self) -> Result<&'a [u8]> {
        let text = self.rest.trim_ascii_start();
        let (word, rest) = text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
        self.rest = rest;
        // Only the end of a section may end the file; a number there may have lost digits.
        if rest.is_empty() && !word.starts_with(b"$") { Err(self.cut_off()) } else { Ok(word) }
    }

    fn unexpected(&self, word: &[u8], wanted: &str) -> Error {
        match word {
            _ if self.rest.is_empty() => self.cut_off(),
            [b'$', ..] => self.fault("the section ends before its counts are reached"),
            _ => self.fault(format!("expected {wanted} but found `{:.30}`", decode_name(word))),
        }
    }

    /// The layout of the next number, unless that is text.
    fn layout(&self) -> Option<BinaryLayout> {
        self.binary.filter(|_| !self.in_text)
    }

    /// Takes a number's bytes, in little-endian order.
    fn take<const WIDTH: usize>(&mut self, layout: BinaryLayout) -> Result<[u8; WIDTH]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk().ok_or_else(|| self.cut_off())?;
        self.rest = rest;
        if layout.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn whole<T: std::str::FromStr>(&mut self, wanted: &str) -> Result<T> {
        let word = self.word()?;
        str::from_utf8(word)
            .ok()
            .and_then(|text| text.parse().ok())
            .ok_or_else(|| self.unexpected(word, wanted))
    }

    pub fn int(&mut self) -> Result<i32> {
        match self.layout() {
            Some(layout) => self.take(layout).map(i32::from_le_bytes),
            None => self.whole("a whole number"),
        }
    }

    /// A count or a number of a node or element.
    pub fn size(&mut self) -> Result<u64> {
        match self.layout() {
            Some(layout) if layout.wide_sizes => self.take(layout).map(u64::from_le_bytes),
            _ => self.narrow_size(),
        }
    }

    /// A count or a number that has four bytes in every version.
    pub fn narrow_size(&mut self) -> Result<u64> {
        match self.layout() {
            Some(layout) => self.take(layout).map(|bytes| u32::from_le_bytes(bytes).into()),
            None => self.whole("a count or an index"),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        if let Some(layout) = self.layout() {
            return self.take(layout).map(f64::from_le_bytes);
        }
        let word = self.word()?;
        parse_real(word).ok_or_else(|| self.unexpected(word, "a number"))
    }

    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    /// A count of `things` that the rest of the file could hold.
    pub fn count(&mut self, things: &str) -> Result<usize> {
        let count = self.size()?;
        let room = self.rest.len();
        if count <= room as u64 / 2 {
            return Ok(count as usize);
        }
        Err(self.fault(format!(
            "it announces {count} {things}, but only {room} bytes follow, so it is cut off or the count is wrong"
        )))
    }

    pub fn ints(&mut self, things: &str) -> Result<Vec<i32>> {
        (0..self.count(things)?).map(|_| self.int()).collect()
    }
}
