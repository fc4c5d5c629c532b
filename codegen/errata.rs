//! Applies `errata.toml`, whose header describes the format.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::Result;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Errata {
    text: Vec<Replacement>,
    erratum: Vec<Erratum>,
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
struct Erratum {
    reason: String,
    at: Vec<String>,
    #[serde(default)]
    set: Map<String, Value>,
    #[serde(default)]
    remove: Vec<String>,
    keep: Option<Vec<String>>,
}

impl Errata {
    pub fn mend_text(&self, text: &str) -> String {
        self.text.iter().fold(text.to_owned(), |text, fix| text.replace(&fix.find, &fix.replace))
    }

    pub fn mend(&self, file: &str, document: &mut Value) -> Result<()> {
        for erratum in &self.erratum {
            let places =
                erratum.at.iter().filter_map(|at| at.strip_prefix(file)?.strip_prefix('#'));
            for pointer in places {
                let Some(Value::Object(node)) = document.pointer_mut(pointer) else {
                    let reason = &erratum.reason;
                    return Err(format!(
                        "codegen/errata.toml mends {pointer}, which this file lacks ({reason})"
                    )
                    .into());
                };
                erratum.apply(node);
            }
        }
        Ok(())
    }
}

impl Erratum {
    fn apply(&self, node: &mut Map<String, Value>) {
        node.retain(|key, _| !self.remove.contains(key));
        node.extend(self.set.clone());
        if let (Some(keep), Some(Value::Object(properties))) =
            (&self.keep, node.get_mut("properties"))
        {
            properties.retain(|name, _| keep.contains(name));
        }
    }
}
