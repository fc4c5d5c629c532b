//! Runs in progress: one for each subject and scope, a bounded number, each for a bounded time.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hashbrown::HashMap;
use tokio::time::Instant;

use super::run_id::Place;
use super::{Condition, Put, RunId, State, Stored, Tag};
use crate::sbi::Problem;

/// A record of [`Table::RUNS`](super::Table::RUNS).
pub(crate) trait Run: Stored + Clone + Send + 'static {}

impl<T: Stored + Clone + Send + 'static> Run for T {}

pub(crate) struct Runs {
    pub(crate) limit: usize,
    pub(crate) lifetime: Duration,
    /// Without it they are records of the store.
    pub(crate) held: Option<Held>,
}

/// Runs that nothing outside this process will see, and that need not be encoded.
#[derive(Default)]
pub(crate) struct Held(Mutex<HashMap<Place, Entry>>);

struct Entry {
    tag: Tag,
    since: Instant,
    run: Box<dyn Any + Send>,
}

type Table<'a> = MutexGuard<'a, HashMap<Place, Entry>>;

impl Runs {
    fn lock(&self) -> Option<Table<'_>> {
        Some(self.held.as_ref()?.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn is_alive(&self, entry: &Entry) -> bool {
        entry.since.elapsed() < self.lifetime
    }

    /// Until then, a held run that has expired cannot be found, but takes up room.
    pub(super) fn sweep(&self) {
        let now = Instant::now();
        if let Some(mut table) = self.lock() {
            table.retain(|_, entry| now - entry.since < self.lifetime);
        }
    }
}

fn hold(table: &mut Table<'_>, id: &RunId, run: impl Run) {
    table.insert(id.place, Entry { tag: id.tag, since: Instant::now(), run: Box::new(run) });
}

impl State {
    /// Keeps a new run in place of any other of the same subject and scope, if there is room.
    pub(crate) async fn begin_run(&self, id: &RunId, run: impl Run) -> Result<(), Problem> {
        let runs = self.runs();
        let full = || Problem::congestion("too many runs are in progress");
        if let Some(mut table) = runs.lock() {
            let has_room = table.len() < runs.limit || table.contains_key(&id.place);
            return has_room.then(|| hold(&mut table, id, run)).ok_or_else(full);
        }
        self.put_run(id, &run, Condition::Room(runs.limit)).await?.ok_or_else(full)
    }

    /// Takes a run out, so that only one answer ever meets it.
    pub(crate) async fn take_run<T: Run>(&self, id: &RunId) -> Result<T, Problem> {
        self.end_run(id).await?.ok_or_else(RunId::unknown)
    }

    /// The same, for a run that may have ended.
    pub(crate) async fn end_run<T: Run>(&self, id: &RunId) -> Result<Option<T>, Problem> {
        let runs = self.runs();
        if let Some(mut table) = runs.lock() {
            let is_it = table.get(&id.place).is_some_and(|entry| id.has_tag(&entry.tag));
            let entry = if is_it { table.remove(&id.place) } else { None };
            let run = entry.filter(|entry| runs.is_alive(entry)).map(|entry| entry.run.downcast());
            return Ok(run.and_then(Result::ok).map(|run| *run));
        }
        Ok(self.take(&id.name(), Some(id.tag)).await?)
    }

    /// Puts a run back for its next round, unless a newer one has begun.
    pub(crate) async fn resume_run(&self, id: &RunId, run: &impl Run) -> Result<(), Problem> {
        let runs = self.runs();
        if let Some(mut table) = runs.lock() {
            let is_free = !table.get(&id.place).is_some_and(|entry| runs.is_alive(entry));
            return is_free.then(|| hold(&mut table, id, run.clone())).ok_or_else(RunId::unknown);
        }
        self.put_run(id, run, Condition::Absent).await?.ok_or_else(RunId::unknown)
    }

    /// The run of this subject and scope, whatever its tag.
    pub(crate) async fn find_run<T: Run>(&self, id: &RunId) -> Result<Option<(Tag, T)>, Problem> {
        let runs = self.runs();
        if let Some(table) = runs.lock() {
            let entry = table.get(&id.place).filter(|entry| runs.is_alive(entry));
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
