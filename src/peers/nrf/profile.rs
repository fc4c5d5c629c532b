//! What a function tells the NRF about itself (TS 29.510 6.1.6.2.2).

use std::net::IpAddr;

use crate::config::Settings;
use crate::generated::common_data::{ExtSnssai, PlmnId};
use crate::generated::nnrf_nf_management::*;
use crate::sbi::{Api, ApiRoot, some_if_any};

/// A service, with the features of it that we support.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    pub(crate) api: &'static Api,
    pub(crate) features: Option<&'static str>,
}

pub(crate) fn profile(
    settings: &Settings,
    nf_type: &str,
    instance_id: &str,
    root: &ApiRoot,
    offers: &[Offer],
) -> NfProfile {
    let home = &settings.network;
    let uri: http::Uri = root.as_str().parse().unwrap_or_default();
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    let ip = host.parse::<IpAddr>().ok();
    let end_point = IpEndPoint {
        ipv4_address: ip.filter(IpAddr::is_ipv4).map(|ip| ip.to_string()),
        ipv6_address: ip.filter(IpAddr::is_ipv6).map(|ip| ip.to_string()),
        port: uri.port_u16(),
        ..IpEndPoint::default()
    };
    let fqdn = ip.is_none().then(|| host.to_owned());

    let service = |&Offer { api, features }: &Offer| NfService {
        fqdn: fqdn.clone(),
        ip_end_points: (end_point != IpEndPoint::default()).then(|| vec![end_point.clone()]),
        api_prefix: Some(uri.path().to_owned()).filter(|prefix| prefix.len() > 1),
        allowed_nf_types: settings.access.allow.get(api.name).and_then(|types| {
            some_if_any(types.iter().map(|name| name.to_uppercase().as_str().into()))
        }),
        supported_features: features.map(str::to_owned),
        oauth2_required: (!settings.oauth2.key.is_empty()).then_some(true),
        ..NfService::new(
            NfServiceStatus::Registered,
            uri.scheme_str().unwrap_or_default().into(),
            api.name.to_owned(),
            api.name.into(),
            vec![NfServiceVersion::new(
                api.version.to_owned(),
                api.base_path.rsplit('/').take(1).collect(),
            )],
        )
    };

    let routing_indicators = some_if_any(home.routing_indicators.iter().cloned());
    let ausf = AusfInfo {
        group_id: home.group_id.clone(),
        routing_indicators: routing_indicators.clone(),
        ..AusfInfo::default()
    };
    let aanf = routing_indicators.map(|list| {
        let info = AanfInfo { routing_indicators: Some(list), ..AanfInfo::default() };
        [("1".to_owned(), info)].into()
    });
    let slices = home
        .slices
        .iter()
        .map(|slice| ExtSnssai { sd: slice.sd.map(hex::encode), ..ExtSnssai::new(slice.sst) });
    NfProfile {
        ipv4_addresses: end_point.ipv4_address.clone().map(|ip| vec![ip]),
        ipv6_addresses: end_point.ipv6_address.clone().map(|ip| vec![ip]),
        fqdn: fqdn.clone(),
        plmn_list: Some(vec![PlmnId::new(home.plmn.mcc.clone(), home.plmn.mnc.clone())]),
        s_nssais: some_if_any(slices),
        nsi_list: some_if_any(home.nsis.iter().cloned()),
        nf_set_id_list: some_if_any(home.nf_sets.iter().cloned()),
        priority: home.priority,
        capacity: home.capacity,
        ausf_info: Some(ausf).filter(|info| nf_type == "AUSF" && *info != AusfInfo::default()),
        aanf_info_list: aanf.filter(|_| nf_type == "AANF"),
        nf_services: some_if_any(offers.iter().map(service)),
        ..NfProfile::new(instance_id.to_owned(), NfStatus::Registered, nf_type.into())
    }
}
