//! Words, lines and numbers from files that may mix text with binary data.

use super::Source;
use super::scalar::{ByteOrder, Parsed, Scalar, whole};
use super::source::{decode_name, parse_real};
use crate::Result;

pub const CUT_OFF: &str = "the data is cut off";

#[derive(Clone)]
pub struct Stream<'a> {
    pub rest: &'a [u8],
    /// The byte order, where numbers are binary.
    pub binary: Option<ByteOrder>,
}

impl<'a> Stream<'a> {
    pub fn new(rest: &'a [u8]) -> Self {
        Self { rest, binary: None }
    }

    /// Runs a parser on a file, and adds to its error the place where it stopped.
    pub fn parse<T>(source: &'a Source, parser: impl FnOnce(&mut Self) -> Parsed<T>) -> Result<T> {
        let mut stream = Self::new(source.opening());
        parser(&mut stream).map_err(|cause| {
            let read = &source.bytes[..source.bytes.len() - stream.rest.len()];
            let line = || 1 + read.trim_ascii_end().iter().filter(|&&byte| byte == b'\n').count();
            source.damaged(match stream.binary {
                Some(_) => format!("byte {}: {cause}", read.len()),
                None => format!("line {}: {cause}", line()),
            })
        })
    }

    /// The rest of the line, without its end.
    pub fn line(&mut self) -> &'a [u8] {
        let length = self.rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(self.rest.len());
        let (line, rest) = self.rest.split_at(length);
        self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
        line
    }

    /// The next word, which is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        let text = self.rest.trim_ascii_start();
        let (word, rest) = text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
        self.rest = rest;
        word
    }

    pub fn keyword(&mut self) -> String {
        let word = self.word();
        word.iter()
            .take(40)
            .map(|byte| if byte.is_ascii_graphic() { char::from(byte.to_ascii_lowercase()) } else { '?' })
            .collect()
    }

    /// Takes the next word only if it is `keyword`, in any case.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let mut ahead = self.clone();
        let found = ahead.word().eq_ignore_ascii_case(keyword.as_bytes());
        if found {
            *self = ahead;
        }
        found
    }

    pub fn expect(&mut self, keyword: &str) -> Parsed<()> {
        if self.accept(keyword) { Ok(()) } else { Err(unexpected(self.word(), keyword)) }
    }

    /// A number in text, even in a binary file.
    pub fn real(&mut self) -> Parsed<f64> {
        let word = self.word();
        parse_real(word).ok_or_else(|| unexpected(word, "a number"))
    }

    pub fn count(&mut self) -> Parsed<usize> {
        whole(self.real()?)
    }

    pub fn bytes(&mut self, count: usize) -> Parsed<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| CUT_OFF.into())
    }

    pub fn number(&mut self, kind: Scalar) -> Parsed<f64> {
        match self.binary {
            Some(order) => Ok(kind.first(self.bytes(kind.width())?, order)),
            None => self.real(),
        }
    }

    pub fn numbers(&mut self, kind: Scalar, count: usize) -> Parsed<Vec<f64>> {
        match self.binary {
            Some(order) => Ok(kind.all(self.bytes(count.saturating_mul(kind.width()))?, order).collect()),
            None => (0..count).map(|_| self.real()).collect(),
        }
    }
}

pub fn unexpected(word: &[u8], wanted: &str) -> String {
    match word {
        [] => format!("{wanted} is missing"),
        _ => format!("expected {wanted} but found `{:.30}`", decode_name(word)),
    }
}

/// Whether `text` begins with `mark`, in any case.
pub fn begins_with(text: &[u8], mark: &str) -> bool {
    text.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark.as_bytes()))
}
