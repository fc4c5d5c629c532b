//! Which requests a listener takes on, and when they begin.
//!
//! A *run* is a procedure of several requests, such as one authentication. A request that continues
//! a run begins at once, because refusing it would waste the work that is already done. A request
//! that may begin a new run is treated in one of three ways:
//!
//! - Normally it begins at once too.
//! - In a burst it waits in a queue, which lets a few begin at a time. The runs under way
//!   then finish before thousands of others are half done.
//! - If the queue is full, it is shed with a 503.
//!
//! Priority decides among new runs (TS 29.500 6.8.6). Urgent ones have a queue of their own, which
//! the others cannot fill. Deferrable ones are shed rather than queued behind others.
//!
//! A long queue rides out a burst, but under a load that lasts it only makes each run later. So
//! each refusal shortens the queue by one, and it grows back while it stands empty.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use tokio::sync::Semaphore;
use tokio::time::Instant;

use super::reduction::Traffic;
use crate::sbi::message::{Class, Problem};

/// With more requests than this in flight for each thread, new runs go through the queue.
const QUEUEING_THRESHOLD: usize = 512;

/// How many runs leave the queue, for each thread, before all other work that is ready is done.
/// With 16, and load reports in every answer, 3% less of the peak completed under overload.
const BATCH_SIZE: usize = 64;

/// How many runs the queue holds for each thread, however long an overload lasts.
const MIN_QUEUE_CAPACITY: usize = 64;

/// About the CPU time of a run. A queue that stood empty for so long could have served one more.
const MICROS_PER_RUN: u64 = 64;

/// The admission control of one listener.
pub(super) struct Admission {
    /// The most requests that may be in flight, counting those in the queue.
    limit: usize,
    threads: usize,
    in_flight: AtomicUsize,
    queue_length: AtomicUsize,
    queue_capacity: AtomicUsize,
    /// When the queue was last in use, in microseconds since `started`.
    queue_last_used: AtomicU64,
    started: Instant,
    /// Is set by a refusal, and stays set until the queue has nearly drained.
    is_shedding: AtomicBool,
    /// Has a permit for each run of a batch.
    batch: Semaphore,
    urgent_batch: Semaphore,
    /// How many requests were to begin a run, and how many of any kind were refused.
    arrived: AtomicU64,
    refused: AtomicU64,
}

/// Holds one slot of a counter, and frees it when dropped.
pub(super) struct Slot<'a>(&'a AtomicUsize);

impl<'a> Slot<'a> {
    /// Takes a slot, unless `limit` are taken already.
    fn take(counter: &'a AtomicUsize, limit: usize) -> Option<Self> {
        counter.fetch_update(Relaxed, Relaxed, |taken| (taken < limit).then(|| taken + 1)).ok()?;
        Some(Self(counter))
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl Admission {
    pub(super) fn new(limit: usize, threads: usize) -> Self {
        Self {
            limit,
            threads,
            in_flight: AtomicUsize::new(0),
            queue_length: AtomicUsize::new(0),
            queue_capacity: AtomicUsize::new(limit),
            queue_last_used: AtomicU64::new(0),
            started: Instant::now(),
            is_shedding: AtomicBool::new(false),
            batch: Semaphore::new(BATCH_SIZE * threads),
            urgent_batch: Semaphore::new(BATCH_SIZE * threads),
            arrived: AtomicU64::new(0),
            refused: AtomicU64::new(0),
        }
    }

    /// Waits until a request may begin. It counts as in flight until the slot is dropped.
    pub(super) async fn admit(&self, class: Class) -> Result<Slot<'_>, Problem> {
        if class != Class::Continuing {
            self.arrived.fetch_add(1, Relaxed);
        }
        let slot = match class {
            Class::Continuing => Slot::take(&self.in_flight, self.limit),
            Class::Urgent => self.admit_urgent_run().await,
            Class::Deferrable if self.is_backlogged() => None,
            Class::Ordinary | Class::Deferrable => self.admit_new_run().await,
        };
        slot.ok_or_else(|| self.refuse())
    }

    pub(super) fn traffic(&self) -> Traffic {
        Traffic {
            arrived: self.arrived.load(Relaxed),
            refused: self.refused.load(Relaxed),
            in_flight: self.in_flight.load(Relaxed),
            queued: self.queue_length.load(Relaxed),
        }
    }

    /// Whether more runs wait than a moment's work accounts for.
    pub(super) fn is_backlogged(&self) -> bool {
        self.queue_length.load(Relaxed) > self.least_queue()
    }

    fn least_queue(&self) -> usize {
        MIN_QUEUE_CAPACITY * self.threads
    }

    /// It may take half of the room that other new runs leave to those under way.
    async fn admit_urgent_run(&self) -> Option<Slot<'_>> {
        let slot = Slot::take(&self.in_flight, self.limit - self.limit / 8)?;
        if self.in_flight.load(Relaxed) > QUEUEING_THRESHOLD * self.threads {
            let _queued = Slot::take(&self.queue_length, self.limit)?;
            let _permit = self.urgent_batch.acquire().await;
            tokio::task::yield_now().await;
        }
        Some(slot)
    }

    async fn admit_new_run(&self) -> Option<Slot<'_>> {
        if self.is_still_shedding() {
            return None;
        }
        // The last quarter is kept for the requests that continue a run.
        let slot = Slot::take(&self.in_flight, self.limit - self.limit / 4)?;
        let capacity = self.regrow_queue();
        let is_recovering = capacity < self.limit;
        if is_recovering || self.in_flight.load(Relaxed) > QUEUEING_THRESHOLD * self.threads {
            let _queued = Slot::take(&self.queue_length, capacity)?;
            let _permit = self.batch.acquire().await;
            tokio::task::yield_now().await;
            self.note_queue_use();
        }
        Some(slot)
    }

    /// Shedding ends once the queue is down to half of its least capacity.
    fn is_still_shedding(&self) -> bool {
        if !self.is_shedding.load(Relaxed) {
            return false;
        }
        if self.queue_length.load(Relaxed) > self.least_queue() / 2 {
            return true;
        }
        self.is_shedding.store(false, Relaxed);
        false
    }

    fn refuse(&self) -> Problem {
        self.note_queue_use();
        self.refused.fetch_add(1, Relaxed);
        self.is_shedding.store(true, Relaxed);
        // The update fails only if the queue is at its least capacity already.
        let _ = self.queue_capacity.fetch_update(Relaxed, Relaxed, |capacity| {
            (capacity > self.least_queue()).then(|| capacity - 1)
        });
        Problem::congestion("too many requests are under way")
    }

    /// Gives the queue back the capacity that it has earned by standing empty. Returns its capacity.
    fn regrow_queue(&self) -> usize {
        let capacity = self.queue_capacity.load(Relaxed);
        if capacity >= self.limit || self.queue_length.load(Relaxed) > 0 {
            return capacity;
        }
        let earned = (self.note_queue_use() / MICROS_PER_RUN) as usize;
        let capacity = capacity.saturating_add(earned.saturating_mul(self.threads)).min(self.limit);
        self.queue_capacity.store(capacity, Relaxed);
        capacity
    }

    /// Notes that the queue is in use now. Returns the microseconds since it last was.
    fn note_queue_use(&self) -> u64 {
        let now = self.started.elapsed().as_micros() as u64;
        now.saturating_sub(self.queue_last_used.swap(now, Relaxed))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use futures::FutureExt;

    use super::*;

    const NEW: Class = Class::Ordinary;
    const CONTINUED: Class = Class::Continuing;

    fn admit_at_once(admission: &Admission, class: Class) -> Option<Slot<'_>> {
        admission.admit(class).now_or_never().expect("it was queued").ok()
    }

    #[tokio::test]
    async fn the_last_quarter_is_kept_for_runs_under_way() {
        let admission = Admission::new(4, 1);
        let mut slots: Vec<_> = (0..3).map(|_| admit_at_once(&admission, NEW).unwrap()).collect();
        assert!(admit_at_once(&admission, NEW).is_none());
        slots.push(admit_at_once(&admission, CONTINUED).unwrap());
        assert!(admit_at_once(&admission, CONTINUED).is_none());

        slots.clear();
        assert!(admit_at_once(&admission, NEW).is_some());
    }

    #[tokio::test]
    async fn only_new_runs_are_queued_in_a_burst() {
        let admission = Admission::new(4096, 1);
        let _slots: Vec<_> =
            (0..QUEUEING_THRESHOLD).map(|_| admit_at_once(&admission, NEW).unwrap()).collect();
        assert!(admit_at_once(&admission, CONTINUED).is_some());
        assert!(admission.admit(NEW).now_or_never().is_none());
        assert!(admission.admit(NEW).await.is_ok());
    }

    #[tokio::test]
    async fn an_urgent_run_overtakes_the_queue_and_a_deferrable_one_does_not_join_it() {
        let admission = Admission::new(4096, 1);
        let _slots: Vec<_> =
            (0..QUEUEING_THRESHOLD).map(|_| admit_at_once(&admission, NEW).unwrap()).collect();
        let mut queue: Vec<_> = (0..200).map(|_| Box::pin(admission.admit(NEW))).collect();
        assert!(queue.iter_mut().all(|waiting| waiting.now_or_never().is_none()));
        assert!(admit_at_once(&admission, Class::Deferrable).is_none());
        assert!(admission.admit(Class::Urgent).await.is_ok());
    }

    #[tokio::test(start_paused = true)]
    async fn refusals_shorten_the_queue_and_idle_time_restores_it() {
        let admission = Admission::new(1000, 1);
        for _ in 0..2000 {
            admission.refuse();
        }
        assert_eq!(admission.regrow_queue(), MIN_QUEUE_CAPACITY);

        tokio::time::advance(Duration::from_micros(100 * MICROS_PER_RUN)).await;
        assert_eq!(admission.regrow_queue(), MIN_QUEUE_CAPACITY + 100);
        tokio::time::advance(Duration::from_secs(1)).await;
        assert_eq!(admission.regrow_queue(), 1000);
    }
}
