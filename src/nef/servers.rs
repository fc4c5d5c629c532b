//! The configured USSs, which are the only ones that are ever called.

use std::sync::Arc;

use crate::config::{self, same_host};
use crate::function::Site;
use crate::generated::naf_authentication::{self as naf, UssAuthentication};
use crate::peers::Peers;
use crate::sbi::Consumer;

pub(super) struct Uss {
    pub(super) config: config::Uss,
    pub(super) client: Arc<dyn UssAuthentication>,
}

impl Uss {
    /// Whether a consumer can be this USS. Under mutual TLS its certificate must name it.
    pub(super) fn may_be(&self, consumer: &Consumer) -> bool {
        let url: http::Uri = self.config.url.as_str().parse().unwrap_or_default();
        let mut names = [Some(self.config.address.as_str()), url.host()].into_iter().flatten();
        !consumer.authenticated
            || names.any(|name| consumer.fqdns.iter().any(|fqdn| same_host(fqdn, name)))
    }
}

pub(super) struct Servers(Vec<Uss>);

impl Servers {
    pub(super) fn new(site: &Site<'_>, peers: &Peers) -> Self {
        let configured = &site.settings.nef.uss;
        let allowed: Arc<[_]> = configured.iter().map(|uss| uss.url.clone()).collect();
        let mut servers = Vec::new();
        for config in configured {
            let client = site.peer::<dyn UssAuthentication>(|| {
                Arc::new(naf::Client(peers.outside(&naf::API, config.url.clone(), allowed.clone())))
            });
            servers.push(Uss { config: config.clone(), client });
        }
        Self(servers)
    }

    pub(super) fn at(&self, address: &str) -> Option<&Uss> {
        self.0.iter().find(|uss| same_host(&uss.config.address, address))
    }

    /// The USS with the longest prefix of a UAV's ID.
    pub(super) fn serving(&self, uav_id: &str) -> Option<&Uss> {
        let mut matches = Vec::new();
        for uss in &self.0 {
            let prefixes = uss.config.uav_id_prefixes.iter().filter(|it| uav_id.starts_with(*it));
            matches.extend(prefixes.map(|prefix| (prefix.len(), uss)));
        }
        matches.into_iter().max_by_key(|(length, _)| *length).map(|(_, uss)| uss)
    }
}
