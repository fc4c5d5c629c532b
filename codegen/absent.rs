//! Fills an edition's documents with what `specs/` has and they lack, so that the hand-written code
//! compiles against any edition.
//!
//! A member, a parameter, an operation or a callback that is added gets the mark `x-absent`, which
//! keeps it off the wire. The values that an enumeration lacks are listed in `x-absent-values`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::error::Result;
use super::openapi::apis::{Api, ApiList};
use super::openapi::files::Files;
use super::openapi::operation::Operation;
use super::openapi::{items, members, shape};

/// What an edition lacks.
#[derive(Default)]
pub struct Absent {
    /// The place of each part in `specs/`, as `file#/pointer`.
    places: Vec<String>,
    /// What the user is told of the parts, by file.
    names: BTreeMap<String, Vec<String>>,
}

impl Absent {
    /// Whether the edition lacks this place of `specs/`, or one that contains it.
    pub fn covers(&self, place: &str) -> bool {
        let mut rests = self.places.iter().filter_map(|absent| place.strip_prefix(absent));
        rests.any(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// A line for each file that lacks something.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.names.iter().map(|(file, names)| format!("absent from {file}: {}", names.join(", ")))
    }

    fn add(&mut self, place: &Place, name: String) {
        self.places.push(format!("{}#{}", place.file, place.pointer));
        self.names.entry(place.file.clone()).or_default().push(name);
    }
}

/// A node of `specs/`.
#[derive(Clone)]
struct Place {
    file: String,
    pointer: String,
    /// The schema or the operation that it lies in, as the user knows it.
    owner: String,
}

impl Place {
    fn new(file: &str, keys: &[&str], owner: &str) -> Self {
        Self { file: file.to_owned(), pointer: String::new(), owner: owner.to_owned() }.child(keys)
    }

    fn child(&self, keys: &[&str]) -> Self {
        let mut child = self.clone();
        for key in keys {
            child.pointer += &format!("/{}", key.replace('~', "~0").replace('/', "~1"));
        }
        child
    }
}

struct Filler<'a> {
    own: &'a mut Files,
    edition: &'a mut Files,
    absent: Absent,
}

/// Adds to `edition` what only `own` has.
pub fn fill(edition: &mut Files, own: &mut Files, list: &ApiList) -> Result<Absent> {
    let files = own.origin.names()?;
    let mut filler = Filler { own, edition, absent: Absent::default() };
    for file in &files {
        filler.add_file(file)?;
    }
    for file in &files {
        filler.fill_schemas(file)?;
    }
    for api in list.api.iter().filter(|api| files.contains(&api.file)) {
        filler.fill_operations(api)?;
    }
    // These come last, so that a schema of the edition has had the chance to stand in for one.
    for file in &files {
        filler.add_components(file)?;
    }
    Ok(filler.absent)
}

impl Filler<'_> {
    /// A missing file starts with no operations and no schemas. The later steps add them.
    fn add_file(&mut self, file: &str) -> Result<()> {
        if !self.edition.has(file) {
            let mut document = self.own.document(file)?.clone();
            document["paths"] = json!({});
            document["components"] = json!({});
            self.edition.insert(file, document);
            self.absent.add(&Place::new(file, &[], file), "the whole file".to_owned());
        }
        Ok(())
    }

    /// Only the components that something refers to become code, so none is marked or listed.
    fn add_components(&mut self, file: &str) -> Result<()> {
        let document = self.edition.document_mut(file)?;
        for (kind, components) in members(&self.own.document(file)?["components"]) {
            for (name, component) in members(components) {
                if document["components"][kind].get(name).is_none() {
                    document["components"][kind][name] = component.clone();
                    self.absent.places.push(format!("{file}#/components/{kind}/{name}"));
                }
            }
        }
        Ok(())
    }

    fn fill_schemas(&mut self, file: &str) -> Result<()> {
        let schemas = self.own.document(file)?["components"]["schemas"].clone();
        for (name, own) in members(&schemas) {
            if let Some(theirs) = self.edition.document(file)?["components"]["schemas"].get(name) {
                let theirs = theirs.clone();
                self.define(file, name, own, theirs)?;
            }
        }
        Ok(())
    }

    /// Gives the edition the schema `name`: `theirs`, with what it lacks of `own`.
    fn define(&mut self, file: &str, name: &str, own: &Value, mut theirs: Value) -> Result<()> {
        self.fill_node(
            own,
            &mut theirs,
            &Place::new(file, &["components", "schemas", name], name),
        )?;
        self.edition.document_mut(file)?["components"]["schemas"][name] = theirs;
        Ok(())
    }

    fn fill_operations(&mut self, api: &Api) -> Result<()> {
        let file = &api.file;
        let is_listed = |operation: &Operation| api.method_name(operation).is_some();
        let present = Operation::all_in(self.edition, file, is_listed)?;
        for own in Operation::all_in(self.own, file, is_listed)? {
            let method = own.method.to_lowercase();
            let place = Place::new(file, &["paths", &own.path, &method], &own.route());
            let (path, node) = match present.iter().find(|theirs| theirs.key() == own.key()) {
                Some(theirs) => (&theirs.path, self.filled_operation(&own, theirs, &place)?),
                None => {
                    self.note(&place, own.route());
                    (&own.path, absent_operation(&own))
                }
            };
            let item = self.edition.document(file)?["paths"][path].clone();
            let mut item = self.edition.resolve(&item)?;
            item[&method] = node;
            self.edition.document_mut(file)?["paths"][path] = item;
        }
        Ok(())
    }

    /// The edition's Operation Object, with the parameters and the callbacks that it lacks.
    fn filled_operation(
        &mut self,
        own: &Operation,
        theirs: &Operation,
        place: &Place,
    ) -> Result<Value> {
        let mut node = theirs.node.clone();
        self.fill_node(&own.node, &mut node, place)?;
        node["parameters"] = self.filled_parameters(own, theirs, place)?;

        let present = theirs.callbacks(self.edition)?;
        for (name, callback) in own.callbacks(self.own)? {
            if !present.iter().any(|(known, _)| *known == name) {
                self.note(&place.child(&["callbacks", &name]), format!("callback {name}"));
                let method = callback.method.to_lowercase();
                node["callbacks"][&name][&callback.path][method] = absent_operation(&callback);
            }
        }
        Ok(node)
    }

    fn filled_parameters(
        &mut self,
        own: &Operation,
        theirs: &Operation,
        place: &Place,
    ) -> Result<Value> {
        let mut parameters = theirs.parameters.clone();
        for parameter in own.parameters.iter().filter(|parameter| parameter["in"] != "path") {
            let name = parameter["name"].as_str().unwrap_or_default();
            let place = place.child(&["parameters", name]);
            let is_same = |it: &&mut Value| it["name"] == name && it["in"] == parameter["in"];
            match parameters.iter_mut().find(is_same) {
                Some(known) => self.fill_node(parameter, known, &place)?,
                None => {
                    self.note(&place, format!("parameter {name} of {}", place.owner));
                    parameters.push(absent_parameter(parameter));
                }
            }
        }
        Ok(parameters.into())
    }

    /// Walks a schema, or what holds schemas, side by side with its counterpart in the edition.
    fn fill_node(&mut self, own: &Value, theirs: &mut Value, place: &Place) -> Result<()> {
        if let Some(reference) = own["$ref"].as_str() {
            return self.keep_struct(reference, theirs);
        }
        for key in ["items", "additionalProperties", "schema", "requestBody"] {
            if let (Some(own), Some(theirs)) = (own.get(key), theirs.get_mut(key)) {
                self.fill_node(own, theirs, &place.child(&[key]))?;
            }
        }
        for key in ["properties", "content", "responses"] {
            for (name, own) in members(&own[key]) {
                if let Some(theirs) = theirs.get_mut(key).and_then(|all| all.get_mut(name)) {
                    self.fill_node(own, theirs, &place.child(&[key, name]))?;
                }
            }
        }
        if own.get("properties").is_some() {
            self.add_members(own, theirs, place)?;
        } else if own.get("enum").or(own.get("anyOf")).is_some() {
            self.add_values(own, theirs, place)?;
        }
        Ok(())
    }

    /// The shape of a node of the edition. If it has none, the bundler says why, provided that the
    /// node matters.
    fn shape_of(&mut self, theirs: &Value) -> Option<Value> {
        Some(shape::resolve(self.edition, theirs).ok()?.1)
    }

    fn add_members(&mut self, own: &Value, theirs: &mut Value, place: &Place) -> Result<()> {
        let shape = self.shape_of(theirs).filter(|shape| shape["type"] == "object");
        let Some(shape) = shape else { return Ok(()) };
        for (name, member) in members(&own["properties"]) {
            if shape["properties"].get(name).is_some() {
                continue;
            }
            self.note(&place.child(&["properties", name]), format!("{}.{name}", place.owner));
            *theirs = self.edition.resolve(theirs)?;
            theirs["properties"][name] = marked(member);

            // The code was written for a field that is, or is not, an `Option`.
            let mut required = items(&theirs["required"]).to_vec();
            required.retain(|known| known != name);
            required.extend(items(&own["required"]).iter().find(|known| *known == name).cloned());
            theirs["required"] = required.into();
        }
        Ok(())
    }

    fn add_values(&mut self, own: &Value, theirs: &mut Value, place: &Place) -> Result<()> {
        let shape = self.shape_of(theirs).filter(|shape| shape["type"] == "string");
        let Some(Value::Array(known)) = shape.as_ref().map(|shape| &shape["enum"]) else {
            return Ok(());
        };
        let mut values = items(&shape::flatten(self.own, own)?["enum"]).to_vec();
        values.retain(|value| !known.contains(value));
        for value in values.iter().filter_map(Value::as_str) {
            self.note(&place.child(&["enum", value]), format!("{} {value}", place.owner));
        }
        if !values.is_empty() {
            *theirs = self.edition.resolve(theirs)?;
            theirs["x-absent-values"] = values.into();
        }
        Ok(())
    }

    /// Where the edition names another object than `specs/` does, the code still gets the struct
    /// that it was written for. If the edition has no schema of that name, the other one stands in
    /// for it. If it has, that schema must be able to hold all that the other one can.
    fn keep_struct(&mut self, reference: &str, theirs: &mut Value) -> Result<()> {
        let Some((file, name)) = reference.split_once("#/components/schemas/") else {
            return Ok(());
        };
        if theirs["$ref"].as_str().is_none_or(|other| other == reference) {
            return Ok(());
        }
        let wanted = json!({ "$ref": reference });
        let (_, own) = shape::resolve(self.own, &wanted)?;
        let other = self.shape_of(theirs).unwrap_or_default();
        if own.get("properties").and(other.get("properties")).is_none() {
            return Ok(());
        }
        if let Some(named) = self.shape_of(&wanted) {
            let is_held = |(member, _)| named["properties"].get::<&String>(member).is_some();
            if !members(&other["properties"]).all(is_held) {
                return Ok(());
            }
        } else {
            let stand_in = self.edition.resolve(theirs)?;
            // It has its name before it is filled, in case it contains itself.
            self.edition.document_mut(file)?["components"]["schemas"][name] = stand_in.clone();
            self.define(file, name, &own, stand_in)?;
        }
        theirs["$ref"] = json!(reference);
        Ok(())
    }

    /// Lists a part, unless its whole file has been.
    fn note(&mut self, place: &Place, name: String) {
        if !self.absent.covers(&format!("{}#{}", place.file, place.pointer)) {
            self.absent.add(place, name);
        }
    }
}

fn marked(node: &Value) -> Value {
    let mut node = node.clone();
    node["x-absent"] = json!(true);
    node
}

/// A parameter becomes a member of a struct, so it is its schema that takes the mark.
fn absent_parameter(own: &Value) -> Value {
    let mut parameter = own.clone();
    for pointer in ["/schema", "/content/application~1json/schema"] {
        if let Some(schema) = parameter.pointer_mut(pointer) {
            *schema = marked(schema);
        }
    }
    parameter
}

/// An operation that is absent, and its callbacks with it.
fn absent_operation(own: &Operation) -> Value {
    let mut node = marked(&own.node);
    node["parameters"] = own.parameters.clone().into();
    for (key, expressions) in members(&own.node["callbacks"]) {
        for (expression, item) in members(expressions) {
            for (method, callback) in members(item).filter(|(_, it)| it.is_object()) {
                node["callbacks"][key][expression][method] = marked(callback);
            }
        }
    }
    node
}
