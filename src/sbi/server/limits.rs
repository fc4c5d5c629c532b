//! The limits of a listener.

use std::time::Duration;

use http::StatusCode;

use crate::sbi::message::{Head, Problem};

/// The octets in the target and the header fields of a request.
pub(super) const MAX_HEADER_OCTETS: usize = 32 * 1024;

/// What one listener takes on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Open connections.
    pub connections: usize,
    /// Concurrent streams on one HTTP/2 connection.
    pub streams: u32,
    /// Requests under way on all connections.
    pub requests: usize,
    /// Octets in the body of a request.
    pub body: usize,
    /// The time for a TLS handshake, for the first request to begin, for a body to arrive, and for
    /// the client to take an answer.
    pub read_timeout: Duration,
    /// A connection on which no request begins for this long is closed.
    pub idle_timeout: Duration,
    /// The time that requests get to finish once their connection is to close.
    pub grace: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: 512,
            streams: 1024,
            requests: 4096,
            body: 128 * 1024,
            read_timeout: Duration::from_secs(10),
            idle_timeout: Duration::from_secs(300),
            grace: Duration::from_secs(10),
        }
    }
}

/// Refuses a head that is too large. It is measured as HTTP/1.1 would write it.
pub(super) fn check_head(head: &Head) -> Result<(), Problem> {
    let target = head.uri.path_and_query().map_or(0, |target| target.as_str().len());
    let fields = head.headers.iter().map(|(name, value)| name.as_str().len() + value.len());
    if target + fields.map(|field| field + ": \r\n".len()).sum::<usize>() <= MAX_HEADER_OCTETS {
        return Ok(());
    }
    let detail = format!("the headers may have {MAX_HEADER_OCTETS} octets");
    Err(Problem::new(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, detail))
}
