//! Makes captured text safe to show.
//!
//! A whole core's traffic has keys under more names than anyone can list, K and OPc among them. So
//! beside the known names, any 128 bits in hex count as a key unless they are known not to be one.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

use crate::tools::report::{escape, fingerprint, truncate};

/// How many characters of a line, and of a body, are shown.
const MAX_LINE: usize = 2000;
const MAX_BODY: usize = 16_000;

/// What looks like a key and is none: a SUCI, a challenge, and the id of a resource.
const PUBLIC: &str =
    r#"suci-[\w.-]+|"(?:rand|autn|hxresStar)"\s*:\s*"[0-9a-f]{32}"|/[0-9a-f]{32,}"#;

/// The JSON members and the form fields that hold secrets.
const MEMBERS: &str = concat!(
    "k|ki|kseaf|kausf|kamf|kasme|kakma|kaf|e?msk|nh|[ci]k(?:prime)?|x?res(?:star)?|t?opc|opc?value",
    r"|\w*(?:key|keyval|keyvalue|secret|password|token|pruk)",
);
const FIELDS: &str = "access_token|client_secret|client_assertion|password";

/// What is secret wherever it stands: the MAC-S that free5GC's UDM quotes, a JWT, and long hex.
const ANYWHERE: &str = r"MAC-S\[[0-9a-f]+|eyJ[\w-]{8,}\.[\w-]+\.[\w-]*|[0-9a-f]{32,}";

/// Each match that has a secret ends with it.
static PATTERN: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let named = format!(r#""(?:{MEMBERS})"\s*:\s*"(?u-i:[^"]+)|(?:{FIELDS})=[!-%'-~]+"#);
    Regex::new(&format!("(?i-u:{PUBLIC}|{named}|{ANYWHERE})"))
});

/// Whether a report shows keys and tokens.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keys {
    /// Each is replaced by a fingerprint, which is the same for the same key.
    Hidden,
    Shown,
}

impl Keys {
    /// One line that is safe on a terminal and in XML.
    pub(super) fn line(self, text: &str) -> String {
        bounded(escape_line(self.conceal(text)), MAX_LINE)
    }

    /// Like a line, but it keeps its line breaks and may be longer.
    pub(super) fn body(self, text: &str) -> String {
        let text = self.conceal(text);
        let text = if text.contains('\n') {
            Vec::from_iter(text.lines().map(|line| escape(&line.replace('\t', "  ")))).join("\n")
        } else {
            escape_line(text)
        };
        bounded(text, MAX_BODY)
    }

    pub(super) fn header(self, name: &str, value: &str) -> String {
        let is_secret = name.ends_with("authorization")
            || name.ends_with("cookie")
            || name.ends_with("-token")
            || name.ends_with("-key");
        if self == Self::Shown || !is_secret {
            return self.line(value);
        }
        match value.split_once(' ') {
            Some((scheme @ ("Bearer" | "Basic" | "Digest"), secret)) => {
                format!("{scheme} {}", fingerprint(secret))
            }
            _ => fingerprint(value),
        }
    }

    fn conceal(self, text: &str) -> Cow<'_, str> {
        let pattern = match (self, &*PATTERN) {
            (Self::Shown, _) => return text.into(),
            (Self::Hidden, Ok(pattern)) => pattern,
            // Without the pattern no key can be found, so all of the text is hidden.
            (Self::Hidden, Err(_)) => return fingerprint(text).into(),
        };
        let mut concealed = String::new();
        let mut copied = 0;
        for found in pattern.find_iter(text) {
            let Some(start) = secret_in(found.as_str()) else { continue };
            concealed.push_str(&text[copied..found.start() + start]);
            concealed.push_str(&fingerprint(&found.as_str()[start..]));
            copied = found.end();
        }
        if copied == 0 { text.into() } else { (concealed + &text[copied..]).into() }
    }
}

/// Where the secret begins in a match, or `None` if the match is public.
fn secret_in(found: &str) -> Option<usize> {
    if found.starts_with('"') {
        return found.rfind('"').map(|quote| quote + 1).filter(|start| *start < found.len());
    }
    let is_suci = found.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("suci-"));
    if is_suci || found.starts_with('/') {
        return None;
    }
    Some(found.find(['=', '[']).map_or(0, |sign| sign + 1))
}

fn escape_line(text: Cow<'_, str>) -> String {
    let is_plain = text.bytes().all(|octet| (b' '..=b'~').contains(&octet));
    if is_plain { text.into_owned() } else { escape(&text) }
}

fn bounded(text: String, characters: usize) -> String {
    if text.len() <= characters { text } else { truncate(&text, characters) }
}
