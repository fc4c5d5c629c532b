//! Compares schemas by their structure, through references, whatever they are called.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use serde_json::{Value, json};

use super::comparison::{Comparison, Waiting};
use super::effect::{Effect, Party};
use super::keywords::{compare_enumeration, compare_keywords, compare_rules};
use super::pairs::{Pair, best_pairs, pairs};
use super::place::{Item, Place, Subject};
use super::release::{Release, Schema};
use super::shape::{ANY, Shape, Union, split_reference};
use crate::tools::spec::SpecError;
use crate::tools::spec::openapi::{Result, referenced_name};

/// How many references the path of a change may lead through. Then a new heading begins.
const MAX_DETOURS: usize = 4;

/// With how many others a schema may be compared, on average. Only cycles of different lengths,
/// laid side by side, come near this.
const MAX_PAIRS_PER_SCHEMA: usize = 64;

/// Compares two nodes at once if they are written in place. Otherwise they join the queue.
pub(super) fn compare_schema(
    comparison: &mut Comparison,
    place: &Place,
    old_node: &Value,
    new_node: &Value,
) -> Result<()> {
    let old = comparison.old.schema(old_node, &place.subject.file)?;
    let new = comparison.new.schema(new_node, &place.subject.file)?;
    if old.shape.is_choice() != new.shape.is_choice() {
        return compare_with_choice(comparison, place, (old_node, old), (new_node, new));
    }
    if let Some(subject) = common_subject(comparison, &old, &new) {
        queue_type(comparison, place, subject, old, new);
        return Ok(());
    }
    compare_in_place(comparison, place, (old_node, old), (new_node, new))
}

/// Compares all that waits in the queue, and all that joins it meanwhile.
pub(super) fn compare_queued(comparison: &mut Comparison) -> Result<()> {
    let from_operations = comparison.queued.len();
    while let Some(Waiting { place, old, new }) = comparison.queue.pop_front() {
        compare_shapes(comparison, &place, &old, &new)?;
        let schemas = comparison.old.schema_count() + comparison.new.schema_count();
        if comparison.queued.len() > (from_operations + schemas + 1000) * MAX_PAIRS_PER_SCHEMA {
            return Err(SpecError::new(format!(
                "{}: the schemas of the two releases do not line up: each would have to be \
                 compared with more than {MAX_PAIRS_PER_SCHEMA} others",
                place.subject.file
            )));
        }
    }
    Ok(())
}

/// The heading for two schemas that are one type, perhaps under a new name.
fn common_subject(comparison: &mut Comparison, old: &Schema, new: &Schema) -> Option<Subject> {
    let old = old.reference.as_deref()?;
    let new = new.reference.as_deref()?;
    let (_, former_name) = split_reference(old);
    let (file, name) = split_reference(new);
    let title = if name == former_name {
        name.to_owned()
    } else if !comparison.new.defines(old) && !comparison.old.defines(new) {
        format!("{name} (was {former_name})")
    } else {
        return None;
    };
    Some(Subject { file: file.to_owned(), item: Item::Schema(title) })
}

/// Queues a type under its own heading. What stands beside its reference belongs to the field.
fn queue_type(
    comparison: &mut Comparison,
    place: &Place,
    subject: Subject,
    mut old: Schema,
    mut new: Schema,
) {
    let is_qualifier =
        |keyword: &str| [&old, &new].iter().any(|side| side.qualifiers.contains_key(keyword));
    compare_keywords(comparison, place, &old, &new, is_qualifier);
    old.qualifiers.clear();
    new.qualifiers.clear();

    let [old_key, new_key] = [&old, &new].map(|side| side.reference.clone().unwrap_or_default());
    let key = (old_key, new_key, place.sender);
    let part = match comparison.queued.get(&key) {
        Some(part) => *part,
        None => {
            let own = comparison.begin(&subject.file, subject.item, place.sender);
            let part = own.part;
            comparison.queued.insert(key, part);
            comparison.queue.push_back(Waiting { place: own, old, new });
            part
        }
    };
    comparison.reach.link(place.part, part);
}

/// Compares two schemas that are not one type, so it is the field that changed, not either type.
///
/// Each field of the subject is told of, even if another made the same change of type. What lies
/// behind further references is told of once, where it is first met.
fn compare_in_place(
    comparison: &mut Comparison,
    place: &Place,
    (old_node, old): (&Value, Schema),
    (new_node, new): (&Value, Schema),
) -> Result<()> {
    if !old.is_borrowed && !new.is_borrowed {
        return compare_shapes(comparison, place, &old, &new);
    }
    let key = (old_node.to_string(), new_node.to_string(), place.sender);
    if place.detours > 0
        && let Some(part) = comparison.queued.get(&key)
    {
        comparison.reach.link(place.part, *part);
        return Ok(());
    }

    let mut own = place.clone();
    own.part = comparison.reach.add_part();
    own.detours += 1;
    if own.detours > MAX_DETOURS {
        own.detours = 1;
        own.path = "…".to_owned();
        if let Some(reference) = new.reference.as_ref().or(old.reference.as_ref()) {
            let (file, name) = split_reference(reference);
            own.subject = Subject { file: file.to_owned(), item: Item::Schema(name.to_owned()) };
            own.path.clear();
        }
    }
    if let Some((former_name, name)) = old.name().zip(new.name())
        && former_name != name
    {
        own = own.join(" ", &format!("({former_name}, now {name})"));
    }
    comparison.reach.link(place.part, own.part);
    comparison.queued.entry(key).or_insert(own.part);
    comparison.queue.push_back(Waiting { place: own, old, new });
    Ok(())
}

/// Compares a choice of forms with a schema that is none, as if that were a choice of one.
fn compare_with_choice<'a>(
    comparison: &mut Comparison,
    place: &Place,
    mut old: (&'a Value, Schema),
    mut new: (&'a Value, Schema),
) -> Result<()> {
    let (plain, choice) = if old.1.shape.is_choice() { (&mut new, &old) } else { (&mut old, &new) };
    let (node, schema) = plain;
    if schema.shape.type_name() != ANY {
        let keyword = choice.1.shape.unions[0].keyword;
        let unions = vec![Union { keyword, forms: vec![(*node).clone()] }];
        schema.shape = Rc::new(Shape { unions, ..Shape::default() });
        schema.qualifiers.clear();
    }
    match common_subject(comparison, &old.1, &new.1) {
        Some(subject) => {
            queue_type(comparison, place, subject, old.1, new.1);
            Ok(())
        }
        None => compare_in_place(comparison, place, old, new),
    }
}

fn compare_shapes(
    comparison: &mut Comparison,
    place: &Place,
    old: &Schema,
    new: &Schema,
) -> Result<()> {
    let old_type = old.shape.type_name();
    let new_type = new.shape.type_name();
    if old_type != new_type {
        let effect = match (old_type.as_str(), new_type.as_str()) {
            (ANY, _) | ("number", "integer") => Effect::Narrows,
            (_, ANY) | ("integer", "number") => Effect::Widens,
            _ => Effect::Both,
        };
        comparison.note(place, effect, format!("type changed from {old_type} to {new_type}"));
        if effect == Effect::Both {
            return Ok(());
        }
    }
    compare_keywords(comparison, place, old, new, |_| true);

    let old = &*old.shape;
    let new = &*new.shape;
    compare_enumeration(comparison, place, old, new);
    compare_rules(comparison, place, old, new);
    compare_fields(comparison, place, old, new)?;
    compare_inner(comparison, place, old, new)?;
    compare_unions(comparison, place, old, new)?;
    compare_discriminators(comparison, place, old, new)
}

fn compare_fields(
    comparison: &mut Comparison,
    place: &Place,
    old: &Shape,
    new: &Shape,
) -> Result<()> {
    for (name, pair) in pairs(fields(old), fields(new)) {
        let place = place.join(".", name);
        let was_required = old.required.contains(name);
        let is_required = new.required.contains(name);
        match pair {
            Pair::Added(field) => {
                // A consumer never sends a read-only field, nor a producer a write-only one.
                let unsent = if place.sender == Party::Client { "readOnly" } else { "writeOnly" };
                let presence = if is_required { "required" } else { "optional" };
                let change = format!("{presence} field added");
                if field[unsent] == true {
                    comparison.note(&place, Effect::Harmless, change);
                    continue;
                }
                comparison.note_addition(&place, " field", is_required);
                if is_sealed(old) {
                    comparison.note(&place, Effect::Widens, change);
                }
            }
            Pair::Removed(_) => {
                comparison.note_removal(&place, " field", was_required);
                if is_sealed(new) && !was_required {
                    comparison.note(&place, Effect::Narrows, "optional field removed");
                }
            }
            Pair::Kept(old_field, new_field) => {
                comparison.compare_presence(&place, was_required, is_required);
                compare_schema(comparison, &place, old_field, new_field)?;
            }
        }
    }
    Ok(())
}

/// The properties of a shape, and the names that it requires without describing them.
fn fields(shape: &Shape) -> impl Iterator<Item = (&String, &Value)> {
    shape.required.iter().map(|name| (name, &Value::Null)).chain(&shape.fields)
}

/// Whether an object takes no members but those that it describes.
fn is_sealed(shape: &Shape) -> bool {
    shape.keywords.contains_key("additionalProperties")
}

/// Compares the items of a list, the values of a map, and what a schema excludes.
fn compare_inner(
    comparison: &mut Comparison,
    place: &Place,
    old: &Shape,
    new: &Shape,
) -> Result<()> {
    for (&keyword, pair) in pairs(&old.inner, &new.inner) {
        let place = match keyword {
            "items" => place.join("", "[]"),
            "additionalProperties" if is_sealed(old) || is_sealed(new) => continue,
            "additionalProperties" => place.join("", "{}"),
            // To exclude more is to take less, so the parties change places.
            _ => place.join(" ", "not").reversed(),
        };
        match pair {
            Pair::Added(_) if keyword == "not" => comparison.note(&place, Effect::Widens, "added"),
            Pair::Removed(_) if keyword == "not" => {
                comparison.note(&place, Effect::Narrows, "removed");
            }
            Pair::Added(new) => compare_schema(comparison, &place, &Value::Null, new)?,
            Pair::Removed(old) => compare_schema(comparison, &place, old, &Value::Null)?,
            Pair::Kept(old, new) => compare_schema(comparison, &place, old, new)?,
        }
    }
    Ok(())
}

fn compare_unions(
    comparison: &mut Comparison,
    place: &Place,
    old: &Shape,
    new: &Shape,
) -> Result<()> {
    let file = &place.subject.file;
    let old = keyed_unions(&mut comparison.old, old, file)?;
    let new = keyed_unions(&mut comparison.new, new, file)?;
    for pair in best_pairs(old, new) {
        match pair {
            Pair::Added(new) => {
                comparison.note(place, Effect::Narrows, format!("{} added", new.keyword));
            }
            Pair::Removed(old) => {
                comparison.note(place, Effect::Widens, format!("{} removed", old.keyword));
            }
            Pair::Kept(old, new) => compare_forms(comparison, place, old, new)?,
        }
    }
    Ok(())
}

/// A shape seldom has several unions. If it does, they are known by their forms, or else by order.
fn keyed_unions<'a>(
    release: &mut Release,
    shape: &'a Shape,
    file: &str,
) -> Result<Vec<([String; 2], &'a Union)>> {
    let mut unions = Vec::new();
    for union in &shape.unions {
        let fingerprint = release.fingerprint(&json!({ "anyOf": union.forms }), file)?;
        unions.push(([fingerprint.to_string(), ANY.to_owned()], union));
    }
    Ok(unions)
}

fn compare_forms(
    comparison: &mut Comparison,
    place: &Place,
    old: &Union,
    new: &Union,
) -> Result<()> {
    if old.keyword != new.keyword {
        let effect = Effect::narrows_if(new.keyword == "oneOf");
        comparison.note(place, effect, format!("{} changed to {}", old.keyword, new.keyword));
    }
    let file = &place.subject.file;
    let old = keyed_forms(&mut comparison.old, &mut comparison.new, old, file)?;
    let new = keyed_forms(&mut comparison.new, &mut comparison.old, new, file)?;
    for pair in best_pairs(old, new) {
        let place = place.join(" ", &format!("as {}", pair.latest().0));
        match pair {
            Pair::Added(_) => comparison.note(&place, Effect::Widens, "form added"),
            Pair::Removed(_) => comparison.note(&place, Effect::Narrows, "form removed"),
            Pair::Kept((_, old), (_, new)) => compare_schema(comparison, &place, old, new)?,
        }
    }
    Ok(())
}

/// A form under its name or its type, which is numbered where several share one.
type Form<'a> = (String, &'a Value);

/// A form is known by its structure, or else by its name. If it has no name that the `other`
/// release knows, its fields or its type must do.
fn keyed_forms<'a>(
    release: &mut Release,
    other: &mut Release,
    union: &'a Union,
    file: &str,
) -> Result<Vec<([String; 5], Form<'a>)>> {
    let mut counts = HashMap::new();
    let mut forms = Vec::new();
    for node in &union.forms {
        let shape = release.schema(node, file)?.shape;
        let fingerprint = release.fingerprint(node, file)?;
        let name = referenced_name(node).unwrap_or_default();
        let mut keys = [
            format!("{fingerprint} {name}"),
            fingerprint.to_string(),
            name.to_owned(),
            format!("{} {:?}", shape.type_name(), shape.fields.keys()),
            shape.type_name(),
        ];
        if node["$ref"].as_str().is_some_and(|reference| other.defines(reference)) {
            keys[4].clear();
        }

        let label = if name.is_empty() { shape.type_name() } else { name.to_owned() };
        let count = counts.entry(label.clone()).or_insert(0);
        *count += 1;
        let label = if *count == 1 { label } else { format!("{label} {count}") };
        forms.push((keys, (label, node)));
    }
    Ok(forms)
}

fn compare_discriminators(
    comparison: &mut Comparison,
    place: &Place,
    old: &Shape,
    new: &Shape,
) -> Result<()> {
    let place = place.join(" ", "discriminator");
    match (&old.discriminator, &new.discriminator) {
        (None, None) => {}
        (None, Some(new)) => {
            comparison.note(&place, Effect::Narrows, format!("{} added", new.property));
        }
        (Some(old), None) => {
            comparison.note(&place, Effect::Widens, format!("{} removed", old.property));
        }
        (Some(old), Some(new)) => {
            if old.property != new.property {
                let change = format!("changed from {} to {}", old.property, new.property);
                comparison.note(&place, Effect::Both, change);
            }
            compare_mappings(comparison, &place, &old.mapping, &new.mapping)?;
        }
    }
    Ok(())
}

fn compare_mappings(
    comparison: &mut Comparison,
    place: &Place,
    old: &BTreeMap<String, String>,
    new: &BTreeMap<String, String>,
) -> Result<()> {
    for (value, pair) in pairs(old, new) {
        let place = place.join(" ", &format!("value {value}"));
        match pair {
            Pair::Added(_) => comparison.note(&place, Effect::Widens, "added"),
            Pair::Removed(_) => comparison.note(&place, Effect::Narrows, "removed"),
            Pair::Kept(old, new) if comparison.old.defines(old) && comparison.new.defines(new) => {
                compare_schema(
                    comparison,
                    &place,
                    &json!({ "$ref": old }),
                    &json!({ "$ref": new }),
                )?;
            }
            // A mapping that leads nowhere leaves only its name to compare.
            Pair::Kept(old, new) => {
                let (_, old) = split_reference(old);
                let (_, new) = split_reference(new);
                if old != new {
                    comparison.note(&place, Effect::Both, format!("changed from {old} to {new}"));
                }
            }
        }
    }
    Ok(())
}
