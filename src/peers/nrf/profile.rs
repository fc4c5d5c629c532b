//! What a function tells the NRF about itself (TS 29.510 6.1.6.2.2).

use std::net::IpAddr;

use super::ausf_info::{ausf_info, default_subscriptions};
use crate::config::{Core, Settings, is_fqdn};
use crate::generated::nnrf_nf_management::{
    AanfInfo, IpEndPoint, NefInfo, NfProfile, NfService, NfServiceStatus, NfServiceVersion,
    NfStatus, NssaafInfo, SupiRange,
};
use crate::peers::Requester;
use crate::sbi::{Api, ApiRoot, some_if_any};

/// A service, with the features of it that we support.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    pub(crate) api: &'static Api,
    pub(crate) features: Option<&'static str>,
}

/// A profile, less its address, which may change while the process runs.
pub(crate) struct Profile {
    unaddressed: NfProfile,
    /// The FQDN to give if the root has only an address.
    fqdn: Option<String>,
    is_fqdn_configured: bool,
}

impl Profile {
    pub(crate) fn new(settings: &Settings, requester: &Requester, offers: &[Offer]) -> Self {
        let home = &settings.network;
        let mut profile = NfProfile {
            plmn_list: requester.plmns(),
            snpn_list: requester.snpns(),
            inter_plmn_fqdn: settings.server.inter_plmn_fqdn.clone(),
            s_nssais: requester.slices(),
            nsi_list: some_if_any(home.nsis.iter().cloned()),
            nf_set_id_list: some_if_any(home.nf_sets.iter().cloned()),
            priority: home.priority,
            capacity: home.capacity,
            nf_services: some_if_any(offers.iter().map(|it| service(settings, requester, it))),
            ..NfProfile::new(
                requester.instance_id.clone(),
                NfStatus::Registered,
                requester.nf_type.into(),
            )
        };

        let routing_indicators = some_if_any(home.routing_indicators.iter().cloned());
        match requester.nf_type {
            "AUSF" => {
                profile.ausf_info = ausf_info(home);
                profile.default_notification_subscriptions = default_subscriptions(settings);
            }
            "AANF" if routing_indicators.is_some() => {
                let info = AanfInfo { routing_indicators, ..AanfInfo::default() };
                profile.aanf_info_list = Some([("1".to_owned(), info)].into());
            }
            "NSSAAF" => profile.nssaaf_info = nssaaf_info(settings),
            "NEF" => {
                let info = NefInfo { uas_nf_functionality_ind: Some(true), ..NefInfo::default() };
                profile.nef_info = Some(info);
            }
            _ => {}
        }
        Self {
            unaddressed: profile,
            fqdn: requester.fqdn.clone(),
            is_fqdn_configured: settings.server.fqdn.is_some(),
        }
    }

    /// The whole profile for a function at `root`, in the form that `core` can read.
    pub(crate) fn at(&self, root: &ApiRoot, core: Option<Core>) -> NfProfile {
        let (host, port) = root.host_and_port();
        let (scheme, _) = root.as_str().split_once(':').unwrap_or_default();
        let mut end_point = IpEndPoint { port, ..IpEndPoint::default() };
        let mut name = None;
        match host.parse() {
            Ok(IpAddr::V4(_)) => end_point.ipv4_address = Some(host),
            Ok(IpAddr::V6(_)) => end_point.ipv6_address = Some(host),
            Err(_) => name = Some(host),
        }
        let mut prefix = Some(&root.as_str()[root.origin().len()..]).filter(|it| !it.is_empty());

        // An https profile must have an FQDN (TS 29.510 6.1.6.2.2, NOTE 1).
        let needs_fqdn = scheme == "https" || self.is_fqdn_configured;
        let mut fqdn = name.clone().or(self.fqdn.clone().filter(|_| needs_fqdn));
        let abroad = self.fqdn.clone().filter(|name| fqdn.is_some() && is_fqdn(name));
        if core.is_some_and(Core::reads_whole_urls) {
            // This is how free5GC's own functions register a host name.
            if end_point.ipv4_address.is_none() || prefix.is_some() {
                prefix = Some(root.as_str());
            }
            end_point.ipv4_address = end_point.ipv4_address.or(name.take());
            fqdn = None;
        }

        let mut profile = self.unaddressed.clone();
        profile.fqdn = fqdn;
        profile.inter_plmn_fqdn = profile.inter_plmn_fqdn.or(abroad);
        profile.ipv4_addresses = some_if_any(end_point.ipv4_address.clone());
        profile.ipv6_addresses = some_if_any(end_point.ipv6_address.clone());
        for subscription in profile.default_notification_subscriptions.iter_mut().flatten() {
            subscription.callback_uri.insert_str(0, root.as_str());
        }
        let end_points = Some(vec![end_point]).filter(|list| *list != [IpEndPoint::default()]);
        for service in profile.nf_services.iter_mut().flatten() {
            service.scheme = scheme.into();
            service.fqdn = name.clone();
            service.ip_end_points = end_points.clone();
            service.api_prefix = prefix.map(str::to_owned);
        }
        profile
    }
}

/// An AUSF chooses an NSSAAF by the realm of the SUPI (TS 23.501 6.3.17). An AMF may ask with a
/// SUPI too, so one that also has slices must not seem to serve its realms only.
fn nssaaf_info(settings: &Settings) -> Option<NssaafInfo> {
    let realms = settings.nssaaf.realms().map(|realm| realm.replace('.', r"\."));
    let mut patterns = some_if_any(realms.map(|realm| format!("^nai-.*@{realm}$")))?;
    if settings.nssaaf.has_slices() {
        patterns.push("^(imsi|gli|gci)-.+$".to_owned());
    }
    let range = |pattern| SupiRange { pattern: Some(pattern), ..SupiRange::default() };
    let supi_ranges = Some(patterns.into_iter().map(range).collect());
    Some(NssaafInfo { supi_ranges, ..NssaafInfo::default() })
}

fn service(
    settings: &Settings,
    requester: &Requester,
    Offer { api, features }: &Offer,
) -> NfService {
    let allowed = settings.access.allowed_types(api.name);
    let version_in_uri = api.base_path.rsplit('/').take(1).collect();
    NfService {
        allowed_nf_types: some_if_any(allowed.iter().map(|name| name.as_str().into())),
        supported_features: features.map(str::to_owned),
        oauth2_required: (!settings.oauth2.key.is_empty()).then_some(true),
        nf_service_set_id_list: some_if_any(
            settings.network.service_set_ids(api.name, &requester.instance_id),
        ),
        ..NfService::new(
            NfServiceStatus::Registered,
            "http".into(),
            api.name.to_owned(),
            api.name.into(),
            vec![NfServiceVersion::new(api.version.to_owned(), version_in_uri)],
        )
    }
}
