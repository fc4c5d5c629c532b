//! Builds the one OpenAPI document that the generator reads, from the APIs in `apis.toml`.

use std::collections::BTreeMap;

use heck::{ToKebabCase, ToSnakeCase};
use serde_json::{Map, Value, json};

use super::error::Result;
use super::models::{model, one_line};
use super::names::{Name, Scope, field_name, type_name};
use super::openapi::apis::{Api, ApiList};
use super::openapi::files::Files;
use super::openapi::operation::{Operation, base_path, route_key};
use super::openapi::{items, members};
use super::report::{ApiReport, OperationReport, Report};
use super::schemas::Schemas;
use super::types::Speller;

/// The generator's input, and how the files differ from what the code expects.
pub struct Bundle {
    pub document: Value,
    pub report: Report,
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

/// The body of a request or a reply.
struct Body {
    media: Vec<String>,
    rust_type: String,
}

/// A [`Bundle`] in the making.
struct Bundler {
    schemas: Schemas,
    paths: Value,
    report: Report,
    missing: Vec<String>,
    new: Vec<String>,
}

impl Bundle {
    pub fn of(files: Files, list: &ApiList) -> Result<Self> {
        let schemas = Schemas::new(files, list);
        let mut bundler = Bundler {
            schemas,
            paths: json!({}),
            report: Report::default(),
            missing: Vec::new(),
            new: Vec::new(),
        };
        for api in &list.api {
            if bundler.schemas.files.has(&api.file) {
                bundler.add_api(api)?;
            } else {
                bundler.missing.push(format!("{} (an API of the {})", api.file, api.producer));
            }
        }
        bundler.finish()
    }
}

impl Bundler {
    fn finish(self) -> Result<Bundle> {
        let mut models = Map::new();
        for (name, schema) in &self.schemas.found {
            models.insert(name.key(), model(&self.speller(&name.module), name, schema)?);
        }
        let Self { schemas, paths, mut report, missing, new } = self;
        report.models = schemas.structs();
        let files: Value =
            schemas.modules.into_iter().map(|(file, module)| (module, file)).collect();
        let document = json!({
            "openapi": "3.0.0",
            "info": { "title": "auth5g", "version": "1.0.0" },
            "paths": paths,
            "components": { "schemas": models },
            "x-files": files,
        });
        Ok(Bundle { document, report, missing, new, unmended: schemas.files.errata.unmatched })
    }

    fn speller<'a>(&'a self, module: &'a str) -> Speller<'a> {
        Speller { module, schemas: &self.schemas.found }
    }

    fn add_api(&mut self, api: &Api) -> Result<()> {
        let module = self.schemas.module(&api.file);
        let document = self.schemas.files.document(&api.file)?;
        let served = Group::of_operations(api, document, &module);
        let callbacks = Group::of_callbacks(api, document, &module);

        let mut report = ApiReport {
            file: api.file.clone(),
            module: module.clone(),
            name: api.name.clone(),
            service: service_name(document),
            producer: api.producer.clone(),
            base_path: served.base_path.clone(),
            operations: Vec::new(),
            callbacks: Vec::new(),
            left_out: Vec::new(),
        };
        let mut missing: Vec<&String> = api.operations.keys().chain(api.callbacks.keys()).collect();
        let mut methods = listed_methods(api);
        let files = &mut self.schemas.files;
        for operation in Operation::all_in(files, &api.file, |operation| api.takes(operation))? {
            missing.retain(|route| route_key(route) != operation.key());
            let name = match api.method_name(&operation) {
                Some(name) => name.to_owned(),
                None => methods.claim(self.name_new(&served, &operation)),
            };
            report.operations.push(self.add_operation(api, &served, &name, &operation)?);

            for (body, callback) in operation.callbacks(&mut self.schemas.files)? {
                missing.retain(|listed| **listed != body);
                if let Some(name) = api.callbacks.get(&body) {
                    let callback = routed(callback, name, &operation);
                    report.callbacks.push(self.add_operation(api, &callbacks, name, &callback)?);
                } else if api.served {
                    self.new.push(format!("callback {body} of {} is never sent", served.base_path));
                }
            }
        }
        self.missing.extend(missing.iter().map(|listed| format!("{listed} in {}", api.file)));
        self.report.apis.push(report);
        self.add_listed_models(api, &module)
    }

    /// Adds the schemas that `apis.toml` asks for although no operation refers to them.
    fn add_listed_models(&mut self, api: &Api, module: &str) -> Result<()> {
        for model in &api.models {
            let reference = json!({ "$ref": format!("{}#/components/schemas/{model}", api.file) });
            self.schemas
                .add(&reference, &Name { module: module.to_owned(), name: model.clone() })?;
        }
        Ok(())
    }

    /// Names the trait method of an operation that `apis.toml` does not list.
    fn name_new(&mut self, group: &Group, operation: &Operation) -> String {
        let Operation { method, path, node, .. } = operation;
        self.new.push(format!("operation {method} {}{path} answers 501", group.base_path));
        field_name(node["operationId"].as_str().unwrap_or(&operation.route()))
    }

    /// Adds an operation as the trait method `name`, with all that the runtime is told about it.
    fn add_operation(
        &mut self,
        api: &Api,
        group: &Group,
        name: &str,
        source: &Operation,
    ) -> Result<OperationReport> {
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
            "x-continues-run": api.continues_run(source),
            "x-callers": json!(api.callers.get(name).unwrap_or(&Vec::new())).to_string(),
            "x-home-only": api.home_only.iter().any(|listed| listed == name),
        });
        if let Some(summary) = one_line(&source.node["summary"]) {
            operation["summary"] = json!(summary);
        }
        if let Some(callback_type) = api.callback_types.get(name) {
            operation["x-callback-type"] = json!(callback_type);
        }
        operation["parameters"] = self.path_variables(&owner, source)?;
        if let Some(query) = self.query_type(api, &owner, source)? {
            operation["x-query"] = json!(query);
        }
        self.add_request(&owner, &source.node, &mut operation)?;
        self.add_replies(&owner, &source.node, &mut operation)?;
        let reply = operation["x-reply"].as_str().unwrap_or_default().to_owned();
        self.paths[&route][source.method.to_lowercase()] = operation;
        Ok(OperationReport {
            name: name.to_owned(),
            method: source.method.clone(),
            path: source.path.clone(),
            route,
            source: vec!["paths".to_owned(), source.path.clone(), source.method.to_lowercase()],
            arguments: Vec::new(),
            reply,
            left_out: Vec::new(),
        })
    }

    /// The variables of an operation's path, in the order in which the path has them.
    fn path_variables(&mut self, owner: &Name, source: &Operation) -> Result<Value> {
        let mut arguments = Scope::without("body context query request");
        let mut variables = Vec::new();
        for parameter in source.parameters.iter().filter(|parameter| parameter["in"] == "path") {
            let name = parameter["name"].as_str().unwrap_or_default();
            let schema = self.schemas.add(&parameter["schema"], &owner.child(name))?;
            let mut variable = json!({
                "name": name,
                "in": "path",
                "required": true,
                "schema": { "type": "string" },
                "x-argument": arguments.claim(field_name(name)),
            });
            if let Some(target) = Name::of(&schema) {
                variable["x-definition"] = json!(self.speller(&owner.module).definition(&target));
            }
            variables.push((source.path.find(&format!("{{{name}}}")), variable));
        }
        variables.sort_by_key(|(position, _)| *position);
        Ok(variables.into_iter().map(|(_, variable)| variable).collect())
    }

    /// Makes a struct of the query parameters that `apis.toml` lists, if the operation has any.
    fn query_type(
        &mut self,
        api: &Api,
        owner: &Name,
        source: &Operation,
    ) -> Result<Option<String>> {
        let mut properties = Map::new();
        let mut required = Vec::new();
        for parameter in source.parameters.iter().filter(|parameter| parameter["in"] == "query") {
            let Some(name) = api.query.iter().find(|name| parameter["name"] == **name) else {
                continue;
            };
            let as_json = &parameter["content"]["application/json"]["schema"];
            properties.insert(name.clone(), parameter.get("schema").unwrap_or(as_json).clone());
            if parameter["required"] == true {
                required.push(name);
            }
        }
        if properties.is_empty() {
            return Ok(None);
        }
        let description = format!("The query of `{}`.", owner.name.to_snake_case());
        let object =
            json!({ "description": description, "properties": properties, "required": required });
        let schema = self.schemas.add(&object, &owner.child("Query"))?;
        Ok(Some(self.speller(&owner.module).type_of(&schema)))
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
        let mut successes = BTreeMap::new();
        let mut media = Vec::new();
        for (status, response) in members(&source["responses"]) {
            if status.starts_with('2') {
                let body =
                    self.body(response, &owner.child(&format!("Reply{status}")), multipart)?;
                media.extend(body.iter().flat_map(|body| body.media.clone()));
                successes.insert(status.as_str(), body.map(|body| body.rust_type));
            } else if response.get("content").is_some() {
                // This is an error type of the API's own, which travels inside a `Problem`.
                self.body(response, &owner.child(&format!("Error{status}")), false)?;
            } else {
                // Nothing is generated for a common error, but its reference must hold.
                self.schemas.files.resolve(response)?;
            }
        }
        media.dedup();
        operation["x-reply-media"] = json!(json!(media).to_string());
        operation["x-reply"] = json!(reply_type(&successes));
        Ok(())
    }

    /// Bundles the body of a request or a response, if it has one.
    ///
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

/// The names that `apis.toml` has taken for methods. A method's static is its name in upper case,
/// so the names of the API's own statics are taken too.
fn listed_methods(api: &Api) -> Scope {
    let mut methods = Scope::without("api callback_api");
    for name in api.operations.values().chain(api.callbacks.values()) {
        methods.claim(name.clone());
    }
    methods
}

/// Gives a callback the path at which our routers take it, and the multipart rule of its operation.
fn routed(mut callback: Operation, name: &str, operation: &Operation) -> Operation {
    callback.path = format!("/{}", name.to_kebab_case());
    callback.node["x-multipart"] = operation.node["x-multipart"].clone();
    callback
}

/// What a trait method returns, given the type of the body of each successful status.
fn reply_type(successes: &BTreeMap<&str, Option<String>>) -> String {
    let ok = successes.get("200").and_then(Option::as_ref);
    let created = successes.get("201").and_then(Option::as_ref);
    match (ok, created) {
        (Some(old), Some(new)) => format!("sbi::CreatedOr<{new}, {old}>"),
        (None, Some(new)) => format!("sbi::Created<{new}>"),
        (Some(body), None) if successes.contains_key("204") => format!("Option<{body}>"),
        (Some(body), None) => body.clone(),
        (None, None) => "()".to_owned(),
    }
}

impl Group {
    fn of_operations(api: &Api, document: &Value, module: &str) -> Self {
        let base_path = base_path(document);
        let facts = json!({
            "module": module,
            "service": service_name(document),
            "producer": api.producer,
            "basePath": base_path,
            "fullVersion": document["info"]["version"],
            "callback": false,
            "trait": api.name,
            "static": "API",
            "client": "Client",
            "routes": "routes",
        });
        Self { module: module.to_owned(), tag: module.to_owned(), base_path, facts }
    }

    fn of_callbacks(api: &Api, document: &Value, module: &str) -> Self {
        // A consumer chooses its own callback URIs, and ours lie under this path.
        let base_path = format!("/{}-callback/v1", service_name(document));
        let Self { module, mut facts, .. } = Self::of_operations(api, document, module);
        facts["basePath"] = json!(base_path);
        facts["callback"] = json!(true);
        facts["trait"] = json!(format!("{}Callbacks", api.name));
        facts["static"] = json!("CALLBACK_API");
        facts["client"] = json!("CallbackClient");
        facts["routes"] = json!("callback_routes");
        Self { tag: format!("{module}_callbacks"), module, base_path, facts }
    }
}

/// The first segment of the base path. Only the NRF's token endpoint has none.
fn service_name(document: &Value) -> String {
    base_path(document).split('/').nth(1).unwrap_or("oauth2").to_owned()
}
