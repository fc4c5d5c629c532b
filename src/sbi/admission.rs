//! Which requests a listener takes on, and when they begin.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use super::{Payload, Problem};

/// With more requests than this under way for each thread, new runs take turns.
const CROWD: usize = 512;

/// How many of them begin, for each thread, before all other work that is ready has been done.
const TURN: usize = 16;

/// How many may wait for a turn, for each thread, in an overload.
const SHORT_QUEUE: usize = 512;

const REASON: &str = "too many requests are under way";

pub(super) struct Admission {
    limit: usize,
    threads: usize,
    under_way: AtomicUsize,
    waiting: AtomicUsize,
    /// From when the limit is reached until no run waits. A long queue is there to ride out a
    /// burst; under a load that lasts, it only makes each run later and dearer.
    overloaded: AtomicBool,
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
            overloaded: AtomicBool::new(false),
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
            self.shedding.store(true, Relaxed);
            self.refusal()
        })
    }

    pub(super) fn is_overloaded(&self) -> bool {
        self.lasts(&self.overloaded, 0)
    }

    /// Whether new runs can be refused on sight, which is cheaper than to try each.
    pub(super) fn is_shedding(&self) -> bool {
        self.lasts(&self.shedding, SHORT_QUEUE * self.threads / 2)
    }

    pub(super) fn refusal(&self) -> Problem {
        Problem::congestion(REASON).with_payload(self.refusal.clone())
    }

    async fn admit_new_run(&self) -> Option<Counted<'_>> {
        // The last quarter is kept for runs under way, whose first half is already paid for.
        let Some(room) = Counted::up_to(self.limit - self.limit / 4, &self.under_way) else {
            self.overloaded.store(true, Relaxed);
            return None;
        };
        // Thousands of runs that are all half done do not fit the processor's caches, and each then
        // costs far more. So in a storm they wait here, before they have any state.
        let is_overloaded = self.is_overloaded();
        if is_overloaded || self.under_way.load(Relaxed) > CROWD * self.threads {
            let longest = if is_overloaded { SHORT_QUEUE * self.threads } else { usize::MAX };
            let _waiting = Counted::up_to(longest, &self.waiting)?;
            let _turn = self.turns.acquire().await;
            tokio::task::yield_now().await;
        }
        Some(room)
    }

    /// Whether a state holds, which ends once no more than so many runs wait.
    fn lasts(&self, state: &AtomicBool, waiting: usize) -> bool {
        if state.load(Relaxed) && self.waiting.load(Relaxed) <= waiting {
            state.store(false, Relaxed);
        }
        state.load(Relaxed)
    }
}
