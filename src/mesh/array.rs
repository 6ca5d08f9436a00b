//! Named values on the points or cells of a mesh.

use crate::mesh::Point;

/// How an array's numbers are stored in a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    F32,
    F64,
    I32,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Array {
    pub name: String,
    pub components: usize,
    /// The components of the first item, then those of the second, and so on.
    pub values: Vec<f64>,
    pub storage: Storage,
}

impl Array {
    pub fn scalars(name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), components: 1, values: values.into_iter().collect(), storage: Storage::F64 }
    }

    pub fn integers(name: &str, values: impl IntoIterator<Item = i32>) -> Self {
        Self { storage: Storage::I32, ..Self::scalars(name, values.into_iter().map(f64::from)) }
    }

    pub fn vectors(name: &str, vectors: &[Point]) -> Self {
        Self { components: 3, ..Self::scalars(name, vectors.iter().flatten().copied()) }
    }

    /// Has it stored in single precision, which is enough for a picture and half the size.
    pub fn single(self) -> Self {
        Self { storage: Storage::F32, ..self }
    }

    /// The number of points or cells that it covers.
    pub fn items(&self) -> usize {
        self.values.len() / self.components
    }

    pub fn item(&self, index: usize) -> &[f64] {
        &self.values[index * self.components..][..self.components]
    }

    /// The items at `indices`, in that order.
    pub fn pick(&self, indices: impl IntoIterator<Item = usize>) -> Self {
        let values = indices.into_iter().flat_map(|index| self.item(index)).copied().collect();
        Self { name: self.name.clone(), values, ..*self }
    }

    /// Its items as vectors, or `None` unless it has three components.
    pub fn to_vectors(&self) -> Option<Vec<Point>> {
        (self.components == 3).then(|| self.values.chunks_exact(3).map(Point::from_column_slice).collect())
    }
}
