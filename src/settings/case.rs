//! Settings as people write them: case files, and the values of `--set`.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde_json::Value;

use super::tree::{leaves, select};
use crate::{Error, Result};

/// The `format` of a manifest, which can serve as a case file.
pub const MANIFEST_FORMAT: &str = "myobeat-manifest";
/// A case file has a few kB, and a manifest about 150 bytes for each frame of a series.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// Reads TOML or JSON, whatever the file is called: no TOML document begins with a brace. Of a manifest, it
/// reads the settings.
pub fn read_case(path: &Path) -> Result<Value> {
    let text = read_text(path)?;
    let invalid = |language: &str, cause: &str| {
        Error::input(
            format!("{} is not valid {language}: {}", path.display(), cause.trim_end()),
            "correct that place; a word as a value needs double quotes, decimals need a point, and a path is best written with /",
        )
    };
    let comments = ["//", "/*"];
    let tree = if comments.iter().chain(&["{"]).any(|start| text.trim_start().starts_with(start)) {
        serde_json::from_str(&text).map_err(|error| {
            let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
            let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
            if comments.iter().any(|start| rest.starts_with(start)) {
                let problem = format!("{}, line {}: JSON allows no comment", path.display(), error.line());
                return Error::input(problem, "remove it, or write the case in TOML, where # begins one");
            }
            invalid("JSON", &error.to_string())
        })?
    } else {
        parse_toml(&text).map_err(|error| invalid("TOML", &error.to_string()))?
    };
    let is_garbled = |(_, value): &(String, &Value)| value.to_string().contains(char::REPLACEMENT_CHARACTER);
    if let Some((key, value)) = leaves(&tree).into_iter().find(is_garbled) {
        return Err(Error::input(
            format!("{}: {key} = {value} has letters in an unknown encoding", path.display()),
            "save the file as UTF-8",
        ));
    }
    let is_manifest = tree["format"] == MANIFEST_FORMAT;
    Ok(select(if is_manifest { &tree["settings"] } else { &tree }, |key| key != "$schema"))
}

/// The settings of a case file that is part of the program.
pub fn embedded(text: &str) -> Value {
    parse_toml(text).expect("embedded cases are valid TOML")
}

fn parse_toml(text: &str) -> std::result::Result<Value, toml::de::Error> {
    text.parse().map(|table| from_toml(toml::Value::Table(table)))
}

/// A TOML or JSON value, a number such as `.5`, or else a bare word.
pub fn parse_value(text: &str) -> Value {
    let text = text.trim();
    text.parse()
        .map(from_toml)
        .or_else(|_| text.parse().map(|number| from_toml(toml::Value::Float(number))))
        .or_else(|_| serde_json::from_str(text))
        .unwrap_or_else(|_| text.into())
}

/// JSON has no `nan`, `inf` or dates. They become words, which no numeric setting accepts.
fn from_toml(value: toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) if number.is_finite() => number.into(),
        toml::Value::Float(number) => number.to_string().to_lowercase().into(),
        toml::Value::Boolean(truth) => truth.into(),
        toml::Value::Datetime(date) => date.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(from_toml).collect(),
        toml::Value::Table(table) => {
            table.into_iter().map(|(name, value)| (name, from_toml(value))).collect()
        }
    }
}

/// TOML has no null, so such values are left out.
pub fn to_toml(value: &Value) -> Option<toml::Value> {
    Some(match value {
        Value::Null => return None,
        Value::Bool(truth) => (*truth).into(),
        Value::Number(number) if number.is_f64() => number.as_f64()?.into(),
        Value::Number(number) => number.as_i64()?.into(),
        Value::String(text) => text.as_str().into(),
        Value::Array(items) => toml::Value::Array(items.iter().filter_map(to_toml).collect()),
        Value::Object(table) => toml::Value::Table(
            table.iter().filter_map(|(name, value)| Some((name.clone(), to_toml(value)?))).collect(),
        ),
    })
}

pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::reading(path, &error))?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err(Error::input(
            format!("{} has over {} MB", path.display(), MAX_TEXT_BYTES >> 20),
            "check the path: no case file or manifest is that large",
        ));
    }
    Ok(decode_text(&bytes))
}

/// Decodes UTF-8 or UTF-16 with any line ending. Other encodings can differ only in comments.
pub fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}
