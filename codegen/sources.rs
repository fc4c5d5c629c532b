//! Reads OpenAPI files on demand, mends them, and follows references between them.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Result;
use super::errata::Errata;

pub struct Sources {
    directory: PathBuf,
    errata: Errata,
    files: HashMap<String, Value>,
}

impl Sources {
    pub fn new(directory: &Path, errata: Errata) -> Self {
        Self { directory: directory.to_owned(), errata, files: HashMap::new() }
    }

    /// A whole file, in which every `$ref` names its file.
    pub fn file(&mut self, name: &str) -> Result<&Value> {
        if !self.files.contains_key(name) {
            let document = self
                .read(name)
                .map_err(|error| format!("{}: {error}", self.directory.join(name).display()))?;
            self.files.insert(name.to_owned(), document);
        }
        Ok(&self.files[name])
    }

    /// What `file#/pointer` refers to.
    pub fn lookup(&mut self, reference: &str) -> Result<Value> {
        let (file, pointer) = reference.split_once('#').unwrap_or((reference, ""));
        let found = self.file(file)?.pointer(pointer).cloned();
        Ok(found.ok_or(format!("{reference} does not exist"))?)
    }

    /// The node itself, or the end of its chain of references.
    pub fn resolve(&mut self, node: &Value) -> Result<Value> {
        let mut node = node.clone();
        for _ in 0..32 {
            match node["$ref"].as_str() {
                Some(reference) => node = self.lookup(reference)?,
                None => return Ok(node),
            }
        }
        Err(format!("{} refers to itself", node["$ref"]).into())
    }

    fn read(&self, name: &str) -> Result<Value> {
        let octets = fs::read(self.directory.join(name))?;
        let text = self.errata.mend_text(&String::from_utf8_lossy(&octets));
        // Through YAML's own value type, which takes the unquoted status codes of some files.
        let yaml: serde_norway::Value = serde_norway::from_str(&text)?;
        let mut document = serde_json::to_value(yaml)?;
        self.errata.mend(name, &mut document)?;
        qualify(&mut document, name);
        Ok(document)
    }
}

fn qualify(node: &mut Value, file: &str) {
    match node {
        Value::Array(items) => items.iter_mut().for_each(|item| qualify(item, file)),
        Value::Object(members) => {
            for (key, value) in members {
                match value {
                    Value::String(target) if key == "$ref" && target.starts_with('#') => {
                        target.insert_str(0, file);
                    }
                    _ => qualify(value, file),
                }
            }
        }
        _ => {}
    }
}
