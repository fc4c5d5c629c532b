//! Keeps some of the table of runs for each function, so that none can shut the others out.
//!
//! Runs go into the common room of the table while there is any. Beyond it, each function has a
//! reserve of its own. A store counts only the whole table, so the reserves are counted here, and
//! each replica has its own.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::run_id::{RunId, RunKey};

/// Each function's reserve is the limit divided by this.
const DIVISOR: usize = 16;

/// When each run in a function's reserve was stored.
type Reserve = HashMap<RunKey, Instant>;

pub(super) struct Reserves {
    limit: usize,
    lifetime: Duration,
    by_nf_type: Mutex<Vec<(&'static str, Reserve)>>,
}

impl Reserves {
    pub(super) fn new(limit: usize, lifetime: Duration) -> Self {
        Self { limit, lifetime, by_nf_type: Mutex::default() }
    }

    /// Gives a function a reserve, unless it has one.
    pub(super) fn open(&self, nf_type: &'static str) {
        let mut reserves = self.lock();
        if reserves.iter().all(|(known, _)| *known != nf_type) {
            reserves.push((nf_type, Reserve::new()));
        }
    }

    /// How many runs the table takes from whichever function.
    pub(super) fn common_room(&self) -> usize {
        let functions = self.lock().len();
        self.limit - functions * self.size(functions)
    }

    /// A function that is alone needs no reserve.
    fn size(&self, functions: usize) -> usize {
        if functions > 1 { self.limit / DIVISOR } else { 0 }
    }

    /// Counts a run against its function's reserve, and returns true, unless that is full. A run
    /// that `has_begun` earlier is never turned away.
    pub(super) fn claim(&self, nf_type: &str, id: &RunId, has_begun: bool) -> bool {
        let mut reserves = self.lock();
        let size = self.size(reserves.len());
        let Some((_, reserve)) = reserves.iter_mut().find(|(known, _)| *known == nf_type) else {
            return has_begun;
        };
        let has_room = has_begun || reserve.len() < size;
        if has_room {
            reserve.insert(id.key, Instant::now());
        }
        has_room
    }

    /// Notes that a run has left the table.
    pub(super) fn release(&self, id: &RunId) {
        for (_, reserve) in self.lock().iter_mut().filter(|(_, reserve)| !reserve.is_empty()) {
            reserve.remove(&id.key);
        }
    }

    /// Notes that a run has been stored anew, in the place of one that may have been counted.
    pub(super) fn renew(&self, id: &RunId) {
        for (_, reserve) in self.lock().iter_mut() {
            if let Some(since) = reserve.get_mut(&id.key) {
                *since = Instant::now();
            }
        }
    }

    /// Frees the room of runs that have expired, or that another replica has ended.
    pub(super) fn sweep(&self) {
        let now = Instant::now();
        for (_, reserve) in self.lock().iter_mut() {
            reserve.retain(|_, since| now - *since < self.lifetime);
        }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(&'static str, Reserve)>> {
        self.by_nf_type.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
