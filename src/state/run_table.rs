//! The one table that holds the runs of all functions, in this process or in the store.

use std::time::Duration;

use tokio::time::timeout;

use super::clock::{Clock, Ordered};
use super::local_runs::LocalRuns;
use super::outcome::Outcome;
use super::records::{Records, Stored};
use super::run_id::RunId;
use super::run_reserves::Reserves;
use super::stored_runs::{NO_LIMIT, StoredRuns};
use super::unanswered::{Reported, Unanswered};
use crate::store::{Error, Insert, Tag};

/// What a function keeps about a run. It comes and goes in a box, since to move it would leave a
/// copy of its keys behind.
pub(crate) trait RunRecord:
    Stored + Ordered + Reported + Clone + Send + Sync + 'static
{
}

impl<T: Stored + Ordered + Reported + Clone + Send + Sync + 'static> RunRecord for T {}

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
    pub(super) unanswered: Unanswered,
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
        Self::new(Kept::Stored(StoredRuns::new(records, limits.lifetime, limits.count)), limits)
    }

    fn new(runs: Kept, limits: RunLimits) -> Self {
        let RunLimits { count, lifetime } = limits;
        Self {
            runs,
            reserves: Reserves::new(count, lifetime),
            unanswered: Unanswered::new(count, lifetime),
        }
    }

    pub(super) fn local_runs(&self) -> Option<&LocalRuns> {
        match &self.runs {
            Kept::Local(runs) => Some(runs),
            Kept::Stored(_) => None,
        }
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
        let copy = run.clone();
        let kept = self.keep(id, run, || self.reserves.claim(nf_type, id, true)).await;
        match (&kept, copy.described()) {
            (Ok(Insert::Stored), _) | (_, None) => {}
            (Ok(_), Some(run)) => run.subject().ends(Outcome::Refused, &RunId::overtaken()),
            (Err(error), Some(run)) => run.subject().ends(Outcome::PeerFailure, error),
        }
        Ok(kept? == Insert::Stored)
    }

    /// If the common room is full, `may_exceed` says whether the run is kept even so.
    async fn keep(
        &self,
        id: &RunId,
        run: Box<impl RunRecord>,
        may_exceed: impl FnOnce() -> bool,
    ) -> Result<Insert, Error> {
        let limit = self.reserves.common_room();
        let is_resynchronisation =
            run.described().is_some_and(|run| run.follows_resynchronisation());
        let (inserted, replaced) = match &self.runs {
            Kept::Local(runs) => runs.keep(id, run, limit, may_exceed),
            Kept::Stored(runs) => {
                let kept = match runs.keep(id, &*run, limit).await? {
                    (Insert::Full, _) if may_exceed() => runs.keep(id, &*run, NO_LIMIT).await?,
                    kept => kept,
                };
                if kept.0 == Insert::Stored {
                    runs.watch(id, run);
                }
                kept
            }
        };
        if let Some((tag, old)) = replaced.filter(|(tag, _)| !id.has_tag(tag)) {
            self.unanswered.report(&id.with_tag(tag), &*old, is_resynchronisation);
        }
        Ok(inserted)
    }

    /// Reads the run of this subject and scope, whatever its tag.
    pub(super) async fn find<T: RunRecord>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Error> {
        match &self.runs {
            Kept::Local(runs) => Ok(runs.find(id)),
            Kept::Stored(runs) => runs.find(id).await,
        }
    }

    /// Reports the runs that have expired, and frees their room, which a store does for its own
    /// records. What a slow store has not confirmed within `patience` goes unreported.
    pub(super) async fn sweep(&self, patience: Duration) {
        self.reserves.sweep();
        self.unanswered.sweep();
        match &self.runs {
            Kept::Local(runs) => {
                for (id, run) in runs.sweep() {
                    self.unanswered.report(&id, &*run, false);
                }
            }
            Kept::Stored(runs) => {
                let _ = timeout(patience, runs.look_for_unanswered(&self.unanswered)).await;
            }
        }
    }
}
