//! Compares what one operation exchanges: parameters, bodies, statuses and headers.

use serde_json::Value;

use super::comparison::Comparison;
use super::effect::Effect;
use super::pairs::{Pair, pairs};
use super::place::Place;
use super::release::Release;
use super::schemas::compare_schema;
use crate::tools::spec::openapi::files::Files;
use crate::tools::spec::openapi::operation::Operation;
use crate::tools::spec::openapi::{Result, members};

/// Compares an operation or a callback. The sender of `place` is whoever makes the request.
pub(super) fn compare_messages(
    comparison: &mut Comparison,
    place: &Place,
    old: &Operation,
    new: &Operation,
) -> Result<()> {
    comparison.compare_deprecation(place, &old.node["deprecated"], &new.node["deprecated"]);
    compare_parameters(comparison, place, parameters(old), parameters(new))?;
    let request = place.join(" ", "request");
    compare_body(comparison, &request, &old.node["requestBody"], &new.node["requestBody"])?;
    compare_responses(comparison, &place.reversed(), &old.node["responses"], &new.node["responses"])
}

fn compare_responses(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
) -> Result<()> {
    let mut added = Vec::new();
    let mut removed = Vec::new();
    for (status, pair) in pairs(statuses(old), statuses(new)) {
        let place = place.join(" ", &format!("response {status}"));
        let is_success = status.starts_with('2');
        match pair {
            Pair::Added(_) if is_success => comparison.note(&place, Effect::Widens, "added"),
            Pair::Removed(_) if is_success => comparison.note(&place, Effect::Narrows, "removed"),
            Pair::Added(_) => added.push(status),
            Pair::Removed(_) => removed.push(status),
            Pair::Kept(old, new) => {
                compare_body(comparison, &place, old, new)?;
                let old = headers(&mut comparison.old.files, old)?;
                let new = headers(&mut comparison.new.files, new)?;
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

fn statuses(responses: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let all = members(responses).map(|(status, response)| (status.as_str(), response));
    all.filter(|(status, _)| !status.starts_with("x-"))
}

fn compare_body(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
) -> Result<()> {
    let old = comparison.old.files.resolve(old)?;
    let new = comparison.new.files.resolve(new)?;
    comparison.compare_presence(place, is_required(&old), is_required(&new));
    let had_body = contents(&old).next().is_some();
    let has_body = contents(&new).next().is_some();
    for (media, pair) in pairs(contents(&old), contents(&new)) {
        let place = place.join(" ", &media);
        match pair {
            Pair::Added(_) if had_body => comparison.note(&place, Effect::Widens, "added"),
            Pair::Added(_) => comparison.note(&place, Effect::Harmless, "added"),
            Pair::Removed(_) if has_body => comparison.note(&place, Effect::Narrows, "removed"),
            // An old receiver misses the body, and an old sender still sends it.
            Pair::Removed(_) => comparison.note(&place, Effect::Both, "removed"),
            Pair::Kept(old, new) => {
                compare_schema(comparison, &place, &old["schema"], &new["schema"])?;
                compare_encodings(comparison, &place, old, new)?;
            }
        }
    }
    Ok(())
}

/// The Media Type Objects of a body or a parameter, by their media types.
fn contents(holder: &Value) -> impl Iterator<Item = (String, &Value)> {
    members(&holder["content"]).map(|(media, content)| (media_type(media), content))
}

/// A media type without its spaces and capitals, which make no difference.
fn media_type(text: &str) -> String {
    text.replace(' ', "").to_lowercase()
}

/// Compares how the members of a form, or the parts of a multipart body, are written.
fn compare_encodings(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
) -> Result<()> {
    if old["encoding"].is_null() && new["encoding"].is_null() {
        return Ok(());
    }
    let file = &place.subject.file;
    let old_body = comparison.old.schema(&old["schema"], file)?.shape;
    let new_body = comparison.new.schema(&new["schema"], file)?.shape;
    for name in pairs(members(&old["encoding"]), members(&new["encoding"])).into_keys() {
        let (old_field, new_field) = match (old_body.fields.get(name), new_body.fields.get(name)) {
            (Some(old), Some(new)) => (old, new),
            (None, None) => (&Value::Null, &Value::Null),
            // The part itself was added or removed, which the schema shows.
            _ => continue,
        };
        let place = place.join(" ", &format!("part {name}"));
        let old = &old["encoding"][name];
        let new = &new["encoding"][name];

        let old_types = part_types(&mut comparison.old, old, old_field, file)?;
        let new_types = part_types(&mut comparison.new, new, new_field, file)?;
        for (media, pair) in pairs(old_types, new_types) {
            let place = place.join(" ", &media);
            match pair {
                Pair::Added(()) => comparison.note(&place, Effect::Widens, "added"),
                Pair::Removed(()) => comparison.note(&place, Effect::Narrows, "removed"),
                Pair::Kept(..) => {}
            }
        }
        compare_style(comparison, &place, (old, old_field), (new, new_field))?;
        let old = headers(&mut comparison.old.files, old)?;
        let new = headers(&mut comparison.new.files, new)?;
        compare_parameters(comparison, &place, old, new)?;
    }
    Ok(())
}

/// The media types that a part may have. Without a `contentType` its schema decides.
fn part_types(
    release: &mut Release,
    encoding: &Value,
    field: &Value,
    file: &str,
) -> Result<Vec<(String, ())>> {
    let mut schema = release.schema(field, file)?;
    if let Some(item) = schema.shape.inner.get("items").cloned() {
        schema = release.schema(&item, file)?;
    }
    let default = match schema.shape.type_name().as_str() {
        "string" if schema.keyword("format") == "binary" => "application/octet-stream",
        "string" | "integer" | "number" | "boolean" => "text/plain",
        _ => "application/json",
    };
    let listed = encoding["contentType"].as_str().unwrap_or(default);
    Ok(listed.split(',').map(|media| (media_type(media), ())).collect())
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
                comparison.compare_deprecation(&place, &old["deprecated"], &new["deprecated"]);
                let old_schema = parameter_schema(&old);
                let new_schema = parameter_schema(&new);
                compare_style(comparison, &place, (&old, old_schema), (&new, new_schema))?;
                compare_schema(comparison, &place, old_schema, new_schema)?;
            }
        }
    }
    Ok(())
}

/// Compares how a value is written. Each side is a parameter or an encoding, and its schema.
fn compare_style(
    comparison: &mut Comparison,
    place: &Place,
    (old, old_schema): (&Value, &Value),
    (new, new_schema): (&Value, &Value),
) -> Result<()> {
    let file = &place.subject.file;
    let is_compound = !is_scalar(&mut comparison.old, old_schema, file)?
        && !is_scalar(&mut comparison.new, new_schema, file)?;
    let old_style = style(old, is_compound);
    let new_style = style(new, is_compound);
    if old_style != new_style {
        let change = format!("encoding changed from {old_style} to {new_style}");
        comparison.note(place, Effect::Both, change);
    }
    for flag in ["allowEmptyValue", "allowReserved"] {
        match (old[flag] == true, new[flag] == true) {
            (false, true) => comparison.note(place, Effect::Widens, format!("{flag} added")),
            (true, false) => comparison.note(place, Effect::Narrows, format!("{flag} removed")),
            _ => {}
        }
    }
    Ok(())
}

fn is_scalar(release: &mut Release, schema: &Value, file: &str) -> Result<bool> {
    let name = release.schema(schema, file)?.shape.type_name();
    Ok(["string", "integer", "number", "boolean"].contains(&name.as_str()))
}

/// How a value is written, with OpenAPI's defaults filled in. Most styles write a scalar alike.
fn style(parameter: &Value, is_compound: bool) -> String {
    if let Some((media, _)) = contents(parameter).next() {
        return media;
    }
    let is_simple = parameter["in"] == "path" || parameter["in"] == "header";
    let default = if is_simple { "simple" } else { "form" };
    let style = parameter["style"].as_str().unwrap_or(default);
    match style {
        _ if is_compound => {
            let explode = parameter["explode"].as_bool().unwrap_or(style == "form");
            format!("style {style} with explode {explode}")
        }
        "label" | "matrix" => format!("style {style}"),
        _ => format!("style {default}"),
    }
}

fn is_required(body_or_parameter: &Value) -> bool {
    body_or_parameter["required"] == true || body_or_parameter["in"] == "path"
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

/// The headers of a response or a part, each under its label.
fn headers(files: &mut Files, response: &Value) -> Result<Vec<(String, Value)>> {
    let response = files.resolve(response)?;
    let mut headers = Vec::new();
    for (name, header) in members(&response["headers"]) {
        let mut header = files.resolve(header)?;
        if let Value::Object(header) = &mut header {
            header.insert("in".to_owned(), "header".into());
        }
        headers.push((header_label(name), header));
    }
    Ok(headers)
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
