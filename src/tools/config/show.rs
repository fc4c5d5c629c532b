//! `auth5g config show`: every key with its value and its origin, as TOML.
//!
//! The keys and their defaults come from the reference, which a test holds to the code.

use std::sync::LazyLock;

use regex::Regex;
use toml::Value;

use crate::config::{Config, ConfigError, Layers, is_within, why_ineffective};
use crate::tools::output::say;

const REFERENCE: &str = include_str!("../../../docs/configuration.md");

const HIDDEN: &str = "(hidden)";

/// A key of the reference. One inside a list of tables is left out, as the list is shown whole.
struct Documented {
    key: String,
    /// A value in backquotes, or else a phrase.
    default: &'static str,
}

pub(crate) fn show(layers: &Layers) -> Result<(), ConfigError> {
    let Config(settings) = Config::of(layers)?;
    let values = layers.values();
    for Documented { key, default } in documented() {
        let set = Vec::from_iter(values.iter().filter(|(set, _)| is_within(set, &key)));
        for (key, value) in &set {
            let mut origin = layers.origin(key).escape_debug().to_string();
            if let Some(reason) = why_ineffective(key, &settings) {
                origin += &format!("; no effect, as {reason}");
            }
            say!("{key} = {}  # {origin}", without_secrets(key, value));
        }
        if !set.is_empty() {
            continue;
        }
        match default.strip_prefix('`').and_then(|rest| rest.strip_suffix('`')) {
            Some(value) if !value.contains('`') => say!("{key} = {value}  # default"),
            _ => say!("# {key} is not set: {default}"),
        }
    }
    if let Ok(directives) = std::env::var("RUST_LOG") {
        say!("# RUST_LOG is {directives:?}, and beats log.level");
    }
    Ok(())
}

fn documented() -> Vec<Documented> {
    let mut keys = Vec::new();
    let mut section = None;
    for line in REFERENCE.lines() {
        if let Some(list) = between(line, "# `[[", "]]`") {
            section = None;
            if !keys.iter().any(|known: &Documented| is_within(list, &known.key)) {
                keys.push(Documented { key: list.to_owned(), default: "none" });
            }
        } else if line.starts_with('#') {
            section = between(line, "# `[", "]`");
        } else if let Some(section) = section
            && let Some((name, rest)) =
                line.strip_prefix("| `").and_then(|it| it.split_once("` | "))
        {
            let default = rest.split(" | ").next().unwrap_or_default();
            keys.push(Documented { key: format!("{section}.{name}"), default });
        }
    }
    keys
}

fn between<'a>(line: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(line.split_once(start)?.1.split_once(end)?.0)
}

fn without_secrets(key: &str, value: &Value) -> Value {
    let name = key.rsplit('.').next().unwrap_or(key);
    match value {
        Value::Array(items) => {
            items.iter().map(|it| without_secrets(key, it)).collect::<Vec<_>>().into()
        }
        Value::Table(table) => Value::Table(
            table.iter().map(|(key, it)| (key.clone(), without_secrets(key, it))).collect(),
        ),
        _ if name.ends_with("secret") || ["encryption_keys", "private_key"].contains(&name) => {
            HIDDEN.into()
        }
        Value::String(text) if text.contains("://") => without_logins(text).into(),
        _ => value.clone(),
    }
}

/// Hides the login and the query of each URL in a list, as either may hold a password.
fn without_logins(urls: &str) -> String {
    static SECRETS: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(://)[^,]*(@)|(\?)[^,]*").expect("a constant pattern"));
    SECRETS.replace_all(urls, format!("${{1}}${{3}}{HIDDEN}${{2}}")).into_owned()
}

#[cfg(test)]
mod tests {
    use super::without_logins;

    #[test]
    fn no_password_in_a_url_is_shown() {
        let urls = "redis://user:p@ss@a:1,redis://b?sentinel=m&sentinel_password=p";
        assert_eq!(without_logins(urls), "redis://(hidden)@a:1,redis://b?(hidden)");
    }
}
