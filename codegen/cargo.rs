//! What the build script reads from cargo, and tells it.

use std::env;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::error::Result;

/// A folder that cargo names for every build script.
pub fn folder(variable: &str) -> Result<PathBuf> {
    Ok(env::var_os(variable).ok_or("build.rs must be run by cargo")?.into())
}

/// A path that the user may set. The script runs again when the variable changes.
pub fn path_from(variable: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={variable}");
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Whether the network functions are being built, and not only the bare scaffold.
pub fn builds_functions() -> bool {
    env::var_os("CARGO_FEATURE_NODE").is_some()
}

/// Has the script run again when anything under `path` changes.
pub fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}

pub fn warn(message: impl Display) {
    println!("cargo::warning={message}");
}
