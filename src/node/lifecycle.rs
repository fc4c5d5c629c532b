//! The tasks of a node, and the order in which they end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// Deliveries that are cut short stay in the store, so they need not hold up the end for long.
const BACKGROUND_GRACE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Lifecycle {
    pub(super) is_draining: Arc<AtomicBool>,
    /// How long the node serves on once it has been told to stop.
    pub(super) drain_time: Duration,
    pub(super) registrations: Stoppable,
    pub(super) listeners: Stoppable,
    /// Work that an answer has left behind.
    pub(super) background: TaskTracker,
    /// Tasks that never end by themselves.
    pub(super) daemons: JoinSet<()>,
}

/// Tasks that finish their work and end when `stop` is cancelled.
#[derive(Default)]
pub(super) struct Stoppable {
    pub(super) stop: CancellationToken,
    pub(super) tasks: JoinSet<()>,
}

impl Stoppable {
    async fn stop(&mut self) {
        self.stop.cancel();
        while self.tasks.join_next().await.is_some() {}
    }
}

impl Lifecycle {
    pub(super) async fn shut_down(&mut self) {
        self.is_draining.store(true, Ordering::Relaxed);
        tokio::join!(self.registrations.stop(), tokio::time::sleep(self.drain_time));
        self.listeners.stop().await;
        self.background.close();
        let _ = tokio::time::timeout(BACKGROUND_GRACE, self.background.wait()).await;
        self.daemons.shutdown().await;
    }
}
