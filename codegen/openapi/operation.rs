//! The operations of a file, and their callbacks.

use serde_json::Value;

use super::error::Result;
use super::files::Files;
use super::node::{items, members, referenced_name};

pub const METHODS: [&str; 8] =
    ["get", "put", "post", "patch", "delete", "head", "options", "trace"];

/// One operation or callback, as its file describes it.
pub struct Operation {
    /// The HTTP method, in upper case.
    pub method: String,
    /// The template, after the API's base path. For a callback, the expression of its URI.
    pub path: String,
    /// Its own parameters and those of its path, resolved.
    pub parameters: Vec<Value>,
    /// Its Operation Object.
    pub node: Value,
    /// The keys that lead to it from the root of its file.
    pub source: Vec<String>,
}

impl Operation {
    /// The operations of a file that `wanted` picks. What the others refer to is never read.
    pub fn all_in(
        files: &mut Files,
        file: &str,
        wanted: impl Fn(&Self) -> bool,
    ) -> Result<Vec<Self>> {
        let paths = files.document(file)?["paths"].clone();
        Self::under(files, &paths, &["paths".to_owned()], wanted)
    }

    /// The wanted operations of a Paths Object or a Callback Object.
    fn under(
        files: &mut Files,
        paths: &Value,
        source: &[String],
        wanted: impl Fn(&Self) -> bool,
    ) -> Result<Vec<Self>> {
        let mut operations = Vec::new();
        for (path, item) in members(paths) {
            let item = files.resolve(item)?;
            for method in METHODS.into_iter().filter(|method| item[method].is_object()) {
                let mut operation = Self {
                    method: method.to_uppercase(),
                    path: path.clone(),
                    parameters: Vec::new(),
                    node: item[method].clone(),
                    source: [source, &[path.clone(), method.to_owned()]].concat(),
                };
                if wanted(&operation) {
                    operation.add_parameters(files, &item[method]["parameters"])?;
                    operation.add_parameters(files, &item["parameters"])?;
                    operations.push(operation);
                }
            }
        }
        Ok(operations)
    }

    /// Adds parameters, but for those that it has already under the same name and location.
    fn add_parameters(&mut self, files: &mut Files, parameters: &Value) -> Result<()> {
        for parameter in items(parameters) {
            let new = files.resolve(parameter)?;
            if !self.parameters.iter().any(|p| p["name"] == new["name"] && p["in"] == new["in"]) {
                self.parameters.push(new);
            }
        }
        Ok(())
    }

    /// The method and the path, as in `apis.toml`.
    pub fn route(&self) -> String {
        format!("{} {}", self.method, self.path)
    }

    /// The path, in which some files escape the braces of a variable.
    pub fn template(&self) -> String {
        let escapes = [("%7B", "{"), ("%7b", "{"), ("%7D", "}"), ("%7d", "}")];
        let mut template = self.path.clone();
        for (escape, brace) in escapes {
            template = template.replace(escape, brace);
        }
        template
    }

    /// What identifies the operation from one release to the next.
    pub fn key(&self) -> String {
        route_key(&self.route())
    }

    /// Each callback under the name of its body's schema, since keys change between releases.
    pub fn callbacks(&self, files: &mut Files) -> Result<Vec<(String, Self)>> {
        let mut callbacks = Vec::new();
        for (key, expressions) in members(&self.node["callbacks"]) {
            let expressions = files.resolve(expressions)?;
            let source = [&self.source[..], &["callbacks".to_owned(), key.clone()]].concat();
            for callback in Self::under(files, &expressions, &source, |_| true)? {
                let body = files.resolve(&callback.node["requestBody"])?;
                let name = referenced_name(&body["content"]["application/json"]["schema"]);
                callbacks.push((name.unwrap_or(key).to_owned(), callback));
            }
        }
        Ok(callbacks)
    }
}

/// A route without the names of its variables, which do not show on the wire.
pub fn route_key(route: &str) -> String {
    let segments =
        route.split('/').map(|segment| if is_variable(segment) { "{}" } else { segment });
    segments.collect::<Vec<_>>().join("/")
}

/// The names of the variables of a template, in order.
pub fn variables_in(template: &str) -> impl Iterator<Item = &str> {
    template.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0))
}

pub fn is_variable(segment: &str) -> bool {
    segment.starts_with('{') && segment.ends_with('}')
}

/// The path between the apiRoot, however the file spells that, and each resource. A variable
/// in it has its default.
pub fn base_path(document: &Value) -> String {
    let url = document["servers"][0]["url"].as_str().unwrap_or_default();
    let url = url.split_once("://").map_or(url, |(_, rest)| rest);
    let mut path = url.find('/').map_or("", |start| &url[start..]).to_owned();
    for (name, variable) in members(&document["servers"][0]["variables"]) {
        if let Some(default) = variable["default"].as_str() {
            path = path.replace(&format!("{{{name}}}"), default);
        }
    }
    path.trim_end_matches('/').to_owned()
}
