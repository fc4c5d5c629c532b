//! The thread that takes lines from the queue to the file.

use std::time::Duration;

use super::file::{ShortWrite, TrailFile};
use super::line::Line;
use super::queue::Queue;

/// How long lines gather after a write, so that a busy node makes few system calls.
const PAUSE: Duration = Duration::from_millis(20);

pub(super) struct Writer {
    file: TrailFile,
    /// How many lost lines the file has been told of.
    admitted_losses: u64,
    is_failing: bool,
}

impl Writer {
    pub(super) fn new(file: TrailFile) -> Self {
        Self { file, admitted_losses: 0, is_failing: false }
    }

    /// Writes until the queue is closed.
    pub(super) fn run(mut self, queue: &Queue) {
        let mut batch = Vec::new();
        loop {
            let turn = queue.take(PAUSE, &mut batch);
            self.admit_losses(turn.lost);
            if !batch.is_empty() {
                self.write(&batch, queue);
            }
            if let Some(number) = turn.flush {
                if let Err(error) = self.file.sync() {
                    tracing::error!(%error, "the audit trail may not have reached the disk");
                }
                queue.finish_flush(number);
            }
            if turn.is_last {
                return;
            }
        }
    }

    /// Notes in the file how many lines are missing from it. If that fails, the next turn does it.
    fn admit_losses(&mut self, lost: u64) {
        let count = lost - self.admitted_losses;
        if count > 0 && self.file.append(Line::lines_lost(count).finish().as_bytes()).is_ok() {
            self.admitted_losses = lost;
            tracing::warn!(count, "lines of the audit trail have been lost");
        }
    }

    fn write(&mut self, batch: &[u8], queue: &Queue) {
        let Err(ShortWrite { written, error }) = self.file.append(batch) else {
            self.is_failing = false;
            return;
        };
        let unwritten = batch[written..].iter().filter(|octet| **octet == b'\n');
        queue.count_lost(unwritten.count() as u64);
        if !self.is_failing {
            tracing::error!(%error, "the audit trail cannot be written, and its lines are lost");
        }
        self.is_failing = true;
    }
}
