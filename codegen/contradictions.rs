//! Finds the schemas that no value can fit, because an `allOf` demands two types at once. Their code
//! refuses every value, as the file says, so each operation that uses one is told.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use serde_json::Value;

use super::kinds::named_parts;
use super::names::Name;
use super::openapi::items;

#[derive(Default)]
pub struct Contradictions {
    /// The contradictory schemas that each schema is, or leads to.
    under: BTreeMap<Name, BTreeSet<Name>>,
    /// Those that have been used since [`Contradictions::take_used`].
    used: BTreeSet<Name>,
}

impl Contradictions {
    /// Examines the `new` schemas among `found`, and notes that `schema` is used.
    pub fn note(&mut self, found: &BTreeMap<Name, Value>, new: &[Name], schema: &Value) {
        let mut holders = BTreeMap::<Name, Vec<&Name>>::new();
        let mut pending = Vec::new();
        for name in new {
            if has_two_types(&found[name]) {
                pending.push((name, name.clone()));
            }
            for part in named_parts(&found[name]) {
                let known = self.under.get(&part).into_iter().flatten();
                pending.extend(known.map(|faulty| (name, faulty.clone())));
                holders.entry(part).or_default().push(name);
            }
        }
        while let Some((name, faulty)) = pending.pop() {
            if self.under.entry(name.clone()).or_default().insert(faulty.clone()) {
                let holders = holders.get(name).into_iter().flatten();
                pending.extend(holders.map(|holder| (*holder, faulty.clone())));
            }
        }
        for part in named_parts(schema) {
            self.used.extend(self.under.get(&part).into_iter().flatten().cloned());
        }
    }

    pub fn take_used(&mut self) -> BTreeSet<Name> {
        mem::take(&mut self.used)
    }
}

/// The merging of an `allOf` keeps the first type, and makes a rule of any other.
fn has_two_types(shape: &Value) -> bool {
    let is_numeric = |kind: &Value| kind == "integer" || kind == "number";
    let Some(first) = shape.get("type") else { return false };
    let branches = items(&shape["x-rules"]).iter().flat_map(|rule| items(&rule["allOf"]));
    let mut others = branches.filter_map(|branch| branch.get("type"));
    others.any(|other| other != first && !(is_numeric(other) && is_numeric(first)))
}
