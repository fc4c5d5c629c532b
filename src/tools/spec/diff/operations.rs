//! Compares APIs down to the schemas: operations, callbacks, parameters, statuses and media types.

use serde_json::Value;

use super::comparison::Comparison;
use super::effect::{Effect, Party};
use super::pairs::{Pair, pairs};
use super::place::{Item, Place};
use super::schemas::compare_schema;
use crate::tools::spec::openapi::apis::Api;
use crate::tools::spec::openapi::files::Files;
use crate::tools::spec::openapi::operation::{Operation, base_path};
use crate::tools::spec::openapi::{Result, members};

/// What one release has of an API.
struct Edition {
    /// The base path, unless the release has no operation of the API.
    base_path: Option<String>,
    /// The operations, by a key that is the same in every release.
    operations: Vec<(String, Operation)>,
}

impl Edition {
    fn read(files: &mut Files, file: &str, api: Option<&Api>) -> Result<Self> {
        if !files.has(file) {
            return Ok(Self { base_path: None, operations: Vec::new() });
        }
        let operations =
            Operation::all_in(files, file, |operation| api.is_none_or(|api| api.takes(operation)))?;
        let base_path = base_path(files.document(file)?);
        Ok(Self {
            base_path: (!operations.is_empty()).then_some(base_path),
            operations: operations
                .into_iter()
                .map(|operation| (operation.key(), operation))
                .collect(),
        })
    }
}

/// Compares the API of one file. With an `api`, only the operations that we use are compared.
pub(super) fn compare_api(
    comparison: &mut Comparison,
    file: &str,
    api: Option<&Api>,
) -> Result<()> {
    let old = Edition::read(&mut comparison.old, file, api)?;
    let new = Edition::read(&mut comparison.new, file, api)?;

    let place = Place::new(file, Item::Api, Party::Client);
    match (&old.base_path, &new.base_path) {
        (None, Some(_)) => comparison.note(&place, Effect::Harmless, "added"),
        (Some(_), None) => comparison.note(&place, Effect::Narrows, "removed"),
        (Some(old), Some(new)) if old != new => {
            comparison.note(&place, Effect::Both, format!("base path changed from {old} to {new}"));
        }
        _ => {}
    }

    let base_path = new.base_path.or(old.base_path).unwrap_or_default();
    for pair in pairs(old.operations, new.operations).into_values() {
        let (Pair::Removed(latest) | Pair::Kept(_, latest) | Pair::Added(latest)) = &pair;
        let route = format!("{} {base_path}{}", latest.method, latest.path);
        let place = Place::new(file, Item::Operation(route), Party::Client);
        compare_operation(comparison, &place, &pair)?;
        if let Pair::Kept(old, new) = &pair {
            compare_callbacks(comparison, file, old, new)?;
        }
    }
    Ok(())
}

fn compare_callbacks(
    comparison: &mut Comparison,
    file: &str,
    old: &Operation,
    new: &Operation,
) -> Result<()> {
    let old = old.callbacks(&mut comparison.old)?;
    let new = new.callbacks(&mut comparison.new)?;
    for (name, pair) in pairs(old, new) {
        let place = Place::new(file, Item::Callback(name), Party::Server);
        compare_operation(comparison, &place, &pair)?;
    }
    Ok(())
}

/// Compares an operation or a callback. The sender of `place` is whoever makes the request.
fn compare_operation(
    comparison: &mut Comparison,
    place: &Place,
    pair: &Pair<Operation>,
) -> Result<()> {
    match pair {
        Pair::Added(_) => comparison.note(place, Effect::Harmless, "added"),
        Pair::Removed(_) => comparison.note(place, Effect::Narrows, "removed"),
        Pair::Kept(old, new) => {
            comparison.compare_deprecation(place, &old.node, &new.node);
            compare_parameters(comparison, place, parameters(old), parameters(new))?;
            let request = place.join(" ", "request");
            compare_body(comparison, &request, &old.node["requestBody"], &new.node["requestBody"])?;
            let answer = Place { sender: place.sender.other(), ..place.clone() };
            compare_responses(comparison, &answer, &old.node["responses"], &new.node["responses"])?;
        }
    }
    Ok(())
}

fn compare_responses(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
) -> Result<()> {
    let mut added = Vec::new();
    let mut removed = Vec::new();
    for (status, pair) in pairs(members(old), members(new)) {
        let place = place.join(" ", &format!("response {status}"));
        let is_success = status.starts_with('2');
        match pair {
            Pair::Added(_) if is_success => comparison.note(&place, Effect::Widens, "added"),
            Pair::Removed(_) if is_success => comparison.note(&place, Effect::Narrows, "removed"),
            Pair::Added(_) => added.push(status.as_str()),
            Pair::Removed(_) => removed.push(status.as_str()),
            Pair::Kept(old, new) => {
                compare_body(comparison, &place, old, new)?;
                let old = headers(&mut comparison.old, old)?;
                let new = headers(&mut comparison.new, new)?;
                compare_parameters(comparison, &place, old, new)?;
            }
        }
    }
    // TS 29.500 5.2.7 has every party expect errors that a file does not list.
    for (statuses, verb) in [(added, "added"), (removed, "removed")] {
        if !statuses.is_empty() {
            let change = format!("error responses {verb}: {}", statuses.join(", "));
            comparison.note(place, Effect::Harmless, change);
        }
    }
    Ok(())
}

fn compare_body(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
) -> Result<()> {
    let old = comparison.old.resolve(old)?;
    let new = comparison.new.resolve(new)?;
    comparison.compare_presence(place, is_required(&old), is_required(&new));
    let had_body = old.get("content").is_some();
    for (media, pair) in pairs(members(&old["content"]), members(&new["content"])) {
        let place = place.join(" ", media);
        match pair {
            Pair::Added(_) if had_body => comparison.note(&place, Effect::Widens, "added"),
            Pair::Added(_) => comparison.note(&place, Effect::Harmless, "added"),
            Pair::Removed(_) => comparison.note(&place, Effect::Narrows, "removed"),
            Pair::Kept(old, new) => {
                compare_schema(comparison, &place, &old["schema"], &new["schema"], 0)?
            }
        }
    }
    Ok(())
}

fn compare_parameters(
    comparison: &mut Comparison,
    place: &Place,
    old: Vec<(String, Value)>,
    new: Vec<(String, Value)>,
) -> Result<()> {
    for (name, pair) in pairs(old, new) {
        let place = place.join(" ", &name);
        match pair {
            Pair::Added(new) => comparison.note_addition(&place, "", is_required(&new)),
            Pair::Removed(old) => comparison.note_removal(&place, "", is_required(&old)),
            Pair::Kept(old, new) => {
                comparison.compare_presence(&place, is_required(&old), is_required(&new));
                comparison.compare_deprecation(&place, &old, &new);
                let old = parameter_schema(&old);
                let new = parameter_schema(&new);
                compare_schema(comparison, &place, old, new, 0)?;
            }
        }
    }
    Ok(())
}

fn is_required(body_or_parameter: &Value) -> bool {
    body_or_parameter["required"] == true
}

/// The parameters of an operation, each under its label.
fn parameters(operation: &Operation) -> Vec<(String, Value)> {
    let all = operation.parameters.iter();
    all.map(|parameter| (parameter_label(&operation.path, parameter), parameter.clone())).collect()
}

/// A path variable is known by its position, since its name does not show on the wire.
fn parameter_label(path: &str, parameter: &Value) -> String {
    let name = parameter["name"].as_str().unwrap_or_default();
    match parameter["in"].as_str().unwrap_or_default() {
        "path" => {
            let before = path.split(&format!("{{{name}}}")).next().unwrap_or_default();
            format!("path variable {}", before.matches('{').count() + 1)
        }
        "header" => header_label(name),
        kind => format!("{kind} parameter {name}"),
    }
}

/// The headers of a response, each under its label.
fn headers(files: &mut Files, response: &Value) -> Result<Vec<(String, Value)>> {
    let response = files.resolve(response)?;
    let all = members(&response["headers"]);
    all.map(|(name, header)| Ok((header_label(name), files.resolve(header)?))).collect()
}

fn header_label(name: &str) -> String {
    format!("header {}", name.to_lowercase())
}

/// The schema of a parameter, which has it either by itself or under a media type.
fn parameter_schema(parameter: &Value) -> &Value {
    match members(&parameter["content"]).next() {
        Some((_, media)) => &media["schema"],
        None => &parameter["schema"],
    }
}
