//! Counting and timing a step that nearly always ends in the same few ways.

use std::sync::OnceLock;

use http::StatusCode;
use metrics::{Counter, Histogram, IntoF64};
use tokio::time::Instant;

/// The seconds since an instant, as a value for a histogram. The clock is read only if metrics are
/// being recorded. Without metrics, that saves five readings for each authentication.
pub(crate) struct Since(pub(crate) Instant);

impl IntoF64 for Since {
    fn into_f64(self) -> f64 {
        self.0.elapsed().as_secs_f64()
    }
}

/// Keeps the time series of a step's frequent outcomes, so that they are not looked up by their
/// labels each time. That saves 1.7% of the instructions of an authentication.
///
/// Each method takes a closure that looks the series up.
#[derive(Default)]
pub(crate) struct Meter {
    seconds: OnceLock<Histogram>,
    /// One for each status from 200 to 204.
    successes: [OnceLock<Counter>; 5],
    congestion: OnceLock<Counter>,
}

impl Meter {
    /// Records how long the step took.
    pub(crate) fn time(&self, started: Instant, series: impl FnOnce() -> Histogram) {
        self.seconds.get_or_init(series).record(Since(started));
    }

    /// Counts a step that was refused for congestion.
    pub(super) fn count_congestion(&self, series: impl FnOnce() -> Counter) {
        self.congestion.get_or_init(series).increment(1);
    }

    /// Counts a step that ended with `status`, or without an answer.
    pub(crate) fn count(&self, status: Option<StatusCode>, series: impl FnOnce() -> Counter) {
        let index = status.and_then(|status| status.as_u16().checked_sub(200));
        match index.and_then(|index| self.successes.get(usize::from(index))) {
            Some(kept) => kept.get_or_init(series).increment(1),
            None => series().increment(1),
        }
    }
}
