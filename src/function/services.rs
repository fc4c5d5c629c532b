//! What the functions of a node serve.

use std::any::Any;
use std::net::SocketAddr;
use std::sync::Arc;

use crate::peers::Offer;
use crate::runtime::Reloads;
use crate::runtime::sockets::SocketStock;
use crate::sbi::{Operation, Router};

#[derive(Default)]
pub(crate) struct Services {
    /// What the other functions of the core call.
    pub(crate) inside: Router,
    /// What AFs and USSs call.
    pub(crate) outside: Router,
    /// What goes into the profiles at the NRF.
    pub(crate) offers: Vec<Offer>,
    /// What the functions do with new settings.
    pub(crate) reloads: Reloads,
    /// Where AAA servers send their own requests.
    pub(crate) radius: Option<SocketAddr>,
    pub(crate) sockets: SocketStock,
    /// Each of these is an `Arc<dyn Trait>` of a generated trait.
    implementations: Vec<Box<dyn Any + Send>>,
}

impl Services {
    /// Makes an implementation of a generated trait known within this process.
    pub(crate) fn provide<T: Send + Sync + ?Sized + 'static>(&mut self, implementation: Arc<T>) {
        self.implementations.push(Box::new(implementation));
    }

    /// The implementation of a generated trait in this process, if there is one.
    pub(crate) fn find<T: ?Sized + 'static>(&self) -> Option<Arc<T>> {
        self.implementations.iter().find_map(|known| known.downcast_ref()).cloned()
    }

    /// Serves one operation as `routes` does. Returns whether both we and `routes` have it.
    pub(crate) fn replace(&mut self, operation: &Operation, routes: &Router) -> bool {
        self.inside.replace(operation, routes) || self.outside.replace(operation, routes)
    }
}
