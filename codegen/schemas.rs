//! Collects the schemas that the operations reach, in the few shapes that the templates know:
//! struct, enumeration, union and alias.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use heck::ToSnakeCase;
use serde_json::{Value, json};

use super::contradictions::Contradictions;
use super::error::Result;
use super::kinds::is_alias;
use super::names::{self, Name, Scope, TEMPLATE_TYPES};
use super::openapi::apis::ApiList;
use super::openapi::files::{Files, MAX_DEPTH};
use super::openapi::{self, items, members, referenced_name, shape};
use super::report::ModelReport;
use super::{one_way, recursion};

/// The schemas that have been reached so far.
pub struct Schemas {
    pub files: Files,
    /// The module of each file met so far, and of those whose own names would clash.
    pub modules: BTreeMap<String, String>,
    /// Each named schema, with the schemas inside it replaced by references to theirs.
    pub found: BTreeMap<Name, Value>,
    pub contradictions: Contradictions,
    /// The name that each reference has been given.
    components: BTreeMap<String, Name>,
    /// The type names in use, by module.
    types: BTreeMap<String, Scope>,
    /// The type names that the file of each module defines, which no unnamed schema may take.
    reserved: BTreeMap<String, BTreeSet<String>>,
    /// The name of each unnamed `allOf`, by its text. One that extends the schema that it lies in
    /// contains itself.
    extensions: BTreeMap<String, Name>,
    /// The references that have a name, but whose schemas are still to be bundled. A queue in
    /// place of recursion lets a chain of schemas be of any length.
    pending: VecDeque<(String, Name)>,
    /// The schemas that have not been searched for cycles yet.
    new: Vec<Name>,
}

impl Schemas {
    pub fn new(files: Files, list: &ApiList) -> Self {
        let mut schemas = Self {
            files,
            modules: list.modules.clone(),
            found: BTreeMap::new(),
            contradictions: Contradictions::default(),
            components: BTreeMap::new(),
            types: BTreeMap::new(),
            reserved: BTreeMap::new(),
            extensions: BTreeMap::new(),
            pending: VecDeque::new(),
            new: Vec::new(),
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
        let schema = self.add_at(node, name, 0)?;
        while let Some((reference, name)) = self.pending.pop_front() {
            let node = self.files.lookup(&reference)?;
            let shape = shape::flatten(&mut self.files, &node)?;
            let schema = self.simplify(&shape, &name, 0)?;
            self.define(name, schema);
        }
        let new = std::mem::take(&mut self.new);
        if let Err(endless) = recursion::mark(&mut self.found, &new) {
            let known = self.components.iter().find(|(_, name)| **name == endless);
            let reference = known.map_or(endless.key(), |(reference, _)| reference.clone());
            return Err(self.files.blame(&reference, "refers to itself").into());
        }
        one_way::mark(&mut self.found, &new);
        self.contradictions.note(&self.found, &new, &schema);
        Ok(schema)
    }

    /// Bundles a schema that lies `depth` levels inside a named one.
    fn add_at(&mut self, node: &Value, name: &Name, depth: usize) -> Result<Value> {
        if depth > MAX_DEPTH {
            let fault = format!("unnamed schemas nest more than {MAX_DEPTH} deep");
            return Err(openapi::Error::new(format!("{:.100}: {fault}", name.key())).into());
        }
        let mut name = name.clone();
        if let Some(chosen) = node["x-name"].as_str() {
            name.name = chosen.to_owned();
        }
        let shape = shape::flatten(&mut self.files, node)?;
        if is_alias(&shape) {
            return self.simplify(&shape, &name, depth);
        }
        if node.get("allOf").is_some() {
            return self.add_extension(node, &shape, name, depth);
        }
        let schema = self.simplify(&shape, &name, depth)?;
        if self.found.get(&name) != Some(&schema) {
            name = self.claim_unreserved(name)?;
            self.define(name.clone(), schema);
        }
        Ok(name.reference())
    }

    /// Bundles an unnamed `allOf`, once.
    fn add_extension(
        &mut self,
        node: &Value,
        shape: &Value,
        name: Name,
        depth: usize,
    ) -> Result<Value> {
        let text = format!("{} {node}", name.module);
        if let Some(known) = self.extensions.get(&text) {
            return Ok(known.reference());
        }
        let name = self.claim_unreserved(name)?;
        self.extensions.insert(text, name.clone());
        let schema = self.simplify(shape, &name, depth)?;
        self.define(name.clone(), schema);
        Ok(name.reference())
    }

    /// Names the schema that a `$ref` points to, and queues it, once.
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
        self.components.insert(reference.to_owned(), name.clone());
        self.pending.push_back((reference.to_owned(), name.clone()));
        Ok(name.reference())
    }

    /// The named schemas that have become structs.
    pub fn structs(&self) -> Vec<ModelReport> {
        let mut structs = Vec::new();
        for (source, name) in &self.components {
            if self.found[name].get("properties").is_some() {
                let Name { module, name } = name.clone();
                structs.push(ModelReport { source: source.clone(), module, name });
            }
        }
        structs
    }

    fn define(&mut self, name: Name, schema: Value) {
        self.new.push(name.clone());
        self.found.insert(name, schema);
    }

    /// Takes a name for an unnamed schema, leaving the named ones theirs.
    pub fn claim_unreserved(&mut self, Name { module, name }: Name) -> Result<Name> {
        if !self.reserved.contains_key(&module) {
            let mut named = BTreeSet::new();
            let file = self.modules.iter().find(|(_, known)| **known == module);
            if let Some((file, _)) = file.filter(|(file, _)| self.files.has(file)) {
                let schemas = members(&self.files.document(file)?["components"]["schemas"]);
                named.extend(schemas.map(|(name, _)| names::type_name(name)));
            }
            self.reserved.insert(module.clone(), named);
        }
        let reserved = &self.reserved[&module];
        let scope =
            self.types.entry(module.clone()).or_insert_with(|| Scope::without(TEMPLATE_TYPES));
        let name = scope.claim_if(name, |name| !reserved.contains(name));
        Ok(Name { module, name })
    }

    /// A shape, with every schema inside it bundled.
    fn simplify(&mut self, shape: &Value, name: &Name, depth: usize) -> Result<Value> {
        if let Some(reference) = shape["$ref"].as_str() {
            return Ok(shape::as_used(self.add_component(reference)?, shape));
        }
        let mut schema = shape.clone();
        for (keyword, branches) in members(&shape["x-union"]) {
            if let Some(discriminator) = self.discriminator(shape, items(branches))? {
                schema["x-tag"] = discriminator["propertyName"].clone();
                schema["x-tags"] = tags(&discriminator, items(branches));
            }
            for (index, branch) in items(branches).iter().enumerate() {
                let name = name.child(&format!("Form{}", index + 1));
                schema["x-union"][keyword][index] = self.add_at(branch, &name, depth + 1)?;
            }
        }
        for (property, node) in members(&shape["properties"]) {
            schema["properties"][property] = self.add_at(node, &name.child(property), depth + 1)?;
        }
        if shape["properties"].is_object() {
            // A member that is demanded but not described must still have a field to live in.
            for member in demanded_members(shape) {
                if schema["properties"].get(member).is_none() {
                    schema["properties"][member] = json!({});
                }
            }
        }
        for inner in ["items", "additionalProperties"] {
            if shape[inner].is_object() {
                schema[inner] = self.add_at(&shape[inner], &name.child("Item"), depth + 1)?;
            }
        }
        for (index, rule) in items(&shape["x-rules"]).iter().enumerate() {
            schema["x-rules"][index] = self.add_rule(rule)?;
        }
        Ok(schema)
    }

    /// Bundles the references in a rule. A rule only checks a value, and so needs no types.
    fn add_rule(&mut self, node: &Value) -> Result<Value> {
        if let Some(reference) = node["$ref"].as_str() {
            return Ok(shape::as_used(self.add_component(reference)?, node));
        }
        let mut rule = node.clone();
        for (keyword, value) in members(node) {
            match keyword.as_str() {
                "enum" if node["type"] == "string" => rule[keyword] = shape::as_texts(items(value)),
                "items" | "additionalProperties" | "not" => rule[keyword] = self.add_rule(value)?,
                "properties" => {
                    for (name, property) in members(value) {
                        rule[keyword][name] = self.add_rule(property)?;
                    }
                }
                "oneOf" | "anyOf" | "allOf" => {
                    for (index, branch) in items(value).iter().enumerate() {
                        rule[keyword][index] = self.add_rule(branch)?;
                    }
                }
                _ => {}
            }
        }
        Ok(rule)
    }

    /// The discriminator of a union: its own, or else the one that all its forms inherit.
    fn discriminator(&mut self, union: &Value, branches: &[Value]) -> Result<Option<Value>> {
        if let Some(own) = union.get("discriminator") {
            return Ok(Some(own.clone()));
        }
        let mut inherited = Vec::new();
        for branch in branches {
            let (_, form) = shape::resolve(&mut self.files, branch)?;
            inherited.push(form.get("discriminator").cloned());
        }
        inherited.dedup();
        Ok(if inherited.len() == 1 { inherited.remove(0) } else { None })
    }
}

/// The members that a shape, or a branch of one of its rules, requires.
fn demanded_members(node: &Value) -> Vec<&str> {
    let lists = ["x-rules", "oneOf", "anyOf", "allOf"].map(|keyword| items(&node[keyword]));
    let own = items(&node["required"]).iter().filter_map(Value::as_str);
    own.chain(lists.into_iter().flatten().flat_map(demanded_members)).collect()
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
