//! Recursive coordinate bisection (Berger and Bokhari 1987), which orders items so that neighbours stand together.

use nalgebra::Vector3;

/// The lowest and the highest corner of the box around the points.
pub fn bounds(points: impl IntoIterator<Item = Vector3<f64>>) -> [Vector3<f64>; 2] {
    let empty = [f64::INFINITY, f64::NEG_INFINITY].map(Vector3::repeat);
    points.into_iter().fold(empty, |[low, high], point| [low.inf(&point), high.sup(&point)])
}

/// Splits the items across their longest extent, with `middle` of them on the lower side. Ties go by index.
pub fn split<'a>(items: &'a mut [usize], places: &[Vector3<f64>], middle: usize) -> [&'a mut [usize]; 2] {
    let [low, high] = bounds(items.iter().map(|&item| places[item]));
    let axis = (high - low).imax();
    items
        .select_nth_unstable_by(middle, |&a, &b| places[a][axis].total_cmp(&places[b][axis]).then(a.cmp(&b)));
    items.split_at_mut(middle).into()
}

/// Halves the items, between batches of `batch`, until no part has more than `most` batches. Each part ascends, and
/// `leaf` gets its number of batches.
pub fn order(
    items: &mut [usize],
    places: &[Vector3<f64>],
    batch: usize,
    most: usize,
    leaf: &mut dyn FnMut(usize),
) {
    let batches = items.len().div_ceil(batch);
    if batches <= most {
        items.sort_unstable();
        return leaf(batches);
    }
    for half in split(items, places, batches / 2 * batch) {
        order(half, places, batch, most, leaf);
    }
}
