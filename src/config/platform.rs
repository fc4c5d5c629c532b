//! The sections that all four functions share.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use serde::Deserialize;

use super::values::{InstanceId, Nf, Socket, Span};
use crate::identity::{Network, Slice};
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
            admin: None,
            drain: None,
            drain_to: None,
            drain_to_instances: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Home {
    pub(crate) plmn: Network,
    pub(crate) slices: Vec<Slice>,
    pub(crate) nsis: Vec<String>,
    pub(crate) nf_sets: Vec<String>,
    pub(crate) routing_indicators: Vec<String>,
    pub(crate) group_id: Option<String>,
    pub(crate) priority: Option<u16>,
    pub(crate) capacity: Option<u16>,
}

impl Default for Home {
    fn default() -> Self {
        Self {
            plmn: Network { mcc: "001".into(), mnc: "01".into(), nid: None },
            slices: Vec::new(),
            nsis: Vec::new(),
            nf_sets: Vec::new(),
            routing_indicators: Vec::new(),
            group_id: None,
            priority: None,
            capacity: None,
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Peers {
    pub(crate) udm: Option<ApiRoot>,
    pub(crate) nrf: Option<ApiRoot>,
    pub(crate) scp: Option<ApiRoot>,
    pub(crate) aanf: Option<ApiRoot>,
    pub(crate) delegate_discovery: bool,
    pub(crate) timeout: Span,
}

impl Default for Peers {
    fn default() -> Self {
        Self {
            udm: None,
            nrf: None,
            scp: None,
            aanf: None,
            delegate_discovery: false,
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
    pub(crate) tokens_for_nrf: bool,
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
