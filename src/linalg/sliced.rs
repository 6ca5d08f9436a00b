//! A faster layout for a [`Csr`] that is multiplied many times: slices of rows that are multiplied side by side (Kreutzer 2014).
//!
//! Rows of a dozen entries are too short for a loop each: their ends are mispredicted, and each sum waits for its last term.

use super::Csr;
use crate::base::parallel;

const ROWS: usize = 8;
/// Fewer would cost more to hand out than to multiply.
const SLICES_PER_TASK: usize = 512;
/// An entry below this share of the smaller of its two diagonal entries is round-off, as most are on a regular grid.
const NEGLIGIBLE: f64 = 1e-12;

/// A matrix in sliced ELLPACK format. The shorter rows of a slice are padded with zeros.
#[derive(Debug, Clone, Default)]
pub struct Sliced {
    starts: Vec<usize>,
    entries: Vec<([u32; ROWS], [f64; ROWS])>,
    /// The largest sum of a row's magnitudes over its diagonal entry.
    pub largest_row_sum: f64,
}

impl Sliced {
    pub fn new(matrix: &Csr) -> Self {
        let diagonal = matrix.diagonal();
        let kept = |row: usize| {
            let diagonal = &diagonal;
            matrix.row(row).filter(move |&(column, value)| {
                value.abs() > NEGLIGIBLE * diagonal[row].min(diagonal[column])
            })
        };
        let mut starts = vec![0];
        let firsts = (0..matrix.height()).step_by(ROWS);
        for first in firsts.clone() {
            let longest = (first..matrix.height().min(first + ROWS)).map(|row| kept(row).count()).max();
            starts.push(starts[first / ROWS] + longest.unwrap_or(0));
        }
        let mut entries = Vec::with_capacity(starts[starts.len() - 1]);
        for first in firsts {
            entries.resize(starts[first / ROWS + 1], ([first as u32; ROWS], [0.0; ROWS]));
            for row in first..matrix.height().min(first + ROWS) {
                for ((columns, values), (column, value)) in
                    entries[starts[first / ROWS]..].iter_mut().zip(kept(row))
                {
                    (columns[row % ROWS], values[row % ROWS]) = (column as u32, value);
                }
            }
        }
        let row_sum = |row: usize| matrix.row(row).map(|(_, value)| value.abs()).sum::<f64>() / diagonal[row];
        Self { starts, entries, largest_row_sum: (0..matrix.height()).map(row_sum).fold(1.0, f64::max) }
    }

    /// `y = A x`
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        parallel::for_chunks(y, SLICES_PER_TASK * ROWS, &|first, y| {
            for (span, y) in self.starts[first / ROWS..].windows(2).zip(y.chunks_mut(ROWS)) {
                let mut sums = [0.0; ROWS];
                for (columns, values) in &self.entries[span[0]..span[1]] {
                    for lane in 0..ROWS {
                        sums[lane] += values[lane] * x[columns[lane] as usize];
                    }
                }
                match <&mut [f64; ROWS]>::try_from(&mut *y) {
                    Ok(whole) => *whole = sums,
                    Err(_) => y.copy_from_slice(&sums[..y.len()]),
                }
            }
        });
    }
}
