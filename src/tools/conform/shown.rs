//! Messages as a report shows them: as bounded, printable text without their keys.

use serde::Serialize;
use serde_json::Value;

use super::curl::SECRET_HEADERS;
use crate::lab::{Content, Http, Message};
use crate::radius::{Packet, attribute};
use crate::tools::report::{fingerprint, printable, printable_body, truncate};

/// How many octets of a body are read.
const MAX_READ: usize = 64 * 1024;
const MAX_HEADERS: usize = 40;
/// How many characters fit on an arrow.
const MAX_LABEL: usize = 48;

/// One arrow of a call flow, with the message behind it.
#[derive(Clone, Serialize)]
pub(super) struct Shown {
    pub(super) from: String,
    pub(super) to: String,
    pub(super) label: String,
    /// The whole message. It is empty for a note.
    pub(super) text: String,
    #[serde(skip)]
    pub(super) is_answer: bool,
    /// The operation that the message belongs to, without any identifier.
    #[serde(skip)]
    pub(super) operation: String,
    /// Our latest request up to this message.
    #[serde(skip)]
    pub(super) replay: Option<Replay>,
}

/// How to send one of our requests again.
#[derive(Clone, Serialize)]
pub(super) struct Replay {
    pub(super) curl: String,
    /// Whether the line needs neither an earlier request nor a secret that reports hide.
    pub(super) stands_alone: bool,
    /// The case that sent the request.
    pub(super) found_in: &'static str,
    /// The number of the request in the call flow, counted from 1.
    #[serde(skip)]
    pub(super) number: usize,
    /// The method and the template of the path.
    #[serde(skip)]
    pub(super) operation: String,
    /// How the request differs from a sound one, if a case sends many to one operation.
    #[serde(skip)]
    pub(super) variant: String,
}

impl Shown {
    /// Shows a call flow. `replays` has our own requests in it, in order.
    pub(super) fn all(messages: &[Message], replays: &[Replay]) -> Vec<Self> {
        let mut shown = Vec::new();
        for (number, message) in (1..).zip(messages) {
            let replay = replays.iter().rfind(|replay| replay.number <= number);
            let is_request = matches!(message.content, Content::Request(_));
            let operation = match replay {
                Some(replay) if replay.number == number || !is_request => replay.operation.clone(),
                _ => printable(&format!("{} to the {}", message.label(), message.to)),
            };
            shown.push(Self::of(message, operation, replay.cloned()));
        }
        shown
    }

    fn of(message: &Message, operation: String, replay: Option<Replay>) -> Self {
        let text = match &message.content {
            Content::Request(http) => http_text(&format!("{} {}", http.method, http.path), http),
            Content::Response(status, http) => http_text(&status.to_string(), http),
            Content::Radius(packet) => radius_text(packet),
            Content::Note(_) => String::new(),
        };
        Self {
            from: message.from.clone(),
            to: message.to.clone(),
            label: truncate(&printable(&message.label()), MAX_LABEL),
            text,
            is_answer: matches!(message.content, Content::Response(..)),
            operation,
            replay,
        }
    }
}

fn http_text(start_line: &str, http: &Http) -> String {
    let mut lines = vec![printable(start_line)];
    for (name, value) in http.headers.iter().take(MAX_HEADERS) {
        let value = String::from_utf8_lossy(value.as_bytes());
        let is_secret = SECRET_HEADERS.contains(&name.as_str());
        let value = if is_secret { fingerprint(&value) } else { printable(&value) };
        lines.push(format!("{}: {value}", printable(name.as_str())));
    }
    if !http.body.is_empty() {
        lines.push(String::new());
        lines.push(body_text(&http.body));
    }
    lines.join("\n")
}

fn body_text(octets: &[u8]) -> String {
    let body = String::from_utf8_lossy(&octets[..octets.len().min(MAX_READ)]);
    let body = match serde_json::from_str::<Value>(&body) {
        // JSON is indented only if parsing has lost nothing, such as a name that is repeated.
        Ok(json) if json.to_string().len() == body.len() => format!("{json:#}"),
        _ => body.replace("\r\n", "\n"),
    };
    let text = printable_body(&body);
    if text.ends_with('…') { format!("{text} ({} octets in all)", octets.len()) } else { text }
}

fn radius_text(packet: &Packet) -> String {
    let attributes = [
        ("User-Name", packet.get(attribute::USER_NAME).map(lossy_text)),
        ("NAS-Identifier", packet.get(attribute::NAS_IDENTIFIER).map(lossy_text)),
        ("GPSI", packet.gpsi()),
        ("3GPP-S-NSSAI", packet.s_nssai().map(hex::encode)),
        ("State", packet.get(attribute::STATE).map(hex::encode)),
        ("Error-Cause", packet.get(attribute::ERROR_CAUSE).map(hex::encode)),
        ("EAP-Message", packet.get(attribute::EAP_MESSAGE).map(|_| spaced_hex(&packet.eap()))),
    ];
    let mut lines = Vec::new();
    for (name, value) in attributes {
        if let Some(value) = value {
            lines.push(format!("{name}: {}", printable(&value)));
        }
    }
    lines.join("\n")
}

fn lossy_text(octets: &[u8]) -> String {
    String::from_utf8_lossy(octets).into_owned()
}

/// Hex in groups of four octets, which is not mistaken for a key.
fn spaced_hex(octets: &[u8]) -> String {
    octets.chunks(4).map(hex::encode).collect::<Vec<_>>().join(" ")
}
