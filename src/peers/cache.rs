//! Values that are fetched from a peer, and kept.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

/// Keys can come from requests, so a cache is emptied when it has this many.
const MAX_KEYS: usize = 1024;

/// Values by key. Each has a lock of its own, so that one caller at a time fetches it.
pub(crate) struct Cache<K, V>(Mutex<HashMap<K, Arc<tokio::sync::Mutex<V>>>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Default> Cache<K, V> {
    pub(crate) fn slot(&self, key: K) -> Arc<tokio::sync::Mutex<V>> {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if slots.len() >= MAX_KEYS && !slots.contains_key(&key) {
            slots.clear();
        }
        slots.entry(key).or_default().clone()
    }
}
