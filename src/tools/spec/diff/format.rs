//! Writes a report as text, JSON or Markdown. Whatever comes from the files stays plain text.

use serde_json::{Value, json};

use super::effect::Party;
use super::place::{Item, Subject};
use super::report::{Change, Report, Tally};

const NO_DIFFERENCES: &str = "No differences.";
const METHODS_HEADING: &str = "Hand-written methods that these changes touch";

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Format {
    /// For a terminal
    Text,
    /// For a program
    Json,
    /// For a pull request or a wiki
    Markdown,
}

impl Format {
    pub(crate) fn render(self, report: &Report) -> String {
        let lines = match self {
            Self::Json => return format!("{:#}\n", json(report)),
            _ if report.subjects.is_empty() => vec![NO_DIFFERENCES.to_owned()],
            Self::Text => text(report),
            Self::Markdown => markdown(report),
        };
        lines.iter().map(|line| printable(line) + "\n").collect()
    }
}

fn text(report: &Report) -> Vec<String> {
    let mut lines = Vec::new();
    let mut last_file = None;
    for (Subject { file, item }, changes) in &report.subjects {
        if last_file.replace(file) != Some(file) {
            lines.push(file.clone());
        }
        lines.push(format!("  {}", heading(item)));
        for (line, change) in changes {
            lines.push(match broken(change, "clients", "servers").join(" and ") {
                parties if parties.is_empty() => format!("      {line}"),
                parties => format!("    ! {line}  [breaks {parties}]"),
            });
        }
    }

    let methods = report.methods();
    if !methods.is_empty() {
        lines.extend([String::new(), format!("{METHODS_HEADING}:")]);
        lines.extend(methods.iter().map(|(name, tally)| format!("  {name}  ({})", sum(tally))));
    }
    lines.extend([String::new(), format!("{}.", sum(&report.total()))]);
    lines
}

fn markdown(report: &Report) -> Vec<String> {
    let mut lines =
        vec!["# API changes".to_owned(), String::new(), format!("{}.", sum(&report.total()))];
    let methods = report.methods();
    if !methods.is_empty() {
        let columns = ["Method", "Changes", "Breaking for consumers", "Breaking for producers"];
        lines.extend(table_head(METHODS_HEADING, columns));
        for (name, Tally { changes, clients, servers }) in methods {
            lines.push(format!("| `{name}` | {changes} | {clients} | {servers} |"));
        }
    }

    let mut last_file = None;
    for (Subject { file, item }, changes) in &report.subjects {
        if last_file.replace(file) != Some(file) {
            lines.extend(table_head(&escape(file), ["Where", "Change", "Breaks", "Methods"]));
        }
        for (line, change) in changes {
            let methods = change.methods.iter().map(|name| format!("`{name}`"));
            lines.push(format!(
                "| {} | {} | {} | {} |",
                escape(&heading(item)),
                escape(line),
                broken(change, "consumers", "producers").join(" and "),
                Vec::from_iter(methods).join(", ")
            ));
        }
    }
    lines
}

fn table_head(title: &str, columns: [&str; 4]) -> [String; 5] {
    [
        String::new(),
        format!("## {title}"),
        String::new(),
        format!("| {} |", columns.join(" | ")),
        "|---|---|---|---|".to_owned(),
    ]
}

fn json(report: &Report) -> Value {
    let mut all = Vec::new();
    for (Subject { file, item }, changes) in &report.subjects {
        let (kind, name) = match item {
            Item::Api => ("api", file),
            Item::Operation(route) => ("operation", route),
            Item::Callback(name) => ("callback", name),
            Item::Schema(name) => ("schema", name),
        };
        all.extend(changes.values().map(|change| {
            json!({
                "file": file,
                "kind": kind,
                "name": name,
                "path": change.path,
                "change": change.description,
                "breaks": broken(change, "consumer", "producer"),
                "methods": change.methods,
            })
        }));
    }
    let methods = report.methods();
    let methods = methods.iter().map(|(name, tally)| (*name, tally_json(tally)));
    json!({
        "summary": tally_json(&report.total()),
        "changes": all,
        "methods": Value::from_iter(methods),
    })
}

fn tally_json(tally: &Tally) -> Value {
    json!({
        "changes": tally.changes,
        "breaking_consumers": tally.clients,
        "breaking_producers": tally.servers,
    })
}

fn heading(item: &Item) -> String {
    match item {
        Item::Api => "API".to_owned(),
        Item::Operation(route) => route.clone(),
        Item::Callback(name) => format!("callback {name}"),
        Item::Schema(name) => format!("schema {name}"),
    }
}

/// The parties that a change breaks, in the given words.
fn broken(change: &Change, client: &'static str, server: &'static str) -> Vec<&'static str> {
    let word = |party: &Party| if *party == Party::Client { client } else { server };
    change.broken.iter().map(word).collect()
}

fn sum(Tally { changes, clients, servers }: &Tally) -> String {
    let noun = if *changes == 1 { "change" } else { "changes" };
    format!("{changes} {noun}: {clients} breaking for clients, {servers} for servers")
}

/// Spells out the characters that would start a new line, steer a terminal or reorder the text.
fn printable(line: &str) -> String {
    let mut text = String::new();
    for character in line.chars() {
        if character.is_control()
            || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}

/// Keeps Markdown from reading anything into a text that stands in a heading or a table.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    let mut previous = ' ';
    for character in text.chars() {
        match character {
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '&' => escaped.push_str("&amp;"),
            // After a letter or a digit, an underscore cannot open emphasis.
            '_' if previous.is_alphanumeric() => escaped.push('_'),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '$' => {
                escaped.extend(['\\', character]);
            }
            _ => escaped.push(character),
        }
        previous = character;
    }
    escaped
}
