//! The NF instances of one process, and what stands between them and the network.

use std::sync::Arc;

use tracing::{info, warn};

use super::error::StartError;
use super::lifecycle::Lifecycle;
use crate::access::{self, Guard};
use crate::config::Settings;
use crate::generated::nnrf_nf_management;
use crate::peers::{Offer, OwnRoot, Peers, Recognition, Registration, Requester, StatusListener};
use crate::sbi::{ApiRoot, Front, Layer, Pool, Router, Server, Tls};

pub(crate) struct Host<'a> {
    settings: &'a Settings,
    tls: Option<Tls>,
    pool: Pool,
    recognition: Arc<Recognition>,
    /// How each instance calls its peers.
    peers: Vec<Peers>,
}

impl<'a> Host<'a> {
    pub(crate) fn new(settings: &'a Settings) -> Result<Self, StartError> {
        let tls = settings.tls.load()?;
        let pool = Pool::new(tls.clone());
        let recognition = Arc::new(Recognition::new(settings));
        Ok(Self { settings, tls, pool, recognition, peers: Vec::new() })
    }

    /// Adds an NF instance, and returns its ways to the rest of the core.
    pub(crate) fn add_instance(
        &mut self,
        nf_type: &'static str,
        instance_id: String,
    ) -> Result<Peers, StartError> {
        let requester = Requester::new(self.settings, self.tls.as_ref(), nf_type, instance_id);
        if let Some(signatory) = &requester.signatory {
            signatory.check().map_err(|error| {
                StartError::Settings(format!("oauth2.send_assertions, for the {nf_type}: {error}"))
            })?;
        }
        let peers = Peers::new(self.settings, &self.pool, requester, self.recognition.clone());
        self.peers.push(peers.clone());
        Ok(peers)
    }

    pub(crate) fn peers(&self) -> &[Peers] {
        &self.peers
    }

    /// The route at which the NRF tells of changes among our peers, if there is an NRF.
    pub(crate) fn status_routes(&self) -> Router {
        let discoveries: Vec<_> = self.peers.iter().filter_map(Peers::discovery).cloned().collect();
        if discoveries.is_empty() {
            return Router::new();
        }
        nnrf_nf_management::callback_routes(Arc::new(StatusListener(discoveries)))
    }

    pub(crate) fn guard(&self) -> Result<Guard, StartError> {
        let keys = access::load_keys(self.settings).map_err(StartError::Settings)?;
        let requesters = self.peers.iter().map(|peers| &peers.requester);
        let instance_ids = requesters.map(|it| (it.nf_type, it.instance_id.clone())).collect();
        let nrf = self.peers.first().and_then(Peers::nrf).cloned();
        let recognition = self.recognition.clone();
        Ok(Guard::new(self.settings, keys, instance_ids, self.tls.clone(), nrf, recognition))
    }

    pub(crate) fn server(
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

    /// Keeps one instance registered at the NRF, if there is one.
    pub(crate) fn register(
        &self,
        peers: &Peers,
        offers: &[Offer],
        root: OwnRoot,
        lifecycle: &mut Lifecycle,
    ) {
        if let Some(registration) = Registration::new(self.settings, peers, offers, root) {
            let registrations = &mut lifecycle.registrations;
            registrations.spawn(registration.keep(registrations.stop_token()));
        }
    }

    /// Logs who serves at `root`, and what in the settings is likely to be a mistake.
    pub(crate) fn announce(&self, root: &ApiRoot) {
        let settings = self.settings;
        let exposed = settings.listeners().any(|address| !address.ip().is_loopback());
        if exposed && !settings.tls.serves() && settings.oauth2.key.is_empty() {
            warn!(
                "listening beyond loopback with neither TLS nor OAuth2: whoever reaches this port can call every operation"
            );
        }
        let peers = &settings.peers;
        for url in
            [&peers.udm, &peers.nrf, &peers.scp, &peers.aanf, &peers.panf].into_iter().flatten()
        {
            if let Some(api_path) = url.api_path() {
                warn!("the URL {url} goes on into an API; leave {api_path} out of it");
            }
        }
        let has_fqdn = self.peers.iter().any(|peers| peers.requester.fqdn.is_some());
        if root.as_str().starts_with("https:")
            && peers.can_discover()
            && !has_fqdn
            && !settings.is_lab()
        {
            warn!("an https profile needs an FQDN, and the certificate has none; set server.fqdn");
        }
        for Peers { requester, .. } in &self.peers {
            info!(nf_type = requester.nf_type, instance_id = requester.instance_id, %root, "serving");
        }
    }
}
