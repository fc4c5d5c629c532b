//! The time by which records expire.
//!
//! Expiries are stored as times since 1970, so that they outlast the process. But the system's
//! clock can be wrong for a moment. This one is set from it at the start, goes on by elapsed time,
//! and follows a jump only once that has lasted.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::sbi::time;

/// A greater difference from the system's clock is a jump. All times here are in milliseconds.
const TOLERANCE: u64 = 2_000;

/// How long a jump must last before it is followed.
const SETTLING: u64 = 15 * 60_000;

pub(super) struct Clock {
    origin: Instant,
    /// The time that the system's clock showed at the start.
    started: u64,
    /// The time at `origin`, as it is believed now.
    offset: AtomicU64,
    jump: Mutex<Option<Jump>>,
}

/// A jump that has not been followed yet.
#[derive(Clone, Copy)]
struct Jump {
    /// The offset that the system's clock now implies.
    offset: u64,
    /// The elapsed time at which it was first seen.
    seen: u64,
}

impl Clock {
    pub(super) fn new() -> Self {
        Self::starting_at(system_time())
    }

    fn starting_at(time: u64) -> Self {
        Self { origin: Instant::now(), started: time, offset: time.into(), jump: Mutex::default() }
    }

    pub(super) fn now(&self) -> u64 {
        self.offset.load(Ordering::Relaxed) + self.elapsed()
    }

    /// Compares this clock with the system's, and returns the expiries that may be acted on.
    pub(super) fn tick(&self) -> RangeInclusive<u64> {
        self.tick_at(self.elapsed(), system_time())
    }

    fn tick_at(&self, elapsed: u64, system: u64) -> RangeInclusive<u64> {
        self.follow(elapsed, system.saturating_sub(elapsed));
        // The system's clock may have been wrong at the start. What had expired by then counts as
        // absent, but is kept until there has been time to notice that.
        let earliest = if elapsed < 2 * SETTLING { self.started + 1 } else { 0 };
        earliest..=self.offset.load(Ordering::Relaxed) + elapsed
    }

    fn follow(&self, elapsed: u64, offset: u64) {
        let mut jump = self.jump.lock().unwrap_or_else(PoisonError::into_inner);
        let ours = self.offset.load(Ordering::Relaxed);
        let seconds = (offset as i64 - ours as i64) / 1000;
        if offset.abs_diff(ours) <= TOLERANCE {
            if jump.take().is_some() {
                tracing::info!("the system's clock is back");
            }
            return;
        }
        match jump.filter(|jump| jump.offset.abs_diff(offset) <= TOLERANCE) {
            None => {
                tracing::warn!(seconds, "the clock has jumped; records expire by elapsed time");
                *jump = Some(Jump { offset, seen: elapsed });
            }
            Some(Jump { seen, .. }) if elapsed.saturating_sub(seen) >= SETTLING => {
                tracing::warn!(seconds, "the clock's jump has lasted; records now expire by it");
                self.offset.store(offset, Ordering::Relaxed);
                *jump = None;
            }
            Some(_) => {}
        }
    }

    fn elapsed(&self) -> u64 {
        self.origin.elapsed().as_millis() as u64
    }
}

pub(super) fn system_time() -> u64 {
    time::unix().as_millis() as u64
}

#[cfg(test)]
mod tests {
    use super::{Clock, SETTLING};

    const START: u64 = 1_800_000_000_000;
    const MONTH: u64 = 31 * 24 * 3_600_000;

    #[test]
    fn short_jumps_are_not_followed_however_many_there_are() {
        let clock = Clock::starting_at(START);
        for round in 0..9 {
            let wrong = if round % 3 == 2 { START - MONTH } else { START + MONTH };
            for (elapsed, base) in [(0, wrong), (SETTLING - 2, wrong), (SETTLING - 1, START)] {
                let elapsed = round * SETTLING + elapsed;
                assert_eq!(*clock.tick_at(elapsed, base + elapsed).end(), START + elapsed);
            }
        }
    }

    #[test]
    fn a_jump_that_lasts_is_followed() {
        let clock = Clock::starting_at(START);
        assert_eq!(*clock.tick_at(0, START + MONTH).end(), START);
        let later = START + MONTH + SETTLING;
        assert_eq!(*clock.tick_at(SETTLING, later).end(), later);
        assert!(clock.now() >= START + MONTH);
    }

    #[test]
    fn a_start_during_a_jump_destroys_nothing() {
        let clock = Clock::starting_at(START + MONTH);
        let expiry = START + MONTH / 2;
        for elapsed in (0..4 * SETTLING).step_by(60_000) {
            let base = if elapsed < SETTLING / 2 { START + MONTH } else { START };
            assert!(!clock.tick_at(elapsed, base + elapsed).contains(&expiry));
        }
        assert!(clock.now() < expiry);
    }

    #[test]
    fn what_expired_before_the_start_is_freed_in_the_end() {
        let clock = Clock::starting_at(START);
        assert!(clock.tick_at(2 * SETTLING, START + 2 * SETTLING).contains(&(START - 1)));
    }
}
