//! Exchanges and authentications as the reports show them. All text in them is safe to print.

use std::fmt::{self, Display, Formatter};
use std::net::SocketAddr;
use std::time::Duration;

use serde::Serialize;

use super::keys::Keys;
use crate::tools::inspect::body::{self, Body};
use crate::tools::inspect::check::Verdict;
use crate::tools::inspect::follow::{Authentication, Cause, Ladder, Outcome};
use crate::tools::inspect::record::Record;
use crate::tools::inspect::wire::{Message, Wholeness};

/// How many parts of a multipart body are shown.
const MAX_PARTS: usize = 16;

/// A time in RFC 3339's form, in UTC.
pub(super) fn timestamp(time: Duration) -> String {
    let time = i128::try_from(time.as_nanos()).ok().map(jiff::Timestamp::from_nanosecond);
    time.and_then(Result::ok).map_or_else(|| "unknown".to_owned(), |time| format!("{time:.6}"))
}

#[derive(Serialize)]
pub(super) struct ShownMessage {
    pub(super) frame: u64,
    /// The names and the values, in their order and without the method, the path and the status.
    pub(super) headers: Vec<(String, String)>,
    pub(super) body: String,
    /// What of the message is not known.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) unknown: Vec<String>,
}

impl ShownMessage {
    fn new(message: &Message, body: &Body, keys: Keys) -> Self {
        let headers = message.headers.iter();
        let headers =
            headers.filter(|(name, _)| !matches!(&**name, ":method" | ":path" | ":status"));
        let headers = headers.map(|(name, value)| (keys.line(&name), keys.header(&name, &value)));

        let mut unknown = Vec::new();
        if message.headers.unknown > 0 {
            unknown.push("some headers could not be decoded".to_owned());
        }
        let reason = match message.wholeness {
            Wholeness::Whole if matches!(body, Body::Partial) => {
                Some("its coding is not supported")
            }
            Wholeness::Whole => None,
            Wholeness::Lost => Some("the capture lacks part of it"),
            Wholeness::Unfinished => Some("its end was not seen"),
            Wholeness::TooLong => Some("it is longer than 1 MiB"),
        };
        unknown.extend(reason.map(|reason| format!("the body was not checked, as {reason}")));
        let body = body_text(message, body, keys);
        Self { frame: message.at.frame, headers: headers.collect(), body, unknown }
    }
}

/// Binary data is shown only by its length, since keys could not be found in it.
fn body_text(message: &Message, body: &Body, keys: Keys) -> String {
    let binary = |octets: &[u8]| format!("‹{} octets›", octets.len());
    if let Body::Multipart { parts, .. } = body {
        let parts = parts.iter().take(MAX_PARTS).map(|part| {
            let content = match str::from_utf8(&part.octets) {
                Ok(text) if body::is_json(body::media_type(&part.media)) => text.to_owned(),
                _ => binary(&part.octets),
            };
            format!("{}\n{content}", format!("-- {} {}", part.media, part.id).trim_end())
        });
        return keys.body(&Vec::from_iter(parts).join("\n"));
    }
    match str::from_utf8(&message.body) {
        Ok(text) if !text.contains('\0') => keys.body(text),
        _ => binary(&message.body),
    }
}

#[derive(Serialize)]
pub(super) struct ShownFault {
    /// It is "request" or "response".
    pub(super) of: &'static str,
    pub(super) text: String,
}

/// The method, the path and the status are `None` where the capture does not tell them.
#[derive(Serialize)]
pub(super) struct ShownExchange {
    pub(super) number: u64,
    pub(super) method: Option<String>,
    pub(super) path: Option<String>,
    pub(super) status: Option<u16>,
    pub(super) time: String,
    /// How long the response took.
    pub(super) seconds: Option<f64>,
    pub(super) client: SocketAddr,
    pub(super) server: SocketAddr,
    pub(super) protocol: &'static str,
    pub(super) tls: bool,
    pub(super) stream: Option<u32>,
    /// The error code of a RST_STREAM.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reset: Option<u32>,
    pub(super) operation: Option<String>,
    pub(super) authentication: Option<u64>,
    pub(super) faults: Vec<ShownFault>,
    pub(super) request: ShownMessage,
    pub(super) response: Option<ShownMessage>,
}

impl ShownExchange {
    pub(super) fn new(
        record: &Record,
        verdict: &Verdict,
        authentication: Option<u64>,
        keys: Keys,
    ) -> Self {
        let exchange = &record.exchange;
        let sent = exchange.request.at.time;
        let faults = verdict.faults.iter().map(|fault| ShownFault {
            of: if fault.is_of_response { "response" } else { "request" },
            text: keys.line(&fault.text),
        });
        Self {
            number: record.number,
            method: exchange.method().map(|method| keys.line(method)),
            path: exchange.path().map(|path| keys.line(path)),
            status: exchange.status(),
            time: timestamp(sent),
            seconds: record.response().map(|(it, _)| it.at.time.saturating_sub(sent).as_secs_f64()),
            client: exchange.client,
            server: exchange.server,
            protocol: if exchange.stream.is_some() { "HTTP/2" } else { "HTTP/1.1" },
            tls: exchange.is_tls,
            stream: exchange.stream,
            reset: exchange.reset,
            operation: verdict.operation.as_deref().map(|name| keys.line(name)),
            authentication,
            faults: faults.collect(),
            request: ShownMessage::new(&exchange.request, &record.request, keys),
            response: record
                .response()
                .map(|(message, body)| ShownMessage::new(message, body, keys)),
        }
    }

    /// The method and the path.
    pub(super) fn request_line(&self) -> String {
        let method = self.method.as_deref().unwrap_or("‹unknown method›");
        format!("{method} {}", self.path.as_deref().unwrap_or("‹unknown path›"))
    }

    /// The status, or why there is none.
    pub(super) fn ending(&self) -> String {
        match (self.status, &self.response, self.reset) {
            (Some(status), ..) => status.to_string(),
            (None, Some(_), _) => "unknown".to_owned(),
            (None, None, Some(_)) => "reset".to_owned(),
            (None, None, None) => "none".to_owned(),
        }
    }
}

/// One line, as `--list` prints it.
impl Display for ShownExchange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { client, server, request, .. } = self;
        let line = self.request_line();
        write!(f, "{:>7}  {client} → {server}  {}  {line}", request.frame, self.ending())
    }
}

#[derive(Serialize)]
pub(super) struct ShownCause {
    pub(super) code: &'static str,
    pub(super) text: String,
}

#[derive(Serialize)]
pub(super) struct ShownAuthentication {
    pub(super) number: u64,
    pub(super) frame: u64,
    pub(super) time: String,
    pub(super) identity: Option<String>,
    pub(super) supi: Option<String>,
    pub(super) method: Option<String>,
    pub(super) serving_network_name: Option<String>,
    #[serde(serialize_with = "serialize_outcome")]
    pub(super) outcome: Outcome,
    pub(super) cause: Option<ShownCause>,
    /// Whether its cryptography was recomputed from the subscriber's keys.
    pub(super) recomputed: bool,
    pub(super) exchanges: Vec<u64>,
    #[serde(skip)]
    pub(super) ladder: Ladder,
}

fn serialize_outcome<S: serde::Serializer>(outcome: &Outcome, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(outcome.as_str())
}

impl ShownAuthentication {
    pub(super) fn new(
        authentication: &Authentication,
        cause: Option<&Cause>,
        recomputed: bool,
        keys: Keys,
    ) -> Self {
        let line = |text: &str| keys.line(text);
        Self {
            number: authentication.number,
            frame: authentication.first_frame(),
            time: timestamp(authentication.began),
            identity: Some(&*authentication.identity).filter(|it| !it.is_empty()).map(line),
            supi: authentication.supi.as_deref().map(line),
            method: authentication.method.as_deref().map(line),
            serving_network_name: authentication.network_name().map(line),
            outcome: authentication.outcome,
            cause: cause.map(|cause| ShownCause { code: cause.code, text: line(&cause.text) }),
            recomputed,
            exchanges: authentication.exchanges().collect(),
            ladder: Ladder::default(),
        }
    }

    pub(super) fn with_ladder(mut self, mut ladder: Ladder, keys: Keys) -> Self {
        for arrow in &mut ladder.arrows {
            arrow.label = keys.line(&arrow.label);
        }
        self.ladder = ladder;
        self
    }

    /// Who it was, and by which method.
    pub(super) fn title(&self) -> String {
        let name = self.supi.as_deref().or(self.identity.as_deref()).unwrap_or("an unknown UE");
        match &self.method {
            Some(method) => format!("{name}, {method}"),
            None => name.to_owned(),
        }
    }

    /// The cause, or else what is known in its place.
    pub(super) fn remark(&self) -> Option<&str> {
        match (&self.cause, self.outcome) {
            (Some(cause), _) => Some(&cause.text),
            (None, Outcome::Incomplete) => Some("The capture does not hold its end."),
            (None, _) if self.recomputed => Some("Every value fits the subscriber's keys."),
            (None, _) => None,
        }
    }
}
