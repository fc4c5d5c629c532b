//! Says on standard error how far a long command is.

use std::time::{Duration, Instant};

use crate::process::log;

const INTERVAL: Duration = Duration::from_secs(2);

pub(crate) struct Progress {
    /// What has happened to the records that are counted, such as "copied".
    what: &'static str,
    pub(crate) count: usize,
    last_said: Instant,
}

impl Progress {
    pub(crate) fn new(what: &'static str) -> Self {
        Self { what, count: 0, last_said: Instant::now() }
    }

    pub(crate) fn add(&mut self, count: usize) {
        self.count += count;
        if self.last_said.elapsed() >= INTERVAL {
            self.last_said = Instant::now();
            log::write_line(&format!("{} records {} so far", self.count, self.what));
        }
    }
}
