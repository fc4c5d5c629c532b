//! Compares schemas by their structure, through references, whatever they are called.

use std::collections::HashMap;

use serde_json::Value;

use super::comparison::Comparison;
use super::effect::Effect;
use super::keywords::compare_keywords;
use super::pairs::{Pair, pairs};
use super::place::{Item, Place};
use crate::tools::spec::SpecError;
use crate::tools::spec::openapi::files::MAX_DEPTH;
use crate::tools::spec::openapi::{Result, items, members, referenced_name, shape};

/// Compares two schemas, either of which may be a reference. `depth` counts the levels since the
/// last schema whose name would end a cycle.
pub(super) fn compare_schema(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
    depth: usize,
) -> Result<()> {
    let (old_name, old) = shape::resolve(&mut comparison.old, old)?;
    let (new_name, new) = shape::resolve(&mut comparison.new, new)?;
    let (Some(old_name), Some(new_name)) = (old_name, new_name) else {
        return compare_shapes(comparison, place, &old, &new, depth + 1);
    };
    let (file, name) = split_reference(&new_name);
    let (_, former_name) = split_reference(&old_name);
    let is_replaced = name != former_name;
    let place = if is_replaced {
        // Where one type gives way to another, it is the field that changed, not either type.
        place.join(" ", &format!("({former_name}, now {name})"))
    } else {
        Place::new(file, Item::Schema(name.to_owned()), place.sender)
    };
    let visit = (old_name, new_name, place.sender);
    if comparison.visited.insert(visit.clone()) {
        compare_shapes(comparison, &place, &old, &new, 0)?;
        // Another field may have made the same change of type, and must be reported too.
        if is_replaced {
            comparison.visited.remove(&visit);
        }
    }
    Ok(())
}

/// Compares two schemas whose references have been resolved.
fn compare_shapes(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
    depth: usize,
) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(SpecError::new(format!("{}: a schema contains itself", place.subject.file)));
    }
    let old_type = type_name(old);
    let new_type = type_name(new);
    if old_type != new_type {
        let effect = match (old_type, new_type) {
            (ANY, _) | ("number", "integer") => Effect::Narrows,
            (_, ANY) | ("integer", "number") => Effect::Widens,
            _ => Effect::Both,
        };
        comparison.note(place, effect, format!("type changed from {old_type} to {new_type}"));
        if effect == Effect::Both {
            return Ok(());
        }
    }
    compare_keywords(comparison, place, old, new);
    compare_fields(comparison, place, old, new, depth)?;
    compare_forms(comparison, place, &old["x-union"], &new["x-union"], depth)?;
    for (keyword, step) in [("items", "[]"), ("additionalProperties", "{}")] {
        if old[keyword].is_object() || new[keyword].is_object() {
            compare_schema(comparison, &place.join("", step), &old[keyword], &new[keyword], depth)?;
        }
    }
    Ok(())
}

fn compare_fields(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
    depth: usize,
) -> Result<()> {
    for (name, pair) in pairs(fields(old), fields(new)) {
        let place = place.join(".", name);
        match pair {
            Pair::Added(_) => comparison.note_addition(&place, " field", requires(new, name)),
            Pair::Removed(_) => comparison.note_removal(&place, " field", requires(old, name)),
            Pair::Kept(old_field, new_field) => {
                comparison.compare_presence(&place, requires(old, name), requires(new, name));
                comparison.compare_deprecation(&place, old_field, new_field);
                compare_schema(comparison, &place, old_field, new_field, depth)?;
            }
        }
    }
    Ok(())
}

/// Compares the branches of two unions.
fn compare_forms(
    comparison: &mut Comparison,
    place: &Place,
    old: &Value,
    new: &Value,
    depth: usize,
) -> Result<()> {
    if let (Some((old, _)), Some((new, _))) = (members(old).next(), members(new).next())
        && old != new
    {
        let effect = if new == "oneOf" { Effect::Narrows } else { Effect::Widens };
        comparison.note(place, effect, format!("{old} changed to {new}"));
    }
    for (name, pair) in pairs(forms(old), forms(new)) {
        let place = place.join(" ", &format!("as {name}"));
        match pair {
            Pair::Added(_) => comparison.note(&place, Effect::Widens, "form added"),
            Pair::Removed(_) => comparison.note(&place, Effect::Narrows, "form removed"),
            Pair::Kept(old, new) => compare_schema(comparison, &place, old, new, depth)?,
        }
    }
    Ok(())
}

/// The type of a schema that names none.
const ANY: &str = "any";

fn type_name(shape: &Value) -> &str {
    match shape["type"].as_str() {
        _ if shape.get("x-union").is_some() => "a choice of forms",
        Some(kind) => kind,
        None if shape.get("properties").is_some() => "object",
        None => ANY,
    }
}

fn requires(shape: &Value, field: &str) -> bool {
    items(&shape["required"]).iter().any(|name| name == field)
}

/// The properties of a shape, and the names that it requires without describing them.
fn fields(shape: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let required = items(&shape["required"]).iter().filter_map(Value::as_str);
    let described = members(&shape["properties"]).map(|(name, node)| (name.as_str(), node));
    required.map(|name| (name, &Value::Null)).chain(described)
}

/// Each branch under its name or its type, numbered where several share one.
fn forms(union: &Value) -> Vec<(String, &Value)> {
    let mut counts = HashMap::new();
    let mut forms = Vec::new();
    for branch in members(union).flat_map(|(_, branches)| items(branches)) {
        let name = referenced_name(branch).unwrap_or(type_name(branch));
        let count = counts.entry(name).or_insert(0);
        *count += 1;
        let label = if *count == 1 { name.to_owned() } else { format!("{name} {count}") };
        forms.push((label, branch));
    }
    forms
}

/// The file and the last segment of a reference.
fn split_reference(reference: &str) -> (&str, &str) {
    let (file, pointer) = reference.split_once('#').unwrap_or((reference, reference));
    (file, pointer.rsplit('/').next().unwrap_or(pointer))
}
