//! How long to wait for the answer to each transmission of a request (RFC 5080 2.2.1).

use std::time::Duration;

/// The RFC's MRT, which bounds one wait.
const MAX_WAIT: Duration = Duration::from_secs(16);

/// The RFC's MRD, which bounds all the waits together.
const MAX_DURATION: Duration = Duration::from_secs(30);

/// The RFC's RAND, which keeps requests that were lost together from being repeated together.
pub(super) fn jitter() -> f64 {
    rand::random_range(-0.1..=0.1)
}

/// The waits, of which each is about twice the one before. A first wait that is configured to be
/// longer than a bound takes the place of that bound.
pub(super) fn waits(
    first: Duration,
    mut jitter: impl FnMut() -> f64,
) -> impl Iterator<Item = Duration> {
    let longest = MAX_WAIT.max(first);
    let mut left = MAX_DURATION.max(first);
    let mut previous: Option<Duration> = None;
    std::iter::from_fn(move || {
        let jitter = jitter();
        let wait = match previous.map(|previous| previous.mul_f64(2.0 + jitter)) {
            None => first.mul_f64(1.0 + jitter),
            Some(doubled) if doubled > longest => longest.mul_f64(1.0 + jitter),
            Some(doubled) => doubled,
        };
        previous = Some(wait);
        let wait = wait.min(left);
        left -= wait;
        (!wait.is_zero()).then_some(wait)
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{jitter, waits};

    fn in_milliseconds(first: u64, jitter: f64) -> Vec<u32> {
        let waits = waits(Duration::from_millis(first), || jitter);
        waits.map(|wait| (wait.as_secs_f64() * 1000.0).round() as u32).collect()
    }

    #[test]
    fn waits_double_and_end_after_30_seconds() {
        assert_eq!(in_milliseconds(1000, 0.0), [1000, 2000, 4000, 8000, 15_000]);
        assert_eq!(in_milliseconds(10_000, 0.0), [10_000, 16_000, 4000]);
        assert_eq!(in_milliseconds(60_000, 0.0), [60_000]);
    }

    #[test]
    fn waits_vary_by_a_tenth() {
        assert_eq!(in_milliseconds(1000, 0.1)[..3], [1100, 2310, 4851]);
        assert_eq!(in_milliseconds(10_000, -0.1), [9000, 14_400, 6600]);
        let drawn: Vec<_> = (0..100).map(|_| jitter()).collect();
        assert!(drawn.iter().all(|value| value.abs() <= 0.1));
        assert!(drawn.iter().any(|value| *value != drawn[0]));
    }
}
