//! What the AUSF keeps about an authentication in progress.

use serde::{Deserialize, Serialize};

use crate::eap::aka;
use crate::generated::common_data::ServerAddressingInfo;
use crate::generated::nudm_ueau::{AuthType, AuthenticationInfoRequest};
use crate::ids::{Network, Supi};
use crate::keys::Key;
use crate::sbi::{ApiRoot, Context, Selection};
use crate::state::{Generation, Ordered, RunId, Stored};
use crate::store::Table;

pub(super) const NF_TYPE: &str = "AUSF";

/// A fresh id for the one run that a UE may have in a serving network.
pub(super) fn run_id(supi: &Supi, serving_network_name: &str) -> RunId {
    RunId::new(supi.as_str(), &[NF_TYPE, " ", serving_network_name].concat())
}

/// A run in progress, under its UE and serving network.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) ue: Ue,
    pub(super) method: Method,
    #[serde(rename = "g", default)]
    pub(super) generation: Generation,
}

impl Ordered for Run {
    fn generation(&self) -> Generation {
        self.generation
    }
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

/// What every method needs to know about the UE.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ue {
    pub(super) supi: Supi,
    /// What the UDM was asked, which a resynchronisation asks again.
    pub(super) request: AuthenticationInfoRequest,
    pub(super) udm: Selection,
    /// The routing indicator, if the UE is to have an AKMA key.
    #[serde(rename = "akma", skip_serializing_if = "Option::is_none")]
    pub(super) akma_routing_indicator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) pvs_info: Option<Vec<ServerAddressingInfo>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) features: Option<String>,
}

impl Ue {
    pub(super) fn serving_network_name(&self) -> &str {
        &self.request.serving_network_name
    }

    /// The context for a call to this UE's UDM on behalf of a request.
    pub(super) fn towards_udm(&self, context: &Context) -> Context {
        towards_udm(&self.udm, self.supi.as_str(), self.serving_network_name(), context)
    }

    pub(super) fn is_nswo(&self) -> bool {
        self.request.nswo_ind == Some(true)
    }

    pub(super) fn is_n5gc(&self) -> bool {
        self.request.n5gc_ind == Some(true)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Method {
    FiveGAka {
        xres_star: Key<16>,
        k_ausf: Key<32>,
    },
    EapAkaPrime(Box<aka::Server>),
    /// A TLS handshake cannot be stored, so it stays with the replica that began it.
    EapTls {
        replica: Option<ApiRoot>,
    },
}

impl Method {
    /// Its name in the UDM's `AuthType`.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::FiveGAka { .. } => AuthType::FiveGAka.as_str(),
            Self::EapAkaPrime(_) => AuthType::EapAkaPrime.as_str(),
            Self::EapTls { .. } => AuthType::EapTls.as_str(),
        }
    }
}

/// The context for a call to the UDM of `ue`, which is a SUPI or a SUCI.
pub(super) fn towards_udm(
    stored: &Selection,
    ue: &str,
    serving_network_name: &str,
    context: &Context,
) -> Context {
    let nid = Network::nid_in(serving_network_name);
    context.onward().selecting(Selection { ue: Some(ue.into()), nid, ..stored.clone() })
}
