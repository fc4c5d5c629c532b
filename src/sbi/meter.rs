//! Counting and timing a step that nearly always ends in the same few ways.

use std::sync::OnceLock;

use http::StatusCode;
use metrics::{Counter, Histogram, IntoF64};
use tokio::time::Instant;

/// The seconds since then, for a histogram. The clock is read only if there is a recorder.
pub(crate) struct Since(pub(crate) Instant);

impl IntoF64 for Since {
    fn into_f64(self) -> f64 {
        self.0.elapsed().as_secs_f64()
    }
}

/// Keeps the series of a step's frequent endings, as finding one by its labels costs many times
/// more than adding to it.
#[derive(Default)]
pub(crate) struct Meter {
    seconds: OnceLock<Histogram>,
    /// From 200 to 204.
    successes: [OnceLock<Counter>; 5],
    congestion: OnceLock<Counter>,
}

impl Meter {
    pub(crate) fn time(&self, started: Instant, series: impl FnOnce() -> Histogram) {
        self.seconds.get_or_init(series).record(Since(started));
    }

    pub(super) fn count_congestion(&self, series: impl FnOnce() -> Counter) {
        self.congestion.get_or_init(series).increment(1);
    }

    pub(crate) fn count(&self, status: Option<StatusCode>, series: impl FnOnce() -> Counter) {
        let index = status.and_then(|status| status.as_u16().checked_sub(200));
        match index.and_then(|index| self.successes.get(usize::from(index))) {
            Some(kept) => kept.get_or_init(series).increment(1),
            None => series().increment(1),
        }
    }
}
