//! Values on a box of voxels or nodes.

use crate::mesh::Point;

/// The nodes that one value is drawn from, each with its weight.
pub type Taps = Vec<(usize, f32)>;

#[derive(Debug, Clone)]
pub struct Voxels<T> {
    pub size: [usize; 3],
    /// The values, with the first axis running fastest.
    pub values: Vec<T>,
}

impl<T> Voxels<T> {
    pub fn strides(&self) -> [usize; 3] {
        [1, self.size[0], self.size[0] * self.size[1]]
    }

    /// The steps in `values` to half of the 26 neighbours; the others lie as far back.
    pub fn touching_steps(&self) -> Vec<usize> {
        let [_, row, slice] = self.strides();
        let middles = [row, slice - row, slice, slice + row];
        middles.into_iter().flat_map(|middle| middle - 1..=middle + 1).chain([1]).collect()
    }

    pub fn coordinates(&self, index: usize) -> [usize; 3] {
        let [_, row, slice] = self.strides();
        [index % row, index % slice / row, index / slice]
    }

    pub fn map<U>(&self, change: impl FnMut(&T) -> U) -> Voxels<U> {
        Voxels { size: self.size, values: self.values.iter().map(change).collect() }
    }
}

impl Voxels<bool> {
    pub fn count(&self) -> usize {
        self.values.iter().filter(|&&set| set).count()
    }

    pub fn set(&mut self, nodes: &[usize], value: bool) {
        nodes.iter().for_each(|&node| self.values[node] = value);
    }

    fn set_nodes(&self) -> impl Iterator<Item = [usize; 3]> {
        self.values.chunks(self.size[0]).enumerate().flat_map(|(row, values)| {
            let j = row % self.size[1];
            let k = row / self.size[1];
            values.iter().enumerate().filter(|(_, set)| **set).map(move |(i, _)| [i, j, k])
        })
    }

    /// The number of set nodes in each layer across each axis.
    pub fn layer_counts(&self) -> [Vec<usize>; 3] {
        let mut counts = self.size.map(|length| vec![0; length]);
        self.set_nodes().for_each(|node| (0..3).for_each(|axis| counts[axis][node[axis]] += 1));
        counts
    }

    /// The bounding box of what is set, with its axes in `order` and an empty margin, and where that box
    /// began. `None` if nothing is set.
    pub fn cropped(&self, order: [usize; 3], margin: usize) -> Option<(Self, Point)> {
        let counts = self.layer_counts();
        let mut low = [0; 3];
        let mut size = [0; 3];
        for (new, old) in order.into_iter().enumerate() {
            low[new] = counts[old].iter().position(|&count| count > 0)?;
            size[new] = counts[old].iter().rposition(|&count| count > 0)? + 1 - low[new] + 2 * margin;
        }
        let mut cropped = Self { size, values: vec![false; size.iter().product()] };
        let strides = cropped.strides();
        for node in self.set_nodes() {
            let index: usize = (0..3).map(|new| (node[order[new]] - low[new] + margin) * strides[new]).sum();
            cropped.values[index] = true;
        }
        Some((cropped, Point::from(low.map(|layer| layer as f64))))
    }
}

impl Voxels<f32> {
    /// Resamples along `axis`, with a layer for each item of `layers`.
    pub fn resampled(&self, axis: usize, layers: &[Taps]) -> Self {
        let run = self.strides()[axis];
        let mut size = self.size;
        size[axis] = layers.len();
        let mut values = vec![0.0; size.iter().product()];
        for (old, new) in self.values.chunks(run * self.size[axis]).zip(values.chunks_mut(run * layers.len()))
        {
            for (new, taps) in new.chunks_mut(run).zip(layers) {
                for &(layer, weight) in taps {
                    new.iter_mut().zip(&old[layer * run..]).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        Self { size, values }
    }

    /// Averages with the weights `kernel(x)`, where x goes from -1 to 1 over `reach` nodes either way.
    pub fn blurred(&self, reach: Point, kernel: fn(f64) -> f64) -> Self {
        (0..3).fold(self.clone(), |lattice, axis| {
            let last = self.size[axis] - 1;
            let layers: Vec<_> =
                (0..=last).map(|at| taps(at as f64, reach[axis], [0, last], kernel)).collect();
            lattice.resampled(axis, &layers)
        })
    }
}

/// Weights that sum to 1. Beyond `first` and `last`, those layers repeat.
pub fn taps(centre: f64, reach: f64, [first, last]: [usize; 2], kernel: fn(f64) -> f64) -> Taps {
    let layers = (centre - reach).ceil() as isize..=(centre + reach).floor() as isize;
    let weight = |layer: isize| kernel((layer as f64 - centre) / reach);
    let sum: f64 = layers.clone().map(weight).sum();
    layers.map(|layer| ((layer.max(0) as usize).clamp(first, last), (weight(layer) / sum) as f32)).collect()
}
