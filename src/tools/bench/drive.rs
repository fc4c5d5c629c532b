//! Starts runs at a pace, and times them.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use hdrhistogram::Histogram;
use indicatif::ProgressBar;
use tokio::task::{JoinError, JoinSet};
use tokio::time::{Instant, sleep_until};

use super::{Pace, Runner};

/// At a fixed rate, a run that would be one more than this fails at once, so that a dead server
/// cannot make the driver run out of memory.
const MAX_IN_FLIGHT: usize = 50_000;

pub(super) struct Tally {
    /// Of the runs that succeeded, in microseconds.
    pub(super) latencies: Histogram<u64>,
    pub(super) first_failure: Option<String>,
    pub(super) took: Duration,
}

impl Tally {
    fn add(&mut self, outcome: Result<Result<Duration, String>, JoinError>) {
        match outcome.unwrap_or_else(|error| Err(error.to_string())) {
            Ok(latency) => self.latencies.saturating_record(latency.as_micros() as u64),
            Err(failure) => drop(self.first_failure.get_or_insert(failure)),
        }
    }
}

/// At a fixed rate a run is timed from when it was due, not from when it began: a stall then
/// shows in every run that it held up (no coordinated omission).
pub(super) async fn drive(
    runner: &Arc<Runner>,
    numbers: Range<u64>,
    pace: Pace,
    progress: &ProgressBar,
) -> Tally {
    let latencies = Histogram::new_with_max(3_600_000_000, 3).expect("constant bounds");
    let mut tally = Tally { latencies, first_failure: None, took: Duration::ZERO };
    let (started, mut running) = (Instant::now(), JoinSet::new());
    for (count, number) in numbers.enumerate() {
        let due = match pace {
            Pace::Closed(in_flight) => {
                if running.len() >= in_flight {
                    running.join_next().await.into_iter().for_each(|outcome| tally.add(outcome));
                }
                Instant::now()
            }
            Pace::Fixed(rate) => {
                let due = started + Duration::from_secs_f64(count as f64 / rate);
                wait_until(due).await;
                std::iter::from_fn(|| running.try_join_next()).for_each(|done| tally.add(done));
                if running.len() >= MAX_IN_FLIGHT {
                    tally.add(Ok(Err("too many runs are unanswered".into())));
                    continue;
                }
                due
            }
        };
        let runner = runner.clone();
        running.spawn(async move {
            runner.run(number).await.map(|()| due.elapsed()).map_err(|error| error.to_string())
        });
        if count % 256 == 0 {
            progress.set_position(count as u64);
        }
    }
    while let Some(outcome) = running.join_next().await {
        tally.add(outcome);
    }
    Tally { took: started.elapsed(), ..tally }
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
