//! The lines that wait for the disk. No lock is held while the disk is used.

use std::mem;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How many octets may wait. That is about 15,000 authentications.
const MAX_OCTETS: usize = 8 << 20;

/// Strangers may fill only this much, so that they cannot crowd out the lines about keys.
const MAX_OCTETS_OF_STRANGERS: usize = MAX_OCTETS / 2;

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    /// Wakes the writer.
    work: Condvar,
    /// Wakes those who wait for a flush.
    progress: Condvar,
}

#[derive(Default)]
struct State {
    lines: Vec<u8>,
    /// Whether the writer sleeps until there is a line. Otherwise it comes by itself.
    is_writer_idle: bool,
    is_closed: bool,
    /// How many lines have ever been lost.
    lost: u64,
    /// How many of those the last flush knew of.
    lost_before_flush: u64,
    flushes_asked: u64,
    flushes_done: u64,
}

impl State {
    fn is_urgent(&self) -> bool {
        self.is_closed || self.flushes_done < self.flushes_asked
    }
}

/// What the writer must know besides the lines that it has taken.
pub(super) struct Turn {
    /// How many lines have ever been lost.
    pub(super) lost: u64,
    /// The number of the latest flush, if that waits for these lines.
    pub(super) flush: Option<u64>,
    pub(super) is_last: bool,
}

impl Queue {
    /// Keeps a line, or counts it as lost.
    pub(super) fn push(&self, line: &str, is_from_stranger: bool) {
        let limit = if is_from_stranger { MAX_OCTETS_OF_STRANGERS } else { MAX_OCTETS };
        let mut state = self.lock();
        if state.lines.len() + line.len() > limit {
            drop(state);
            self.count_lost(1);
            return;
        }
        state.lines.extend_from_slice(line.as_bytes());
        if mem::take(&mut state.is_writer_idle) {
            self.work.notify_one();
        }
    }

    pub(super) fn count_lost(&self, lines: u64) {
        self.lock().lost += lines;
        metrics::counter!("auth5g_audit_lines_lost_total").increment(lines);
    }

    /// Lets lines gather for `pause`, waits until there is work, and puts the lines into `batch`.
    pub(super) fn take(&self, pause: Duration, batch: &mut Vec<u8>) -> Turn {
        let gathered = self.work.wait_timeout_while(self.lock(), pause, |it| !it.is_urgent());
        let (mut state, _) = gathered.unwrap_or_else(PoisonError::into_inner);
        while state.lines.is_empty() && !state.is_urgent() {
            state.is_writer_idle = true;
            state = self.work.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        batch.clear();
        mem::swap(batch, &mut state.lines);
        let flush = (state.flushes_done < state.flushes_asked).then_some(state.flushes_asked);
        Turn { lost: state.lost, flush, is_last: state.is_closed }
    }

    /// Blocks until the writer has dealt with every line so far. Returns whether it did so in time,
    /// and no line has been lost since the last flush.
    pub(super) fn flush(&self, patience: Duration) -> bool {
        let mut state = self.lock();
        state.flushes_asked += 1;
        let number = state.flushes_asked;
        self.work.notify_one();
        let done = self.progress.wait_timeout_while(state, patience, |it| it.flushes_done < number);
        let (mut state, wait) = done.unwrap_or_else(PoisonError::into_inner);
        let is_whole = state.lost == state.lost_before_flush;
        state.lost_before_flush = state.lost;
        is_whole && !wait.timed_out()
    }

    pub(super) fn finish_flush(&self, number: u64) {
        self.lock().flushes_done = number;
        self.progress.notify_all();
    }

    /// Has the writer write what is left, and end.
    pub(super) fn close(&self) {
        self.lock().is_closed = true;
        self.work.notify_one();
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{MAX_OCTETS, Queue};

    #[test]
    fn strangers_leave_room_for_others_and_what_does_not_fit_is_counted() {
        let queue = Queue::default();
        let line = "a".repeat(MAX_OCTETS / 4);
        for is_from_stranger in [true, true, true, false, false, false] {
            queue.push(&line, is_from_stranger);
        }
        let mut batch = Vec::new();
        assert_eq!(queue.take(Duration::ZERO, &mut batch).lost, 2);
        assert_eq!(batch.len(), MAX_OCTETS);
    }

    #[test]
    fn a_flush_gives_up_on_a_writer_that_does_not_come() {
        let queue = Queue::default();
        queue.push("a\n", false);
        assert!(!queue.flush(Duration::from_millis(1)));
    }
}
