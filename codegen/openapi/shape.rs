//! Brings the outermost level of a schema into one of a few shapes, whichever way 3GPP wrote it.
//!
//! No `oneOf`, `anyOf`, `allOf` or `not` is left. In their place stand:
//!
//! - `x-open`, on an enumeration that also takes other strings;
//! - `x-union`, a choice between types;
//! - `x-rules`, whatever only constrains a value, such as a `oneOf` of `required` lists;
//! - `nullable`, where a branch is 3GPP's `NullValue`.
//!
//! A shape that is a `$ref` has nothing beside it but [`OF_A_USE`].

use std::collections::{BTreeSet, VecDeque};

use serde_json::{Map, Value, json};

use super::error::Result;
use super::files::{Files, MAX_DEPTH};
use super::merge::{absorb, append};
use super::node::{items, members};

const COMBINATORS: [&str; 3] = ["oneOf", "anyOf", "allOf"];

/// Keywords that may say more of one use of a schema than the schema itself does.
pub const OF_A_USE: [&str; 5] = ["x-or-empty", "nullable", "readOnly", "writeOnly", "x-absent"];

/// Keywords that are carried over as they stand.
const PLAIN: [&str; 32] = [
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
    "x-absent",
    "x-absent-values",
    "x-nullable",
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
        return Ok(as_used(json!({ "$ref": reference }), node));
    }
    let present = PLAIN.iter().filter_map(|&key| Some((key.to_owned(), node.get(key)?.clone())));
    let mut shape: Map<String, Value> = present.collect();
    if let Some(rule) = node.get("not") {
        append(&mut shape, "x-rules", [json!({ "not": rule })]);
    }

    // A value must fit all of `parts`, and one branch of each of `choices`.
    let mut parts = Vec::new();
    let mut choices = Vec::new();
    for keyword in COMBINATORS {
        let branches = branches(files, node, keyword, &mut shape)?;
        if branches.is_empty() {
            continue;
        }
        if branches.iter().all(is_constraint) {
            append(&mut shape, "x-rules", [json!({ keyword: branches })]);
        } else if keyword == "allOf" || branches.len() == 1 {
            parts.extend(branches);
        } else if let Some(enumeration) = open_enumeration(&branches) {
            absorb(&mut shape, &enumeration);
        } else {
            choices.push(json!({ keyword: branches }));
        }
    }

    if let [only] = &parts[..]
        && choices.is_empty()
        && shape.keys().all(|keyword| keyword == "type" || is_remark(keyword))
    {
        return Ok(as_used(flatten_at(files, only, depth)?, &Value::Object(shape)));
    }
    for part in &parts {
        let (_, part) = resolve_at(files, part, depth)?;
        absorb(&mut shape, &part);
        choices.extend(part.get("x-union").filter(|choice| !choices.contains(choice)).cloned());
    }
    add_choices(files, &mut shape, choices, depth)?;
    settle_type(&mut shape);
    Ok(Value::Object(shape))
}

fn resolve_at(files: &mut Files, node: &Value, depth: usize) -> Result<(Option<String>, Value)> {
    let shape = flatten_at(files, node, depth)?;
    let Some(reference) = shape["$ref"].as_str() else { return Ok((None, shape)) };
    if !files.shapes.contains_key(reference) {
        if depth > MAX_DEPTH {
            let fault = format!("refers to itself, or lies more than {MAX_DEPTH} references deep");
            return Err(files.blame(reference, &fault));
        }
        let target = files.lookup(reference)?;
        let (further, resolved) = resolve_at(files, &target, depth + 1)?;
        let last = further.unwrap_or(reference.to_owned());
        files.shapes.insert(reference.to_owned(), (last, resolved));
    }
    let (last, resolved) = files.shapes[reference].clone();
    Ok((Some(last), as_used(resolved, &shape)))
}

/// Adds to a shape what the place where it is used says of it.
pub fn as_used(mut shape: Value, place: &Value) -> Value {
    for keyword in OF_A_USE.into_iter().filter(|&keyword| place[keyword] == true) {
        shape[keyword] = json!(true);
    }
    shape
}

/// Whether a keyword leaves the type of a schema as it is.
fn is_remark(keyword: &str) -> bool {
    OF_A_USE.contains(&keyword)
        || ["description", "example", "default", "deprecated"].contains(&keyword)
}

/// The branches of a combinator that say something. One that is only null makes `shape` nullable.
fn branches(
    files: &mut Files,
    node: &Value,
    keyword: &str,
    shape: &mut Map<String, Value>,
) -> Result<Vec<Value>> {
    let mut branches = Vec::new();
    for branch in items(&node[keyword]) {
        if keyword == "allOf" && members(branch).all(|(keyword, _)| is_remark(keyword)) {
            let uses = members(branch).filter(|(keyword, _)| OF_A_USE.contains(&keyword.as_str()));
            shape.extend(uses.map(|(keyword, value)| (keyword.clone(), value.clone())));
        } else if keyword != "allOf" && files.resolve(branch)?["enum"] == json!([null]) {
            shape.insert("nullable".into(), json!(true));
        } else {
            branches.push(branch.clone());
        }
    }
    Ok(branches)
}

/// A lone choice becomes a union. A struct cannot be one too, so beside `properties` a choice is a
/// rule, and the members of its branches become optional members of the struct.
fn add_choices(
    files: &mut Files,
    shape: &mut Map<String, Value>,
    mut choices: Vec<Value>,
    depth: usize,
) -> Result<()> {
    if choices.len() == 1 && !shape.contains_key("properties") {
        shape.insert("x-union".into(), choices.remove(0));
        return Ok(());
    }
    for choice in choices {
        if let Some(Value::Object(properties)) = shape.get_mut("properties") {
            for (name, schema) in members_of_forms(files, &choice, depth)? {
                properties.entry(name).or_insert(schema);
            }
        }
        append(shape, "x-rules", [choice]);
    }
    Ok(())
}

/// The members of all the forms of a choice. One on which they disagree may hold anything.
fn members_of_forms(files: &mut Files, choice: &Value, depth: usize) -> Result<Map<String, Value>> {
    let mut all = Map::new();
    let mut seen = BTreeSet::new();
    let mut pending = VecDeque::from([choice.clone()]);
    while let Some(choice) = pending.pop_front() {
        for branch in members(&choice).flat_map(|(_, branches)| items(branches)) {
            let (reference, form) = resolve_at(files, branch, depth + 1)?;
            if reference.is_some_and(|reference| !seen.insert(reference)) {
                continue;
            }
            for (name, schema) in members(&form["properties"]) {
                if all.entry(name).or_insert(schema.clone()) != schema {
                    all[name] = json!({});
                }
            }
            pending.extend(form.get("x-union").cloned());
        }
    }
    Ok(all)
}

/// Gives a shape the type that its other keywords imply, and drops those that are about another.
fn settle_type(shape: &mut Map<String, Value>) {
    let values = shape.get("enum").map_or(&[][..], items);
    let implied = if shape.contains_key("x-union") {
        None
    } else if shape.contains_key("properties") || shape.contains_key("additionalProperties") {
        Some("object")
    } else if shape.contains_key("items") {
        Some("array")
    } else {
        (!values.is_empty() && values.iter().all(Value::is_string)).then_some("string")
    };
    if let Some(implied) = implied {
        shape.entry("type").or_insert(json!(implied));
    }

    let kind = shape.get("type").and_then(Value::as_str).unwrap_or_default().to_owned();
    shape.retain(|keyword, _| match keyword.as_str() {
        "items" => kind == "array",
        "properties" | "additionalProperties" => kind == "object",
        _ => true,
    });
    if kind == "string"
        && let Some(values) = shape.get_mut("enum")
    {
        *values = as_texts(items(values));
    }
}

/// The distinct values of an enumeration of strings. YAML takes an unquoted `TRUE` or `1` for
/// something else.
pub fn as_texts(values: &[Value]) -> Value {
    let texts = values.iter().filter_map(|value| match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string().to_uppercase()),
    });
    let mut seen = BTreeSet::new();
    texts.filter(|text| seen.insert(text.clone())).collect()
}

/// Whether a branch only constrains a value, and gives it no type.
pub fn is_constraint(node: &Value) -> bool {
    ["$ref", "type", "properties"].iter().all(|key| node.get(key).is_none())
        && COMBINATORS.iter().flat_map(|keyword| items(&node[keyword])).all(is_constraint)
}

/// The shape of 3GPP's extensible enumeration: a list of values, or any other value of their type
/// (TS 29.501 5.3.12). Only strings get names.
fn open_enumeration(branches: &[Value]) -> Option<Value> {
    let listed = branches.iter().find(|branch| branch.get("enum").is_some())?;
    let other = branches.iter().find(|branch| {
        members(branch).all(|(keyword, _)| keyword == "type" || is_remark(keyword))
    })?;
    let values = listed.get("enum").filter(|_| branches.len() == 2)?;
    match other["type"].as_str()? {
        "string" if listed.get("type").is_none_or(|kind| kind == "string") => {
            Some(json!({ "type": "string", "enum": values, "x-open": true }))
        }
        "integer" if listed["type"] == "integer" => Some(json!({ "type": "integer" })),
        _ => None,
    }
}
