//! Whether a case applies to the release under test.
//!
//! The cases are written for the built-in files. No case lists what it needs of a release: one does
//! not apply as soon as it would send something that only the built-in files allow.

use std::path::Path;

use serde_json::Value;

use super::error::SetupError;
use super::request::Request;
use super::stop::{Step, Stop};
use crate::tools::spec::{Specs, Validator};

pub(super) struct Release {
    pub(super) validator: Validator,
    /// The built-in files, unless they are the ones under test.
    builtin: Option<Validator>,
}

impl Release {
    /// The release in `folder`, or else the built-in one.
    pub(super) fn load(folder: Option<&Path>) -> Result<Self, SetupError> {
        let builtin = Validator::new(Specs::builtin()?)?;
        let Some(folder) = folder else { return Ok(Self { validator: builtin, builtin: None }) };
        Ok(Self { validator: Validator::new(Specs::load(folder)?)?, builtin: Some(builtin) })
    }

    /// Ends the case unless the release has the operation of this request, and allows its body.
    pub(super) fn require_request(&self, request: &Request) -> Step {
        let method = request.operation.method.as_str();
        let path = request.operation.path(&["-"]);
        if request.operation.api.callback {
            return Ok(());
        }
        if !self.validator.has_operation(method, &path) {
            return Err(lacks(&format!("{method} {path}")));
        }
        let Some(builtin) = &self.builtin else { return Ok(()) };
        for name in names(&request.json) {
            let is_in = |files: &Validator| files.has_member(method, &path, name);
            if is_in(builtin) && !is_in(&self.validator) {
                return Err(lacks(name));
            }
        }
        let faults =
            |files: &Validator| files.request(method, &path, "application/json", &request.body);
        match faults(&self.validator).first() {
            Some(fault) if faults(builtin).is_empty() => {
                Err(Stop::NotSupported(format!("this release has no such request: {fault}")))
            }
            _ => Ok(()),
        }
    }

    /// Ends the case unless an access token of the release may have each of these claims.
    pub(super) fn require_claims(&self, claims: &Value) -> Step {
        match names(claims).find(|name| !self.validator.has_claim(name)) {
            Some(name) => Err(lacks(&format!("claim {name}"))),
            None => Ok(()),
        }
    }
}

fn names(object: &Value) -> impl Iterator<Item = &String> {
    object.as_object().into_iter().flat_map(|members| members.keys())
}

fn lacks(part: &str) -> Stop {
    Stop::NotSupported(format!("this release has no {part}"))
}
