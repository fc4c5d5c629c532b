//! The part that one exchange plays in an authentication.

use std::net::SocketAddr;

use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use crate::excerpt::excerpt;
use crate::tools::inspect::record::Record;

/// The longest identity or context id that is followed.
const MAX_NAME: usize = 512;

/// What stands for a method or a status that is not known.
pub(super) const UNKNOWN: &str = "?";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The requests to the AUSF (TS 29.509 5.2.2.2).
    Start,
    GatewayStart,
    Confirmation,
    EapRound,
    Removal,
    /// The requests to the UDM (TS 29.503 5.4.2).
    Vector,
    Event,
    /// The requests to the UDR (TS 29.505 5.2).
    Subscription,
    Status,
}

impl Kind {
    /// The kind of an exchange, and the identity or the context id that it names.
    pub(super) fn of(record: &Record) -> Option<(Self, &str)> {
        let body = record.request.json();
        let Some(path) = record.resource() else { return Self::of_body(body) };
        let is_removal = record.exchange.method() == Some("DELETE");
        let mut segments = path.rsplit('/');
        let [last, second, third] = [(); 3].map(|()| segments.next().unwrap_or_default());
        let (kind, name) = match (third, second, last) {
            (_, _, "ue-authentications") => (Self::Start, text(body, "supiOrSuci")),
            (_, _, "rg-authentications") => (Self::GatewayStart, text(body, "suci")),
            ("ue-authentications", id, _) if is_removal => (Self::Removal, id),
            ("ue-authentications", id, "5g-aka-confirmation") => (Self::Confirmation, id),
            ("ue-authentications", id, "eap-session") => (Self::EapRound, id),
            (id, "security-information", "generate-auth-data")
            | (_, id, "security-information-rg") => (Self::Vector, id),
            (_, id, "auth-events") | (id, "auth-events", _) => (Self::Event, id),
            (id, "authentication-data", "authentication-subscription") => (Self::Subscription, id),
            (id, "authentication-data", "authentication-status") => (Self::Status, id),
            _ => return None,
        };
        (name.len() <= MAX_NAME).then_some((kind, name))
    }

    /// Goes by the body, where the path was in an HPACK table that the capture lacks.
    fn of_body(body: &Value) -> Option<(Self, &str)> {
        let identity = text(body, "supiOrSuci");
        if !identity.is_empty() && identity.len() <= MAX_NAME {
            Some((Self::Start, identity))
        } else if body.get("resStar").is_some() {
            Some((Self::Confirmation, ""))
        } else {
            None
        }
    }

    /// The functions that send and serve it.
    pub(super) fn parties(self) -> [&'static str; 2] {
        match self {
            Self::Vector | Self::Event => ["AUSF", "UDM"],
            Self::Subscription | Self::Status => ["UDM", "UDR"],
            _ => ["AMF", "AUSF"],
        }
    }

    pub(super) fn resource(self) -> &'static str {
        match self {
            Self::Start => "ue-authentications",
            Self::GatewayStart => "rg-authentications",
            Self::Confirmation => "5g-aka-confirmation",
            Self::EapRound => "eap-session",
            Self::Removal => "result",
            Self::Vector => "generate-auth-data",
            Self::Event => "auth-events",
            Self::Subscription => "authentication-subscription",
            Self::Status => "authentication-status",
        }
    }
}

/// A member that is text, or else the empty text.
pub(super) fn text<'a>(json: &'a Value, name: &str) -> &'a str {
    json[name].as_str().unwrap_or_default()
}

pub(super) struct Step {
    pub(super) kind: Kind,
    pub(super) exchange: u64,
    pub(super) method: &'static str,
    pub(super) client: SocketAddr,
    pub(super) server: SocketAddr,
    stream: Option<u32>,
    pub(super) request_frame: u64,
    pub(super) response_frame: Option<u64>,
    pub(super) status: Option<u16>,
    /// The member of the response that says most.
    pub(super) remark: Box<str>,
    /// Whether the request asks for a resynchronisation.
    pub(super) has_auts: bool,
    /// Whether its headers show that it is sent to an SCP (TS 29.500 6.10).
    pub(super) is_indirect: bool,
    /// A hash of the body, which an SCP passes on as it is.
    digest: u64,
    /// The index of the step that this one passes on.
    pub(super) previous_hop: Option<usize>,
}

impl Step {
    pub(super) fn new(kind: Kind, record: &Record) -> Self {
        let exchange = &record.exchange;
        let methods = ["POST", "PUT", "GET", "PATCH", "DELETE"];
        let method =
            methods.into_iter().find(|it| exchange.method() == Some(*it)).unwrap_or(UNKNOWN);
        let response = record.response.json();
        let telling = ["cause", "authResult", "authType"].map(|name| text(response, name));
        let remark = telling.into_iter().find(|it| !it.is_empty()).unwrap_or_default();
        let has = |name| exchange.request.headers.get(name).is_some();
        Self {
            kind,
            exchange: record.number,
            method,
            client: exchange.client,
            server: exchange.server,
            stream: exchange.stream,
            request_frame: exchange.request.at.frame,
            response_frame: exchange.response.as_ref().map(|response| response.at.frame),
            status: exchange.status(),
            remark: excerpt(remark, 40).into(),
            has_auts: record.request.json()["resynchronizationInfo"].is_object(),
            is_indirect: has("3gpp-sbi-target-apiroot") || has("3gpp-sbi-discovery-target-nf-type"),
            digest: xxh3_64(&exchange.request.body),
            previous_hop: None,
        }
    }

    /// Whether the other request was sent while this one waited for its response.
    pub(super) fn encloses(&self, other: &Self) -> bool {
        self.request_frame < other.request_frame
            && self.response_frame.is_none_or(|frame| other.request_frame < frame)
    }

    /// Whether the other is this very request, captured again after its address was translated.
    pub(super) fn is_repeated_by(&self, other: &Self) -> bool {
        self.stream.is_some()
            && self.stream == other.stream
            && self.client == other.client
            && self.server != other.server
            && self.digest == other.digest
    }

    pub(super) fn is_passed_on_by(&self, other: &Self) -> bool {
        // Without a response, the other may as well be a second try at another server.
        let is_likely = self.response_frame.is_some()
            || self.is_indirect
            || self.server.ip() == other.client.ip();
        is_likely
            && self.kind == other.kind
            && (self.method == other.method || [self.method, other.method].contains(&UNKNOWN))
            && self.digest == other.digest
            && self.server != other.server
            && self.encloses(other)
    }
}
