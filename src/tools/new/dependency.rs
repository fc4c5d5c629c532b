//! Where the new crate gets auth5g and the generator's jar from.

use std::fs;
use std::path::{Path, PathBuf};

use super::error::Error;

/// Where a crate keeps the pinned generator.
pub(super) const JAR: &str = ".tools/openapi-generator-7.26.0.jar";

pub(super) enum Dependency {
    Checkout(PathBuf),
    /// This version, from the registry.
    Published,
}

impl Dependency {
    /// The checkout that the user names, or else the one that this program was built from.
    pub(super) fn find(named: Option<&Path>) -> Result<Self, Error> {
        if let Some(folder) = named {
            if !is_checkout(folder) {
                return Err(Error::NoCheckout(folder.to_owned()));
            }
            return Ok(Self::Checkout(fs::canonicalize(folder).map_err(Error::at(folder))?));
        }
        let own = Path::new(env!("CARGO_MANIFEST_DIR"));
        let is_from_registry = own.iter().any(|part| part == "registry");
        if is_checkout(own) && !is_from_registry {
            return Ok(Self::Checkout(own.to_owned()));
        }
        Ok(Self::Published)
    }

    /// The key of a dependency in `Cargo.toml` that says where it comes from.
    pub(super) fn source(&self) -> String {
        match self {
            Self::Checkout(folder) => {
                format!("path = {}", toml::Value::from(folder.display().to_string()))
            }
            Self::Published => format!("version = \"={}\"", env!("CARGO_PKG_VERSION")),
        }
    }

    /// A file of the checkout, if it has it.
    pub(super) fn file(&self, name: &str) -> Option<PathBuf> {
        let Self::Checkout(folder) = self else { return None };
        Some(folder.join(name)).filter(|path| path.is_file())
    }

    /// The jar that the user names, or else the one under the current folder or in the checkout.
    pub(super) fn jar(&self) -> Option<PathBuf> {
        match std::env::var_os("OPENAPI_GENERATOR_JAR").filter(|name| !name.is_empty()) {
            Some(named) => Some(PathBuf::from(named)).filter(|jar| jar.is_file()),
            None => Some(PathBuf::from(JAR)).filter(|jar| jar.is_file()).or_else(|| self.file(JAR)),
        }
    }
}

fn is_checkout(folder: &Path) -> bool {
    let text = fs::read_to_string(folder.join("Cargo.toml")).unwrap_or_default();
    let manifest = text.parse::<toml::Table>().unwrap_or_default();
    let name = manifest.get("package").and_then(|package| package.get("name"));
    name.and_then(toml::Value::as_str) == Some("auth5g")
}
