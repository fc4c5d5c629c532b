//! Turns `features.toml` into the constants of `src/edition.rs`.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::absent::Absent;
use super::error::Result;
use super::openapi::files::Files;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Feature {
    doc: String,
    needs: Vec<String>,
}

/// A constant for each feature, which says whether the edition has all that the feature needs.
pub fn constants(own: &mut Files, absent: &Absent) -> Result<String> {
    let features: BTreeMap<String, Feature> = toml::from_str(include_str!("features.toml"))
        .map_err(|error| format!("codegen/features.toml: {error}"))?;
    let mut code = String::new();
    for (name, Feature { doc, needs }) in features {
        let is_whole = needs.iter().all(|place| own.lookup(place).is_ok() && !absent.covers(place));
        code += &format!("/// {doc}\npub(crate) const {name}: bool = {is_whole};\n");
    }
    Ok(code)
}
