//! Reads `apis.toml`, whose header describes the fields.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::error::{Error, Result};
use super::operation::{Operation, route_key};

const FILE: &str = "codegen/apis.toml";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ApiList {
    pub modules: BTreeMap<String, String>,
    pub api: Vec<Api>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Api {
    pub file: String,
    pub name: String,
    pub producer: String,
    #[serde(default)]
    pub served: bool,
    /// Whether every operation and callback is taken, and named after what the file calls it.
    #[serde(default)]
    pub whole: bool,
    pub run_id: Option<String>,
    #[serde(default)]
    pub takes_query: Vec<String>,
    #[serde(default)]
    pub models: Vec<String>,
    pub operations: BTreeMap<String, String>,
    #[serde(default)]
    pub callbacks: BTreeMap<String, String>,
    #[serde(default)]
    pub callback_types: BTreeMap<String, String>,
    #[serde(default)]
    pub callers: BTreeMap<String, Vec<String>>,
    #[serde(default)]
    pub home_only: Vec<String>,
}

impl ApiList {
    pub fn read() -> Result<Self> {
        let list: Self =
            toml::from_str(include_str!("../apis.toml")).map_err(|error| Error::at(FILE, error))?;
        match list.api.iter().find_map(Api::unknown_method) {
            Some(name) => Err(Error::at(FILE, format!("`{name}` has rights, but is no method"))),
            None => Ok(list),
        }
    }
}

impl Api {
    /// The name of the trait method, if the operation is listed.
    pub fn method_name(&self, operation: &Operation) -> Option<&str> {
        let key = operation.key();
        let listed = self.operations.iter().find(|(route, _)| route_key(route) == key);
        listed.map(|(_, name)| name.as_str())
    }

    /// Whether the operation carries on a run that an earlier request began.
    pub fn continues_run(&self, operation: &Operation) -> bool {
        let Some(variable) = &self.run_id else { return false };
        operation.method != "DELETE" && operation.path.contains(&format!("{{{variable}}}"))
    }

    /// A misspelt name in `callers` or `home_only`, which would leave an operation open to all.
    fn unknown_method(&self) -> Option<&String> {
        let methods = Vec::from_iter(self.operations.values().chain(self.callbacks.values()));
        self.callers.keys().chain(&self.home_only).find(|name| !methods.contains(name))
    }

    /// Whether we serve or call the operation.
    pub fn takes(&self, operation: &Operation) -> bool {
        self.whole || self.served || self.method_name(operation).is_some()
    }
}
