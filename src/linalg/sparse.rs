//! Compressed rows: which entries a matrix has, apart from their values.

use std::ops::Range;

use rayon::prelude::*;

/// Rows in one task of a product: fewer would cost more to hand out than to multiply.
const ROWS_PER_TASK: usize = 2048;

/// A symmetric pattern with a full diagonal and ascending columns in each row.
#[derive(Debug, Clone)]
pub struct Pattern {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Pattern {
    /// Couples every two nodes that share a cell.
    pub fn of_cells(nodes: usize, cells: impl IntoIterator<Item = impl AsRef<[usize]>>) -> Self {
        let mut rows: Vec<Vec<u32>> = (0..nodes).map(|node| vec![node as u32]).collect();
        for cell in cells {
            for &row in cell.as_ref() {
                for &column in cell.as_ref() {
                    if let Err(place) = rows[row].binary_search(&(column as u32)) {
                        rows[row].insert(place, column as u32);
                    }
                }
            }
        }
        let mut starts = vec![0];
        for row in &rows {
            starts.push(starts[starts.len() - 1] + row.len());
        }
        Self { starts, columns: rows.concat() }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// Where a row's entries stand among the values.
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    pub fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// Where an entry stands among the values. The two nodes must share a cell.
    pub fn position(&self, row: usize, column: usize) -> usize {
        self.starts[row] + self.columns(row).iter().filter(|&&other| (other as usize) < column).count()
    }

    /// The columns and values of a row of the matrix with these `values`.
    pub fn row(&self, values: &[f64], row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.columns(row).iter().map(|&column| column as usize).zip(values[self.span(row)].iter().copied())
    }

    /// `y = A x` for the matrix with these `values`.
    pub fn multiply(&self, values: &[f64], x: &[f64], y: &mut [f64]) {
        let task = |(task, y): (usize, &mut [f64])| {
            for (row, y) in (task * ROWS_PER_TASK..).zip(y) {
                *y = self.row(values, row).map(|(column, value)| value * x[column]).sum();
            }
        };
        y.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(task);
    }
}
