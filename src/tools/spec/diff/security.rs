//! Compares the credentials and scopes that an operation asks for.
//!
//! In OpenAPI a caller may meet any one of the listed requirements. 3GPP lists "no token", "the
//! service's scope" and "that and the operation's scope" side by side, and the producer's
//! configuration decides which of them is enough. So a requirement with a further scope breaks
//! consumers although the earlier ones are still listed.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde_json::Value;

use super::comparison::Comparison;
use super::effect::Effect;
use super::pairs::{Pair, pairs};
use super::place::Place;
use super::shape::canonical;
use crate::tools::spec::openapi::files::Files;
use crate::tools::spec::openapi::operation::route_key;
use crate::tools::spec::openapi::{Result, items, members};

#[derive(PartialEq)]
pub(super) struct Security {
    /// The alternatives. An operation that lists none has the one that asks for nothing.
    requirements: BTreeSet<Requirement>,
    /// How the tokens are had, such as `clientCredentials tokenUrl`, and the URL of each.
    flows: BTreeMap<String, String>,
}

/// Kinds of credential, each with its scopes. A scheme's name is not on the wire, so it is not here.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Requirement(BTreeMap<String, BTreeSet<String>>);

impl Security {
    /// Reads a list of Security Requirement Objects in `file`.
    pub(super) fn read(files: &mut Files, file: &str, list: &Value) -> Result<Self> {
        let mut security = Self { requirements: BTreeSet::new(), flows: BTreeMap::new() };
        for listed in items(list) {
            let mut requirement = Requirement::default();
            for (name, scopes) in members(listed) {
                let scheme = files.document(file)?["components"]["securitySchemes"][name].clone();
                let scheme = files.resolve(&scheme)?;
                let known = requirement.0.entry(credential(&scheme)).or_default();
                known.extend(items(scopes).iter().map(canonical));
                security.add_flows(&scheme);
            }
            security.requirements.insert(requirement);
        }
        if security.requirements.is_empty() {
            security.requirements.insert(Requirement::default());
        }
        Ok(security)
    }

    fn add_flows(&mut self, scheme: &Value) {
        for (grant, flow) in members(&scheme["flows"]) {
            for endpoint in ["authorizationUrl", "tokenUrl", "refreshUrl"] {
                if let Some(url) = flow[endpoint].as_str() {
                    self.flows.insert(format!("{grant} {endpoint}"), url.to_owned());
                }
            }
        }
    }

    /// Whether a caller that meets `held` is let in by a producer that checks credentials.
    fn admits(&self, held: &Requirement) -> bool {
        let mut checked = self.requirements.iter().filter(|needed| !needed.0.is_empty()).peekable();
        checked.peek().is_none() || checked.any(|needed| held.covers(needed))
    }

    /// Whether a consumer written to this may lack what `needed` asks for. One that offers another
    /// kind of credential does not, since that is a further way in.
    fn may_lack(&self, needed: &Requirement) -> bool {
        let is_open = self.requirements.iter().all(|held| held.0.is_empty());
        let is_same_kind =
            |held: &Requirement| held.0.keys().any(|kind| needed.0.contains_key(kind));
        (is_open || self.requirements.iter().any(is_same_kind))
            && !self.requirements.iter().any(|held| held.covers(needed))
    }
}

/// What a scheme has a caller send. Files that use an undefined scheme mean OAuth2.
fn credential(scheme: &Value) -> String {
    let text = |member: &str| scheme[member].as_str().unwrap_or_default();
    match text("type") {
        "" | "oauth2" => "OAuth2".to_owned(),
        "http" => format!("HTTP {}", text("scheme").to_lowercase()),
        "apiKey" if text("in") == "header" => {
            format!("a key in header {}", text("name").to_lowercase())
        }
        "apiKey" => format!("a key in {} {}", text("in"), text("name")),
        other => format!("{other} {}", text("openIdConnectUrl")).trim_end().to_owned(),
    }
}

impl Requirement {
    fn covers(&self, other: &Self) -> bool {
        let has = |(kind, scopes)| self.0.get(kind).is_some_and(|own| own.is_superset(scopes));
        other.0.iter().all(has)
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return out.write_str("no credentials");
        }
        let mut parts = Vec::new();
        for (kind, scopes) in &self.0 {
            let scopes = Vec::from_iter(scopes.iter().map(String::as_str)).join(" ");
            let separator = if scopes.is_empty() { "" } else { " with scope " };
            parts.push(format!("{kind}{separator}{scopes}"));
        }
        out.write_str(&parts.join(" and "))
    }
}

pub(super) fn compare_security(
    comparison: &mut Comparison,
    place: &Place,
    old: &Security,
    new: &Security,
) {
    let place = place.join(" ", "security");
    for added in new.requirements.difference(&old.requirements) {
        let effect = match (old.may_lack(added), !old.admits(added)) {
            (true, true) => Effect::Both,
            (true, false) => Effect::Narrows,
            (false, true) => Effect::Widens,
            (false, false) => Effect::Harmless,
        };
        comparison.note(&place, effect, format!("requirement added: {added}"));
    }
    for removed in old.requirements.difference(&new.requirements) {
        let effect = if new.admits(removed) { Effect::Harmless } else { Effect::Narrows };
        comparison.note(&place, effect, format!("requirement removed: {removed}"));
    }

    // If only one side has tokens at all, the requirements have said so.
    if old.flows.is_empty() || new.flows.is_empty() {
        return;
    }
    for (flow, pair) in pairs(&old.flows, &new.flows) {
        match pair {
            Pair::Added(_) => comparison.note(&place, Effect::Widens, format!("{flow} added")),
            Pair::Removed(_) => comparison.note(&place, Effect::Narrows, format!("{flow} removed")),
            Pair::Kept(old, new) if route_key(old) != route_key(new) => {
                comparison.note(
                    &place,
                    Effect::Both,
                    format!("{flow} changed from {old} to {new}"),
                );
            }
            Pair::Kept(..) => {}
        }
    }
}
