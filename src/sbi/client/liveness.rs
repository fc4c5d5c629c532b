//! Tells a connection that has fallen silent from one that is merely unused.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::time::Instant;

const NOT_WAITING: u64 = u64::MAX;

pub(super) struct Liveness {
    opened: Instant,
    /// When the first request since the last answer was made, in milliseconds since `opened`.
    waiting_since: AtomicU64,
}

impl Default for Liveness {
    fn default() -> Self {
        Self { opened: Instant::now(), waiting_since: AtomicU64::new(NOT_WAITING) }
    }
}

impl Liveness {
    pub(super) fn note_request(&self) {
        if self.waiting_since.load(Relaxed) == NOT_WAITING {
            self.waiting_since.store(self.opened.elapsed().as_millis() as u64, Relaxed);
        }
    }

    pub(super) fn note_answer(&self) {
        self.waiting_since.store(NOT_WAITING, Relaxed);
    }

    /// For how long requests have been made, and none has been answered.
    pub(super) fn silence(&self) -> Duration {
        match self.waiting_since.load(Relaxed) {
            NOT_WAITING => Duration::ZERO,
            since => self.opened.elapsed().saturating_sub(Duration::from_millis(since)),
        }
    }
}
