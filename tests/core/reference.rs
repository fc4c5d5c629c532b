//! The manual says what the code does.

use std::collections::BTreeSet;
use std::path::Path;

use auth5g::Config;
use regex::Regex;

const REFERENCE: &str = include_str!("../../docs/configuration.md");

/// The text of a file, or of all the files under a folder.
pub fn source_under(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_under(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap(),
    }
}

/// The dotted keys under a struct of `src/config`.
fn keys(source: &str, name: &str, prefix: &str) -> Option<Vec<String>> {
    let (_, rest) = source.split_once(&format!("pub(crate) struct {name} {{\n"))?;
    let field = Regex::new(r"(?m)^    (?:pub\(.+?\) )?(\w+): (?:Vec<)?(\w+)").unwrap();
    let fields = field.captures_iter(rest.split_once("\n}")?.0).flat_map(|found| {
        let key = format!("{prefix}{}", &found[1]);
        keys(source, &found[2], &format!("{key}.")).unwrap_or(vec![key])
    });
    Some(fields.collect())
}

/// Each key of the reference, with the default that it states.
fn documented() -> Vec<(String, &'static str)> {
    let mut section = "";
    let mut rows = Vec::new();
    for line in REFERENCE.lines().skip_while(|line| !line.starts_with("## `[")) {
        if line.starts_with('#') {
            section = line.trim_matches(['#', ' ', '`', '[', ']']);
        } else if let Some((key, rest)) =
            line.strip_prefix("| `").and_then(|row| row.split_once("` | "))
        {
            rows.push((format!("{section}.{key}"), rest.split(" | ").next().unwrap()));
        }
    }
    rows
}

#[test]
fn the_reference_has_every_key_and_no_other() {
    let source = source_under(concat!(env!("CARGO_MANIFEST_DIR"), "/src/config").as_ref());
    let real = BTreeSet::from_iter(keys(&source, "Settings", "").unwrap());
    let documented = BTreeSet::from_iter(documented().into_iter().map(|(key, _)| key));
    assert!(real.contains("nssaaf.aaa.secret_file") && real.contains("limits.grace"));
    let differing: Vec<_> = real.symmetric_difference(&documented).collect();
    assert!(differing.is_empty(), "docs/configuration.md and src/config differ in {differing:?}");
}

#[test]
fn the_stated_defaults_can_be_written_out() {
    let in_a_list =
        |key: &str| REFERENCE.contains(&format!("[[{}]]", key.rsplit_once('.').unwrap().0));
    let lines: Vec<_> = documented()
        .into_iter()
        .filter(|(key, default)| default.starts_with('`') && !in_a_list(key))
        .map(|(key, default)| format!("{key} = {}\n", default.trim_matches('`')))
        .collect();
    assert!(lines.len() > 30);
    lines.concat().parse::<Config>().unwrap();
}

#[test]
fn the_examples_are_valid() {
    let pages = [
        REFERENCE,
        include_str!("../../docs/security.md"),
        include_str!("../../docs/audit.md"),
        include_str!("../../docs/operations.md"),
        include_str!("../../docs/monitoring.md"),
        include_str!("../../docs/open5gs.md"),
        include_str!("../../docs/free5gc.md"),
        include_str!("../../docs/sd-core.md"),
        include_str!("../../docs/oai.md"),
    ];
    for page in pages {
        let examples: Vec<_> = page.split("```toml\n").skip(1).collect();
        assert!(!examples.is_empty());
        for example in examples.iter().map(|rest| rest.split_once("```").unwrap().0) {
            example.parse::<Config>().unwrap_or_else(|error| panic!("{error}:\n{example}"));
        }
    }
}
