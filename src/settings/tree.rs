//! JSON trees addressed by dotted keys, such as `beat.dt_ms`.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub fn to_json(value: impl Serialize) -> Value {
    serde_json::to_value(value).expect("settings and results have only strings as keys")
}

/// Reads a tree as a type. An error begins with the key at fault.
///
/// Serde compiles a type's whole reader anew for each deserialiser, so settings, manifests and results all take this one.
pub fn from_json<T: DeserializeOwned>(tree: &Value) -> Result<T, String> {
    serde_path_to_error::deserialize(tree).map_err(|error| error.to_string())
}

/// Every value that is not a table with entries, under its dotted key. A list is one value.
pub fn leaves(tree: &Value) -> Vec<(String, &Value)> {
    let mut found = Vec::new();
    for (name, value) in tree.as_object().into_iter().flatten() {
        let inner = leaves(value);
        if inner.is_empty() {
            found.push((name.clone(), value));
        }
        found.extend(inner.into_iter().map(|(key, leaf)| (format!("{name}.{key}"), leaf)));
    }
    found
}

/// The value under `key`, or null.
pub fn lookup<'a>(tree: &'a Value, key: &str) -> &'a Value {
    key.split('.').fold(tree, |branch, name| &branch[name])
}

/// A tree that holds only `value` under `key`.
pub fn nest(key: &str, value: Value) -> Value {
    key.rsplit('.').fold(value, |inner, name| json!({ name: inner }))
}

/// Tables merge key by key; any other value replaces the earlier one.
pub fn merge(tree: &mut Value, layer: Value) {
    match (tree, layer) {
        (Value::Object(table), Value::Object(entries)) => {
            for (name, value) in entries {
                merge(table.entry(name).or_insert(Value::Null), value);
            }
        }
        (slot, value) => *slot = value,
    }
}

/// The leaves whose keys pass `keep`. Names with dots in them become nested tables.
pub fn select(tree: &Value, keep: impl Fn(&str) -> bool) -> Value {
    let mut selection = json!({});
    for (key, value) in leaves(tree).into_iter().filter(|(key, _)| keep(key)) {
        merge(&mut selection, nest(&key, value.clone()));
    }
    selection
}

/// Whether `key` is `pattern` or lies under it. A `*` stands for any part of one name.
pub fn matches(pattern: &str, key: &str) -> bool {
    let mut names = key.split('.');
    pattern.split('.').all(|wanted| names.next().is_some_and(|name| matches_name(wanted, name)))
}

fn matches_name(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(start).is_some_and(|tail| {
        (0..=tail.len()).filter_map(|skipped| tail.get(skipped..)).any(|end| matches_name(rest, end))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_merge_key_by_key_and_lists_are_replaced() {
        let mut tree = json!({"lv": {"a": 1, "b": 2}, "rv": {"a": 3, "b": 4}, "list": [1, 2]});
        merge(&mut tree, json!({"rv": {"a": 5}, "lv": {}, "list": [3]}));
        assert_eq!(tree, json!({"lv": {"a": 1, "b": 2}, "rv": {"a": 5, "b": 4}, "list": [3]}));
    }

    #[test]
    fn a_pattern_covers_whole_names_and_all_under_them() {
        assert!(matches("ep", "ep.cell"));
        assert!(!matches("ep", "epi.cell"));
        assert!(!matches("ep.cell", "ep"));
        assert!(matches("a.*.c*d*", "a.b.cxdy.e"));
        assert!(!matches("a.*c", "a.b.c"));
    }
}
