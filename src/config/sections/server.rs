//! `[server]`: which functions run, where they listen, and how they are reached.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use serde::Deserialize;

use crate::config::nf::Nf;
use crate::config::values::{InstanceId, Socket, Span};
use crate::sbi::ApiRoot;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Server {
    pub(crate) listen: Socket,
    pub(crate) nf: Vec<Nf>,
    /// The URL that consumers call. Replicas behind a load balancer share it.
    pub(crate) api_root: Option<ApiRoot>,
    /// The URL of this replica alone.
    pub(crate) replica_root: Option<ApiRoot>,
    pub(crate) fqdn: Option<String>,
    pub(crate) inter_plmn_fqdn: Option<String>,
    /// The NF instance ids of a vendor's functions, by NF type.
    pub(crate) instance_ids: BTreeMap<String, InstanceId>,
    pub(crate) admin: Option<Socket>,
    pub(crate) drain: Option<Span>,
    pub(crate) drain_to: Option<ApiRoot>,
    /// The NF instances at `drain_to`, by NF type.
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
            instance_ids: BTreeMap::new(),
            admin: None,
            drain: None,
            drain_to: None,
            drain_to_instances: BTreeMap::new(),
        }
    }
}
