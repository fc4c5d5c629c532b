//! The addresses at which a profile offers a service (TS 29.510 6.2.6.2.3, 6.2.6.2.4).

use std::sync::Arc;

use super::coverage::Coverage;
use crate::generated::common_data::UriScheme;
use crate::generated::nnrf_nf_discovery::{NfProfile, NfService};
use crate::generated::nnrf_nf_management::{IpEndPoint, NfServiceStatus, NfStatus};
use crate::sbi::{Api, ApiRoot, Need};

/// For a profile that gives none.
const DEFAULT_CAPACITY: u16 = 100;

/// The members of a profile that are read. Only the status and the id are indispensable.
pub(in crate::peers) const PROFILE: &[Need] = &[
    Need::checked("nfInstanceId"),
    Need::checked("nfStatus"),
    Need::if_valid("canaryRelease"),
    Need::if_valid("fqdn"),
    Need::if_valid("ipv4Addresses"),
    Need::if_valid("ipv6Addresses"),
    Need::if_valid("priority"),
    Need::if_valid("capacity"),
    Need::if_valid("load"),
    Need::if_valid("plmnList"),
    Need::if_valid("snpnList"),
    Need::if_valid("udmInfo").of_which(UDM_INFO),
    Need::if_valid("udmInfoList").of_which(UDM_INFO),
    Need::if_valid("nssaafInfo").of_which(&[Need::if_valid("supiRanges").of_which(RANGE)]),
    Need::if_valid("nfServices").of_which(SERVICE),
    Need::if_valid("nfServiceList").of_which(SERVICE),
    Need::if_valid("defaultNotificationSubscriptions"),
];

const SERVICE: &[Need] = &[
    Need::checked("serviceName"),
    Need::checked("scheme"),
    Need::checked("nfServiceStatus"),
    Need::if_valid("canaryRelease"),
    Need::if_valid("versions").of_which(&[Need::checked("apiVersionInUri")]),
    Need::if_valid("fqdn"),
    Need::if_valid("ipEndPoints").of_which(END_POINT),
    Need::if_valid("apiPrefix"),
    Need::if_valid("priority"),
    Need::if_valid("capacity"),
    Need::if_valid("defaultNotificationSubscriptions"),
];

const END_POINT: &[Need] =
    &[Need::if_valid("ipv4Address"), Need::if_valid("ipv6Address"), Need::checked("port")];

const UDM_INFO: &[Need] = &[
    Need::if_valid("groupId"),
    Need::if_valid("routingIndicators"),
    Need::if_valid("supiRanges").of_which(RANGE),
    Need::if_valid("gpsiRanges").of_which(RANGE),
    Need::if_valid("suciInfos"),
];

const RANGE: &[Need] = &[Need::if_valid("start"), Need::if_valid("end"), Need::if_valid("pattern")];

/// One end point of a service.
pub(in crate::peers) struct Instance {
    /// The id of its NF instance, in lower case.
    pub(in crate::peers) id: String,
    /// Where it can be reached, in the order in which to try.
    pub(in crate::peers) roots: Vec<ApiRoot>,
    pub(super) priority: u16,
    pub(super) capacity: u16,
    /// Its load in percent, as the NRF has it.
    pub(super) load: u8,
    pub(super) has_our_version: bool,
    pub(super) coverage: Arc<Coverage>,
}

impl Instance {
    /// The end points at which a profile offers `api`.
    ///
    /// A canary release is left out. It may be chosen only under its own conditions, which belong
    /// to a feature that we do not announce (TS 29.510 6.1.9).
    pub(in crate::peers) fn all_in(profile: &NfProfile, api: &Api) -> Vec<Self> {
        if profile.nf_status != NfStatus::Registered || profile.canary_release == Some(true) {
            return Vec::new();
        }
        let coverage = Arc::new(Coverage::of(profile));
        let version = api.base_path.rsplit('/').next().unwrap_or_default();
        let unlisted = [IpEndPoint::default()];
        let mut instances = Vec::new();
        for service in services(profile) {
            if service.service_name.as_str() != api.name
                || service.nf_service_status != NfServiceStatus::Registered
                || service.canary_release == Some(true)
            {
                continue;
            }
            for end_point in service.ip_end_points.as_deref().unwrap_or(&unlisted) {
                instances.push(Self {
                    id: profile.nf_instance_id.to_lowercase(),
                    roots: roots(profile, service, end_point),
                    priority: service.priority.or(profile.priority).unwrap_or(u16::MAX),
                    capacity: service.capacity.or(profile.capacity).unwrap_or(DEFAULT_CAPACITY),
                    load: profile.load.unwrap_or(0),
                    has_our_version: service
                        .versions
                        .iter()
                        .any(|it| it.api_version_in_uri == version),
                    coverage: coverage.clone(),
                });
            }
        }
        instances.retain(|instance| !instance.roots.is_empty());
        instances
    }

    /// The same for OpenAirInterface. Its UDM registers fixed ranges, which are ignored. If it
    /// lists no services, it is sought at its addresses with the scheme and port of the NRF.
    pub(in crate::peers) fn all_in_placeholder(
        profile: &NfProfile,
        api: &Api,
        nrf: Option<&ApiRoot>,
    ) -> Vec<Self> {
        let mut profile = NfProfile { udm_info: None, udm_info_list: None, ..profile.clone() };
        if let Some(nrf) = nrf
            && services(&profile).next().is_none()
        {
            let scheme = nrf.as_str().split(':').next().unwrap_or_default();
            let end_point = IpEndPoint { port: nrf.host_and_port().1, ..IpEndPoint::default() };
            let service = NfService::new(
                NfServiceStatus::Registered,
                scheme.into(),
                String::new(),
                api.name.into(),
                Vec::new(),
            );
            profile.nf_service_list = None;
            profile.nf_services =
                Some(vec![NfService { ip_end_points: Some(vec![end_point]), ..service }]);
        }
        Self::all_in(&profile, api)
    }
}

/// `nfServiceList` has taken the place of `nfServices`, and counts if it has any.
pub(in crate::peers) fn services(profile: &NfProfile) -> impl Iterator<Item = &NfService> {
    let mapped = profile.nf_service_list.as_ref().filter(|list| !list.is_empty());
    let deprecated = profile.nf_services.iter().filter(move |_| mapped.is_none()).flatten();
    mapped.into_iter().flat_map(|list| list.values()).chain(deprecated)
}

fn roots(profile: &NfProfile, service: &NfService, end_point: &IpEndPoint) -> Vec<ApiRoot> {
    let port = end_point.port.map(|port| format!(":{port}")).unwrap_or_default();
    let prefix = service.api_prefix.as_deref().unwrap_or_default();
    // free5GC and SD-Core put their whole URL here.
    let whole_url = prefix.parse::<ApiRoot>().ok();
    let prefix = if prefix.contains("://") { "" } else { prefix.trim_matches('/') };

    let scheme = service.scheme.as_str();
    let mut roots = Vec::new();
    for host in hosts(profile, service, end_point) {
        roots.push(format!("{scheme}://{host}{port}/{prefix}").parse().ok());
    }
    // Without a port the end point is only a guess, and the URL is not.
    roots.insert(if port.is_empty() { 0 } else { roots.len() }, whole_url);

    let mut distinct = Vec::new();
    for root in roots.into_iter().flatten() {
        if !distinct.contains(&root) {
            distinct.push(root);
        }
    }
    distinct
}

/// What a service says of its address counts before what its profile says. A certificate is for
/// a name, so with TLS that comes first; without, an address spares a DNS look-up.
fn hosts(profile: &NfProfile, service: &NfService, end_point: &IpEndPoint) -> Vec<String> {
    let addresses = |v4: &[String], v6: &[String]| -> Vec<String> {
        let v6 = v6.iter().map(|address| format!("[{address}]"));
        v4.iter().filter(|address| !address.is_empty()).cloned().chain(v6).collect()
    };
    let own = addresses(end_point.ipv4_address.as_slice(), end_point.ipv6_address.as_slice());
    let shared = addresses(
        profile.ipv4_addresses.as_deref().unwrap_or_default(),
        profile.ipv6_addresses.as_deref().unwrap_or_default(),
    );
    let own_name = Vec::from_iter(service.fqdn.clone().filter(|name| !name.is_empty()));
    let shared_name = Vec::from_iter(profile.fqdn.clone().filter(|name| !name.is_empty()));

    if service.scheme == UriScheme::Https {
        let name = if own_name.is_empty() { shared_name } else { own_name };
        let addresses = if own.is_empty() { shared } else { own };
        [name, addresses].concat()
    } else if own.is_empty() && own_name.is_empty() {
        [shared, shared_name].concat()
    } else {
        [own, own_name].concat()
    }
}
