//! `[store]`: where state is kept, and the keys that encrypt it.

use std::path::PathBuf;

use serde::Deserialize;

use crate::config::values::Span;
use crate::keys::Key;
use crate::store::{Location, RedisOptions};

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Store {
    pub(crate) url: Location,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(in crate::config) connect_timeout: Option<Span>,
    pub(in crate::config) step_timeout: Option<Span>,
    pub(in crate::config) max_waiting: Option<u32>,
    pub(in crate::config) wait_replicas: u16,
    pub(in crate::config) wait_aof: bool,
    /// After loading, this also holds the keys from `encryption_key_files`.
    pub(crate) encryption_keys: Vec<Key<32>>,
    pub(in crate::config) encryption_key_files: Vec<PathBuf>,
}

impl Store {
    pub(crate) fn redis_options(&self) -> RedisOptions {
        let default = RedisOptions::default();
        RedisOptions {
            ca: self.ca.clone(),
            identity: self.certificate.clone().zip(self.key.clone()),
            connect_timeout: self.connect_timeout.map_or(default.connect_timeout, |span| span.0),
            step_timeout: self.step_timeout.map_or(default.step_timeout, |span| span.0),
            max_waiting: self.max_waiting.map_or(default.max_waiting, |count| count as usize),
            wait_replicas: self.wait_replicas,
            wait_aof: self.wait_aof,
        }
    }
}
