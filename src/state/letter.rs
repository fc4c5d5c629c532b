//! When a message that waits for delivery is next tried. The time is passed in, as a duration
//! since 1970.

use std::time::Duration;

use serde::{Deserialize, Serialize};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
pub(super) const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// A message with its schedule. This is part of the stored format.
#[derive(Serialize, Deserialize)]
pub(super) struct Letter<M> {
    pub(super) message: M,
    pub(super) failures: u32,
    /// When it was posted, in milliseconds.
    posted: u64,
    /// When it may next be tried, in milliseconds.
    due: u64,
}

impl<M> Letter<M> {
    pub(super) fn new(message: M, now: Duration) -> Self {
        let now = now.as_millis() as u64;
        Self { message, failures: 0, posted: now, due: now }
    }

    pub(super) fn age(&self, now: Duration) -> Duration {
        now.saturating_sub(Duration::from_millis(self.posted))
    }

    /// Keeps anyone from trying it before `time`.
    pub(super) fn hold_until(&mut self, time: Duration) {
        self.due = time.as_millis() as u64;
    }

    /// Counts a failed attempt. The pause doubles with each.
    pub(super) fn back_off(&mut self, now: Duration) {
        let pause = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(self.failures));
        self.failures = self.failures.saturating_add(1);
        self.hold_until(now + pause.min(LONGEST_PAUSE));
    }

    /// When it will be due, or `None` if it is due now.
    pub(super) fn waits_until(&self, now: Duration) -> Option<Duration> {
        let due = Duration::from_millis(self.due);
        // A time further off than any pause comes from a clock that has since been put back.
        (now < due && due <= now + 2 * LONGEST_PAUSE).then_some(due)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::Letter;

    const NOW: Duration = Duration::from_secs(1_000_000);

    #[test]
    fn pauses_double_up_to_a_limit() {
        let mut letter = Letter::new((), NOW);
        assert_eq!(letter.waits_until(NOW), None);
        let mut pauses = Vec::new();
        for _ in 0..40 {
            letter.back_off(NOW);
            pauses.push((letter.waits_until(NOW).unwrap() - NOW).as_millis());
        }
        assert_eq!(pauses[..7], [500, 1000, 2000, 4000, 8000, 16_000, 30_000]);
        assert_eq!(pauses[39], 30_000);
    }

    #[test]
    fn a_clock_that_is_put_back_does_not_hold_a_letter() {
        let mut letter = Letter::new((), NOW);
        letter.back_off(NOW);
        assert_eq!(letter.waits_until(NOW - Duration::from_secs(3600)), None);
    }
}
