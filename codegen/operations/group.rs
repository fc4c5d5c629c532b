//! One trait: the operations of an API, or its callbacks.

use heck::ToKebabCase;
use serde_json::{Value, json};

use super::super::naming;
use super::super::openapi::apis::Api;
use super::super::openapi::operation::base_path;

pub struct Group<'a> {
    pub api: &'a Api,
    pub module: String,
    pub service: String,
    pub base_path: String,
    pub is_callback: bool,
    /// What holds for an operation that has no `security` of its own.
    pub security: Value,
    pub security_schemes: Value,
    version: Value,
}

impl<'a> Group<'a> {
    pub fn of_operations(api: &'a Api, document: &Value, module: &str) -> Self {
        Self {
            api,
            module: module.to_owned(),
            service: service_name(api, document),
            base_path: base_path(document),
            is_callback: false,
            security: document["security"].clone(),
            security_schemes: document["components"]["securitySchemes"].clone(),
            version: document["info"]["version"].clone(),
        }
    }

    /// A consumer chooses its own callback URIs, and ours lie under one path.
    pub fn of_callbacks(api: &'a Api, document: &Value, module: &str) -> Self {
        let group = Self::of_operations(api, document, module);
        let base_path = format!("/{}-callback/v1", group.service);
        Self { base_path, is_callback: true, security: Value::Null, ..group }
    }

    /// What openapi-generator sorts operations into traits by.
    pub fn tag(&self) -> String {
        if self.is_callback { format!("{}_callbacks", self.module) } else { self.module.clone() }
    }

    /// What the templates need to know of the trait.
    pub fn facts(&self) -> Value {
        let choose = |served, callback| if self.is_callback { callback } else { served };
        json!({
            "module": self.module,
            "service": self.service,
            "producer": self.api.producer,
            "basePath": self.base_path,
            "fullVersion": self.version,
            "callback": self.is_callback,
            "trait": self.api.name.clone() + choose("", "Callbacks"),
            "static": choose("API", "CALLBACK_API"),
            "client": choose("Client", "CallbackClient"),
            "routes": choose("routes", "callback_routes"),
        })
    }
}

/// The first segment of the base path. The NRF's token endpoint has none, nor has a file that is
/// only a part of another API.
fn service_name(api: &Api, document: &Value) -> String {
    match base_path(document).split('/').nth(1) {
        Some(segment) => segment.to_owned(),
        None if document["paths"].get("/oauth2/token").is_some() => "oauth2".to_owned(),
        None => naming::title(&api.file).to_kebab_case(),
    }
}
