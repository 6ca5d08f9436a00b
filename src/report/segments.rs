//! The strains of the left ventricle's 17 segments through a beat, and their work.

use std::io::Write;

use serde::Serialize;

use super::measures::{Deformation, Measures, Snapshots};
use super::table::trace;
use crate::Result;
use crate::base::parallel;
use crate::base::units::KPA_PER_MMHG;
use crate::mesh::{Chamber, Mesh, Point};
use crate::models::curve;
use crate::simulation::record::Sample;

const SEGMENTS: usize = 17;
pub const DIRECTIONS: [&str; 3] = ["longitudinal", "circumferential", "radial"];

/// The strains at one time, in per cent. A segment that holds no cell has none.
pub struct SegmentStrains {
    time_ms: f64,
    percent: [Option<[f64; 3]>; SEGMENTS],
}

/// The mean strains of one shape, in per cent.
pub struct WallStrains {
    global: [f64; 3],
    segments: [Option<[f64; 3]>; SEGMENTS],
}

impl WallStrains {
    /// The strain of a segment or of the whole wall, counted from another shape.
    pub fn since(&self, start: &Self, segment: Option<u8>, direction: usize) -> Option<f64> {
        let length = |strains: &Self| {
            let own =
                segment.map_or(Some(strains.global), |segment| strains.segments[usize::from(segment) - 1]);
            Some(100.0 + own?[direction])
        };
        Some(100.0 * (length(self)? / length(start)? - 1.0))
    }
}

/// The strains when the vertices are at these `points`. `segments` has the segment of each, or is empty.
pub fn strains_at(axes: &Deformation, segments: &[u8], points: &[Point]) -> WallStrains {
    let cells = axes
        .cells
        .iter()
        .map(|cell| (cell, cell.axes.strains_percent(cell.vertices.map(|vertex| points[vertex]))));
    let cells = Vec::from_iter(cells);
    let total: f64 = axes.cells.iter().map(|cell| cell.weight).sum();
    let pieces =
        cells.iter().flat_map(|(cell, strains)| cell.vertices.map(|vertex| (vertex, cell.weight, *strains)));
    WallStrains {
        global: [0, 1, 2].map(|direction| {
            cells.iter().map(|(cell, strains)| cell.weight * strains[direction]).sum::<f64>() / total
        }),
        segments: means(segments, pieces.filter(|_| !segments.is_empty())),
    }
}

/// What a segment has done in a beat.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct SegmentWork {
    pub segment: usize,
    /// The area of the loop of the cavity's pressure against the longitudinal strain (Russell 2012).
    pub work_index_mmhg_percent: f64,
    /// The integral of that pressure over lengthening during systole, and over shortening during isovolumic relaxation (Russell 2013).
    pub wasted_work_mmhg_percent: f64,
    /// The area of the loop of fiber stress against fiber strain, and that times the segment's volume.
    pub fiber_work_kj_per_m3: f64,
    pub fiber_work_mj: f64,
}

/// The weighted means in each segment, from segment 1 on. A piece is a vertex, a weight and the values.
pub fn means<const N: usize>(
    segments: &[u8],
    pieces: impl Iterator<Item = (usize, f64, [f64; N])>,
) -> [Option<[f64; N]>; SEGMENTS] {
    // The right ventricle's free wall is segment 0.
    let mut sums = [(0.0, [0.0; N]); SEGMENTS + 1];
    for (vertex, weight, values) in pieces {
        let Some((total, sum)) = sums.get_mut(usize::from(segments[vertex])) else { continue };
        *total += weight;
        sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    }
    let [_, left @ ..] = sums;
    left.map(|(total, sum)| (total > 0.0).then(|| sum.map(|sum| sum / total)))
}

/// The strains from end-diastole at each snapshot of the measured beat. `segments` has the segment of each vertex.
pub fn strains(
    mesh: &Mesh,
    segments: &[u8],
    measures: &Measures,
    snapshots: &(impl Snapshots + Sync),
) -> Result<Vec<SegmentStrains>> {
    let of_snapshot = |&index: &usize| {
        let snapshot = snapshots.read(index)?;
        let points: Vec<_> =
            mesh.points.iter().zip(snapshot.displacement).map(|(point, shift)| point + shift).collect();
        let percent = strains_at(&measures.deformation, segments, &points).segments;
        Ok(SegmentStrains { time_ms: snapshot.time_ms, percent })
    };
    let indices = Vec::from_iter(measures.snapshots(snapshots.times_ms()));
    parallel::map(&indices, of_snapshot).into_iter().collect()
}

/// The work of each segment that has strains, or none before filling has begun.
pub fn work(
    mesh: &Mesh,
    segments: &[u8],
    measures: &Measures,
    strains: &[SegmentStrains],
    (samples, snapshots): (&[Sample], &impl Snapshots),
) -> Result<Vec<SegmentWork>> {
    let left = measures.cavities.get(&Chamber::Lv);
    let Some((left, filling_ms)) = left.and_then(|left| Some((left, left.filling_start_ms?))) else {
        return Ok(Vec::new());
    };
    let pressures =
        trace(measures.beat(samples), Chamber::Lv).map(|(time, it)| [time, it.pressure_kpa / KPA_PER_MMHG]);
    let pressures = Vec::from_iter(pressures);
    let mut volumes = vec![0.0; mesh.points.len()];
    for (cell, corners) in mesh.cells.iter().enumerate().filter(|&(cell, _)| mesh.is_ventricular(cell)) {
        corners.iter().for_each(|&vertex| volumes[vertex] += mesh.cell_volume(cell, &mesh.points) / 4.0);
    }
    let densities = fiber_work_kpa(measures, snapshots, volumes.len())?;
    let densities =
        means(segments, (0..volumes.len()).map(|vertex| (vertex, volumes[vertex], [densities[vertex]])));
    let of_segment = |index: usize| {
        let (mut total, mut wasted) = (0.0, 0.0);
        for pair in strains.windows(2) {
            let time_ms = pair[0].time_ms.midpoint(pair[1].time_ms);
            let work = curve::interpolate(&pressures, time_ms)?
                * (pair[0].percent[index]?[0] - pair[1].percent[index]?[0]);
            total += work;
            wasted += match time_ms - measures.measured_from_ms {
                time if time < left.closing_ms().unwrap_or(0.0) || time > filling_ms => 0.0,
                time if time < left.end_systole_ms => (-work).max(0.0),
                _ => work.max(0.0),
            };
        }
        let [density] = densities[index]?;
        let members = volumes.iter().zip(segments).filter(|(_, own)| usize::from(**own) == index + 1);
        Some(SegmentWork {
            segment: index + 1,
            work_index_mmhg_percent: total,
            wasted_work_mmhg_percent: wasted,
            fiber_work_kj_per_m3: density,
            fiber_work_mj: 1e-3 * density * members.map(|(volume, _)| volume).sum::<f64>(),
        })
    };
    Ok((0..SEGMENTS).filter_map(of_segment).collect())
}

/// The integral at each vertex of the Kirchhoff stress along the fiber over its logarithmic shortening.
fn fiber_work_kpa(measures: &Measures, snapshots: &impl Snapshots, vertices: usize) -> Result<Vec<f64>> {
    let mut work = vec![0.0; vertices];
    let mut before: Vec<[f64; 2]> = Vec::new();
    for index in measures.snapshots(snapshots.times_ms()) {
        let snapshot = snapshots.read(index)?;
        let fields = snapshot.fiber_stress_kpa.iter().zip(&snapshot.jacobian).zip(&snapshot.fiber_strain);
        let now = Vec::from_iter(
            fields.map(|((stress, ratio), strain)| [stress * ratio, (2.0 * strain).ln_1p() / 2.0]),
        );
        for ((work, before), now) in work.iter_mut().zip(&before).zip(&now) {
            *work += before[0].midpoint(now[0]) * (before[1] - now[1]);
        }
        before = now;
    }
    Ok(work)
}

pub fn write_csv(rows: &[SegmentStrains], sink: impl Write) -> std::io::Result<()> {
    let columns =
        || (0..DIRECTIONS.len()).flat_map(|direction| (0..SEGMENTS).map(move |index| (direction, index)));
    let mut table = csv::Writer::from_writer(sink);
    let headings =
        columns().map(|(direction, index)| format!("{}_{}_percent", DIRECTIONS[direction], index + 1));
    table.write_record(["time_ms".to_owned()].into_iter().chain(headings))?;
    for SegmentStrains { time_ms, percent } in rows {
        let strains = columns().map(|(direction, index)| {
            percent[index].map_or_else(String::new, |strains| format!("{:.4}", strains[direction]))
        });
        table.write_record([format!("{time_ms:.6}")].into_iter().chain(strains))?;
    }
    table.flush()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Chamber;
    use crate::meshing::ideal;
    use crate::report::synthetic::{PERIOD_MS, Shrinking, samples};

    #[test]
    fn even_shrinking_gives_each_segment_its_strain_in_all_directions_and_a_missing_one_none() {
        let mesh = ideal::lv(10.0);
        let snapshots = Shrinking::new(&mesh, 1600.0);
        let measures = Measures::of(&mesh, &samples(1600.0, &[Chamber::Lv]), &snapshots, PERIOD_MS).unwrap();
        let segments = Vec::from_iter((0..mesh.points.len()).map(|vertex| (vertex % SEGMENTS) as u8));
        let mut text = Vec::new();
        write_csv(&strains(&mesh, &segments, &measures, &snapshots).unwrap(), &mut text).unwrap();

        let mut table = csv::Reader::from_reader(&text[..]);
        let headings = table.headers().unwrap().clone();
        assert_eq!([&headings[1], &headings[51]], ["longitudinal_1_percent", "radial_17_percent"]);
        let row = table.records().nth(20).unwrap().unwrap();
        assert_eq!(&row[0], "1000.000000");
        for (heading, value) in headings.iter().zip(&row).skip(1) {
            assert_eq!(value, if heading.contains("_17_") { "" } else { "-20.0000" }, "{heading}");
        }
    }
}
