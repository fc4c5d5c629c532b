//! A bounded queue from callers to the store's threads.

use std::sync::{Arc, Mutex, PoisonError, mpsc};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::store::error::Error;

/// How many jobs may wait. Further callers keep their jobs until there is room, so the job of a
/// request that is cancelled meanwhile takes no memory here.
pub(super) const CAPACITY: usize = 4096;

pub(super) fn bounded<J>() -> (Sender<J>, Receiver<J>) {
    let (jobs, receiver) = mpsc::channel();
    (Sender { jobs, room: Arc::new(Semaphore::new(CAPACITY)) }, Receiver(Mutex::new(receiver)))
}

/// The callers' end. To drop it closes the queue.
pub(super) struct Sender<J> {
    jobs: mpsc::Sender<(J, OwnedSemaphorePermit)>,
    room: Arc<Semaphore>,
}

impl<J> Sender<J> {
    pub(super) async fn send(&self, job: J) -> Result<(), Error> {
        let permit = self.room.clone().acquire_owned().await.map_err(|_| stopped())?;
        self.jobs.send((job, permit)).map_err(|_| stopped())
    }
}

/// The threads' end.
pub(super) struct Receiver<J>(Mutex<mpsc::Receiver<(J, OwnedSemaphorePermit)>>);

impl<J> Receiver<J> {
    /// Waits for a job. Returns `None` once the queue is closed and empty.
    pub(super) fn next(&self) -> Option<J> {
        Some(self.0.lock().unwrap_or_else(PoisonError::into_inner).recv().ok()?.0)
    }

    /// Takes up to `limit` of the jobs that are waiting already.
    pub(super) fn waiting(&self, limit: usize) -> Vec<J> {
        let jobs = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        jobs.try_iter().take(limit).map(|(job, _)| job).collect()
    }
}

pub(super) fn stopped() -> Error {
    Error::Unavailable("its thread has stopped".into())
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;

    use super::{CAPACITY, bounded};

    #[test]
    fn a_full_queue_holds_callers_back_and_keeps_nothing_of_those_that_leave() {
        let (sender, receiver) = bounded();
        let sent = (0..2 * CAPACITY).filter_map(|job| sender.send(job).now_or_never());
        assert_eq!(sent.count(), CAPACITY);
        assert_eq!(receiver.waiting(usize::MAX), Vec::from_iter(0..CAPACITY));
        assert!(sender.send(0).now_or_never().is_some());
    }
}
