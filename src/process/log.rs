//! The log, which never makes the service wait.
//!
//! A line is put into a bounded queue, and a thread of its own writes it to standard error. If the
//! reader stalls or is gone, lines are lost and counted.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;
use std::{mem, thread};

use serde_json::json;
use tracing::Level;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{EnvFilter, Registry, reload};

use super::filter::Choice;
use super::storm::{self, Limiter};
use crate::config::{LogFormat, LogLevel};

/// How many octets may wait, besides those that are being written.
const QUEUE_OCTETS: usize = 1024 * 1024;

/// How long the last lines get before the process ends without them.
pub(crate) const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);

static QUEUE: Queue = Queue {
    state: Mutex::new(State { lines: Vec::new(), lost: 0, has_writer: false, is_writing: false }),
    filled: Condvar::new(),
    written: Condvar::new(),
};

/// Changes the filter of the log, once that has started.
static FILTER: OnceLock<reload::Handle<EnvFilter, Registry>> = OnceLock::new();

static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Logs to standard error, at `level` unless `RUST_LOG` says otherwise.
pub(crate) fn start_logging(format: LogFormat, level: LogLevel) {
    set_format(format);
    let choice = choose(level);
    let (filter, handle) = reload::Layer::new(choice.filter());
    FILTER.get_or_init(|| handle);
    let subscriber = tracing_subscriber::registry().with(filter).with(Limiter);
    let lines = tracing_subscriber::fmt::layer().with_writer(|| &QUEUE);
    match format {
        LogFormat::Json => subscriber.with(lines.json().flatten_event(true)).init(),
        LogFormat::Text => subscriber.with(lines.with_ansi(io::stderr().is_terminal())).init(),
    }
    for part in choice.unusable {
        report(
            Level::WARN,
            &format!("RUST_LOG: {part:?} is not a level like warn, and is ignored"),
        );
    }
    // Without a thread to spare, the summary comes only at the end.
    let _ = thread::Builder::new().name("auth5g-storms".into()).spawn(storm::keep_summing_up);
}

fn choose(level: LogLevel) -> Choice {
    Choice::new(level, &std::env::var("RUST_LOG").unwrap_or_default())
}

pub(super) fn set_level(level: LogLevel) {
    if let Some(handle) = FILTER.get() {
        // This fails only if the subscriber is gone, which the global one never is.
        let _ = handle.reload(choose(level).filter());
    }
}

/// Sets the form of what [`report`] writes, which may be before the log has started.
pub(super) fn set_format(format: LogFormat) {
    IS_JSON.store(format == LogFormat::Json, Relaxed);
}

/// Writes what the operator must see at any level: a fatal error, or a fault of the level itself.
pub(super) fn report(level: Level, message: &str) {
    if IS_JSON.load(Relaxed) {
        let timestamp = jiff::Timestamp::now().to_string();
        let level = level.as_str();
        let line = json!({ "timestamp": timestamp, "level": level, "message": message, "target": "auth5g" });
        write_line(&line.to_string());
    } else if level == Level::ERROR {
        write_line(&format!("error: {message}"));
    } else {
        write_line(&format!("warning: {message}"));
    }
}

/// Reports panics in the log. By default they go straight to standard error, which may block.
pub(crate) fn log_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let backtrace = std::backtrace::Backtrace::capture();
        tracing::error!(panic = panic.to_string(), %backtrace, "a thread has panicked");
    }));
}

/// Writes a line to standard error, after those that have been logged.
pub(crate) fn write_line(text: &str) {
    QUEUE.push(format!("{text}\n").as_bytes());
}

/// Writes to standard output, after the lines that have been logged, and does not wait for that.
pub(crate) fn print_in_background(text: String) -> io::Result<()> {
    thread::Builder::new().name("auth5g-stdout".into()).spawn(move || {
        flush(FLUSH_TIMEOUT);
        // Nobody need be reading.
        let _ = io::stdout().write_all(text.as_bytes());
    })?;
    Ok(())
}

/// Waits until all lines have been written, or the time is up.
pub(crate) fn flush(timeout: Duration) {
    let is_busy = |state: &mut State| state.is_writing || !state.lines.is_empty();
    let _state = QUEUE.written.wait_timeout_while(QUEUE.lock(), timeout, is_busy);
}

struct Queue {
    state: Mutex<State>,
    filled: Condvar,
    written: Condvar,
}

struct State {
    lines: Vec<u8>,
    /// The lines that have been lost since the log last said so.
    lost: u64,
    has_writer: bool,
    is_writing: bool,
}

impl Queue {
    fn push(&'static self, line: &[u8]) {
        let mut state = self.lock();
        if !state.has_writer {
            // If the system has no thread to spare, the next line tries again.
            let writer = thread::Builder::new().name("auth5g-log".into());
            state.has_writer = writer.spawn(|| self.keep_writing()).is_ok();
        }
        if state.lines.len() >= QUEUE_OCTETS {
            drop(state);
            return self.count_lost(1);
        }
        state.lines.extend_from_slice(line);
        self.filled.notify_one();
    }

    fn keep_writing(&self) {
        loop {
            let lines = self.take_lines();
            if io::stderr().write_all(&lines).is_ok() {
                self.report_lost();
            } else {
                self.count_lost(lines.iter().filter(|octet| **octet == b'\n').count() as u64);
            }
            self.lock().is_writing = false;
            self.written.notify_all();
        }
    }

    fn take_lines(&self) -> Vec<u8> {
        let state = self.filled.wait_while(self.lock(), |state| state.lines.is_empty());
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        state.is_writing = true;
        mem::take(&mut state.lines)
    }

    fn count_lost(&self, lines: u64) {
        self.lock().lost += lines;
        metrics::counter!("auth5g_log_lines_lost_total").increment(lines);
    }

    /// Says how many lines were lost, once there is room to say it.
    fn report_lost(&self) {
        let mut state = self.lock();
        if state.lost == 0 || state.lines.len() >= QUEUE_OCTETS / 2 {
            return;
        }
        let lines = mem::take(&mut state.lost);
        drop(state);
        tracing::warn!(lines, "lines of the log were lost, as its reader did not take them");
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The subscriber writes each line in one call.
impl Write for &'static Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.push(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
