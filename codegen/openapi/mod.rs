//! Reads 3GPP's OpenAPI files. The build script and the `auth5g` command both compile this module.

pub mod apis;
pub mod errata;
pub mod files;
pub mod operation;
pub mod shape;

use std::fmt;

use serde_json::Value;

pub type Result<T> = std::result::Result<T, Error>;

/// The OpenAPI files cannot be used. The message names the file and the place.
#[derive(Debug)]
pub struct Error(pub String);

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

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
