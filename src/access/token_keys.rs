//! The keys that verify access tokens. They follow their files, so the NRF's key can be renewed
//! without a restart.

use std::sync::Arc;

use super::key::{KeyError, VerifyingKey};
use super::token_cache::TokenCache;
use crate::config::Settings;
use crate::sbi::{Reloading, Role};

pub(crate) struct TokenKeys(Reloading<KeySet, KeyError>);

/// The keys as they were loaded together, with the tokens that they have verified. A token whose
/// key is gone must not live on in the cache.
pub(super) struct KeySet {
    pub(super) keys: Vec<VerifyingKey>,
    pub(super) cache: TokenCache,
}

/// Loads every `[[oauth2.key]]`. The error is the text of a `StartError::Settings`.
pub(crate) fn load_keys(settings: &Settings) -> Result<TokenKeys, String> {
    let configured = settings.oauth2.key.clone();
    let core = settings.peers.core;
    let files =
        configured.iter().filter_map(|key| Some((key.file.clone()?, Role::Chain))).collect();
    let load = move || {
        let keys = configured.iter().map(|key| VerifyingKey::load(key, core));
        Ok(KeySet { keys: keys.collect::<Result<_, _>>()?, cache: TokenCache::default() })
    };
    Reloading::new(files, load).map(TokenKeys).map_err(|error| format!("oauth2.key: {error}"))
}

impl TokenKeys {
    pub(super) fn current(&self) -> Arc<KeySet> {
        self.0.current()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.current().keys.is_empty()
    }
}
