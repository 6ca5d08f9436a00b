//! The text headers of NRRD and MetaImage: a key and its value on each line.

use std::collections::HashMap;
use std::path::PathBuf;

use crate::formats::Source;
use crate::formats::scalar::{Parsed, whole};
use crate::formats::source::{decode_name, parse_real};

/// A header's values, by keys in lower case without spaces.
#[derive(Default)]
pub struct Header(HashMap<String, String>);

impl Header {
    /// Ignores a line without the separator.
    pub fn add(&mut self, line: &[u8], separator: char) {
        if let Some((key, value)) = decode_name(line).split_once(separator) {
            self.0.insert(plain(key), value.trim().into());
        }
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(&plain(key)).map(String::as_str)
    }

    pub fn required(&self, key: &str) -> Parsed<&str> {
        self.text(key).ok_or_else(|| format!("its header has no `{key}`"))
    }

    pub fn says(&self, key: &str, value: &str) -> bool {
        self.text(key).is_some_and(|text| text.eq_ignore_ascii_case(value))
    }

    /// The words of a value, without brackets, commas and quotes.
    pub fn words(&self, key: &str) -> impl Iterator<Item = &str> {
        self.text(key).unwrap_or_default().split([' ', '(', ')', ',', '"']).filter(|word| !word.is_empty())
    }

    pub fn counts(&self, key: &str) -> Parsed<Vec<usize>> {
        self.required(key)?;
        self.words(key).map(|word| whole(number(key, word)?)).collect()
    }

    /// The value of the first of `keys` that is there, which must have at least `least` numbers.
    pub fn numbers(&self, keys: &[&str], least: usize) -> Parsed<Option<Vec<f64>>> {
        let Some(key) = keys.iter().find(|key| self.text(key).is_some()) else { return Ok(None) };
        let words = self.words(key).filter(|word| !word.eq_ignore_ascii_case("none"));
        let numbers = words.map(|word| number(key, word)).collect::<Parsed<Vec<_>>>()?;
        if numbers.len() < least {
            return Err(format!("`{key}` has {} numbers where a volume needs {least}", numbers.len()));
        }
        Ok(Some(numbers))
    }

    /// The count of bytes before the voxels; -1 in the file, and `None` here, puts them at the end.
    pub fn skip(&self, key: &str) -> Parsed<Option<usize>> {
        let skip = self.numbers(&[key], 1)?.map_or(0.0, |numbers| numbers[0]);
        (skip != -1.0).then(|| whole(skip)).transpose()
    }

    /// The file that `key` names, beside the header.
    pub fn data_file(&self, key: &str, source: &Source) -> Parsed<Option<PathBuf>> {
        match self.text(key) {
            Some(name) if name.starts_with("LIST") || (name.contains('%') && name.contains(' ')) => {
                Err("its voxels are spread over several files, where one is needed".into())
            }
            Some(name) if !name.eq_ignore_ascii_case("LOCAL") => Ok(Some(source.path.with_file_name(name))),
            _ => Ok(None),
        }
    }
}

fn plain(key: &str) -> String {
    key.to_lowercase().replace(' ', "")
}

fn number(key: &str, word: &str) -> Parsed<f64> {
    parse_real(word.as_bytes()).ok_or_else(|| format!("`{key}` holds `{word:.20}`, which is no number"))
}
