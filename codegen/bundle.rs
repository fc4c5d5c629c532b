//! Builds the one OpenAPI document that the generator reads, from a list of APIs.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::error::Result;
use super::models::model;
use super::names::{Name, Scope, field_name};
use super::naming;
use super::openapi::apis::{Api, ApiList};
use super::openapi::files::Files;
use super::openapi::operation::{self, Operation, route_key, variables_in};
use super::openapi::{items, members};
use super::operations::{Callback, Callbacks, Group, Source, left_out, leftovers, translate};
use super::report::{ApiReport, LeftOut, OperationReport, Report};
use super::schemas::Schemas;
use super::types::Speller;

/// The members of a file that are generated, or that are only there to be referred to.
const OF_A_FILE: [&str; 6] = ["components", "info", "openapi", "paths", "security", "servers"];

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

/// A [`Bundle`] in the making.
struct Bundler {
    schemas: Schemas,
    paths: Value,
    report: Report,
    missing: Vec<String>,
    new: Vec<String>,
}

/// One API in the making.
struct Draft<'a> {
    served: Group<'a>,
    notified: Group<'a>,
    methods: Scope,
    /// The method and the path of each operation so far, without the names of variables.
    routes: BTreeSet<String>,
    callbacks: Callbacks,
    /// What `apis.toml` lists, and has not been met yet.
    unmet: Vec<&'a String>,
    report: ApiReport,
}

impl Bundle {
    pub fn of(files: Files, list: &ApiList) -> Result<Self> {
        let mut bundler = Bundler {
            schemas: Schemas::new(files, list),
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
            let speller = Speller { module: &name.module, schemas: &self.schemas.found };
            models.insert(name.key(), model(&speller, name, schema)?);
        }
        let Self { schemas, paths, mut report, missing, new, .. } = self;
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

    fn add_api(&mut self, api: &Api) -> Result<()> {
        let module = self.schemas.module(&api.file);
        let files = &mut self.schemas.files;
        let mut draft = Draft::new(api, files.document(&api.file)?, &module);
        if api.whole || api.served {
            draft.report.left_out = unread_parts(files, &api.file)?;
        }

        let mut operations = Operation::all_in(files, &api.file, |it| api.takes(it))?;
        // Where two names clash the first wins, so the order must not depend on the parser.
        operations.sort_by(|a, b| a.source.cmp(&b.source));
        for operation in &operations {
            self.add_operation(&mut draft, operation)?;
        }
        self.missing.extend(draft.unmet.iter().map(|listed| format!("{listed} in {}", api.file)));
        self.report.apis.push(draft.report);

        for model in &api.models {
            let reference = json!({ "$ref": format!("{}#/components/schemas/{model}", api.file) });
            self.schemas.add(&reference, &Name { module: module.clone(), name: model.clone() })?;
        }
        Ok(())
    }

    fn add_operation(&mut self, draft: &mut Draft<'_>, operation: &Operation) -> Result<()> {
        let api = draft.served.api;
        draft.unmet.retain(|route| route_key(route) != operation.key());
        let listed = api.method_name(operation);
        let name = match listed {
            Some(name) => name.to_owned(),
            None => {
                let Operation { method, path, node, .. } = operation;
                let base_path = &draft.served.base_path;
                self.new.push(format!("operation {method} {base_path}{path} answers 501"));
                let route = format!("{method} {}", operation.template());
                draft.methods.claim(field_name(node["operationId"].as_str().unwrap_or(&route)))
            }
        };

        let mut left_out = draft.claim_route(operation);
        let callbacks = self.callbacks_of(draft, operation, &mut left_out)?;
        let aliases = items(&operation.node["x-aliases"]).iter().filter_map(Value::as_str);
        let may_have_parts = operation.node["x-multipart"] == true;
        let source = Source {
            operation,
            name: &name,
            is_pinned: listed.is_some(),
            paths: [operation.template()].into_iter().chain(aliases.map(str::to_owned)).collect(),
            uri_suffix: "",
            callback_type: None,
            may_have_parts,
            left_out,
        };
        draft.report.operations.push(self.add_method(&draft.served, source)?);

        for callback in callbacks {
            let source = Source {
                operation: &callback.operation,
                name: &callback.name,
                is_pinned: !api.whole,
                paths: callback.paths,
                uri_suffix: &callback.suffix,
                callback_type: callback.callback_type.as_deref(),
                may_have_parts,
                left_out: callback.left_out,
            };
            draft.report.callbacks.push(self.add_method(&draft.notified, source)?);
        }
        Ok(())
    }

    /// The callbacks of an operation that are to be generated.
    fn callbacks_of(
        &mut self,
        draft: &mut Draft<'_>,
        operation: &Operation,
        left_out_so_far: &mut Vec<LeftOut>,
    ) -> Result<Vec<Callback>> {
        let api = draft.served.api;
        let files = &mut self.schemas.files;
        left_out_so_far.extend(unread_of_callbacks(files, operation)?);
        if api.whole {
            let title = naming::title(&api.file);
            let mut callbacks = draft.callbacks.of(operation, title, files, &mut draft.methods)?;
            for callback in &mut callbacks {
                callback.left_out.extend(unread_of_callbacks(files, &callback.operation)?);
            }
            return Ok(callbacks);
        }

        let mut callbacks = Vec::new();
        for (body, callback) in operation.callbacks(files)? {
            match api.callbacks.get(&body) {
                // One that is listed under a second operation has been generated already.
                Some(_) if !draft.unmet.contains(&&body) => {}
                Some(name) => {
                    draft.unmet.retain(|listed| **listed != body);
                    let callback_type = api.callback_types.get(name).cloned();
                    callbacks.push(Callback::listed(callback, name, callback_type));
                }
                None => left_out_so_far
                    .push(left_out(format!("callback {body}"), "apis.toml does not list it")),
            }
        }
        Ok(callbacks)
    }

    /// openapi-generator gets a made-up path, so that it has no say in routes and parameters.
    fn add_method(&mut self, group: &Group<'_>, source: Source<'_>) -> Result<OperationReport> {
        let path = format!("/{}/{}", group.tag(), source.name.trim_start_matches("r#"));
        let (object, report) = translate(&mut self.schemas, group, source)?;
        self.paths[path]["post"] = object;
        Ok(report)
    }
}

impl<'a> Draft<'a> {
    fn new(api: &'a Api, document: &Value, module: &str) -> Self {
        let served = Group::of_operations(api, document, module);
        // A method's static is its name in upper case, so the names of the API's own statics are
        // taken. So are the methods that an `Arc` has itself.
        let mut methods = Scope::without("api callback_api as_ref clone drop into schema");
        for name in api.operations.values().chain(api.callbacks.values()) {
            methods.claim(name.clone());
            methods.claim(format!("{name}_with"));
        }
        let report = ApiReport {
            file: api.file.clone(),
            module: module.to_owned(),
            name: api.name.clone(),
            service: served.service.clone(),
            producer: api.producer.clone(),
            base_path: served.base_path.clone(),
            operations: Vec::new(),
            callbacks: Vec::new(),
            left_out: Vec::new(),
        };
        Self {
            served,
            notified: Group::of_callbacks(api, document, module),
            methods,
            routes: BTreeSet::new(),
            callbacks: Callbacks::default(),
            unmet: api.operations.keys().chain(api.callbacks.keys()).collect(),
            report,
        }
    }

    /// Notes the route of an operation, and says why a router cannot serve it, if it cannot.
    fn claim_route(&mut self, operation: &Operation) -> Vec<LeftOut> {
        let template = operation.template();
        let reason = if self.served.base_path.contains('{') {
            "the base path has a variable without a default"
        } else if !template.starts_with('/') || template.contains(['?', ' ']) {
            "the path is not one"
        } else if template.split('/').any(|segment| variables_in(segment).count() > 1) {
            "a segment of the path has two variables"
        } else if !self.routes.insert(route_key(&format!("{} {template}", operation.method))) {
            "another operation has the same, but for the names of variables"
        } else {
            return Vec::new();
        };
        vec![left_out("its route", reason)]
    }
}

/// What a file holds beside its operations, and is not generated.
fn unread_parts(files: &mut Files, file: &str) -> Result<Vec<LeftOut>> {
    let document = files.document(file)?;
    let mut parts = leftovers("the file", document, &OF_A_FILE);
    if items(&document["servers"]).len() > 1 {
        parts.push(left_out("every server but the first", "an API has one base path"));
    }
    let paths = document["paths"].clone();
    parts.extend(unread_of_items(files, "path", &paths)?);
    Ok(parts)
}

fn unread_of_callbacks(files: &mut Files, operation: &Operation) -> Result<Vec<LeftOut>> {
    let mut parts = Vec::new();
    for (key, node) in members(&operation.node["callbacks"]) {
        let expressions = files.resolve(node)?;
        parts.extend(unread_of_items(files, &format!("callback {key}"), &expressions)?);
    }
    Ok(parts)
}

/// What the Path Item Objects among `paths` hold beside their operations and parameters.
fn unread_of_items(files: &mut Files, name: &str, paths: &Value) -> Result<Vec<LeftOut>> {
    let mut parts = Vec::new();
    for (path, item) in members(paths) {
        let item = files.resolve(item)?;
        let methods = operation::METHODS.into_iter().filter(|method| item[method].is_object());
        let taken = Vec::from_iter(methods.chain(["parameters"]));
        parts.extend(leftovers(&format!("{name} {path}"), &item, &taken));
    }
    Ok(parts)
}
