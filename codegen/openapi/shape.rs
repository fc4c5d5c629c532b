//! Brings the outermost level of a schema into one of a few shapes, whichever way 3GPP wrote it.
//!
//! No `oneOf`, `anyOf`, `allOf` or `not` is left. In their place stand:
//!
//! - `x-open`, on an enumeration that also takes other strings;
//! - `x-union`, a choice between types;
//! - `x-rules`, whatever only constrains a value, such as a `oneOf` of `required` lists.

use serde_json::{Map, Value, json};

use super::error::Result;
use super::files::{Files, MAX_DEPTH};
use super::node::{items, members};

const COMBINATORS: [&str; 3] = ["oneOf", "anyOf", "allOf"];

/// Keywords that are carried over as they stand.
const PLAIN: [&str; 29] = [
    "type",
    "discriminator",
    "format",
    "description",
    "nullable",
    "enum",
    "required",
    "pattern",
    "minLength",
    "maxLength",
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "multipleOf",
    "minItems",
    "maxItems",
    "uniqueItems",
    "minProperties",
    "maxProperties",
    "default",
    "deprecated",
    "readOnly",
    "writeOnly",
    "x-secret",
    "x-skip-invalid",
    "properties",
    "items",
    "additionalProperties",
];

/// The shape of a schema, or the `$ref` that it merely wraps.
pub fn flatten(files: &mut Files, node: &Value) -> Result<Value> {
    flatten_at(files, node, 0)
}

/// The shape of a schema through its references, and the last of those.
pub fn resolve(files: &mut Files, node: &Value) -> Result<(Option<String>, Value)> {
    resolve_at(files, node, 0)
}

fn flatten_at(files: &mut Files, node: &Value, depth: usize) -> Result<Value> {
    if let Some(reference) = node.get("$ref") {
        return Ok(json!({ "$ref": reference }));
    }
    let present = PLAIN.iter().filter_map(|&key| Some((key.to_owned(), node.get(key)?.clone())));
    let mut shape: Map<String, Value> = present.collect();
    if let Some(rule) = node.get("not") {
        append(&mut shape, "x-rules", [json!({ "not": rule })]);
    }

    for keyword in COMBINATORS {
        let Some(branches) = node[keyword].as_array() else { continue };
        if branches.iter().all(is_constraint) {
            append(&mut shape, "x-rules", [json!({ keyword: branches })]);
        } else if let [only] = &branches[..]
            && node.get("properties").is_none()
        {
            return flatten_at(files, only, depth);
        } else if keyword == "allOf" {
            for branch in branches {
                let (_, branch) = resolve_at(files, branch, depth)?;
                absorb(&mut shape, &branch);
            }
        } else if let Some(values) = open_enumeration(branches) {
            shape.insert("type".into(), json!("string"));
            shape.insert("enum".into(), values.clone());
            shape.insert("x-open".into(), json!(true));
        } else {
            shape.insert("x-union".into(), json!({ keyword: branches }));
        }
    }
    if shape.get("type").is_some_and(|kind| kind == "string")
        && let Some(values) = shape.get_mut("enum")
    {
        *values = items(values).iter().filter_map(as_text).collect();
    }
    Ok(Value::Object(shape))
}

/// A value of an enumeration of strings. YAML takes an unquoted `TRUE` or `1` for something else.
fn as_text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string().to_uppercase()),
    }
}

fn resolve_at(files: &mut Files, node: &Value, depth: usize) -> Result<(Option<String>, Value)> {
    let shape = flatten_at(files, node, depth)?;
    let Some(reference) = shape["$ref"].as_str() else { return Ok((None, shape)) };
    if depth > MAX_DEPTH {
        return Err(files.blame(reference, "refers to itself"));
    }
    let target = files.lookup(reference)?;
    let (further, shape) = resolve_at(files, &target, depth + 1)?;
    Ok((further.or(Some(reference.to_owned())), shape))
}

/// Adds what one branch of an `allOf` demands.
fn absorb(shape: &mut Map<String, Value>, branch: &Value) {
    for (keyword, value) in members(branch) {
        match keyword.as_str() {
            "description" => {}
            "required" | "x-rules" => append(shape, keyword, items(value).iter().cloned()),
            "properties" => {
                if let Value::Object(all) = shape.entry(keyword).or_insert(json!({})) {
                    all.extend(members(value).map(|(name, node)| (name.clone(), node.clone())));
                }
            }
            _ => {
                shape.entry(keyword).or_insert(value.clone());
            }
        }
    }
}

fn append(shape: &mut Map<String, Value>, list: &str, more: impl IntoIterator<Item = Value>) {
    if let Value::Array(all) = shape.entry(list).or_insert(json!([])) {
        all.extend(more);
    }
}

/// Whether a branch only constrains a value, and gives it no type.
pub fn is_constraint(node: &Value) -> bool {
    ["$ref", "type", "properties"].iter().all(|key| node.get(key).is_none())
        && COMBINATORS.iter().flat_map(|keyword| items(&node[keyword])).all(is_constraint)
}

/// 3GPP's extensible enumeration: a list of strings, or any other string (TS 29.501 5.3.12).
fn open_enumeration(branches: &[Value]) -> Option<&Value> {
    let [listed, other] = branches else { return None };
    let takes_any_string = other["type"] == "string" && other.get("enum").is_none();
    listed.get("enum").filter(|_| takes_any_string)
}
