//! The order in which things began.
//!
//! A SUCI does not name its subject on arrival, so the order cannot be a counter for each
//! subscriber. It is a time: the store's, so that the clocks of replicas need not agree. That time
//! is read at the start, and goes on by the monotonic clock, which nobody sets.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::sbi::time;
use crate::store::{Error, Store};

/// How far another replica's reading of the store's clock can be ahead of ours. A generation from
/// further in the future was taken from a clock that has since been put back.
const TOLERANCE: Duration = Duration::from_secs(2);

/// When something began, in microseconds since 1970. The default stands for "not known", as in
/// the records of earlier releases, and is older than any other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Generation(u64);

/// A record that says which generation wrote it.
pub(crate) trait Ordered {
    fn generation(&self) -> Generation;
}

impl Generation {
    pub(super) fn at(time: Duration) -> Self {
        Self(time.as_micros() as u64)
    }

    /// The time since 1970.
    pub(crate) fn time(self) -> Duration {
        Duration::from_micros(self.0)
    }

    pub(crate) fn is_unknown(&self) -> bool {
        self.0 == 0
    }
}

#[derive(Clone)]
pub(crate) struct Clock(Arc<Inner>);

struct Inner {
    origin: Instant,
    /// The store's time at `origin`, in microseconds since 1970.
    offset: AtomicU64,
    /// The generation that was given out last.
    latest: AtomicU64,
}

impl Clock {
    /// A clock that now shows `time`.
    pub(super) fn starting_at(time: Duration) -> Self {
        Self(Arc::new(Inner {
            origin: Instant::now(),
            offset: AtomicU64::new(Generation::at(time).0),
            latest: AtomicU64::new(0),
        }))
    }

    /// Reads the store's clock, and corrects this one by as much as that proves it wrong.
    pub(super) async fn follow(&self, store: &dyn Store) -> Result<(), Error> {
        let before = self.now();
        let time = store.time().await?;
        self.correct(before, time);
        Ok(())
    }

    /// The store read `time` at some moment between `before` and now.
    fn correct(&self, before: Duration, time: Duration) {
        let ahead = before.saturating_sub(time);
        let behind = time.saturating_sub(self.now());
        self.0.offset.fetch_add(Generation::at(behind).0, Ordering::Relaxed);
        self.0.offset.fetch_sub(Generation::at(ahead).0, Ordering::Relaxed);
        if ahead > TOLERANCE {
            self.0.latest.store(0, Ordering::Relaxed);
        }
        if ahead + behind > TOLERANCE {
            let seconds = behind.as_secs_f64() - ahead.as_secs_f64();
            tracing::warn!(seconds, "the clock of the store has jumped");
        }
    }

    /// The time since 1970.
    pub(crate) fn now(&self) -> Duration {
        Duration::from_micros(self.0.offset.load(Ordering::Relaxed)) + self.0.origin.elapsed()
    }

    /// The time since 1970 by which a peer's report is ordered among its others. One that is dated
    /// in the future counts from its arrival, or it would outrank all that follow it.
    pub(crate) fn time_of_report(&self, time_stamp: &str) -> Duration {
        let stated = time::parse(time_stamp).and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        stated.unwrap_or(Duration::MAX).min(self.now())
    }

    /// The generation of something that begins now. It is newer than any before it.
    pub(crate) fn next(&self) -> Generation {
        let now = Generation::at(self.now()).0;
        self.0.latest.fetch_max(now.saturating_sub(1), Ordering::Relaxed);
        Generation(self.0.latest.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// A run that a replica of an earlier release began has no generation. It counts as new.
    pub(crate) fn or_next(&self, generation: Generation) -> Generation {
        if generation.is_unknown() { self.next() } else { generation }
    }

    /// Whether `stored` began after `ours`. A generation from the future does not count, or a
    /// clock that was wrong for a moment would lock its subject out until that time came.
    pub(crate) fn is_newer(&self, stored: Generation, ours: Generation) -> bool {
        stored.0 > ours.0 && stored.time() <= self.now() + TOLERANCE
    }

    pub(crate) fn newest(&self, stored: Generation, ours: Generation) -> Generation {
        if self.is_newer(stored, ours) { stored } else { ours }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{Clock, Generation};

    const START: Duration = Duration::from_secs(1_800_000_000);
    const HOUR: Duration = Duration::from_secs(3600);

    #[tokio::test(start_paused = true)]
    async fn generations_rise_even_while_the_time_stands_still() {
        let clock = Clock::starting_at(START);
        let first = clock.next();
        let second = clock.next();
        assert!(clock.is_newer(second, first));
        assert!(!clock.is_newer(first, second));
        assert!(!clock.is_newer(first, first));
        assert!(clock.is_newer(first, Generation::default()));
    }

    #[tokio::test(start_paused = true)]
    async fn a_clock_that_was_ahead_for_a_moment_locks_nobody_out() {
        let clock = Clock::starting_at(START);
        clock.correct(clock.now(), START + HOUR);
        let during = clock.next();
        clock.correct(clock.now(), START);
        let after = clock.next();
        assert_eq!(after.time(), START);
        assert!(!clock.is_newer(during, after));
    }

    #[tokio::test(start_paused = true)]
    async fn a_slow_answer_of_the_store_moves_nothing() {
        let clock = Clock::starting_at(START);
        tokio::time::advance(HOUR).await;
        clock.correct(START, START + HOUR / 2);
        assert_eq!(clock.now(), START + HOUR);
    }
}
