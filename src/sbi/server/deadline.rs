//! The time limit that a caller sets with `3gpp-Sbi-Max-Rsp-Time` (TS 29.500 6.11.2).

use std::time::Duration;

use http::HeaderMap;
use tokio::time::{Instant, timeout_at};

use crate::sbi::message::headers::{self, MAX_RSP_TIME, SENDER_TIMESTAMP};
use crate::sbi::message::{Cause, Problem};
use crate::sbi::time;

/// `3gpp-Sbi-Max-Rsp-Time` has at most five digits.
const LONGEST_WAIT: Duration = Duration::from_millis(99_999);

/// When the sender of a request stops waiting, if it has said so.
pub(super) fn of(headers: &HeaderMap, arrived: Instant) -> Option<Instant> {
    let wait = Duration::from_millis(headers::text(headers, &MAX_RSP_TIME)?.trim().parse().ok()?);
    let sent = headers::text(headers, &SENDER_TIMESTAMP).and_then(time::parse_sender_timestamp);
    let since_sent = sent.and_then(|sent| sent.elapsed().ok());
    let now = Instant::now();
    Some(now + time_left(wait, since_sent, now - arrived))
}

/// What is left of `wait`. It runs from when the request was sent, if that is known and plausible:
/// a request that seems older than any wait was not under way so long, but one clock is wrong.
fn time_left(wait: Duration, since_sent: Option<Duration>, since_arrival: Duration) -> Duration {
    let age = since_sent.filter(|age| *age <= LONGEST_WAIT).unwrap_or(since_arrival);
    wait.min(LONGEST_WAIT).saturating_sub(age)
}

/// Runs `work` until the deadline. Work that is late already is not begun.
pub(super) async fn enforce<T>(
    deadline: Option<Instant>,
    work: impl Future<Output = Result<T, Problem>>,
) -> Result<T, Problem> {
    let Some(deadline) = deadline else { return work.await };
    if deadline <= Instant::now() {
        return Err(too_late());
    }
    match timeout_at(deadline, work).await {
        // The calls that the work makes have the same deadline, and may notice it first.
        Ok(Err(_)) if deadline <= Instant::now() => Err(too_late()),
        Ok(result) => result,
        Err(_) => Err(too_late()),
    }
}

fn too_late() -> Problem {
    Cause::TimedOutRequest.because("3gpp-Sbi-Max-Rsp-Time has passed")
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn the_wait_runs_from_sending_or_else_from_arrival() {
        assert_eq!(time_left(10 * SECOND, Some(3 * SECOND), SECOND), 7 * SECOND);
        assert_eq!(time_left(10 * SECOND, Some(11 * SECOND), SECOND), Duration::ZERO);
        assert_eq!(time_left(10 * SECOND, None, SECOND), 9 * SECOND);
    }

    #[test]
    fn a_wrong_clock_and_an_endless_wait_are_not_believed() {
        assert_eq!(time_left(10 * SECOND, Some(100 * SECOND), SECOND), 9 * SECOND);
        assert_eq!(time_left(Duration::MAX, None, Duration::ZERO), LONGEST_WAIT);
    }
}
