//! Finds the files that some APIs need.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::codegen::openapi::files::Files;
use crate::codegen::openapi::{items, members};

/// The files of the APIs, and those that their references lead to.
///
/// A reference that leads nowhere is passed over. If it matters, the generator says so.
pub(super) fn needed_files(files: &mut Files, apis: &[String]) -> BTreeSet<String> {
    let mut needed = BTreeSet::new();
    let mut seen = BTreeSet::new();
    let mut pending: Vec<String> = apis.iter().map(|file| format!("{file}#")).collect();
    while let Some(reference) = pending.pop() {
        let Some((file, _)) = reference.split_once('#') else { continue };
        if !files.has(file) || !seen.insert(reference.clone()) {
            continue;
        }
        needed.insert(file.to_owned());
        if let Ok(node) = files.lookup(&reference) {
            gather_references(&node, file, &mut pending);
        }
    }
    needed
}

fn gather_references(node: &Value, file: &str, found: &mut Vec<String>) {
    found.extend(node["$ref"].as_str().map(str::to_owned));
    for (_, target) in members(&node["discriminator"]["mapping"]) {
        let target = target.as_str().unwrap_or_default();
        found.push(if target.starts_with('#') { format!("{file}{target}") } else { target.into() });
    }
    for inner in items(node).iter().chain(members(node).map(|(_, inner)| inner)) {
        gather_references(inner, file, found);
    }
}
