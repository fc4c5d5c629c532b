//! Runs that nothing outside this process sees, held as they are.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hashbrown::HashMap;
use tokio::time::Instant;

use super::run_id::{RunId, RunKey};
use crate::store::Tag;

pub(super) struct LocalRuns {
    limit: usize,
    lifetime: Duration,
    entries: Mutex<HashMap<RunKey, Entry>>,
}

struct Entry {
    tag: Tag,
    since: Instant,
    run: Box<dyn Any + Send>,
}

impl Entry {
    fn new(id: &RunId, run: Box<dyn Any + Send>) -> Self {
        Self { tag: id.tag, since: Instant::now(), run }
    }
}

impl LocalRuns {
    pub(super) fn new(limit: usize, lifetime: Duration) -> Self {
        Self { limit, lifetime, entries: Mutex::default() }
    }

    pub(super) fn begin(&self, id: &RunId, run: Box<dyn Any + Send>) -> bool {
        let mut entries = self.entries();
        let has_room = entries.len() < self.limit || entries.contains_key(&id.key);
        if has_room {
            entries.insert(id.key, Entry::new(id, run));
        }
        has_room
    }

    pub(super) fn take<T: 'static>(&self, id: &RunId) -> Option<Box<T>> {
        let mut entries = self.entries();
        if !id.has_tag(&entries.get(&id.key)?.tag) {
            return None;
        }
        let entry = entries.remove(&id.key).filter(|entry| self.is_alive(entry))?;
        entry.run.downcast().ok()
    }

    pub(super) fn put_back(&self, id: &RunId, run: Box<dyn Any + Send>) -> bool {
        let mut entries = self.entries();
        let is_superseded = entries.get(&id.key).is_some_and(|entry| self.is_alive(entry));
        if !is_superseded {
            entries.insert(id.key, Entry::new(id, run));
        }
        !is_superseded
    }

    pub(super) fn find<T: Clone + 'static>(&self, id: &RunId) -> Option<(Tag, T)> {
        let entries = self.entries();
        let entry = entries.get(&id.key).filter(|entry| self.is_alive(entry))?;
        Some((entry.tag, entry.run.downcast_ref::<T>()?.clone()))
    }

    /// A run that has expired is not found, but it takes up room until this is called.
    pub(super) fn sweep(&self) {
        let now = Instant::now();
        self.entries().retain(|_, entry| now - entry.since < self.lifetime);
    }

    fn is_alive(&self, entry: &Entry) -> bool {
        entry.since.elapsed() < self.lifetime
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<RunKey, Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
