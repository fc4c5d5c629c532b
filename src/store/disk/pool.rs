//! Threads for the work that may wait for the disk, but needs no commit.
//!
//! They are not the runtime's blocking threads, because a runtime waits for those when it ends.

use std::sync::Arc;
use std::{io, thread};

use tokio::sync::oneshot;

use super::queue::{self, Sender, stopped};
use crate::store::error::Error;

const THREADS: usize = 4;

type Job = Box<dyn FnOnce() + Send>;

pub(super) struct Pool(Sender<Job>);

impl Pool {
    /// Starts the threads, which end after the pool is dropped.
    pub(super) fn start() -> io::Result<Self> {
        let (sender, receiver) = queue::bounded::<Job>();
        let receiver = Arc::new(receiver);
        for _ in 0..THREADS {
            let jobs = receiver.clone();
            thread::Builder::new().name("auth5g-read".into()).spawn(move || {
                while let Some(job) = jobs.next() {
                    job();
                }
            })?;
        }
        Ok(Self(sender))
    }

    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (caller, result) = oneshot::channel();
        let job = move || {
            // The caller may have stopped waiting.
            let _ = caller.send(work());
        };
        self.0.send(Box::new(job)).await?;
        result.await.map_err(|_| stopped())
    }
}
