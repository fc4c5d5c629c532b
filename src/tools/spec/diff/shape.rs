//! The outermost level of a schema, in a form that is the same however it was written.
//!
//! The generator's shapes keep what a Rust type needs. These keep all that bears on a message:
//! where two branches of an `allOf` speak of the same thing, both count.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::tools::spec::openapi::{items, members};

/// The keywords that may stand beside a reference without making a new type of it.
pub(super) const QUALIFIERS: [&str; 5] =
    ["nullable", "default", "deprecated", "readOnly", "writeOnly"];

const LOWER_BOUNDS: [&str; 4] = ["minimum", "minLength", "minItems", "minProperties"];
const UPPER_BOUNDS: [&str; 4] = ["maximum", "maxLength", "maxItems", "maxProperties"];
const OTHER_KEYWORDS: [&str; 7] = [
    "type",
    "pattern",
    "format",
    "multipleOf",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "uniqueItems",
];

/// Keywords of JSON Schema that OpenAPI 3.0 lacks. They are compared as they are written.
const FOREIGN_KEYWORDS: [&str; 15] = [
    "const",
    "contains",
    "minContains",
    "maxContains",
    "prefixItems",
    "patternProperties",
    "propertyNames",
    "dependentRequired",
    "dependentSchemas",
    "unevaluatedItems",
    "unevaluatedProperties",
    "contentEncoding",
    "if",
    "then",
    "else",
];

#[derive(Clone, Default, PartialEq)]
pub(super) struct Shape {
    /// The keywords that hold no schema.
    pub(super) keywords: BTreeMap<&'static str, Value>,
    /// The values of an enumeration, as text.
    pub(super) values: Option<BTreeSet<String>>,
    /// Whether the enumeration also takes other strings (TS 29.501 5.3.12).
    pub(super) is_open: bool,
    pub(super) required: BTreeSet<String>,
    /// Whatever else only constrains a value, such as a `oneOf` of `required` lists, as text.
    pub(super) rules: BTreeSet<String>,
    pub(super) fields: BTreeMap<String, Value>,
    /// The schemas under `items`, `additionalProperties` and `not`.
    pub(super) inner: BTreeMap<&'static str, Value>,
    pub(super) unions: Vec<Union>,
    pub(super) discriminator: Option<Discriminator>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Union {
    /// Either `oneOf` or `anyOf`.
    pub(super) keyword: &'static str,
    pub(super) forms: Vec<Value>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Discriminator {
    pub(super) property: String,
    /// The reference that each value of the property selects.
    pub(super) mapping: BTreeMap<String, String>,
}

impl Shape {
    /// What a node in `file` says itself, without its `$ref`, `allOf`, `oneOf` and `anyOf`.
    pub(super) fn of(node: &Value, file: &str) -> Self {
        let mut shape = Self::default();
        for keyword in [&QUALIFIERS[..], &LOWER_BOUNDS, &UPPER_BOUNDS, &OTHER_KEYWORDS].concat() {
            if let Some(value) = node.get(keyword) {
                shape.keywords.insert(keyword, value.clone());
            }
        }
        for keyword in FOREIGN_KEYWORDS {
            if let Some(value) = node.get(keyword) {
                shape.rules.insert(canonical(&json!({ keyword: value })));
            }
        }
        if node["additionalProperties"] == false {
            shape.keywords.insert("additionalProperties", json!(false));
        }
        for keyword in ["items", "additionalProperties", "not"] {
            let Some(inner) = node.get(keyword).filter(|inner| inner.is_object()) else { continue };
            if keyword == "not" && !has_reference(inner) {
                shape.rules.insert(canonical(&json!({ "not": inner })));
            } else {
                shape.inner.insert(keyword, inner.clone());
            }
        }

        shape.values = listed_values(node);
        shape.required = items(&node["required"]).iter().map(canonical).collect();
        let fields = members(&node["properties"]);
        shape.fields = fields.map(|(name, field)| (name.clone(), field.clone())).collect();
        shape.discriminator = Discriminator::of(node, file);
        shape
    }

    /// Whether the shape has nothing but [`QUALIFIERS`].
    pub(super) fn only_qualifies(&self) -> bool {
        self.keywords.keys().all(|keyword| QUALIFIERS.contains(keyword))
            && *self == Self { keywords: self.keywords.clone(), ..Self::default() }
    }

    /// Adds what another branch of an `allOf` demands.
    pub(super) fn absorb(&mut self, other: &Self) {
        for (&keyword, value) in &other.keywords {
            self.absorb_keyword(keyword, value);
        }
        self.absorb_values(other);
        self.required.extend(other.required.iter().cloned());
        self.rules.extend(other.rules.iter().cloned());
        for (name, field) in &other.fields {
            conjoin(self.fields.entry(name.clone()).or_default(), "allOf", field);
        }
        for (&keyword, inner) in &other.inner {
            // To be neither of two things is not to be any of them.
            let combinator = if keyword == "not" { "anyOf" } else { "allOf" };
            conjoin(self.inner.entry(keyword).or_default(), combinator, inner);
        }
        for union in &other.unions {
            if !self.unions.contains(union) {
                self.unions.push(union.clone());
            }
        }
        if self.discriminator.is_none() {
            self.discriminator.clone_from(&other.discriminator);
        }
    }

    fn absorb_keyword(&mut self, keyword: &'static str, value: &Value) {
        let own = self.keywords.entry(keyword).or_insert_with(|| value.clone());
        if own == value || QUALIFIERS.contains(&keyword) {
            return;
        }
        let is_tighter = if LOWER_BOUNDS.contains(&keyword) {
            compare_numbers(value, own) == Some(Ordering::Greater)
        } else if UPPER_BOUNDS.contains(&keyword) {
            compare_numbers(value, own) == Some(Ordering::Less)
        } else if value.is_boolean() {
            value == true
        } else {
            // Both hold, as two patterns do. Which becomes a rule must not depend on their order.
            let comes_first = canonical(value) < canonical(own);
            let second = if comes_first { &*own } else { value };
            self.rules.insert(canonical(&json!({ keyword: second })));
            comes_first
        };
        if is_tighter {
            own.clone_from(value);
        }
    }

    fn absorb_values(&mut self, other: &Self) {
        let Some(others) = &other.values else { return };
        match (&mut self.values, self.is_open, other.is_open) {
            (Some(own), true, true) => own.extend(others.iter().cloned()),
            (Some(own), false, false) => own.retain(|value| others.contains(value)),
            (Some(_), false, true) => {}
            (None, ..) | (Some(_), true, false) => {
                self.values = Some(others.clone());
                self.is_open = other.is_open;
            }
        }
    }

    /// Whether the shape takes only the values that it lists.
    pub(super) fn is_closed(&self) -> bool {
        self.values.is_some() && !self.is_open
    }

    /// Whether the shape is a choice of forms, and has no type of its own.
    pub(super) fn is_choice(&self) -> bool {
        self.unions.len() == 1 && self.type_name() == ANY
    }

    pub(super) fn type_name(&self) -> String {
        match self.keywords.get("type") {
            Some(name) => canonical(name),
            None if !self.fields.is_empty() => "object".to_owned(),
            None => ANY.to_owned(),
        }
    }
}

/// The type of a schema that names none.
pub(super) const ANY: &str = "any";

impl Discriminator {
    fn of(node: &Value, file: &str) -> Option<Self> {
        let property = node["discriminator"]["propertyName"].as_str()?.to_owned();
        let mut mapping = BTreeMap::new();
        for (value, target) in members(&node["discriminator"]["mapping"]) {
            let target = target.as_str().unwrap_or_default();
            let reference = match target.find('#') {
                None => format!("{file}#/components/schemas/{target}"),
                Some(0) => format!("{file}{target}"),
                Some(_) => target.to_owned(),
            };
            mapping.insert(value.clone(), reference);
        }

        // A form that no value is mapped to is selected by its name, which is then on the wire.
        let mapped: BTreeSet<_> = mapping.values().cloned().collect();
        let forms = items(&node["oneOf"]).iter().chain(items(&node["anyOf"]));
        for reference in forms.filter_map(|form| form["$ref"].as_str()) {
            if !mapped.contains(reference) {
                let (_, name) = split_reference(reference);
                mapping.entry(name.to_owned()).or_insert_with(|| reference.to_owned());
            }
        }
        Some(Self { property, mapping })
    }
}

/// The values that a node lists. YAML takes an unquoted `TRUE` or `1` for something else than a
/// string, so in a list of strings they are put back.
pub(super) fn listed_values(node: &Value) -> Option<BTreeSet<String>> {
    let text = |value: &Value| match value {
        Value::Bool(_) if node["type"] == "string" => canonical(value).to_uppercase(),
        _ => canonical(value),
    };
    Some(node["enum"].as_array()?.iter().map(text).collect())
}

/// Makes `node` the combination of itself and `other`, with no branch twice.
fn conjoin(node: &mut Value, combinator: &str, other: &Value) {
    if node.is_null() || node == other {
        node.clone_from(other);
        return;
    }
    let mut branches = BTreeMap::new();
    for part in [&*node, other] {
        let is_combination = members(part).count() == 1 && part[combinator].is_array();
        let parts =
            if is_combination { items(&part[combinator]) } else { std::slice::from_ref(part) };
        branches.extend(parts.iter().map(|branch| (branch.to_string(), branch.clone())));
    }
    *node = json!({ combinator: Vec::from_iter(branches.into_values()) });
}

pub(super) fn has_reference(node: &Value) -> bool {
    node["$ref"].is_string()
        || items(node).iter().any(has_reference)
        || members(node).any(|(_, value)| has_reference(value))
}

/// The file and the last segment of a reference.
pub(super) fn split_reference(reference: &str) -> (&str, &str) {
    let (file, pointer) = reference.split_once('#').unwrap_or((reference, reference));
    (file, pointer.rsplit('/').next().unwrap_or(pointer))
}

/// Orders two numbers. Integers are compared exactly, since an `f64` cannot tell large ones apart.
pub(super) fn compare_numbers(left: &Value, right: &Value) -> Option<Ordering> {
    let left = left.as_number()?;
    let right = right.as_number()?;
    match left.as_i128().zip(right.as_i128()) {
        Some((left, right)) => Some(left.cmp(&right)),
        None => left.as_f64()?.partial_cmp(&right.as_f64()?),
    }
}

/// A value or a rule as text that depends on neither order nor descriptions.
pub(super) fn canonical(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(all) => format!("({})", join_sorted(all.iter().map(canonical), ", ")),
        Value::Object(_) => {
            let parts = members(value)
                .filter(|(keyword, value)| !is_annotation(keyword, value))
                .map(|(keyword, value)| format!("{keyword} {}", canonical(value)));
            join_sorted(parts, " and ")
        }
        other => other.to_string().trim_end_matches(".0").to_owned(),
    }
}

/// Whether a member is only for the reader. A field of the same name has a schema, not a string.
pub(super) fn is_annotation(keyword: &str, value: &Value) -> bool {
    ["description", "title", "example"].contains(&keyword) && !value.is_object()
}

fn join_sorted(parts: impl Iterator<Item = String>, separator: &str) -> String {
    let mut parts: Vec<_> = parts.collect();
    parts.sort();
    parts.join(separator)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{Shape, canonical};

    #[test]
    fn the_canonical_form_has_no_order_and_no_description() {
        let rule = json!({ "required": ["b", "a"], "description": "Both." });
        assert_eq!(canonical(&rule), "required (a, b)");
    }

    #[test]
    fn the_order_of_two_branches_does_not_matter() {
        let first = Shape::of(&json!({ "pattern": "b", "maximum": 5, "enum": [1, 2] }), "");
        let second = Shape::of(&json!({ "pattern": "a", "maximum": 9, "enum": [2, 3] }), "");
        let mut forward = first.clone();
        forward.absorb(&second);
        let mut backward = second;
        backward.absorb(&first);

        assert!(forward == backward);
        assert_eq!(forward.keywords["maximum"], 5);
        assert_eq!(forward.keywords["pattern"], "a");
        assert_eq!(Vec::from_iter(forward.rules), ["pattern b"]);
        assert_eq!(forward.values, Some(["2".to_owned()].into()));
    }
}
