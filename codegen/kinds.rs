//! What kind of Rust type a gathered schema becomes, and what it is made of.

use serde_json::Value;

use super::names::Name;
use super::openapi::{items, members};

/// Whether an existing Rust type will do for the schema.
pub fn is_alias(schema: &Value) -> bool {
    enumeration(schema).is_none()
        && schema.get("properties").is_none()
        && schema.get("x-union").is_none()
}

/// The values of a schema that becomes an enum of strings.
pub fn enumeration(schema: &Value) -> Option<&Vec<Value>> {
    schema["enum"].as_array().filter(|values| schema["type"] == "string" && !values.is_empty())
}

/// The branches of a union.
pub fn forms(schema: &Value) -> impl Iterator<Item = &Value> {
    members(&schema["x-union"]).flat_map(|(_, branches)| items(branches))
}

/// The named schemas that a schema refers to for its value, or for any part of it.
pub fn named_parts(schema: &Value) -> Vec<Name> {
    let properties = members(&schema["properties"]).map(|(_, property)| property);
    let inner = ["items", "additionalProperties"].into_iter().filter_map(|key| schema.get(key));
    properties
        .chain(forms(schema))
        .chain(inner)
        .flat_map(named_parts)
        .chain(Name::of(schema))
        .collect()
}
