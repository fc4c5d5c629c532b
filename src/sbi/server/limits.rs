//! The limits of a listener.

use std::time::Duration;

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
    /// The time for a TLS handshake, for the first request to begin, and for a body to arrive.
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
