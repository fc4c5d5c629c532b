//! Matches up the callbacks of an operation, whatever they are called, and compares them.

use std::collections::VecDeque;

use serde_json::Value;

use super::comparison::Comparison;
use super::effect::{Effect, Party};
use super::messages::compare_messages;
use super::pairs::{Pair, best_pairs};
use super::place::{Item, Place};
use super::release::Release;
use super::security::{Security, compare_security};
use crate::tools::spec::openapi::apis::Api;
use crate::tools::spec::openapi::operation::{Operation, variables_in};
use crate::tools::spec::openapi::{Result, members};

struct Callback {
    /// The name of its body's schema, or else its key.
    name: String,
    /// Where it is sent, in a form that is the same however that was written.
    target: String,
    security: Security,
    operation: Operation,
}

/// Compares the callbacks of an operation, and theirs in turn. Each side is a file and its
/// operation.
pub(super) fn compare_callbacks(
    comparison: &mut Comparison,
    (old_file, old): (&str, &Operation),
    (file, new): (&str, &Operation),
    api: Option<&Api>,
) -> Result<()> {
    let old = read(&mut comparison.old, old_file, old)?;
    let new = read(&mut comparison.new, file, new)?;
    let mut queue = VecDeque::from([(best_pairs(old, new), Party::Server)]);
    while let Some((pairs, sender)) = queue.pop_front() {
        for pair in pairs {
            let place = comparison.begin(file, Item::Callback(pair.latest().name.clone()), sender);
            if let Some(method) = api.and_then(|api| method_name(api, &pair)) {
                comparison.reach.add_method(method, place.part);
            }
            compare_callback(comparison, &place, &pair)?;

            let Pair::Kept(old, new) = pair else { continue };
            let [old_text, new_text] =
                [&old, &new].map(|side| side.operation.node["callbacks"].to_string());
            if comparison.nested_callbacks.insert((old_text, new_text, sender)) {
                let old = read(&mut comparison.old, old_file, &old.operation)?;
                let new = read(&mut comparison.new, file, &new.operation)?;
                queue.push_back((best_pairs(old, new), sender.other()));
            }
        }
    }
    Ok(())
}

fn compare_callback(
    comparison: &mut Comparison,
    place: &Place,
    pair: &Pair<Callback>,
) -> Result<()> {
    match pair {
        Pair::Added(_) => comparison.note(place, Effect::Harmless, "added"),
        Pair::Removed(_) => comparison.note(place, Effect::Narrows, "removed"),
        Pair::Kept(old, new) => {
            if old.target != new.target {
                let change =
                    format!("moved from {} to {}", old.operation.route(), new.operation.route());
                comparison.note(place, Effect::Both, change);
            }
            compare_security(comparison, place, &old.security, &new.security);
            compare_messages(comparison, place, &old.operation, &new.operation)?;
        }
    }
    Ok(())
}

fn method_name(api: &Api, pair: &Pair<Callback>) -> Option<String> {
    let (Pair::Removed(first) | Pair::Kept(first, _) | Pair::Added(first)) = pair;
    let method = api.callbacks.get(&first.name).or(api.callbacks.get(&pair.latest().name))?;
    Some(format!("{}Callbacks::{method}", api.name))
}

/// The callbacks of an operation. Each is known by where it goes and by what it carries, and by
/// only one of those if the other has changed.
fn read(
    release: &mut Release,
    file: &str,
    parent: &Operation,
) -> Result<Vec<([String; 5], Callback)>> {
    let mut callbacks = Vec::new();
    for (name, operation) in parent.callbacks(&mut release.files)? {
        let body = release.files.resolve(&operation.node["requestBody"])?;
        let schema = members(&body["content"]).next().map(|(_, content)| &content["schema"]);
        let fingerprint = release.fingerprint(schema.unwrap_or(&Value::Null), file)?;
        let target = target(&operation, parent);
        let keys = [
            format!("{target} {fingerprint}"),
            format!("{target} {name}"),
            name.clone(),
            target.clone(),
            fingerprint.to_string(),
        ];
        let security = Security::read(&mut release.files, file, &operation.node["security"])?;
        callbacks.push((keys, Callback { name, target, security, operation }));
    }
    Ok(callbacks)
}

/// The method and the URI of a callback. 3GPP's files write the same member of the request as
/// `{$request.body#/uri}`, `{request.body#/uri}` and `{uri}`.
fn target(callback: &Operation, parent: &Operation) -> String {
    let mut uri = callback.path.replace(['$', ' '], "");
    for (position, name) in variables_in(&parent.path).enumerate() {
        uri = uri.replace(&format!("{{request.path.{name}}}"), &format!("{{{position}}}"));
    }
    for parameter in callback.parameters.iter().filter(|parameter| parameter["in"] == "path") {
        let name = parameter["name"].as_str().unwrap_or_default();
        uri = uri.replace(&format!("/{{{name}}}"), "/{}");
    }
    format!("{} {}", callback.method, uri.replace("request.body#/", ""))
}
