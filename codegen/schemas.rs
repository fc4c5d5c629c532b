//! Collects the schemas that the operations reach, in the few shapes that the templates know:
//! struct, enumeration, union and alias.
//!
//! Whatever only constrains a value (`not`, or a `oneOf` of `required` lists) moves to
//! `x-rules`, which the validator sees and the type does not.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::sources::Sources;
use super::{Result, rust};

const COMPONENT: &str = "#/components/schemas/";

/// Keywords that are carried over as they stand.
const PLAIN: [&str; 16] = [
    "type",
    "format",
    "description",
    "nullable",
    "enum",
    "required",
    "pattern",
    "minLength",
    "maxLength",
    "minimum",
    "maximum",
    "minItems",
    "maxItems",
    "minProperties",
    "x-secret",
    "x-skip-invalid",
];

/// The module and the Rust name of a schema.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    pub module: String,
    pub name: String,
}

impl Name {
    /// The name that a bundled `$ref` points to.
    pub fn of(node: &Value) -> Option<Self> {
        let (module, name) = node["$ref"].as_str()?.strip_prefix(COMPONENT)?.split_once('.')?;
        Some(Self { module: module.to_owned(), name: name.to_owned() })
    }

    pub fn key(&self) -> String {
        format!("{}.{}", self.module, self.name)
    }

    pub fn reference(&self) -> Value {
        json!({ "$ref": format!("{COMPONENT}{}", self.key()) })
    }

    pub fn child(&self, suffix: &str) -> Self {
        Self { module: self.module.clone(), name: self.name.clone() + &rust::type_name(suffix) }
    }
}

pub struct Schemas {
    pub sources: Sources,
    /// Module names for the files whose own names would clash.
    pub modules: BTreeMap<String, String>,
    pub found: BTreeMap<Name, Value>,
}

impl Schemas {
    pub fn module(&self, file: &str) -> String {
        self.modules.get(file).cloned().unwrap_or_else(|| rust::module_name(file))
    }

    /// Bundles a schema where it is used. One that needs a type of its own is given `name`.
    pub fn add(&mut self, node: &Value, name: &Name) -> Result<Value> {
        let mut name = name.clone();
        if let Some(chosen) = node["x-name"].as_str() {
            name.name = chosen.to_owned();
        }
        let schema = self.simplify(node, &name)?;
        if rust::is_alias(&schema) {
            return Ok(schema);
        }
        if self.found.insert(name.clone(), schema.clone()).is_some_and(|other| other != schema) {
            return Err(
                format!("two schemas would be called {}; set x-name on one", name.key()).into()
            );
        }
        Ok(name.reference())
    }

    fn add_component(&mut self, reference: &str) -> Result<Value> {
        let (file, name) =
            reference.split_once(COMPONENT).ok_or(format!("{reference} does not name a schema"))?;
        let name = Name { module: self.module(file), name: rust::type_name(name) };
        if !self.found.contains_key(&name) {
            // The placeholder ends the recursion for a schema that contains itself.
            self.found.insert(name.clone(), Value::Null);
            let node = self.sources.lookup(reference)?;
            let schema = self.simplify(&node, &name)?;
            self.found.insert(name.clone(), schema);
        }
        Ok(name.reference())
    }

    fn simplify(&mut self, node: &Value, name: &Name) -> Result<Value> {
        if let Some(reference) = node["$ref"].as_str() {
            return self.add_component(reference);
        }
        let mut schema = plain(node);
        let mut rules = Vec::new();
        if let Some(rule) = node.get("not") {
            rules.push(json!({ "not": rule }));
        }

        for keyword in ["oneOf", "anyOf", "allOf"] {
            let Some(branches) = node[keyword].as_array() else { continue };
            if branches.iter().all(is_constraint) {
                rules.push(json!({ keyword: branches }));
            } else if let [only] = &branches[..] {
                return self.simplify(only, name);
            } else if keyword == "allOf" {
                let merged = self.merge(node, branches)?;
                return self.simplify(&merged, name);
            } else if let Some(values) = open_enumeration(branches) {
                schema["type"] = json!("string");
                schema["enum"] = values.clone();
                schema["x-open"] = json!(true);
            } else {
                let branches = branches.iter().enumerate().map(|(index, branch)| {
                    self.add(branch, &name.child(&format!("Form{}", index + 1)))
                });
                schema["x-union"] = json!({ keyword: branches.collect::<Result<Vec<_>>>()? });
            }
        }

        for (property, node) in node["properties"].as_object().into_iter().flatten() {
            schema["properties"][property] = self.add(node, &name.child(property))?;
        }
        for inner in ["items", "additionalProperties"] {
            if node[inner].is_object() {
                schema[inner] = self.add(&node[inner], &name.child("Item"))?;
            }
        }
        rules.extend(node["x-rules"].as_array().into_iter().flatten().cloned());
        if !rules.is_empty() {
            schema["x-rules"] = json!(rules);
        }
        Ok(schema)
    }

    /// Joins the objects of an `allOf` into one.
    fn merge(&mut self, node: &Value, branches: &[Value]) -> Result<Value> {
        let mut merged = plain(node);
        let (mut properties, mut required, mut rules) = (Map::new(), Vec::new(), Vec::new());
        for branch in branches {
            let mut branch = self.sources.resolve(branch)?;
            if let Some(inner) = branch["allOf"].as_array().cloned() {
                branch = self.merge(&branch, &inner)?;
            }
            properties.extend(branch["properties"].as_object().cloned().unwrap_or_default());
            required.extend(branch["required"].as_array().cloned().unwrap_or_default());
            rules.extend(branch["x-rules"].as_array().cloned().unwrap_or_default());
            for keyword in ["oneOf", "anyOf", "not"] {
                rules.extend(branch.get(keyword).map(|rule| json!({ keyword: rule })));
            }
        }
        merged["type"] = json!("object");
        merged["properties"] = json!(properties);
        merged["required"] = json!(required);
        merged["x-rules"] = json!(rules);
        Ok(merged)
    }
}

fn plain(node: &Value) -> Value {
    let present = PLAIN.iter().filter_map(|&key| Some((key.to_owned(), node.get(key)?.clone())));
    Value::Object(present.collect())
}

fn is_constraint(node: &Value) -> bool {
    let nested = ["oneOf", "anyOf", "allOf"].map(|keyword| node[keyword].as_array());
    ["$ref", "type", "properties"].iter().all(|key| node.get(key).is_none())
        && nested.into_iter().flatten().flatten().all(is_constraint)
}

/// 3GPP's extensible enumeration: a list of strings, or any other string (TS 29.501 5.3.12).
fn open_enumeration(branches: &[Value]) -> Option<&Value> {
    let [listed, other] = branches else { return None };
    (other["type"] == "string" && other.get("enum").is_none()).then(|| listed.get("enum"))?
}
