//! OpenAPI 3.0 schemas on the `jsonschema` crate, and its findings in plain words.

use std::collections::HashMap;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use jsonschema::error::ValidationErrorKind as Kind;
use jsonschema::{Draft, PatternCache, ValidationError};
use serde_json::{Map, Value, json};

use super::SpecError;
use super::openapi::files::Files;
use super::openapi::shape::is_constraint;
use super::openapi::{items, members};

/// No more faults than this are told of one message, whose sender chooses how many it has.
const MAX_FAULTS: usize = 16;

#[derive(Clone)]
pub(super) struct Schema(Arc<jsonschema::Validator>);

impl Schema {
    /// No fault quotes a value, which may be a key.
    pub(super) fn faults(&self, json: &[u8]) -> Vec<String> {
        match serde_json::from_slice::<Value>(json) {
            Ok(body) => {
                self.0.iter_errors(&body).flat_map(|e| explain(&e)).take(MAX_FAULTS).collect()
            }
            Err(_) if json.is_empty() => vec!["the body is missing".to_owned()],
            Err(error) => vec![format!("the body is not JSON: {error}")],
        }
    }
}

fn explain(error: &ValidationError<'_>) -> Vec<String> {
    let pointer = error.instance_path().as_str();
    let place = if pointer.is_empty() { "the body" } else { pointer };
    let fault = match error.kind() {
        Kind::Required { property } => {
            format!("{pointer}/{} is missing", property.as_str().unwrap_or_default())
        }
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            // If only one form is of the value's type, that is the one the sender meant.
            let mistyped = |fault: &ValidationError<'_>| {
                matches!(fault.kind(), Kind::Type { .. })
                    && fault.instance_path().as_str() == pointer
            };
            let mut meant = context.iter().filter(|faults| !faults.iter().any(mistyped));
            match (meant.next(), meant.next()) {
                (Some(faults), None) => return faults.iter().flat_map(explain).collect(),
                _ => format!("{place} has none of the forms that it may take"),
            }
        }
        Kind::OneOfMultipleValid { .. } | Kind::Not { .. } => {
            format!("{place} combines members that exclude each other")
        }
        _ => error.masked_with(place).to_string(),
    };
    vec![fault]
}

/// Compiles each distinct schema once.
pub(super) struct Compiler {
    pub(super) files: Files,
    compiled: HashMap<String, Schema>,
    patterns: PatternCache,
}

impl Compiler {
    pub(super) fn new(files: Files) -> Self {
        Self { files, compiled: HashMap::new(), patterns: PatternCache::new() }
    }

    pub(super) fn compile(&mut self, node: &Value) -> Result<Schema, SpecError> {
        let key = node.to_string();
        if let Some(known) = self.compiled.get(&key) {
            return Ok(known.clone());
        }

        let mut references = Vec::new();
        let root = translate(node, &mut references);
        let mut definitions = Map::new();
        while let Some(reference) = references.get(definitions.len()).cloned() {
            let target = self.files.lookup(&reference)?;
            definitions.insert(definitions.len().to_string(), translate(&target, &mut references));
        }

        let is_base64 = |text: &str| BASE64_STANDARD.decode(text).is_ok();
        let validator = jsonschema::options()
            .with_draft(Draft::Draft202012)
            .with_pattern_cache(self.patterns.clone())
            .should_validate_formats(true)
            .with_format("byte", is_base64)
            // Release 15's spelling.
            .with_format("base64", is_base64)
            .build(&json!({ "allOf": [root], "$defs": definitions }))
            .map_err(|error| self.unusable(&error, &references))?;
        Ok(self.compiled.entry(key).or_insert(Schema(Arc::new(validator))).clone())
    }

    fn unusable(&self, error: &ValidationError<'_>, references: &[String]) -> SpecError {
        let definition = error.instance_path().as_str().strip_prefix("/$defs/");
        let index = definition.and_then(|rest| rest.split('/').next()?.parse::<usize>().ok());
        let place = index.and_then(|index| references.get(index)).map_or("", String::as_str);
        let place = self.files.origin.folder().join(place);
        SpecError(format!("{}: unusable schema: {error}", place.display()))
    }
}

/// Rewrites a schema in JSON Schema 2020-12. A `$ref` becomes its index in `references`.
fn translate(node: &Value, references: &mut Vec<String>) -> Value {
    if let Some(reference) = node["$ref"].as_str() {
        let index = references.iter().position(|known| known == reference).unwrap_or_else(|| {
            references.push(reference.to_owned());
            references.len() - 1
        });
        return json!({ "$ref": format!("#/$defs/{index}") });
    }
    if node.is_boolean() {
        return node.clone();
    }

    let mut schema = Map::new();
    for (keyword, value) in members(node) {
        let mut inner = |node| translate(node, references);
        let (keyword, value) = match keyword.as_str() {
            "properties" => {
                ("properties", members(value).map(|(name, node)| (name, inner(node))).collect())
            }
            // 3GPP writes `oneOf` over types that overlap, which is no fault of a sender's.
            "oneOf" if !items(value).iter().all(is_constraint) && node.get("anyOf").is_none() => {
                ("anyOf", items(value).iter().map(inner).collect())
            }
            list @ ("oneOf" | "anyOf" | "allOf") => {
                (list, items(value).iter().map(inner).collect())
            }
            single @ ("items" | "additionalProperties" | "not") => (single, inner(value)),
            "minimum" if node["exclusiveMinimum"] == true => ("exclusiveMinimum", value.clone()),
            "maximum" if node["exclusiveMaximum"] == true => ("exclusiveMaximum", value.clone()),
            same @ ("type" | "format" | "enum" | "required" | "pattern" | "minimum" | "maximum"
            | "multipleOf" | "minLength" | "maxLength" | "minItems" | "maxItems"
            | "uniqueItems" | "minProperties" | "maxProperties") => (same, value.clone()),
            _ => continue,
        };
        schema.insert(keyword.to_owned(), value);
    }
    match node["nullable"].as_bool() {
        Some(true) => json!({ "if": { "type": "null" }, "else": schema }),
        _ => Value::Object(schema),
    }
}
