//! `[limits]`: bounds on connections, requests and authentications in progress.

use std::num::{NonZeroU32, NonZeroUsize};

use serde::Deserialize;

use crate::config::values::Span;
use crate::sbi;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    connections: Option<NonZeroU32>,
    streams: Option<NonZeroU32>,
    requests: Option<NonZeroU32>,
    body: Option<NonZeroUsize>,
    pub(in crate::config) read_timeout: Option<Span>,
    pub(in crate::config) idle_timeout: Option<Span>,
    grace: Option<Span>,
    pub(crate) runs: usize,
    pub(crate) tls_runs: usize,
    pub(crate) run_lifetime: Span,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: None,
            streams: None,
            requests: None,
            body: None,
            read_timeout: None,
            idle_timeout: None,
            grace: None,
            runs: 100_000,
            tls_runs: 2_000,
            run_lifetime: Span::seconds(60),
        }
    }
}

impl Limits {
    /// The limits of each listener. Those that are not set keep the server's defaults.
    pub(crate) fn of_listener(&self) -> sbi::Limits {
        let default = sbi::Limits::default();
        sbi::Limits {
            connections: self.connections.map_or(default.connections, |n| n.get() as usize),
            streams: self.streams.map_or(default.streams, NonZeroU32::get),
            requests: self.requests.map_or(default.requests, |n| n.get() as usize),
            body: self.body.map_or(default.body, NonZeroUsize::get),
            read_timeout: self.read_timeout.map_or(default.read_timeout, |span| span.0),
            idle_timeout: self.idle_timeout.map_or(default.idle_timeout, |span| span.0),
            grace: self.grace.map_or(default.grace, |span| span.0),
        }
    }
}
