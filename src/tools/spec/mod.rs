//! The OpenAPI files at run time: messages checked against them, and releases compared.

mod diff;
mod json_schema;
// The build script uses the rest of it.
#[allow(dead_code)]
#[path = "../../../codegen/openapi/mod.rs"]
mod openapi;
#[cfg(test)]
mod tests;
mod validator;

use std::path::Path;

pub(crate) use diff::{Scope, diff};
pub(crate) use openapi::Error as SpecError;
use openapi::errata::Mending;
use openapi::files::{Files, Origin};
pub(crate) use validator::Validator;

/// The files of one release. Each is read only when something refers to it.
#[derive(Clone, Debug)]
pub(crate) struct Specs(Origin);

impl Specs {
    /// The files of `specs/`, which the binary carries with it.
    pub(crate) fn builtin() -> Result<Self, SpecError> {
        Self::of(Origin::Embedded(include!(concat!(env!("OUT_DIR"), "/specs.rs"))))
    }

    /// A folder of files under 3GPP's names. It need not hold every API.
    pub(crate) fn load(folder: &Path) -> Result<Self, SpecError> {
        Self::of(Origin::Folder(folder.to_owned()))
    }

    fn of(origin: Origin) -> Result<Self, SpecError> {
        if origin.names()?.is_empty() {
            return Err(SpecError(format!("{} holds no .yaml file", origin.folder().display())));
        }
        Ok(Self(origin))
    }

    fn open(self, mending: Mending) -> Result<Files, SpecError> {
        Files::open(self.0, mending)
    }
}
