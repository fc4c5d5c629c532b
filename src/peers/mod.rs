//! How a function reaches its peers: directly, by discovery at the NRF, or through an SCP.

pub(crate) mod aaa;
mod discovery;
mod link;
mod profile;
pub(crate) mod registration;
mod tokens;
mod udm;

use std::sync::Arc;
use std::time::Duration;

use self::discovery::Discovery;
use self::link::{Link, Target};
use self::tokens::Tokens;
use crate::config::Settings;
use crate::generated::{nnrf_access_token, nnrf_nf_discovery, nnrf_nf_management};
use crate::sbi::{Api, ApiRoot, Client, Pool};
pub(crate) use profile::{Offer, profile};
pub(crate) use udm::{Udm, upstream};

/// One function's view of the core.
#[derive(Clone)]
pub(crate) struct Peers {
    pub(crate) nf_type: &'static str,
    pub(crate) instance_id: String,
    pool: Pool,
    timeout: Duration,
    /// Whether the SCP finds what has no configured address.
    delegates: bool,
    discovery: Option<Arc<Discovery>>,
    tokens: Option<Arc<Tokens>>,
    nrf: Option<nnrf_nf_management::Client>,
}

impl Peers {
    pub(crate) fn new(
        settings: &Settings,
        pool: &Pool,
        nf_type: &'static str,
        instance_id: String,
    ) -> Self {
        let config = &settings.peers;
        let mut peers = Self {
            pool: pool
                .clone()
                .speaking_as(&format!("{nf_type}-{instance_id}"))
                .through(config.scp.clone()),
            nf_type,
            instance_id,
            timeout: config.timeout.0,
            delegates: config.scp.is_some() && (config.nrf.is_none() || config.delegate_discovery),
            discovery: None,
            tokens: None,
            nrf: None,
        };
        if !config.can_discover() {
            return peers;
        }

        let to_nrf = |peers: &Self, api| peers.client(api, config.nrf.as_ref());
        let tokens =
            settings.oauth2.request_tokens.unwrap_or(!settings.oauth2.key.is_empty()).then(|| {
                let issuer = nnrf_access_token::Client(to_nrf(&peers, &nnrf_access_token::API));
                Arc::new(Tokens::new(issuer, nf_type, peers.instance_id.clone()))
            });
        peers.tokens = tokens.clone().filter(|_| settings.oauth2.tokens_for_nrf);
        let search = nnrf_nf_discovery::Client(to_nrf(&peers, &nnrf_nf_discovery::API));
        Self {
            nrf: Some(nnrf_nf_management::Client(to_nrf(&peers, &nnrf_nf_management::API))),
            discovery: Some(Arc::new(Discovery::new(search, nf_type, peers.instance_id.clone()))),
            tokens,
            ..peers
        }
    }

    /// A client for an API of the core, at a configured root or wherever it can be found.
    pub(crate) fn client(&self, api: &'static Api, root: Option<&ApiRoot>) -> Client {
        let target = match (root, &self.discovery) {
            (Some(root), _) => Target::Known(root.clone()),
            (None, Some(discovery)) if !self.delegates => Target::Discovered(discovery.clone()),
            (None, _) => Target::Delegated,
        };
        Client::over(Arc::new(Link { tokens: self.tokens.clone(), ..self.link(api, target) }))
    }

    /// A client for notifications, which carry no token and go where the context says.
    pub(crate) fn notifier(&self, api: &'static Api) -> Client {
        Client::over(Arc::new(self.link(api, Target::Delegated)))
    }

    /// A client for a server outside the core. It gets no token, is not reached through the SCP,
    /// and can redirect us only within `allowed`.
    pub(crate) fn outside(
        &self,
        api: &'static Api,
        root: ApiRoot,
        allowed: Vec<ApiRoot>,
    ) -> Client {
        let link = self.link(api, Target::Known(root));
        Client::over(Arc::new(Link {
            pool: link.pool.clone().through(None),
            confined_to: Some(allowed),
            ..link
        }))
    }

    fn link(&self, api: &'static Api, target: Target) -> Link {
        Link {
            api,
            target,
            pool: self.pool.clone(),
            requester: self.nf_type,
            timeout: self.timeout,
            tokens: None,
            confined_to: None,
            meter: Default::default(),
        }
    }

    pub(crate) fn nrf(&self) -> Option<&nnrf_nf_management::Client> {
        self.nrf.as_ref()
    }

    pub(crate) fn discovery(&self) -> Option<&Discovery> {
        self.discovery.as_deref()
    }
}

/// Values by key, of which each is fetched by one caller at a time. Keys can come from requests,
/// so the map is emptied when it grows large.
pub(crate) struct Cache<K, V>(
    std::sync::Mutex<std::collections::HashMap<K, Arc<tokio::sync::Mutex<V>>>>,
);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Default::default())
    }
}

impl<K: std::hash::Hash + Eq, V: Default> Cache<K, V> {
    pub(crate) fn slot(&self, key: K) -> Arc<tokio::sync::Mutex<V>> {
        const MAX_KEYS: usize = 1024;
        let mut slots = self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if slots.len() >= MAX_KEYS && !slots.contains_key(&key) {
            slots.clear();
        }
        slots.entry(key).or_default().clone()
    }
}
