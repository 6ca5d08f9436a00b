//! The numbers of a `DataItem`, wherever they are kept.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use roxmltree::Node;

use super::tree::{attribute, content, fault, is, keyword, unsupported};
use crate::Result;
use crate::formats::Source;
use crate::formats::filling::check_array_room;
use crate::formats::hdf5::Hdf5;
use crate::formats::scalar::decode;
use crate::formats::scanner::{parse_number, parse_whole};
use crate::formats::siblings::{open_referred, read_referred};

pub struct Data<'a> {
    pub source: &'a Source,
    files: HashMap<String, Hdf5>,
    /// A running total, since references can ask for one array any number of times.
    values_read: usize,
}

/// The file that holds an item's numbers, unless they are inline.
pub fn file_name(item: Node) -> Option<String> {
    match keyword(item, &["Format"]).filter(|_| is(item, "DataItem"))?.as_str() {
        "hdf" | "hdf5" | "h5" => Some(location(item).0),
        "binary" => Some(content(item).collect::<String>().trim().into()),
        _ => None,
    }
}

/// The file and the dataset of `file.h5:/path`. The file may begin with a drive, and the path may hold colons.
fn location(item: Node) -> (String, String) {
    let text: String = content(item).collect();
    let text = text.trim();
    let colon = text.match_indices(':').map(|(at, _)| at).find(|&at| at > 1);
    colon.map_or((text.into(), String::new()), |at| (text[..at].into(), text[at + 1..].into()))
}

pub fn dimensions(item: Node) -> Option<Vec<usize>> {
    attribute(item, "Dimensions")?.split_whitespace().map(|word| parse_whole(word.as_bytes())).collect()
}

impl<'a> Data<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, files: HashMap::new(), values_read: 0 }
    }

    pub fn read(&mut self, item: Node) -> Result<Vec<f64>> {
        if let Some(kind) = keyword(item, &["ItemType"]).filter(|kind| kind != "uniform") {
            return Err(unsupported(self.source, item, format!("an item of the type {kind:.30}")));
        }
        let expected = dimensions(item).map(|sizes| sizes.into_iter().fold(1, usize::saturating_mul));
        let values = match (keyword(item, &["Format"]).as_deref(), file_name(item)) {
            (None | Some("xml"), _) => self.inline(item)?,
            (Some("binary"), Some(name)) => self.binary(item, &name, expected)?,
            (_, Some(name)) => self.hdf5(name)?.read(&location(item).1, expected)?,
            (Some(format), None) => return Err(unsupported(self.source, item, format!("{format:.30} data"))),
        };
        if let Some(expected) = expected.filter(|&expected| expected != values.len()) {
            let cause = format!("it announces {expected} numbers but has {}", values.len());
            return Err(fault(self.source, item, cause));
        }
        self.values_read += values.len();
        check_array_room(self.source, self.values_read).map(|()| values)
    }

    fn inline(&self, item: Node) -> Result<Vec<f64>> {
        let number = |word: &str| {
            let unexpected = || fault(self.source, item, format!("expected a number but found `{word:.30}`"));
            parse_number(word.as_bytes()).ok_or_else(unexpected)
        };
        content(item).flat_map(str::split_ascii_whitespace).map(number).collect()
    }

    fn hdf5(&mut self, name: String) -> Result<&Hdf5> {
        Ok(match self.files.entry(name) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let file = Hdf5::new(open_referred(self.source, entry.key())?)?;
                entry.insert(file)
            }
        })
    }

    fn binary(&self, item: Node, name: &str, count: Option<usize>) -> Result<Vec<f64>> {
        let whole = |name| attribute(item, name).and_then(|text| parse_whole::<usize>(text.as_bytes()));
        let (kind, usual_width) = match keyword(item, &["NumberType", "DataType"]).as_deref() {
            Some("int") => ("int", 4),
            Some("uint") => ("uint", 4),
            Some("char") => ("int", 1),
            Some("uchar") => ("uint", 1),
            _ => ("float", 4),
        };
        let width = whole("Precision").unwrap_or(usual_width);
        let bytes = read_referred(self.source, name)?;
        let bytes = bytes.get(whole("Seek").unwrap_or(0)..).unwrap_or_default();
        let length = count.map_or(bytes.len(), |count| count.saturating_mul(width).min(bytes.len()));
        let values =
            decode(&bytes[..length], kind, width, keyword(item, &["Endian"]).as_deref() == Some("big"));
        values.ok_or_else(|| unsupported(self.source, item, format!("numbers of {width} bytes")))
    }
}
