//! Lets the messages for each peer wait on their own.
//!
//! A peer that is well is sent a bounded number at once. One that keeps failing is only probed,
//! however many wait for it, and its first success lets them all go.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use tokio::sync::{Mutex as AsyncMutex, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep};

const CONCURRENT_ATTEMPTS: usize = 64;

/// After this many failures in a row a peer counts as down.
const FAILURES_OF_AN_OUTAGE: u32 = 8;

const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const REPORT_INTERVAL: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Lanes(Mutex<HashMap<String, Weak<Lane>>>);

impl Lanes {
    /// The lane of a peer, which lasts as long as a message holds it.
    pub(super) fn of(&self, peer: &str) -> Arc<Lane> {
        let mut lanes = lock(&self.0);
        if let Some(lane) = lanes.get(peer).and_then(Weak::upgrade) {
            return lane;
        }
        let lane = Arc::new(Lane {
            attempts: Arc::new(Semaphore::new(CONCURRENT_ATTEMPTS)),
            first_probe: Arc::default(),
            later_probe: Arc::default(),
            health: Mutex::default(),
        });
        lanes.insert(peer.to_owned(), Arc::downgrade(&lane));
        lane
    }

    pub(super) fn sweep(&self) {
        lock(&self.0).retain(|_, lane| lane.strong_count() > 0);
    }
}

pub(super) struct Lane {
    attempts: Arc<Semaphore>,
    /// New messages probe apart from those that have failed. Otherwise a few that the peer never
    /// takes would hold up all the others.
    first_probe: Arc<AsyncMutex<()>>,
    later_probe: Arc<AsyncMutex<()>>,
    health: Mutex<Health>,
}

#[derive(Default)]
struct Health {
    failures: u32,
    reported: Option<Instant>,
}

/// The right to make one attempt, until it is dropped.
pub(super) enum Turn {
    Attempt { _slot: OwnedSemaphorePermit },
    Probe { _turn: OwnedMutexGuard<()> },
}

/// How much a failure is worth saying.
#[derive(Debug, PartialEq)]
pub(super) enum Report {
    Failure,
    Outage,
    Nothing,
}

impl Lane {
    pub(super) fn is_down(&self) -> bool {
        lock(&self.health).failures >= FAILURES_OF_AN_OUTAGE
    }

    /// A turn, if that needs no waiting.
    pub(super) fn try_turn(&self) -> Option<Turn> {
        let slot = self.attempts.clone().try_acquire_owned().ok()?;
        (!self.is_down()).then_some(Turn::Attempt { _slot: slot })
    }

    pub(super) async fn turn(&self, is_first: bool) -> Turn {
        let probe = if is_first { &self.first_probe } else { &self.later_probe };
        loop {
            if self.is_down() {
                let turn = probe.clone().lock_owned().await;
                if self.is_down() {
                    sleep(PROBE_INTERVAL).await;
                    return Turn::Probe { _turn: turn };
                }
            } else if let Ok(slot) = self.attempts.clone().acquire_owned().await
                && !self.is_down()
            {
                return Turn::Attempt { _slot: slot };
            }
        }
    }

    /// Notes that the peer has answered, and returns whether that ends an outage.
    pub(super) fn succeeded(&self) -> bool {
        std::mem::take(&mut *lock(&self.health)).failures >= FAILURES_OF_AN_OUTAGE
    }

    pub(super) fn failed(&self) -> Report {
        let mut health = lock(&self.health);
        health.failures = health.failures.saturating_add(1);
        if health.failures < FAILURES_OF_AN_OUTAGE {
            return Report::Failure;
        }
        if health.reported.is_some_and(|at| at.elapsed() < REPORT_INTERVAL) {
            return Report::Nothing;
        }
        health.reported = Some(Instant::now());
        Report::Outage
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use futures::future::join_all;
    use tokio::time::Instant;

    use super::{FAILURES_OF_AN_OUTAGE, Lanes, PROBE_INTERVAL, Report};

    #[tokio::test(start_paused = true)]
    async fn a_peer_that_is_down_is_probed_and_holds_up_no_other() {
        let lanes = Lanes::default();
        let down = lanes.of("down");
        let reports: Vec<_> = (0..=FAILURES_OF_AN_OUTAGE).map(|_| down.failed()).collect();
        assert!(reports.ends_with(&[Report::Failure, Report::Outage, Report::Nothing]));
        assert!(down.try_turn().is_none());
        assert!(lanes.of("well").try_turn().is_some());

        // The third probe succeeds, and the other messages follow it at once.
        let start = Instant::now();
        let times = join_all((0..100).map(async |number| {
            let _turn = down.turn(false).await;
            if number == 2 {
                assert!(down.succeeded());
            }
            start.elapsed().as_millis() / PROBE_INTERVAL.as_millis()
        }));
        let times = times.await;
        assert_eq!((&times[..4], times[99]), (&[1, 2, 3, 3][..], 3));
    }
}
