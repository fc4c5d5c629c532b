//! `[network]`: the home networks, and what the NF profiles say that we serve in them.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::config::values::Networks;
use crate::ids::{Network, Slice, UeId};

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Home {
    plmn: Option<Networks>,
    pub(crate) slices: Vec<Slice>,
    pub(crate) nsis: Vec<String>,
    pub(crate) nf_sets: Vec<String>,
    pub(crate) service_set: Option<String>,
    pub(crate) routing_indicators: Vec<String>,
    pub(crate) public_key_ids: Vec<u8>,
    pub(crate) supi_range: Vec<SupiRange>,
    pub(crate) group_id: Option<String>,
    pub(crate) priority: Option<u16>,
    pub(crate) capacity: Option<u16>,
}

/// One `[[network.supi_range]]`: the digits of the first and last IMSI, or a pattern for SUPIs.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SupiRange {
    pub(crate) start: Option<String>,
    pub(crate) end: Option<String>,
    pub(crate) pattern: Option<String>,
}

/// The test network of TS 23.003, which is home until another is named.
static TEST_NETWORK: LazyLock<Network> =
    LazyLock::new(|| Network { mcc: "001".into(), mnc: "01".into(), nid: None });

impl Home {
    /// Whether the operator has said which networks are home.
    pub(crate) fn is_named(&self) -> bool {
        self.plmn.is_some()
    }

    /// The home networks, of which there is at least one.
    pub(crate) fn networks(&self) -> &[Network] {
        match &self.plmn {
            Some(networks) => &networks.0,
            None => std::slice::from_ref(&TEST_NETWORK),
        }
    }

    /// The network that we speak for where only one can be named.
    pub(crate) fn first(&self) -> &Network {
        self.networks().first().unwrap_or(&TEST_NETWORK)
    }

    /// The ids of the NF service set of one of our services, in each home network
    /// (TS 23.003 28.13).
    pub(crate) fn service_set_ids(&self, service: &str, instance_id: &str) -> Vec<String> {
        let Some(set) = &self.service_set else { return Vec::new() };
        let id_in = |network: &Network| {
            let realm = network.realm();
            let domain = realm.trim_end_matches(".3gppnetwork.org");
            format!("set{set}.sn{service}.nfi{instance_id}.{domain}")
        };
        self.networks().iter().map(id_in).collect()
    }

    /// The home network of a subscriber. The serving network's NID tells apart those that share
    /// a PLMN id (TS 23.501 6.3.8).
    pub(crate) fn network_of(&self, ue: &UeId<'_>, nid: Option<&str>) -> Option<&Network> {
        let fitting = self.networks().iter().filter(|network| ue.belongs_to(network) == Some(true));
        fitting.min_by_key(|network| network.nid.as_deref() != nid)
    }
}
