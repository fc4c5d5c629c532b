//! The one table that holds the runs of all functions, in this process or in the store.

use std::time::Duration;

use super::clock::{Clock, Ordered};
use super::local_runs::LocalRuns;
use super::records::{Records, Stored};
use super::run_id::RunId;
use super::run_reserves::Reserves;
use super::stored_runs::{NO_LIMIT, StoredRuns};
use crate::store::{Error, Insert, Tag};

/// What a function keeps about a run. It comes and goes in a box, since to move it would leave a
/// copy of its keys behind.
pub(crate) trait RunRecord: Stored + Ordered + Clone + Send + Sync + 'static {}

impl<T: Stored + Ordered + Clone + Send + Sync + 'static> RunRecord for T {}

#[derive(Clone, Copy)]
pub(crate) struct RunLimits {
    /// How many runs may be in progress.
    pub(crate) count: usize,
    /// How long a run waits for its next round.
    pub(crate) lifetime: Duration,
}

pub(super) struct RunTable {
    runs: Kept,
    reserves: Reserves,
}

enum Kept {
    /// Nothing outside this process sees the runs, so they are not encoded. That saves 5% of the
    /// instructions of an authentication.
    Local(LocalRuns),
    /// Other replicas, or a vendor's store, must see them.
    Stored(StoredRuns),
}

impl RunTable {
    pub(super) fn local(clock: Clock, limits: RunLimits) -> Self {
        Self::new(Kept::Local(LocalRuns::new(clock, limits.lifetime)), limits)
    }

    pub(super) fn stored(records: Records, limits: RunLimits) -> Self {
        Self::new(Kept::Stored(StoredRuns::new(records, limits.lifetime)), limits)
    }

    fn new(runs: Kept, limits: RunLimits) -> Self {
        Self { runs, reserves: Reserves::new(limits.count, limits.lifetime) }
    }

    /// Sets room aside for the runs of a function.
    pub(super) fn reserve_for(&self, nf_type: &'static str) {
        self.reserves.open(nf_type);
    }

    /// Keeps a run in place of an older one of its subject and scope. `Occupied` means that a
    /// newer one is there.
    pub(super) async fn begin(
        &self,
        nf_type: &str,
        id: &RunId,
        run: Box<impl RunRecord>,
    ) -> Result<Insert, Error> {
        let inserted = self.keep(id, run, || self.reserves.claim(nf_type, id, false)).await?;
        self.reserves.renew(id);
        Ok(inserted)
    }

    /// Removes the run with this very id, and returns it.
    pub(super) async fn take<T: RunRecord>(&self, id: &RunId) -> Result<Option<Box<T>>, Error> {
        let run = match &self.runs {
            Kept::Local(runs) => runs.take(id),
            Kept::Stored(runs) => runs.take(id).await?,
        };
        Ok(run.inspect(|_| self.reserves.release(id)))
    }

    /// Keeps a run that was taken, and returns true, unless a newer one has begun meanwhile.
    /// It had its room, so the limit does not apply.
    pub(super) async fn put_back(
        &self,
        nf_type: &str,
        id: &RunId,
        run: Box<impl RunRecord>,
    ) -> Result<bool, Error> {
        Ok(self.keep(id, run, || self.reserves.claim(nf_type, id, true)).await? == Insert::Stored)
    }

    /// If the common room is full, `may_exceed` says whether the run is kept even so.
    async fn keep(
        &self,
        id: &RunId,
        run: Box<impl RunRecord>,
        may_exceed: impl FnOnce() -> bool,
    ) -> Result<Insert, Error> {
        let limit = self.reserves.common_room();
        match &self.runs {
            Kept::Local(runs) => Ok(runs.keep(id, run, limit, may_exceed)),
            Kept::Stored(runs) => match runs.keep(id, &*run, limit).await? {
                Insert::Full if may_exceed() => runs.keep(id, &*run, NO_LIMIT).await,
                inserted => Ok(inserted),
            },
        }
    }

    /// Reads the run of this subject and scope, whatever its tag.
    pub(super) async fn find<T: RunRecord>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Error> {
        match &self.runs {
            Kept::Local(runs) => Ok(runs.find(id)),
            Kept::Stored(runs) => runs.find(id).await,
        }
    }

    /// Frees the room of expired runs. A store does that for its own records.
    pub(super) fn sweep(&self) {
        self.reserves.sweep();
        if let Kept::Local(runs) = &self.runs {
            runs.sweep();
        }
    }
}
