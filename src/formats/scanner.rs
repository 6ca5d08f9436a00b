//! Lines, words and numbers of a text file, with errors that name the line.

use std::fmt::Display;
use std::ops::Range;

use super::Source;
use super::source::{decode_name, parse_real};
use crate::mesh::{Array, Point};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Scanner<'a> {
    source: &'a Source,
    /// What is left of the current line, without its comment.
    line: &'a [u8],
    /// The text after the current line.
    rest: &'a [u8],
    comment: &'static [u8],
    /// Whether numbers run on over the ends of lines.
    flows: bool,
}

impl<'a> Scanner<'a> {
    /// Starts before the first line. `#` begins a comment.
    pub fn new(source: &'a Source) -> Self {
        Self { source, line: &[], rest: &source.bytes, comment: b"#", flows: false }
    }

    pub fn without_comments(self) -> Self {
        Self { comment: &[], ..self }
    }

    pub fn flowing(self) -> Self {
        Self { flows: true, ..self }
    }

    pub fn fault(&self, cause: impl Display) -> Error {
        let read = &self.source.bytes[..self.source.bytes.len() - self.rest.len()];
        let count = |end: u8| read.iter().filter(|&&byte| byte == end).count();
        self.source.damaged(format!("line {}: {cause}", 1 + count(b'\n').max(count(b'\r'))))
    }

    /// Moves to the next line that holds more than a comment, and gives it.
    pub fn next_line(&mut self) -> Option<&'a [u8]> {
        // DOS ends a file with this.
        const END_OF_FILE: u8 = 0x1a;
        loop {
            let text = self.rest.trim_ascii_start();
            if text.first().is_none_or(|&byte| byte == END_OF_FILE) {
                self.line = &[];
                return None;
            }
            let length = text.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            (self.line, self.rest) = text.split_at(length.unwrap_or(text.len()));
            if let Some(start) =
                self.comment.first().and_then(|mark| self.line.iter().position(|b| b == mark))
            {
                self.line = &self.line[..start];
            }
            if !self.line.is_empty() {
                return Some(self.line);
            }
        }
    }

    /// Moves to the line of one of the `things` that the file has announced.
    pub fn row(&mut self, things: &str) -> Result<()> {
        let cut_off = "so it is cut off or their count is wrong";
        self.next_line().map(drop).ok_or_else(|| self.fault(format!("it ends among its {things}, {cut_off}")))
    }

    /// Refuses lines beyond the announced `things`.
    pub fn finish(&mut self, things: &str) -> Result<()> {
        self.next_line()
            .map_or(Ok(()), |_| Err(self.fault(format!("more {things} follow than it announces"))))
    }

    pub fn next_starts_with_letter(&self) -> bool {
        self.rest.trim_ascii_start().first().is_some_and(u8::is_ascii_alphabetic)
    }

    pub fn remainder(&self) -> &'a [u8] {
        self.line.trim_ascii()
    }

    pub fn word(&mut self) -> Option<&'a [u8]> {
        let mut text = self.line.trim_ascii_start();
        if text.is_empty() && self.flows {
            text = self.next_line()?;
        }
        let word;
        (word, self.line) =
            text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
        (!word.is_empty()).then_some(word)
    }

    pub fn unexpected(&self, word: Option<&[u8]>, wanted: &str) -> Error {
        self.fault(match word {
            Some(word) => format!("expected {wanted} but found `{:.30}`", decode_name(word)),
            None => format!("{wanted} is missing, so the file may be cut off"),
        })
    }

    pub fn real(&mut self) -> Result<f64> {
        let word = self.word();
        word.and_then(parse_number).ok_or_else(|| self.unexpected(word, "a number"))
    }

    pub fn point(&mut self) -> Result<Point> {
        Ok(Point::new(self.real()?, self.real()?, self.real()?))
    }

    /// The last `count` rows of a file, each of which begins with a vector for every name.
    pub fn directions(&mut self, names: &[&str], count: usize) -> Result<Vec<Array>> {
        let mut arrays: Vec<_> = names.iter().map(|name| Array::vectors(name, &[])).collect();
        for _ in 0..count {
            self.row("fibers")?;
            for array in &mut arrays {
                array.values.extend(self.point()?.iter());
            }
        }
        self.finish("fibers").map(|()| arrays)
    }

    pub fn whole<T: TryFrom<i64>>(&mut self, wanted: &str) -> Result<T> {
        let word = self.word();
        word.and_then(parse_whole).ok_or_else(|| self.unexpected(word, wanted))
    }

    /// A whole number, or `None` at the end of the line.
    pub fn optional<T: TryFrom<i64>>(&mut self, wanted: &str) -> Result<Option<T>> {
        (!self.remainder().is_empty()).then(|| self.whole(wanted)).transpose()
    }

    /// A count of `things` that the rest of the file could hold.
    pub fn count(&mut self, things: &str) -> Result<usize> {
        let count = self.whole(&format!("the count of {things}"))?;
        if count <= self.line.len() + self.rest.len() {
            return Ok(count);
        }
        Err(self.fault(format!("it announces {count} {things}, so it is cut off or the count is wrong")))
    }

    /// The index of a point, given the numbers that the file's points have.
    pub fn node(&mut self, numbers: &Range<usize>) -> Result<usize> {
        let node = self.whole("the number of a node")?;
        if numbers.contains(&node) {
            return Ok(node - numbers.start);
        }
        let count = numbers.len();
        let first = numbers.start;
        Err(self.fault(format!("node {node} does not exist; there are {count}, numbered from {first}")))
    }
}

/// Like [`parse_real`], and quicker on the indices that make up most of a mesh.
pub fn parse_number(word: &[u8]) -> Option<f64> {
    digits(word).map(|number| number as f64).or_else(|| parse_real(word))
}

/// Parses an integer, also as `3.0` or `3e0`, which NumPy and MATLAB write.
pub fn parse_whole<T: TryFrom<i64>>(word: &[u8]) -> Option<T> {
    digits(word).map_or_else(|| to_whole(parse_real(word)?), |number| number.try_into().ok())
}

pub fn to_whole<T: TryFrom<i64>>(number: f64) -> Option<T> {
    let whole = number as i64;
    (whole as f64 == number && whole.unsigned_abs() < 1 << 53).then(|| whole.try_into().ok())?
}

fn digits(word: &[u8]) -> Option<i64> {
    let append =
        |number: i64, digit: &u8| digit.is_ascii_digit().then(|| 10 * number + i64::from(digit - b'0'));
    (1..16).contains(&word.len()).then(|| word.iter().try_fold(0, append))?
}
