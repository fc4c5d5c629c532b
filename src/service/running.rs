//! A service that serves.

use std::error::Error;
use std::net::SocketAddr;

use crate::runtime::Lifecycle;
use crate::sbi::ApiRoot;

/// A [`Service`](super::Service) that has started. Dropping it stops it at once.
pub struct Running {
    pub(super) api_root: ApiRoot,
    pub(super) admin: Option<SocketAddr>,
    pub(super) lifecycle: Lifecycle,
}

impl Running {
    /// Where its APIs are reached.
    pub fn api_root(&self) -> &ApiRoot {
        &self.api_root
    }

    /// The port for metrics and health checks, if there is one.
    pub fn admin_address(&self) -> Option<SocketAddr> {
        self.admin
    }

    /// Completes if a task that the service cannot do without has ended or panicked.
    pub async fn failed(&self) -> Box<dyn Error + Send + Sync> {
        self.lifecycle.failure.wait().await.clone().into()
    }

    /// Turns unready, leaves the NRF, drains, and lets the requests under way finish.
    pub async fn shutdown(mut self) {
        self.lifecycle.shut_down().await;
    }
}
