//! Small helpers for cases on any function.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::tools::conform::reply::Reply;
use crate::tools::conform::stop::{Step, Stop};

/// A context id that no target has given out. It has the form of many an AUSF's ids, so that it is
/// the lookup that fails, and not the parsing.
pub(super) const UNKNOWN_CONTEXT: &str = "7f3b0c52-9d41-4e86-a1c7-5e2f8b6d0a94";

pub(super) fn base64(octets: &[u8]) -> String {
    BASE64_STANDARD.encode(octets)
}

/// Digits for an identity that no earlier case or session has used.
pub(super) fn random_digits(count: usize) -> String {
    (0..count).map(|_| char::from(rand::random_range(b'0'..=b'9'))).collect()
}

/// Ends the case if the target turns down the first request of an optional feature.
pub(super) fn offered<'a>(reply: Reply<'a>, feature: &str) -> Step<Reply<'a>> {
    if reply.is_unknown_operation() {
        return Err(not_offered(&reply, feature));
    }
    Ok(reply)
}

/// The end of a case whose optional feature the target has turned down with this reply.
pub(super) fn not_offered(reply: &Reply<'_>, feature: &str) -> Stop {
    let summary = reply.summary();
    Stop::NotSupported(format!("the target does not offer {feature}: it answers {summary}"))
}
