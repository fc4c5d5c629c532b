//! Which requests a listener takes on, and when they begin.

use tokio::runtime::Handle;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::Problem;

/// With more requests than this under way for each thread, new runs take turns.
const CROWD: usize = 512;

/// How many of them begin, for each thread, before all other work that is ready has been done.
const TURN: usize = 16;

pub(super) struct Admission {
    limit: usize,
    room: Semaphore,
    crowd: usize,
    turns: Semaphore,
}

impl Admission {
    pub(super) fn new(limit: usize) -> Self {
        let threads = Handle::current().metrics().num_workers();
        let (room, turns) = (Semaphore::new(limit), Semaphore::new(TURN * threads));
        Self { limit, room, crowd: CROWD * threads, turns }
    }

    /// The last quarter of the room is kept for runs under way, whose first half is already paid for.
    pub(super) fn admit(&self, continues_run: bool) -> Result<SemaphorePermit<'_>, Problem> {
        let reserved = if continues_run { 0 } else { self.limit / 4 };
        let permit =
            self.room.try_acquire().ok().filter(|_| self.room.available_permits() >= reserved);
        permit.ok_or_else(|| Problem::congestion("too many requests are under way"))
    }

    /// Thousands of runs that are all half done do not fit the processor's caches, and each then
    /// costs far more. So in a storm they wait here, before they have any state.
    pub(super) async fn take_turn(&self) {
        if self.limit - self.room.available_permits() > self.crowd {
            let _turn = self.turns.acquire().await;
            tokio::task::yield_now().await;
        }
    }
}
