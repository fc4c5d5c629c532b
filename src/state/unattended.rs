//! Rounds whose request has been cancelled.
//!
//! A round may have reached a peer by then, such as an AAA server that will not take the same
//! response twice. So it is not undone but finished, and its reply waits in the table of runs for
//! the same request to be sent again.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::Duration;

use futures::FutureExt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tokio::runtime::Handle;
use tokio::time::{sleep, timeout};
use tokio_util::task::TaskTracker;

use super::clock::{Generation, Ordered};
use super::records::Stored;
use super::run_id::RunId;
use super::run_table::{RunRecord, RunTable};
use super::unanswered::Reported;
use crate::keys::Key;
use crate::sbi::{Cause, Problem, Secret, Wiped};
use crate::store::{Error, Table, Tag};

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A round that takes longer than this has probably died with its replica.
const LONGEST_WAIT: Duration = Duration::from_secs(15);

pub(super) struct Unattended {
    table: Arc<RunTable>,
    tasks: TaskTracker,
    /// How many tasks of this process are busy with each run. This is known before the cancelled
    /// request is answered, while the store learns of it a moment later.
    busy: Mutex<HashMap<Tag, usize>>,
}

/// What the table says of an unattended round. This is part of the stored format.
#[derive(Clone, Serialize, Deserialize)]
enum Note {
    InProgress,
    /// The round has failed, or has not counted.
    NoReply,
    /// The hash of the request, and the JSON of the reply in hex.
    Reply(Key<32>, Secret),
}

impl Reported for Note {}

impl Stored for Note {
    const TABLE: Table = Table::RUNS;
}

impl Ordered for Note {
    fn generation(&self) -> Generation {
        Generation::default()
    }
}

/// What an unattended round has left for a request.
pub(super) enum Late<R> {
    NoRound,
    NoReply,
    Reply(R),
}

/// Awaits `work`. If this future is dropped before that has finished, it goes to `adopt`.
pub(super) fn unless_cancelled<F: Future + Unpin>(
    work: F,
    adopt: impl FnOnce(F),
) -> impl Future<Output = F::Output> {
    struct Guard<F, A: FnOnce(F)>(Option<(F, A)>);

    impl<F, A: FnOnce(F)> Drop for Guard<F, A> {
        fn drop(&mut self) {
            if let Some((work, adopt)) = self.0.take() {
                adopt(work);
            }
        }
    }

    let mut guard = Guard(Some((work, adopt)));
    poll_fn(move |context| {
        let guard = &mut guard;
        // The work is out of the guard while it runs, so that after a panic it is not resumed.
        let Some((mut work, adopt)) = guard.0.take() else { return Poll::Pending };
        let poll = work.poll_unpin(context);
        if poll.is_pending() {
            guard.0 = Some((work, adopt));
        }
        poll
    })
}

impl Unattended {
    pub(super) fn new(table: Arc<RunTable>, tasks: TaskTracker) -> Self {
        Self { table, tasks, busy: Mutex::default() }
    }

    /// Puts back the run or the reply that a cancelled request was about to get.
    pub(super) fn put_back<T: RunRecord>(
        self: &Arc<Self>,
        nf_type: &'static str,
        id: RunId,
        taking: impl Future<Output = Result<Option<Box<T>>, Error>> + Send + 'static,
    ) {
        let table = self.table.clone();
        self.spawn(id.tag, async move {
            if let Some(run) = taking.await? {
                table.put_back(nf_type, &id, run).await?;
            }
            Ok(())
        });
    }

    /// Finishes a round, and keeps its reply if it has one.
    pub(super) fn finish<R: Serialize + Send>(
        self: &Arc<Self>,
        nf_type: &'static str,
        id: RunId,
        request: &impl Serialize,
        round: impl Future<Output = Option<R>> + Send + 'static,
    ) {
        let table = self.table.clone();
        let request = hash(request);
        self.spawn(id.tag, async move {
            let id = note_id(&id);
            // The first note only makes other replicas wait, so the round does without it.
            let (_, reply) =
                tokio::join!(table.put_back(nf_type, &id, Box::new(Note::InProgress)), round);
            let note = match request.zip(reply.as_ref().and_then(json)) {
                Some((request, reply)) => Note::Reply(request, Secret::hex(&reply.0)),
                None => Note::NoReply,
            };
            table.put_back(nf_type, &id, Box::new(note)).await?;
            Ok(())
        });
    }

    fn spawn(
        self: &Arc<Self>,
        run: Tag,
        work: impl Future<Output = Result<(), Error>> + Send + 'static,
    ) {
        // Requests are also dropped when the runtime itself ends.
        let Ok(runtime) = Handle::try_current() else { return };
        *self.busy().entry(run).or_default() += 1;
        let busy = Busy(self.clone(), run);
        let task = async move {
            let _busy = busy;
            if let Err(error) = work.await {
                tracing::debug!(%error, "the round of a cancelled request is lost");
            }
        };
        self.tasks.spawn_on(task, &runtime);
    }

    /// Waits until this process is no longer busy with a run, and returns whether it was.
    pub(super) async fn wait_for(&self, id: &RunId) -> Result<bool, Problem> {
        if !self.is_busy(id) {
            return Ok(false);
        }
        let idle = async {
            while self.is_busy(id) {
                sleep(POLL_INTERVAL).await;
            }
        };
        Box::pin(timeout(LONGEST_WAIT, idle)).await.map_err(|_| still_busy())?;
        Ok(true)
    }

    /// Waits for an unattended round of any replica. Its reply stays until it is claimed.
    pub(super) async fn reply_to<R: DeserializeOwned>(
        &self,
        id: &RunId,
        request: &(impl Serialize + Sync),
    ) -> Result<Late<R>, Problem> {
        let was_busy = self.wait_for(id).await?;
        let id = note_id(id);
        let note = timeout(LONGEST_WAIT, self.last_note(&id)).await.map_err(|_| still_busy())??;
        Ok(match note {
            Some(Note::Reply(asked, reply)) if Some(&asked) == hash(request).as_ref() => {
                parse(&reply).map_or(Late::NoReply, Late::Reply)
            }
            None if !was_busy => Late::NoRound,
            _ => Late::NoReply,
        })
    }

    /// Removes the reply of a round, and returns whether it was still there. So it is given out
    /// once. If this request is cancelled too, the reply is put back for the next.
    pub(super) async fn claim(
        self: &Arc<Self>,
        nf_type: &'static str,
        id: &RunId,
    ) -> Result<bool, Error> {
        let table = self.table.clone();
        let id = note_id(id);
        let taking = Box::pin(async move { table.take::<Note>(&id).await });
        Ok(unless_cancelled(taking, |taking| self.put_back(nf_type, id, taking)).await?.is_some())
    }

    async fn last_note(&self, id: &RunId) -> Result<Option<Note>, Error> {
        loop {
            match self.table.find(id).await?.filter(|(tag, _)| id.has_tag(tag)) {
                Some((_, Note::InProgress)) => sleep(POLL_INTERVAL).await,
                found => return Ok(found.map(|(_, note)| note)),
            }
        }
    }

    fn is_busy(&self, id: &RunId) -> bool {
        self.busy().contains_key(&id.tag)
    }

    fn busy(&self) -> MutexGuard<'_, HashMap<Tag, usize>> {
        self.busy.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Counts one task as busy with a run, until it is dropped.
struct Busy(Arc<Unattended>, Tag);

impl Drop for Busy {
    fn drop(&mut self) {
        if let Entry::Occupied(mut count) = self.0.busy().entry(self.1) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

fn note_id(run: &RunId) -> RunId {
    RunId::new(&hex::encode(run.tag), &run.name()).with_tag(run.tag)
}

fn json(value: &impl Serialize) -> Option<Wiped> {
    Wiped::of(|octets| serde_json::to_writer(octets, value)).ok()
}

fn parse<R: DeserializeOwned>(reply: &Secret) -> Option<R> {
    serde_json::from_slice(&Wiped(hex::decode(reply.expose()).ok()?).0).ok()
}

fn hash(request: &impl Serialize) -> Option<Key<32>> {
    Some(Key::new(Sha256::digest(&json(request)?.0).into()))
}

fn still_busy() -> Problem {
    Cause::TimedOutRequest.because("an earlier request for this context is still being served")
}
