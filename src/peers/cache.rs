//! Values that are fetched from a peer, and kept.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Keys can come from requests, so their number is bounded.
const MAX_KEYS: usize = 1024;

/// How many keys a full cache gives up at once, so that it has to be sorted only seldom.
const EVICTED_KEYS: usize = MAX_KEYS / 8;

/// Values by key. Each has a lock of its own, so that one caller at a time fetches it.
///
/// A full cache gives up the keys of the least [`Worth`]. A flood of keys that lead to nothing, or
/// are used only once, thus pushes out only its own.
pub(crate) struct Cache<K, V>(Mutex<Entries<K, V>>);

struct Entries<K, V> {
    by_key: HashMap<K, Entry<V>>,
    uses: u64,
}

struct Entry<V> {
    slot: Arc<tokio::sync::Mutex<V>>,
    worth: Worth,
}

/// The fields are in the order in which they count.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Worth {
    is_proven: bool,
    is_reused: bool,
    last_use: u64,
}

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::new(Entries { by_key: HashMap::new(), uses: 0 }))
    }
}

impl<K: Hash + Eq, V: Default> Cache<K, V> {
    pub(crate) fn slot(&self, key: K) -> Arc<tokio::sync::Mutex<V>> {
        let mut entries = self.entries();
        entries.uses += 1;
        let last_use = entries.uses;
        if let Some(entry) = entries.by_key.get_mut(&key) {
            entry.worth = Worth { is_reused: true, last_use, ..entry.worth };
            return entry.slot.clone();
        }
        if entries.by_key.len() >= MAX_KEYS {
            let mut worths: Vec<_> = entries.by_key.values().map(|entry| entry.worth).collect();
            let least_kept = *worths.select_nth_unstable(EVICTED_KEYS).1;
            entries.by_key.retain(|_, entry| entry.worth >= least_kept);
        }
        let slot = Arc::<tokio::sync::Mutex<V>>::default();
        let worth = Worth { is_proven: false, is_reused: false, last_use };
        entries.by_key.insert(key, Entry { slot: slot.clone(), worth });
        slot
    }

    /// Notes that the peer has had something of use for this key.
    pub(crate) fn prove(&self, key: &K) {
        if let Some(entry) = self.entries().by_key.get_mut(key) {
            entry.worth.is_proven = true;
        }
    }

    fn entries(&self) -> MutexGuard<'_, Entries<K, V>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_pushes_out_only_its_own_keys() {
        for (is_proven, uses_of_each_other) in [(true, 3), (false, 1)] {
            let cache = Cache::<usize, ()>::default();
            cache.slot(0);
            let in_use = cache.slot(0);
            if is_proven {
                cache.prove(&0);
            }
            for use_ in 0..10 * MAX_KEYS * uses_of_each_other {
                cache.slot(1 + use_ / uses_of_each_other);
                assert!(cache.entries().by_key.len() <= MAX_KEYS);
            }
            assert!(Arc::ptr_eq(&in_use, &cache.slot(0)));
        }
    }
}
