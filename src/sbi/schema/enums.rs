//! How generated enums are read: unions, and enumerations that take any text.

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error};

use super::json::Json;
use super::rules::{Rule, Schema};

/// A value that is about to be read as one form of a union.
pub struct Form<'a>(&'a Json<'a>);

impl Form<'_> {
    pub fn read<T: DeserializeOwned>(&self) -> Option<T> {
        T::deserialize(self.0).ok()
    }
}

/// Reads a union, given a reader for each of its forms in the order of the schema, and then one
/// for a value that no form holds whole, if the union can have such a value.
///
/// The schema chooses the form. serde's own untagged enums take the first variant that has all its
/// members, which is the wrong one if a peer sends the members of both and leaves some empty.
pub fn read_union<'de, D: Deserializer<'de>, T>(
    value: D,
    schema: &Schema,
    readers: &[fn(&Form<'_>) -> Option<T>],
) -> Result<T, D::Error> {
    let json = Json::deserialize(value)?;
    let form = Form(&json);
    let chosen = schema.rules().iter().find_map(|rule| match rule {
        Rule::Union(union) => readers.get(union.variant_of(&json)?),
        _ => None,
    });
    let value = match chosen {
        Some(read) => read(&form),
        // serde can be used without the schema's checks, and then any form that can be read will do.
        None => readers.iter().find_map(|read| read(&form)),
    };
    value.ok_or_else(|| D::Error::custom("the value has none of its forms"))
}

/// Reads an enumeration that takes any text. `variant` turns the text into the enum.
pub fn open_enum<'de, D: Deserializer<'de>, T>(
    value: D,
    variant: fn(&str) -> T,
) -> Result<T, D::Error> {
    Ok(variant(&String::deserialize(value)?))
}
