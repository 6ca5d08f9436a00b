//! The `schema` tool: JSON Schemas of case files and manifests.

use serde_json::{Map, Value, json};

use crate::settings::{Settings, schema_of};
use crate::workflow::manifest::{FORMAT, VERSION};
use crate::workflow::stage::{Stage, to_json};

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
    let mut schema = schema_of::<Settings>();
    loosen(&mut schema, &to_json(Settings::default()));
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
        "format": {"const": FORMAT},
        "version": {"const": VERSION},
        "stage": {"enum": Stage::ALL},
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
    schema["allOf"] = Stage::ALL.into_iter().map(promises).collect();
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
    let number = json!({"type": "number"});
    let count = json!({"type": "integer", "minimum": 1});
    // A run that ends early does not determine every figure.
    let figure = json!({"type": ["number", "null"]});
    let cavities = |figures: Value| {
        let cavity = object(figures);
        json!({"type": "object", "properties": {"lv": cavity, "rv": cavity}})
    };
    let beat = json!({
        "cavities": cavities(json!({
            "edv_ml": number, "esv_ml": number, "ef_percent": number, "peak_pressure_mmhg": number,
            "ejection_time_ms": figure,
        })),
        "wall_volume_change_percent": number,
        "longitudinal_shortening_percent": figure,
        "wall_thickening_percent": figure,
        "total_activation_ms": figure,
    });
    let (roles, results): (&[&str], _) = match stage {
        Stage::Mesh => (
            &["mesh", "surface"],
            json!({
                "vertices": count, "cells": count, "wall_volume_ml": number,
                "cavities": cavities(json!({"volume_ml": number})),
            }),
        ),
        Stage::Fibers => (&["fibers"], json!({})),
        Stage::Prestress => (
            &[],
            json!({"reload_error_mm": figure, "cavities": cavities(json!({"unloaded_volume_ml": figure}))}),
        ),
        Stage::Load => (&["table", "series"], json!({"cavities": cavities(json!({"volume_ml": number}))})),
        Stage::Ep => (&["maps"], json!({"total_activation_ms": figure, "qrs_ms": figure, "qt_ms": figure})),
        Stage::Calibrate => (
            &["case"],
            json!({"met": {"type": "boolean"}, "fitted": {"type": "object"}, "beats": {"type": "integer"}}),
        ),
        Stage::Flow => (
            &["cavity"],
            json!({"ejected_volume_ml": number, "regurgitant_volume_ml": number, "regurgitant_fraction_percent": number}),
        ),
        Stage::Beat => (&[], beat),
        Stage::Export => (&["pv_table", "series", "pv_loop", "report"], beat),
    };
    // The export of an `ep` stage has no pressures or volumes, and that of a flow need have no beat.
    let is_of_no_beat =
        object(json!({"results": object(json!({"source": {"enum": [Stage::Ep, Stage::Flow]}}))}));
    json!({
        "if": {"properties": {"stage": {"const": stage}}, "not": {"anyOf": [{"required": ["failure"]}, is_of_no_beat]}},
        "then": {"properties": {"files": {"required": roles}, "results": object(results)}},
    })
}

/// An object that has at least these properties.
fn object(properties: Value) -> Value {
    let names: Vec<_> = properties.as_object().into_iter().flat_map(Map::keys).collect();
    json!({"type": "object", "required": names, "properties": properties})
}
