//! Measured volumes, pressures and strains through one beat, checked against the mesh.

pub mod table;

use self::table::{Clock, CurveTable};
use crate::anatomy::myocardium::Myocardium;
use crate::base::units::MM3_PER_ML;
use crate::mesh::{Cavity, Chamber};
use crate::models::heart_rate::USUAL_PERIOD_MS;
use crate::report::segments::DIRECTIONS;
use crate::workflow::job::Job;
use crate::{Error, Result};

/// Closer samples than a beat over this add time and no knowledge, since their errors go together.
pub const MOST_SAMPLES: f64 = 40.0;
/// A volume curve that starts within the first share of the mesh's cavity is taken as it is, and within the second scaled to it.
const VOLUME_SHARES: [f64; 2] = [0.05, 0.3];
/// A beat's curve starts within this share of its range from the end-diastolic value, and a whole one ends there.
const NEAR_DIASTOLE: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// In mL.
    Volume(Chamber),
    /// In mmHg.
    Pressure(Chamber),
    ArterialPressure(Chamber),
    /// In per cent, for an AHA segment or the whole left ventricle.
    Strain {
        direction: usize,
        segment: Option<u8>,
    },
}

pub struct Curve {
    pub quantity: Quantity,
    /// The times in ms, and the values.
    pub points: Vec<[f64; 2]>,
}

impl Quantity {
    /// Its heading in `pv.csv` or `segments.csv`.
    pub fn name(self) -> String {
        match self {
            Self::Volume(side) => format!("{}_volume_ml", side.key()),
            Self::Pressure(side) => format!("{}_pressure_mmhg", side.key()),
            Self::ArterialPressure(side) => format!("{}_arterial_pressure_mmhg", side.key()),
            Self::Strain { direction, segment: Some(segment) } => {
                format!("{}_{segment}_percent", DIRECTIONS[direction])
            }
            Self::Strain { direction, segment: None } => format!("{}_percent", DIRECTIONS[direction]),
        }
    }

    /// The atrium that it is of, if any.
    pub fn atrium(self) -> Option<Chamber> {
        let (Self::Volume(chamber) | Self::Pressure(chamber)) = self else { return None };
        (!chamber.is_ventricle()).then_some(chamber)
    }

    pub fn is_imaged(self) -> bool {
        matches!(self, Self::Volume(_) | Self::Strain { .. })
    }
}

impl Curve {
    /// The points with the least and with the largest value.
    pub fn extremes(&self) -> [[f64; 2]; 2] {
        let extreme =
            |sign: f64| self.points.iter().copied().max_by(|a, b| (sign * a[1]).total_cmp(&(sign * b[1])));
        [-1.0, 1.0].map(|sign| extreme(sign).unwrap_or_default())
    }

    fn range(&self) -> f64 {
        self.extremes()[1][1] - self.extremes()[0][1]
    }

    /// The lengths that a beat may have, if the curve holds whole ones: without a step after its last sample, and with one.
    fn periods(&self) -> Option<[f64; 2]> {
        let (&[start, first], &[end, last]) = (self.points.first()?, self.points.last()?);
        let (mut beats, mut is_away) = (0.0, false);
        for [_, value] in &self.points {
            let was_away = is_away;
            is_away = (value - first).abs() > self.range() * if was_away { 0.4 } else { 0.6 };
            beats += f64::from(is_away && !was_away);
        }
        let step = (end - start) / (self.points.len() - 1) as f64;
        (beats > 0.0 && (last - first).abs() < NEAR_DIASTOLE * self.range())
            .then(|| [0.0, step].map(|more| (end + more - start) / beats))
    }
}

/// The curves of `calibrate.curves`, and the length of their beat.
pub fn read(job: &Job, wall: &Myocardium) -> Result<(Vec<Curve>, f64)> {
    let settings = job.settings();
    let tables =
        settings.calibrate.curves.iter().map(|path| table::read(path)).collect::<Result<Vec<_>>>()?;
    let period_ms = period(job, &tables);
    let mut all = Vec::<Curve>::new();
    for CurveTable { table, clock, mut curves, mut others } in tables {
        let has_side = |side| Cavity::of(&wall.mesh, side).is_some();
        let is_modelled = |curve: &Curve| match curve.quantity {
            Quantity::Volume(side) | Quantity::Pressure(side) => has_side(side),
            Quantity::ArterialPressure(side) => has_side(side) && settings.circulation.has_flows(),
            Quantity::Strain { segment, .. } => {
                segment.is_none_or(|segment| wall.annotations.labels.segments.contains(&segment))
            }
        };
        others.extend(curves.extract_if(.., |curve| !is_modelled(curve)).map(|curve| curve.quantity.name()));
        let refuse =
            |(problem, remedy): (String, &str)| Error::input(format!("{}: {problem}", table.name()), remedy);
        if !others.is_empty() {
            job.warn(format!(
                "these columns of {} are nothing that this mesh and model have: {}",
                table.name(),
                others.join(", ")
            ));
        }
        keep_last_beat(&mut curves, if clock == Clock::Time { 1.0 } else { period_ms }, period_ms)
            .map_err(refuse)?;
        check_strains(&curves).map_err(refuse)?;
        for mut curve in curves {
            if all.iter().any(|known| known.quantity == curve.quantity) {
                return Err(refuse((
                    format!("{} is given twice", curve.quantity.name()),
                    "keep one column of it",
                )));
            }
            match curve.quantity {
                Quantity::Volume(side) => fit_to_mesh(
                    job,
                    &mut curve,
                    Cavity::of(&wall.mesh, side).map_or(0.0, |it| it.volume(&wall.mesh.points) / MM3_PER_ML),
                ),
                Quantity::Pressure(side) | Quantity::ArterialPressure(side) => {
                    check_pressure(&curve, side, period_ms)
                }
                Quantity::Strain { .. } => Ok(()),
            }
            .map_err(refuse)?;
            all.push(curve);
        }
    }
    if all.is_empty() && !settings.calibrate.curves.is_empty() {
        return Err(Error::input(
            "no curve is of something that this mesh and model have",
            "give the curves of the meshed chambers",
        ));
    }
    Ok((all, period_ms))
}

/// A cause, and its remedy.
type Check = std::result::Result<(), (String, &'static str)>;

/// The images' own length of a beat, unless the settings have been given another than the usual one.
fn period(job: &Job, tables: &[CurveTable]) -> f64 {
    let given = job.settings().beat.duration_ms;
    let timed = tables.iter().filter(|table| table.clock == Clock::Time).flat_map(|table| &table.curves);
    let telling = timed
        .filter(|curve| curve.quantity.is_imaged() && curve.quantity.atrium().is_none())
        .max_by(|a, b| a.range().total_cmp(&b.range()));
    match telling.and_then(Curve::periods) {
        Some([closed, own])
            if given == USUAL_PERIOD_MS
                && (250.0..2500.0).contains(&own)
                && (closed - given).abs() > 0.5
                && (own / given - 1.0).abs() > 0.01 =>
        {
            job.progress().note(&format!(
                "calibrate: the curves' beat lasts {own:.0} ms, which becomes beat.duration_ms"
            ));
            own.round()
        }
        _ => given,
    }
}

/// Counts the times from the start of the last whole beat, drops all others, and thins what is dense.
fn keep_last_beat(curves: &mut Vec<Curve>, unit_ms: f64, period_ms: f64) -> Check {
    let times = || curves.iter().flat_map(|curve| &curve.points).map(|point| unit_ms * point[0]);
    let (first, last) = (times().fold(f64::INFINITY, f64::min), times().fold(0.0, f64::max));
    let start = last_beat_start(first, last, period_ms).ok_or_else(|| {
        let problem = format!("its times run from {first:.0} to {last:.0} ms, which is no whole number of beats of {period_ms} ms");
        (problem, "set beat.duration_ms to the length of the measured beat, and count the times in ms from its start")
    })?;
    for curve in curves.iter_mut() {
        curve.points.iter_mut().for_each(|point| point[0] = unit_ms * point[0] - start);
        curve.points.retain(|point| (-1e-3..period_ms - 1e-3).contains(&point[0]));
        curve.points.dedup_by_key(|point| (MOST_SAMPLES * point[0] / period_ms + 1e-6) as usize);
    }
    curves.retain(|curve| !curve.points.is_empty());
    Ok(())
}

/// When the last whole beat between these times starts, or the only one. `None` if they do not fit the period.
pub fn last_beat_start(first: f64, last: f64, period_ms: f64) -> Option<f64> {
    let (before, until) = ((first / period_ms + 0.02).floor().max(0.0), last / period_ms);
    let beats = (until + 0.1).floor().max(before + 1.0);
    (until - beats < 0.05 && until - before > 0.15).then_some((beats - 1.0) * period_ms)
}

fn fit_to_mesh(job: &Job, curve: &mut Curve, imaged_ml: f64) -> Check {
    let (name, [time, first], [_, [fullest_ms, fullest]]) =
        (curve.quantity.name(), curve.points[0], curve.extremes());
    let ratio = fullest / imaged_ml;
    if !(0.1..10.0).contains(&ratio) {
        return Err((
            format!("{name} reaches {fullest}, and the mesh holds {imaged_ml:.0} mL, so it has another unit"),
            "give volumes in mL",
        ));
    }
    // The circulation holds only the ventricles to their imaged volumes.
    if curve.quantity.atrium().is_some() {
        return Ok(());
    }
    let is_early = time < 50.0;
    if is_early && fullest - first > NEAR_DIASTOLE * curve.range() {
        let problem = format!(
            "{name} starts at {first:.0} mL and is fullest at {fullest_ms:.0} ms, so it starts in another phase"
        );
        return Err((problem, "begin the table at end-diastole"));
    }
    let ratio = if is_early { first / imaged_ml } else { ratio };
    if (ratio - 1.0).abs() > VOLUME_SHARES[1] {
        let problem = format!(
            "{name} has {:.0} mL at end-diastole, and the mesh {imaged_ml:.0} mL, so they are of another phase or heart",
            ratio * imaged_ml
        );
        return Err((problem, "mesh the end-diastolic frame of the same images"));
    }
    if (ratio - 1.0).abs() > VOLUME_SHARES[0] {
        job.warn(format!("{name} is {ratio:.2} times the mesh's cavity, and was scaled to that; check where the mesh's base is cut"));
        curve.points.iter_mut().for_each(|point| point[1] /= ratio);
    }
    Ok(())
}

fn check_pressure(curve: &Curve, side: Chamber, period_ms: f64) -> Check {
    let (name, [time, first], [[_, least], [peak_ms, peak]]) =
        (curve.quantity.name(), curve.points[0], curve.extremes());
    let usual = match side {
        Chamber::Lv => 40.0..400.0,
        Chamber::Rv => 8.0..400.0,
        Chamber::La | Chamber::Ra => 2.0..80.0,
    };
    if !usual.contains(&peak) {
        return Err((
            format!("{name} peaks at {peak:.1} mmHg, so it has another unit"),
            "give mmHg, or end the heading in kPa or Pa",
        ));
    }
    let starts_high =
        curve.quantity == Quantity::Pressure(side) && time < 20.0 && first - least > 0.5 * curve.range();
    if side.is_ventricle() && (starts_high || peak_ms > 0.7 * period_ms) {
        let problem = format!(
            "{name} starts at {first:.0} mmHg and peaks at {peak_ms:.0} ms, so it starts in another phase"
        );
        return Err((problem, "begin the table at end-diastole"));
    }
    Ok(())
}

/// The wall as a whole must start unstrained, and then shorten and thicken.
fn check_strains(curves: &[Curve]) -> Check {
    for (direction, name) in DIRECTIONS.into_iter().enumerate() {
        let own = || {
            curves.iter().filter(
                |curve| matches!(curve.quantity, Quantity::Strain { direction: own, .. } if own == direction),
            )
        };
        let sign = if name == "radial" { 1.0 } else { -1.0 };
        let at_start: f64 =
            own().map(|curve| if curve.points[0][0] < 20.0 { curve.points[0][1] } else { 0.0 }).sum();
        if at_start.abs() > NEAR_DIASTOLE * own().map(Curve::range).sum::<f64>() {
            return Err((
                format!("the {name} strains do not start at zero, so they count from another phase"),
                "begin the table at end-diastole, and count strains from there",
            ));
        }
        if sign * own().flat_map(|curve| &curve.points).map(|point| point[1]).sum::<f64>() < 0.0 {
            return Err((
                format!("the {name} strains have the wrong sign, or count from another phase"),
                "count strains from end-diastole, with shortening negative",
            ));
        }
    }
    Ok(())
}
