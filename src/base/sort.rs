//! Stable sorts that share their compiled code. The standard ones are compiled anew, at 8 kB each, for every comparison.

use std::cmp::Ordering;

pub fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    let keys: Vec<_> = items.iter().map(key).collect();
    permute(items, order_by(keys.len(), &|a, b| keys[a].cmp(&keys[b])));
}

/// Sorts in the order of [`f64::total_cmp`]. This is the one for long lists.
pub fn by_value<T>(items: &mut [T], value: impl Fn(&T) -> f64) {
    permute(items, order_of(items.iter().map(value).zip(0..).collect()));
}

/// The items in ascending order, each once.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}

/// The index with the highest score, the last of equals; or 0 if there is none.
pub fn best(indices: impl IntoIterator<Item = usize>, score: impl Fn(usize) -> f64) -> usize {
    let scored = indices.into_iter().map(|index| (score(index), index));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, index)| index)
}

fn order_by(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.sort_by(|&a, &b| compare(a, b));
    order
}

fn order_of(mut values: Vec<(f64, usize)>) -> Vec<usize> {
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    values.into_iter().map(|(_, index)| index).collect()
}

/// Moves the item at `order[i]` to `i`, one cycle after another.
fn permute<T>(items: &mut [T], mut order: Vec<usize>) {
    for start in 0..order.len() {
        let mut at = start;
        while let from = std::mem::replace(&mut order[at], at)
            && from != start
        {
            items.swap(at, from);
            at = from;
        }
    }
}

#[test]
fn the_order_is_that_of_the_standard_stable_sort() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut expected: Vec<_> = (0..200).map(|index| (random.i8(-9..9), index)).collect();
    let [mut keyed, mut valued] = [expected.clone(), expected.clone()];
    expected.sort_by_key(|item| item.0);
    by_key(&mut keyed, |item| item.0);
    by_value(&mut valued, |item| item.0.into());
    assert!(keyed == expected && valued == expected);
}
