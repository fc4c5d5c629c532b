//! The one error type of every operation, and the one place where errors become responses.

use std::borrow::Cow;
use std::fmt;

use http::header::{LOCATION, RETRY_AFTER};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use serde::{Deserialize, Serialize};

use super::cause::Cause;
use super::incoming::Incoming;
use super::media::PROBLEM_JSON;
use super::payload::{Payload, Response, response};
use crate::excerpt::excerpt;
use crate::sbi::schema::{Fault, Violation};

/// How many octets of a detail or a note are kept.
const MAX_REASON: usize = 600;

/// How many octets are kept of a faulty parameter's name.
const MAX_PARAM: usize = 256;

/// How many faulty parameters are named.
const MAX_PARAMS: usize = 16;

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
    /// What is sent in place of `details`.
    own_body: Option<Payload>,
    reply: Option<Incoming>,
    /// Whether the log has it already, as the outcome of an authentication.
    is_logged: bool,
}

/// The body of the response.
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
            is_logged: false,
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
        problem.with_note(note).with_origin(Origin::Unreachable)
    }

    /// 504, for a peer that stays silent.
    pub fn timed_out(note: impl fmt::Display) -> Self {
        let problem = Cause::TargetNfNotReachable.because("a peer did not answer in time");
        problem.with_note(note).with_origin(Origin::TimedOut)
    }

    /// 502, for a reply that breaks its schema or contradicts the request.
    pub fn malformed_reply(note: impl fmt::Display) -> Self {
        let problem = Cause::InboundServerError.because("a peer's reply cannot be used");
        problem.with_note(note).with_origin(Origin::MalformedReply)
    }

    /// 500, for a value of ours that cannot be put on the wire.
    pub(super) fn unencodable(error: impl fmt::Display) -> Self {
        Cause::SystemFailure.because("a message could not be encoded").with_note(error)
    }

    /// The explanation for the log, which may be empty.
    pub(crate) fn note(&self) -> &str {
        self.0.note.as_deref().unwrap_or_default()
    }

    /// The detail, the faulty parameters and the note, in one line.
    pub(crate) fn reasons(&self) -> String {
        let Inner { details, note, .. } = &*self.0;
        let mut reasons = Vec::new();
        reasons.extend(details.detail.as_deref().map(fit_for_log));
        for InvalidParam { param, reason } in &details.invalid_params {
            reasons.push(fit_for_log(&format!("{param} {reason}")));
        }
        reasons.extend(note.as_deref().map(fit_for_log));
        reasons.join(": ")
    }

    /// The error that a peer answered with.
    pub(in crate::sbi) fn from_peer(reply: Incoming) -> Self {
        let mut problem = Self::bare(reply.status).with_origin(Origin::Peer);
        problem.0.details.cause = cause_in(&reply.body).map(Cow::Owned);
        problem.with_reply(reply)
    }

    fn with_origin(mut self, origin: Origin) -> Self {
        self.0.origin = origin;
        self
    }

    pub(in crate::sbi) fn with_reply(mut self, reply: Incoming) -> Self {
        self.0.reply = Some(reply);
        self
    }

    /// Explains the problem to the caller.
    pub fn with_detail(mut self, detail: impl Into<String>) -> Self {
        self.0.details.detail = Some(cut(detail.into(), MAX_REASON));
        self
    }

    /// Explains the problem to the log alone.
    pub fn with_note(mut self, note: impl fmt::Display) -> Self {
        self.0.note = Some(cut(note.to_string(), MAX_REASON));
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
        let invalid_params = &mut self.0.details.invalid_params;
        if invalid_params.len() < MAX_PARAMS {
            let param = cut(param.into(), MAX_PARAM);
            invalid_params.push(InvalidParam { param, reason: cut(reason.into(), MAX_REASON) });
        }
        self
    }

    /// Adds a header to the response, unless no header can carry the value.
    pub fn with_header(mut self, name: HeaderName, value: &str) -> Self {
        if let Ok(value) = HeaderValue::from_str(value) {
            self.0.headers.append(name, value);
        }
        self
    }

    /// Sends this body in place of ProblemDetails.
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

    /// The cause, unless it is one that a peer has made up.
    pub(crate) fn known_cause(&self) -> Option<Cause> {
        self.cause().and_then(Cause::named)
    }

    /// Notes that the log has this failure, so that the server does not write it a second time.
    pub(crate) fn logged(mut self) -> Self {
        self.0.is_logged = true;
        self
    }

    pub(crate) fn is_logged(&self) -> bool {
        self.0.is_logged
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

    /// The body of the response. A redirect has none.
    fn payload(&self) -> Option<Payload> {
        if self.0.own_body.is_some() || self.0.status.is_redirection() {
            return self.0.own_body.clone();
        }
        Payload::json(PROBLEM_JSON, &self.0.details).ok()
    }

    pub(in crate::sbi) fn into_response(self) -> Response {
        let payload = self.payload();
        response(self.0.status, self.0.headers, payload)
    }
}

fn cut(text: String, octets: usize) -> String {
    if text.len() <= octets { text } else { excerpt(&text, octets).into_owned() }
}

/// `text` without the characters that could begin another line.
fn fit_for_log(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The `cause` in a peer's ProblemDetails, if it has the form of one.
fn cause_in(body: &[u8]) -> Option<String> {
    #[derive(Deserialize)]
    struct PeerDetails {
        cause: String,
    }
    let PeerDetails { cause } = serde_json::from_slice(body).ok()?;
    let is_name = cause.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_' || c == b'-');
    (is_name && (1..=64).contains(&cause.len())).then_some(cause)
}

impl Cause {
    /// A problem with this cause, explained to the caller by `detail`.
    pub fn because(self, detail: impl Into<String>) -> Problem {
        Problem::from(self).with_detail(detail)
    }

    /// A problem with this cause that points to the faulty parameter.
    pub fn at(self, param: impl Into<String>, reason: impl Into<String>) -> Problem {
        Problem::from(self).with_invalid_param(param, reason)
    }
}

/// The causes are those of TS 29.500 5.2.7.2.
impl From<Violation> for Problem {
    fn from(violation: Violation) -> Self {
        match violation {
            Violation::NotUtf8(_) | Violation::NotJson(_) => {
                Cause::InvalidMsgFormat.because(violation.to_string())
            }
            Violation::At(fault) => body_cause(fault.is_missing).at(fault.pointer, fault.reason),
            Violation::Schema(faults) => {
                let cause = body_cause(faults.iter().any(|fault| fault.is_missing));
                let mut problem = cause.because("the body breaks its schema");
                for Fault { pointer, reason, .. } in faults {
                    problem = problem.with_invalid_param(pointer, reason);
                }
                problem
            }
        }
    }
}

fn body_cause(is_member_missing: bool) -> Cause {
    if is_member_missing { Cause::MandatoryIeMissing } else { Cause::InvalidMsgFormat }
}

impl From<Cause> for Problem {
    fn from(cause: Cause) -> Self {
        Self::bare(cause.status()).with_cause(cause.as_str())
    }
}

/// Writes one line, in which text from outside cannot start another.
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
