//! Puts the variables and the flags on top of the file.

use std::path::Path;

use toml::Table;

use super::error::Fault;
use super::overrides::Override;
use super::{file, variables};

/// Reads a file if there is one, and then applies the `AUTH5G_SECTION__KEY` variables of this
/// process and the flags, in that order.
pub(super) fn merge(path: Option<&Path>, flags: Vec<Override>) -> Result<Table, Fault> {
    let mut table = match path {
        Some(path) => file::load(path)?,
        None => Table::new(),
    };
    for setting in variables::overrides(std::env::vars_os()).chain(flags) {
        table = setting.apply(table)?;
    }
    Ok(table)
}
