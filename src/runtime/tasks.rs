//! Tasks whose end is noticed.

use std::any::type_name;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures::FutureExt;
use tokio::sync::SetOnce;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

/// A task that a node cannot do without is gone.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the task {task} has {how}")]
pub(crate) struct TaskFailure {
    task: &'static str,
    how: &'static str,
}

/// The first failure among the tasks of a node, once there has been one.
pub(crate) type FirstFailure = Arc<SetOnce<TaskFailure>>;

/// Tasks that must run until they are told to stop. Dropping this ends them.
pub(crate) struct Tasks {
    running: JoinSet<()>,
    stop: CancellationToken,
    failure: FirstFailure,
}

impl Tasks {
    pub(crate) fn new(failure: FirstFailure) -> Self {
        Self { running: JoinSet::new(), stop: CancellationToken::new(), failure }
    }

    /// Starts a task. It is a failure if it panics, or ends before [`Self::stop`].
    pub(crate) fn spawn<F: Future<Output = ()> + Send + 'static>(&mut self, work: F) {
        let stop = self.stop.clone();
        let first_failure = self.failure.clone();
        self.running.spawn(async move {
            let how = match AssertUnwindSafe(work).catch_unwind().await {
                Ok(()) if stop.is_cancelled() => return,
                Ok(()) => "ended",
                Err(_panic) => "panicked",
            };
            let task = type_name::<F>().trim_end_matches("::{{closure}}");
            let failure = TaskFailure { task, how };
            // Only the first is kept, as later ones are likely to follow from it.
            let _ = first_failure.set(failure.clone());
            tracing::error!("{failure}");
        });
    }

    /// Is cancelled when the tasks are to finish their work and end.
    pub(crate) fn stop_token(&self) -> CancellationToken {
        self.stop.clone()
    }

    /// Tells the tasks to end, and waits until they have.
    pub(crate) async fn stop(&mut self) {
        self.stop.cancel();
        while self.running.join_next().await.is_some() {}
    }

    /// Ends the tasks wherever they are.
    pub(crate) async fn abort(&mut self) {
        self.running.shutdown().await;
    }
}

#[cfg(test)]
mod tests {
    use super::{FirstFailure, Tasks};

    async fn brief() {}

    #[tokio::test]
    async fn a_task_that_ends_unasked_is_named() {
        let failure = FirstFailure::default();
        let mut tasks = Tasks::new(failure.clone());
        tasks.spawn(brief());
        assert!(failure.wait().await.to_string().ends_with("brief has ended"));
    }

    #[tokio::test]
    async fn a_task_that_is_stopped_or_aborted_has_not_failed() {
        let failure = FirstFailure::default();
        let mut tasks = Tasks::new(failure.clone());
        tasks.spawn(std::future::pending());
        tasks.abort().await;
        tasks.spawn(tasks.stop_token().cancelled_owned());
        tasks.stop().await;
        assert!(failure.get().is_none());
    }
}
