//! Finds the schemas that lead to a member which only requests, or only replies, must have. The
//! runtime looks for such members in these alone, so that other messages pay nothing.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::kinds::named_parts;
use super::names::Name;
use super::openapi::items;
use super::types::Speller;

/// Gives `x-one-way` to those among `new` that have such a member, or lead to one.
pub fn mark(found: &mut BTreeMap<Name, Value>, new: &[Name]) {
    let speller = Speller { module: "", schemas: found };
    let mut holders = BTreeMap::<Name, Vec<&Name>>::new();
    let mut pending = Vec::new();
    for name in new {
        let inner = named_parts(&found[name]);
        if one_way_members(&speller, &found[name]).next().is_some()
            || inner.iter().any(|part| found[part]["x-one-way"] == true)
        {
            pending.push(name);
        }
        for part in inner {
            holders.entry(part).or_default().push(name);
        }
    }
    while let Some(name) = pending.pop() {
        if let Some(schema) = found.get_mut(name) {
            schema["x-one-way"] = json!(true);
        }
        pending.extend(holders.remove(name).into_iter().flatten());
    }
}

/// Whether a schema is marked, or is an unnamed list or map of one that is.
pub fn leads_one_way(speller: &Speller<'_>, schema: &Value) -> bool {
    schema["x-one-way"] == true
        || named_parts(schema).iter().any(|part| speller.schemas[part]["x-one-way"] == true)
}

/// The members of an object that are required, but not both ways.
pub fn one_way_members<'a>(
    speller: &Speller<'_>,
    object: &'a Value,
) -> impl Iterator<Item = &'a str> {
    let required = items(&object["required"]).iter().filter_map(Value::as_str);
    required.filter(|member| !speller.is_always_present(object, member))
}
