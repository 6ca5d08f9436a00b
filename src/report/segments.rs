//! The strains of the left ventricle's 17 segments through a beat, as CSV.

use std::io::Write;

use super::measures::{Measures, Snapshots};
use crate::Result;
use crate::base::parallel;
use crate::mesh::Mesh;

const SEGMENTS: usize = 17;
const DIRECTIONS: [&str; 3] = ["longitudinal", "circumferential", "radial"];

/// The strains at one time, in per cent. A segment that holds no cell has none.
pub struct SegmentStrains {
    time_ms: f64,
    percent: [Option<[f64; 3]>; SEGMENTS],
}

/// The weighted means in each segment, from segment 1 on. A piece is a vertex, a weight and the values.
pub(super) fn means<const N: usize>(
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
        let pieces = measures.deformation.cells.iter().flat_map(|cell| {
            let strains = cell.axes.strains_percent(cell.vertices.map(|vertex| points[vertex]));
            cell.vertices.map(|vertex| (vertex, cell.weight, strains))
        });
        Ok(SegmentStrains { time_ms: snapshot.time_ms, percent: means(segments, pieces) })
    };
    let indices = Vec::from_iter(measures.snapshots(snapshots.times_ms()));
    parallel::map(&indices, of_snapshot).into_iter().collect()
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
