//! Loads over time from a CSV file, as programs and spreadsheets save it.

use std::path::Path;

use crate::Result;
use crate::base::units::KPA_PER_MMHG;
use crate::formats::table::{Table, split_unit, split_value, words};
use crate::mesh::Chamber;
use crate::simulation::loading::Loads;

/// Time, the pressures in the order of [`Chamber::ALL`], and the tension.
const QUANTITIES: [&str; 6] = ["time", "lv_pressure", "rv_pressure", "la_pressure", "ra_pressure", "tension"];
const TIME_UNITS: [(&str, f64); 2] = [("ms", 1.0), ("s", 1e3)];
const STRESS_UNITS: [(&str, f64); 3] = [("mmhg", KPA_PER_MMHG), ("kpa", 1.0), ("pa", 1e-3)];
const HEADINGS: &str = "head the columns time_ms (or _s), and any of lv_pressure, rv_pressure, la_pressure, ra_pressure and tension, each with _mmhg, _kpa or _pa";

/// The quantity under a heading such as `LV pressure (mmHg)`, and the factor to ms or kPa.
fn meaning(heading: &str) -> Option<(usize, f64)> {
    let words = words(heading);
    let (unit, name) = words.split_last()?;
    let quantity = QUANTITIES.iter().position(|&known| known == name.join("_"))?;
    let units = if quantity == 0 { &TIME_UNITS[..] } else { &STRESS_UNITS };
    Some((quantity, units.iter().find(|(known, _)| known == unit)?.1))
}

/// Reads the loads, and the headings that name none.
pub fn read(path: &Path) -> Result<(Loads, Vec<String>)> {
    let table = Table::read(path, |line| line.contains("time"))?;
    let is_time = |field: &str| split_unit(field).0 == ["time"];
    let first = table.rows.iter().position(|row| row.iter().any(is_time));
    let first = first.ok_or_else(|| table.refuse(None, "there is no column of times", HEADINGS))?;
    let (units, rows) = Table::split_off_units(&table.rows[first + 1..]);
    let with_unit = |(column, heading): (usize, &str)| match units.and_then(|units| units.get(column)) {
        Some(unit) if split_unit(heading).1.is_none() => format!("{heading} {unit}").trim().to_owned(),
        _ => heading.to_owned(),
    };
    let headings: Vec<_> = table.rows[first].iter().enumerate().map(with_unit).collect();
    let mut columns: Vec<_> =
        headings.iter().enumerate().filter_map(|(column, field)| Some((meaning(field)?, column))).collect();
    columns.sort_by_key(|((quantity, _), _)| *quantity);
    if columns.first().is_none_or(|((quantity, _), _)| *quantity != 0) {
        return Err(table.refuse(Some(&table.rows[first]), "the column of times has no unit", HEADINGS));
    }
    if columns.len() < 2 || columns.windows(2).any(|pair| pair[0].0.0 == pair[1].0.0) {
        return Err(table.refuse(None, "there is no column of loads, or two for one quantity", HEADINGS));
    }
    let mut loads = Loads::default();
    let mut before = None;
    for row in rows {
        if let Some(extra) = row.iter().skip(headings.len()).find(|field| !field.is_empty()) {
            let problem = format!("the cell `{extra}` has no heading above it");
            return Err(table.refuse(Some(row), &problem, "remove it, or quote a decimal comma"));
        }
        let number = |&((_, factor), column): &((usize, f64), usize)| {
            let heading = &headings[column];
            let cell = row.get(column).unwrap_or_default();
            // A cell may repeat its column's unit.
            let (digits, unit) = split_value(cell);
            let digits = if split_unit(unit).1 == split_unit(heading).1 { digits } else { cell };
            table.number_for(row, heading, digits).map(|value| value * factor)
        };
        let time = number(&columns[0])?;
        if time < 0.0 || before.replace(time) >= Some(time) {
            return Err(table.refuse(
                Some(row),
                &format!("the time {time} ms is negative or does not rise"),
                "sort the rows by time",
            ));
        }
        for column in &columns[1..] {
            let curve = match Chamber::ALL.get(column.0.0 - 1) {
                Some(&chamber) => &mut loads.pressures[chamber],
                None => &mut loads.tension,
            };
            curve.push([time, number(column)?]);
        }
    }
    if loads.duration_ms() == 0.0 {
        return Err(table.refuse(None, "there is no row after the time 0", "add the loads at later times"));
    }
    Ok((loads, headings.into_iter().filter(|field| !field.is_empty() && meaning(field).is_none()).collect()))
}
