//! Compares schemas by their structure, through references, whatever they are called.

use serde_json::Value;

use super::report::{Item, Subject};
use super::{Comparison, Effect, Pair, Party, Place, pairs};
use crate::tools::spec::SpecError;
use crate::tools::spec::openapi::files::MAX_DEPTH;
use crate::tools::spec::openapi::{Result, items, members, referenced_name, shape};

impl Comparison {
    /// `depth` counts the levels since the last schema whose name would end a cycle.
    pub(super) fn schema(
        &mut self,
        place: &Place,
        old: &Value,
        new: &Value,
        depth: usize,
    ) -> Result<()> {
        let (old_name, old) = shape::resolve(&mut self.old, old)?;
        let (new_name, new) = shape::resolve(&mut self.new, new)?;
        let (Some(old_name), Some(new_name)) = (old_name, new_name) else {
            return self.shapes(place, &old, &new, depth + 1);
        };
        // Where one type gives way to another, it is the field that changed, not either type.
        let [(file, name), (_, old_short)] = [&new_name, &old_name].map(|name| split(name));
        let place = match name == old_short {
            true => {
                let subject =
                    Subject { file: file.to_owned(), item: Item::Schema(name.to_owned()) };
                Place { subject, path: String::new(), sender: place.sender }
            }
            false => place.join(" ", &format!("({old_short}, now {name})")),
        };
        let renamed = name != old_short;
        let visit = (old_name, new_name, place.sender);
        if self.seen.insert(visit.clone()) {
            self.shapes(&place, &old, &new, 0)?;
            if renamed {
                self.seen.remove(&visit);
            }
        }
        Ok(())
    }

    fn shapes(&mut self, place: &Place, old: &Value, new: &Value, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(SpecError(format!("{}: a schema contains itself", place.subject.file)));
        }
        let (old_kind, new_kind) = (kind(old), kind(new));
        if old_kind != new_kind {
            let effect = match (old_kind, new_kind) {
                (ANY, _) | ("number", "integer") => Effect::Narrows,
                (_, ANY) | ("integer", "number") => Effect::Widens,
                _ => Effect::Both,
            };
            self.note(place, effect, format!("type changed from {old_kind} to {new_kind}"));
            if matches!(effect, Effect::Both) {
                return Ok(());
            }
        }
        self.keywords(place, old, new);
        self.fields(place, old, new, depth)?;
        self.forms(place, &old["x-union"], &new["x-union"], depth)?;
        for (keyword, step) in [("items", "[]"), ("additionalProperties", "{}")] {
            if old[keyword].is_object() || new[keyword].is_object() {
                self.schema(&place.join("", step), &old[keyword], &new[keyword], depth)?;
            }
        }
        Ok(())
    }

    fn fields(&mut self, place: &Place, old: &Value, new: &Value, depth: usize) -> Result<()> {
        let requires =
            |shape: &Value, name: &str| items(&shape["required"]).iter().any(|n| n == name);
        for (name, pair) in pairs(fields(old), fields(new)) {
            let place = place.join(".", name);
            match pair {
                Pair::Added(_) => self.addition(&place, " field", requires(new, name)),
                Pair::Removed(_) => self.removal(&place, " field", requires(old, name)),
                Pair::Kept(was, is) => {
                    self.presence(&place, requires(old, name), requires(new, name));
                    self.deprecation(&place, was, is);
                    self.schema(&place, was, is, depth)?;
                }
            }
        }
        Ok(())
    }

    /// The branches of a union.
    fn forms(&mut self, place: &Place, old: &Value, new: &Value, depth: usize) -> Result<()> {
        if let (Some((old, _)), Some((new, _))) = (members(old).next(), members(new).next())
            && old != new
        {
            let effect = if new == "oneOf" { Effect::Narrows } else { Effect::Widens };
            self.note(place, effect, format!("{old} changed to {new}"));
        }
        for (name, pair) in pairs(forms(old), forms(new)) {
            let place = place.join(" ", &format!("as {name}"));
            match pair {
                Pair::Added(_) => self.note(&place, Effect::Widens, "form added"),
                Pair::Removed(_) => self.note(&place, Effect::Narrows, "form removed"),
                Pair::Kept(old, new) => self.schema(&place, old, new, depth)?,
            }
        }
        Ok(())
    }

    pub(super) fn addition(&mut self, place: &Place, noun: &str, required: bool) {
        match required {
            true => self.note(place, Effect::Narrows, format!("required{noun} added")),
            false => self.note(place, Effect::Harmless, format!("optional{noun} added")),
        }
    }

    /// Even what was optional is missed by a client that relies on it, whether it sent or read it.
    pub(super) fn removal(&mut self, place: &Place, noun: &str, required: bool) {
        let change = format!("{}{noun} removed", if required { "required" } else { "optional" });
        self.note(place, Effect::Breaks(Party::Client), &change);
        if required {
            self.note(place, Effect::Widens, &change);
        }
    }

    pub(super) fn presence(&mut self, place: &Place, was_required: bool, is_required: bool) {
        match (was_required, is_required) {
            (false, true) => self.note(place, Effect::Narrows, "now required"),
            (true, false) => self.note(place, Effect::Widens, "now optional"),
            _ => {}
        }
    }

    pub(super) fn deprecation(&mut self, place: &Place, old: &Value, new: &Value) {
        match (old["deprecated"] == true, new["deprecated"] == true) {
            (false, true) => self.note(place, Effect::Harmless, "now deprecated"),
            (true, false) => self.note(place, Effect::Harmless, "no longer deprecated"),
            _ => {}
        }
    }
}

const ANY: &str = "any";

fn kind(shape: &Value) -> &str {
    match shape["type"].as_str() {
        _ if shape.get("x-union").is_some() => "a choice of forms",
        Some(kind) => kind,
        None if shape.get("properties").is_some() => "object",
        None => ANY,
    }
}

/// The properties of a shape, and the names that it requires without describing them.
fn fields(shape: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let required = items(&shape["required"]).iter().filter_map(Value::as_str);
    let described = members(&shape["properties"]).map(|(name, node)| (name.as_str(), node));
    required.map(|name| (name, &Value::Null)).chain(described)
}

/// Each branch under its name or its type, numbered where several share one.
fn forms(union: &Value) -> Vec<(String, &Value)> {
    let mut names = Vec::new();
    let label = |branch| {
        let name = referenced_name(branch).unwrap_or(kind(branch));
        names.push(name);
        match names.iter().filter(|earlier| **earlier == name).count() {
            1 => (name.to_owned(), branch),
            count => (format!("{name} {count}"), branch),
        }
    };
    members(union).flat_map(|(_, branches)| items(branches)).map(label).collect()
}

/// The file and the last segment of a reference.
fn split(reference: &str) -> (&str, &str) {
    let (file, pointer) = reference.split_once('#').unwrap_or((reference, reference));
    (file, pointer.rsplit('/').next().unwrap_or(pointer))
}
