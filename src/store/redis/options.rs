//! The settings of the Redis back end that are not part of its URL.

use std::path::PathBuf;
use std::time::Duration;

#[derive(Clone)]
pub(crate) struct RedisOptions {
    /// Replaces the system's CAs.
    pub(crate) ca: Option<PathBuf>,
    /// A certificate and its key, for a server that asks for one.
    pub(crate) identity: Option<(PathBuf, PathBuf)>,
    /// The time for one connection: DNS, TCP, TLS and the password.
    pub(crate) connect_timeout: Duration,
    /// The time for one step, with its redirections and its wait for a connection or for replicas.
    pub(crate) step_timeout: Duration,
    /// How many steps may wait for one server.
    pub(crate) max_waiting: usize,
    /// How many replicas must have a write before it counts as done.
    pub(crate) wait_replicas: u16,
    /// Whether they and the primary must have synced it to their append-only files.
    pub(crate) wait_aof: bool,
}

impl Default for RedisOptions {
    fn default() -> Self {
        Self {
            ca: None,
            identity: None,
            connect_timeout: Duration::from_secs(2),
            step_timeout: Duration::from_secs(2),
            max_waiting: 10_000,
            wait_replicas: 0,
            wait_aof: false,
        }
    }
}
