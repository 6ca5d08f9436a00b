//! CSV files, as programs and spreadsheets save them.

use std::path::Path;

use csv::StringRecord;

use super::Source;
use crate::{Error, Result};

pub struct Table {
    name: String,
    has_commas: bool,
    /// Without empty ones and comments.
    pub rows: Vec<StringRecord>,
}

impl Table {
    /// The first line that `is_typical`, in lower case, tells the separator.
    pub fn read(path: &Path, is_typical: impl Fn(&str) -> bool) -> Result<Self> {
        let source = Source::open(path)?;
        let text = String::from_utf8_lossy(&source.bytes).replace("\r\n", "\n").replace('\r', "\n");
        let line = text
            .lines()
            .find(|line| !line.starts_with("# ") && is_typical(&line.to_lowercase()))
            .unwrap_or_default();
        let delimiter = [b';', b'\t'].into_iter().find(|mark| line.as_bytes().contains(mark)).unwrap_or(b',');
        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
        let rows = reader.from_reader(text.as_bytes()).into_records().flatten();
        let rows =
            rows.filter(|row| row.iter().any(|field| !field.is_empty()) && !is_comment(&row[0])).collect();
        Ok(Self { name: source.name, rows, has_commas: delimiter == b',' })
    }

    /// A comma in a field is a decimal one, unless commas separate the fields and it may stand between thousands.
    pub fn number(&self, field: &str) -> Option<f64> {
        let is_ambiguous =
            self.has_commas && field.rsplit_once(',').is_some_and(|(_, digits)| digits.len() == 3);
        field.replace(',', ".").parse().ok().filter(|value: &f64| value.abs() < 1e9 && !is_ambiguous)
    }

    pub fn refuse(&self, row: Option<&StringRecord>, problem: &str, remedy: &str) -> Error {
        let line = row.and_then(StringRecord::position).map_or(1, csv::Position::line);
        Error::input(format!("{}, line {line}: {problem}", self.name), remedy)
    }
}

/// The words of a heading such as `LV pressure (mmHg)`, in lower case.
pub fn words(heading: &str) -> Vec<String> {
    let heading = heading.to_lowercase().replace('%', " percent ");
    heading
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

/// A spreadsheet's errors begin with `#` too.
fn is_comment(first_field: &str) -> bool {
    first_field.starts_with('#')
        && (first_field.contains(' ') || first_field.to_uppercase() != first_field || first_field.len() < 4)
}
