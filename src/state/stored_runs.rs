//! Runs that other replicas, or a vendor's store, must see, kept as records of the store.

use std::time::Duration;

use futures::{StreamExt, stream};

use super::clock::Ordered;
use super::local_runs::{LocalRuns, Replaced};
use super::records::{Records, Stored};
use super::run_id::RunId;
use super::unanswered::{AnyRun, Unanswered};
use crate::store::{Error, Insert, Tag};

/// How long before a run expires we look whether it still waits. Afterwards it is gone either way.
const LAST_LOOK: Duration = Duration::from_secs(2);
const LOOKS_AT_ONCE: usize = 64;

/// A limit that no table reaches, and that Redis's scripts can still count to.
pub(super) const NO_LIMIT: usize = u32::MAX as usize;

pub(super) struct StoredRuns {
    records: Records,
    lifetime: Duration,
    /// The runs that this replica wrote last, as far as it knows. The store lets a run expire
    /// without a word, and so it is this replica that notices.
    watched: LocalRuns,
    watch_limit: usize,
}

impl StoredRuns {
    pub(super) fn new(records: Records, lifetime: Duration, watch_limit: usize) -> Self {
        let patience = lifetime - LAST_LOOK.min(lifetime / 2);
        let watched = LocalRuns::new(records.clock().clone(), patience);
        Self { records, lifetime, watched, watch_limit }
    }

    pub(super) async fn take<T: Stored + 'static>(
        &self,
        id: &RunId,
    ) -> Result<Option<Box<T>>, Error> {
        let run = self.records.take(&id.name(), Some(id.tag)).await?;
        self.watched.take::<T>(id);
        Ok(run.map(Box::new))
    }

    /// Watches a run that has just been stored.
    pub(super) fn watch(&self, id: &RunId, run: Box<impl Ordered + AnyRun>) {
        self.watched.keep(id, run, self.watch_limit, || false);
    }

    /// Reports each watched run that is about to expire, and that no replica has gone on with.
    pub(super) async fn look_for_unanswered(&self, unanswered: &Unanswered) {
        let mut looks = Vec::new();
        for (id, run) in self.watched.sweep() {
            looks.push(async move {
                if run.is_in(&self.records, &id).await {
                    unanswered.report(&id, &*run, false);
                }
            });
        }
        stream::iter(looks).buffer_unordered(LOOKS_AT_ONCE).count().await;
    }

    pub(super) async fn find<T: Stored>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Error> {
        self.records.get(&id.name()).await
    }

    /// The place is usually free, and then this is one step of the store.
    pub(super) async fn keep<T: Stored + Ordered + AnyRun>(
        &self,
        id: &RunId,
        run: &T,
        limit: usize,
    ) -> Result<(Insert, Option<Replaced>), Error> {
        let records = &self.records;
        let name = id.name();
        loop {
            let inserted = records.insert(&name, id.tag, run, self.lifetime, limit).await?;
            if inserted != Insert::Occupied {
                return Ok((inserted, None));
            }
            let (version, other) = records.read::<T>(&name).await?;
            if other
                .as_ref()
                .is_some_and(|it| records.clock().is_newer(it.generation(), run.generation()))
            {
                return Ok((Insert::Occupied, None));
            }
            if records.swap(&name, &version, id.tag, run, Some(self.lifetime)).await? {
                let other = other.map(|other| -> Box<dyn AnyRun> { Box::new(other) });
                return Ok((Insert::Stored, version.tag().zip(other)));
            }
        }
    }
}
