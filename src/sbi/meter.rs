//! Counting and timing a step that nearly always ends in the same few ways.

use std::sync::OnceLock;
use std::time::Duration;

use http::StatusCode;
use metrics::{Counter, Histogram};

/// Keeps the series of a step's successes, as finding one by its labels costs many times more
/// than adding to it.
#[derive(Default)]
pub(crate) struct Meter {
    seconds: OnceLock<Histogram>,
    /// From 200 to 204.
    successes: [OnceLock<Counter>; 5],
}

impl Meter {
    pub(crate) fn time(&self, took: Duration, series: impl FnOnce() -> Histogram) {
        self.seconds.get_or_init(series).record(took);
    }

    pub(crate) fn count(&self, status: Option<StatusCode>, series: impl FnOnce() -> Counter) {
        let index = status.and_then(|status| status.as_u16().checked_sub(200));
        match index.and_then(|index| self.successes.get(usize::from(index))) {
            Some(kept) => kept.get_or_init(series).increment(1),
            None => series().increment(1),
        }
    }
}
