//! The operations of a file, and their callbacks.

use serde_json::Value;

use super::error::Result;
use super::files::Files;
use super::node::{items, members, referenced_name};

const METHODS: [&str; 7] = ["get", "put", "post", "patch", "delete", "head", "options"];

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
}

impl Operation {
    /// The operations of a file that `wanted` picks. What the others refer to is never read.
    pub fn all_in(
        files: &mut Files,
        file: &str,
        wanted: impl Fn(&Self) -> bool,
    ) -> Result<Vec<Self>> {
        let paths = files.document(file)?["paths"].clone();
        Self::under(files, &paths, wanted)
    }

    /// The wanted operations of a Paths Object or a Callback Object.
    fn under(
        files: &mut Files,
        paths: &Value,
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

    /// What identifies the operation from one release to the next.
    pub fn key(&self) -> String {
        route_key(&self.route())
    }

    /// Each callback under the name of its body's schema, since keys change between releases.
    pub fn callbacks(&self, files: &mut Files) -> Result<Vec<(String, Self)>> {
        let mut callbacks = Vec::new();
        for (key, expressions) in members(&self.node["callbacks"]) {
            let expressions = files.resolve(expressions)?;
            for callback in Self::under(files, &expressions, |_| true)? {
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

pub fn is_variable(segment: &str) -> bool {
    segment.starts_with('{') && segment.ends_with('}')
}

/// The path between the apiRoot, however the file spells that, and each resource.
pub fn base_path(document: &Value) -> String {
    let url = document["servers"][0]["url"].as_str().unwrap_or_default();
    let url = url.split_once("://").map_or(url, |(_, rest)| rest);
    url.find('/').map_or("", |start| &url[start..]).trim_end_matches('/').to_owned()
}
