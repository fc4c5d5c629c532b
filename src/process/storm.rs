//! Keeps a storm of failures from flooding the log.
//!
//! Each kind of line has an allowance of its own, so a storm of one kind hides no other. A kind is
//! a place in the code, together with its `outcome` if the line has one.

use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tracing::callsite::Identifier;
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;

/// How many lines of a kind may come at once, and how many a second after that.
const BURST: f64 = 200.;
const RATE: f64 = 10.;

const SUMMARY_INTERVAL: Duration = Duration::from_secs(5);

static KINDS: LazyLock<Mutex<HashMap<(Identifier, String), Allowance>>> =
    LazyLock::new(Mutex::default);

pub(super) struct Limiter;

impl<S: Subscriber> Layer<S> for Limiter {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        // Whoever asks for a line on every answer wants them all.
        if LevelFilter::current() >= LevelFilter::DEBUG {
            return true;
        }
        let mut outcome = Outcome::default();
        event.record(&mut outcome);
        let metadata = event.metadata();
        let now = Instant::now();
        let mut kinds = kinds();
        let new = Allowance { metadata, lines: BURST, counted: now, suppressed: 0 };
        kinds.entry((metadata.callsite(), outcome.0)).or_insert(new).allows(now)
    }
}

/// Says now and then how many lines were left out. It never returns.
pub(super) fn keep_summing_up() {
    loop {
        std::thread::sleep(SUMMARY_INTERVAL);
        sum_up();
    }
}

pub(super) fn sum_up() {
    let mut storms = Vec::new();
    for ((_, outcome), allowance) in kinds().iter_mut().filter(|(_, it)| it.suppressed > 0) {
        let kind = if outcome.is_empty() { allowance.metadata.target() } else { outcome };
        storms.push((kind.to_owned(), std::mem::take(&mut allowance.suppressed)));
    }
    for (kind, lines) in storms {
        metrics::counter!("auth5g_log_lines_suppressed_total").increment(lines);
        tracing::warn!(kind, lines, "lines were left out, as too many of their kind came at once");
    }
}

fn kinds() -> MutexGuard<'static, HashMap<(Identifier, String), Allowance>> {
    KINDS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A token bucket.
struct Allowance {
    metadata: &'static Metadata<'static>,
    lines: f64,
    counted: Instant,
    suppressed: u64,
}

impl Allowance {
    fn allows(&mut self, now: Instant) -> bool {
        let earned = now.saturating_duration_since(self.counted).as_secs_f64() * RATE;
        self.lines = (self.lines + earned).min(BURST);
        self.counted = now;
        if self.lines < 1. {
            self.suppressed += 1;
            return false;
        }
        self.lines -= 1.;
        true
    }
}

/// The field `outcome` of a line. Its values are constants, so there are few kinds.
#[derive(Default)]
struct Outcome(String);

impl Visit for Outcome {
    fn record_str(&mut self, field: &Field, value: &str) {
        if field.name() == "outcome" {
            value.clone_into(&mut self.0);
        }
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}
