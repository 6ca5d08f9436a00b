//! The `calibrate` settings, and the same from a spreadsheet.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::Result;
use crate::formats::table::{Table, words};
use crate::stages::settings::{Settings, leaves, merge, nest};
use crate::stages::stage::to_json;

const NAMES: &str = "give a column of names such as lv.ef_percent beside one of values, or a row of names above one of values";

/// A patient's figures. `--target NAME=VALUE` sets `calibrate.NAME`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Targets {
    /// A CSV file with more of them.
    pub file: Option<PathBuf>,
    /// Of the left ventricle.
    pub lv: Side,
    /// Of the right ventricle.
    pub rv: Side,
    /// It fits the conduction velocities.
    #[schemars(range(min = 20, max = 400))]
    pub qrs_ms: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Side {
    /// It fits the contractility.
    #[schemars(range(min = 1, max = 99))]
    pub ef_percent: Option<f64>,
    /// It fits the afterload.
    #[schemars(range(min = 1, max = 500))]
    pub peak_pressure_mmhg: Option<f64>,
    /// It fits the afterload too.
    #[schemars(range(min = 1, max = 500))]
    pub arterial_systolic_mmhg: Option<f64>,
    /// It fits the arteries' compliance.
    #[schemars(range(min = 1, max = 500))]
    pub arterial_diastolic_mmhg: Option<f64>,
    /// It replaces the setting. That of the left ventricle fits the passive stiffness to Klotz's curve.
    #[schemars(range(min = 1, max = 60))]
    pub end_diastolic_pressure_mmhg: Option<f64>,
    /// It fits the passive stiffness, in place of Klotz's estimate.
    #[schemars(range(min = 0.001, max = 2000))]
    pub unloaded_volume_ml: Option<f64>,
}

/// A name and its value.
pub type Target = (String, f64);

/// Those given in the settings win over the file's. Also returns what the file holds besides.
pub fn all(settings: &Settings) -> Result<(Vec<Target>, Vec<String>)> {
    let (mut tree, unknown) = settings
        .calibrate
        .file
        .as_deref()
        .map_or(Ok((json!({}), Vec::new())), |path| read(path, settings))?;
    let own = to_json(&settings.calibrate);
    leaves(&own)
        .into_iter()
        .filter(|(_, value)| value.is_number())
        .for_each(|(name, value)| merge(&mut tree, nest(&name, value.clone())));
    Ok((
        leaves(&tree).into_iter().filter_map(|(name, value)| Some((name, value.as_f64()?))).collect(),
        unknown,
    ))
}

fn read(path: &Path, settings: &Settings) -> Result<(Value, Vec<String>)> {
    let names: Vec<_> = leaves(&to_json(Targets::default()))
        .into_iter()
        .map(|(name, _)| name)
        .filter(|name| name != "file")
        .collect();
    let name_of = |field: &str| names.iter().find(|name| words(name) == words(field));
    let table = Table::read(path, |line| {
        ["lv", "rv", "qrs"].iter().any(|start| words(line).iter().any(|word| word == start))
    })?;
    let first = table.rows.iter().position(|row| row.iter().any(|field| name_of(field).is_some()));
    let first = first.ok_or_else(|| table.refuse(None, "there is no name of a target", NAMES))?;
    let (headings, column) = (
        &table.rows[first],
        table.rows[first].iter().position(|field| name_of(field).is_some()).unwrap_or(0),
    );
    let is_across = headings.iter().skip(column + 1).all(|field| table.number(field).is_none())
        && table.rows[first + 1..].iter().all(|row| row.get(column).and_then(name_of).is_none())
        && table.rows.len() > first + 1;
    let holds_number = |column: usize| headings.get(column).and_then(|field| table.number(field)).is_some();
    let beside = column
        .checked_sub(1)
        .filter(|&left| holds_number(left) && column + 1 == headings.len())
        .unwrap_or(column + 1);
    let pairs: Vec<_> = match &table.rows[first + 1..] {
        [values] if is_across && values.len() <= headings.len() => {
            headings.iter().zip(values).map(|(name, value)| (values, name, value)).collect()
        }
        [.., last] if is_across => {
            return Err(table.refuse(
                Some(last),
                "this is not the one row of values under the names",
                "keep one patient in a file, and quote decimal commas",
            ));
        }
        _ => table.rows[first..]
            .iter()
            .map(|row| (row, row.get(column).unwrap_or_default(), row.get(beside).unwrap_or_default()))
            .collect(),
    };
    let (mut tree, mut unknown) = (json!({}), Vec::new());
    for (row, field, value) in pairs {
        let Some(name) = name_of(field).filter(|_| !value.is_empty()) else {
            unknown.extend((!field.is_empty()).then(|| field.to_owned()));
            continue;
        };
        // An unquoted decimal comma spills into the next field.
        let spills = !is_across && row.get(column + 2).is_some_and(|next| next.parse::<u32>().is_ok());
        let number = table.number(value.trim_end_matches(['%', ' ', '\u{a0}'])).filter(|_| !spills);
        let number = number.ok_or_else(|| {
            table.refuse(Some(row), &format!("`{value}` for {field} is not one number"), "correct that cell")
        })?;
        if leaves(&tree).iter().any(|(known, _)| known == name) {
            return Err(table.refuse(
                Some(row),
                &format!("{field} is given twice"),
                "keep one patient in a file",
            ));
        }
        if settings.with(&nest(&format!("calibrate.{name}"), number.into())).is_err() {
            return Err(table.refuse(
                Some(row),
                &format!("{field} cannot be {number}"),
                "give it in the unit that its name ends in",
            ));
        }
        merge(&mut tree, nest(name, number.into()));
    }
    Ok((tree, unknown))
}
