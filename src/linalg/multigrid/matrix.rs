//! Rectangular sparse matrices, with the products that make coarse levels.

use std::iter::Sum;
use std::ops::{AddAssign, Mul};

use rayon::prelude::*;

/// Rows in one task, and the least matrix that has several: less would cost more to hand out than to multiply.
const ROWS_PER_TASK: usize = 1024;
const PARALLEL_BYTES: usize = 1 << 20;

/// A number or a block, and the piece of a vector that it multiplies.
pub trait Entry: Copy + Default + Send + Sync + AddAssign + Mul<Output = Self> {
    type Piece: Copy + Send + Sync + Sum;

    fn times(&self, piece: &Self::Piece) -> Self::Piece;
    fn transposed(self) -> Self;
}

impl Entry for f64 {
    type Piece = Self;

    #[inline]
    fn times(&self, piece: &Self) -> Self {
        self * piece
    }

    fn transposed(self) -> Self {
        self
    }
}

/// Compressed rows, with the columns of a row in any order.
#[derive(Debug, Clone)]
pub struct Matrix<T = f64> {
    width: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Entry> Matrix<T> {
    /// Each row lists columns with their values. Values in the same place are added.
    pub fn from_rows<R: Iterator<Item = (usize, T)>>(
        height: usize,
        width: usize,
        row: impl Fn(usize) -> R + Sync,
    ) -> Self {
        let block = |places: &mut Vec<usize>, first: usize| {
            let mut ends = Vec::new();
            let mut columns = Vec::new();
            let mut values = Vec::<T>::new();
            for index in first..height.min(first + ROWS_PER_TASK) {
                let start = columns.len();
                row(index).for_each(|(column, value)| {
                    // A place left from an earlier row is out of this row's range, or holds another column.
                    let place = places[column];
                    if place >= start && columns.get(place) == Some(&(column as u32)) {
                        values[place] += value;
                    } else {
                        places[column] = columns.len();
                        columns.push(column as u32);
                        values.push(value);
                    }
                });
                ends.push(columns.len());
            }
            (ends, columns, values)
        };
        let firsts = (0..height).into_par_iter().step_by(ROWS_PER_TASK);
        let mut matrix = Self { width, starts: vec![0], columns: Vec::new(), values: Vec::new() };
        for (ends, columns, values) in firsts.map_init(|| vec![0; width], block).collect::<Vec<_>>() {
            matrix.starts.extend(ends.iter().map(|end| end + matrix.columns.len()));
            matrix.columns.extend(columns);
            matrix.values.extend(values);
        }
        matrix
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, T)> {
        let span = self.starts[row]..self.starts[row + 1];
        let columns = self.columns[span.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[span].iter().copied())
    }

    /// `y = A x`
    pub fn multiply(&self, x: &[T::Piece], y: &mut [T::Piece]) {
        self.update(x, y, |_, _, product| product);
    }

    /// Replaces each entry of `y` by `change(row, entry, that row of A x)`.
    pub(super) fn update(
        &self,
        x: &[T::Piece],
        y: &mut [T::Piece],
        change: impl Fn(usize, T::Piece, T::Piece) -> T::Piece + Sync,
    ) {
        let task = |(task, y): (usize, &mut [T::Piece])| {
            for (row, y) in (task * ROWS_PER_TASK..).zip(y) {
                let span = self.starts[row]..self.starts[row + 1];
                let entries = self.values[span.clone()].iter().zip(&self.columns[span]);
                *y = change(row, *y, entries.map(|(value, &column)| value.times(&x[column as usize])).sum());
            }
        };
        if self.bytes() < PARALLEL_BYTES {
            task((0, y));
        } else {
            y.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(task);
        }
    }

    /// What a product reads of it.
    pub(super) fn bytes(&self) -> usize {
        self.values.len() * (size_of::<T>() + size_of::<u32>())
    }

    pub(super) fn diagonal(&self) -> Vec<T> {
        let entry =
            |row| self.row(row).find(|&(column, _)| column == row).map_or(T::default(), |(_, value)| value);
        (0..self.height()).map(entry).collect()
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let scaled = |(row, factor): (usize, T)| other.row(row).map(move |(at, value)| (at, factor * value));
        Self::from_rows(self.height(), other.width, |row| self.row(row).flat_map(scaled))
    }

    pub(super) fn transposed(&self) -> Self {
        let mut starts = vec![0; self.width + 1];
        self.columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..self.width).for_each(|column| starts[column + 1] += starts[column]);
        let mut next = starts.clone();
        let mut columns = self.columns.clone();
        let mut values = self.values.clone();
        for row in 0..self.height() {
            for (column, value) in self.row(row) {
                (columns[next[column]], values[next[column]]) = (row as u32, value.transposed());
                next[column] += 1;
            }
        }
        Self { width: self.height(), starts, columns, values }
    }
}
