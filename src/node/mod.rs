//! The functions, assembled from a configuration and running.

mod admin;
mod builder;
mod drain;
mod functions;
mod listener;
mod notices;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use self::builder::NodeBuilder;
use crate::Config;
use crate::sbi::{ApiRoot, TlsError};

/// Deliveries that are cut short stay in the store, so they need not hold up the end for long.
const BACKGROUND_GRACE: Duration = Duration::from_secs(2);

/// The functions of one process, serving. Dropping it stops them without ceremony.
pub struct Node {
    api_root: ApiRoot,
    outside_root: ApiRoot,
    admin: Option<SocketAddr>,
    radius: Option<SocketAddr>,
    lifecycle: Lifecycle,
    #[cfg(feature = "lab")]
    lab: Option<crate::lab::Lab>,
}

/// The tasks of a node, by when they end.
#[derive(Default)]
struct Lifecycle {
    draining: Arc<AtomicBool>,
    drain: Duration,
    leave: CancellationToken,
    registrations: JoinSet<()>,
    close: CancellationToken,
    listeners: JoinSet<()>,
    /// Work that an answer has left behind.
    background: TaskTracker,
    /// These never end by themselves.
    daemons: JoinSet<()>,
}

/// Why a [`Node`] cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// An address is taken, or is not one of this machine.
    #[error("cannot listen on {address}: {error}; choose another address with {setting}")]
    Listen {
        /// The flag or key that names the address.
        setting: &'static str,
        /// The address.
        address: SocketAddr,
        /// What the system said.
        error: std::io::Error,
    },
    /// The store cannot be opened.
    #[error(transparent)]
    Store(#[from] crate::store::Error),
    /// A certificate, key or CRL cannot be used.
    #[error(transparent)]
    Tls(#[from] TlsError),
    /// The settings ask for something that cannot be.
    #[error("{0}")]
    Settings(String),
}

impl Node {
    /// Starts the functions as configured.
    pub async fn start(config: Config) -> Result<Self, StartError> {
        Self::builder(config).start().await
    }

    /// For a node with parts of the caller's own.
    pub fn builder(config: Config) -> NodeBuilder {
        NodeBuilder::new(config)
    }

    /// Where its services are reached.
    pub fn api_root(&self) -> &ApiRoot {
        &self.api_root
    }

    /// Where AFs and USSs reach the NEF, which is the same unless `nef.listen` is set.
    pub fn outside_root(&self) -> &ApiRoot {
        &self.outside_root
    }

    /// The port for metrics and health checks, if there is one.
    pub fn admin_address(&self) -> Option<SocketAddr> {
        self.admin
    }

    /// Where the NSSAAF takes Disconnect-Request and CoA-Request, if it does.
    pub fn radius_address(&self) -> Option<SocketAddr> {
        self.radius
    }

    /// The simulated neighbours, in lab mode.
    #[cfg(feature = "lab")]
    pub fn lab(&self) -> Option<&crate::lab::Lab> {
        self.lab.as_ref()
    }

    /// Turns unready, leaves the NRF, drains, and lets the requests under way finish.
    pub async fn shutdown(mut self) {
        let tasks = &mut self.lifecycle;
        tasks.draining.store(true, Ordering::Relaxed);
        tasks.leave.cancel();
        let deregistered = async { while tasks.registrations.join_next().await.is_some() {} };
        tokio::join!(deregistered, tokio::time::sleep(tasks.drain));

        tasks.close.cancel();
        while tasks.listeners.join_next().await.is_some() {}
        tasks.background.close();
        let _ = tokio::time::timeout(BACKGROUND_GRACE, tasks.background.wait()).await;
        tasks.daemons.shutdown().await;
    }
}
