//! Makes a small value from a schema. It is a guess, which the caller checks against the schema.

use regex_syntax::hir::{Class, Hir, HirKind};
use serde_json::{Map, Value, json};

use crate::codegen::openapi::files::Files;
use crate::codegen::openapi::{items, members, referenced_name};

/// A larger value would be of no use as an example.
const MAX_NODES: usize = 200;
const MAX_REPEATS: u64 = 128;

/// Where a value is needed.
pub(crate) struct Place<'a> {
    /// The name of the member or the parameter.
    pub(crate) name: &'a str,
    /// The name of its schema, if it refers to one.
    pub(crate) schema_name: &'a str,
    /// Its JSON type.
    pub(crate) kind: &'a str,
    /// Whether its schema takes every string.
    pub(crate) is_any_text: bool,
}

/// Gives the value for a place, if it knows a better one than the schema suggests.
type Hint<'a> = &'a dyn Fn(&Place<'_>) -> Option<Value>;

pub(crate) fn example(files: &mut Files, schema: &Value) -> Option<Value> {
    example_with(files, "", schema, &|_| None)
}

/// Like [`example`], for a member or a parameter of this name, and with the values of `hint`.
pub(crate) fn example_with(
    files: &mut Files,
    name: &str,
    schema: &Value,
    hint: Hint<'_>,
) -> Option<Value> {
    Maker { files, hint, nodes_left: MAX_NODES }.value(name, schema)
}

struct Maker<'a> {
    files: &'a mut Files,
    hint: Hint<'a>,
    nodes_left: usize,
}

impl Maker<'_> {
    fn value(&mut self, name: &str, schema: &Value) -> Option<Value> {
        let schema_name = referenced_name(schema).unwrap_or_default();
        let mut flat = Map::new();
        self.flatten(schema, &mut flat)?;
        let schema = Value::Object(flat);
        let kind = schema["type"].as_str().unwrap_or("object");
        let rules = ["enum", "pattern", "format", "minLength", "maxLength"];
        let is_any_text = kind == "string" && rules.iter().all(|rule| schema.get(rule).is_none());
        let hinted = (self.hint)(&Place { name, schema_name, kind, is_any_text });
        if let Some(value) = hinted.or_else(|| items(&schema["enum"]).first().cloned()) {
            return Some(value);
        }
        match kind {
            "string" => text(&schema).map(Value::from),
            "integer" | "number" => Some(schema.get("minimum").cloned().unwrap_or(json!(1))),
            "boolean" => Some(json!(true)),
            "array" => {
                let count = schema["minItems"].as_u64().unwrap_or(1).clamp(1, MAX_REPEATS);
                Some(vec![self.value("", &schema["items"])?; count as usize].into())
            }
            _ => self.object(&schema),
        }
    }

    fn object(&mut self, schema: &Value) -> Option<Value> {
        let mut object = Map::new();
        for name in items(&schema["required"]).iter().filter_map(Value::as_str) {
            object.insert(name.to_owned(), self.value(name, &schema["properties"][name])?);
        }
        if object.is_empty() && schema["minProperties"].as_u64() > Some(0) {
            object.insert("1".to_owned(), self.value("", &schema["additionalProperties"])?);
        }
        Some(Value::Object(object))
    }

    /// Gathers the keywords of a schema, of all of its `allOf`, and of the first of each choice.
    fn flatten(&mut self, schema: &Value, flat: &mut Map<String, Value>) -> Option<()> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        let schema = self.files.resolve(schema).ok()?;
        for (keyword, value) in members(&schema) {
            match (flat.get_mut(keyword), value) {
                (Some(Value::Array(all)), Value::Array(more)) if keyword == "required" => {
                    all.extend(more.clone());
                }
                (Some(Value::Object(all)), Value::Object(more)) => all.extend(more.clone()),
                (Some(_), _) => {}
                (None, _) => {
                    flat.insert(keyword.clone(), value.clone());
                }
            }
        }
        let chosen = ["oneOf", "anyOf"].map(|keyword| items(&schema[keyword]).first());
        for branch in items(&schema["allOf"]).iter().chain(chosen.into_iter().flatten()) {
            self.flatten(branch, flat)?;
        }
        Some(())
    }
}

fn text(schema: &Value) -> Option<String> {
    if let Some(pattern) = schema["pattern"].as_str() {
        return first_match(&regex_syntax::parse(pattern).ok()?);
    }
    let text = match schema["format"].as_str() {
        Some("uuid") => "4947a69a-f61b-4bc1-b9da-47c9c5d14b64",
        Some("date-time") => "2030-01-01T00:00:00Z",
        Some("byte") => "AAAA",
        Some("uri") => "http://example.org",
        _ => "example",
    };
    Some(text.to_owned())
}

/// A short text that takes the first of each alternative.
fn first_match(pattern: &Hir) -> Option<String> {
    match pattern.kind() {
        HirKind::Empty | HirKind::Look(_) => Some(String::new()),
        HirKind::Literal(literal) => String::from_utf8(literal.0.to_vec()).ok(),
        HirKind::Class(Class::Unicode(class)) => {
            let ranges = class.ranges();
            let is_taken = |c: &char| ranges.iter().any(|it| (it.start()..=it.end()).contains(c));
            let plain = ('0'..='9').chain('a'..='z').chain('A'..='Z').find(is_taken);
            Some(plain.unwrap_or(ranges.first()?.start()).to_string())
        }
        HirKind::Class(Class::Bytes(_)) => None,
        HirKind::Repetition(repetition) if u64::from(repetition.min) > MAX_REPEATS => None,
        HirKind::Repetition(repetition) => {
            let once = first_match(&repetition.sub).filter(|it| it.len() as u64 <= MAX_REPEATS)?;
            Some(once.repeat(repetition.min as usize))
        }
        HirKind::Capture(capture) => first_match(&capture.sub),
        HirKind::Concat(parts) => parts.iter().map(first_match).collect(),
        HirKind::Alternation(choices) => first_match(choices.first()?),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::text;

    #[test]
    fn a_text_matches_its_pattern() {
        let supi = json!({ "pattern": "^(imsi-[0-9]{5,15}|nai-.+)$" });
        assert_eq!(text(&supi).unwrap(), "imsi-00000");
        assert_eq!(text(&json!({ "pattern": "^[A-F]{2}(-x)?$" })).unwrap(), "AA");
    }
}
