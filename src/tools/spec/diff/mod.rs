//! What changed on the wire between two sets of OpenAPI files, and whom it breaks.
//!
//! A change breaks *clients* if a consumer written to the old files can fail against a producer
//! written to the new, and *servers* if an old producer can fail against a new consumer.

mod keywords;
mod operations;
mod report;
mod schemas;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::openapi::apis::{Api, ApiList};
use super::openapi::errata::Mending;
use super::openapi::files::Files;
use super::{SpecError, Specs};
pub(crate) use report::Report;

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

/// Compares the files as their authors wrote them, so errata hide nothing.
pub(crate) fn diff(old: Specs, new: Specs, scope: Scope) -> Result<Report, SpecError> {
    let apis = ApiList::read()?.api;
    let chosen: BTreeMap<String, Option<&Api>> = match scope {
        Scope::All => {
            [old.0.names()?, new.0.names()?].into_iter().flatten().map(|n| (n, None)).collect()
        }
        _ => (apis.iter().filter(|api| api.served || scope == Scope::Used))
            .map(|api| (api.file.clone(), Some(api)))
            .collect(),
    };

    let (old, new) = (old.open(Mending::Text)?, new.open(Mending::Text)?);
    if let Some(files) = [&old, &new].into_iter().find(|f| !chosen.keys().any(|name| f.has(name))) {
        return Err(SpecError(format!(
            "{} holds none of the authentication APIs; `--scope all` compares any files",
            files.origin.folder().display()
        )));
    }
    let mut comparison = Comparison { old, new, seen: HashSet::new(), report: Report::default() };
    for (file, api) in &chosen {
        comparison.file(file, *api)?;
    }
    Ok(comparison.report)
}

struct Comparison {
    old: Files,
    new: Files,
    /// The pairs of named schemas that have been compared, and for which sender.
    seen: HashSet<(String, String, Party)>,
    report: Report,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Party {
    Client,
    Server,
}

impl Party {
    fn other(self) -> Self {
        match self {
            Self::Client => Self::Server,
            Self::Server => Self::Client,
        }
    }
}

#[derive(Clone, Copy)]
enum Effect {
    Harmless,
    /// Some messages that were valid no longer are, so old senders break.
    Narrows,
    /// Some messages that were invalid now are valid, so old receivers break.
    Widens,
    Both,
    Breaks(Party),
}

/// Where in the files the comparison stands.
#[derive(Clone)]
struct Place {
    subject: report::Subject,
    /// The way from the subject to the node; empty at the subject itself.
    path: String,
    /// Who sends the message that the node is part of.
    sender: Party,
}

impl Place {
    fn join(&self, separator: &str, step: &str) -> Self {
        let separator = if self.path.is_empty() { "" } else { separator };
        Self { path: format!("{}{separator}{step}", self.path), ..self.clone() }
    }
}

impl Comparison {
    fn note(&mut self, place: &Place, effect: Effect, what: impl AsRef<str>) {
        let broken = match effect {
            Effect::Harmless => BTreeSet::new(),
            Effect::Narrows => [place.sender].into(),
            Effect::Widens => [place.sender.other()].into(),
            Effect::Both => [Party::Client, Party::Server].into(),
            Effect::Breaks(party) => [party].into(),
        };
        let separator = if place.path.is_empty() { "" } else { ": " };
        let line = format!("{}{separator}{}", place.path, what.as_ref());
        self.report.add(&place.subject, line, broken);
    }
}

enum Pair<T> {
    Removed(T),
    Kept(T, T),
    Added(T),
}

/// Matches up what two releases hold under the same keys, in the order of the keys.
fn pairs<K: Ord, T>(
    old: impl IntoIterator<Item = (K, T)>,
    new: impl IntoIterator<Item = (K, T)>,
) -> BTreeMap<K, Pair<T>> {
    let mut old: BTreeMap<K, T> = old.into_iter().collect();
    let mut all = BTreeMap::new();
    for (key, new) in new.into_iter().collect::<BTreeMap<K, T>>() {
        match old.remove(&key) {
            Some(old) => all.insert(key, Pair::Kept(old, new)),
            None => all.insert(key, Pair::Added(new)),
        };
    }
    all.extend(old.into_iter().map(|(key, old)| (key, Pair::Removed(old))));
    all
}
