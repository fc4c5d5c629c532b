//! What a peer's failure means, and what our own caller is told of it.
//!
//! No status or cause of a peer goes out as it came, since it belongs to another API. The peer's
//! URL and words stay in the note, which only the log sees.

use http::StatusCode;

use crate::sbi::{Cause, Origin, Problem};

/// Causes by which an SCP or a peer's front door refuses us, not the subscriber (TS 29.500 5.2.7).
const ABOUT_THE_WAY: [&str; 8] = [
    "ACCESS_TOKEN_DENIED",
    "CCA_VERIFICATION_FAILURE",
    "INVALID_API",
    "INVALID_DISCOVERY_PARAM",
    "MISSING_ACCESS_TOKEN_INFO",
    "MSG_LOOP_DETECTED",
    "NF_DISCOVERY_FAILURE",
    "TOKEN_CCA_MISMATCH",
];

/// The ways in which a call can fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Failure {
    /// The problem is this process's own.
    Local,
    /// The request did not reach the peer's service, or was not let in.
    NotDelivered,
    TimedOut,
    Overloaded,
    MalformedReply,
    /// The peer's service took the request, and answered with an error.
    Refused,
}

impl Failure {
    pub(crate) fn of(problem: &Problem) -> Self {
        let header = |name| problem.reply()?.header(name);
        match problem.origin() {
            Origin::Here => Self::Local,
            Origin::Unreachable => Self::NotDelivered,
            Origin::TimedOut => Self::TimedOut,
            Origin::MalformedReply => Self::MalformedReply,
            Origin::Peer => match problem.status() {
                StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => Self::Overloaded,
                StatusCode::GATEWAY_TIMEOUT if problem.cause().is_none() => Self::TimedOut,
                _ if problem.cause().is_some_and(|cause| ABOUT_THE_WAY.contains(&cause))
                    || header("server").is_some_and(|server| server.starts_with("SCP-"))
                    || header("www-authenticate").is_some() =>
                {
                    Self::NotDelivered
                }
                _ => Self::Refused,
            },
        }
    }
}

/// What our caller is told where its API has no cause of its own for a peer's failure
/// (TS 29.500 5.2.7.2, 6.4.2.1).
pub(crate) fn upstream(problem: Problem) -> Problem {
    if problem.origin() != Origin::Peer {
        return problem;
    }
    let translated = match Failure::of(&problem) {
        Failure::TimedOut => Cause::TargetNfNotReachable.because("a peer did not answer in time"),
        Failure::Overloaded => Cause::InboundServerError.because("a peer is overloaded"),
        _ => Cause::InboundServerError.because("a peer refused our request"),
    };
    translated.with_note(problem)
}

/// For a call whose reply is not used: any 2xx is success, whatever its body. `None` stands for
/// a body that could not be read.
pub(crate) fn taken<T>(result: Result<T, Problem>) -> Result<Option<T>, Problem> {
    match result {
        Err(problem) if problem.reply().is_some_and(|reply| reply.status.is_success()) => Ok(None),
        other => other.map(Some),
    }
}
