//! Runs that nothing outside this process sees, held as they are.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hashbrown::HashMap;
use tokio::time::Instant;

use super::clock::{Clock, Generation, Ordered};
use super::run_id::{RunId, RunKey};
use crate::store::{Insert, Tag};

pub(super) struct LocalRuns {
    clock: Clock,
    lifetime: Duration,
    entries: Mutex<HashMap<RunKey, Entry>>,
}

struct Entry {
    tag: Tag,
    generation: Generation,
    since: Instant,
    run: Box<dyn Any + Send>,
}

impl LocalRuns {
    pub(super) fn new(clock: Clock, lifetime: Duration) -> Self {
        Self { clock, lifetime, entries: Mutex::default() }
    }

    /// With `limit` runs in the table, `may_exceed` says whether this one is kept even so.
    pub(super) fn keep(
        &self,
        id: &RunId,
        run: Box<impl Ordered + Any + Send>,
        limit: usize,
        may_exceed: impl FnOnce() -> bool,
    ) -> Insert {
        let generation = run.generation();
        let mut entries = self.entries();
        match entries.get(&id.key) {
            Some(other) if self.clock.is_newer(other.generation, generation) => Insert::Occupied,
            None if entries.len() >= limit && !may_exceed() => Insert::Full,
            _ => {
                entries
                    .insert(id.key, Entry { tag: id.tag, generation, since: Instant::now(), run });
                Insert::Stored
            }
        }
    }

    pub(super) fn take<T: 'static>(&self, id: &RunId) -> Option<Box<T>> {
        let mut entries = self.entries();
        if !id.has_tag(&entries.get(&id.key)?.tag) {
            return None;
        }
        let entry = entries.remove(&id.key).filter(|entry| self.is_alive(entry))?;
        entry.run.downcast().ok()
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
