//! A node that serves.

use std::any::Any;
use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;

use crate::peers::Udm;
use crate::runtime::Lifecycle;
use crate::sbi::ApiRoot;
use crate::state::State;
use crate::store::Disk;

/// Something that runs beside the functions, until it is dropped.
pub(super) type Companion = Box<dyn Any + Send + Sync>;

/// The functions of one process, serving. Dropping it stops them at once.
pub struct Node {
    pub(super) api_root: ApiRoot,
    pub(super) outside_root: ApiRoot,
    pub(super) admin: Option<SocketAddr>,
    pub(super) radius: Option<SocketAddr>,
    pub(crate) lifecycle: Lifecycle,
    pub(super) companion: Option<Companion>,
    pub(crate) parts: Parts,
}

/// What an operator's commands reach in a node.
#[derive(Clone)]
pub(crate) struct Parts {
    pub(crate) state: State,
    pub(crate) disk: Option<Arc<Disk>>,
    pub(crate) udm: Option<Arc<Udm>>,
}

impl Node {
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

    /// Completes if a task that the node cannot do without has ended or panicked. The node does not
    /// recover from that, and fails `/livez` from then on: shut it down, and start another.
    pub async fn failed(&self) -> Box<dyn Error + Send + Sync> {
        self.lifecycle.failure.wait().await.clone().into()
    }

    /// Turns unready, leaves the NRF, drains, and lets the requests under way finish. It takes at
    /// most five seconds more than `server.drain` and `limits.grace`.
    pub async fn shutdown(mut self) {
        self.lifecycle.shut_down().await;
    }
}
