//! The `pattern` of a schema.

use regex::Regex;

pub(super) struct Pattern {
    pub(super) source: &'static str,
    matcher: Matcher,
}

enum Matcher {
    /// Exactly so many hexadecimal digits, as most keys and challenges are. Counting them in place
    /// of a regular expression saves 1% of the instructions of an authentication.
    Hex(usize),
    Regex(Regex),
    /// The build has checked the syntax. Should compiling fail all the same, nothing matches.
    Broken,
}

impl Pattern {
    pub(super) fn new(source: &'static str) -> Self {
        let matcher = match hex_digits(source) {
            Some(digits) => Matcher::Hex(digits),
            None => Regex::new(source).map_or(Matcher::Broken, Matcher::Regex),
        };
        Self { source, matcher }
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        match &self.matcher {
            // There is no early exit, since the text may be a key.
            Matcher::Hex(digits) => {
                let is_hex = text.bytes().fold(true, |all, octet| all & octet.is_ascii_hexdigit());
                is_hex && text.len() == *digits
            }
            Matcher::Regex(regex) => regex.is_match(text),
            Matcher::Broken => false,
        }
    }
}

/// The number in a pattern such as `^[A-Fa-f0-9]{32}$`.
fn hex_digits(source: &str) -> Option<usize> {
    source.strip_prefix("^[A-Fa-f0-9]{")?.strip_suffix("}$")?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counting_digits_agrees_with_the_regular_expression() {
        for source in ["^[A-Fa-f0-9]{4}$", "^[A-Fa-f0-9]{2,4}$"] {
            let pattern = Pattern::new(source);
            let regex = Regex::new(source).unwrap();
            for text in ["", "aB0", "aB09", "aB09f", "aB0g", "aB0\n", "aBé"] {
                assert_eq!(pattern.matches(text), regex.is_match(text), "{source} {text:?}");
            }
        }
    }
}
