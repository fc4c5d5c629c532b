//! Builds the one OpenAPI document that the generator reads, from the APIs in `apis.toml`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use heck::{ToKebabCase, ToSnakeCase};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::Result;
use super::rust::{self, Speller};
use super::schemas::{Name, Schemas};
use super::sources::Sources;

const METHODS: [&str; 5] = ["get", "put", "post", "patch", "delete"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ApiList {
    modules: BTreeMap<String, String>,
    api: Vec<Api>,
}

/// An entry of `apis.toml`, whose header describes the fields.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Api {
    file: String,
    name: String,
    producer: String,
    #[serde(default)]
    whole: bool,
    #[serde(default)]
    query: Vec<String>,
    #[serde(default)]
    models: Vec<String>,
    operations: BTreeMap<String, String>,
    #[serde(default)]
    callbacks: BTreeMap<String, String>,
}

/// One trait: the operations of an API, or its callbacks.
struct Group {
    module: String,
    tag: String,
    base_path: String,
    /// What the templates need to know of the trait.
    facts: Value,
}

struct Bundler {
    schemas: Schemas,
    paths: Value,
}

pub fn bundle(codegen: &Path, specs: &Path) -> Result<Value> {
    let list: ApiList = read_toml(&codegen.join("apis.toml"))?;
    let sources = Sources::new(specs, read_toml(&codegen.join("errata.toml"))?);
    let schemas = Schemas { sources, modules: list.modules, found: BTreeMap::new() };
    let mut bundler = Bundler { schemas, paths: json!({}) };
    for api in &list.api {
        bundler.add_api(api).map_err(|error| format!("in {}: {error}", api.file))?;
    }

    let mut models = Map::new();
    for (name, schema) in &bundler.schemas.found {
        models.insert(name.key(), bundler.speller(&name.module).model(name, schema)?);
    }
    Ok(json!({
        "openapi": "3.0.0",
        "info": { "title": "auth5g", "version": "1.0.0" },
        "paths": bundler.paths,
        "components": { "schemas": models },
    }))
}

fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T> {
    Ok(toml::from_str(&fs::read_to_string(path)?)
        .map_err(|e| format!("{}: {e}", path.display()))?)
}

impl Bundler {
    fn speller<'a>(&'a self, module: &'a str) -> Speller<'a> {
        Speller { module, schemas: &self.schemas.found }
    }

    fn add_api(&mut self, api: &Api) -> Result<()> {
        let document = self.schemas.sources.file(&api.file)?.clone();
        let module = self.schemas.module(&api.file);
        let [served, callbacks] =
            [false, true].map(|callback| Group::new(api, &document, &module, callback));

        let mut missing = api.operations.clone();
        for (path, item) in document["paths"].as_object().into_iter().flatten() {
            for method in METHODS {
                let Some(operation) = item.get(method) else { continue };
                let name = match missing.remove(&format!("{} {path}", method.to_uppercase())) {
                    Some(name) => name,
                    None if api.whole => match operation["operationId"].as_str() {
                        Some(id) => id.to_snake_case(),
                        None => format!("{method} {path}").to_snake_case(),
                    },
                    None => continue,
                };
                self.add_operation(api, &served, (method, path), &name, operation)
                    .map_err(|error| format!("{method} {path}: {error}"))?;
                self.add_callbacks(api, &callbacks, operation)?;
            }
        }
        if let Some(operation) = missing.keys().next() {
            return Err(format!("codegen/apis.toml lists {operation}, which the file lacks").into());
        }

        for model in &api.models {
            let reference = json!({ "$ref": format!("{}#/components/schemas/{model}", api.file) });
            self.schemas.add(&reference, &Name { module: module.clone(), name: model.clone() })?;
        }
        Ok(())
    }

    /// Callbacks are known by their body, since their keys change between releases.
    fn add_callbacks(&mut self, api: &Api, group: &Group, operation: &Value) -> Result<()> {
        let callbacks = operation["callbacks"].as_object().into_iter().flat_map(Map::values);
        for item in callbacks.filter_map(Value::as_object).flat_map(Map::values) {
            let body = item["post"]["requestBody"]["content"]["application/json"]["schema"]["$ref"]
                .as_str();
            if let Some(name) = body.and_then(|body| api.callbacks.get(body.rsplit('/').next()?)) {
                let path = format!("/{}", name.to_kebab_case());
                let mut callback = item["post"].clone();
                callback["x-multipart"] = operation["x-multipart"].clone();
                self.add_operation(api, group, ("post", &path), name, &callback)?;
            }
        }
        Ok(())
    }

    fn add_operation(
        &mut self,
        api: &Api,
        group: &Group,
        (method, path): (&str, &str),
        name: &str,
        source: &Value,
    ) -> Result<()> {
        let owner = Name { module: group.module.clone(), name: rust::type_name(name) };
        let aliases = source["x-aliases"].as_array().into_iter().flatten().cloned();
        let mut operation = json!({
            "operationId": format!("{}_{name}", group.tag),
            "tags": [group.tag],
            "responses": { "default": { "description": "See x-reply." } },
            "x-api": group.facts,
            "x-name": name,
            "x-static": name.to_uppercase(),
            "x-route": format!("{}{path}", group.base_path),
            "x-paths": Value::from_iter([json!(path)].into_iter().chain(aliases)).to_string(),
        });
        if let Some(summary) = rust::one_line(&source["summary"]) {
            operation["summary"] = json!(summary);
        }
        self.add_parameters(api, &owner, path, source, &mut operation)?;
        self.add_bodies(&owner, source, &mut operation)?;
        self.paths[format!("{}{path}", group.base_path)][method] = operation;
        Ok(())
    }

    fn add_parameters(
        &mut self,
        api: &Api,
        owner: &Name,
        path: &str,
        source: &Value,
        operation: &mut Value,
    ) -> Result<()> {
        let (mut variables, mut required, mut query) = (Vec::new(), Vec::new(), Map::new());
        for parameter in source["parameters"].as_array().into_iter().flatten() {
            let parameter = self.schemas.sources.resolve(parameter)?;
            let name = parameter["name"].as_str().unwrap_or_default();
            if parameter["in"] == "path" {
                let schema = self.schemas.add(&parameter["schema"], &owner.child(name))?;
                let mut variable = json!({
                    "name": name,
                    "in": "path",
                    "required": true,
                    "schema": { "type": "string" },
                    "x-argument": rust::field_name(name),
                });
                if let Some(target) = Name::of(&schema) {
                    variable["x-definition"] =
                        json!(self.speller(&owner.module).definition(&target));
                }
                variables.push((path.find(&format!("{{{name}}}")), variable));
            } else if parameter["in"] == "query" && api.query.iter().any(|wanted| wanted == name) {
                query.insert(name.to_owned(), parameter["schema"].clone());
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
    fn add_bodies(&mut self, owner: &Name, source: &Value, operation: &mut Value) -> Result<()> {
        let multipart = source["x-multipart"] == true;
        operation["x-request-media"] = json!("application/json");
        if let Some((media, rust_type)) =
            self.body(&source["requestBody"], &owner.child("Request"), multipart)?
        {
            operation["x-request-media"] = json!(media[0]);
            operation["x-body"] = json!(rust_type);
        }

        let (mut successes, mut reply_media) = (BTreeMap::new(), Vec::new());
        for (status, response) in source["responses"].as_object().into_iter().flatten() {
            if status.starts_with('2') {
                let body =
                    self.body(response, &owner.child(&format!("Reply{status}")), multipart)?;
                let (media, rust_type) = body.unwrap_or((Vec::new(), "()".to_owned()));
                reply_media.extend(media);
                successes.insert(status.as_str(), rust_type);
            } else if response.get("content").is_some() {
                // An error type of the API's own; it travels inside a `Problem`.
                self.body(response, &owner.child(&format!("Error{status}")), false)?;
            }
        }
        reply_media.dedup();
        operation["x-reply-media"] = json!(json!(reply_media).to_string());
        operation["x-reply"] = json!(match &successes.into_iter().collect::<Vec<_>>()[..] {
            [("200" | "204", body)] => body.clone(),
            [("201", body)] => format!("sbi::Created<{body}>"),
            [("200", body), ("204", _)] => format!("Option<{body}>"),
            [("200", old), ("201", new)] => format!("sbi::CreatedOr<{new}, {old}>"),
            other =>
                return Err(format!("no Rust type is known for the successes {other:?}").into()),
        });
        Ok(())
    }

    /// The media types and the Rust type of a body. HAL is JSON with links, so where both are
    /// offered the plain schema, which is the wider, stands for the two.
    fn body(
        &mut self,
        node: &Value,
        name: &Name,
        multipart: bool,
    ) -> Result<Option<(Vec<String>, String)>> {
        let node = self.schemas.sources.resolve(node)?;
        let Some(content) = node["content"].as_object() else { return Ok(None) };
        let Some(chosen) = content.get("application/json").or(content.values().next()) else {
            return Ok(None);
        };
        let schema = self.schemas.add(&chosen["schema"], name)?;
        let mut rust_type = self.speller(&name.module).type_of(&schema);
        if multipart {
            rust_type = format!("sbi::Related<{rust_type}>");
        }
        let media = content.keys().filter(|media| !media.starts_with("multipart/")).cloned();
        Ok(Some((media.collect(), rust_type)))
    }
}

impl Group {
    fn new(api: &Api, document: &Value, module: &str, callback: bool) -> Self {
        let url = document["servers"][0]["url"].as_str().unwrap_or_default();
        let base_path = url.trim_start_matches("{apiRoot}");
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
