//! Runs that cannot move to another process, as a part of them is a TLS connection.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedRwLockWriteGuard, RwLock};
use tokio::time::timeout;
use tokio_util::task::TaskTracker;
use tokio_util::task::task_tracker::TaskTrackerToken;

#[derive(Clone, Default)]
pub(crate) struct Pinned {
    under_way: TaskTracker,
    gate: Arc<RwLock<()>>,
}

impl Pinned {
    /// Waits while new runs of this kind are held back.
    pub(crate) async fn may_begin(&self) {
        let _passed = self.gate.read().await;
    }

    /// Counts a run until the token is dropped.
    pub(crate) fn token(&self) -> TaskTrackerToken {
        self.under_way.token()
    }

    /// Holds new runs back until the guard is dropped, and gives the others some time to end.
    pub(crate) async fn hold_back(&self, patience: Duration) -> OwnedRwLockWriteGuard<()> {
        let guard = self.gate.clone().write_owned().await;
        self.under_way.close();
        if timeout(patience, self.under_way.wait()).await.is_err() {
            let count = self.under_way.len();
            tracing::info!(count, "EAP-TLS or EAP-TTLS handshakes have not ended in time");
        }
        guard
    }
}
