//! Every file of a release, mended by the errata.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use super::openapi::errata::Mending;
use super::openapi::files::{Files, Origin};
use super::openapi::{items, members};

const METHODS: [&str; 8] = ["get", "put", "post", "patch", "delete", "head", "options", "trace"];

pub struct Release(BTreeMap<String, Value>);

impl Release {
    pub fn read(folder: &Path) -> Self {
        let mut files = Files::open(Origin::Folder(folder.to_owned()), Mending::Errata).unwrap();
        let mut documents = BTreeMap::new();
        for name in files.origin.names().unwrap() {
            documents.insert(name.clone(), files.document(&name).unwrap().clone());
        }
        Self(documents)
    }

    /// The files that have operations.
    pub fn apis(&self) -> Vec<&str> {
        self.0.keys().map(String::as_str).filter(|file| !self.routes(file).is_empty()).collect()
    }

    /// The method and the path of each operation of a file.
    pub fn routes(&self, file: &str) -> Vec<(String, String)> {
        let mut routes = Vec::new();
        for (path, item) in members(&self.0[file]["paths"]) {
            let methods = METHODS.iter().filter(|method| self.resolve(item)[method].is_object());
            routes.extend(methods.map(|method| (method.to_uppercase(), path.clone())));
        }
        routes
    }

    /// The operation at the end of `keys`, with the parameters of its path and without callbacks.
    pub fn operation(&self, file: &str, keys: &[String]) -> Value {
        let (method, keys) = keys.split_last().unwrap();
        let item = keys.iter().fold(&self.0[file], |node, key| self.resolve(&node[key]));
        let node = &item[method];
        let mut parameters: Vec<&Value> = Vec::new();
        for new in items(&node["parameters"]).iter().chain(items(&item["parameters"])) {
            let new = self.resolve(new);
            if !parameters.iter().any(|old| old["name"] == new["name"] && old["in"] == new["in"]) {
                parameters.push(new);
            }
        }
        json!({
            "parameters": parameters,
            "requestBody": self.resolve(&node["requestBody"]),
            "responses": node["responses"],
        })
    }

    pub fn lookup(&self, reference: &str) -> &Value {
        let (file, pointer) = reference.split_once('#').unwrap_or((reference, ""));
        let pointer = percent_decode_str(pointer).decode_utf8_lossy();
        let found = self.0.get(file).and_then(|document| document.pointer(&pointer));
        found.unwrap_or_else(|| panic!("{reference} does not exist"))
    }

    pub fn resolve<'a>(&'a self, mut node: &'a Value) -> &'a Value {
        while let Some(reference) = node["$ref"].as_str() {
            node = self.lookup(reference);
        }
        node
    }

    /// Whether a property has a flag such as `readOnly`, itself or through what it merely wraps.
    pub fn is(&self, flag: &str, property: &Value) -> bool {
        property[flag] == true
            || property["$ref"].as_str().is_some_and(|target| self.is(flag, self.lookup(target)))
            || items(&property["allOf"]).iter().any(|part| self.is(flag, part))
    }

    /// The schemas of all the parameters, headers, bodies and parts of an operation.
    pub fn schemas_of(&self, operation: &Value) -> Vec<Value> {
        let mut holders: Vec<_> =
            successes(operation).map(|(_, reply)| self.resolve(reply)).collect();
        holders.extend(items(&operation["parameters"]).iter().chain([&operation["requestBody"]]));
        let mut schemas = Vec::new();
        while let Some(holder) = holders.pop() {
            schemas.push(holder["schema"].clone());
            holders.extend(members(&holder["headers"]).map(|(_, header)| self.resolve(header)));
            for (media, content) in members(&holder["content"]) {
                holders.push(content);
                if media.starts_with("multipart/") {
                    let parts = members(&self.resolve(&content["schema"])["properties"]);
                    schemas.extend(parts.map(|(_, part)| part.clone()));
                }
            }
        }
        schemas
    }

    /// Every reference that can be reached from a node.
    pub fn reached<'a>(&'a self, node: &'a Value) -> BTreeSet<&'a str> {
        let mut reached = BTreeSet::new();
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            match node["$ref"].as_str() {
                Some(reference) if reached.insert(reference) => {
                    pending.push(self.lookup(reference))
                }
                Some(_) => {}
                None => pending.extend(members(node).map(|(_, value)| value).chain(items(node))),
            }
        }
        reached
    }
}

/// The replies of an operation that are results. A client follows a 307 or a 308 instead.
pub fn successes(operation: &Value) -> impl Iterator<Item = (&String, &Value)> {
    members(&operation["responses"]).filter(|(status, _)| is_success(status))
}

pub fn is_success(status: &str) -> bool {
    status.starts_with('2') || ("300"..="304").contains(&status)
}
