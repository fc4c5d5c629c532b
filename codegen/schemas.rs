//! Collects the schemas that the operations reach, in the few shapes that the templates know:
//! struct, enumeration, union and alias.

use std::collections::BTreeMap;

use heck::ToSnakeCase;
use serde_json::{Value, json};

use super::error::Result;
use super::names::{self, Name, Scope, TEMPLATE_TYPES};
use super::openapi::apis::ApiList;
use super::openapi::files::Files;
use super::openapi::{items, members, referenced_name, shape};

/// The schemas that have been reached so far.
pub struct Schemas {
    pub files: Files,
    /// The module of each file met so far, and of those whose own names would clash.
    pub modules: BTreeMap<String, String>,
    /// Each named schema, with the schemas inside it replaced by references to theirs.
    pub found: BTreeMap<Name, Value>,
    /// The name that each reference has been given.
    components: BTreeMap<String, Name>,
    /// The type names in use, by module.
    types: BTreeMap<String, Scope>,
}

impl Schemas {
    pub fn new(files: Files, list: &ApiList) -> Self {
        let mut schemas = Self {
            files,
            modules: list.modules.clone(),
            found: BTreeMap::new(),
            components: BTreeMap::new(),
            types: BTreeMap::new(),
        };
        // The traits take their names first, so that no schema can.
        for api in &list.api {
            let name = Name { module: schemas.module(&api.file), name: api.name.clone() };
            schemas.claim(name.child("Callbacks"));
            schemas.claim(name);
        }
        schemas
    }

    /// Takes a type name in its module, with a number after it if it is taken already.
    fn claim(&mut self, Name { module, name }: Name) -> Name {
        let scope =
            self.types.entry(module.clone()).or_insert_with(|| Scope::without(TEMPLATE_TYPES));
        Name { module, name: scope.claim(name) }
    }

    /// The name of the module for a file.
    pub fn module(&mut self, file: &str) -> String {
        if let Some(known) = self.modules.get(file) {
            return known.clone();
        }
        // Names can clash: several specifications have a file called CommonData.
        let mut module = names::module_name(file);
        if self.modules.values().any(|taken| *taken == module) {
            module = file.trim_end_matches(".yaml").to_snake_case();
        }
        self.modules.insert(file.to_owned(), module.clone());
        module
    }

    /// Bundles a schema where it is used. One that needs a type of its own is given `name`.
    pub fn add(&mut self, node: &Value, name: &Name) -> Result<Value> {
        let mut name = name.clone();
        if let Some(chosen) = node["x-name"].as_str() {
            name.name = chosen.to_owned();
        }
        let schema = self.simplify(node, &name)?;
        if is_alias(&schema) {
            return Ok(schema);
        }
        if self.found.get(&name) != Some(&schema) {
            name = self.claim(name);
            self.found.insert(name.clone(), schema);
        }
        Ok(name.reference())
    }

    /// Bundles the schema that a `$ref` points to, once.
    fn add_component(&mut self, reference: &str) -> Result<Value> {
        if let Some(name) = self.components.get(reference) {
            return Ok(name.reference());
        }
        // This refuses a chain of references that never reaches a schema.
        shape::resolve(&mut self.files, &json!({ "$ref": reference }))?;
        let (file, pointer) = reference.split_once('#').unwrap_or((reference, reference));
        let name = names::type_name(pointer.trim_start_matches("/components/schemas/"));
        let name = Name { module: self.module(file), name };
        let name = self.claim(name);
        // The name is recorded first, which ends the recursion for a schema that contains itself.
        self.components.insert(reference.to_owned(), name.clone());
        let node = self.files.lookup(reference)?;
        let schema = self.simplify(&node, &name)?;
        self.found.insert(name.clone(), schema);
        Ok(name.reference())
    }

    /// The shape of a schema, with every schema inside it bundled.
    fn simplify(&mut self, node: &Value, name: &Name) -> Result<Value> {
        let shape = shape::flatten(&mut self.files, node)?;
        if let Some(reference) = shape["$ref"].as_str() {
            return self.add_component(reference);
        }
        let mut schema = shape.clone();
        for (keyword, branches) in members(&shape["x-union"]) {
            if let Some(discriminator) = shape.get("discriminator") {
                schema["x-tags"] = tags(discriminator, items(branches));
            }
            for (index, branch) in items(branches).iter().enumerate() {
                let name = name.child(&format!("Form{}", index + 1));
                schema["x-union"][keyword][index] = self.add(branch, &name)?;
            }
        }
        for (property, node) in members(&shape["properties"]) {
            schema["properties"][property] = self.add(node, &name.child(property))?;
        }
        for inner in ["items", "additionalProperties"] {
            if shape[inner].is_object() {
                schema[inner] = self.add(&shape[inner], &name.child("Item"))?;
            }
        }
        Ok(schema)
    }
}

/// Whether an existing Rust type will do for the schema.
pub fn is_alias(schema: &Value) -> bool {
    enumeration(schema).is_none()
        && schema.get("properties").is_none()
        && schema.get("x-union").is_none()
}

/// The values of a schema that becomes an enum of strings.
pub fn enumeration(schema: &Value) -> Option<&Vec<Value>> {
    schema["enum"].as_array().filter(|values| schema["type"] == "string" && !values.is_empty())
}

/// The branches of a union.
pub fn forms(schema: &Value) -> impl Iterator<Item = &Value> {
    members(&schema["x-union"]).flat_map(|(_, branches)| items(branches))
}

/// The index of the branch that each value of a discriminator stands for. A branch that the
/// mapping leaves out goes by the name of its schema (OpenAPI 3.0.3, Discriminator Object).
fn tags(discriminator: &Value, branches: &[Value]) -> Value {
    let mut tags = json!({});
    for (index, branch) in branches.iter().enumerate() {
        let Some(name) = referenced_name(branch) else { continue };
        let mut is_mapped = false;
        for (tag, target) in members(&discriminator["mapping"]) {
            if target.as_str().and_then(|target| target.rsplit('/').next()) == Some(name) {
                tags[tag] = json!(index);
                is_mapped = true;
            }
        }
        if !is_mapped {
            tags[name] = json!(index);
        }
    }
    tags
}
