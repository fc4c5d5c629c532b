//! Runs that other replicas, or a vendor's store, must see, kept as records of the store.

use std::time::Duration;

use super::clock::Ordered;
use super::records::{Records, Stored};
use super::run_id::RunId;
use crate::store::{Error, Insert, Tag};

/// A limit that no table reaches, and that Redis's scripts can still count to.
pub(super) const NO_LIMIT: usize = u32::MAX as usize;

pub(super) struct StoredRuns {
    records: Records,
    lifetime: Duration,
}

impl StoredRuns {
    pub(super) fn new(records: Records, lifetime: Duration) -> Self {
        Self { records, lifetime }
    }

    pub(super) async fn take<T: Stored>(&self, id: &RunId) -> Result<Option<Box<T>>, Error> {
        Ok(self.records.take(&id.name(), Some(id.tag)).await?.map(Box::new))
    }

    pub(super) async fn find<T: Stored>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Error> {
        self.records.get(&id.name()).await
    }

    /// The place is usually free, and then this is one step of the store.
    pub(super) async fn keep<T: Stored + Ordered>(
        &self,
        id: &RunId,
        run: &T,
        limit: usize,
    ) -> Result<Insert, Error> {
        let records = &self.records;
        let name = id.name();
        loop {
            let inserted = records.insert(&name, id.tag, run, self.lifetime, limit).await?;
            if inserted != Insert::Occupied {
                return Ok(inserted);
            }
            let (version, other) = records.read::<T>(&name).await?;
            if other.is_some_and(|it| records.clock().is_newer(it.generation(), run.generation())) {
                return Ok(Insert::Occupied);
            }
            if records.swap(&name, &version, id.tag, run, Some(self.lifetime)).await? {
                return Ok(Insert::Stored);
            }
        }
    }
}
