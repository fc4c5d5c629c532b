//! What kind of Rust type a gathered schema becomes.

use serde_json::Value;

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
