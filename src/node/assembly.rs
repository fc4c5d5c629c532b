//! The steps of start-up that concern the functions: install, serve and register.

use std::sync::Arc;

use super::drain::Drain;
use super::functions;
use super::lifecycle::Lifecycle;
use super::sockets::{Listener, Sockets};
use crate::access::{self, Guard};
use crate::config::Settings;
use crate::function::{Function, Roots, Services, Site, StartError};
use crate::generated::nnrf_nf_management;
use crate::generated::nudm_ueau::Ueau;
use crate::peers::{Peers, Recognition, Registration, Requester, StatusListener};
use crate::sbi::{ApiRoot, Front, Layer, Pool, Router, Server, Tls};
use crate::state::State;

pub(super) struct Assembly<'a> {
    settings: &'a Settings,
    state: &'a State,
    roots: &'a Roots,
    tls: Option<Tls>,
    recognition: Arc<Recognition>,
    functions: Vec<&'static dyn Function>,
    /// How each of `functions` calls its peers.
    peers: Vec<Peers>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        state: &'a State,
        roots: &'a Roots,
    ) -> Result<Self, StartError> {
        let tls = settings.tls.load()?;
        let pool = Pool::new(tls.clone());
        let recognition = Arc::new(Recognition::new(settings));
        let functions = functions::selected(settings)?;
        let mut peers = Vec::new();
        for function in &functions {
            let nf_type = function.nf().nf_type();
            let instance_id = match function.instance_id(settings) {
                Some(configured) => configured.to_owned(),
                None => state.instance_id(nf_type, &replica_name(state, roots)),
            };
            let requester = Requester::new(settings, tls.as_ref(), nf_type, instance_id);
            peers.push(Peers::new(settings, &pool, requester, recognition.clone()));
        }
        Ok(Self { settings, state, roots, tls, recognition, functions, peers })
    }

    pub(super) fn peers(&self) -> &[Peers] {
        &self.peers
    }

    /// Builds the functions. `vectors` is a vendor's stand-in for the UDM.
    pub(super) fn install(
        &self,
        vectors: Option<Arc<dyn Ueau>>,
        lifecycle: &mut Lifecycle,
    ) -> Result<Services, StartError> {
        let mut services = Services::default();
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
        for (function, peers) in self.functions.iter().zip(&self.peers).rev() {
            function.install(&mut site, peers)?;
        }

        let discoveries: Vec<_> = self.peers.iter().filter_map(Peers::discovery).cloned().collect();
        if !discoveries.is_empty() {
            let routes = nnrf_nf_management::callback_routes(Arc::new(StatusListener(discoveries)));
            services.inside = services.inside.merge(routes);
        }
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
        let mut layers: Vec<Arc<dyn Layer>> = vec![Arc::new(self.guard()?)];
        layers.extend(policies);

        let mut inside = services.inside.clone();
        let outside = services.outside.clone();
        match sockets.outside {
            Some(listener) => {
                let root = self.settings.nef.api_root.clone();
                let server = self.server(outside, &layers, root, front.clone());
                spawn(server, listener, lifecycle);
            }
            None => inside = inside.merge(outside),
        }

        // The drain redirects to an address inside the core, which is of no use to those outside.
        let is_draining = lifecycle.is_draining.clone();
        if let Some(drain) = Drain::new(self.settings, self.state, &self.functions, is_draining) {
            layers.push(Arc::new(drain));
        }
        let root = self.settings.server.api_root.clone();
        spawn(self.server(inside, &layers, root, front), sockets.inside, lifecycle);
        Ok(())
    }

    fn guard(&self) -> Result<Guard, StartError> {
        let keys = access::load_keys(self.settings).map_err(StartError::Settings)?;
        let requesters = self.peers.iter().map(|peers| &peers.requester);
        let instance_ids = requesters.map(|it| (it.nf_type, it.instance_id.clone())).collect();
        let nrf = self.peers.first().and_then(Peers::nrf).cloned();
        let recognition = self.recognition.clone();
        Ok(Guard::new(self.settings, keys, instance_ids, self.tls.clone(), nrf, recognition))
    }

    fn server(
        &self,
        mut router: Router,
        layers: &[Arc<dyn Layer>],
        root: Option<ApiRoot>,
        front: Option<Front>,
    ) -> Server {
        for layer in layers {
            router = router.layer(layer.clone());
        }
        let mut server = Server::new(router).with_limits(self.settings.limits.of_listener());
        for Peers { requester, .. } in &self.peers {
            server = server.with_instance(requester.nf_type, &requester.instance_id);
        }
        if let Some(tls) = &self.tls {
            server = server.with_tls(tls.clone());
        }
        if let Some(root) = root {
            server = server.with_api_root(root);
        }
        if let Some(front) = front {
            server = server.with_front(front);
        }
        server
    }

    /// Keeps each function that offers a service registered at the NRF, if there is one.
    pub(super) fn register(&self, services: &Services, lifecycle: &mut Lifecycle) {
        let registrations = &mut lifecycle.registrations;
        for peers in &self.peers {
            let mut offers = services.offers.clone();
            offers.retain(|offer| offer.api.producer == peers.requester.nf_type);
            if offers.is_empty() {
                continue;
            }
            let root = self.roots.registered.clone();
            if let Some(registration) = Registration::new(self.settings, peers, &offers, root) {
                registrations.spawn(registration.keep(registrations.stop_token()));
            }
        }
    }
}

fn spawn(server: Server, listener: Listener, lifecycle: &mut Lifecycle) {
    let listeners = &mut lifecycle.listeners;
    listeners.spawn(server.serve(listener.socket, listeners.stop_token().cancelled_owned()));
}

/// What sets this replica's instance ids apart from those of others that share its store. It must
/// stay the same from one release to the next.
fn replica_name(state: &State, roots: &Roots) -> String {
    if !state.is_shared() {
        return String::new();
    }
    match roots.registered.known() {
        Some(root) => root.to_string(),
        // Every replica whose address is not known yet would otherwise get the same id.
        None => uuid::Uuid::new_v4().to_string(),
    }
}
