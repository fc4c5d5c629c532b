//! Applies `errata.toml`, whose header describes the format.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::error::{Error, Result};

/// How much of `errata.toml` applies.
#[derive(Clone, Copy)]
pub enum Mending {
    /// Only what it takes to parse a file applies. This shows what 3GPP wrote.
    Text,
    /// The errata apply too. This is what anyone's messages are judged by.
    Errata,
    /// Our own choices apply too. This is what our code is generated from.
    Choices,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tables {
    text: Vec<Replacement>,
    erratum: Vec<Change>,
    choice: Vec<Change>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Replacement {
    #[serde(rename = "reason")]
    _reason: String,
    find: String,
    replace: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    #[serde(rename = "reason")]
    _reason: String,
    at: Vec<String>,
    #[serde(default)]
    set: Map<String, Value>,
    #[serde(default)]
    remove: Vec<String>,
    #[serde(default)]
    rename: BTreeMap<String, String>,
    keep: Option<Vec<String>>,
}

pub struct Errata {
    replacements: Vec<Replacement>,
    changes: Vec<Change>,
    /// The places that the files read so far lack. That is no error: older releases lack some.
    pub unmatched: Vec<String>,
}

impl Errata {
    pub fn read(mending: Mending) -> Result<Self> {
        let Tables { text, erratum, choice } = toml::from_str(include_str!("../errata.toml"))
            .map_err(|error| Error::at("codegen/errata.toml", error))?;
        let changes = match mending {
            Mending::Text => Vec::new(),
            Mending::Errata => erratum,
            Mending::Choices => erratum.into_iter().chain(choice).collect(),
        };
        Ok(Self { replacements: text, changes, unmatched: Vec::new() })
    }

    /// Mends the text of a file, before it is parsed.
    pub fn mend_text(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for replacement in &self.replacements {
            text = text.replace(&replacement.find, &replacement.replace);
        }
        text
    }

    /// Makes the changes that are meant for `file`.
    pub fn mend(&mut self, file: &str, document: &mut Value) {
        for change in &self.changes {
            for place in &change.at {
                let Some(pointer) =
                    place.strip_prefix(file).and_then(|rest| rest.strip_prefix('#'))
                else {
                    continue;
                };
                match document.pointer_mut(pointer) {
                    Some(Value::Object(node)) => change.apply(node),
                    _ => self.unmatched.push(place.clone()),
                }
            }
        }
    }
}

impl Change {
    fn apply(&self, node: &mut Map<String, Value>) {
        node.retain(|key, _| !self.remove.contains(key));
        for (old, new) in &self.rename {
            if let Some(value) = node.remove(old) {
                node.insert(new.clone(), value);
            }
        }
        node.extend(self.set.clone());
        if let Some(keep) = &self.keep
            && let Some(Value::Object(properties)) = node.get_mut("properties")
        {
            properties.retain(|name, _| keep.contains(name));
        }
    }
}
