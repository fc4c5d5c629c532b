//! The log, which never makes the service wait.
//!
//! A line is put into a bounded queue, and a thread of its own writes it to standard error. If the
//! reader stalls or is gone, lines are lost and counted.

use std::io::{self, IsTerminal, Write};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{mem, thread};

use tracing_subscriber::EnvFilter;

use crate::config::LogFormat;

/// How many octets may wait, besides those that are being written.
const QUEUE_OCTETS: usize = 1024 * 1024;

/// How long the last lines get before the process ends without them.
pub(crate) const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);

static QUEUE: Queue = Queue {
    state: Mutex::new(State { lines: Vec::new(), lost: 0, has_writer: false, is_writing: false }),
    filled: Condvar::new(),
    written: Condvar::new(),
};

/// Logs to standard error, at `level` unless `RUST_LOG` says otherwise.
pub(crate) fn start_logging(format: LogFormat, level: &str) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|directives| !directives.is_empty());
    let directives = wanted.as_deref().unwrap_or(level);
    // At their finest levels these crates print what passes through them, tokens included.
    let filter = EnvFilter::new(format!("{directives},h2=off,hyper=off,hyper_util=off"));
    let builder = tracing_subscriber::fmt().with_env_filter(filter).with_writer(|| &QUEUE);
    match format {
        LogFormat::Json => builder.json().flatten_event(true).init(),
        LogFormat::Text => builder.with_ansi(io::stderr().is_terminal()).init(),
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
