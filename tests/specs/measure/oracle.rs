//! Asks the `jsonschema` crate whether a value fits a schema.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use jsonschema::{Draft, Validator};
use serde_json::{Map, Value, json};

use super::openapi::{items, members};
use super::release::Release;

/// Keywords that mean the same in OpenAPI 3.0 and in JSON Schema 2020-12.
const SAME: &str = "type pattern minimum maximum multipleOf minLength maxLength minItems maxItems \
    uniqueItems minProperties maxProperties";

/// The formats that generated code checks. OpenAPI leaves the others to the application.
const FORMATS: [&str; 4] = ["byte", "date", "date-time", "uuid"];

/// One validator for many schemas, so that what they share is compiled once.
pub struct Oracle {
    validator: Validator,
    /// Each schema that can be asked about, by its text, and its member in the validator's object.
    entries: HashMap<String, (Value, String)>,
}

impl Oracle {
    /// An oracle for the given schemas, and for a `$ref` to any that they reach.
    pub fn new(release: &Release, schemas: Vec<Value>) -> Self {
        let mut translator =
            Translator { release, references: Vec::new(), indexes: HashMap::new() };
        let mut entries = HashMap::new();
        let mut properties = Map::new();
        let mut add = |schema: Value, translator: &mut Translator<'_>| {
            entries.entry(schema.to_string()).or_insert_with(|| {
                let member = properties.len().to_string();
                properties.insert(member.clone(), translator.translate(&schema));
                (schema, member)
            });
        };
        for schema in schemas {
            add(schema, &mut translator);
        }
        let mut definitions = Map::new();
        while let Some(reference) = translator.references.get(definitions.len()).cloned() {
            let definition = translator.translate(release.lookup(&reference));
            definitions.insert(definitions.len().to_string(), definition);
            add(json!({ "$ref": reference }), &mut translator);
        }
        let validator = jsonschema::options()
            .with_draft(Draft::Draft202012)
            .should_validate_formats(true)
            .with_format("byte", |text: &str| BASE64_STANDARD.decode(text).is_ok())
            .build(&json!({ "properties": properties, "$defs": definitions }))
            .unwrap_or_else(|error| panic!("{}: {error}", error.instance_path()));
        Self { validator, entries }
    }

    /// The oracle's own copy of a schema.
    pub fn kept(&self, schema: &Value) -> &Value {
        &self.entries[&schema.to_string()].0
    }

    pub fn accepts(&self, schema: &Value, value: &Value) -> bool {
        let (_, member) = &self.entries[&schema.to_string()];
        self.validator.is_valid(&json!({ member: value }))
    }
}

struct Translator<'a> {
    release: &'a Release,
    references: Vec<String>,
    indexes: HashMap<String, usize>,
}

impl Translator<'_> {
    fn index(&mut self, reference: &str) -> usize {
        *self.indexes.entry(reference.to_owned()).or_insert_with(|| {
            self.references.push(reference.to_owned());
            self.references.len() - 1
        })
    }

    fn translate(&mut self, node: &Value) -> Value {
        if node.is_boolean() {
            return node.clone();
        }
        let mut schema = json!({});
        match node["$ref"].as_str() {
            Some(reference) => schema["$ref"] = json!(format!("#/$defs/{}", self.index(reference))),
            None => self.add_keywords(node, &mut schema),
        }
        if node["nullable"] == true {
            return json!({ "if": { "type": "null" }, "else": schema });
        }
        schema
    }

    fn add_keywords(&mut self, node: &Value, schema: &mut Value) {
        for (keyword, value) in members(node) {
            let mut keyword = keyword.as_str();
            let translated = match keyword {
                "properties" => {
                    members(value).map(|(name, node)| (name, self.translate(node))).collect()
                }
                "oneOf" | "anyOf" | "allOf" => {
                    items(value).iter().map(|node| self.translate(node)).collect()
                }
                "items" | "additionalProperties" | "not" => self.translate(value),
                "enum" => json!(listed_values(node)),
                "required" => {
                    let names = items(value).iter().filter(|name| !self.is_one_way(node, name));
                    names.cloned().collect()
                }
                "format" if FORMATS.iter().any(|format| value == format) => value.clone(),
                "minimum" if node["exclusiveMinimum"] == true => {
                    keyword = "exclusiveMinimum";
                    value.clone()
                }
                "maximum" if node["exclusiveMaximum"] == true => {
                    keyword = "exclusiveMaximum";
                    value.clone()
                }
                _ if SAME.split_whitespace().any(|same| same == keyword) => value.clone(),
                _ => continue,
            };
            schema[keyword] = translated;
        }
    }

    /// Whether only requests, or only replies, must have a required member.
    fn is_one_way(&self, object: &Value, name: &Value) -> bool {
        let object = self.release.resolve(object);
        let property = &object["properties"][name.as_str().unwrap_or_default()];
        self.release.is("readOnly", property)
            || self.release.is("writeOnly", property)
            || items(&object["allOf"]).iter().any(|part| self.is_one_way(part, name))
    }
}

/// The values of an `enum`. Among strings, an unquoted `120` or `TRUE` is meant as a string.
pub fn listed_values(node: &Value) -> Vec<Value> {
    let values = items(&node["enum"]).iter();
    if node["type"] != "string" {
        return values.cloned().collect();
    }
    let texts = values.filter(|value| !value.is_null()).map(|value| match value {
        Value::String(_) => value.clone(),
        other => json!(other.to_string().to_uppercase()),
    });
    texts.collect()
}

/// Whether two values are the same to JSON Schema, for which `1` is `1.0`. If not, says where.
pub fn difference(sent: &Value, back: &Value) -> Option<String> {
    match (sent, back) {
        (Value::Object(ours), Value::Object(theirs)) => {
            ours.keys().chain(theirs.keys()).find_map(|name| {
                match (ours.get(name), theirs.get(name)) {
                    (Some(sent), Some(back)) => Some(format!("/{name}{}", difference(sent, back)?)),
                    (Some(_), None) => Some(format!("/{name} is lost")),
                    (None, _) => Some(format!("/{name} is added")),
                }
            })
        }
        (Value::Array(ours), Value::Array(theirs)) if ours.len() == theirs.len() => {
            let mut pairs = ours.iter().zip(theirs).enumerate();
            pairs.find_map(|(index, (sent, back))| {
                Some(format!("/{index}{}", difference(sent, back)?))
            })
        }
        _ if sent == back || (back.is_f64() && sent.as_f64() == back.as_f64()) => None,
        _ => Some(format!(" was {:.200} and is {:.200}", sent.to_string(), back.to_string())),
    }
}

#[test]
fn a_difference_is_found_and_placed() {
    let sent = json!({ "a": [1, { "b": null }], "c": u64::MAX });
    assert_eq!(difference(&sent, &json!({ "a": [1.0, { "b": null }], "c": u64::MAX })), None);
    let back = json!({ "a": [1, {}], "c": u64::MAX });
    assert_eq!(difference(&sent, &back).unwrap(), "/a/1/b is lost");
    assert!(difference(&sent, &json!({ "a": [1, { "b": null }], "c": u64::MAX - 1 })).is_some());
}
