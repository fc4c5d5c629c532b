//! Decides what becomes of schemas that contain themselves.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::cycles::cycles;
use super::kinds::{forms, is_alias};
use super::names::Name;
use super::openapi::{items, members};

/// Marks the schemas among `new` that need help to be Rust types:
///
/// - those that hold each other directly share an `x-cycle`, and box each other;
/// - a list or a map that holds only itself is `x-opaque`, since an alias cannot recur.
///
/// No other schema in `found` may refer to one of `new`. The error is a schema that is one of its
/// own forms or rules, against which no check of a value could end.
pub fn mark(found: &mut BTreeMap<Name, Value>, new: &[Name]) -> Result<(), Name> {
    let graph = |edges: fn(&Value) -> Vec<Name>| -> BTreeMap<Name, Vec<Name>> {
        new.iter().map(|name| (name.clone(), edges(&found[name]))).collect()
    };
    let [checked, held, aliased] = [checked_against, held_directly, aliased].map(graph);

    if let Some(name) = cycles(&checked).into_iter().flatten().next() {
        return Err(name.clone());
    }
    for cycle in cycles(&held) {
        for name in &cycle {
            set(found, name, "x-cycle", json!(cycle[0].key()));
        }
    }
    for name in cycles(&aliased).into_iter().flatten() {
        set(found, name, "x-opaque", json!(true));
    }
    Ok(())
}

fn set(found: &mut BTreeMap<Name, Value>, name: &Name, mark: &str, value: Value) {
    if let Some(schema) = found.get_mut(name) {
        schema[mark] = value;
    }
}

/// The schemas that the very same value is checked against.
fn checked_against(schema: &Value) -> Vec<Name> {
    let lists = ["x-rules", "oneOf", "anyOf", "allOf"].map(|keyword| items(&schema[keyword]));
    let branches = lists.into_iter().flatten().chain(forms(schema)).chain(schema.get("not"));
    branches.flat_map(checked_against).chain(Name::of(schema)).collect()
}

/// The schemas whose values lie inside this one's, and not in a list or a map.
fn held_directly(schema: &Value) -> Vec<Name> {
    let properties = members(&schema["properties"]).map(|(_, property)| property);
    properties.chain(forms(schema)).chain([schema]).filter_map(Name::of).collect()
}

/// The schemas that the right-hand side of an alias names.
fn aliased(schema: &Value) -> Vec<Name> {
    if !is_alias(schema) {
        return Vec::new();
    }
    let inner = ["items", "additionalProperties"].into_iter().filter_map(|key| schema.get(key));
    inner.flat_map(aliased).chain(Name::of(schema)).collect()
}
