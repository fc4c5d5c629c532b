//! Validates JSON against OpenAPI 3.0 schemas with the `jsonschema` crate.
//!
//! Each schema is translated to JSON Schema 2020-12, with everything that it refers to under
//! `$defs`, so the crate never opens a file. The crate's findings are put in plain words.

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

/// How many faults of one message are reported. Without a limit its sender would choose.
const MAX_FAULTS: usize = 16;

#[derive(Clone)]
pub(crate) struct Schema(Arc<jsonschema::Validator>);

impl Schema {
    /// The faults of a body. None of them quotes a value, because that may be a key.
    pub(crate) fn faults(&self, json: &[u8]) -> Vec<String> {
        match serde_json::from_slice::<Value>(json) {
            Ok(body) => self.faults_of(&body),
            Err(_) if json.is_empty() => vec!["the body is missing".to_owned()],
            Err(error) => vec![format!("the body is not JSON: {error}")],
        }
    }

    /// The same for a body that is parsed already.
    pub(crate) fn faults_of(&self, body: &Value) -> Vec<String> {
        if self.0.is_valid(body) {
            return Vec::new();
        }
        self.0.iter_errors(body).flat_map(|error| explain(&error)).take(MAX_FAULTS).collect()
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
            let mut meant = context.iter().filter(|faults| !has_wrong_type(faults, pointer));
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

/// Whether one of the faults is that the value at `pointer` is of the wrong type.
fn has_wrong_type(faults: &[ValidationError<'_>], pointer: &str) -> bool {
    faults.iter().any(|fault| {
        matches!(fault.kind(), Kind::Type { .. }) && fault.instance_path().as_str() == pointer
    })
}

/// Compiles each distinct schema once.
pub(crate) struct Compiler {
    pub(crate) files: Files,
    compiled: HashMap<String, Schema>,
    patterns: PatternCache,
}

impl Compiler {
    pub(crate) fn new(files: Files) -> Self {
        Self { files, compiled: HashMap::new(), patterns: PatternCache::new() }
    }

    pub(crate) fn compile(&mut self, node: &Value) -> Result<Schema, SpecError> {
        let key = node.to_string();
        if let Some(known) = self.compiled.get(&key) {
            return Ok(known.clone());
        }

        // Translating a definition may add references, until each has its definition.
        let mut references = Vec::new();
        let root = translate(node, &mut references);
        let mut definitions = Map::new();
        while let Some(reference) = references.get(definitions.len()).cloned() {
            let target = self.files.lookup(&reference)?;
            definitions.insert(definitions.len().to_string(), translate(&target, &mut references));
        }

        let validator = jsonschema::options()
            .with_draft(Draft::Draft202012)
            .with_pattern_cache(self.patterns.clone())
            .should_validate_formats(true)
            .with_format("byte", is_base64)
            // Release 15 calls the same format `base64`.
            .with_format("base64", is_base64)
            .build(&json!({ "allOf": [root], "$defs": definitions }))
            .map_err(|error| self.unusable(&error, &references))?;
        let schema = Schema(Arc::new(validator));
        self.compiled.insert(key, schema.clone());
        Ok(schema)
    }

    /// The error for a schema that does not compile. It names the definition that is at fault.
    fn unusable(&self, error: &ValidationError<'_>, references: &[String]) -> SpecError {
        let definition = error.instance_path().as_str().strip_prefix("/$defs/");
        let index = definition.and_then(|rest| rest.split('/').next()?.parse::<usize>().ok());
        let place = index.and_then(|index| references.get(index)).map_or("", String::as_str);
        let place = self.files.origin.folder().join(place);
        SpecError::new(format!("{}: unusable schema: {error}", place.display()))
    }
}

fn is_base64(text: &str) -> bool {
    BASE64_STANDARD.decode(text).is_ok()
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
        if let Some((keyword, value)) = translate_keyword(node, keyword, value, references) {
            schema.insert(keyword.to_owned(), value);
        }
    }
    if node["nullable"] == true {
        return json!({ "if": { "type": "null" }, "else": schema });
    }
    Value::Object(schema)
}

fn translate_each(list: &Value, references: &mut Vec<String>) -> Value {
    items(list).iter().map(|node| translate(node, references)).collect()
}

/// Rewrites one keyword of `node`. One that has no bearing on validity is left out.
fn translate_keyword<'a>(
    node: &Value,
    keyword: &'a str,
    value: &Value,
    references: &mut Vec<String>,
) -> Option<(&'a str, Value)> {
    let translated = match keyword {
        "properties" => {
            let properties = members(value).map(|(name, node)| (name, translate(node, references)));
            (keyword, properties.collect())
        }
        // 3GPP writes `oneOf` over types that overlap, which is no fault of a sender's.
        "oneOf" if !items(value).iter().all(is_constraint) && node.get("anyOf").is_none() => {
            ("anyOf", translate_each(value, references))
        }
        "oneOf" | "anyOf" | "allOf" => (keyword, translate_each(value, references)),
        "items" | "additionalProperties" | "not" => (keyword, translate(value, references)),
        "minimum" if node["exclusiveMinimum"] == true => ("exclusiveMinimum", value.clone()),
        "maximum" if node["exclusiveMaximum"] == true => ("exclusiveMaximum", value.clone()),
        "type" | "format" | "enum" | "required" | "pattern" | "minimum" | "maximum"
        | "multipleOf" | "minLength" | "maxLength" | "minItems" | "maxItems" | "uniqueItems"
        | "minProperties" | "maxProperties" => (keyword, value.clone()),
        _ => return None,
    };
    Some(translated)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::translate;

    #[test]
    fn a_reference_keeps_one_index() {
        let mut references = Vec::new();
        let node = json!({ "allOf": [{ "$ref": "a" }, { "$ref": "b" }, { "$ref": "a" }] });
        let translated = translate(&node, &mut references);
        assert_eq!(references, ["a", "b"]);
        assert_eq!(translated["allOf"][2], json!({ "$ref": "#/$defs/0" }));
    }

    #[test]
    fn nullable_and_exclusive_bounds_take_their_2020_form() {
        let node = json!({ "nullable": true, "minimum": 1, "exclusiveMinimum": true });
        let expected = json!({ "if": { "type": "null" }, "else": { "exclusiveMinimum": 1 } });
        assert_eq!(translate(&node, &mut Vec::new()), expected);
    }
}
