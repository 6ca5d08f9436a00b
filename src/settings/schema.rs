//! Checks keys, types and bounds against the JSON Schema of the settings.

use serde_json::Value;

use crate::{Error, Result};

/// Checks one layer of settings. `origin` names the file or flag that it came from.
pub struct Checker<'a> {
    pub root: &'a Value,
    pub origin: &'a str,
}

impl Checker<'_> {
    /// The layer as serde expects it: `2.0` for a count becomes `2`, and `Unload` becomes `unload`.
    pub fn conform(&self, layer: &Value) -> Result<Value> {
        self.value(self.root, layer, "")
    }

    fn value(&self, schema: &Value, value: &Value, key: &str) -> Result<Value> {
        let forms = forms(schema);
        let mut inner_error = None;
        for form in &forms {
            let outcome = match value {
                Value::Object(table) if allows(form, "object") => self.table(form, table, key),
                Value::Array(items) if allows(form, "array") && has_length(form, items.len()) => {
                    self.list(form, items, key)
                }
                _ => match scalar(form, value) {
                    Some(value) => Ok(value),
                    None => continue,
                },
            };
            match outcome {
                Ok(value) => return Ok(value),
                Err(error) => inner_error = inner_error.or(Some(error)),
            }
        }
        Err(inner_error.unwrap_or_else(|| {
            Error::input(
                format!("{}: {key} cannot be {value}", self.origin),
                format!("give {}", accepted(schema)),
            )
        }))
    }

    fn table(&self, form: &Value, table: &serde_json::Map<String, Value>, key: &str) -> Result<Value> {
        let entry = |(name, value): (&String, &Value)| {
            let key = join(key, name);
            match form["properties"].get(name).unwrap_or(&form["additionalProperties"]) {
                Value::Bool(false) => Err(self.unknown(form, &key, value)),
                schema => Ok((name.clone(), self.value(schema, value, &key)?)),
            }
        };
        table.iter().map(entry).collect()
    }

    fn list(&self, form: &Value, items: &[Value], key: &str) -> Result<Value> {
        let item = |(index, item)| {
            let schema = form["prefixItems"].get(index).unwrap_or(&form["items"]);
            self.value(schema, item, &format!("{key}[{index}]"))
        };
        items.iter().enumerate().map(item).collect()
    }

    fn unknown(&self, form: &Value, key: &str, value: &Value) -> Error {
        let section = key.rsplit_once('.').map_or("", |(section, _)| section);
        let key = match super::tree::leaves(value).first() {
            Some((rest, _)) => join(key, rest),
            None => key.to_owned(),
        };
        let names = form["properties"].as_object().into_iter().flatten().map(|(name, _)| name.as_str());
        let choices = format!(
            "{} {}",
            if section.is_empty() { "the sections are".to_owned() } else { format!("{section} has") },
            names.collect::<Vec<_>>().join(", ")
        );
        let known = keys(form, section).into_iter().chain(keys(self.root, ""));
        let remedy = match nearest(&key, known) {
            Some(nearest) => format!("did you mean {nearest}?"),
            None => choices,
        };
        Error::input(format!("{}: there is no setting {key}", self.origin), remedy)
    }
}

pub fn join(section: &str, name: &str) -> String {
    if section.is_empty() { name.to_owned() } else { format!("{section}.{name}") }
}

/// The alternatives of an enum or an option, or else the schema itself.
pub fn forms(schema: &Value) -> Vec<&Value> {
    match schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        Some(alternatives) => alternatives.iter().flat_map(forms).collect(),
        None => vec![schema],
    }
}

/// The dotted keys of all sections and settings under `schema`.
pub fn keys(schema: &Value, section: &str) -> Vec<String> {
    let mut found = Vec::new();
    for (name, inner) in forms(schema).into_iter().filter_map(|form| form["properties"].as_object()).flatten()
    {
        let key = join(section, name);
        found.extend(keys(inner, &key));
        found.push(key);
    }
    found
}

/// Whether the setting with this dotted key takes free text and no number.
pub fn is_text(schema: &Value, key: &str) -> bool {
    let inner = |schema, name: &str| forms(schema).into_iter().find_map(|form| form["properties"].get(name));
    key.split('.').try_fold(schema, inner).is_some_and(|schema| {
        let takes =
            |kind| forms(schema).into_iter().any(|form| choices(form).is_none() && allows(form, kind));
        takes("string") && !["number", "integer", "boolean"].into_iter().any(takes)
    })
}

/// Finds a slip of the finger, a key without its unit, and a key in the wrong section.
fn nearest(key: &str, known: impl Iterator<Item = String>) -> Option<String> {
    const LEAST_LIKENESS: f64 = 0.65;
    let key = key.to_lowercase();
    let last = |key: &str| key.rsplit('.').next().unwrap_or(key).to_owned();
    let likeness = |other: &String| {
        let spelling = strsim::normalized_damerau_levenshtein(&key, other);
        if other.starts_with(&format!("{key}_")) || last(other) == last(&key) {
            spelling.max(0.8 + 0.1 * spelling)
        } else {
            spelling
        }
    };
    let best = known.min_by(|a, b| likeness(b).total_cmp(&likeness(a)))?;
    (likeness(&best) >= LEAST_LIKENESS).then_some(best)
}

fn allows(form: &Value, kind: &str) -> bool {
    match &form["type"] {
        Value::Null => true,
        Value::Array(kinds) => kinds.iter().any(|allowed| allowed == kind),
        allowed => allowed == kind,
    }
}

fn has_length(form: &Value, length: usize) -> bool {
    form["minItems"].as_u64().is_none_or(|least| length as u64 >= least)
        && form["maxItems"].as_u64().is_none_or(|most| length as u64 <= most)
}

fn choices(form: &Value) -> Option<&[Value]> {
    form.get("const").map(std::slice::from_ref).or(form["enum"].as_array().map(Vec::as_slice))
}

fn scalar(form: &Value, value: &Value) -> Option<Value> {
    if let Some(choices) = choices(form) {
        let is_same = |choice: &&Value| choice.to_string().eq_ignore_ascii_case(&value.to_string());
        return choices.iter().find(is_same).cloned();
    }
    match value {
        Value::Null if allows(form, "null") => Some(Value::Null),
        Value::Bool(_) if allows(form, "boolean") => Some(value.clone()),
        Value::String(_) if allows(form, "string") => Some(value.clone()),
        Value::Number(_) if allows(form, "number") => in_bounds(form, value).map(Value::from),
        Value::Number(_) if allows(form, "integer") => {
            let is_whole = |number: &f64| (*number as i64) as f64 == *number;
            in_bounds(form, value).filter(is_whole).map(|number| Value::from(number as i64))
        }
        Value::Number(number) if allows(form, "string") => Some(number.to_string().into()),
        _ => None,
    }
}

type Inequality = fn(&f64, &f64) -> bool;

const BOUNDS: [(&str, &str, Inequality); 4] = [
    ("minimum", "at least", f64::ge),
    ("exclusiveMinimum", "above", f64::gt),
    ("maximum", "at most", f64::le),
    ("exclusiveMaximum", "below", f64::lt),
];

fn in_bounds(form: &Value, value: &Value) -> Option<f64> {
    value.as_f64().filter(|number| {
        BOUNDS.iter().all(|(bound, _, holds)| form[bound].as_f64().is_none_or(|limit| holds(number, &limit)))
    })
}

/// What a setting accepts, to follow the word "give".
pub fn accepted(schema: &Value) -> String {
    forms(schema).into_iter().filter_map(describe).collect::<Vec<_>>().join(" or ")
}

fn describe(form: &Value) -> Option<String> {
    if let Some(choices) = choices(form) {
        return Some(choices.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" or "));
    }
    let kinds = [
        ("number", "a finite number"),
        ("integer", "a whole number"),
        ("boolean", "true or false"),
        ("string", "a text"),
        ("array", "a list in square brackets"),
        ("object", "a table of settings, or name one of its keys"),
    ];
    let (_, kind) = kinds.into_iter().find(|(kind, _)| allows(form, kind))?;
    let bounds =
        BOUNDS.iter().filter_map(|(bound, words, _)| Some(format!("{words} {}", form[bound].as_f64()?)));
    let lengths = [("minItems", "at least"), ("maxItems", "at most")]
        .into_iter()
        .filter_map(|(bound, words)| Some(format!("{words} {} long", form[bound].as_u64()?)));
    let limits = bounds.chain(lengths).collect::<Vec<_>>().join(" and ");
    let whole = if limits.is_empty() { kind.to_owned() } else { format!("{kind}, {limits}") };
    let item = form.get("items").filter(|item| item.get("maximum").is_some()).and_then(describe);
    Some(item.map_or(whole.clone(), |item| format!("{whole}, each item {item}")))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn conform(layer: Value) -> std::result::Result<Value, String> {
        let table =
            |properties| json!({"type": "object", "additionalProperties": false, "properties": properties});
        let stimulus = table(json!({
            "start_ms": {"type": "number", "minimum": 0},
            "at_mm": {"type": "array", "items": {"type": "number"}, "minItems": 3, "maxItems": 3},
        }));
        let root = table(json!({
            "beat": table(json!({
                "dt_ms": {"type": ["number", "null"], "minimum": 0.01, "maximum": 10},
                "beats": {"type": "integer", "minimum": 1},
                "scheme": {"oneOf": [{"const": "segregated"}, {"const": "monolithic"}]},
            })),
            "ep": table(json!({"stimuli": {"type": "array", "items": stimulus}})),
        }));
        Checker { root: &root, origin: "case.toml" }.conform(&layer).map_err(|error| error.to_string())
    }

    #[test]
    fn harmless_spellings_become_the_usual_ones() {
        let layer = json!({"beat": {"dt_ms": 1, "beats": 2.0, "scheme": "Segregated"}});
        assert_eq!(conform(layer), Ok(json!({"beat": {"dt_ms": 1.0, "beats": 2, "scheme": "segregated"}})));
    }

    #[test]
    fn refusals_name_the_origin_the_key_the_value_and_the_remedy() {
        for (layer, problem, remedy) in [
            (json!({"beat": {"dt_ms": 0}}), "beat.dt_ms cannot be 0", "at least 0.01 and at most 10"),
            (json!({"beat": {"dt_ms": "nan"}}), "beat.dt_ms cannot be \"nan\"", "a finite number"),
            (json!({"beat": {"beats": 1.5}}), "beat.beats cannot be 1.5", "a whole number"),
            (json!({"beat": {"beats": 1e30}}), "beat.beats cannot be 1e", "a whole number"),
            (json!({"beat": {"scheme": "x"}}), "beat.scheme cannot be \"x\"", "segregated or monolithic"),
            (json!({"beat": 1}), "beat cannot be 1", "a table"),
            (
                json!({"ep": {"stimuli": [{}, {"start_ms": -1}]}}),
                "ep.stimuli[1].start_ms cannot",
                "at least 0",
            ),
            (
                json!({"ep": {"stimuli": [{"at_mm": [1, 2]}]}}),
                "ep.stimuli[0].at_mm cannot",
                "at least 3 long",
            ),
        ] {
            let message = conform(layer).unwrap_err();
            assert!(
                message.starts_with(&format!("case.toml: {problem}")) && message.contains(remedy),
                "{message}"
            );
        }
    }

    #[test]
    fn an_unknown_key_leads_to_the_one_that_was_meant() {
        for (layer, remedy) in [
            (json!({"beat": {"shceme": 1}}), "did you mean beat.scheme?"),
            (json!({"beat": {"dt": 1}}), "did you mean beat.dt_ms?"),
            (json!({"baet": {"dt_ms": 1}}), "did you mean beat.dt_ms?"),
            (json!({"dt_ms": 1}), "did you mean beat.dt_ms?"),
            (json!({"ep": {"beats": 1}}), "did you mean beat.beats?"),
            (json!({"ep": {"stimuli": [{"start": 1}]}}), "did you mean ep.stimuli[0].start_ms?"),
            (json!({"beat": {"colour": 1}}), "beat has dt_ms, beats, scheme"),
        ] {
            let message = conform(layer).unwrap_err();
            assert!(message.ends_with(remedy), "{message}");
        }
    }
}
