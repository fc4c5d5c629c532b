//! The one thread that touches the database, and its group commit.
//!
//! Whatever queued up during one sync goes into the next transaction. No caller hears of its
//! result, even of a read, before that transaction is synced.

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::batch::{Batch, JobError};
use super::engine::Engine;
use crate::sbi::time;
use crate::store::error::Error;

/// How many jobs may join the first one in a transaction.
const MAX_BATCH: usize = 1024;

/// How long the first job of a batch waits for others to share its sync.
///
/// With 64 callers on one core, each working for about 70 µs between writes, 20,000 writes take
/// 1,400 syncs with this delay and 3,900 without, and 11% less CPU time. The price is the delay
/// itself, which shows where callers are otherwise idle and syncs are quick.
const COMMIT_DELAY: Duration = Duration::from_micros(500);

/// The sizes of batch after which the next one waits for [`COMMIT_DELAY`]. A caller that comes
/// alone never waits, and a large batch shares its sync widely enough already.
const DELAY_AFTER: Range<usize> = 2..MAX_BATCH / 8;

/// How long jobs are refused after a failure. The database then has to be opened again, which may
/// mean reading all of it.
const REOPEN_PAUSE: Duration = Duration::from_millis(500);

/// A caller's work and the way back to that caller, whatever the type of its result.
trait Job: Send {
    /// Does the work and keeps its result. An error from here fails the whole batch.
    fn apply(&mut self, batch: &mut Batch<'_>) -> Result<(), redb::Error>;

    /// The runtime on which the caller waits, if it has one.
    fn runtime(&self) -> Option<&Handle>;

    /// Sends the caller its result, or the error of the transaction.
    fn reply(self: Box<Self>, committed: &Result<(), Error>);
}

struct Pending<F, T> {
    work: Option<F>,
    result: Option<Result<T, Error>>,
    caller: oneshot::Sender<Result<T, Error>>,
    runtime: Option<Handle>,
}

impl<F, T> Job for Pending<F, T>
where
    F: FnOnce(&mut Batch<'_>) -> Result<T, JobError> + Send,
    T: Send,
{
    fn apply(&mut self, batch: &mut Batch<'_>) -> Result<(), redb::Error> {
        let Some(work) = self.work.take() else { return Ok(()) };
        match work(batch) {
            Ok(value) => self.result = Some(Ok(value)),
            Err(JobError::Record(error)) => self.result = Some(Err(error)),
            Err(JobError::Database(error)) => return Err(error),
        }
        Ok(())
    }

    fn runtime(&self) -> Option<&Handle> {
        self.runtime.as_ref()
    }

    fn reply(self: Box<Self>, committed: &Result<(), Error>) {
        let result = match committed {
            Ok(()) => self.result.unwrap_or_else(|| Err(stopped())),
            Err(error) => Err(error.clone()),
        };
        // The caller may have stopped waiting.
        let _ = self.caller.send(result);
    }
}

/// The callers' handle on the thread. Its fields are `None` only while it is being dropped.
pub(super) struct Writer {
    queue: Option<mpsc::Sender<Box<dyn Job>>>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    /// Starts the thread, which opens the database when its first job arrives.
    pub(super) fn start(folder: PathBuf) -> io::Result<Self> {
        let (queue, jobs) = mpsc::channel();
        let worker = Worker { folder, engine: None, last_failure: None };
        let thread =
            thread::Builder::new().name("auth5g-store".into()).spawn(move || worker.serve(jobs))?;
        Ok(Self { queue: Some(queue), thread: Some(thread) })
    }

    /// Runs `work` in the next transaction, and returns its result once that is synced.
    pub(super) async fn run<T, F>(&self, work: F) -> Result<T, Error>
    where
        F: FnOnce(&mut Batch<'_>) -> Result<T, JobError> + Send + 'static,
        T: Send + 'static,
    {
        let (caller, result) = oneshot::channel();
        let runtime = Handle::try_current().ok();
        let job = Box::new(Pending { work: Some(work), result: None, caller, runtime });
        let queue = self.queue.as_ref().ok_or_else(stopped)?;
        queue.send(job).map_err(|_| stopped())?;
        result.await.map_err(|_| stopped())?
    }
}

impl Drop for Writer {
    /// Waits for the database to close cleanly, which spares the next start a repair.
    fn drop(&mut self) {
        // Closing the queue is what ends the thread.
        self.queue = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

/// The state of the thread.
struct Worker {
    folder: PathBuf,
    /// The open database. There is none before the first job, or after a failure.
    engine: Option<Engine>,
    /// When and why the last transaction failed, if it did.
    last_failure: Option<(Instant, Error)>,
}

impl Worker {
    /// Commits batches of jobs until the queue is closed.
    fn serve(mut self, queue: mpsc::Receiver<Box<dyn Job>>) {
        let mut last_size = 0;
        while let Ok(first) = queue.recv() {
            if DELAY_AFTER.contains(&last_size) {
                thread::sleep(COMMIT_DELAY);
            }
            let mut jobs = vec![first];
            jobs.extend(queue.try_iter().take(MAX_BATCH));
            last_size = jobs.len();

            let committed = self.commit(&mut jobs);
            reply_to_all(jobs, committed);
        }
        if let Some(engine) = self.engine
            && let Err(error) = engine.close()
        {
            tracing::warn!(%error, "the journal was not merged; the next start will read it");
        }
    }

    /// Commits the jobs, or repeats the last failure if that was within [`REOPEN_PAUSE`].
    fn commit(&mut self, jobs: &mut [Box<dyn Job>]) -> Result<(), Error> {
        if let Some((when, error)) = &self.last_failure
            && when.elapsed() < REOPEN_PAUSE
        {
            return Err(error.clone());
        }
        // redb can panic on a page that has been overwritten.
        let committed =
            catch_unwind(AssertUnwindSafe(|| self.transact(jobs))).unwrap_or_else(|_| {
                Err(Error::Damaged(format!("{}: a page cannot be read", self.folder.display())))
            });
        self.last_failure = committed.clone().err().map(|error| (Instant::now(), error));
        committed
    }

    fn transact(&mut self, jobs: &mut [Box<dyn Job>]) -> Result<(), Error> {
        // The engine is put back only on success, so that an error or a panic closes it.
        let mut engine = match self.engine.take() {
            Some(engine) => engine,
            None => Engine::open(&self.folder)?,
        };
        let now = time::unix().as_millis() as u64;
        engine.transact(now, |batch| jobs.iter_mut().try_for_each(|job| job.apply(batch)))?;
        self.engine = Some(engine);
        Ok(())
    }
}

/// Replies to every job of a batch, from a task on the callers' runtime if they all share one.
///
/// To wake a caller on a single-threaded runtime from this thread is a system call. For 20,000
/// writes by 64 callers, the task makes that 314 calls in place of 20,001 (strace). On a
/// multi-threaded runtime no gain was measured.
fn reply_to_all(jobs: Vec<Box<dyn Job>>, committed: Result<(), Error>) {
    match shared_runtime(&jobs) {
        Some(runtime) => {
            runtime.spawn(async move { reply_to_each(jobs, &committed) });
        }
        None => reply_to_each(jobs, &committed),
    }
}

fn reply_to_each(jobs: Vec<Box<dyn Job>>, committed: &Result<(), Error>) {
    for job in jobs {
        job.reply(committed);
    }
}

fn shared_runtime(jobs: &[Box<dyn Job>]) -> Option<Handle> {
    let first = jobs.first()?.runtime()?;
    let is_shared = jobs.iter().all(|job| job.runtime().map(Handle::id) == Some(first.id()));
    is_shared.then(|| first.clone())
}

fn stopped() -> Error {
    Error::Unavailable("its thread has stopped".into())
}
