//! Makes one shape of the branches of an `allOf`.

use serde_json::{Map, Value, json};

use super::node::{items, members};

/// Keywords that demand nothing of a value, so that two branches cannot disagree on them.
const ANNOTATIONS: [&str; 9] = [
    "default",
    "deprecated",
    "discriminator",
    "nullable",
    "readOnly",
    "writeOnly",
    "x-secret",
    "x-skip-invalid",
    // A second format adds nothing that 3GPP relies on.
    "format",
];

/// Adds what one branch demands. The branch is a shape, and its `x-union` is the caller's business.
pub fn absorb(shape: &mut Map<String, Value>, branch: &Value) {
    for (keyword, value) in members(branch) {
        match keyword.as_str() {
            "description" | "x-open" | "x-union" => {}
            "required" | "x-rules" => append(shape, keyword, items(value).iter().cloned()),
            "enum" => absorb_enumeration(shape, items(value), branch["x-open"] == true),
            "properties" => {
                if let Value::Object(all) = shape.entry(keyword).or_insert(json!({})) {
                    for (name, schema) in members(value) {
                        demand_too(all, name, schema);
                    }
                }
            }
            "items" | "additionalProperties" => demand_too(shape, keyword, value),
            _ if !shape.contains_key(keyword) => {
                shape.insert(keyword.clone(), value.clone());
            }
            _ if shape[keyword] == *value || ANNOTATIONS.contains(&keyword.as_str()) => {}
            _ => append(shape, "x-rules", [json!({ "allOf": [{ keyword: value }] })]),
        }
    }
}

/// Adds to a list whatever it does not hold yet.
pub fn append(shape: &mut Map<String, Value>, list: &str, more: impl IntoIterator<Item = Value>) {
    if let Value::Array(all) = shape.entry(list).or_insert(json!([])) {
        for item in more {
            if !all.contains(&item) {
                all.push(item);
            }
        }
    }
}

/// Makes the schema under `key` demand what `schema` does as well.
fn demand_too(schemas: &mut Map<String, Value>, key: &str, schema: &Value) {
    let both = match schemas.get(key) {
        None | Some(Value::Bool(true)) => schema.clone(),
        Some(known) if known == schema || items(&known["allOf"]).contains(schema) => return,
        Some(known) if known == false || schema == true => return,
        Some(_) if schema == false => json!(false),
        Some(known) => json!({ "allOf": [known, schema] }),
    };
    schemas.insert(key.to_owned(), both);
}

/// A value must be in every closed enumeration. The open ones only suggest names.
fn absorb_enumeration(shape: &mut Map<String, Value>, values: &[Value], is_open: bool) {
    let is_closed_already = shape.contains_key("enum") && !shape.contains_key("x-open");
    match (is_closed_already, is_open) {
        (true, true) => {}
        (true, false) => {
            let common = items(&shape["enum"]).iter().filter(|value| values.contains(value));
            shape["enum"] = common.cloned().collect();
        }
        (false, true) => {
            append(shape, "enum", values.iter().cloned());
            shape.insert("x-open".into(), json!(true));
        }
        (false, false) => {
            shape.insert("enum".into(), json!(values));
            shape.retain(|keyword, _| keyword != "x-open");
        }
    }
}
