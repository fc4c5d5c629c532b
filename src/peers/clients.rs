//! Makes the clients with which one function calls its peers.

use std::sync::Arc;
use std::time::Duration;

use super::assertion::Assertions;
use super::link::{Link, Target};
use super::nrf::{Credentials, Discovery, Issuer, Policy};
use super::{AmfDirectory, Recognition, Requester};
use crate::config::Settings;
use crate::generated::{nnrf_access_token, nnrf_nf_discovery, nnrf_nf_management};
use crate::sbi::{Api, ApiRoot, Client, Pool, Tls};

/// One function's ways to the rest of the core.
#[derive(Clone)]
pub(crate) struct Peers {
    pub(crate) requester: Arc<Requester>,
    pub(crate) recognition: Arc<Recognition>,
    pool: Pool,
    timeout: Duration,
    ping_interval: Duration,
    /// Whether the SCP finds what has no configured address.
    delegates: bool,
    token_policy: Policy,
    nrf: Option<Nrf>,
}

/// The three services of the NRF.
#[derive(Clone)]
struct Nrf {
    management: nnrf_nf_management::Client,
    discovery: Arc<Discovery>,
    issuer: Arc<Issuer>,
}

impl Peers {
    pub(crate) fn new(
        settings: &Settings,
        pool: &Pool,
        requester: Requester,
        recognition: Arc<Recognition>,
    ) -> Self {
        let config = &settings.peers;
        let user_agent = format!("{}-{}", requester.nf_type, requester.instance_id);
        let mut peers = Self {
            requester: Arc::new(requester),
            recognition,
            pool: pool
                .apart(config.ping_interval.0)
                .speaking_as(&user_agent)
                .through(config.scp.clone()),
            timeout: config.timeout.0,
            ping_interval: config.ping_interval.0,
            delegates: config.scp.is_some() && (config.nrf.is_none() || config.delegate_discovery),
            token_policy: Policy::towards_peers(&settings.oauth2),
            nrf: None,
        };
        if config.can_discover() {
            peers.nrf = Some(peers.reach_nrf(settings));
        }
        peers
    }

    fn reach_nrf(&self, settings: &Settings) -> Nrf {
        let link = |api| {
            let target = settings.peers.nrf.clone().map_or(Target::Delegated, Target::Known);
            let mut link = self.link(api, target);
            link.assertions = self.assertions(api);
            if settings.peers.direct_nrf {
                link.pool = link.pool.through(None);
                link.delegates = false;
            }
            link
        };
        let issuer =
            nnrf_access_token::Client(Client::over(Arc::new(link(&nnrf_access_token::API))));
        let issuer = Arc::new(Issuer::new(issuer, self.requester.clone()));
        let client = |api| {
            let credentials = self.credentials(&issuer, api, Policy::towards_nrf(&settings.oauth2));
            Client::over(Arc::new(Link { credentials: Some(credentials), ..link(api) }))
        };
        let discovery = Discovery::new(
            nnrf_nf_discovery::Client(client(&nnrf_nf_discovery::API)),
            settings.peers.nrf.clone(),
            self.requester.clone(),
            self.recognition.clone(),
        );
        Nrf {
            management: nnrf_nf_management::Client(client(&nnrf_nf_management::API)),
            discovery: Arc::new(discovery),
            issuer,
        }
    }

    fn credentials(&self, issuer: &Arc<Issuer>, api: &'static Api, policy: Policy) -> Credentials {
        Credentials::new(issuer.clone(), api, policy, self.recognition.clone())
    }

    /// A client for an API of the core, at a configured root or wherever it can be found.
    pub(crate) fn client(&self, api: &'static Api, root: Option<&ApiRoot>) -> Client {
        let target = match (root, &self.nrf) {
            (Some(root), _) => Target::Known(root.clone()),
            (None, Some(nrf)) if !self.delegates => {
                nrf.discovery.will_seek(api);
                Target::Discovered(nrf.discovery.clone())
            }
            (None, _) => Target::Delegated,
        };
        let credentials =
            self.nrf.as_ref().map(|nrf| self.credentials(&nrf.issuer, api, self.token_policy));
        let assertions = self.assertions(api);
        Client::over(Arc::new(Link { credentials, assertions, ..self.link(api, target) }))
    }

    /// An SCP that fetches our tokens shows the assertion to the NRF as well (TS 33.501 13.4.1.3.2).
    fn assertions(&self, api: &Api) -> Option<Assertions> {
        let mut audience = vec![api.producer];
        if self.delegates && api.producer != "NRF" {
            audience.push("NRF");
        }
        Some(Assertions::new(self.requester.signatory.clone()?, audience))
    }

    /// A client for an API of the core, each of whose calls names its URI.
    pub(crate) fn by_uri(&self, api: &'static Api) -> Client {
        let credentials =
            self.nrf.as_ref().map(|nrf| self.credentials(&nrf.issuer, api, self.token_policy));
        let assertions = self.assertions(api);
        Client::over(Arc::new(Link {
            credentials,
            assertions,
            ..self.link(api, Target::Delegated)
        }))
    }

    /// The same function with other TLS settings, if any are given, and connections of their own.
    pub(crate) fn with_tls(&self, tls: Option<Tls>) -> Self {
        let Some(tls) = tls else { return self.clone() };
        Self { pool: self.pool.with_tls(tls, self.ping_interval), ..self.clone() }
    }

    pub(crate) fn amf_directory(&self) -> Option<Arc<dyn AmfDirectory>> {
        Some(self.nrf.as_ref()?.discovery.clone())
    }

    /// A client for notifications, which carry no token and go where the context says. Callers
    /// choose those places, so it has connections and look-ups of its own.
    pub(crate) fn notifier(&self, api: &'static Api) -> Client {
        Client::over(Arc::new(Link {
            pool: self.pool.apart(self.ping_interval),
            delegates: false,
            ..self.link(api, Target::Delegated)
        }))
    }

    /// A client for a server outside the core. It gets no token, is not reached through the SCP,
    /// and can redirect us only within `allowed`.
    pub(crate) fn outside(
        &self,
        api: &'static Api,
        root: ApiRoot,
        allowed: Arc<[ApiRoot]>,
    ) -> Client {
        Client::over(Arc::new(Link {
            pool: self.pool.clone().through(None),
            delegates: false,
            confined_to: Some(allowed),
            ..self.link(api, Target::Known(root))
        }))
    }

    fn link(&self, api: &'static Api, target: Target) -> Link {
        Link::announce(api);
        Link {
            api,
            target,
            pool: self.pool.clone(),
            requester: self.requester.clone(),
            recognition: self.recognition.clone(),
            timeout: self.timeout,
            delegates: self.delegates,
            credentials: None,
            assertions: None,
            confined_to: None,
            abatement: Default::default(),
            has_observed: Default::default(),
            meter: Default::default(),
        }
    }

    pub(crate) fn nrf(&self) -> Option<&nnrf_nf_management::Client> {
        self.nrf.as_ref().map(|nrf| &nrf.management)
    }

    pub(crate) fn discovery(&self) -> Option<&Arc<Discovery>> {
        self.nrf.as_ref().map(|nrf| &nrf.discovery)
    }
}
