//! The one thread that writes to the log, and its group commit.
//!
//! Whatever queued up during one sync goes into the next commit. No caller hears of its result
//! before that commit is synced.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::batch::{Batch, JobError};
use super::clock::Clock;
use super::engine::Engine;
use super::error::io_error;
use super::index::Index;
use super::log::MIN_SEGMENT;
use super::queue::{self, Receiver, Sender, stopped};
use super::volume::Volume;
use super::watchdog::Watchdog;
use crate::store::error::Error;

/// How many jobs may join the first one in a commit.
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

/// How long jobs are refused after a failure, so that a failing disk is not hammered.
const RETRY_PAUSE: Duration = Duration::from_millis(500);

/// How long a writer that is dropped waits for its thread, if the disk keeps answering.
const CLOSE_WAIT: Duration = Duration::from_secs(10);
const CLOSE_POLL: Duration = Duration::from_millis(50);

/// A caller's work and the way back to that caller, whatever the type of its result.
trait Job: Send {
    /// Does the work and keeps its result. An error from here fails the whole batch.
    fn apply(&mut self, batch: &mut Batch<'_>) -> io::Result<()>;

    /// The runtime on which the caller waits, if it has one.
    fn runtime(&self) -> Option<&Handle>;

    /// Sends the caller its result, or the error of the commit.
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
    fn apply(&mut self, batch: &mut Batch<'_>) -> io::Result<()> {
        let Some(work) = self.work.take() else { return Ok(()) };
        match work(batch) {
            Ok(value) => self.result = Some(Ok(value)),
            Err(JobError::Record(error)) => self.result = Some(Err(error)),
            Err(JobError::Disk(error)) => return Err(error),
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

/// The callers' handle on the thread.
pub(super) struct Writer {
    /// It is `None` only while the writer is being dropped.
    queue: Option<Sender<Box<dyn Job>>>,
    index: Arc<OnceLock<Arc<Index>>>,
    watchdog: Arc<Watchdog>,
    /// The thread holds the other end until it has closed the store.
    running: Mutex<mpsc::Receiver<Infallible>>,
}

impl Writer {
    /// Starts the thread, which opens the store when its first job arrives.
    pub(super) fn start(
        volume: Arc<dyn Volume>,
        clock: Arc<Clock>,
        watchdog: Arc<Watchdog>,
    ) -> io::Result<Self> {
        let (queue, jobs) = queue::bounded();
        let (alive, running) = mpsc::channel();
        let index = Arc::new(OnceLock::new());
        let worker =
            Worker { volume, clock, index: index.clone(), engine: None, last_failure: None };
        thread::Builder::new().name("auth5g-store".into()).spawn(move || {
            worker.serve(&jobs);
            drop(alive);
        })?;
        Ok(Self { queue: Some(queue), index, watchdog, running: Mutex::new(running) })
    }

    /// Runs `work` in the next commit, and returns its result once that is synced.
    pub(super) async fn run<T, F>(&self, work: F) -> Result<T, Error>
    where
        F: FnOnce(&mut Batch<'_>) -> Result<T, JobError> + Send + 'static,
        T: Send + 'static,
    {
        let (caller, result) = oneshot::channel();
        let runtime = Handle::try_current().ok();
        let job = Box::new(Pending { work: Some(work), result: None, caller, runtime });
        let committed = async {
            self.queue.as_ref().ok_or_else(stopped)?.send(job).await?;
            result.await.map_err(|_| stopped())?
        };
        self.watchdog.unless_stalled(committed).await
    }

    /// The index, for which the store is opened if it is not open yet.
    pub(super) async fn index(&self) -> Result<&Arc<Index>, Error> {
        if self.index.get().is_none() {
            self.run(|_| Ok(())).await?;
        }
        self.index.get().ok_or_else(stopped)
    }
}

impl Drop for Writer {
    /// Waits for the thread to close the store, unless the disk hangs. A thread that is left behind
    /// keeps the folder locked for as long as it may still write.
    fn drop(&mut self) {
        // Closing the queue is what ends the thread.
        self.queue = None;
        let began = Instant::now();
        let running = self.running.get_mut().unwrap_or_else(PoisonError::into_inner);
        while running.recv_timeout(CLOSE_POLL) == Err(RecvTimeoutError::Timeout) {
            if self.watchdog.is_stalled() || began.elapsed() > CLOSE_WAIT {
                tracing::warn!("the store is left open, as its disk does not answer in time");
                break;
            }
        }
    }
}

/// The state of the thread.
struct Worker {
    volume: Arc<dyn Volume>,
    clock: Arc<Clock>,
    index: Arc<OnceLock<Arc<Index>>>,
    /// The open store. There is none before the first job.
    engine: Option<Engine>,
    /// When and why the last commit failed, if it did.
    last_failure: Option<(Instant, Error)>,
}

impl Worker {
    /// Commits batches of jobs until the queue is closed.
    fn serve(mut self, queue: &Receiver<Box<dyn Job>>) {
        let mut last_size = 0;
        while let Some(first) = queue.next() {
            if DELAY_AFTER.contains(&last_size) {
                thread::sleep(COMMIT_DELAY);
            }
            let mut jobs = vec![first];
            jobs.extend(queue.waiting(MAX_BATCH));
            last_size = jobs.len();

            let committed = self.commit(&mut jobs);
            reply_to_all(jobs, committed);
        }
        if let Some(engine) = self.engine
            && let Err(error) = engine.close()
        {
            tracing::warn!(%error, "the store was not closed cleanly; the next start will mend it");
        }
    }

    /// Commits the jobs, or repeats the last failure if that was within [`RETRY_PAUSE`].
    fn commit(&mut self, jobs: &mut [Box<dyn Job>]) -> Result<(), Error> {
        if let Some((when, error)) = &self.last_failure
            && when.elapsed() < RETRY_PAUSE
        {
            return Err(error.clone());
        }
        let committed = self.transact(jobs).map_err(|error| io_error(self.volume.path(), &error));
        self.last_failure = committed.clone().err().map(|error| (Instant::now(), error));
        committed
    }

    fn transact(&mut self, jobs: &mut [Box<dyn Job>]) -> io::Result<()> {
        let engine = match &mut self.engine {
            Some(engine) => engine,
            None => self.engine.insert(Engine::open(self.volume.clone(), MIN_SEGMENT)?),
        };
        self.index.get_or_init(|| engine.index().clone());
        let now = self.clock.now();
        engine.transact(now, |batch| jobs.iter_mut().try_for_each(|job| job.apply(batch)))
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
