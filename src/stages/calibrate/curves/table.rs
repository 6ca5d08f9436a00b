//! A table of curves: which column is the clock, what the others measure, and their numbers in our units.

use std::path::Path;

use csv::StringRecord;

use super::{Curve, Quantity};
use crate::Result;
use crate::base::units::{KPA_PER_MMHG, MS_PER_S};
use crate::formats::table::{Table, split_unit, split_value, words};
use crate::mesh::Chamber;

const LAYOUT: &str = "give a column time_ms or frame, beside ones such as lv_volume_ml, lv_pressure_mmhg or longitudinal_7_percent";
/// What tables hold where nothing was measured.
const GAPS: [&str; 8] = ["", "-", "–", "na", "n/a", "#n/a", "nan", "null"];
/// The columns of `pv.csv` that follow from the others.
const DERIVED: [&str; 5] = ["phase", "wall", "atrial", "inflow", "outflow"];
/// Times without a unit that end before this are seconds.
const LONGEST_S: f64 = 20.0;
/// Strains that all stay within this are fractions.
const LARGEST_FRACTION: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Clock {
    /// The times are in ms.
    Time,
    /// The times are shares of a beat, from a column of per cent.
    Share,
    /// The times are shares of a beat, from the numbers of frames.
    Frame,
}

pub struct CurveTable {
    pub table: Table,
    pub clock: Clock,
    pub curves: Vec<Curve>,
    /// The headings that name nothing known.
    pub others: Vec<String>,
}

pub fn clock_of(heading: &str) -> Option<Clock> {
    let (words, unit) = split_unit(heading);
    let has = |names: &[&str]| words.iter().any(|word| names.contains(&&word[..]));
    match (&words[..], unit) {
        _ if has(&["time", "t", "trigger"]) && unit != Some("percent") => Some(Clock::Time),
        ([], Some("ms" | "s")) => Some(Clock::Time),
        (_, Some("percent")) if has(&["time", "cycle", "phase", "rr"]) => Some(Clock::Share),
        ([word], None) if word == "phase" => Some(Clock::Frame),
        _ => has(&["frame", "frames"]).then_some(Clock::Frame),
    }
}

/// A table with a clock, the headings with any row of units joined to them, and the index of the first row of numbers.
pub fn timed_table(path: &Path, layout: &str) -> Result<(Table, Vec<String>, usize)> {
    let table = Table::read(path, |line| line.split([',', ';', '\t']).any(|cell| clock_of(cell).is_some()))?;
    let first = table.rows.iter().position(|row| row.iter().any(|cell| clock_of(cell).is_some()));
    let first = first.ok_or_else(|| table.refuse(None, "there is no column of times", layout))?;
    let (units, below) = Table::split_off_units(&table.rows[first + 1..]);
    let heading = |(column, name)| {
        format!("{name} {}", units.and_then(|units| units.get(column)).unwrap_or_default()).trim().to_owned()
    };
    let headings = Vec::from_iter(table.rows[first].iter().enumerate().map(heading));
    if let Some(row) = below.iter().find(|row| row.iter().skip(headings.len()).any(|cell| !cell.is_empty())) {
        return Err(table.refuse(
            Some(row),
            "this row has more cells than there are headings",
            "quote decimal commas",
        ));
    }
    let start = table.rows.len() - below.len();
    Ok((table, headings, start))
}

/// The rising times of a column, in ms if they are no frames or shares.
pub fn times(table: &Table, rows: &[StringRecord], column: usize, heading: &str) -> Result<Vec<f64>> {
    let time = |row: &StringRecord| {
        table.number_for(row, heading, split_value(row.get(column).unwrap_or_default()).0)
    };
    let times = rows.iter().map(time).collect::<Result<Vec<_>>>()?;
    if let Some(before) = times.windows(2).position(|pair| pair[1] <= pair[0]) {
        return Err(table.refuse(
            Some(&rows[before + 1]),
            &format!("{heading} does not rise here"),
            "keep one recording in a file, in order of time",
        ));
    }
    let (&[first, .., last], true) = (&times[..], times.len() > 3) else {
        return Err(table.refuse(
            rows.last(),
            "there are fewer than four rows of numbers",
            "give a whole beat",
        ));
    };
    let (start, factor) = match (clock_of(heading), split_unit(heading).1) {
        (Some(Clock::Frame), _) => (first, (last - first + 1.0).recip()),
        (Some(Clock::Share), _) => (0.0, 0.01),
        (_, Some("s")) => (0.0, MS_PER_S),
        (_, None) if last - first < LONGEST_S => (0.0, MS_PER_S),
        _ => (0.0, 1.0),
    };
    Ok(times.into_iter().map(|time| factor * (time - start)).collect())
}

fn quantity_of(heading: &str) -> Option<Quantity> {
    let words = words(heading);
    let has = |names: &[&str]| {
        words.iter().any(|word| names.contains(&word.trim_end_matches(|it: char| it.is_ascii_digit())))
    };
    let starts = |start: &str| words.iter().any(|word| word.starts_with(start));
    let is_right = has(&["rv", "ra", "right", "rvv", "rvp", "pulmonary", "pap"]);
    let side = match (has(&["la", "ra", "atrium"]), is_right) {
        (false, false) => Chamber::Lv,
        (false, true) => Chamber::Rv,
        (true, false) => Chamber::La,
        (true, true) => Chamber::Ra,
    };
    let directions =
        [("long", ["ls", "gls", "ell"]), ("circ", ["cs", "gcs", "ecc"]), ("rad", ["rs", "grs", "err"])];
    let number =
        words.iter().find_map(|word| word.trim_start_matches(char::is_alphabetic).parse::<u8>().ok());
    Some(match directions.iter().position(|(start, short)| starts(start) || has(short)) {
        _ if has(&DERIVED) || has(&["rate", "myo", "myocardial", "mass"]) => return None,
        Some(direction) if side == Chamber::Lv && number.is_none_or(|number| (1..=17).contains(&number)) => {
            Quantity::Strain { direction, segment: number }
        }
        Some(_) => return None,
        None if has(&["arterial", "aortic", "aorta", "aop", "pulmonary", "pap"]) => {
            side.is_ventricle().then_some(Quantity::ArterialPressure(side))?
        }
        None if starts("press") || has(&["lvp", "rvp", "mmhg", "kpa"]) => Quantity::Pressure(side),
        None if starts("vol") || has(&["lvv", "rvv", "ml"]) => Quantity::Volume(side),
        None => return None,
    })
}

pub fn read(path: &Path) -> Result<CurveTable> {
    let (table, headings, start) = timed_table(path, LAYOUT)?;
    let rows = &table.rows[start..];
    let clocks =
        headings.iter().enumerate().filter_map(|(column, heading)| Some((clock_of(heading)?, column)));
    let (clock, column) =
        clocks.min().ok_or_else(|| table.refuse(None, "there is no column of times", LAYOUT))?;
    let times = times(&table, rows, column, &headings[column])?;
    let (mut curves, mut others) = (Vec::new(), Vec::new());
    for (column, heading) in headings.iter().enumerate().filter(|(_, heading)| clock_of(heading).is_none()) {
        let Some(quantity) = quantity_of(heading) else {
            others.extend(
                words(heading).iter().all(|word| !DERIVED.contains(&&word[..])).then(|| heading.clone()),
            );
            continue;
        };
        let factor = match split_unit(heading).1 {
            Some("kpa") => KPA_PER_MMHG.recip(),
            Some("pa") => 1e-3 / KPA_PER_MMHG,
            _ => 1.0,
        };
        let cells =
            rows.iter().zip(&times).map(|(row, time)| (row, *time, row.get(column).unwrap_or_default()));
        let measured = cells.filter(|(.., cell)| !GAPS.contains(&&cell.to_lowercase()[..]));
        let points = measured.map(|(row, time, cell)| {
            Ok([time, factor * table.number_for(row, heading, split_value(cell).0)?])
        });
        curves.push(Curve { quantity, points: points.collect::<Result<_>>()? });
    }
    others.retain(|heading| !heading.is_empty());
    curves.retain(|curve| !curve.points.is_empty());
    if curves.is_empty() {
        return Err(table.refuse(None, "no column holds a volume, a pressure or a strain", LAYOUT));
    }
    let mut strains =
        Vec::from_iter(curves.iter_mut().filter(|curve| matches!(curve.quantity, Quantity::Strain { .. })));
    if strains.iter().flat_map(|curve| &curve.points).all(|point| point[1].abs() < LARGEST_FRACTION) {
        strains.iter_mut().flat_map(|curve| &mut curve.points).for_each(|point| point[1] *= 100.0);
    }
    Ok(CurveTable { table, clock, curves, others })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_are_known_as_programs_and_people_write_them() {
        let strain = |direction, segment| Some(Quantity::Strain { direction, segment });
        for (heading, expected) in [
            ("lv_volume_ml", Some(Quantity::Volume(Chamber::Lv))),
            ("RV Vol (mL)", Some(Quantity::Volume(Chamber::Rv))),
            ("LVP [kPa]", Some(Quantity::Pressure(Chamber::Lv))),
            ("rv_arterial_pressure_mmhg", Some(Quantity::ArterialPressure(Chamber::Rv))),
            ("longitudinal_17_percent", strain(0, Some(17))),
            ("Ecc seg3 (%)", strain(1, Some(3))),
            ("GLS", strain(0, None)),
            ("la_volume_ml", Some(Quantity::Volume(Chamber::La))),
            ("Right atrium pressure", Some(Quantity::Pressure(Chamber::Ra))),
            ("LA longitudinal strain", None),
            ("wall_volume_ml", None),
            ("lv_atrial_pressure_mmhg", None),
            ("lv_inflow_ml_per_s", None),
            ("RV longitudinal strain", None),
            ("longitudinal strain rate", None),
        ] {
            assert_eq!(quantity_of(heading), expected, "{heading}");
        }
    }

    #[test]
    fn frames_seconds_fractions_and_gaps_give_one_curve() {
        for (text, period) in [
            ("time_ms,GLS (%)\n0,0\n200,-15\n400,\n600,-5\n", 1.0),
            ("Time;GLS\r\ns;%\r\n0;0\r\n0,2;-15\r\n0,4;NaN\r\n0,6;-5\r\n", 1.0),
            ("frame\tgls\n1\t0\n2\t-0.15\n3\tNA\n4\t-0.05\n", 800.0),
            ("Cycle (%),GLS\n0,0\n25,-15\n50,-\n75,-5\n", 800.0),
        ] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, text).unwrap();
            let points = read(file.path()).unwrap().curves.remove(0).points;
            let found =
                Vec::from_iter(points.iter().map(|[time, value]| [(time * period).round(), value.round()]));
            assert_eq!(found, [[0.0, 0.0], [200.0, -15.0], [600.0, -5.0]], "{text}");
        }
    }
}
