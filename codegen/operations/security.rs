//! The OAuth2 scopes of an operation.

use serde_json::Value;

use super::super::openapi::{items, members};
use super::translator::{Translator, slice, strings};

impl Translator<'_> {
    /// An expression for `sbi::Operation::scopes`. Whether a token is needed at all is for the
    /// operator to say, so a requirement without scopes adds nothing.
    pub fn scopes(&mut self, security: &Value, schemes: &Value) -> String {
        let mut sets = Vec::new();
        for requirement in items(security) {
            let mut scopes = Vec::new();
            for (scheme, names) in members(requirement) {
                if schemes[scheme]["type"].as_str().is_none_or(|kind| kind == "oauth2") {
                    scopes.extend(items(names).iter().filter_map(Value::as_str));
                } else {
                    self.ledger.leave(format!("security scheme {scheme}"), "it is not OAuth2");
                }
            }
            if !scopes.is_empty() {
                sets.push(strings(scopes));
            }
        }
        slice(sets)
    }
}
