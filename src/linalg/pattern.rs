//! Which entries a sparse matrix has, apart from their values.

use std::ops::Range;
use std::sync::Arc;

/// Compressed rows. A clone shares them, so every matrix on one mesh has the same pattern.
#[derive(Debug, Clone)]
pub struct Pattern {
    pub(super) width: usize,
    pub(super) starts: Arc<[usize]>,
    pub(super) columns: Arc<[u32]>,
}

impl Pattern {
    /// Couples every two nodes that share a cell. The pattern is symmetric, with a full diagonal and ascending columns.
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
        Self { width: nodes, starts: starts.into(), columns: rows.concat().into() }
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

    /// The row and the column of each entry, in the order of the values.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        (0..self.rows()).flat_map(|row| self.columns(row).iter().map(move |&column| [row, column as usize]))
    }

    /// Where an entry stands among the values, in a pattern [of cells](Self::of_cells). The two nodes must share a cell.
    pub fn position(&self, row: usize, column: usize) -> usize {
        self.starts[row] + self.columns(row).iter().filter(|&&other| (other as usize) < column).count()
    }
}
