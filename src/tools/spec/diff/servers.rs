//! Compares the base paths that `servers` gives.

use serde_json::{Value, json};

use super::comparison::Comparison;
use super::effect::Effect;
use super::place::Place;
use super::shape::canonical;
use crate::tools::spec::openapi::operation::base_path;
use crate::tools::spec::openapi::{items, members};

/// The paths between the apiRoot and a resource. There is at least one, which may be empty.
#[derive(Clone, PartialEq)]
pub(super) struct BasePaths(Vec<String>);

impl Default for BasePaths {
    fn default() -> Self {
        Self(vec![String::new()])
    }
}

impl BasePaths {
    /// The base paths of a file, a path or an operation, if it has `servers`.
    pub(super) fn of(node: &Value) -> Option<Self> {
        let mut paths = Vec::new();
        for server in items(&node["servers"]) {
            let template = base_path(&json!({ "servers": [{ "url": server["url"] }] }));
            let variables = Vec::from_iter(members(&server["variables"]));
            let mut usual = template.clone();
            for (name, variable) in &variables {
                usual = fill(&usual, name, &variable["default"]);
            }
            paths.push(usual);

            // Each other value is tried with the defaults of the rest, not in every combination.
            for (name, variable) in &variables {
                for value in items(&variable["enum"]) {
                    let mut path = fill(&template, name, value);
                    for (name, variable) in &variables {
                        path = fill(&path, name, &variable["default"]);
                    }
                    paths.push(path);
                }
            }
        }
        (!paths.is_empty()).then_some(Self(paths))
    }

    pub(super) fn first(&self) -> &str {
        self.0.first().map_or("", String::as_str)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    /// The paths that `other` lacks, if there are any.
    fn beyond(&self, other: &Self) -> Option<String> {
        let paths = self.0.iter().filter(|path| !other.0.contains(path));
        let mut paths: Vec<_> =
            paths.map(|path| if path.is_empty() { "/" } else { path }).collect();
        paths.sort_unstable();
        paths.dedup();
        (!paths.is_empty()).then(|| paths.join(", "))
    }
}

fn fill(template: &str, variable: &str, value: &Value) -> String {
    template.replace(&format!("{{{variable}}}"), &canonical(value))
}

pub(super) fn compare_base_paths(
    comparison: &mut Comparison,
    place: &Place,
    old: &BasePaths,
    new: &BasePaths,
) {
    match (old.beyond(new), new.beyond(old)) {
        (Some(old), Some(new)) => {
            comparison.note(place, Effect::Both, format!("base path changed from {old} to {new}"));
        }
        (Some(old), None) => {
            comparison.note(place, Effect::Narrows, format!("base path {old} removed"));
        }
        (None, Some(new)) => {
            comparison.note(place, Effect::Widens, format!("base path {new} added"));
        }
        (None, None) => {}
    }
}
