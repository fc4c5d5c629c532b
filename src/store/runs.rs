//! Runs in progress: one for each subject and scope, a bounded number, each for a bounded time.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hashbrown::HashMap;
use tokio::time::Instant;

use super::run_id::Place;
use super::{Condition, Put, RunId, State, Stored, Tag};
use crate::sbi::Problem;

/// A record of [`Table::RUNS`](super::Table::RUNS). It comes and goes in a box, since to move it
/// would leave a copy of its keys behind.
pub(crate) trait Run: Stored + Clone + Send + 'static {}

impl<T: Stored + Clone + Send + 'static> Run for T {}

pub(crate) struct Runs {
    limit: usize,
    lifetime: Duration,
    /// Without this they are records of the store.
    held: Option<Mutex<Held>>,
}

type Held = HashMap<Place, Entry>;

struct Entry {
    tag: Tag,
    since: Instant,
    run: Box<dyn Any + Send>,
}

impl Runs {
    /// Runs that nothing outside this process will see are held as they are, and never encoded.
    pub(crate) fn new(limit: usize, lifetime: Duration, are_private: bool) -> Self {
        Self { limit, lifetime, held: are_private.then(Mutex::default) }
    }

    fn lock(&self) -> Option<MutexGuard<'_, Held>> {
        Some(self.held.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn is_alive(&self, entry: &Entry) -> bool {
        entry.since.elapsed() < self.lifetime
    }

    /// A held run that has expired is not found, but takes up room until this is called.
    pub(super) fn sweep(&self) {
        let now = Instant::now();
        if let Some(mut held) = self.lock() {
            held.retain(|_, entry| now - entry.since < self.lifetime);
        }
    }
}

fn hold(held: &mut Held, id: &RunId, run: Box<impl Run>) {
    held.insert(id.place, Entry { tag: id.tag, since: Instant::now(), run });
}

impl State {
    /// Keeps a new run in place of any other of the same subject and scope, if there is room.
    pub(crate) async fn begin_run(&self, id: &RunId, run: Box<impl Run>) -> Result<(), Problem> {
        let runs = self.runs();
        let full = || Problem::congestion("too many runs are in progress");
        if let Some(mut held) = runs.lock() {
            let has_room = held.len() < runs.limit || held.contains_key(&id.place);
            return has_room.then(|| hold(&mut held, id, run)).ok_or_else(full);
        }
        self.put_run(id, &*run, Condition::Room(runs.limit)).await?.ok_or_else(full)
    }

    /// Takes a run out, so that only one answer ever meets it.
    pub(crate) async fn take_run<T: Run>(&self, id: &RunId) -> Result<Box<T>, Problem> {
        self.end_run(id).await?.ok_or_else(RunId::unknown)
    }

    /// The same, for a run that may have ended.
    pub(crate) async fn end_run<T: Run>(&self, id: &RunId) -> Result<Option<Box<T>>, Problem> {
        let runs = self.runs();
        if let Some(mut held) = runs.lock() {
            let is_it = held.get(&id.place).is_some_and(|entry| id.has_tag(&entry.tag));
            let entry = if is_it { held.remove(&id.place) } else { None };
            return Ok(entry.filter(|it| runs.is_alive(it)).and_then(|it| it.run.downcast().ok()));
        }
        Ok(self.take(&id.name(), Some(id.tag)).await?.map(Box::new))
    }

    /// Puts a run back for its next round, unless a newer one has begun.
    pub(crate) async fn resume_run(&self, id: &RunId, run: &impl Run) -> Result<(), Problem> {
        let runs = self.runs();
        if let Some(mut held) = runs.lock() {
            let is_free = !held.get(&id.place).is_some_and(|entry| runs.is_alive(entry));
            return is_free
                .then(|| hold(&mut held, id, Box::new(run.clone())))
                .ok_or_else(RunId::unknown);
        }
        self.put_run(id, run, Condition::Absent).await?.ok_or_else(RunId::unknown)
    }

    /// The run of this subject and scope, whatever its tag.
    pub(crate) async fn find_run<T: Run>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Problem> {
        let runs = self.runs();
        if let Some(held) = runs.lock() {
            let entry = held.get(&id.place).filter(|entry| runs.is_alive(entry));
            return Ok(entry.and_then(|it| Some((it.tag, it.run.downcast_ref::<T>()?.clone()))));
        }
        Ok(self.get(&id.name()).await?)
    }

    async fn put_run(
        &self,
        id: &RunId,
        run: &impl Run,
        condition: Condition,
    ) -> Result<Option<()>, Problem> {
        let put = self.put(&id.name(), id.tag, run, Some(self.runs().lifetime), condition).await?;
        Ok(matches!(put, Put::Stored(_)).then_some(()))
    }
}
