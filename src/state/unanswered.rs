//! Tells why a run has ended that no request has ended.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures::future::BoxFuture;
use hashbrown::HashMap;
use tokio::time::Instant;

use super::outcome::{Outcome, Subject};
use super::records::{Records, Stored};
use super::run_id::RunId;
use crate::sbi::Wiped;
use crate::store::Tag;

/// What the log and the metrics need to know of a run.
pub(crate) trait Described {
    fn subject(&self) -> Subject<'_>;

    /// The likely cause, if the next message never comes.
    fn why_silent(&self) -> &'static str {
        "the UE did not answer, or the consumer gave up"
    }

    /// A run that is kept under several ids is reported under only one of them.
    fn is_reported_under(&self, _: &RunId) -> bool {
        true
    }

    /// Whether it began because the UE had refused the sequence number of the run before.
    fn follows_resynchronisation(&self) -> bool {
        false
    }
}

/// The table of runs also holds records that serve a run, and have no outcome of their own.
pub(crate) trait Reported {
    fn described(&self) -> Option<&dyn Described> {
        None
    }
}

impl<T: Described> Reported for T {
    fn described(&self) -> Option<&dyn Described> {
        Some(self)
    }
}

/// A run of any function.
pub(super) trait AnyRun: Reported + Any + Send + Sync {
    /// Whether the store has this very run, and no later round of it.
    fn is_in<'a>(&'a self, records: &'a Records, id: &'a RunId) -> BoxFuture<'a, bool>;

    fn to_cbor(&self) -> Option<Wiped>;
}

impl<T: Reported + Stored + Any + Send + Sync> AnyRun for T {
    fn is_in<'a>(&'a self, records: &'a Records, id: &'a RunId) -> BoxFuture<'a, bool> {
        Box::pin(async move { records.holds(&id.name(), &id.tag, self).await.unwrap_or(false) })
    }

    fn to_cbor(&self) -> Option<Wiped> {
        Wiped::of(|octets| cbor4ii::serde::to_writer(octets, self)).ok()
    }
}

pub(crate) const LOOPING: &str = "the UE refuses the SQN again after a resynchronisation; the UDM \
    may not store the new one, or another UDM may use the same SIM";

pub(super) struct Unanswered {
    /// The runs whose last round a peer has failed, and when. The UE is not to blame for those.
    stalled: Mutex<HashMap<Tag, Instant>>,
    limit: usize,
    lifetime: Duration,
}

impl Unanswered {
    pub(super) fn new(limit: usize, lifetime: Duration) -> Self {
        Self { stalled: Mutex::default(), limit, lifetime }
    }

    /// Notes whether a run that goes on has been held up by a peer.
    pub(super) fn note_round(&self, id: &RunId, is_stalled: bool) {
        let mut stalled = self.stalled();
        if !is_stalled {
            stalled.remove(&id.tag);
        } else if stalled.len() < self.limit {
            stalled.insert(id.tag, Instant::now());
        }
    }

    /// `is_resynchronised` says that a resynchronisation has taken the run's place.
    pub(super) fn report(&self, id: &RunId, run: &dyn AnyRun, is_resynchronised: bool) {
        let Some(run) = run.described().filter(|run| run.is_reported_under(id)) else { return };
        let was_stalled = self.stalled().remove(&id.tag).is_some();
        let (outcome, reason) = match (is_resynchronised, run.follows_resynchronisation()) {
            (true, false) => (Outcome::Resynchronised, "resynchronised"),
            (true, true) => (Outcome::Looping, LOOPING),
            _ if was_stalled => {
                (Outcome::PeerFailure, "a peer failed, and the consumer did not try again")
            }
            (false, true) => (
                Outcome::NeverAnswered,
                "the UE did not answer after a resynchronisation; it may still refuse the SQN",
            ),
            (false, false) => (Outcome::NeverAnswered, run.why_silent()),
        };
        run.subject().ends(outcome, &reason);
    }

    pub(super) fn sweep(&self) {
        self.stalled().retain(|_, since| since.elapsed() < 2 * self.lifetime);
    }

    fn stalled(&self) -> MutexGuard<'_, HashMap<Tag, Instant>> {
        self.stalled.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
