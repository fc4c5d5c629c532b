//! Where the OpenAPI files of a release come from.

use std::path::Path;

use super::SpecError;
use super::json_schema::Compiler;
use super::openapi::errata::Mending;
use super::openapi::files::{Files, Origin};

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
            return Err(SpecError::new(format!(
                "{} holds no .yaml file",
                origin.folder().display()
            )));
        }
        Ok(Self(origin))
    }

    pub(super) fn file_names(&self) -> Result<Vec<String>, SpecError> {
        self.0.names()
    }

    /// A compiler for the schemas of these files, with their errata mended.
    pub(crate) fn compiler(self) -> Result<Compiler, SpecError> {
        Ok(Compiler::new(self.open(Mending::Errata)?))
    }

    pub(crate) fn open(self, mending: Mending) -> Result<Files, SpecError> {
        Files::open(self.0, mending)
    }
}
