//! The Rust type of a bundled schema.

use std::collections::{BTreeMap, BTreeSet};
use std::iter;

use heck::ToShoutySnakeCase;
use serde_json::Value;

use super::kinds::forms;
use super::names::Name;
use super::openapi::items;

/// Spells schemas as they are written inside one module.
pub struct Speller<'a> {
    pub module: &'a str,
    pub schemas: &'a BTreeMap<Name, Value>,
}

impl Speller<'_> {
    /// The type of a value of this schema, which may be null if the schema says so.
    pub fn type_of(&self, schema: &Value) -> String {
        self.or_null(schema, self.bare_type(schema))
    }

    /// The type of a field or variant of `owner`, boxed if it would otherwise have no finite size.
    pub fn type_in(&self, owner: &Name, schema: &Value) -> String {
        let cycle = self.schemas[owner].get("x-cycle");
        if cycle.is_some() && self.target(schema).get("x-cycle") == cycle {
            return self.or_null(schema, format!("Box<{}>", self.bare_type(schema)));
        }
        self.type_of(schema)
    }

    fn or_null(&self, schema: &Value, bare: String) -> String {
        if self.is_nullable(schema) { format!("sbi::Nullable<{bare}>") } else { bare }
    }

    /// The schema itself, and then each one that it leads to by a bare reference.
    pub fn chain<'s>(&'s self, schema: &'s Value) -> impl Iterator<Item = &'s Value> {
        iter::successors(Some(schema), |schema| self.schemas.get(&Name::of(schema)?))
    }

    /// The schema at the end of any references.
    pub fn target<'s>(&'s self, schema: &'s Value) -> &'s Value {
        self.chain(schema).last().unwrap_or(schema)
    }

    /// Whether a flag such as `readOnly` is set on the schema, or on one that it refers to.
    pub fn is(&self, flag: &str, schema: &Value) -> bool {
        self.chain(schema).any(|schema| schema[flag] == true)
    }

    /// Whether the type is wrapped in `Nullable`. One that holds any JSON need not be.
    pub fn is_nullable(&self, schema: &Value) -> bool {
        (self.is("nullable", schema) || self.is("x-nullable", schema))
            && !is_any(self.target(schema))
    }

    /// Whether null may be a value of the type, wrapped or not.
    pub fn may_hold_null(&self, schema: &Value) -> bool {
        let mut seen = BTreeSet::new();
        let mut pending = vec![schema];
        while let Some(schema) = pending.pop() {
            if self.is("nullable", schema) || is_any(self.target(schema)) {
                return true;
            }
            if Name::of(schema).is_some_and(|name| seen.insert(name)) {
                pending.extend(forms(self.target(schema)));
            }
        }
        false
    }

    /// Whether a member of an object is there in requests and in replies alike. A required member
    /// that is `readOnly` or `writeOnly` is not (OpenAPI 3.0.3, Schema Object).
    pub fn is_always_present(&self, object: &Value, member: &str) -> bool {
        let property = &object["properties"][member];
        items(&object["required"]).iter().any(|required| required == member)
            && !self.is("readOnly", property)
            && !self.is("writeOnly", property)
    }

    /// Whether the edition lacks a member that the code can do without, which is then never read.
    /// One that it cannot do without is still demanded, so that a message which lacks it fails.
    pub fn is_ignored(&self, object: &Value, member: &str) -> bool {
        self.is("x-absent", &object["properties"][member])
            && !self.is_always_present(object, member)
    }

    /// The type of a reference, or of a schema that has no type of its own, leaving null aside.
    pub fn bare_type(&self, schema: &Value) -> String {
        if let Some(name) = Name::of(schema) {
            return self.path(&name, &name.name);
        }
        match schema["type"].as_str() {
            _ if schema["x-opaque"] == true => "serde_json::Value".into(),
            Some("string") if schema["x-secret"] == true => "sbi::Secret".into(),
            Some("string") if schema["format"] == "byte" => "sbi::ByteArray".into(),
            Some("string") => "String".into(),
            Some("boolean") => "bool".into(),
            Some("number") => "f64".into(),
            Some("integer") if is_unsigned_64(schema) => "u64".into(),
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

/// Whether a schema says nothing of the type of its values.
fn is_any(schema: &Value) -> bool {
    schema.get("type").is_none() && schema.get("x-union").is_none()
}

/// Whether an integer is declared to reach beyond `i64`, and not below zero.
pub fn is_unsigned_64(schema: &Value) -> bool {
    let is_wide = schema["maximum"].as_f64().is_some_and(|bound| bound >= i64::MAX as f64)
        && !schema["maximum"].is_i64();
    schema["format"] == "uint64" || (is_wide && schema["minimum"].is_u64())
}
