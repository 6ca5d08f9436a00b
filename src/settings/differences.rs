//! How two trees of settings differ.

use serde_json::Value;

use super::tree::{leaves, lookup, merge};
use super::{Settings, from_json, to_json};

/// Each key with its two values. A key that a tree lacks, as one from an earlier version may, has its default.
pub fn differences(first: &Value, second: &Value) -> Vec<(String, Value, Value)> {
    let in_full = |tree: &Value| {
        let mut full = Settings::defaults().clone();
        merge(&mut full, tree.clone());
        from_json::<Settings>(&full).map_or(full, to_json)
    };
    let [first, second] = [first, second].map(in_full);
    let mut keys: Vec<_> = leaves(&first).into_iter().chain(leaves(&second)).map(|(key, _)| key).collect();
    keys.sort_unstable();
    keys.dedup();
    let pairs =
        keys.into_iter().map(|key| (lookup(&first, &key).clone(), lookup(&second, &key).clone(), key));
    pairs
        .filter(|(a, b, _)| a != b && !a.is_object() && !b.is_object())
        .map(|(a, b, key)| (key, a, b))
        .collect()
}
