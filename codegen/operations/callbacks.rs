//! Finds the callbacks of an API, names them, and gives each the path at which a router takes it.

use std::collections::{BTreeSet, VecDeque};

use heck::ToKebabCase;
use serde_json::Value;

use super::super::error::Result;
use super::super::names::{Scope, field_name};
use super::super::openapi::files::Files;
use super::super::openapi::operation::Operation;
use super::super::openapi::{items, members};
use super::super::report::LeftOut;
use super::ledger::left_out;

/// A callback that has its method and its path.
pub struct Callback {
    pub operation: Operation,
    pub name: String,
    /// Its path template after the base path, then any aliases.
    pub paths: Vec<String>,
    /// What it puts after the URI that its consumer gave.
    pub suffix: String,
    /// The value of `3gpp-Sbi-Callback`.
    pub callback_type: Option<String>,
    pub left_out: Vec<LeftOut>,
}

/// The callbacks of one API that have been met so far.
#[derive(Default)]
pub struct Callbacks {
    /// What each sends and takes.
    seen: BTreeSet<String>,
    /// The method and the path of each.
    routes: BTreeSet<(String, String)>,
}

impl Callback {
    /// A callback that `apis.toml` lists. Its path is its name.
    pub fn listed(operation: Operation, name: &str, callback_type: Option<String>) -> Self {
        let mut left_out = Vec::new();
        let suffix = suffix(&operation, &mut left_out);
        for (key, _) in members(&operation.node["callbacks"]) {
            left_out.push(self::left_out(format!("callback {key}"), "apis.toml does not list it"));
        }
        let paths = vec![format!("/{}{suffix}", name.to_kebab_case())];
        Self { operation, name: name.to_owned(), paths, suffix, callback_type, left_out }
    }
}

impl Callbacks {
    /// The callbacks of an operation and theirs in turn, less those that have been met before.
    /// `title` is that of the API's file.
    pub fn of(
        &mut self,
        parent: &Operation,
        title: &str,
        files: &mut Files,
        methods: &mut Scope,
    ) -> Result<Vec<Callback>> {
        let mut callbacks = Vec::new();
        let mut targets = BTreeSet::new();
        let mut pending = VecDeque::from(sorted_callbacks(parent, files)?);
        while let Some(operation) = pending.pop_front() {
            let is_first_at_uri = targets.insert(operation.route());
            if !self.seen.insert(identity(&operation)) {
                continue;
            }
            pending.extend(sorted_callbacks(&operation, files)?);
            let mut callback = self.route(operation, title, methods);
            if !is_first_at_uri {
                let reason = "another callback is sent there too, so it has a path of its own";
                callback.left_out.push(left_out("its URI", reason));
            }
            callbacks.push(callback);
        }
        Ok(callbacks)
    }

    /// The path is named after the member that holds the URI, so that the callbacks which share
    /// that member share the start of their paths. A consumer may put a segment of its own after
    /// that start, to tell its subscriptions apart.
    fn route(&mut self, operation: Operation, title: &str, methods: &mut Scope) -> Callback {
        let key = operation.source.iter().nth_back(2).map_or("", String::as_str);
        let key = last_word(key);
        let name = methods.claim(field_name(operation.node["operationId"].as_str().unwrap_or(key)));
        let mut left_out = Vec::new();
        let suffix = suffix(&operation, &mut left_out);

        let mut start =
            format!("/{}", last_word(split_expression(&operation.path).0).to_kebab_case());
        while !self.routes.insert((operation.method.clone(), format!("{start}{suffix}"))) {
            start = format!("{start}-{}", name.trim_start_matches("r#").to_kebab_case());
        }
        let paths = vec![format!("{start}{suffix}"), format!("{start}/{{reference}}{suffix}")];
        // TS 29.500 Annex B.
        let callback_type = Some(format!("{title}_{key}"));
        Callback { operation, name, paths, suffix, callback_type, left_out }
    }
}

fn sorted_callbacks(parent: &Operation, files: &mut Files) -> Result<Vec<Operation>> {
    let mut callbacks = Vec::from_iter(parent.callbacks(files)?.into_iter().map(|(_, it)| it));
    callbacks.sort_by(|a, b| a.source.cmp(&b.source));
    Ok(callbacks)
}

/// `{$request.body#/notifUri}/update` is an expression and a suffix. Some files forget the brace.
fn split_expression(path: &str) -> (&str, &str) {
    path.split_once('}').unwrap_or((path, ""))
}

/// The last run of letters and digits, which in an expression is the name of a member.
fn last_word(text: &str) -> &str {
    let is_of_word = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let has_letter = |word: &&str| word.contains(|c: char| c.is_ascii_alphabetic());
    text.split(|c| !is_of_word(c)).rfind(has_letter).unwrap_or("notify")
}

fn suffix(callback: &Operation, left_out_so_far: &mut Vec<LeftOut>) -> String {
    let (_, suffix) = split_expression(&callback.path);
    let is_fixed = suffix.chars().all(|c| c.is_ascii_alphanumeric() || "/-_.".contains(c));
    if suffix.is_empty() || (suffix.starts_with('/') && is_fixed) {
        return suffix.to_owned();
    }
    left_out_so_far.push(left_out(format!("{suffix} in its URI"), "it is not a fixed path"));
    String::new()
}

/// What two callbacks have in common if they are one, listed under two operations.
fn identity(callback: &Operation) -> String {
    let (expression, suffix) = split_expression(&callback.path);
    let mut identity = format!("{} {} {suffix}", callback.method, last_word(expression));
    for node in callback.parameters.iter().chain([&callback.node]) {
        describe(node, &mut identity);
    }
    identity
}

/// Writes a node without its prose, and with its members in the order of their names.
fn describe(node: &Value, text: &mut String) {
    let is_prose = |key: &str, value: &Value| {
        key == "tags"
            || (value.is_string() && ["description", "summary", "operationId"].contains(&key))
    };
    let mut members = Vec::from_iter(members(node).filter(|(key, value)| !is_prose(key, value)));
    members.sort_by_key(|(key, _)| *key);
    text.push('(');
    for (key, value) in members {
        text.push_str(key);
        describe(value, text);
    }
    for item in items(node) {
        describe(item, text);
    }
    if !node.is_object() && !node.is_array() {
        text.push_str(&node.to_string());
    }
    text.push(')');
}
