//! The sections that all four functions share.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::sync::LazyLock;

use serde::Deserialize;

use super::core::Core;
use super::values::{InstanceId, Networks, Nf, Socket, Span};
use crate::ids::{Network, Slice, UeId};
use crate::keys::Key;
use crate::sbi::{self, ApiRoot, Secret};
use crate::store::Location;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Server {
    pub(crate) listen: Socket,
    pub(crate) nf: Vec<Nf>,
    pub(crate) api_root: Option<ApiRoot>,
    pub(crate) replica_root: Option<ApiRoot>,
    pub(crate) fqdn: Option<String>,
    pub(crate) inter_plmn_fqdn: Option<String>,
    pub(crate) admin: Option<Socket>,
    pub(crate) drain: Option<Span>,
    pub(crate) drain_to: Option<ApiRoot>,
    /// By NF type.
    pub(crate) drain_to_instances: BTreeMap<String, InstanceId>,
}

impl Default for Server {
    fn default() -> Self {
        Self {
            listen: Socket((Ipv4Addr::LOCALHOST, 7777).into()),
            nf: Nf::ALL.into_iter().filter(|nf| nf.is_built()).collect(),
            api_root: None,
            replica_root: None,
            fqdn: None,
            inter_plmn_fqdn: None,
            admin: None,
            drain: None,
            drain_to: None,
            drain_to_instances: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Home {
    plmn: Option<Networks>,
    pub(crate) slices: Vec<Slice>,
    pub(crate) nsis: Vec<String>,
    pub(crate) nf_sets: Vec<String>,
    pub(crate) routing_indicators: Vec<String>,
    pub(crate) group_id: Option<String>,
    pub(crate) priority: Option<u16>,
    pub(crate) capacity: Option<u16>,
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
        self.plmn.as_ref().map_or(std::slice::from_ref(&TEST_NETWORK), |networks| &networks.0)
    }

    /// The network that we speak for where only one can be named.
    pub(crate) fn first(&self) -> &Network {
        self.networks().first().unwrap_or(&TEST_NETWORK)
    }

    /// The home network of a subscriber. The serving network's NID tells apart those that share
    /// a PLMN id (TS 23.501 6.3.8).
    pub(crate) fn network_of(&self, ue: &UeId<'_>, nid: Option<&str>) -> Option<&Network> {
        let fitting = self.networks().iter().filter(|network| ue.belongs_to(network) == Some(true));
        fitting.min_by_key(|network| network.nid.as_deref() != nid)
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Peers {
    pub(crate) core: Option<Core>,
    pub(crate) udm: Option<ApiRoot>,
    pub(crate) nrf: Option<ApiRoot>,
    pub(crate) scp: Option<ApiRoot>,
    pub(crate) aanf: Option<ApiRoot>,
    pub(crate) delegate_discovery: bool,
    pub(crate) direct_nrf: bool,
    pub(crate) subscribe: Option<bool>,
    pub(crate) timeout: Span,
}

impl Default for Peers {
    fn default() -> Self {
        Self {
            core: None,
            udm: None,
            nrf: None,
            scp: None,
            aanf: None,
            delegate_discovery: false,
            direct_nrf: false,
            subscribe: None,
            timeout: Span::seconds(4),
        }
    }
}

impl Peers {
    pub(crate) fn names_a_core(&self) -> bool {
        self.udm.is_some() || self.can_discover()
    }

    pub(crate) fn can_discover(&self) -> bool {
        self.nrf.is_some() || self.scp.is_some()
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Store {
    pub(crate) url: Location,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(crate) encryption_keys: Vec<Key<32>>,
    pub(super) encryption_key_files: Vec<PathBuf>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Tls {
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) crls: Vec<PathBuf>,
    pub(crate) mutual: bool,
}

impl Tls {
    pub(crate) fn serves(&self) -> bool {
        self.certificate.is_some()
    }

    pub(crate) fn load(&self) -> Result<Option<sbi::Tls>, sbi::TlsError> {
        let identity = self.certificate.clone().zip(self.key.clone());
        let files = sbi::TlsFiles {
            identity,
            ca: self.ca.clone(),
            crls: self.crls.clone(),
            mutual: self.mutual,
        };
        (self.serves() || self.ca.is_some()).then(|| sbi::Tls::load(files)).transpose()
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OAuth2 {
    pub(crate) key: Vec<TokenKey>,
    pub(crate) request_tokens: Option<bool>,
    pub(crate) tokens_for_nrf: Option<bool>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TokenKey {
    pub(crate) file: Option<PathBuf>,
    pub(crate) secret: Option<Secret>,
    pub(super) secret_file: Option<PathBuf>,
    pub(crate) algorithm: Option<jsonwebtoken::Algorithm>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Access {
    /// NF types by service.
    pub(crate) allow: BTreeMap<String, Vec<String>>,
    pub(crate) consumer: Vec<KnownConsumer>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct KnownConsumer {
    pub(crate) instance_id: InstanceId,
    pub(crate) nf_type: String,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    connections: Option<NonZeroU32>,
    streams: Option<NonZeroU32>,
    requests: Option<NonZeroU32>,
    body: Option<NonZeroUsize>,
    pub(super) read_timeout: Option<Span>,
    pub(super) idle_timeout: Option<Span>,
    grace: Option<Span>,
    pub(crate) runs: usize,
    pub(crate) tls_runs: usize,
    pub(crate) run_lifetime: Span,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: None,
            streams: None,
            requests: None,
            body: None,
            read_timeout: None,
            idle_timeout: None,
            grace: None,
            runs: 100_000,
            tls_runs: 2_000,
            run_lifetime: Span::seconds(60),
        }
    }
}

impl Limits {
    pub(crate) fn of_listener(&self) -> sbi::Limits {
        let default = sbi::Limits::default();
        sbi::Limits {
            connections: self.connections.map_or(default.connections, |n| n.get() as usize),
            streams: self.streams.map_or(default.streams, NonZeroU32::get),
            requests: self.requests.map_or(default.requests, |n| n.get() as usize),
            body: self.body.map_or(default.body, NonZeroUsize::get),
            read_timeout: self.read_timeout.map_or(default.read_timeout, |span| span.0),
            idle_timeout: self.idle_timeout.map_or(default.idle_timeout, |span| span.0),
            grace: self.grace.map_or(default.grace, |span| span.0),
        }
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Log {
    pub(crate) format: LogFormat,
    pub(crate) show_identities: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Lab {
    pub(crate) enabled: Option<bool>,
    pub(crate) listen: Option<Socket>,
    pub(crate) subscribers: Option<PathBuf>,
    pub(crate) dir: Option<PathBuf>,
}
