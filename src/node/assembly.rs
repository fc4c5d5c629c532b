//! The steps of start-up that concern the functions: install, serve and register.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::runtime::Handle;

use super::functions;
use super::sockets::Sockets;
use crate::config::Settings;
use crate::function::{Function, Roots, Services, Site, StartError};
use crate::generated::nudm_ueau::Ueau;
use crate::runtime::{Drain, Handover, Host, Lifecycle, load_tls};
use crate::sbi::{Front, Layer};
use crate::state::State;

/// How many requests of a connection stay on its thread. With more under way, that is too busy.
const KEPT_REQUESTS: usize = 128;

pub(super) struct Assembly<'a> {
    settings: &'a Settings,
    state: &'a State,
    roots: &'a Roots,
    functions: Vec<&'static dyn Function>,
    /// It has an NF instance for each of `functions`, in their order.
    host: Host<'a>,
}

impl<'a> Assembly<'a> {
    pub(super) async fn new(
        settings: &'a Settings,
        state: &'a State,
        roots: &'a Roots,
        lifecycle: &mut Lifecycle,
    ) -> Result<Self, StartError> {
        let mut host = Host::new(settings, lifecycle)?;
        let functions = functions::selected(settings)?;
        let replica = state.replica_name(roots.registered.known().map(|it| it.to_string())).await?;
        for function in &functions {
            let nf_type = function.nf().nf_type();
            let instance_id = match function.instance_id(settings) {
                Some(configured) => configured.to_owned(),
                None => state.instance_id(nf_type, &replica),
            };
            host.add_instance(nf_type, instance_id)?;
        }
        Ok(Self { settings, state, roots, functions, host })
    }

    pub(super) fn host(&self) -> &Host<'a> {
        &self.host
    }

    /// Builds the functions. `vectors` is a vendor's stand-in for the UDM.
    pub(super) fn install(
        &self,
        vectors: Option<Arc<dyn Ueau>>,
        lifecycle: &mut Lifecycle,
    ) -> Result<Services, StartError> {
        let mut services = Services::default();
        services.sockets = lifecycle.sockets.clone();
        if let Some(vectors) = vectors {
            services.provide(vectors);
        }
        let mut site = Site {
            settings: self.settings,
            state: self.state,
            roots: self.roots,
            background: &lifecycle.background,
            daemons: &mut lifecycle.daemons,
            services: &mut services,
        };
        // A function may call those after it in the list, so those are built first.
        for (function, peers) in self.functions.iter().zip(self.host.peers()).rev() {
            function.install(&mut site, peers)?;
        }
        // Any function but the AUSF may ask the UDM for a subscriber's identities.
        let asker = self.host.peers().last().filter(|peers| peers.requester.nf_type != "AUSF");
        if let Some(peers) = asker.filter(|_| site.has_udm()) {
            let udm = site.udm(peers);
            services.provide(Arc::new(udm));
        }

        lifecycle.reloads.append(&mut services.reloads);
        services.inside = services.inside.merge(self.host.status_routes());
        Ok(services)
    }

    /// Puts the guard, a vendor's policies and the drain in front of the services, and serves them.
    pub(super) fn serve(
        &self,
        services: &Services,
        sockets: Sockets,
        policies: Vec<Arc<dyn Layer>>,
        front: Option<Front>,
        lifecycle: &mut Lifecycle,
    ) -> Result<(), StartError> {
        let guard = self.host.guard(BTreeMap::new(), lifecycle)?;
        let mut inside = services.inside.clone();
        // Those outside the core have no say in what it sheds first.
        let outside = services.outside.clone().ignoring_priority();
        match sockets.outside {
            Some(listener) => {
                let root = self.settings.nef.api_root.clone();
                let own_guard = self.host.outside_guard(lifecycle)?;
                let mut layers = vec![own_guard.unwrap_or_else(|| guard.clone())];
                layers.extend(policies.iter().cloned());
                let mut server = self.host.server(outside, &layers, root, front.clone());
                if let Some(tls) = load_tls(self.settings, |it| &it.nef.tls, lifecycle)? {
                    server = server.with_tls(tls);
                }
                listener.serve(server, lifecycle);
            }
            None => inside = inside.merge(outside),
        }

        let mut layers = vec![guard];
        layers.extend(policies);
        // The drain redirects to an address inside the core, which is of no use to those outside.
        if let Some(drain) =
            Drain::new(self.settings, self.handover(), lifecycle.is_draining.clone())
        {
            layers.push(Arc::new(drain));
        }
        let root = self.settings.server.api_root.clone();
        let mut server = self.host.server(inside, &layers, root, front);
        // With one thread there is nobody to steal a task, and tasks let answers leave sooner.
        if Handle::current().metrics().num_workers() > 1 {
            server.kept_requests = KEPT_REQUESTS;
        }
        sockets.inside.serve(server, lifecycle);
        Ok(())
    }

    fn handover(&self) -> Handover {
        if self.state.is_shared() {
            return Handover::NewWork;
        }
        let opening = self.functions.iter().flat_map(|function| function.opening_operations());
        Handover::Only(opening.copied().collect())
    }

    /// Keeps each function that offers a service registered at the NRF, if there is one.
    pub(super) fn register(&self, services: &Services, lifecycle: &mut Lifecycle) {
        for peers in self.host.peers() {
            let mut offers = services.offers.clone();
            offers.retain(|offer| offer.api.producer == peers.requester.nf_type);
            if offers.is_empty() {
                continue;
            }
            self.host.register(peers, &offers, self.roots.registered.clone(), lifecycle);
        }
    }
}
