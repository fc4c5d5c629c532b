//! Runs that nothing outside this process sees, held as they are.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, ready};
use hashbrown::HashMap;
use serde::de::DeserializeOwned;
use tokio::time::Instant;

use super::clock::{Clock, Generation, Ordered};
use super::records::Records;
use super::run_id::{RunId, RunKey, name_of};
use super::unanswered::{AnyRun, Reported};
use crate::keys::octets;
use crate::sbi::Wiped;
use crate::store::{self, Insert, Item, Key, Record, Table, Tag};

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

/// A run from the process before this one. Its type is not known until its function asks for it.
struct Inherited(Wiped);

impl Inherited {
    fn decode<T: DeserializeOwned>(run: &dyn Any) -> Option<T> {
        cbor4ii::serde::from_slice(&run.downcast_ref::<Self>()?.0).ok()
    }
}

impl Reported for Inherited {}

impl AnyRun for Inherited {
    fn is_in<'a>(&'a self, _: &'a Records, _: &'a RunId) -> BoxFuture<'a, bool> {
        ready(false).boxed()
    }

    fn to_cbor(&self) -> Option<Wiped> {
        Some(Wiped(self.0.to_vec()))
    }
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
    pub(super) fn take<T: DeserializeOwned + 'static>(&self, id: &RunId) -> Option<Box<T>> {
        let mut entries = self.entries();
        entries.get(&id.key).filter(|entry| id.has_tag(&entry.tag) && self.is_alive(entry))?;
        let run: Box<dyn Any> = entries.remove(&id.key)?.run;
        run.downcast().map_or_else(|other| Inherited::decode(&*other).map(Box::new), Some)
    }

    pub(super) fn find<T: Clone + DeserializeOwned + 'static>(
        &self,
        id: &RunId,
    ) -> Option<(Tag, T)> {
        let entries = self.entries();
        let entry = entries.get(&id.key).filter(|entry| self.is_alive(entry))?;
        let run: &dyn Any = &*entry.run;
        Some((entry.tag, run.downcast_ref().cloned().or_else(|| Inherited::decode(run))?))
    }

    /// Removes the runs that have expired. Until then they are not found, but take up room.
    pub(super) fn sweep(&self) -> Vec<(RunId, Box<dyn AnyRun>)> {
        let now = Instant::now();
        let mut entries = self.entries();
        let expired = entries.extract_if(|_, entry| now - entry.since >= self.lifetime);
        expired.map(|(key, entry)| (RunId { tag: entry.tag, key }, entry.run)).collect()
    }

    pub(super) fn drop_those_of(&self, subjects: &[String]) {
        let names = Vec::from_iter(subjects.iter().map(|subject| name_of(subject)));
        let subject_name = |key: &RunKey, tag| RunId { tag, key: *key }.subject_name();
        self.entries().retain(|key, entry| !names.contains(&subject_name(key, entry.tag)));
    }

    /// Removes all runs. The value of each is its generation (8 octets, big-endian) and its CBOR,
    /// and its expiry counts from now. A process of another release may read this.
    pub(super) fn bequeath(&self) -> Vec<Item> {
        let item = |(key, Entry { tag, generation, since, run }): (RunKey, Entry)| {
            let left = self.lifetime.checked_sub(since.elapsed())?;
            let generation = (generation.time().as_micros() as u64).to_be_bytes();
            let record = Record { tag, value: [&generation[..], &run.to_cbor()?].concat() };
            let expires = Some(left.as_millis() as u64);
            Some(Item {
                key: Key { table: Table::RUNS, name: hex::encode(key) },
                entry: store::Entry { record, counters: [0; 2], expires },
            })
        };
        self.entries().drain().filter_map(item).collect()
    }

    /// Takes what [`Self::bequeath`] has returned.
    pub(super) fn inherit(&self, runs: Vec<Item>) {
        let now = Instant::now();
        let entry = |Item { key, entry }: Item| {
            let (generation, run) = entry.record.value.split_first_chunk()?;
            let age = self.lifetime.saturating_sub(Duration::from_millis(entry.expires?));
            let entry = Entry {
                tag: entry.record.tag,
                generation: Generation::at(Duration::from_micros(u64::from_be_bytes(*generation))),
                since: now.checked_sub(age).unwrap_or(now),
                run: Box::new(Inherited(Wiped(run.to_vec()))),
            };
            Some((octets(&key.name)?, entry))
        };
        self.entries().extend(runs.into_iter().filter_map(entry));
    }

    fn is_alive(&self, entry: &Entry) -> bool {
        entry.since.elapsed() < self.lifetime
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<RunKey, Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
