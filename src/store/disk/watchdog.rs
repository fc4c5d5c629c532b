//! The deadline of every file operation.
//!
//! A thread that waits for a disk cannot be interrupted. So a thread of its own watches the
//! operations, and releases the callers once one is overdue. Long work, such as a migration, is
//! not mistaken for a hang, because each of its operations is short.

use std::path::{Path, PathBuf};
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{io, thread};

use futures::future::{Either, select};
use tokio_util::sync::CancellationToken;

use super::volume::{File, Volume};
use crate::store::error::Error;

/// The deadline is counted in ticks, so that a process that was paused does not blame its disk.
const TICKS: u64 = 10;

pub(super) struct Watchdog {
    folder: PathBuf,
    deadline: Duration,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    tick: u64,
    /// The tick at which each running operation began.
    running: Vec<u64>,
    /// It is cancelled while an operation is overdue, and replaced afterwards.
    stalled: CancellationToken,
}

impl State {
    fn has_overdue(&self) -> bool {
        self.running.iter().any(|began| self.tick - began > TICKS)
    }
}

impl Watchdog {
    /// Starts the thread, which ends after the watchdog is dropped.
    pub(super) fn start(folder: &Path, deadline: Duration) -> io::Result<Arc<Self>> {
        let this = Arc::new(Self { folder: folder.to_owned(), deadline, state: Mutex::default() });
        let watchdog = Arc::downgrade(&this);
        thread::Builder::new().name("auth5g-watch".into()).spawn(move || {
            loop {
                thread::sleep(deadline / TICKS as u32);
                let Some(watchdog) = watchdog.upgrade() else { break };
                watchdog.tick();
            }
        })?;
        Ok(this)
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.state().stalled.is_cancelled()
    }

    /// Waits for `work` unless the disk stalls. While it is stalled, `work` is not begun.
    pub(super) async fn unless_stalled<T>(
        &self,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        let stalled = self.state().stalled.clone();
        match select(pin!(stalled.cancelled()), pin!(work)).await {
            Either::Left(_) => Err(Error::Unavailable(format!(
                "{}: the disk has not answered for {:?}",
                self.folder.display(),
                self.deadline
            ))),
            Either::Right((result, _)) => result,
        }
    }

    fn tick(&self) {
        let mut state = self.state();
        state.tick += 1;
        if state.has_overdue() {
            state.stalled.cancel();
        }
    }

    fn watch<T>(&self, operation: impl FnOnce() -> T) -> T {
        let began = self.begin();
        let result = operation();
        self.end(began);
        result
    }

    fn begin(&self) -> u64 {
        let mut state = self.state();
        let tick = state.tick;
        state.running.push(tick);
        tick
    }

    fn end(&self, began: u64) {
        let mut state = self.state();
        if let Some(position) = state.running.iter().position(|tick| *tick == began) {
            state.running.swap_remove(position);
        }
        if state.tick - began > TICKS && !state.has_overdue() {
            state.stalled = CancellationToken::new();
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A volume or a file whose operations a watchdog sees.
pub(super) struct Watched<T: ?Sized> {
    pub(super) inner: Arc<T>,
    pub(super) watchdog: Arc<Watchdog>,
}

impl Watched<dyn Volume> {
    fn watched(&self, inner: Arc<dyn File>) -> Arc<dyn File> {
        Arc::new(Watched { inner, watchdog: self.watchdog.clone() })
    }
}

impl Volume for Watched<dyn Volume> {
    fn path(&self) -> &Path {
        self.inner.path()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        self.watchdog.watch(|| self.inner.list())
    }

    fn open(&self, name: &str) -> io::Result<Option<Arc<dyn File>>> {
        Ok(self.watchdog.watch(|| self.inner.open(name))?.map(|file| self.watched(file)))
    }

    fn create(&self, name: &str) -> io::Result<Arc<dyn File>> {
        Ok(self.watched(self.watchdog.watch(|| self.inner.create(name))?))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.watchdog.watch(|| self.inner.rename(from, to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.watchdog.watch(|| self.inner.remove(name))
    }

    fn sync(&self) -> io::Result<()> {
        self.watchdog.watch(|| self.inner.sync())
    }
}

impl File for Watched<dyn File> {
    fn len(&self) -> io::Result<u64> {
        self.watchdog.watch(|| self.inner.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.watchdog.watch(|| self.inner.read_at(offset, buffer))
    }

    fn read_cached(&self, offset: u64, buffer: &mut [u8]) -> bool {
        self.inner.read_cached(offset, buffer)
    }

    fn write_at(&self, offset: u64, octets: &[u8]) -> io::Result<()> {
        self.watchdog.watch(|| self.inner.write_at(offset, octets))
    }

    fn set_len(&self, length: u64) -> io::Result<()> {
        self.watchdog.watch(|| self.inner.set_len(length))
    }

    fn sync(&self) -> io::Result<()> {
        self.watchdog.watch(|| self.inner.sync())
    }
}
