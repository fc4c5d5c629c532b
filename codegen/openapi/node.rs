//! Walks a parsed file without asking, at each step, what type a node has.

use serde_json::Value;

/// The members of an object. Anything else has none.
pub fn members(node: &Value) -> impl Iterator<Item = (&String, &Value)> {
    node.as_object().into_iter().flatten()
}

/// The items of an array. Anything else has none.
pub fn items(node: &Value) -> &[Value] {
    node.as_array().map_or(&[], Vec::as_slice)
}

/// The last segment of a `$ref`.
pub fn referenced_name(node: &Value) -> Option<&str> {
    node["$ref"].as_str()?.rsplit('/').next()
}
