//! What the NRF, or an SCP, is told about the instance that we seek.

use crate::config::Home;
use crate::generated::nnrf_nf_discovery::SearchNfInstancesQuery;
use crate::ids::UeId;
use crate::peers::Requester;
use crate::peers::requester::{plmn_id, snpn_id};
use crate::sbi::{Api, Selection};

/// The parameters of one search, and so the key of its answer in the cache.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::peers) struct Factors {
    service: &'static str,
    nf_type: &'static str,
    routing_indicator: Option<String>,
    group_id: Option<String>,
    /// The index of the UE's home network, if the NRF cannot take that for granted.
    network: Option<usize>,
    supi: Option<String>,
    gpsi: Option<String>,
}

impl Factors {
    pub(in crate::peers) fn of(api: &'static Api, selection: &Selection, home: &Home) -> Self {
        // With the default routing indicator any UDM will do, also one that lists others.
        let says_something = |it: &&String| api.producer != "UDM" || !is_default(it);
        let networks = home.networks();
        let is_ambiguous = networks.len() > 1 || home.first().nid.is_some();
        let ue = selection.ue.as_deref().filter(|_| is_ambiguous).map(UeId::parse);
        let network = ue.and_then(|ue| home.network_of(&ue, selection.nid.as_deref()));
        Self {
            service: api.name,
            nf_type: api.producer,
            routing_indicator: selection.routing_indicator.as_ref().filter(says_something).cloned(),
            group_id: selection.group_id.clone(),
            network: networks.iter().position(|known| Some(known) == network),
            supi: None,
            gpsi: None,
        }
    }

    /// Adds the UE's SUPI or GPSI. Returns whether either is known.
    pub(in crate::peers) fn name_ue(&mut self, selection: &Selection) -> bool {
        // The identity may go into a header, which takes only visible ASCII.
        let ue = selection.ue.as_deref().filter(|ue| ue.bytes().all(|c| c.is_ascii_graphic()));
        match ue.map(UeId::parse) {
            Some(UeId::Gpsi(gpsi)) => self.gpsi = Some(gpsi.to_owned()),
            Some(ue) => self.supi = ue.supi().map(Into::into),
            None => {}
        }
        self.names_ue()
    }

    pub(in crate::peers) fn names_ue(&self) -> bool {
        self.supi.is_some() || self.gpsi.is_some()
    }

    /// `requester-plmn-list` is left out. It is for searches in another network, and Open5GS's NRF
    /// sends a search that has it on to one.
    pub(in crate::peers) fn query(&self, requester: &Requester) -> SearchNfInstancesQuery {
        let network = self.network.and_then(|index| requester.home.networks().get(index));
        SearchNfInstancesQuery {
            service_names: Some(vec![self.service.into()]),
            routing_indicator: self.routing_indicator.clone(),
            group_id_list: self.group_id.clone().map(|group| vec![group]),
            supi: self.supi.clone(),
            gpsi: self.gpsi.clone(),
            target_plmn_list: network.filter(|it| it.nid.is_none()).map(|it| vec![plmn_id(it)]),
            target_snpn: network.filter(|it| it.nid.is_some()).map(snpn_id),
            ..Self::query_for(self.nf_type, requester)
        }
    }

    /// A search for every instance of a type that the requester may use.
    pub(in crate::peers) fn query_for(
        nf_type: &str,
        requester: &Requester,
    ) -> SearchNfInstancesQuery {
        SearchNfInstancesQuery {
            requester_nf_instance_id: Some(requester.instance_id.clone()),
            requester_nf_instance_fqdn: requester.fqdn.clone(),
            requester_snssais: requester.slices(),
            requester_snpn_list: requester.snpns(),
            ..SearchNfInstancesQuery::new(requester.nf_type.into(), nf_type.into())
        }
    }
}

/// A USIM with no routing indicator sends 0 (TS 23.003 2.2B), which some write as `0000`.
pub(super) fn is_default(routing_indicator: &str) -> bool {
    routing_indicator.bytes().all(|digit| digit == b'0')
}
