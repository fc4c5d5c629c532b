//! The one table that holds the runs of all functions, in this process or in the store.

use std::time::Duration;

use super::clock::{Clock, Ordered};
use super::local_runs::LocalRuns;
use super::records::{Records, Stored};
use super::run_id::RunId;
use super::stored_runs::StoredRuns;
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

pub(super) enum RunTable {
    /// Nothing outside this process sees the runs, so they are not encoded. That saves 5% of the
    /// instructions of an authentication.
    Local(LocalRuns),
    /// Other replicas, or a vendor's store, must see them.
    Stored(StoredRuns),
}

impl RunTable {
    pub(super) fn local(clock: Clock, limits: RunLimits) -> Self {
        Self::Local(LocalRuns::new(clock, limits.count, limits.lifetime))
    }

    pub(super) fn stored(records: Records, limits: RunLimits) -> Self {
        Self::Stored(StoredRuns::new(records, limits.count, limits.lifetime))
    }

    /// Keeps a run in place of an older one of its subject and scope. `Occupied` means that a
    /// newer one is there.
    pub(super) async fn begin(
        &self,
        id: &RunId,
        run: Box<impl RunRecord>,
    ) -> Result<Insert, Error> {
        match self {
            Self::Local(runs) => Ok(runs.begin(id, run)),
            Self::Stored(runs) => runs.begin(id, &*run).await,
        }
    }

    /// Removes the run with this very id, and returns it.
    pub(super) async fn take<T: RunRecord>(&self, id: &RunId) -> Result<Option<Box<T>>, Error> {
        match self {
            Self::Local(runs) => Ok(runs.take(id)),
            Self::Stored(runs) => runs.take(id).await,
        }
    }

    /// Keeps a run that was taken, and returns true, unless a newer one has begun meanwhile.
    /// It had its room, so the limit does not apply.
    pub(super) async fn put_back(
        &self,
        id: &RunId,
        run: Box<impl RunRecord>,
    ) -> Result<bool, Error> {
        match self {
            Self::Local(runs) => Ok(runs.put_back(id, run)),
            Self::Stored(runs) => runs.put_back(id, &*run).await,
        }
    }

    /// Reads the run of this subject and scope, whatever its tag.
    pub(super) async fn find<T: RunRecord>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Error> {
        match self {
            Self::Local(runs) => Ok(runs.find(id)),
            Self::Stored(runs) => runs.find(id).await,
        }
    }

    /// Frees the room of expired runs. A store does that for its own records.
    pub(super) fn sweep(&self) {
        if let Self::Local(runs) = self {
            runs.sweep();
        }
    }
}
