//! Makes text from a target safe to show: bounded in length, free of control characters, and with
//! a fingerprint in place of each key.

use std::sync::LazyLock;

use regex::{Captures, Regex};
use sha2::{Digest, Sha256};

/// How many characters of a line, and of a body, are shown.
const MAX_LINE: usize = 600;
const MAX_BODY: usize = 4000;

/// Matches the members that hold keys, and anything as long as a 256-bit key wherever it stands.
static SECRETS: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let names = "kseaf|kausf|x?resstar|xres|ckprime|ikprime|kakma|kaf|msk|access_token";
    Regex::new(&format!(r#"(?i-u:("(?:{names})"\s*:\s*"))([^"]+)|[0-9a-fA-F]{{64,}}"#))
});

/// A stand-in for a key, which is enough to tell whether two keys are the same.
pub(crate) fn fingerprint(secret: &str) -> String {
    format!("‹key {}›", hex::encode(&Sha256::digest(secret.to_lowercase())[..4]))
}

/// Makes one line that is safe on a terminal and in XML, whoever wrote the text.
pub(crate) fn printable(text: &str) -> String {
    truncate(&escape(&conceal(text)), MAX_LINE)
}

/// Like [`printable`], but for a body, which keeps its line breaks and may be longer.
pub(crate) fn printable_body(text: &str) -> String {
    let lines: Vec<_> = conceal(text).split('\n').map(escape).collect();
    truncate(&lines.join("\n"), MAX_BODY)
}

/// Keeps the first `characters` of a text, and marks a cut with an ellipsis.
pub(crate) fn truncate(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

fn conceal(text: &str) -> String {
    match &*SECRETS {
        Ok(secrets) => secrets.replace_all(text, replacement).into_owned(),
        // Without the pattern no key can be found, so all of the text is hidden.
        Err(_) => fingerprint(text),
    }
}

fn replacement(secret: &Captures<'_>) -> String {
    match secret.get(1).zip(secret.get(2)) {
        Some((name, value)) => name.as_str().to_owned() + &fingerprint(value.as_str()),
        None => fingerprint(&secret[0]).replace("key", "hex"),
    }
}

/// Escapes what a terminal would act on, and what XML cannot hold.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if needs_escape(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

fn needs_escape(character: char) -> bool {
    let turns_direction = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_not_xml = matches!(character, '\u{fffe}' | '\u{ffff}');
    character.is_control() || turns_direction || is_not_xml
}

#[cfg(test)]
mod tests {
    use super::{fingerprint, printable, printable_body, truncate};

    #[test]
    fn a_key_is_replaced_whatever_its_case() {
        let expected = format!(r#"{{"kSeaf": "{}"}}"#, fingerprint("abcd"));
        assert_eq!(printable(r#"{"kSeaf": "ABCD"}"#), expected);
    }

    #[test]
    fn hex_is_replaced_from_the_length_of_a_key_on() {
        assert_eq!(printable(&"a".repeat(63)), "a".repeat(63));
        assert!(printable(&"a".repeat(64)).starts_with("‹hex "));
    }

    #[test]
    fn only_a_body_keeps_its_line_breaks() {
        assert_eq!(printable("a\n\u{1b}\u{202e}"), r"a\n\u{1b}\u{202e}");
        assert_eq!(printable_body("a\n\u{1b}\n"), "a\n\\u{1b}\n");
    }

    #[test]
    fn text_is_cut_between_characters() {
        assert_eq!(truncate("äöü", 2), "äö…");
        assert_eq!(truncate("äö", 2), "äö");
    }
}
