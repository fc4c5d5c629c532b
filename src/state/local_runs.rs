//! Runs that nothing outside this process sees, held as they are.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hashbrown::HashMap;
use tokio::time::Instant;

use super::clock::{Clock, Generation, Ordered};
use super::run_id::{RunId, RunKey};
use super::unanswered::AnyRun;
use crate::store::{Insert, Tag};

/// A run that a newer one has taken the place of.
pub(super) type Replaced = (Tag, Box<dyn AnyRun>);

pub(super) struct LocalRuns {
    clock: Clock,
    lifetime: Duration,
    entries: Mutex<HashMap<RunKey, Entry>>,
}

struct Entry {
    tag: Tag,
    generation: Generation,
    since: Instant,
    run: Box<dyn AnyRun>,
}

impl LocalRuns {
    pub(super) fn new(clock: Clock, lifetime: Duration) -> Self {
        Self { clock, lifetime, entries: Mutex::default() }
    }

    /// With `limit` runs in the table, `may_exceed` says whether this one is kept even so. The run
    /// that it replaces is returned.
    pub(super) fn keep(
        &self,
        id: &RunId,
        run: Box<impl Ordered + AnyRun>,
        limit: usize,
        may_exceed: impl FnOnce() -> bool,
    ) -> (Insert, Option<Replaced>) {
        let generation = run.generation();
        let mut entries = self.entries();
        match entries.get(&id.key) {
            Some(other) if self.clock.is_newer(other.generation, generation) => {
                (Insert::Occupied, None)
            }
            None if entries.len() >= limit && !may_exceed() => (Insert::Full, None),
            _ => {
                let entry = Entry { tag: id.tag, generation, since: Instant::now(), run };
                (Insert::Stored, entries.insert(id.key, entry).map(|old| (old.tag, old.run)))
            }
        }
    }

    /// A run that has expired is left for the sweep.
    pub(super) fn take<T: 'static>(&self, id: &RunId) -> Option<Box<T>> {
        let mut entries = self.entries();
        entries.get(&id.key).filter(|entry| id.has_tag(&entry.tag) && self.is_alive(entry))?;
        let run: Box<dyn Any> = entries.remove(&id.key)?.run;
        run.downcast().ok()
    }

    pub(super) fn find<T: Clone + 'static>(&self, id: &RunId) -> Option<(Tag, T)> {
        let entries = self.entries();
        let entry = entries.get(&id.key).filter(|entry| self.is_alive(entry))?;
        let run: &dyn Any = &*entry.run;
        Some((entry.tag, run.downcast_ref::<T>()?.clone()))
    }

    /// Removes the runs that have expired. Until then they are not found, but take up room.
    pub(super) fn sweep(&self) -> Vec<(RunId, Box<dyn AnyRun>)> {
        let now = Instant::now();
        let mut entries = self.entries();
        let expired = entries.extract_if(|_, entry| now - entry.since >= self.lifetime);
        expired.map(|(key, entry)| (RunId { tag: entry.tag, key }, entry.run)).collect()
    }

    fn is_alive(&self, entry: &Entry) -> bool {
        entry.since.elapsed() < self.lifetime
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<RunKey, Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
