//! Messages as a report shows them: bounded, printable, and without their keys.

use std::fmt::Write;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::lab::{Content, Http, Message};
use crate::radius::{Packet, attribute};

/// How much of a body is read, and how many characters of it and of a line are shown.
const MAX_READ: usize = 64 * 1024;
const MAX_BODY: usize = 4000;
const MAX_LINE: usize = 600;

const SECRET_HEADERS: [&str; 2] = ["authorization", "3gpp-sbi-client-credentials"];

/// The members that hold keys, and anything as long as a 256-bit key wherever it stands.
static SECRETS: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let names = "kseaf|kausf|x?resstar|xres|ckprime|ikprime|kakma|kaf|msk|access_token";
    Regex::new(&format!(r#"(?i-u:("(?:{names})"\s*:\s*"))([^"]+)|[0-9a-fA-F]{{64,}}"#))
});

#[derive(Serialize)]
pub(super) struct Shown {
    pub(super) from: String,
    pub(super) to: String,
    pub(super) label: String,
    pub(super) text: String,
    #[serde(skip)]
    pub(super) is_answer: bool,
}

impl Shown {
    pub(super) fn of(message: &Message) -> Self {
        let text = match &message.content {
            Content::Request(http) => of_http(&format!("{} {}", http.method, http.path), http),
            Content::Response(status, http) => of_http(&status.to_string(), http),
            Content::Radius(packet) => of_radius(packet),
            Content::Note(_) => String::new(),
        };
        Self {
            from: message.from.clone(),
            to: message.to.clone(),
            label: cut(&printable(&message.label()), 48),
            text,
            is_answer: matches!(message.content, Content::Response(..)),
        }
    }
}

/// Enough to tell whether two keys are the same.
pub(super) fn fingerprint(secret: &str) -> String {
    format!("‹key {}›", hex::encode(&Sha256::digest(secret.to_lowercase())[..4]))
}

/// One line that is safe on a terminal and in XML, whoever wrote it.
pub(crate) fn printable(text: &str) -> String {
    cut(&escape(&conceal(text), false), MAX_LINE)
}

fn conceal(text: &str) -> String {
    let Ok(secrets) = &*SECRETS else { return fingerprint(text) };
    let replace = |found: &Captures<'_>| match found.get(1).zip(found.get(2)) {
        Some((name, value)) => name.as_str().to_owned() + &fingerprint(value.as_str()),
        None => fingerprint(&found[0]).replace("key", "hex"),
    };
    secrets.replace_all(text, replace).into_owned()
}

fn escape(text: &str, keep_lines: bool) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        // Beside the controls: what turns the direction of text, and what XML cannot hold.
        let hidden = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}');
        match (c.is_control() || hidden) && !(keep_lines && c == '\n') {
            true => escaped.extend(c.escape_default()),
            false => escaped.push(c),
        }
    }
    escaped
}

fn cut(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

fn of_http(start: &str, http: &Http) -> String {
    let mut text = printable(start);
    for (name, value) in http.headers.iter().take(40) {
        let value = String::from_utf8_lossy(value.as_bytes());
        let secret = SECRET_HEADERS.contains(&name.as_str());
        let value = if secret { fingerprint(&value) } else { printable(&value) };
        let _ = write!(text, "\n{}: {value}", printable(name.as_str()));
    }
    if http.body.is_empty() {
        return text;
    }
    let body = String::from_utf8_lossy(&http.body[..http.body.len().min(MAX_READ)]);
    // Indented only if that loses nothing, as it would of a name that is repeated.
    let json = serde_json::from_str::<serde_json::Value>(&body).ok();
    let indented = json.filter(|json| json.to_string().len() == body.len());
    let body = indented.map_or_else(|| body.replace("\r\n", "\n"), |json| format!("{json:#}"));
    let body = cut(&escape(&conceal(&body), true), MAX_BODY);
    match body.ends_with('…') {
        true => format!("{text}\n\n{body} ({} octets in all)", http.body.len()),
        false => format!("{text}\n\n{body}"),
    }
}

fn of_radius(packet: &Packet) -> String {
    let text = |kind| packet.get(kind).map(|value| String::from_utf8_lossy(value).into_owned());
    let attributes = [
        ("User-Name", text(attribute::USER_NAME)),
        ("NAS-Identifier", text(attribute::NAS_IDENTIFIER)),
        ("GPSI", packet.gpsi()),
        ("3GPP-S-NSSAI", packet.s_nssai().map(hex::encode)),
        ("State", packet.get(attribute::STATE).map(hex::encode)),
        ("Error-Cause", packet.get(attribute::ERROR_CAUSE).map(hex::encode)),
        ("EAP-Message", packet.get(attribute::EAP_MESSAGE).map(|_| spaced(&packet.eap()))),
    ];
    let line = |(name, value): (_, Option<String>)| Some(format!("{name}: {}", printable(&value?)));
    attributes.into_iter().filter_map(line).collect::<Vec<_>>().join("\n")
}

fn spaced(octets: &[u8]) -> String {
    octets.chunks(4).map(hex::encode).collect::<Vec<_>>().join(" ")
}
