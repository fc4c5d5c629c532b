//! Builds the one OpenAPI document that the generator reads, from the APIs in `apis.toml`.

use std::collections::BTreeMap;

use heck::{ToKebabCase, ToSnakeCase};
use serde_json::{Map, Value, json};

use super::Result;
use super::names::{Scope, field_name, type_name};
use super::openapi::apis::{Api, ApiList};
use super::openapi::files::Files;
use super::openapi::operation::{Operation, base_path, route_key};
use super::openapi::{items, members};
use super::rust::{self, Speller};
use super::schemas::{Name, Schemas};

/// The generator's input, and how the files differ from what the code expects.
pub struct Bundle {
    pub document: Value,
    /// What `apis.toml` lists and the files lack.
    pub missing: Vec<String>,
    /// What the files have and `apis.toml` does not list.
    pub new: Vec<String>,
    /// What `errata.toml` mends and the files lack.
    pub unmended: Vec<String>,
}

/// One trait: the operations of an API, or its callbacks.
struct Group {
    module: String,
    tag: String,
    base_path: String,
    /// What the templates need to know of the trait.
    facts: Value,
}

struct Body {
    media: Vec<String>,
    rust_type: String,
}

struct Bundler {
    schemas: Schemas,
    paths: Value,
    missing: Vec<String>,
    new: Vec<String>,
}

pub fn bundle(files: Files) -> Result<Bundle> {
    let list = ApiList::read()?;
    let schemas = Schemas::new(files, &list);
    let mut bundler = Bundler { schemas, paths: json!({}), missing: Vec::new(), new: Vec::new() };
    for api in &list.api {
        if bundler.schemas.files.has(&api.file) {
            bundler.add_api(api)?;
        } else {
            bundler.missing.push(format!("{} (an API of the {})", api.file, api.producer));
        }
    }

    let mut models = Map::new();
    for (name, schema) in &bundler.schemas.found {
        models.insert(name.key(), bundler.speller(&name.module).model(name, schema)?);
    }
    let Bundler { schemas, paths, missing, new } = bundler;
    let document = json!({
        "openapi": "3.0.0",
        "info": { "title": "auth5g", "version": "1.0.0" },
        "paths": paths,
        "components": { "schemas": models },
        "x-files": Value::from_iter(schemas.modules.into_iter().map(|(file, module)| (module, file))),
    });
    Ok(Bundle { document, missing, new, unmended: schemas.files.errata.unmatched })
}

impl Bundler {
    fn speller<'a>(&'a self, module: &'a str) -> Speller<'a> {
        Speller { module, schemas: &self.schemas.found }
    }

    fn add_api(&mut self, api: &Api) -> Result<()> {
        let module = self.schemas.module(&api.file);
        let document = self.schemas.files.document(&api.file)?;
        let [served, callbacks] =
            [false, true].map(|callback| Group::new(api, document, &module, callback));

        let mut missing: Vec<&String> = api.operations.keys().chain(api.callbacks.keys()).collect();
        // A method's static is its name in upper case.
        let mut methods = Scope::without("api callback_api");
        for name in api.operations.values().chain(api.callbacks.values()) {
            methods.claim(name.clone());
        }
        let files = &mut self.schemas.files;
        for operation in Operation::all_in(files, &api.file, |operation| api.takes(operation))? {
            missing.retain(|route| route_key(route) != operation.key());
            let name = match api.method_name(&operation) {
                Some(name) => name.to_owned(),
                None => methods.claim(self.name_new(&served, &operation)),
            };
            self.add_operation(api, &served, &name, &operation)?;

            for (body, mut callback) in operation.callbacks(&mut self.schemas.files)? {
                missing.retain(|listed| **listed != body);
                if let Some(name) = api.callbacks.get(&body) {
                    callback.path = format!("/{}", name.to_kebab_case());
                    callback.node["x-multipart"] = operation.node["x-multipart"].clone();
                    self.add_operation(api, &callbacks, name, &callback)?;
                } else if api.served {
                    self.new.push(format!("callback {body} of {} is never sent", served.base_path));
                }
            }
        }
        self.missing.extend(missing.iter().map(|listed| format!("{listed} in {}", api.file)));

        for model in &api.models {
            let reference = json!({ "$ref": format!("{}#/components/schemas/{model}", api.file) });
            self.schemas.add(&reference, &Name { module: module.clone(), name: model.clone() })?;
        }
        Ok(())
    }

    /// Names the trait method of an operation that `apis.toml` does not list.
    fn name_new(&mut self, group: &Group, operation: &Operation) -> String {
        let Operation { method, path, node, .. } = operation;
        self.new.push(format!("operation {method} {}{path} answers 501", group.base_path));
        field_name(node["operationId"].as_str().unwrap_or(&operation.route()))
    }

    fn add_operation(
        &mut self,
        api: &Api,
        group: &Group,
        name: &str,
        source: &Operation,
    ) -> Result<()> {
        let owner = Name { module: group.module.clone(), name: type_name(name) };
        let route = format!("{}{}", group.base_path, source.path);
        let aliases = items(&source.node["x-aliases"]).iter().cloned();
        let paths = Value::from_iter([json!(source.path)].into_iter().chain(aliases));
        let mut operation = json!({
            "operationId": format!("{}_{name}", group.tag),
            "tags": [group.tag],
            "responses": { "default": { "description": "See x-reply." } },
            "x-api": group.facts,
            "x-name": name,
            "x-static": name.trim_start_matches("r#").to_uppercase(),
            "x-route": route,
            "x-paths": paths.to_string(),
        });
        if let Some(summary) = rust::one_line(&source.node["summary"]) {
            operation["summary"] = json!(summary);
        }
        if let Some(callback_type) = api.callback_types.get(name) {
            operation["x-callback-type"] = json!(callback_type);
        }
        self.add_parameters(api, &owner, source, &mut operation)?;
        self.add_request(&owner, &source.node, &mut operation)?;
        self.add_replies(&owner, &source.node, &mut operation)?;
        self.paths[route][source.method.to_lowercase()] = operation;
        Ok(())
    }

    fn add_parameters(
        &mut self,
        api: &Api,
        owner: &Name,
        source: &Operation,
        operation: &mut Value,
    ) -> Result<()> {
        let (mut variables, mut required, mut query) = (Vec::new(), Vec::new(), Map::new());
        let mut arguments = Scope::without("body context query request");
        for parameter in &source.parameters {
            let name = parameter["name"].as_str().unwrap_or_default();
            if parameter["in"] == "path" {
                let schema = self.schemas.add(&parameter["schema"], &owner.child(name))?;
                let mut variable = json!({
                    "name": name,
                    "in": "path",
                    "required": true,
                    "schema": { "type": "string" },
                    "x-argument": arguments.claim(field_name(name)),
                });
                if let Some(target) = Name::of(&schema) {
                    variable["x-definition"] =
                        json!(self.speller(&owner.module).definition(&target));
                }
                variables.push((source.path.find(&format!("{{{name}}}")), variable));
            } else if parameter["in"] == "query" && api.query.iter().any(|wanted| wanted == name) {
                let as_json = &parameter["content"]["application/json"]["schema"];
                query.insert(name.to_owned(), parameter.get("schema").unwrap_or(as_json).clone());
                required.extend((parameter["required"] == true).then(|| name.to_owned()));
            }
        }
        variables.sort_by_key(|(position, _)| *position);
        operation["parameters"] = variables.into_iter().map(|(_, variable)| variable).collect();

        if !query.is_empty() {
            let description = format!("The query of `{}`.", owner.name.to_snake_case());
            let object =
                json!({ "description": description, "properties": query, "required": required });
            let schema = self.schemas.add(&object, &owner.child("Query"))?;
            operation["x-query"] = json!(self.speller(&owner.module).type_of(&schema));
        }
        Ok(())
    }

    /// A request body counts as required even where the file omits to say so: the resource
    /// tables of these APIs make every one mandatory.
    fn add_request(&mut self, owner: &Name, source: &Value, operation: &mut Value) -> Result<()> {
        let multipart = source["x-multipart"] == true;
        if let Some(body) = self.body(&source["requestBody"], &owner.child("Request"), multipart)? {
            operation["x-request-media"] = json!(body.media.first());
            operation["x-body"] = json!(body.rust_type);
        }
        Ok(())
    }

    fn add_replies(&mut self, owner: &Name, source: &Value, operation: &mut Value) -> Result<()> {
        let multipart = source["x-multipart"] == true;
        let (mut successes, mut media) = (BTreeMap::new(), Vec::new());
        for (status, response) in members(&source["responses"]) {
            if status.starts_with('2') {
                let body =
                    self.body(response, &owner.child(&format!("Reply{status}")), multipart)?;
                media.extend(body.iter().flat_map(|body| body.media.clone()));
                successes.insert(status.as_str(), body.map(|body| body.rust_type));
            } else if response.get("content").is_some() {
                // An error type of the API's own; it travels inside a `Problem`.
                self.body(response, &owner.child(&format!("Error{status}")), false)?;
            } else {
                // Nothing is generated for a common error, but its reference must hold.
                self.schemas.files.resolve(response)?;
            }
        }
        media.dedup();
        operation["x-reply-media"] = json!(json!(media).to_string());

        let body = |status| successes.get(status).and_then(Option::as_ref);
        operation["x-reply"] = json!(match (body("200"), body("201")) {
            (Some(old), Some(new)) => format!("sbi::CreatedOr<{new}, {old}>"),
            (None, Some(new)) => format!("sbi::Created<{new}>"),
            (Some(body), None) if successes.contains_key("204") => format!("Option<{body}>"),
            (Some(body), None) => body.clone(),
            (None, None) => "()".to_owned(),
        });
        Ok(())
    }

    /// HAL is JSON with links, so where both are offered the plain schema, which is the wider,
    /// stands for the two. A body that is no model is left out, so that the operation of a later
    /// release that brings one still builds.
    fn body(&mut self, node: &Value, name: &Name, multipart: bool) -> Result<Option<Body>> {
        let content = &self.schemas.files.resolve(node)?["content"];
        let media = members(content).map(|(media, _)| media.clone());
        let media: Vec<_> = media.filter(|media| !media.starts_with("multipart/")).collect();
        let Some(chosen) = content.get("application/json").or(media.first().map(|m| &content[m]))
        else {
            return Ok(None);
        };
        let schema = self.schemas.add(&chosen["schema"], name)?;
        let speller = self.speller(&name.module);
        let mut rust_type = speller.type_of(&schema);
        if multipart {
            rust_type = format!("sbi::Related<{rust_type}>");
        }
        Ok(speller.is_model(&schema).then_some(Body { media, rust_type }))
    }
}

impl Group {
    fn new(api: &Api, document: &Value, module: &str, callback: bool) -> Self {
        let base_path = &base_path(document);
        let service = base_path.split('/').nth(1).unwrap_or("oauth2");
        let pick =
            |served: &str, callbacks: &str| if callback { callbacks } else { served }.to_owned();
        // The consumer chooses its callback URIs. These paths are where our routers take them.
        let base_path = pick(base_path, &format!("/{service}-callback/v1"));
        let facts = json!({
            "module": module,
            "service": service,
            "producer": api.producer,
            "basePath": base_path,
            "fullVersion": document["info"]["version"],
            "callback": callback,
            "trait": pick(&api.name, &format!("{}Callbacks", api.name)),
            "static": pick("API", "CALLBACK_API"),
            "client": pick("Client", "CallbackClient"),
            "routes": pick("routes", "callback_routes"),
        });
        let tag = pick(module, &format!("{module}_callbacks"));
        Self { module: module.to_owned(), tag, base_path, facts }
    }
}
