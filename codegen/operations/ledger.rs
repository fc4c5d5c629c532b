//! Keeps account of what was read and not generated.

use serde_json::{Map, Value};

use super::super::openapi::members;
use super::super::report::LeftOut;

/// Members that are for people and tools, and change nothing on the wire.
const PROSE: [&str; 9] = [
    "deprecated",
    "description",
    "example",
    "examples",
    "externalDocs",
    "links",
    "operationId",
    "summary",
    "tags",
];

/// An object of the file. Each member that is generated is taken out of it.
#[must_use = "a part must be closed, so that what remains of it is named"]
pub struct Part {
    pub name: String,
    members: Map<String, Value>,
}

impl Part {
    pub fn new(name: impl Into<String>, node: Value) -> Self {
        let members = match node {
            Value::Object(members) => members,
            Value::Null => Map::new(),
            other => Map::from_iter([(other.to_string(), Value::Null)]),
        };
        Self { name: name.into(), members }
    }

    /// Takes a member, which is null if it is absent.
    pub fn take(&mut self, member: &str) -> Value {
        self.members.remove(member).unwrap_or_default()
    }
}

/// What has been left out of one operation.
#[derive(Default)]
pub struct Ledger(pub Vec<LeftOut>);

impl Ledger {
    pub fn leave(&mut self, part: impl Into<String>, reason: impl Into<String>) {
        self.0.push(left_out(part, reason));
    }

    /// Names whatever has not been taken out of a part.
    pub fn close(&mut self, part: Part) {
        self.0.extend(leftovers(&part.name, &Value::Object(part.members), &[]));
    }
}

pub fn left_out(part: impl Into<String>, reason: impl Into<String>) -> LeftOut {
    LeftOut { part: part.into(), reason: reason.into() }
}

/// The members of `node` other than prose and those that are `taken`.
pub fn leftovers(name: &str, node: &Value, taken: &[&str]) -> Vec<LeftOut> {
    let keys = members(node).map(|(key, _)| key.as_str());
    let mut keys = Vec::from_iter(keys.filter(|key| !PROSE.contains(key) && !taken.contains(key)));
    keys.sort_unstable();
    let unknown = |key| left_out(format!("`{key}` of {name}"), "the generator does not know it");
    keys.into_iter().map(unknown).collect()
}
