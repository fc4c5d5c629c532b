//! The configured USSs, which are the only ones that are ever called, and the choice among them.

use std::sync::Arc;

use super::records::Authorisation;
use super::tokens::Bearer;
use crate::config::{self, Settings, same_host};
use crate::function::Site;
use crate::generated::common_data::UserLocation;
use crate::generated::naf_authentication::{self as naf, UssAuthentication, UssInfo};
use crate::generated::nnef_authentication::UavAuthInfo;
use crate::ids::{Network, TrackingArea};
use crate::peers::Peers;
use crate::sbi::{ApiRoot, Client, Consumer, TlsError};

pub(super) struct Uss {
    pub(super) config: config::Uss,
    pub(super) client: Arc<dyn UssAuthentication>,
}

impl Uss {
    /// Whether a consumer can be this USS. If it has a certificate or a token, that must name it.
    pub(super) fn may_be(&self, consumer: &Consumer) -> bool {
        !consumer.authenticated || consumer.fqdns.iter().any(|fqdn| self.config.is_called(fqdn))
    }

    fn covers(&self, areas: &[TrackingArea]) -> bool {
        self.config.tracking_areas.iter().any(|own| areas.contains(own))
    }

    /// How well it fits a UAV, if it does: by the length of its prefix, and then by its area.
    fn fit(&self, uav_id: &str, areas: &[TrackingArea]) -> Option<(usize, bool)> {
        let config::Uss { uav_id_prefixes, tracking_areas, .. } = &self.config;
        let is_local = self.covers(areas);
        if !is_local && !tracking_areas.is_empty() {
            return None;
        }
        if is_local && uav_id_prefixes.is_empty() {
            return Some((0, true));
        }
        let prefixes = uav_id_prefixes.iter().filter(|prefix| uav_id.starts_with(*prefix));
        Some((prefixes.map(String::len).max()?, is_local))
    }
}

pub(super) struct Servers(Vec<Uss>);

impl Servers {
    pub(super) fn new(site: &Site<'_>, peers: &Peers) -> Result<Self, TlsError> {
        let plain = site.settings.nef.uss.iter().filter(|uss| is_plain(uss));
        let plain: Arc<[ApiRoot]> = plain.map(|uss| uss.url.clone()).collect();
        let mut servers = Vec::new();
        for config in &site.settings.nef.uss {
            let remote = naf::Client(client(config, &plain, site.settings, peers)?);
            let client = site.peer::<dyn UssAuthentication>(|| Arc::new(remote));
            servers.push(Uss { config: config.clone(), client });
        }
        Ok(Self(servers))
    }

    pub(super) fn at(&self, address: &str) -> Option<&Uss> {
        self.0.iter().find(|uss| same_host(&uss.config.address, address))
    }

    /// The address of the USS for a first request (TS 23.256 4.4.2). `earlier` is the authorisation
    /// that it renews.
    pub(super) fn select(
        &self,
        info: &UavAuthInfo,
        earlier: Option<&Authorisation>,
    ) -> Option<String> {
        if let Some(address) = &info.auth_server_address {
            return Some(self.at(address)?.config.address.clone());
        }
        let areas = info.ue_loc_info.as_ref().map(tracking_areas).unwrap_or_default();
        let acquainted = earlier.and_then(|earlier| self.acquainted(earlier, &areas));
        match acquainted.or_else(|| self.best_fit(&info.service_level_id, &areas)) {
            Some(uss) => Some(uss.config.address.clone()),
            None => Some(earlier?.uss.clone()),
        }
    }

    /// Of the USS that has authorised a UAV and those that it has named, the one for these areas.
    /// A UAV whose area is not told has not been seen to leave that of its USS.
    fn acquainted(&self, earlier: &Authorisation, areas: &[TrackingArea]) -> Option<&Uss> {
        if areas.is_empty() {
            return self.at(&earlier.uss).filter(|uss| !uss.config.tracking_areas.is_empty());
        }
        let addresses = std::iter::once(&earlier.uss).chain(&earlier.successors);
        addresses.filter_map(|address| self.at(address)).find(|uss| uss.covers(areas))
    }

    fn best_fit(&self, uav_id: &str, areas: &[TrackingArea]) -> Option<&Uss> {
        let fitting = self.0.iter().filter_map(|uss| Some((uss.fit(uav_id, areas)?, uss)));
        fitting.max_by_key(|(fit, _)| *fit).map(|(_, uss)| uss)
    }

    /// The addresses of the configured USSs that are among those which a USS has named.
    pub(super) fn among(&self, named: &[UssInfo]) -> Vec<String> {
        let mut hosts = Vec::new();
        for UssInfo { uss_addr, .. } in named {
            hosts.extend(&uss_addr.fqdn);
            if let Some(ip) = &uss_addr.ip_addr {
                hosts.extend(ip.ipv4_addr.iter().chain(&ip.ipv6_addr));
            }
        }
        let known = self.0.iter().filter(|uss| hosts.iter().any(|host| uss.config.is_called(host)));
        known.map(|uss| uss.config.address.clone()).collect()
    }
}

/// A redirect takes the token and the TLS settings along, so it leads only from one of the `plain`
/// USSs to another.
fn client(
    uss: &config::Uss,
    plain: &Arc<[ApiRoot]>,
    settings: &Settings,
    peers: &Peers,
) -> Result<Client, TlsError> {
    let peers = peers.with_tls(uss.load_tls(&settings.tls)?);
    let redirect_targets = if is_plain(uss) { plain.clone() } else { [uss.url.clone()].into() };
    let client = peers.outside(&naf::API, uss.url.clone(), redirect_targets);
    Ok(match Bearer::new(uss, &peers, &client, settings.peers.timeout.0) {
        Some(bearer) => Client::over(Arc::new(bearer)),
        None => client,
    })
}

fn is_plain(uss: &config::Uss) -> bool {
    uss.token_url.is_none() && !uss.has_own_tls()
}

/// The tracking areas in a location, less one that the AMF marked as meaningless.
fn tracking_areas(location: &UserLocation) -> Vec<TrackingArea> {
    let eutra = location.eutra_location.as_ref().filter(|eutra| eutra.ignore_tai != Some(true));
    let tais = [location.nr_location.as_ref().map(|nr| &nr.tai), eutra.map(|eutra| &eutra.tai)];
    let areas = tais.into_iter().flatten().filter_map(|tai| {
        let network = Network::new(&tai.plmn_id.mcc, &tai.plmn_id.mnc, tai.nid.as_deref())?;
        TrackingArea::new(network, &tai.tac)
    });
    areas.collect()
}
