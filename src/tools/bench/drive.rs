//! Starts runs at a pace, and times them.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use hdrhistogram::Histogram;
use indicatif::ProgressBar;
use tokio::task::{JoinError, JoinSet};
use tokio::time::{Instant, sleep_until};

use super::plan::Pace;
use super::runner::Runner;
use crate::lab;

/// At a fixed rate, a run that would be one more than this fails at once, so that a dead server
/// cannot make the driver run out of memory.
const MAX_IN_FLIGHT: usize = 50_000;

/// The longest latency that the histogram tells apart, which is an hour.
const MAX_LATENCY_MICROS: u64 = 3_600_000_000;

/// The progress bar is updated once in this many runs.
const PROGRESS_STEP: usize = 256;

/// What became of a number of runs.
pub(super) struct Tally {
    pub(super) wanted: u64,
    /// The latencies of the runs that succeeded, in microseconds.
    pub(super) latencies: Histogram<u64>,
    pub(super) first_failure: Option<String>,
    pub(super) elapsed: Duration,
}

impl Tally {
    fn new() -> Self {
        let latencies = Histogram::new_with_max(MAX_LATENCY_MICROS, 3).expect("constant bounds");
        Self { wanted: 0, latencies, first_failure: None, elapsed: Duration::ZERO }
    }

    pub(super) fn latency_ms(&self, quantile: f64) -> f64 {
        self.latencies.value_at_quantile(quantile) as f64 / 1e3
    }

    fn add(&mut self, outcome: Result<Result<Duration, lab::Error>, JoinError>) {
        match outcome {
            Ok(Ok(latency)) => self.latencies.saturating_record(latency.as_micros() as u64),
            Ok(Err(error)) => self.add_failure(error),
            Err(panic) => self.add_failure(panic),
        }
    }

    fn add_failure(&mut self, failure: impl Display) {
        self.first_failure.get_or_insert_with(|| failure.to_string());
    }
}

/// Carries out a run for each of `numbers`.
///
/// At a fixed rate a run is timed from when it was due, not from when it began: a stall then
/// shows in every run that it held up (no coordinated omission).
pub(super) async fn drive(
    runner: &Arc<Runner>,
    numbers: impl Iterator<Item = u64>,
    pace: Pace,
    progress: &ProgressBar,
) -> Tally {
    let mut tally = Tally::new();
    let started = Instant::now();
    let mut running = JoinSet::new();
    for (count, number) in numbers.enumerate() {
        tally.wanted += 1;
        let due = match pace {
            Pace::Closed(in_flight) => {
                if running.len() >= in_flight
                    && let Some(outcome) = running.join_next().await
                {
                    tally.add(outcome);
                }
                Instant::now()
            }
            Pace::Fixed(rate) => {
                let due = started + Duration::from_secs_f64(count as f64 / rate);
                wait_until(due).await;
                while let Some(outcome) = running.try_join_next() {
                    tally.add(outcome);
                }
                if running.len() >= MAX_IN_FLIGHT {
                    tally.add_failure("too many runs are unanswered");
                    continue;
                }
                due
            }
        };
        let runner = runner.clone();
        running.spawn(async move {
            runner.run(number).await?;
            Ok(due.elapsed())
        });
        if count % PROGRESS_STEP == 0 {
            progress.set_position(count as u64);
        }
    }
    while let Some(outcome) = running.join_next().await {
        tally.add(outcome);
    }
    tally.elapsed = started.elapsed();
    tally
}

/// The timer can be late by more than a run takes, and that would count as the server's latency.
/// So the last of the wait is spent letting the other tasks run.
async fn wait_until(due: Instant) {
    const TIMER_ERROR: Duration = Duration::from_millis(3);
    if due > Instant::now() + TIMER_ERROR {
        sleep_until(due - TIMER_ERROR).await;
    }
    while due > Instant::now() {
        tokio::task::yield_now().await;
    }
}
