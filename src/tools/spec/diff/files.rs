//! Chooses the files to compare, and compares each.

use std::collections::BTreeMap;

use super::comparison::Comparison;
use super::operations::{Edition, compare_api};
use super::pairs::{Pair, best_pairs};
use super::report::Report;
use super::schemas::compare_queued;
use crate::tools::spec::openapi::apis::{Api, ApiList};
use crate::tools::spec::openapi::errata::Mending;
use crate::tools::spec::openapi::files::Files;
use crate::tools::spec::{SpecError, Specs};

/// Which operations are compared.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Scope {
    /// The APIs of the AUSF, NSSAAF, NEF and AAnF
    Served,
    /// Those, and the operations that they call at a UDM, NRF or USS
    Used,
    /// Every operation of every file
    All,
}

/// Compares the files as their authors wrote them, so that errata hide nothing.
pub(crate) fn diff(old: Specs, new: Specs, scope: Scope) -> Result<Report, SpecError> {
    let apis = ApiList::read()?.api;
    let chosen = choose_files(&old, &new, &apis, scope)?;

    let mut old = old.open(Mending::Text)?;
    let mut new = new.open(Mending::Text)?;
    for files in [&old, &new] {
        if !chosen.keys().any(|name| files.has(name)) {
            return Err(SpecError::new(format!(
                "{} holds none of the authentication APIs; `--scope all` compares any files",
                files.origin.folder().display()
            )));
        }
    }

    let editions = best_pairs(read_editions(&mut old, &chosen)?, read_editions(&mut new, &chosen)?);
    let mut comparison = Comparison::new(old, new);
    for pair in editions {
        let (Pair::Removed(first) | Pair::Kept(first, _) | Pair::Added(first)) = &pair;
        let api = apis.iter().find(|api| api.file == first.file);
        compare_api(&mut comparison, pair, api)?;
    }
    compare_queued(&mut comparison)?;
    Ok(comparison.into_report())
}

/// The APIs of a release. Each is known by its file, or by its base path if the file was renamed.
fn read_editions(
    files: &mut Files,
    chosen: &BTreeMap<String, Option<&Api>>,
) -> Result<Vec<([String; 2], Edition)>, SpecError> {
    let mut editions = Vec::new();
    for (file, api) in chosen {
        if let Some(edition) = Edition::read(files, file, *api)? {
            editions.push(([file.clone(), edition.base_path().to_owned()], edition));
        }
    }
    Ok(editions)
}

/// The names of the files in scope. One that is compared only in part has the API that says which.
fn choose_files<'a>(
    old: &Specs,
    new: &Specs,
    apis: &'a [Api],
    scope: Scope,
) -> Result<BTreeMap<String, Option<&'a Api>>, SpecError> {
    if scope == Scope::All {
        let names = old.file_names()?.into_iter().chain(new.file_names()?);
        return Ok(names.map(|name| (name, None)).collect());
    }
    let in_scope = apis.iter().filter(|api| api.served || scope == Scope::Used);
    Ok(in_scope.map(|api| (api.file.clone(), Some(api))).collect())
}
