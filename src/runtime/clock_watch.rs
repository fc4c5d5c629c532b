//! Notices when the system's clock is set.

use std::time::{Duration, Instant};

use crate::sbi::time;

const INTERVAL: Duration = Duration::from_secs(1);

/// A smaller step, such as a leap second, is not worth a line.
const TOLERANCE: Duration = Duration::from_secs(2);

/// Logs each jump. It never returns.
pub(crate) async fn keep_watching() {
    let mut last = Reading::now();
    loop {
        tokio::time::sleep(INTERVAL).await;
        let reading = Reading::now();
        if let Some(seconds) = reading.jump_since(&last) {
            tracing::warn!(seconds, "the system's clock has jumped");
        }
        last = reading;
    }
}

/// The system's clock, beside the monotonic one, which nobody sets.
struct Reading {
    system: Duration,
    monotonic: Instant,
}

impl Reading {
    fn now() -> Self {
        Self { system: time::unix(), monotonic: Instant::now() }
    }

    /// By how many seconds the clock has been put forward, or back if they are negative.
    fn jump_since(&self, earlier: &Self) -> Option<i64> {
        let expected = earlier.system + (self.monotonic - earlier.monotonic);
        let seconds = self.system.as_secs_f64() - expected.as_secs_f64();
        (self.system.abs_diff(expected) > TOLERANCE).then_some(seconds.round() as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, Reading};

    #[test]
    fn a_step_either_way_is_a_jump_but_a_pause_of_the_process_is_not() {
        let first = Reading { system: Duration::from_secs(10_000), ..Reading::now() };
        let jump = |system, elapsed| {
            let monotonic = first.monotonic + Duration::from_secs(elapsed);
            Reading { system: Duration::from_secs(system), monotonic }.jump_since(&first)
        };
        assert_eq!(jump(17_201, 1), Some(7200));
        assert_eq!(jump(2_801, 1), Some(-7200));
        assert_eq!(jump(10_600, 600), None);
        assert_eq!(jump(10_000, 1), None);
    }
}
