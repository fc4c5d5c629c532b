//! Who a function says that it is when it asks for something.
//!
//! A producer can limit who finds it by type, domain, slice and SNPN (TS 29.510 6.1.6.2.2). The NRF
//! hides it from a requester that does not give these.

use super::assertion::Signatory;
use crate::config::{Home, Settings, is_fqdn};
use crate::generated::common_data::{ExtSnssai, PlmnId, PlmnIdNid};
use crate::ids::Network;
use crate::sbi::{Tls, some_if_any};

/// One NF instance of this process.
pub(crate) struct Requester {
    pub(crate) nf_type: &'static str,
    pub(crate) instance_id: String,
    pub(crate) fqdn: Option<String>,
    pub(crate) home: Home,
    /// There is one if its requests carry client credentials assertions.
    pub(crate) signatory: Option<Signatory>,
}

impl Requester {
    /// Its FQDN is the configured one, or else that of its root, or else one in its certificate.
    pub(crate) fn new(
        settings: &Settings,
        tls: Option<&Tls>,
        nf_type: &'static str,
        instance_id: String,
    ) -> Self {
        let server = &settings.server;
        let roots = server.replica_root.iter().chain(&server.api_root);
        let fqdn = (server.fqdn.iter().cloned())
            .chain(roots.map(|root| root.host_and_port().0))
            .chain(tls.into_iter().flat_map(Tls::fqdns))
            .find(|name| is_fqdn(name));
        let signatory = tls
            .filter(|_| settings.oauth2.send_assertions)
            .map(|tls| Signatory { tls: tls.clone(), instance_id: instance_id.clone() });
        Self { nf_type, instance_id, fqdn, home: settings.network.clone(), signatory }
    }

    pub(super) fn slices(&self) -> Option<Vec<ExtSnssai>> {
        let slices = self.home.slices.iter();
        some_if_any(
            slices.map(|slice| ExtSnssai {
                sd: slice.sd.map(hex::encode),
                ..ExtSnssai::new(slice.sst)
            }),
        )
    }

    pub(super) fn plmns(&self) -> Option<Vec<PlmnId>> {
        some_if_any(
            self.home.networks().iter().filter(|network| network.nid.is_none()).map(plmn_id),
        )
    }

    pub(super) fn snpns(&self) -> Option<Vec<PlmnIdNid>> {
        some_if_any(
            self.home.networks().iter().filter(|network| network.nid.is_some()).map(snpn_id),
        )
    }
}

pub(super) fn plmn_id(network: &Network) -> PlmnId {
    PlmnId::new(network.mcc.clone(), network.mnc.clone())
}

pub(super) fn snpn_id(network: &Network) -> PlmnIdNid {
    PlmnIdNid {
        nid: network.nid.clone(),
        ..PlmnIdNid::new(network.mcc.clone(), network.mnc.clone())
    }
}
