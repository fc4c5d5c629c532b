//! Compares two editions of an API, operation by operation.

use std::collections::BTreeSet;

use super::callbacks::compare_callbacks;
use super::comparison::Comparison;
use super::effect::{Effect, Party};
use super::messages::compare_messages;
use super::pairs::{Pair, best_pairs};
use super::place::{Item, Place};
use super::security::{Security, compare_security};
use super::servers::{BasePaths, compare_base_paths};
use crate::tools::spec::openapi::Result;
use crate::tools::spec::openapi::apis::Api;
use crate::tools::spec::openapi::files::Files;
use crate::tools::spec::openapi::operation::{Operation, route_key};

/// What one release has of an API.
pub(super) struct Edition {
    pub(super) file: String,
    base_paths: BasePaths,
    security: Security,
    endpoints: Vec<Endpoint>,
}

/// An operation, with what it inherits from its file or sets for itself.
struct Endpoint {
    file: String,
    operation: Operation,
    base_paths: BasePaths,
    security: Security,
}

impl Edition {
    /// Reads a file, unless the release has no operation in it. With an `api`, only the operations
    /// that we use are read.
    pub(super) fn read(files: &mut Files, file: &str, api: Option<&Api>) -> Result<Option<Self>> {
        if !files.has(file) {
            return Ok(None);
        }
        let operations =
            Operation::all_in(files, file, |operation| api.is_none_or(|api| api.takes(operation)))?;
        let base_paths = BasePaths::of(files.document(file)?).unwrap_or_default();
        let requirements = files.document(file)?["security"].clone();
        let security = Security::read(files, file, &requirements)?;

        let mut endpoints = Vec::new();
        for operation in operations {
            let item = files.document(file)?["paths"][&operation.path].clone();
            let item = files.resolve(&item)?;
            let own_base_paths = BasePaths::of(&operation.node).or_else(|| BasePaths::of(&item));
            let own_requirements = operation.node.get("security");
            endpoints.push(Endpoint {
                file: file.to_owned(),
                base_paths: own_base_paths.unwrap_or_else(|| base_paths.clone()),
                security: Security::read(files, file, own_requirements.unwrap_or(&requirements))?,
                operation,
            });
        }
        let edition = Self { file: file.to_owned(), base_paths, security, endpoints };
        Ok((!edition.endpoints.is_empty()).then_some(edition))
    }

    pub(super) fn base_path(&self) -> &str {
        self.base_paths.first()
    }
}

impl Endpoint {
    /// The method and the whole path.
    fn route(&self) -> String {
        format!("{} {}{}", self.operation.method, self.base_paths.first(), self.operation.path)
    }

    /// Every path at which the operation is served.
    fn paths(&self) -> BTreeSet<String> {
        let all = self.base_paths.iter();
        all.map(|base| route_key(&format!("{base}{}", self.operation.path))).collect()
    }

    /// Whether the operation is served where its file says, with no servers of its own.
    fn inherits_base_paths(&self, edition: &Edition) -> bool {
        self.base_paths == edition.base_paths
    }
}

/// Compares the API of one file. `api` names the hand-written methods, if it is one of ours.
pub(super) fn compare_api(
    comparison: &mut Comparison,
    editions: Pair<Edition>,
    api: Option<&Api>,
) -> Result<()> {
    let whole = comparison.begin(&editions.latest().file, Item::Api, Party::Client);
    let endpoints = match &editions {
        Pair::Added(new) => {
            comparison.note(&whole, Effect::Harmless, "added");
            new.endpoints.iter().map(Pair::Added).collect()
        }
        Pair::Removed(old) => {
            comparison.note(&whole, Effect::Narrows, "removed");
            old.endpoints.iter().map(Pair::Removed).collect()
        }
        Pair::Kept(old, new) => best_pairs(keyed(old), keyed(new)),
    };

    for pair in endpoints {
        let latest = pair.latest();
        let place = comparison.begin(&latest.file, Item::Operation(latest.route()), Party::Client);
        comparison.reach.link(place.part, whole.part);
        if let Some(api) = api
            && let Some(method) = api.method_name(&latest.operation)
        {
            comparison.reach.add_method(format!("{}::{method}", api.name), place.part);
        }
        match pair {
            Pair::Added(_) => comparison.note(&place, Effect::Harmless, "added"),
            Pair::Removed(_) => comparison.note(&place, Effect::Narrows, "removed"),
            Pair::Kept(old, new) => {
                if let Pair::Kept(old_api, new_api) = &editions {
                    compare_inherited(comparison, &place, (old_api, old), (new_api, new));
                }
                compare_messages(comparison, &place, &old.operation, &new.operation)?;
                let old = (old.file.as_str(), &old.operation);
                compare_callbacks(comparison, old, (&new.file, &new.operation), api)?;
            }
        }
    }
    Ok(())
}

/// An operation is known by its whole path, or by the rest of it if the base path has changed.
fn keyed(edition: &Edition) -> Vec<([String; 3], &Endpoint)> {
    let mut all = Vec::new();
    for endpoint in &edition.endpoints {
        let route = endpoint.route();
        all.push(([route.clone(), route_key(&route), endpoint.operation.key()], endpoint));
    }
    all
}

/// Compares base paths and security. What an operation has from its file is reported for the API.
fn compare_inherited(
    comparison: &mut Comparison,
    place: &Place,
    (old_api, old): (&Edition, &Endpoint),
    (new_api, new): (&Edition, &Endpoint),
) {
    let mut whole = place.clone();
    whole.subject.item = Item::Api;

    // A segment that only moves between the base path and the path changes nothing.
    if old.paths() != new.paths() {
        let is_inherited = old.inherits_base_paths(old_api) && new.inherits_base_paths(new_api);
        let place = if is_inherited { &whole } else { place };
        compare_base_paths(comparison, place, &old.base_paths, &new.base_paths);
    }
    let is_inherited = old.security == old_api.security && new.security == new_api.security;
    let place = if is_inherited { &whole } else { place };
    compare_security(comparison, place, &old.security, &new.security);
}
