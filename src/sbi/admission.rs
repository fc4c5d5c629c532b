//! Which requests a listener takes on, and when they begin.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use tokio::runtime::Handle;
use tokio::sync::Semaphore;
use tokio::time::Instant;

use super::{Payload, Problem};

/// With more requests than this under way for each thread, new runs take turns.
const CROWD: usize = 512;

/// How many of them begin, for each thread, before all other work that is ready has been done.
const TURN: usize = 16;

/// How many may wait for a turn, for each thread, however long an overload lasts.
const SHORT_QUEUE: usize = 64;

/// About the CPU time of a run. A queue that stood empty for so long could have served one more.
const MICROS_PER_RUN: u64 = 64;

const REASON: &str = "too many requests are under way";

pub(super) struct Admission {
    limit: usize,
    threads: usize,
    under_way: AtomicUsize,
    waiting: AtomicUsize,
    /// How many runs may wait. A long queue rides out a burst, but under a load that lasts it only
    /// makes each run later and dearer. So each refusal takes a place away, and time in which
    /// the queue is empty gives them back.
    places: AtomicUsize,
    /// When the queue was last in use, in microseconds since `started`.
    last_used: AtomicU64,
    started: Instant,
    /// From a refusal until half of the short queue is free.
    shedding: AtomicBool,
    turns: Semaphore,
    /// Written once, as whatever a refusal costs is taken from the runs that complete.
    refusal: Option<Payload>,
}

/// One in a count, until it is dropped.
pub(super) struct Counted<'a>(&'a AtomicUsize);

impl<'a> Counted<'a> {
    fn up_to(limit: usize, count: &'a AtomicUsize) -> Option<Self> {
        let one_more = |count| (count < limit).then(|| count + 1);
        count.fetch_update(Relaxed, Relaxed, one_more).ok().map(|_| Self(count))
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl Admission {
    pub(super) fn new(limit: usize) -> Self {
        let threads = Handle::current().metrics().num_workers();
        Self {
            limit,
            threads,
            under_way: AtomicUsize::new(0),
            waiting: AtomicUsize::new(0),
            places: AtomicUsize::new(limit),
            last_used: AtomicU64::new(0),
            started: Instant::now(),
            shedding: AtomicBool::new(false),
            turns: Semaphore::new(TURN * threads),
            refusal: Problem::congestion(REASON).payload(),
        }
    }

    /// Gives a request its room, once it may begin.
    pub(super) async fn admit(&self, continues_run: bool) -> Result<Counted<'_>, Problem> {
        let room = match continues_run {
            true => Counted::up_to(self.limit, &self.under_way),
            false => self.admit_new_run().await,
        };
        room.ok_or_else(|| {
            self.note_use();
            self.shedding.store(true, Relaxed);
            self.refuse()
        })
    }

    /// Whether new runs can be refused on sight, which is cheaper than to try each.
    pub(super) fn is_shedding(&self) -> bool {
        let has_room = || self.waiting.load(Relaxed) <= SHORT_QUEUE * self.threads / 2;
        if self.shedding.load(Relaxed) && has_room() {
            self.shedding.store(false, Relaxed);
        }
        self.shedding.load(Relaxed)
    }

    pub(super) fn refuse(&self) -> Problem {
        let one_fewer = |places| (places > SHORT_QUEUE * self.threads).then(|| places - 1);
        let _ = self.places.fetch_update(Relaxed, Relaxed, one_fewer);
        Problem::congestion(REASON).with_payload(self.refusal.clone())
    }

    async fn admit_new_run(&self) -> Option<Counted<'_>> {
        // The last quarter is kept for runs under way, whose first half is already paid for.
        let room = Counted::up_to(self.limit - self.limit / 4, &self.under_way)?;
        // Thousands of runs that are all half done do not fit the processor's caches, and each then
        // costs far more. So in a storm they wait here, before they have any state.
        let places = self.places();
        if places < self.limit || self.under_way.load(Relaxed) > CROWD * self.threads {
            let _waiting = Counted::up_to(places, &self.waiting)?;
            let _turn = self.turns.acquire().await;
            tokio::task::yield_now().await;
            self.note_use();
        }
        Some(room)
    }

    fn places(&self) -> usize {
        let places = self.places.load(Relaxed);
        if places >= self.limit || self.waiting.load(Relaxed) > 0 {
            return places;
        }
        let earned = (self.note_use() / MICROS_PER_RUN) as usize;
        let places = places.saturating_add(earned.saturating_mul(self.threads)).min(self.limit);
        self.places.store(places, Relaxed);
        places
    }

    /// Returns the microseconds since the use before.
    fn note_use(&self) -> u64 {
        let now = self.started.elapsed().as_micros() as u64;
        now.saturating_sub(self.last_used.swap(now, Relaxed))
    }
}
