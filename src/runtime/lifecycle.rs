//! The tasks of a node, and the order in which they end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::time::{sleep, timeout};
use tokio_util::task::TaskTracker;

use super::drain::Drain;
use super::reload::Reloads;
use super::sockets::SocketStock;
use super::tasks::{FirstFailure, Tasks};
use crate::audit::Recording;
use crate::config::Settings;

/// Deliveries that are cut short stay in the store, so they need not hold up the end for long.
const BACKGROUND_GRACE: Duration = Duration::from_secs(2);

/// How long the last lines of the audit trail may take to reach the disk.
const AUDIT_GRACE: Duration = Duration::from_secs(1);

/// What shutting down may take beyond the drain and the requests' grace: two seconds for the NRF,
/// the background's grace, and that of the audit trail.
const OTHER_STEPS: Duration = Duration::from_secs(5);

pub(crate) struct Lifecycle {
    pub(crate) is_draining: Arc<AtomicBool>,
    pub(crate) failure: FirstFailure,
    /// How long the node serves on once it has been told to stop.
    drain_time: Duration,
    shutdown_time: Duration,
    pub(crate) registrations: Tasks,
    pub(crate) sockets: SocketStock,
    pub(crate) listeners: Tasks,
    /// Work that an answer has left behind.
    pub(crate) background: TaskTracker,
    /// Tasks that never end by themselves.
    pub(crate) daemons: Tasks,
    /// Tasks that send on what has been observed, up to the last request.
    pub(super) exports: Tasks,
    pub(crate) reloads: Reloads,
    /// This comes last, so that the tasks are dropped before the trail is.
    pub(crate) recording: Option<Recording>,
}

/// The longest that shutting down takes.
pub(crate) fn shutdown_time(settings: &Settings) -> Duration {
    Drain::time(settings) + settings.limits.of_listener().grace + OTHER_STEPS
}

impl Lifecycle {
    pub(crate) fn new(settings: &Settings) -> Self {
        let failure = FirstFailure::default();
        Self {
            is_draining: Arc::default(),
            drain_time: Drain::time(settings),
            shutdown_time: shutdown_time(settings),
            registrations: Tasks::new(failure.clone()),
            sockets: SocketStock::default(),
            listeners: Tasks::new(failure.clone()),
            background: TaskTracker::new(),
            daemons: Tasks::new(failure.clone()),
            exports: Tasks::new(failure.clone()),
            reloads: Reloads::default(),
            recording: None,
            failure,
        }
    }

    /// Each step has a deadline of its own, but a task whose thread is blocked keeps none.
    pub(crate) async fn shut_down(&mut self) {
        if timeout(self.shutdown_time, self.stop_in_order()).await.is_err() {
            tracing::error!("a task does not end, and is left behind");
        }
    }

    async fn stop_in_order(&mut self) {
        self.is_draining.store(true, Ordering::Relaxed);
        tokio::join!(self.registrations.stop(), sleep(self.drain_time));
        // No successor will take the connections that would queue at a socket.
        self.sockets.take();
        self.stop_serving().await;
    }

    /// Stops all but the registrations, which a successor will carry on with.
    pub(crate) async fn stop_for_successor(&mut self) -> Tasks {
        if timeout(self.shutdown_time, self.stop_serving()).await.is_err() {
            tracing::error!("a task does not end, and is left behind");
        }
        std::mem::replace(&mut self.registrations, Tasks::new(self.failure.clone()))
    }

    async fn stop_serving(&mut self) {
        self.listeners.stop().await;
        // A daemon with a peer to take leave of counts as background work, and so is waited for.
        self.daemons.stop_token().cancel();
        self.background.close();
        let remains = async { tokio::join!(self.background.wait(), self.exports.stop()) };
        let _ = timeout(BACKGROUND_GRACE, remains).await;
        self.daemons.abort().await;
        if let Some(recording) = &self.recording
            && !recording.audit().flush(AUDIT_GRACE).await
        {
            tracing::error!("the audit trail is not complete");
        }
    }
}
