//! The one error type of every operation, and the one place where errors become responses.

use std::borrow::Cow;
use std::fmt;

use http::header::{LOCATION, RETRY_AFTER};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use serde::{Deserialize, Serialize};

use super::body::{JSON, PROBLEM_JSON, Response};
use super::{Cause, Incoming, Model, Payload};

/// How many characters of a detail or a note are shown.
const MAX_REASON: usize = 600;

/// Why an operation failed: the ProblemDetails of TS 29.571 5.2.4.1.
///
/// Its detail is for the caller and its note for the log. What a peer said beyond status and
/// cause is never passed on, as it may name the subscriber.
pub struct Problem(Box<Inner>);

/// Where a [`Problem`] arose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// In this process.
    Here,
    /// A peer answered with an error.
    Peer,
    /// No connection to the peer could be made or kept.
    Unreachable,
    /// The peer did not answer in time.
    TimedOut,
    /// The peer's answer broke its API.
    MalformedReply,
}

struct Inner {
    status: StatusCode,
    origin: Origin,
    details: Details,
    note: Option<String>,
    headers: HeaderMap,
    own_body: Option<Payload>,
    reply: Option<Incoming>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Details {
    title: &'static str,
    status: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<Cow<'static, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    invalid_params: Vec<InvalidParam>,
}

#[derive(Serialize)]
struct InvalidParam {
    param: String,
    reason: String,
}

impl Problem {
    /// A problem that needs no cause, such as 405 or 415.
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self::bare(status).with_detail(detail)
    }

    #[cold]
    fn bare(status: StatusCode) -> Self {
        let title = status.canonical_reason().unwrap_or("Error");
        Self(Box::new(Inner {
            status,
            origin: Origin::Here,
            details: Details { title, status: status.as_u16(), ..Details::default() },
            note: None,
            headers: HeaderMap::new(),
            own_body: None,
            reply: None,
        }))
    }

    /// 501, the answer of an operation that its trait's implementation leaves out.
    pub fn not_implemented() -> Self {
        Self::new(StatusCode::NOT_IMPLEMENTED, "this operation is not implemented")
    }

    /// 503 `NF_CONGESTION` with `Retry-After` (TS 29.500 6.4.2).
    pub fn congestion(detail: &str) -> Self {
        let mut problem = Cause::NfCongestion.because(detail);
        problem.0.headers.insert(RETRY_AFTER, HeaderValue::from_static("1"));
        problem
    }

    /// 307 to `location` (TS 29.500 6.10.9).
    pub fn redirect(location: &str) -> Self {
        Self::bare(StatusCode::TEMPORARY_REDIRECT).with_header(LOCATION, location)
    }

    /// 504, for a peer that cannot be reached.
    pub fn unreachable(note: impl fmt::Display) -> Self {
        let problem = Cause::TargetNfNotReachable.because("a peer cannot be reached");
        problem.with_note(note).arisen(Origin::Unreachable)
    }

    /// 504, for a peer that stays silent.
    pub fn timed_out(note: impl fmt::Display) -> Self {
        let problem = Cause::TargetNfNotReachable.because("a peer did not answer in time");
        problem.with_note(note).arisen(Origin::TimedOut)
    }

    /// 502, for a reply that breaks its schema or contradicts the request.
    pub fn malformed_reply(note: impl fmt::Display) -> Self {
        let problem = Cause::InboundServerError.because("a peer's reply cannot be used");
        problem.with_note(note).arisen(Origin::MalformedReply)
    }

    #[cfg(feature = "node")]
    pub(crate) fn note(&self) -> &str {
        self.0.note.as_deref().unwrap_or_default()
    }

    /// The detail, the faulty parameters and the note, in one line.
    pub(crate) fn reasons(&self) -> String {
        let Inner { details, note, .. } = &*self.0;
        let params = details.invalid_params.iter().map(|p| format!("{} {}", p.param, p.reason));
        let reasons = details.detail.iter().cloned().chain(params).chain(note.clone());
        let line = |text: String| {
            text.chars().take(MAX_REASON).map(|c| if c.is_control() { ' ' } else { c }).collect()
        };
        reasons.map(line).collect::<Vec<String>>().join(": ")
    }

    /// The error that a peer answered with.
    pub(super) fn from_peer(reply: Incoming) -> Self {
        #[derive(Deserialize)]
        struct Said {
            cause: String,
        }
        let is_name = |cause: &String| {
            let allowed = |c: u8| c.is_ascii_alphanumeric() || c == b'_' || c == b'-';
            (1..=64).contains(&cause.len()) && cause.bytes().all(allowed)
        };
        let said = serde_json::from_slice::<Said>(&reply.body).map(|said| said.cause);
        let mut problem = Self::bare(reply.status).arisen(Origin::Peer);
        problem.0.details.cause = said.ok().filter(is_name).map(Cow::Owned);
        problem.with_reply(reply)
    }

    fn arisen(mut self, origin: Origin) -> Self {
        self.0.origin = origin;
        self
    }

    pub(super) fn with_reply(mut self, reply: Incoming) -> Self {
        self.0.reply = Some(reply);
        self
    }

    /// Explains the problem to the caller.
    pub fn with_detail(mut self, detail: impl Into<String>) -> Self {
        self.0.details.detail = Some(detail.into());
        self
    }

    /// Explains the problem to the log alone.
    #[cold]
    pub fn with_note(mut self, note: impl fmt::Display) -> Self {
        self.0.note = Some(note.to_string());
        self
    }

    /// Sets a cause, which need not be one that [`Cause`] lists.
    pub fn with_cause(mut self, cause: impl Into<Cow<'static, str>>) -> Self {
        self.0.details.cause = Some(cause.into());
        self
    }

    /// Points to a faulty part of the request: a JSON pointer, `{variable}` or `header: name`.
    pub fn with_invalid_param(
        mut self,
        param: impl Into<String>,
        reason: impl Into<String>,
    ) -> Self {
        self.0
            .details
            .invalid_params
            .push(InvalidParam { param: param.into(), reason: reason.into() });
        self
    }

    /// Adds a header to the response, unless no header can carry the value.
    pub fn with_header(mut self, name: HeaderName, value: &str) -> Self {
        self.0.headers.extend(HeaderValue::from_str(value).ok().map(|value| (name, value)));
        self
    }

    /// Sends an API's own error type in place of ProblemDetails (TS 29.501 4.8.2).
    pub fn with_body(self, body: &impl Model) -> Self {
        self.with_own_body(JSON, body)
    }

    /// Sends an API's extension of ProblemDetails.
    pub fn with_extended_details(self, body: &impl Model) -> Self {
        self.with_own_body(PROBLEM_JSON, body)
    }

    fn with_own_body(self, media: &'static str, body: &impl Model) -> Self {
        self.with_payload(Payload::json(media, body).ok())
    }

    pub(super) fn with_payload(mut self, payload: Option<Payload>) -> Self {
        self.0.own_body = payload;
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.0.status
    }

    /// The cause as it is on the wire.
    pub fn cause(&self) -> Option<&str> {
        self.0.details.cause.as_deref()
    }

    /// Whether the problem has this cause.
    pub fn is(&self, cause: Cause) -> bool {
        self.cause() == Some(cause.as_str())
    }

    /// Tells a transport failure, a peer's error and a malformed reply apart.
    pub fn origin(&self) -> Origin {
        self.0.origin
    }

    /// What the peer sent, if it sent anything.
    pub fn reply(&self) -> Option<&Incoming> {
        self.0.reply.as_ref()
    }

    /// The peer's error body as an API's own error type, if it is one.
    pub fn body<T: Model>(&self) -> Option<T> {
        T::from_json(&self.reply()?.body).ok()
    }

    /// The peer's error body, read for these members alone.
    #[cfg(feature = "nef")]
    pub(crate) fn body_for<T: Model>(&self, needs: &'static [super::Need]) -> Option<T> {
        super::body::Extent(Some(needs)).read(&self.reply()?.body).ok()
    }

    pub(super) fn payload(&self) -> Option<Payload> {
        match &self.0.own_body {
            None if !self.0.status.is_redirection() => {
                Payload::json(PROBLEM_JSON, &self.0.details).ok()
            }
            own_body => own_body.clone(),
        }
    }

    pub(super) fn into_response(self) -> Response {
        let payload = self.payload();
        super::body::response(self.0.status, self.0.headers, payload)
    }
}

impl From<Cause> for Problem {
    fn from(cause: Cause) -> Self {
        Self::bare(cause.status()).with_cause(cause.as_str())
    }
}

/// One line, in which text from outside cannot start another.
impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &self.0.details;
        write!(f, "{} {}", details.status, details.cause.as_deref().unwrap_or(details.title))?;
        let reasons = self.reasons();
        if !reasons.is_empty() {
            write!(f, ": {reasons}")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Problem({:?}, {self})", self.0.origin)
    }
}

impl std::error::Error for Problem {}
