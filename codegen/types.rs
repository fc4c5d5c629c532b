//! The Rust type of a bundled schema.

use std::collections::{BTreeMap, BTreeSet};

use heck::ToShoutySnakeCase;
use serde_json::Value;

use super::names::Name;
use super::openapi::members;
use super::schemas::forms;

/// Spells schemas as they are written inside one module.
pub struct Speller<'a> {
    pub module: &'a str,
    pub schemas: &'a BTreeMap<Name, Value>,
}

impl Speller<'_> {
    /// The type of a value of this schema, which may be null if the schema says so.
    pub fn type_of(&self, schema: &Value) -> String {
        let target = Name::of(schema);
        let definition = target.as_ref().map_or(schema, |name| &self.schemas[name]);
        let bare = match &target {
            Some(name) => self.path(name, &name.name),
            None => self.bare_type(schema),
        };
        if definition["nullable"] == true { format!("sbi::Nullable<{bare}>") } else { bare }
    }

    /// The type of a field or variant of `owner`, boxed if it would otherwise have no finite size.
    pub fn type_in(&self, owner: &Name, schema: &Value) -> String {
        let rust_type = self.type_of(schema);
        if self.embeds(schema, owner, &mut BTreeSet::new()) {
            format!("Box<{rust_type}>")
        } else {
            rust_type
        }
    }

    /// Whether a value of this schema holds one of `wanted` directly, and not in a list or a map.
    fn embeds(&self, schema: &Value, wanted: &Name, seen: &mut BTreeSet<Name>) -> bool {
        if let Some(name) = Name::of(schema) {
            return name == *wanted
                || (seen.insert(name.clone()) && self.embeds(&self.schemas[&name], wanted, seen));
        }
        let properties = members(&schema["properties"]).map(|(_, property)| property);
        properties.chain(forms(schema)).any(|part| self.embeds(part, wanted, seen))
    }

    /// Whether the type implements `sbi::Model`, as a body must.
    pub fn is_model(&self, schema: &Value) -> bool {
        match Name::of(schema) {
            Some(name) => self.is_model(&self.schemas[&name]),
            None if schema["nullable"] == true => false,
            None if schema["type"] == "array" => self.is_model(&schema["items"]),
            None => schema.get("properties").is_some() && schema.get("x-union").is_none(),
        }
    }

    /// The type of a schema that has no type of its own, leaving null aside.
    pub fn bare_type(&self, schema: &Value) -> String {
        match schema["type"].as_str() {
            _ if schema.get("$ref").is_some() => self.type_of(schema),
            Some("string") if schema["x-secret"] == true => "sbi::Secret".into(),
            Some("string") if schema["format"] == "byte" => "sbi::ByteArray".into(),
            Some("string") => "String".into(),
            Some("boolean") => "bool".into(),
            Some("number") => "f64".into(),
            Some("integer") => match (schema["minimum"].as_u64(), schema["maximum"].as_u64()) {
                (Some(_), Some(..=0xff)) => "u8".into(),
                (Some(_), Some(..=0xffff)) => "u16".into(),
                _ => "i64".into(),
            },
            Some("array") => format!("Vec<{}>", self.type_of(&schema["items"])),
            _ => match schema.get("additionalProperties").filter(|values| values.is_object()) {
                Some(values) => format!("sbi::Map<{}>", self.type_of(values)),
                None => "serde_json::Value".into(),
            },
        }
    }

    /// The path from this module to an item in the module of `name`.
    fn path(&self, name: &Name, item: &str) -> String {
        if name.module == self.module {
            item.to_owned()
        } else {
            format!("{}::{item}", name.module)
        }
    }

    /// The static that holds the schema of a named type.
    pub fn definition(&self, name: &Name) -> String {
        self.path(name, &(name.name.to_shouty_snake_case() + "_SCHEMA"))
    }
}
