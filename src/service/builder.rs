//! From a vendor's routers to a service that runs.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::peers::Peers;
use super::running::Running;
use crate::config::{ServiceConfig, Settings};
use crate::peers::{Offer, OwnRoot};
use crate::runtime::{
    Drain, Handover, Host, Lifecycle, Listener, StartError, admin, certificate_watch, clock_watch,
};
use crate::sbi::{Layer, Router};

type Routes = Box<dyn FnOnce(Peers) -> Router + Send>;

/// The network functions of one process, before they run.
#[derive(Default)]
#[must_use]
pub struct Service {
    functions: Vec<(&'static str, Routes)>,
    policies: Vec<Arc<dyn Layer>>,
}

/// What the functions of a service serve.
#[derive(Default)]
struct Installed {
    router: Router,
    /// The services of each function, in the order of the host's instances.
    offers: Vec<Vec<Offer>>,
    /// The NF type that serves each service.
    producers: BTreeMap<&'static str, &'static str>,
}

impl Service {
    /// A service with no functions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an NF instance of a type such as `BSF`, which serves the router that `routes` makes.
    /// Each API in that router, other than callbacks, goes into its profile at the NRF.
    pub fn function(
        mut self,
        nf_type: &'static str,
        routes: impl FnOnce(Peers) -> Router + Send + 'static,
    ) -> Self {
        self.functions.push((nf_type, Box::new(routes)));
        self
    }

    /// Asks this about every request that has passed the token and certificate checks.
    pub fn policy(mut self, policy: Arc<dyn Layer>) -> Self {
        self.policies.push(policy);
        self
    }

    /// Binds the sockets, serves on the current runtime, and registers at the NRF if there is one.
    pub async fn start(self, config: ServiceConfig) -> Result<Running, StartError> {
        let settings = &config.0;
        settings.log.naming().use_in_logs();
        let mut lifecycle = Lifecycle::new(settings);
        // The admin port comes first, as it installs the recorder of metrics.
        let started = admin::Started::default();
        let admin = admin::start(settings, &started, &mut lifecycle).await?;
        lifecycle.daemons.spawn(clock_watch::keep_watching());
        let listener =
            Listener::bind("--listen", settings.server.listen.0, &lifecycle.sockets).await?;
        let server = &settings.server;
        let registered = match server.replica_root.as_ref().or(server.api_root.as_ref()) {
            Some(root) => OwnRoot::Fixed(root.clone()),
            None => listener.root(settings).await,
        };

        let mut host = Host::new(settings, &mut lifecycle)?;
        let Installed { router, offers, producers } = install(self.functions, &mut host, &config)?;
        let mut layers = vec![host.guard(producers, &mut lifecycle)?];
        layers.extend(self.policies);
        if let Some(drain) = Drain::new(settings, Handover::NewWork, lifecycle.is_draining.clone())
        {
            layers.push(Arc::new(drain));
        }
        listener.serve(host.server(router, &layers, server.api_root.clone(), None), &mut lifecycle);
        for (peers, offers) in host.peers().iter().zip(&offers) {
            host.register(peers, offers, registered.clone(), &mut lifecycle);
        }
        certificate_watch::start(settings, &mut lifecycle);
        started.get_or_init(|| Box::new(|| None));

        let api_root = server.api_root.clone().unwrap_or_else(|| registered.latest());
        host.announce(&api_root);
        Ok(Running { api_root, admin, lifecycle })
    }
}

/// Gives each function an NF instance, and has it make its routes.
fn install(
    functions: Vec<(&'static str, Routes)>,
    host: &mut Host<'_>,
    config: &ServiceConfig,
) -> Result<Installed, StartError> {
    let mut installed = Installed::default();
    let mut nf_types = Vec::new();
    for (nf_type, routes) in functions {
        if nf_types.contains(&nf_type) {
            let cure = "merge their routers into one";
            return Err(StartError::Settings(format!("two functions are {nf_type}s: {cure}")));
        }
        nf_types.push(nf_type);
        let router = routes(Peers(host.add_instance(nf_type, instance_id(&config.0, nf_type))?));
        let services = router.apis().into_iter().filter(|api| !api.callback);
        let offers: Vec<_> = services.map(|api| Offer { api, features: None }).collect();
        installed.producers.extend(offers.iter().map(|offer| (offer.api.name, nf_type)));
        installed.offers.push(offers);
        installed.router = installed.router.merge(router);
    }
    installed.router = installed.router.merge(host.status_routes());

    let services = Vec::from_iter(installed.producers.keys().copied());
    match config.check_names(&nf_types, &services) {
        Ok(()) => Ok(installed),
        Err(error) => Err(StartError::Settings(error.to_string())),
    }
}

fn instance_id(settings: &Settings, nf_type: &str) -> String {
    let mut configured = settings.server.instance_ids.iter();
    match configured.find(|(name, _)| name.eq_ignore_ascii_case(nf_type)) {
        Some((_, id)) => id.0.clone(),
        None => uuid::Uuid::new_v4().to_string(),
    }
}
