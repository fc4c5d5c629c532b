//! Where the requests of one HTTP/2 connection run.
//!
//! If each is a task of its own, idle threads steal them, and the threads then contend for the
//! connection's lock and pass its memory back and forth. So a connection runs its first requests
//! in its own task. Only those that pile up behind them become tasks, which any thread can take.
//! With two threads and 64 authentications in flight, one takes about 40% less CPU time this way.

use std::future::poll_fn;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use hyper::rt::Executor;

/// hyper's executor for one connection.
#[derive(Clone)]
pub(super) struct Streams(Arc<Mutex<Waiting>>);

struct Waiting {
    /// The requests that hyper has just read.
    new: Vec<BoxFuture<'static, ()>>,
    /// How many more the connection's task may take.
    room: usize,
}

impl Streams {
    pub(super) fn keeping(room: usize) -> Self {
        Self(Arc::new(Mutex::new(Waiting { new: Vec::new(), room })))
    }

    /// Runs the connection together with its requests. Those that outlast it are dropped.
    pub(super) async fn run(&self, connection: impl Future<Output = ()>) {
        let mut connection = pin!(connection);
        let mut kept = FuturesUnordered::new();
        poll_fn(|context| {
            if connection.poll_unpin(context).is_ready() {
                return Poll::Ready(());
            }
            // hyper starts requests only while it is polled, so these need no wake-up.
            kept.extend(self.lock().new.drain(..));
            let before = kept.len();
            while let Poll::Ready(Some(())) = kept.poll_next_unpin(context) {}
            self.lock().room += before - kept.len();
            Poll::Pending
        })
        .await
    }

    fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for Streams {
    fn execute(&self, request: F) {
        let mut waiting = self.lock();
        if waiting.room == 0 {
            tokio::spawn(request);
            return;
        }
        waiting.room -= 1;
        // As in a task of its own, a panic ends only its request.
        waiting.new.push(AssertUnwindSafe(request).catch_unwind().map(|_| ()).boxed());
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;
    use tokio::task;

    use super::{Executor, Streams};

    /// Starts a request that tells which task it has run in.
    fn start(streams: &Streams) -> oneshot::Receiver<task::Id> {
        let (tell, told) = oneshot::channel();
        streams.execute(async { tell.send(task::id()).unwrap() });
        told
    }

    #[tokio::test]
    async fn requests_become_tasks_only_while_there_is_no_room_and_a_panic_frees_its_own() {
        let connection = async {
            let streams = Streams::keeping(2);
            let requests = async {
                streams.execute(async { panic!("on purpose") });
                let kept = start(&streams);
                let spawned = start(&streams);
                assert_eq!(kept.await.unwrap(), task::id());
                assert_ne!(spawned.await.unwrap(), task::id());
                for kept in [start(&streams), start(&streams)] {
                    assert_eq!(kept.await.unwrap(), task::id());
                }
            };
            streams.run(requests).await;
        };
        tokio::spawn(connection).await.unwrap();
    }
}
