//! The NF instances of one process, and what stands between them and the network.

use std::collections::BTreeMap;
use std::sync::Arc;

use tracing::{info, warn};

use super::error::StartError;
use super::lifecycle::Lifecycle;
use super::otlp;
use super::reload::{Replaceable, needs_restart};
use crate::access::{self, Guard, OutsideGuard};
use crate::audit::{Audited, record_tls_refusal};
use crate::config::{self, Settings, warnings_on_settings};
use crate::generated::nnrf_nf_management;
use crate::peers::{Offer, OwnRoot, Peers, Recognition, Registration, Requester, StatusListener};
use crate::sbi::trace::Tracer;
use crate::sbi::{ApiRoot, Front, Layer, Pool, Router, Server, Tls};

pub(crate) struct Host<'a> {
    settings: &'a Settings,
    tls: Option<Tls>,
    pool: Pool,
    tracer: Option<Tracer>,
    recognition: Arc<Recognition>,
    /// How each instance calls its peers.
    peers: Vec<Peers>,
}

impl<'a> Host<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        lifecycle: &mut Lifecycle,
    ) -> Result<Self, StartError> {
        let tls = load_tls(settings, |settings| &settings.tls, lifecycle)?;
        let pool = Pool::new(tls.clone());
        let tracer = otlp::start(settings, lifecycle)?;
        let recognition = Arc::new(Recognition::new(settings));
        Ok(Self { settings, tls, pool, tracer, recognition, peers: Vec::new() })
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

    /// The layer that checks who calls. `served_by` names the NF type that serves each service,
    /// where that is not the one of its API.
    pub(crate) fn guard(
        &self,
        served_by: BTreeMap<&'static str, &'static str>,
        lifecycle: &mut Lifecycle,
    ) -> Result<Arc<dyn Layer>, StartError> {
        let requesters = self.peers.iter().map(|peers| &peers.requester);
        let instance_ids: BTreeMap<_, _> =
            requesters.map(|it| (it.nf_type, it.instance_id.clone())).collect();
        let nrf = self.peers.first().and_then(Peers::nrf).cloned();
        let tls = self.tls.clone();
        let recognition = self.recognition.clone();
        let build = move |settings: &Settings| -> Result<Guard, StartError> {
            let keys = access::load_keys(settings).map_err(StartError::Settings)?;
            let ids = instance_ids.clone();
            let guard =
                Guard::new(settings, keys, ids, tls.clone(), nrf.clone(), recognition.clone());
            Ok(guard.with_producers(served_by.clone()))
        };

        let guard = Replaceable::new(build(self.settings)?);
        let in_force = guard.clone();
        let first = self.settings.clone();
        lifecycle.reloads.add(move |settings| {
            if settings.oauth2.key.is_empty() != first.oauth2.key.is_empty() {
                return Err(needs_restart("to begin or cease to demand tokens"));
            }
            if settings.access.allow != first.access.allow && first.peers.can_discover() {
                warn!("the profile at the NRF keeps the old access.allow until a restart");
            }
            Ok(in_force.replacement(build(settings)?))
        });
        Ok(guard)
    }

    /// The layer that checks who calls the NEF's own listener, if that has issuers of its own.
    pub(crate) fn outside_guard(
        &self,
        lifecycle: &mut Lifecycle,
    ) -> Result<Option<Arc<dyn Layer>>, StartError> {
        let load = |settings: &Settings| OutsideGuard::load(settings).map_err(StartError::Settings);
        let guard = load(self.settings)?.map(Replaceable::new);
        let in_force = guard.clone();
        lifecycle.reloads.add(move |settings| match (&in_force, load(settings)?) {
            (Some(old), Some(new)) => Ok(old.replacement(new)),
            (None, None) => Ok(Box::new(|| {})),
            _ => Err(needs_restart("to add the first nef.issuer or remove the last")),
        });
        Ok(guard.map(|guard| -> Arc<dyn Layer> { guard }))
    }

    pub(crate) fn server(
        &self,
        mut router: Router,
        layers: &[Arc<dyn Layer>],
        root: Option<ApiRoot>,
        front: Option<Front>,
    ) -> Server {
        for layer in layers {
            let mut layer = layer.clone();
            if self.settings.audit.file.is_some() {
                layer = Arc::new(Audited(layer));
            }
            router = router.layer(layer);
        }
        let mut server = Server::new(router).with_limits(self.settings.limits.of_listener());
        server.tracer = self.tracer.clone();
        server.on_tls_refusal = record_tls_refusal;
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
        let peers = &settings.peers;
        for warning in warnings_on_settings(settings) {
            warn!("{warning}");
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

/// Loads the TLS settings of one section, and has each reload replace them.
pub(crate) fn load_tls(
    settings: &Settings,
    section: fn(&Settings) -> &config::Tls,
    lifecycle: &mut Lifecycle,
) -> Result<Option<Tls>, StartError> {
    let tls = section(settings).load()?;
    let in_force = tls.clone();
    let serves_tls = section(settings).serves();
    lifecycle.reloads.add(move |settings| {
        let new = section(settings).load()?;
        if new.is_some() != in_force.is_some() || section(settings).serves() != serves_tls {
            return Err(needs_restart("to switch TLS on or off"));
        }
        let both = in_force.clone().zip(new);
        Ok(Box::new(move || {
            if let Some((old, new)) = both {
                old.replace_with(new);
            }
        }))
    });
    Ok(tls)
}
