//! What a function is built from, and where it leaves what it has built.

use std::mem;
use std::sync::Arc;

use tokio_util::task::TaskTracker;

use super::services::Services;
use crate::config::Settings;
use crate::generated::naanf_akma::{self, Akma};
use crate::generated::nudm_sdm::{self, Sdm};
use crate::generated::nudm_uecm::{self, Uecm};
use crate::peers::{Offer, OwnRoot, Peers, Udm};
use crate::runtime::Tasks;
use crate::sbi::Router;
use crate::state::{Courier, Outbox, State};

/// The URLs under which a node is reached.
pub(crate) struct Roots {
    /// The URL of this very process.
    pub(crate) replica: OwnRoot,
    /// The URL that the core uses, which replicas behind a load balancer share.
    pub(crate) api: OwnRoot,
    /// The URL in the profiles at the NRF, which is one of those two.
    pub(crate) registered: OwnRoot,
    /// The URL that AFs and USSs use.
    pub(crate) outside: OwnRoot,
}

pub(crate) struct Site<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) state: &'a State,
    pub(crate) roots: &'a Roots,
    /// Work that an answer leaves behind. It gets a moment to finish when the node shuts down.
    pub(crate) background: &'a TaskTracker,
    /// Tasks that never end by themselves. If one does, the node has failed.
    pub(crate) daemons: &'a mut Tasks,
    pub(crate) services: &'a mut Services,
}

impl Site<'_> {
    /// Serves an API to the core, and lists it in the function's profile, unless the edition
    /// lacks it.
    pub(crate) fn offer<T: Send + Sync + ?Sized + 'static>(
        &mut self,
        offer: Offer,
        routes: fn(Arc<T>) -> Router,
        implementation: Arc<T>,
    ) {
        let routes = routes(implementation.clone());
        if routes.is_empty() {
            let api = offer.api.name;
            tracing::warn!("{api} is not served, as the OpenAPI files of this build lack it");
            return;
        }
        let services = &mut *self.services;
        services.inside = mem::take(&mut services.inside).merge(routes);
        services.provide(implementation);
        services.offers.push(offer);
    }

    /// Serves the callbacks of a peer in the core, which belong in no profile.
    pub(crate) fn take_callbacks<T: Send + Sync + ?Sized + 'static>(
        &mut self,
        routes: fn(Arc<T>) -> Router,
        implementation: Arc<T>,
    ) {
        let services = &mut *self.services;
        services.inside = mem::take(&mut services.inside).merge(routes(implementation.clone()));
        services.provide(implementation);
    }

    /// Serves an API to AFs and USSs.
    pub(crate) fn expose<T: Send + Sync + ?Sized + 'static>(
        &mut self,
        routes: fn(Arc<T>) -> Router,
        implementation: Arc<T>,
    ) {
        let services = &mut *self.services;
        services.outside = mem::take(&mut services.outside).merge(routes(implementation.clone()));
        services.provide(implementation);
    }

    /// Opens the outbox of a courier, and starts to deliver what is in it.
    pub(crate) fn outbox<C: Courier>(&mut self, courier: C) -> Outbox<C> {
        let outbox = self.state.outbox(courier);
        self.daemons.spawn(outbox.clone().keep_delivering(self.background.clone()));
        outbox
    }

    /// The UDM's services other than authentication.
    pub(crate) fn udm(&self, peers: &Peers) -> Udm {
        let root = self.settings.peers.udm.as_ref();
        let uecm = nudm_uecm::Client(peers.client(&nudm_uecm::API, root));
        let sdm = nudm_sdm::Client(peers.client(&nudm_sdm::API, root));
        Udm::new(self.peer::<dyn Uecm>(|| Arc::new(uecm)), self.peer::<dyn Sdm>(|| Arc::new(sdm)))
    }

    /// What stands for a peer in this process, or else the client that `remote` makes.
    pub(crate) fn peer<T: ?Sized + 'static>(&self, remote: impl FnOnce() -> Arc<T>) -> Arc<T> {
        self.services.find().unwrap_or_else(remote)
    }

    /// Whether there is a UDM to ask.
    pub(crate) fn has_udm(&self) -> bool {
        self.settings.peers.names_a_core() || self.services.find::<dyn Sdm>().is_some()
    }

    /// The configured AAnF, else the one in this process, else one that the NRF knows.
    pub(crate) fn aanf(&self, peers: &Peers) -> Option<Arc<dyn Akma>> {
        let root = self.settings.peers.aanf.as_ref();
        if root.is_none() {
            if let Some(local) = self.services.find::<dyn Akma>() {
                return Some(local);
            }
            if !self.settings.peers.can_discover() {
                return None;
            }
        }
        Some(Arc::new(naanf_akma::Client(peers.client(&naanf_akma::API, root))))
    }
}
