//! The one thread that touches the database. Whatever queued up during one sync goes into the
//! next transaction, and no caller hears of its result, even of a read, before that is synced.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::engine::{Batch, Engine};
use crate::store::Error;

const MAX_BATCH: usize = 1024;

/// A sync costs as much processor time as dozens of writes. So while callers come in numbers, the
/// first waits this long for others to join it; one that comes alone never waits.
const GATHERING: Duration = Duration::from_micros(500);

/// After a failure the database has to be opened again, which may mean reading all of it.
const REOPEN_PAUSE: Duration = Duration::from_millis(500);

trait Job: Send {
    /// An error here fails the whole batch.
    fn apply(&mut self, batch: &mut Batch<'_>) -> Result<(), redb::Error>;
    fn runtime(&self) -> Option<&Handle>;
    fn finish(self: Box<Self>, committed: &Result<(), Error>);
}

struct Pending<F, T> {
    work: Option<F>,
    result: Option<Result<T, Error>>,
    reply: oneshot::Sender<Result<T, Error>>,
    runtime: Option<Handle>,
}

impl<F, T> Job for Pending<F, T>
where
    F: FnOnce(&mut Batch<'_>) -> Result<Result<T, Error>, redb::Error> + Send,
    T: Send,
{
    fn apply(&mut self, batch: &mut Batch<'_>) -> Result<(), redb::Error> {
        self.result = self.work.take().map(|work| work(batch)).transpose()?;
        Ok(())
    }

    fn runtime(&self) -> Option<&Handle> {
        self.runtime.as_ref()
    }

    fn finish(self: Box<Self>, committed: &Result<(), Error>) {
        let Self { result, reply, .. } = *self;
        let _ =
            reply.send(committed.clone().and_then(|()| result.unwrap_or_else(|| Err(stopped()))));
    }
}

pub(super) struct Writer {
    queue: Option<mpsc::Sender<Box<dyn Job>>>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    pub(super) fn start(folder: PathBuf) -> io::Result<Self> {
        let (queue, jobs) = mpsc::channel();
        let thread =
            thread::Builder::new().name("auth5g-store".into()).spawn(move || work(folder, jobs))?;
        Ok(Self { queue: Some(queue), thread: Some(thread) })
    }

    /// `work` fails on the outside if the engine does, and on the inside if only its record is bad.
    pub(super) async fn run<T, F>(&self, work: F) -> Result<T, Error>
    where
        F: FnOnce(&mut Batch<'_>) -> Result<Result<T, Error>, redb::Error> + Send + 'static,
        T: Send + 'static,
    {
        let (reply, result) = oneshot::channel();
        let runtime = Handle::try_current().ok();
        let job = Box::new(Pending { work: Some(work), result: None, reply, runtime });
        self.queue.as_ref().and_then(|queue| queue.send(job).ok()).ok_or_else(stopped)?;
        result.await.map_err(|_| stopped())?
    }
}

impl Drop for Writer {
    /// Waits for the database to close cleanly, which spares the next start a repair.
    fn drop(&mut self) {
        self.queue = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn work(folder: PathBuf, jobs: mpsc::Receiver<Box<dyn Job>>) {
    let mut engine: Option<Engine> = None;
    let mut failure: Option<(Instant, Error)> = None;
    let mut last_size = 0;
    while let Ok(first) = jobs.recv() {
        if (2..MAX_BATCH / 8).contains(&last_size) {
            thread::sleep(GATHERING);
        }
        let mut batch: Vec<_> =
            [first].into_iter().chain(jobs.try_iter().take(MAX_BATCH)).collect();
        last_size = batch.len();
        let committed = match failure.clone().filter(|(when, _)| when.elapsed() < REOPEN_PAUSE) {
            Some((_, error)) => Err(error),
            None => {
                let commit = || {
                    // Taken, so that any failure closes it.
                    let mut open = engine.take().map_or_else(|| Engine::open(&folder), Ok)?;
                    open.transact(|writes| batch.iter_mut().try_for_each(|job| job.apply(writes)))?;
                    engine = Some(open);
                    Ok(())
                };
                // redb can panic on a page that has been overwritten.
                let unreadable =
                    |_| Err(Error::Damaged(format!("{}: a page cannot be read", folder.display())));
                let committed = catch_unwind(AssertUnwindSafe(commit)).unwrap_or_else(unreadable);
                failure = committed.clone().err().map(|error| (Instant::now(), error));
                committed
            }
        };
        finish(batch, committed);
    }
    if let Some(Err(error)) = engine.map(Engine::close) {
        tracing::warn!(%error, "the journal was not merged; the next start will read it");
    }
}

/// Callers are woken from inside their runtime if they share one. From here, each would cost a
/// system call and a switch of threads.
fn finish(batch: Vec<Box<dyn Job>>, committed: Result<(), Error>) {
    let is_shared = |first: &&Handle| {
        batch.iter().all(|job| job.runtime().is_some_and(|other| other.id() == first.id()))
    };
    let runtime = batch.first().and_then(|job| job.runtime()).filter(is_shared).cloned();
    let finish = move || batch.into_iter().for_each(|job| job.finish(&committed));
    match runtime {
        Some(runtime) => drop(runtime.spawn(async { finish() })),
        None => finish(),
    }
}

fn stopped() -> Error {
    Error::Unavailable("its thread has stopped".into())
}
