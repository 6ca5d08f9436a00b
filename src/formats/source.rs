//! The one place where a file's bytes are unpacked and its text is decoded.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use crate::{Error, Result};

/// The limit before and after unpacking. Twenty million tetrahedra take about half of it as text.
pub const MAX_FILE_BYTES: u64 = 2 << 30;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
const UTF8_MARK: &[u8] = &[0xef, 0xbb, 0xbf];

/// A file's content, unpacked, with no byte-order mark, and with UTF-16 turned into UTF-8.
pub struct Source {
    /// How messages name the file.
    pub name: String,
    /// The path from which its companions are found.
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let failed = |cause| Error::reading(path, &cause);
        let file = File::open(path).map_err(failed)?;
        refuse_beyond_limit(&name, file.metadata().map_err(failed)?.len())?;
        let bytes = read_limited(file).map_err(failed)?;
        Ok(Self { path: path.to_owned(), ..Self::new(name, bytes)? })
    }

    pub fn new(name: String, mut bytes: Vec<u8>) -> Result<Self> {
        if bytes.starts_with(GZIP_MAGIC) {
            bytes = read_limited(MultiGzDecoder::new(bytes.as_slice())).map_err(|cause| {
                Error::input(
                    format!("{name} is a cut-off or damaged gzip file: {cause}"),
                    "copy or compress it again",
                )
            })?;
        }
        refuse_beyond_limit(&name, bytes.len() as u64)?;
        Ok(Self { path: PathBuf::from(&name), name, bytes: to_utf8(bytes) })
    }

    /// The content from its first visible character on, by which formats are recognised.
    pub fn opening(&self) -> &[u8] {
        self.bytes.trim_ascii_start()
    }

    /// The error for content that breaks its format's rules.
    pub fn damaged(&self, cause: impl Display) -> Error {
        Error::input(
            format!("{}: {cause}", self.name),
            "the file is damaged or incomplete; copy or export it again",
        )
    }
}

fn read_limited(reader: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn refuse_beyond_limit(name: &str, length: u64) -> Result<()> {
    if length <= MAX_FILE_BYTES {
        return Ok(());
    }
    let problem = format!("{name} holds more than the limit of {} GiB", MAX_FILE_BYTES >> 30);
    Err(Error::input(problem, "use a coarser mesh, or save it in binary"))
}

fn to_utf8(mut bytes: Vec<u8>) -> Vec<u8> {
    let from_utf16 = |text: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = text.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units).into_bytes()
    };
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let starts_unmarked = |letter: usize| {
        let is_letter = |unit: &[u8; 2]| is_text(&unit[letter]) && unit[1 - letter] == 0;
        bytes.first_chunk::<16>().is_some_and(|start| start.as_chunks().0.iter().all(is_letter))
    };
    match bytes.as_slice() {
        [0xff, 0xfe, text @ ..] => from_utf16(text, u16::from_le_bytes),
        [0xfe, 0xff, text @ ..] => from_utf16(text, u16::from_be_bytes),
        text if starts_unmarked(0) => from_utf16(text, u16::from_le_bytes),
        text if starts_unmarked(1) => from_utf16(text, u16::from_be_bytes),
        _ => {
            while bytes.starts_with(UTF8_MARK) {
                bytes.drain(..UTF8_MARK.len());
            }
            bytes
        }
    }
}

/// A name from a file: UTF-8 where it is valid, else Latin-1. Control characters become spaces.
pub fn decode_name(bytes: &[u8]) -> String {
    let latin1 = |_| bytes.iter().copied().map(char::from).collect();
    let text: String = str::from_utf8(bytes).map_or_else(latin1, String::from);
    text.replace(char::is_control, " ").trim().into()
}

/// A number as C or Fortran prints it.
pub fn parse_real(word: &[u8]) -> Option<f64> {
    let text = str::from_utf8(word).ok()?;
    text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse()).ok()
}
