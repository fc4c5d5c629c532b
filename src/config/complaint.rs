//! Puts the errors of the TOML parser and of serde into an operator's words.

use std::fmt;

use crate::excerpt::excerpt;

/// How much is kept of a message, which may quote a key or a value of any length.
const MAX_OCTETS: usize = 600;

/// The share of its letters that a name must have right for another to be suggested.
const LEAST_LIKENESS: f64 = 0.66;

/// Why a text or a value was refused.
///
/// The parser's own error is not kept as a source, because it holds the text of the file and
/// prints the offending line, which may have a secret in it.
#[derive(Debug)]
pub(super) struct Complaint(String);

impl Complaint {
    pub(super) fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// Rewords an error. A list of every known key becomes the one that was meant, and a value of the
    /// wrong type is left out.
    pub(super) fn of(error: &toml::de::Error) -> Self {
        Self::new(excerpt(&Self::reworded(error.message()).0, MAX_OCTETS))
    }

    fn reworded(message: &str) -> Self {
        if message.contains("escape") {
            return Self(format!("{message} (write a Windows path in single quotes)"));
        }
        if let Some(reworded) = wrong_type(message) {
            return Self(reworded);
        }
        if message.contains("expected a nonzero") {
            return Self::new("expected a whole number above zero, and not too large");
        }
        Self(unknown_key(message).unwrap_or_else(|| message.to_owned()))
    }

    /// Adds a hint if the line has a character that comes from pasting: text from a web page or a
    /// word processor can look right and not be.
    pub(super) fn with_pasting_hint(self, line: &str) -> Self {
        let hint = if line.contains(['\u{a0}', '\u{200b}']) {
            "the line has a no-break or zero-width space"
        } else if line.contains(['“', '”', '‘', '’']) {
            "the line has curly quotes; use straight ones"
        } else if line.contains("```") {
            "remove the Markdown fence"
        } else {
            return self;
        };
        Self(format!("{self} ({hint})"))
    }

    /// Whether this says only that another kind of value was expected.
    pub(super) fn is_about_type(&self) -> bool {
        self.0.starts_with("expected ")
    }
}

impl fmt::Display for Complaint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// Rewords serde's `invalid type: string "x", expected u16`.
fn wrong_type(message: &str) -> Option<String> {
    let (found, wanted) = message.strip_prefix("invalid type: ")?.rsplit_once(", expected ")?;
    let found_type = found.split(['`', '"']).next().unwrap_or_default();
    Some(format!("expected {}, found {}", in_toml_terms(wanted), in_toml_terms(found_type)))
}

/// Rewords serde's ``unknown field `x`, expected one of `a`, `b` ``.
fn unknown_key(message: &str) -> Option<String> {
    let mut quoted = message.strip_prefix("unknown field")?.split('`').skip(1).step_by(2);
    let unknown = quoted.next()?;
    let known = Vec::from_iter(quoted);
    let hint = hint(unknown, &known);
    (!known.is_empty()).then(|| format!("unknown key `{}`; {hint}", unknown.escape_debug()))
}

fn in_toml_terms(kind: &str) -> &str {
    match kind.trim() {
        "string" => "a string",
        "boolean" | "a boolean" => "true or false",
        "sequence" | "a sequence" => "a list",
        "floating point" => "a fraction",
        "integer" | "u8" | "u16" | "usize" => "a whole number",
        "map" | "a map" => "a table",
        other if other.starts_with("a nonzero") => "a whole number above zero",
        other if other.starts_with("struct") => "a table",
        other => other,
    }
}

/// Suggests the known name that is spelt nearly like an unknown one, or else lists them all.
pub(super) fn hint(unknown: &str, known: &[&str]) -> String {
    let unknown = unknown.to_lowercase().replace('-', "_");
    let likeness =
        |name: &&str| strsim::normalized_damerau_levenshtein(&unknown, &name.replace('-', "_"));
    let nearest = known.iter().max_by(|one, other| likeness(one).total_cmp(&likeness(other)));
    let mut longer = known.iter().filter(|name| unknown.len() > 3 && name.starts_with(&unknown));
    match nearest.filter(|name| likeness(name) >= LEAST_LIKENESS).or_else(|| longer.next()) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("there are only `{}`", known.join("`, `")),
    }
}

#[cfg(test)]
mod tests {
    use super::{unknown_key, wrong_type};

    #[test]
    fn a_value_of_the_wrong_type_is_not_quoted() {
        let reworded = wrong_type(r#"invalid type: string "hunter2, expected x", expected u16"#);
        assert_eq!(reworded.unwrap(), "expected a whole number, found a string");
    }

    #[test]
    fn a_key_that_is_like_no_other_gets_the_list() {
        let reworded = unknown_key("unknown field `address`, expected `listen` or `drain`");
        assert_eq!(reworded.unwrap(), "unknown key `address`; there are only `listen`, `drain`");
    }

    #[test]
    fn an_unknown_key_gets_the_nearest_known_one() {
        let reworded = unknown_key("unknown field `LISTN`, expected one of `nf`, `listen`, `fqdn`");
        assert_eq!(reworded.unwrap(), "unknown key `LISTN`; did you mean `listen`?");
        assert_eq!(unknown_key("unknown field `x`, there are no fields"), None);
    }
}
