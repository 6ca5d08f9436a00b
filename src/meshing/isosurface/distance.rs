//! Exact Euclidean distances on a lattice (Felzenszwalb and Huttenlocher 2012).

use super::lattice::Voxels;

/// The squared distance to nothing. Sums of it stay exact enough, and finite.
const FAR: f32 = 1e8;

impl Voxels<bool> {
    /// The distance from each node to the nearest that is set, where nodes lie `step` apart.
    pub fn distances(&self, step: f32) -> Voxels<f32> {
        let mut squares = self.map(|&is_set| if is_set { 0.0 } else { FAR });
        let (mut line, mut parabolas) = (Vec::new(), Vec::new());
        for (stride, length) in self.strides().into_iter().zip(self.size) {
            for block in squares.values.chunks_mut(stride * length) {
                for first in 0..stride {
                    line.clear();
                    line.extend(block[first..].iter().step_by(stride));
                    lower_envelope(&line, &mut parabolas);
                    let mut lowest = 0;
                    for at in (0..length).filter(|_| !parabolas.is_empty()) {
                        while parabolas.get(lowest + 1).is_some_and(|next| next.1 < at as f32) {
                            lowest += 1;
                        }
                        let tip = parabolas[lowest].0;
                        let along = at as f32 - tip as f32;
                        block[first + at * stride] = line[tip] + along * along;
                    }
                }
            }
        }
        squares.map(|square| step * square.sqrt())
    }
}

/// Those of the parabolas with tips at `heights` that are the lowest somewhere, each with where it begins to be.
fn lower_envelope(heights: &[f32], parabolas: &mut Vec<(usize, f32)>) {
    parabolas.clear();
    for (tip, &height) in heights.iter().enumerate().filter(|(_, height)| **height < FAR) {
        let mut from = f32::NEG_INFINITY;
        while let Some(&(last, last_from)) = parabolas.last() {
            from = ((height - heights[last]) / (tip - last) as f32 + (tip + last) as f32) / 2.0;
            if from > last_from {
                break;
            }
            parabolas.pop();
        }
        parabolas.push((tip, from));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_those_of_a_search_through_all_nodes() {
        let mut random = fastrand::Rng::with_seed(1);
        let set = Voxels { size: [9, 7, 8], values: (0..504).map(|_| random.f64() < 0.02).collect() };
        for (node, found) in set.distances(2.0).values.into_iter().enumerate() {
            let square = |other: usize| -> usize {
                let ends = set.coordinates(node).into_iter().zip(set.coordinates(other));
                ends.map(|(from, to)| from.abs_diff(to).pow(2)).sum()
            };
            let least = (0..504).filter(|&other| set.values[other]).map(square).min().unwrap();
            assert_eq!(found, 2.0 * (least as f32).sqrt());
        }
    }
}
