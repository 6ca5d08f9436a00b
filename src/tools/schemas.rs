//! The `schema` tool: JSON Schemas of case files and manifests.

use serde_json::{Map, Value, json};

use crate::settings::{MANIFEST_FORMAT, Settings, nest};
use crate::workflow::manifest::VERSION;
use crate::workflow::stage::{Promised, Stage, StageSpec};

/// The JSON Schema of a case file, in TOML or JSON.
pub fn case_schema() -> Value {
    let mut schema = settings();
    schema["title"] = "myobeat case".into();
    schema["properties"]["$schema"] = json!({"type": "string"});
    schema["properties"]["preset"] =
        json!({"type": "string", "description": "The preset that this case builds on."});
    schema
}

fn settings() -> Value {
    let mut schema = Settings::schema().clone();
    loosen(&mut schema, Settings::defaults());
    schema
}

/// A case names only what it changes, and may give a number for a name. A type that serves several tables
/// has other defaults in each.
fn loosen(schema: &mut Value, default: &Value) {
    let Some(form) = schema.as_object_mut() else { return };
    form.shift_remove("required");
    form.shift_remove("default");
    if !default.is_null() && !default.is_object() {
        form.insert("default".into(), default.clone());
    }
    if let Some(Value::Array(kinds)) = form.get_mut("type")
        && kinds.contains(&"string".into())
    {
        kinds.push("number".into());
    }
    for (name, inner) in form.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten() {
        loosen(inner, &default[name]);
    }
}

/// The JSON Schema of a manifest, as stored or as printed. It allows fields that later versions add.
pub fn manifest_schema() -> Value {
    let text = json!({"type": "string"});
    let seconds = json!({"type": "number", "minimum": 0});
    let file = object(json!({"path": text, "sha256": {"type": "string", "pattern": "^[0-9a-f]{64}$"}}));
    let mut settings = settings();
    let dialect = settings.as_object_mut().and_then(|schema| schema.shift_remove("$schema"));
    allow_additions(&mut settings);
    let mut schema = object(json!({
        "format": {"const": MANIFEST_FORMAT},
        "version": {"const": VERSION},
        "stage": {"enum": Stage::all().collect::<Vec<_>>()},
        "tool_version": text,
        "inputs": {"type": "array", "items": file},
        "settings": settings,
        "files": {"type": "object", "additionalProperties": file},
        "results": {"type": ["object", "null"]},
        "warnings": {"type": "array", "items": text},
        "timing": object(json!({"wall_s": seconds, "cpu_s": seconds})),
    }));
    schema["$schema"] = dialect.into();
    schema["title"] = "myobeat manifest".into();
    schema["properties"]["dir"] =
        json!({"type": "string", "description": "The absolute folder; only on standard output."});
    schema["properties"]["failure"] =
        json!({"type": "string", "description": "Why the solver gave up; there are no results then."});
    schema["allOf"] = Stage::all().map(promises).collect();
    schema
}

fn allow_additions(schema: &mut Value) {
    if let Some(form) = schema.as_object_mut() {
        form.shift_remove("additionalProperties");
        form.values_mut().for_each(allow_additions);
    }
}

/// The files and results that a finished stage always has.
fn promises(stage: Stage) -> Value {
    let StageSpec { files, results, .. } = stage.spec();
    // The export of an `ep` stage has no pressures or volumes, and that of a flow need have no beat.
    let is_of_no_beat =
        object(json!({"results": object(json!({"source": {"enum": [Stage::Ep, Stage::Flow]}}))}));
    json!({
        "if": {"properties": {"stage": {"const": stage}}, "not": {"anyOf": [{"required": ["failure"]}, is_of_no_beat]}},
        "then": {"properties": {"files": {"required": files}, "results": promised_object(results)}},
    })
}

fn promised_object(fields: &[(&str, Promised)]) -> Value {
    let schema = |promised: &Promised| {
        let kind = match promised {
            Promised::Number => "number".into(),
            Promised::NumberOrNull => Value::from(&["number", "null"][..]),
            Promised::Integer => "integer".into(),
            Promised::Boolean => "boolean".into(),
            Promised::Object => "object".into(),
            Promised::PositiveInteger => return json!({"type": "integer", "minimum": 1}),
            Promised::PerCavity(fields) => {
                let cavity = promised_object(fields);
                return json!({"type": "object", "properties": {"lv": cavity, "rv": cavity}});
            }
        };
        nest("type", kind)
    };
    object(fields.iter().map(|(name, promised)| (*name, schema(promised))).collect())
}

/// An object that has at least these properties.
fn object(properties: Value) -> Value {
    let names: Vec<_> = properties.as_object().into_iter().flat_map(Map::keys).collect();
    json!({"type": "object", "required": names, "properties": properties})
}
