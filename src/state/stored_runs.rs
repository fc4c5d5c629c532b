//! Runs that other replicas, or a vendor's store, must see, kept as records of the store.

use std::time::Duration;

use super::records::{Records, Stored};
use super::run_id::RunId;
use crate::store::{Condition, Error, Put, Tag};

pub(super) struct StoredRuns {
    records: Records,
    limit: usize,
    lifetime: Duration,
}

impl StoredRuns {
    pub(super) fn new(records: Records, limit: usize, lifetime: Duration) -> Self {
        Self { records, limit, lifetime }
    }

    pub(super) async fn begin(&self, id: &RunId, run: &impl Stored) -> Result<bool, Error> {
        self.put(id, run, Condition::Room(self.limit)).await
    }

    pub(super) async fn take<T: Stored>(&self, id: &RunId) -> Result<Option<Box<T>>, Error> {
        Ok(self.records.take(&id.name(), Some(id.tag)).await?.map(Box::new))
    }

    pub(super) async fn put_back(&self, id: &RunId, run: &impl Stored) -> Result<bool, Error> {
        self.put(id, run, Condition::Absent).await
    }

    pub(super) async fn find<T: Stored>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Error> {
        self.records.get(&id.name()).await
    }

    async fn put(&self, id: &RunId, run: &impl Stored, when: Condition) -> Result<bool, Error> {
        let put = self.records.put(&id.name(), id.tag, run, Some(self.lifetime), when).await?;
        Ok(matches!(put, Put::Stored(_)))
    }
}
